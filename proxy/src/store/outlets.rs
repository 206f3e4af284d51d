//! Where a port's output goes. Each takes back what it can if it is dropped unfinished.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::net::{Shutdown, TcpStream};
use std::ops::Range;
use std::time::{Duration, Instant};

use datalang::{Error, FormName, Outlet};
use drs::{Machine, RunError, Stage, StageError, Status, Transform};
use socket2::SockRef;

use crate::builtin::builtin_form;

/// How long a socket's peer gets to close in turn. Unread input would make the close a reset.
const FAREWELL: Duration = Duration::from_secs(1);

pub(super) fn form_failed(name: &FormName, error: &StageError) -> io::Error {
    let hint = match error.original::<RunError>() {
        Some(_) => Some("`drs run --trace` shows what the form does with the data"),
        None => error.hint(),
    };
    let failure = Error::new(format!("the form {name} failed: {error}"));
    hint.into_iter().fold(failure, Error::with_hint).into()
}

/// Another outlet, behind a stage.
pub(super) struct Converting {
    name: FormName,
    stage: Box<dyn Stage>,
    converted: Vec<u8>,
    outlet: Box<dyn Outlet>,
    has_ended: bool,
}

impl Converting {
    pub(super) fn new(name: FormName, stage: Box<dyn Stage>, outlet: Box<dyn Outlet>) -> Self {
        Self {
            name,
            stage,
            converted: Vec::new(),
            outlet,
            has_ended: false,
        }
    }

    /// The form that undoes this one byte for byte, which only a built-in one has.
    fn inverse(&self) -> Option<Machine> {
        let pairs = [
            ("COPY", "COPY"),
            ("E2A", "A2E"),
            ("A2E", "E2A"),
            ("E2A-NL", "A2E-NL"),
            ("A2E-NL", "E2A-NL"),
        ];
        let (_, inverse) = pairs
            .into_iter()
            .find(|(form, _)| matches!(&self.name, FormName::Name(name) if name == form))?;
        Some(builtin_form(inverse)?.form().conversion())
    }

    fn push(&mut self, mut input: &[u8], last: bool) -> io::Result<()> {
        loop {
            self.converted.clear();
            let progress = self
                .stage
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
    fn prepare(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.has_ended, true) {
            return Ok(());
        }
        self.push(b"", true)?;
        self.outlet.prepare()
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.prepare()?;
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
pub(super) struct Extension {
    file: File,
    /// A device or a pipe has none.
    old_length: Option<u64>,
}

impl Extension {
    pub(super) fn of(file: File) -> io::Result<Self> {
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
    fn prepare(&mut self) -> io::Result<()> {
        self.old_length.map_or(Ok(()), |_| self.file.sync_data())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.prepare()?;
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
pub(super) struct Sending(TcpStream);

impl Sending {
    pub(super) fn on(stream: TcpStream) -> io::Result<Self> {
        SockRef::from(&stream).set_linger(Some(Duration::ZERO))?;
        Ok(Self(stream))
    }
}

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
