//! Runs an assignment or a FOR: joins its plan to files and ports, as one transaction.
//!
//! The store's write lock is never held while a port is waited for.

use std::collections::HashMap;
use std::io;

use super::{Open, Session};
use crate::description::MEMBER;
use crate::error::{Error, Result, Span, counted, refuse};
use crate::execute::{Input, Sink, execute};
use crate::plan::{Party, QueryPlan, plan};
use crate::port::{Checksummed, Console, Decoder, Encoder, Outlet, Spool, verify};
use crate::store::{Change, Node, Snapshot};
use crate::syntax::{Address, Check, Command, Function, Mode, Statement};

/// Makes members, and passes them to the sink that it is given.
pub(super) type Producer<'a> = dyn FnMut(&mut Sink) -> Result<()> + 'a;

/// A port that has had all its members, and is not yet in place. The session's has no outlet.
pub(super) struct Written<'a>(Option<(Box<dyn Outlet>, &'a Address, Span)>);

impl Written<'_> {
    pub fn finish(self) -> Result<()> {
        self.0.map_or(Ok(()), |(outlet, address, span)| {
            let failed = |error| Error::during(format_args!("write to {address}"), error);
            outlet.finish().map_err(|error| failed(error).at(&span))
        })
    }
}

impl Open {
    pub(super) fn is_file(&self) -> bool {
        self.description.function == Function::File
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

    pub(super) fn node(&self, party: &Party, snapshot: &Snapshot) -> Result<Option<Node>> {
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
        let emptied = match &upload {
            Some(spool) if spool.count() == 0 => self.emptied_files(&plan)?,
            _ => Vec::new(),
        };
        let mut bytes = vec![0; plan.outputs.len()];
        let mut run = |snapshot: &Snapshot, output: &mut dyn FnMut(usize, &[u8]) -> Result<()>| {
            let node = self.node(&plan.input, snapshot)?;
            let stored = node
                .as_ref()
                .map(|node| snapshot.members(node, &input.description));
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
            [port] => self
                .write_port(port, console, &mut |sink| {
                    run(&self.store.snapshot()?, &mut |_, members| sink(members))
                })?
                .finish()?,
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

        emptied
            .into_iter()
            .for_each(|warning| console.warn(warning));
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

    /// Warnings for the files that lose their members because the input has none.
    fn emptied_files(&self, plan: &QueryPlan) -> Result<Vec<Error>> {
        let snapshot = self.store.snapshot()?;
        let mut warnings = Vec::new();
        for party in &plan.outputs {
            let open = &self.open[party.open];
            let held = self.node(party, &snapshot)?.map_or(0, |node| node.count());
            if open.mode == Mode::Write && held > 0 {
                let message = format!(
                    "there was no input, so {} is now empty; it had {}",
                    open.pathname,
                    counted(held, "member")
                );
                warnings.push(Error::new(message).at(&party.span));
            }
        }
        Ok(warnings)
    }

    pub(super) fn store_in(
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
        let decoder = Decoder::new(
            origin.clone(),
            description.pathname(MEMBER),
            description.member_bytes(),
            framing,
            &mut sink,
        );
        let mut decoder = Checksummed::new(decoder);
        let check = connection.and_then(|connection| connection.check);
        let received = match connection {
            Some(connection) if check.is_some() => self.ports.receive(connection, &mut decoder),
            Some(connection) => self.ports.receive(connection, &mut decoder.writer),
            None => console.receive(&mut decoder.writer),
        };
        received.map_err(|error| Error::during(format_args!("read {origin}"), error))?;
        let checksum = decoder.checksum();
        decoder.writer.finish()?;
        if let Some(expected) = check {
            let members = spool.count();
            verify(&origin, expected, Check { members, checksum })?;
        }
        Ok(spool)
    }

    pub(super) fn write_port(
        &self,
        port: &Party,
        console: &mut dyn Console,
        produce: &mut Producer,
    ) -> Result<Written<'_>> {
        let open = &self.open[port.open];
        let (ident, size) = (open.description.ident(), open.description.member_bytes());
        let located = |error: Error| error.at(&port.span);
        let Some(connection) = &open.connection else {
            let failed = |error| Error::during("send the members", error);
            let mut encoder = Encoder::for_session(ident, size, console.line_end());
            return produce(&mut |members| console.send(encoder.encode(members)?).map_err(failed))
                .and_then(|()| console.send(b"").map_err(failed))
                .map(|()| Written(None))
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
        outlet.prepare().map_err(failed)?;
        Ok(Written(Some((
            outlet,
            &connection.address,
            port.span.clone(),
        ))))
    }
}
