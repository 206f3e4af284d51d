//! Runs an assignment or a FOR: joins its plan to files and ports, as one transaction.
//!
//! The store's write lock is never held while a port is waited for.

use std::collections::HashMap;
use std::io;

use super::{Open, Session};
use crate::description::MEMBER;
use crate::error::{Error, Result, Span, counted, refuse};
use crate::execute::{Sink, execute};
use crate::plan::{Party, QueryPlan};
use crate::port::{Checksummed, Console, Decoder, Encoder, Outlet, Spool, TextForm, verify};
use crate::rows::{RowLayout, RowReader, RowWriter};
use crate::store::{Change, Node, Snapshot};
use crate::syntax::{Address, Check, Function, Mode};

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
        Spool::new(session.store.directory(), &self.description)
    }
}

impl Session {
    /// A port that replaces a file would lose what another wrote there.
    pub(super) fn refuse_shared_file(&self, outputs: &[Party]) -> Result<()> {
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

    /// `upload` holds the members of the input, if that is a port.
    pub(super) fn transfer(
        &self,
        plan: &QueryPlan,
        upload: Option<&Spool>,
        console: &mut dyn Console,
    ) -> Result<String> {
        let emptied = match upload {
            Some(spool) if spool.count() == 0 => self.emptied_files(plan)?,
            _ => Vec::new(),
        };
        let mut bytes = vec![0; plan.outputs.len()];
        let mut run = |snapshot: &Snapshot, output: &mut dyn FnMut(usize, &[u8]) -> Result<()>| {
            self.with_inputs(plan, upload, snapshot, |inputs| {
                execute(plan, inputs, &mut |index, members| {
                    bytes[index] += members.len() as u64;
                    output(index, members)
                })
            })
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
                let read = self.input_nodes(plan, &snapshot)?;
                drop(snapshot);
                self.deliver(plan, &spools, &read, console)?;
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
    pub(super) fn receive(&self, port: &Open, console: &mut dyn Console) -> Result<Spool> {
        let (description, connection) = (&port.description, port.connection.as_ref());
        let origin = connection.map_or_else(
            || "the data".to_owned(),
            |connection| connection.address.to_string(),
        );
        let framing = connection.and_then(|connection| connection.framing);
        let mut spool = port.spool(self);
        let mut sink = |members: &[u8]| spool.push(members);
        let check = connection.and_then(|connection| connection.check);
        let mut read = |intake: &mut dyn io::Write| {
            let mut summed = Checksummed::new(intake);
            let received = match connection {
                Some(connection) if check.is_some() => self.ports.receive(connection, &mut summed),
                Some(connection) => self.ports.receive(connection, summed.writer),
                None => console.receive(summed.writer),
            };
            received.map_err(|error| Error::during(format_args!("read {origin}"), error))?;
            Ok::<_, Error>(summed.checksum())
        };
        let checksum = match connection.and_then(|connection| connection.rows) {
            Some(format) => {
                let layout = RowLayout::new(description)?;
                let mut reader = RowReader::new(origin.clone(), layout, format, &mut sink);
                let checksum = read(&mut reader)?;
                reader.finish().map(|()| checksum)?
            }
            None => {
                let mut decoder = Decoder::new(
                    origin.clone(),
                    description.pathname(MEMBER),
                    description.member_bytes(),
                    framing,
                    &mut sink,
                )
                .with_form(TextForm::of(description));
                let checksum = read(&mut decoder)?;
                decoder.finish().map(|()| checksum)?
            }
        };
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
            if self.sends_members_bare {
                return produce(&mut |members| console.send(members).map_err(failed))
                    .map(|()| Written(None));
            }
            let mut encoder = Encoder::for_session(ident, size, console.line_end())
                .with_form(TextForm::of(&open.description));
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
        let mut outlet = self
            .ports
            .send(connection, open.mode == Mode::Append)
            .map_err(failed)?;
        if let Some(format) = connection.rows {
            let layout = RowLayout::new(&open.description).map_err(located)?;
            let mut rows = RowWriter::new(layout.into(), format);
            rows.follow(&mut *outlet).map_err(failed)?;
            let mut write = |members: &[u8]| {
                let lines = rows.write(members).map_err(located)?;
                outlet.write_all(lines).map_err(failed)
            };
            write(&[])?;
            produce(&mut write)?;
        } else {
            let mut encoder = Encoder::for_connection(ident, size, connection.framing)
                .with_form(TextForm::of(&open.description));
            encoder.follow(&mut *outlet).map_err(failed)?;
            produce(&mut |members| {
                outlet
                    .write_all(encoder.encode(members).map_err(located)?)
                    .map_err(failed)
            })?;
        }
        outlet.prepare().map_err(failed)?;
        Ok(Written(Some((
            outlet,
            &connection.address,
            port.span.clone(),
        ))))
    }
}
