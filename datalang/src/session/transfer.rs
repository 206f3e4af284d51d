//! Runs an assignment or a FOR: joins its plan to files and ports, as one transaction.
//!
//! The store's write lock is never held while a port is waited for.

use std::collections::HashMap;
use std::io;

use super::{Open, Session};
use crate::description::MEMBER;
use crate::error::{Error, Result, counted, refuse};
use crate::execute::{Input, Sink, execute};
use crate::plan::{Party, QueryPlan, plan};
use crate::port::{Console, Decoder, Encoder, Spool};
use crate::store::{Change, Node, Snapshot};
use crate::syntax::{Address, Command, Function, Mode, Statement};

/// Makes members, and passes them to the sink that it is given.
type Producer<'a> = dyn FnMut(&mut Sink) -> Result<()> + 'a;

impl Open {
    fn is_file(&self) -> bool {
        self.description.function == Function::File
    }

    fn is_connected_to_a_path(&self) -> bool {
        self.connection
            .as_ref()
            .is_some_and(|connection| matches!(connection.address, Address::Path(_)))
    }

    fn spool(&self, session: &Session) -> Spool {
        Spool::new(session.store.directory(), self.description.member_bytes())
    }
}

impl Session {
    fn plan(&self, statement: &Statement) -> Result<QueryPlan> {
        let (descriptions, modes): (Vec<_>, Vec<_>) = self
            .open
            .iter()
            .map(|open| (&open.description, open.mode))
            .unzip();
        let plan = plan(statement, &descriptions, &modes)?;
        let snapshot = self.store.snapshot()?;
        for party in plan.outputs.iter().chain([&plan.input]) {
            self.node(party, &snapshot)?;
        }
        self.refuse_shared_file(&plan.outputs)?;
        Ok(plan)
    }

    /// A port that replaces a file would lose what another wrote there.
    fn refuse_shared_file(&self, outputs: &[Party]) -> Result<()> {
        if outputs.len() < 2 {
            return Ok(());
        }
        let mut writers = HashMap::new();
        for party in outputs {
            let open = &self.open[party.open];
            if let Some(connection) = &open.connection
                && let Address::Path(path) = &connection.address
                && let Some(file) = self.ports.identify(path)
                && let Some(other) = writers.insert(file, open)
                && (open.mode, other.mode) != (Mode::Append, Mode::Append)
            {
                let message = format!(
                    "{} and {} both write to {}, so one's members would be lost",
                    other.description.ident(),
                    open.description.ident(),
                    connection.address
                );
                let hint = "CONNECT one of them to another file, or put both in APPEND mode";
                return refuse(&party.span, message, hint);
            }
        }
        Ok(())
    }

    fn node(&self, party: &Party, snapshot: &Snapshot) -> Result<Option<Node>> {
        self.open[party.open]
            .node_in(snapshot)
            .map_err(|error| error.at(&party.span))
    }

    pub(super) fn explain(&self, command: &Command) -> Result<Vec<String>> {
        let Command::Transfer(statement) = command else {
            return Ok(vec![
                "this request moves no members, so it has no plan".to_owned(),
            ]);
        };
        let plan = self.plan(statement)?;
        Ok(plan.explain(&self.open[plan.input.open].description))
    }

    pub(super) fn transfer(
        &self,
        statement: &Statement,
        console: &mut dyn Console,
    ) -> Result<String> {
        let plan = self.plan(statement)?;
        let input = &self.open[plan.input.open];
        let upload = (!input.is_file())
            .then(|| self.receive(input, console))
            .transpose();
        let upload = upload.map_err(|error| error.at(&plan.input.span))?;
        let mut bytes = vec![0; plan.outputs.len()];
        let mut run = |snapshot: &Snapshot, output: &mut dyn FnMut(usize, &[u8]) -> Result<()>| {
            let node = self.node(&plan.input, snapshot)?;
            let stored = node
                .as_ref()
                .map(|node| snapshot.members(node, input.description.member_bytes()));
            let members: Option<&dyn Input> = upload
                .as_ref()
                .map(|spool| spool as _)
                .or(stored.as_ref().map(|file| file as _));
            let mut count = |index: usize, members: &[u8]| {
                bytes[index] += members.len() as u64;
                output(index, members)
            };
            members.map_or(Ok(()), |members| execute(&plan, members, &mut count))
        };

        match &plan.outputs[..] {
            [file] if self.open[file.open].is_file() => self.store.change(|change| {
                let snapshot = self.store.snapshot()?;
                self.store_in(file, change, &snapshot, &mut |sink| {
                    run(&snapshot, &mut |_, members| sink(members))
                })
            })?,
            [port] => self.send(port, console, &mut |sink| {
                run(&self.store.snapshot()?, &mut |_, members| sink(members))
            })?,
            several => {
                let mut spools: Vec<Spool> = several
                    .iter()
                    .map(|party| self.open[party.open].spool(self))
                    .collect();
                let snapshot = self.store.snapshot()?;
                run(&snapshot, &mut |index, members| spools[index].push(members))?;
                let read = self.node(&plan.input, &snapshot)?;
                drop(snapshot);
                self.deliver(&plan, &spools, read.as_ref(), console)?;
            }
        }

        let told = plan.outputs.iter().zip(bytes).map(|(party, bytes)| {
            let description = &self.open[party.open].description;
            format!(
                "{} to {}",
                counted(bytes / description.member_bytes() as u64, "member"),
                description.ident()
            )
        });
        Ok(told.collect::<Vec<_>>().join(", "))
    }

    /// Passes on the outputs of a request that has several. A port that fails leaves the files alone.
    fn deliver(
        &self,
        plan: &QueryPlan,
        spools: &[Spool],
        read: Option<&Node>,
        console: &mut dyn Console,
    ) -> Result<()> {
        let (files, mut ports): (Vec<_>, Vec<_>) = plan
            .outputs
            .iter()
            .zip(spools)
            .partition(|(party, _)| self.open[party.open].is_file());
        // A reader may stall or leave, so the paths wait until every reader has been served.
        ports.sort_by_key(|(party, _)| self.open[party.open].is_connected_to_a_path());
        for (index, (party, spool)) in ports.iter().enumerate() {
            let is_last = files.is_empty() && index + 1 == ports.len();
            self.send(party, console, &mut |sink| spool.select(None, None, sink))
                .map_err(|error| match error.hint() {
                    None if !is_last => {
                        error.with_hint("the request's other outputs were not all written")
                    }
                    _ => error,
                })?;
        }
        if files.is_empty() {
            return Ok(());
        }
        self.store.change(|change| {
            let snapshot = self.store.snapshot()?;
            files.iter().try_for_each(|(party, spool)| {
                let open = &self.open[party.open];
                // Replacing a file with what was read from it would lose another session's write.
                if party.open == plan.input.open
                    && open.mode == Mode::Write
                    && self.node(party, &snapshot)?.as_ref() != read
                {
                    let error = Error::new(format!(
                        "another session changed {} while this request read it",
                        open.pathname
                    ));
                    return Err(error.with_hint("send the request again").at(&party.span));
                }
                self.store_in(party, change, &snapshot, &mut |sink| {
                    spool.select(None, None, sink)
                })
            })
        })
    }

    fn store_in(
        &self,
        file: &Party,
        change: &Change,
        snapshot: &Snapshot,
        produce: &mut Producer,
    ) -> Result<()> {
        let open = &self.open[file.open];
        let Some(node) = self.node(file, snapshot)? else {
            return Ok(());
        };
        let mut appender = change.append(node, &open.description, open.mode == Mode::Append)?;
        produce(&mut |members| appender.push(members))?;
        appender.finish()
    }

    /// Reads a port to its end.
    fn receive(&self, port: &Open, console: &mut dyn Console) -> Result<Spool> {
        let (description, connection) = (&port.description, port.connection.as_ref());
        let origin = connection.map_or_else(
            || "the data".to_owned(),
            |connection| connection.address.to_string(),
        );
        let framing = connection.and_then(|connection| connection.framing);
        let mut spool = port.spool(self);
        let mut sink = |members: &[u8]| spool.push(members);
        let mut decoder = Decoder::new(
            origin.clone(),
            description.pathname(MEMBER),
            description.member_bytes(),
            framing,
            &mut sink,
        );
        let received = match connection {
            Some(connection) => self.ports.receive(connection, &mut decoder),
            None => console.receive(&mut decoder),
        };
        received.map_err(|error| Error::during(format_args!("read {origin}"), error))?;
        decoder.finish()?;
        Ok(spool)
    }

    fn send(&self, port: &Party, console: &mut dyn Console, produce: &mut Producer) -> Result<()> {
        let open = &self.open[port.open];
        let (ident, size) = (open.description.ident(), open.description.member_bytes());
        let located = |error: Error| error.at(&port.span);
        let Some(connection) = &open.connection else {
            let failed = |error| Error::during("send the members", error);
            let mut encoder = Encoder::for_session(ident, size, console.line_end());
            return produce(&mut |members| console.send(encoder.encode(members)?).map_err(failed))
                .and_then(|()| console.send(b"").map_err(failed))
                .map_err(located);
        };
        let failed = |error: io::Error| {
            located(Error::during(
                format_args!("write to {}", connection.address),
                error,
            ))
        };
        let mut encoder = Encoder::for_connection(ident, size, connection.framing);
        let mut outlet = self
            .ports
            .send(connection, open.mode == Mode::Append)
            .map_err(failed)?;
        encoder.follow(&mut *outlet).map_err(failed)?;
        produce(&mut |members| {
            outlet
                .write_all(encoder.encode(members).map_err(located)?)
                .map_err(failed)
        })?;
        outlet.finish().map_err(failed)
    }
}
