//! The store's ports on files and sockets, with the forms of `USING`.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::net::{Shutdown, TcpStream};
use std::ops::Range;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use datalang::{Address, Connection, Error, FormName, Outlet, Ports};
use drs::{Form, Machine, RunError, Status, StreamError, Transform};
use socket2::SockRef;

use crate::builtin::builtin_form;

const CHUNK: usize = 128 * 1024;
/// How long a socket's peer gets to close in turn. Unread input would make the close a reset.
const FAREWELL: Duration = Duration::from_secs(1);

/// Where the paths, hosts and forms in a CONNECT request lead, and which of them may be used.
pub trait Reach {
    /// Opens a file to read.
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>>;

    /// Starts a file that takes the place of any at `path` when it is finished.
    fn replace(&self, path: &str) -> io::Result<Box<dyn Outlet>>;

    /// Opens a file to append to, making it if need be. A regular one can also be read.
    fn extend(&self, path: &str) -> io::Result<File>;

    /// See [`Ports::identify`].
    fn identify(&self, path: &str) -> Option<PathBuf>;

    /// Connects to `host`, or to the client's own.
    fn dial(&self, host: Option<&str>, port: u16) -> io::Result<TcpStream>;

    /// Finds and compiles a form.
    fn form(&self, name: &FormName) -> io::Result<Form>;
}

/// The [`Ports`] of a store's session, within a [`Reach`].
pub struct FormPorts<R>(pub R);

impl<R: Reach> FormPorts<R> {
    fn machine(&self, connection: &Connection) -> io::Result<Option<(FormName, Machine)>> {
        let start = |name: &FormName| Ok((name.clone(), self.0.form(name)?.conversion()));
        connection.form.as_ref().map(start).transpose()
    }
}

fn form_failed(name: &FormName, error: &RunError) -> io::Error {
    let hint = "`drs run --trace` shows what the form does with the data";
    Error::new(format!("the form {name} failed: {error}"))
        .with_hint(hint)
        .into()
}

impl<R: Reach> Ports for FormPorts<R> {
    fn receive(&self, connection: &Connection, sink: &mut dyn Write) -> io::Result<()> {
        let machine = self.machine(connection)?;
        let source = match &connection.address {
            Address::Path(path) => self.0.open(path)?,
            Address::Socket { host, port } => Box::new(self.0.dial(host.as_deref(), *port)?),
        };
        let Some((name, mut machine)) = machine else {
            return io::copy(&mut BufReader::with_capacity(CHUNK, source), sink).map(drop);
        };
        machine.copy(source, sink).map_err(|error| match error {
            StreamError::Read(error) | StreamError::Write(error) => error,
            StreamError::Data(error) => form_failed(&name, &error),
        })
    }

    fn send(&self, connection: &Connection, append: bool) -> io::Result<Box<dyn Outlet>> {
        let machine = self.machine(connection)?;
        let outlet: Box<dyn Outlet> = match &connection.address {
            Address::Path(path) if append => Box::new(Extension::of(self.0.extend(path)?)?),
            Address::Path(path) => self.0.replace(path)?,
            Address::Socket { host, port } => {
                let stream = self.0.dial(host.as_deref(), *port)?;
                SockRef::from(&stream).set_linger(Some(Duration::ZERO))?;
                Box::new(Sending(stream))
            }
        };
        Ok(match machine {
            Some((name, machine)) => Box::new(Converting {
                name,
                machine,
                converted: Vec::new(),
                outlet,
            }),
            None => outlet,
        })
    }

    fn identify(&self, path: &str) -> Option<PathBuf> {
        self.0.identify(path)
    }
}

struct Converting {
    name: FormName,
    machine: Machine,
    converted: Vec<u8>,
    outlet: Box<dyn Outlet>,
}

impl Converting {
    /// The form that undoes this one byte for byte, which only a built-in one has.
    fn inverse(&self) -> Option<Machine> {
        let pairs = [("COPY", "COPY"), ("E2A", "A2E"), ("A2E", "E2A")];
        let (_, inverse) = pairs
            .into_iter()
            .find(|(form, _)| matches!(&self.name, FormName::Name(name) if name == form))?;
        Some(builtin_form(inverse)?.form().conversion())
    }

    fn push(&mut self, mut input: &[u8], last: bool) -> io::Result<()> {
        loop {
            self.converted.clear();
            let progress = self
                .machine
                .push(input, last, &mut self.converted)
                .map_err(|error| form_failed(&self.name, &error))?;
            self.outlet.write_all(&self.converted)?;
            if progress.status != Status::Paused {
                return Ok(());
            }
            input = &input[progress.consumed..];
        }
    }
}

impl Write for Converting {
    fn write(&mut self, input: &[u8]) -> io::Result<usize> {
        self.push(input, false).map(|()| input.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.outlet.flush()
    }
}

impl Outlet for Converting {
    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.push(b"", true)?;
        self.outlet.finish()
    }

    fn old_length(&self) -> u64 {
        self.inverse().map_or(0, |_| self.outlet.old_length())
    }

    fn old_bytes(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let (converted, mut bytes) = (self.outlet.old_bytes(range)?, Vec::new());
        if let Some(mut inverse) = self.inverse() {
            inverse.copy(&converted[..], &mut bytes).map_err(|error| {
                io::Error::other(format!(
                    "it holds what {} does not write: {error}",
                    self.name
                ))
            })?;
        }
        Ok(bytes)
    }
}

/// A file that is being appended to, and is cut back unless that is finished.
struct Extension {
    file: File,
    /// A device or a pipe has none.
    old_length: Option<u64>,
}

impl Extension {
    fn of(file: File) -> io::Result<Self> {
        if !file.metadata()?.is_file() {
            return Ok(Self {
                file,
                old_length: None,
            });
        }
        // Cutting back must not remove what another session has added meanwhile.
        file.lock()?;
        Ok(Self {
            old_length: Some(file.metadata()?.len()),
            file,
        })
    }
}

impl Write for Extension {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Outlet for Extension {
    fn finish(mut self: Box<Self>) -> io::Result<()> {
        if self.old_length.is_some() {
            self.file.sync_data()?;
        }
        self.old_length = None;
        Ok(())
    }

    fn old_length(&self) -> u64 {
        self.old_length.unwrap_or(0)
    }

    fn old_bytes(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        self.file.seek(SeekFrom::Start(range.start))?;
        self.file.read_exact(&mut bytes).map(|()| bytes)
    }
}

impl Drop for Extension {
    fn drop(&mut self) {
        if let Some(length) = self.old_length {
            let _ = self.file.set_len(length);
        }
    }
}

/// A connection that is reset unless it is finished, so that a cut stream does not look whole.
struct Sending(TcpStream);

impl Write for Sending {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Outlet for Sending {
    fn finish(mut self: Box<Self>) -> io::Result<()> {
        SockRef::from(&self.0).set_linger(None)?;
        self.0.shutdown(Shutdown::Write)?;
        self.0.set_read_timeout(Some(FAREWELL))?;
        let (start, mut dropped) = (Instant::now(), [0; 4096]);
        while start.elapsed() < FAREWELL && matches!(self.0.read(&mut dropped), Ok(1..)) {}
        Ok(())
    }
}
