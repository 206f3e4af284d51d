//! What a host supplies so that ports reach the outside, and how members are framed there.

mod checksum;
mod decode;
mod encode;
mod spool;
mod text_form;

use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;

pub(crate) use checksum::{Checksummed, verify};
pub(crate) use decode::Decoder;
pub(crate) use encode::Encoder;
pub(crate) use spool::Spool;
pub(crate) use text_form::TextForm;

use crate::error::Error;
use crate::syntax::{Connection, Framing};

/// Opens the files and sockets of connected ports, once for each request.
///
/// An [`io::Error`] made from an [`Error`] reaches the user as it is, with its hint.
pub trait Ports {
    /// Copies all that `connection` gives into `sink`.
    fn receive(&self, connection: &Connection, sink: &mut dyn Write) -> io::Result<()>;

    /// Opens `connection` for output. A file is extended if `append` is set, and else replaced.
    fn send(&self, connection: &Connection, append: bool) -> io::Result<Box<dyn Outlet>>;

    /// One name for all the paths that lead to the same file, whether or not it exists yet.
    ///
    /// There is none for a device or a pipe, which several outputs may share.
    fn identify(&self, path: &str) -> Option<PathBuf> {
        Some(path.into())
    }

    /// What the stages of `USING` have let through since this was last asked, unless the host
    /// shows that itself.
    fn take_warnings(&self) -> Vec<Error> {
        Vec::new()
    }
}

/// A port's output. If it is dropped unfinished, a file stays as it was and a socket is reset.
pub trait Outlet: Write + Send {
    /// All has been written. Does what may still fail, short of putting the output in place.
    fn prepare(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Puts the output in place, whether or not it was [prepared](Self::prepare).
    fn finish(self: Box<Self>) -> io::Result<()>;

    /// How many bytes a file that is being extended holds already, or 0 if they cannot be read.
    fn old_length(&self) -> u64 {
        0
    }

    /// Some of those bytes, as they were before any form. Asked before anything is written.
    fn old_bytes(&mut self, _range: Range<u64>) -> io::Result<Vec<u8>> {
        Ok(Vec::new())
    }
}

/// The session's own connection, which disconnected ports use.
pub trait Console {
    /// Copies the data of the current request into `sink`.
    fn receive(&mut self, sink: &mut dyn Write) -> io::Result<()>;

    /// Takes whole lines of members. It is called at least once, even if there are none.
    fn send(&mut self, lines: &[u8]) -> io::Result<()>;

    /// What ends each of those lines.
    fn line_end(&self) -> &'static [u8] {
        b"\n"
    }

    /// Takes something about the current request that is allowed, but may not be what was meant.
    fn warn(&mut self, _warning: Error) {}
}

/// For a host whose ports cannot be connected.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoPorts;

impl NoPorts {
    fn refusal() -> io::Error {
        Error::new("ports cannot be connected here")
            .with_hint("DISCONNECT the port")
            .into()
    }
}

impl Ports for NoPorts {
    fn receive(&self, _: &Connection, _: &mut dyn Write) -> io::Result<()> {
        Err(Self::refusal())
    }

    fn send(&self, _: &Connection, _: bool) -> io::Result<Box<dyn Outlet>> {
        Err(Self::refusal())
    }
}
