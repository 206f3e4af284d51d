//! Passes on the outputs of a request that has several. All are written before any is put in place.

use std::path::PathBuf;

use super::Session;
use super::transfer::Written;
use crate::error::{Error, Result};
use crate::execute::Input;
use crate::plan::{Party, QueryPlan};
use crate::port::{Console, Spool};
use crate::store::Node;
use crate::syntax::{Address, Mode};

/// Where a port leads, in the order in which ports are written.
///
/// A reader may stall or leave, so files come last. Sessions lock them in one order, by name.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Destination {
    /// The session, a pipe or a device, where nothing can be taken back.
    Stream,
    Socket(String),
    File(PathBuf),
}

impl Session {
    fn destination(&self, port: &Party) -> Destination {
        match self.open[port.open]
            .connection
            .as_ref()
            .map(|it| &it.address)
        {
            None => Destination::Stream,
            Some(Address::Path(path)) => {
                let file = self.ports.identify(path);
                file.map_or(Destination::Stream, Destination::File)
            }
            Some(socket) => Destination::Socket(socket.to_string()),
        }
    }

    /// `read` holds the nodes of the inputs as the request saw them.
    pub(super) fn deliver(
        &self,
        plan: &QueryPlan,
        spools: &[Spool],
        read: &[Option<Node>],
        console: &mut dyn Console,
    ) -> Result<()> {
        let (files, ports): (Vec<_>, Vec<_>) = plan
            .outputs
            .iter()
            .zip(spools)
            .partition(|(party, _)| self.open[party.open].is_file());
        let paths = self.write_ports(ports, !files.is_empty(), console)?;
        let put_in_place = || paths.into_iter().try_for_each(Written::finish);
        if files.is_empty() {
            return put_in_place();
        }
        self.store.change(|change| {
            let snapshot = self.store.snapshot()?;
            for (party, spool) in &files {
                let open = &self.open[party.open];
                // Replacing a file with what was read from it would lose another session's write.
                if let Some(input) = plan.inputs().position(|input| input.open == party.open)
                    && open.mode == Mode::Write
                    && self.node(party, &snapshot)? != read[input]
                {
                    let error = Error::new(format!(
                        "another session changed {} while this request read it",
                        open.pathname
                    ));
                    return Err(error.with_hint("send the request again").at(&party.span));
                }
                self.store_in(party, change, &snapshot, &mut |sink| {
                    spool.select(None, sink)
                })?;
            }
            // Members that move from the store to a port must not be lost between the two.
            put_in_place()
        })
    }

    /// Writes every port, closes the sockets, and gives the files that wait to be put in place.
    fn write_ports(
        &self,
        ports: Vec<(&Party, &Spool)>,
        more_follow: bool,
        console: &mut dyn Console,
    ) -> Result<Vec<Written<'_>>> {
        let mut ports: Vec<_> = ports
            .into_iter()
            .map(|(party, spool)| (self.destination(party), party, spool))
            .collect();
        ports.sort_by(|one, other| one.0.cmp(&other.0));
        let (mut sockets, mut paths) = (Vec::new(), Vec::new());
        for (index, (destination, party, spool)) in ports.iter().enumerate() {
            let next = ports.get(index + 1).map(|(destination, ..)| destination);
            let written = self
                .write_port(party, console, &mut |sink| spool.select(None, sink))
                .map_err(|error| match error.hint() {
                    None if more_follow || next.is_some() => {
                        error.with_hint("the request's other outputs were not all written")
                    }
                    _ => error,
                })?;
            match destination {
                Destination::Stream => written.finish()?,
                // The next port would wait for this one's lock, or for its reader.
                _ if next == Some(destination) => written.finish()?,
                Destination::Socket(_) => sockets.push(written),
                Destination::File(_) => paths.push(written),
            }
        }
        sockets.into_iter().try_for_each(Written::finish)?;
        Ok(paths)
    }
}
