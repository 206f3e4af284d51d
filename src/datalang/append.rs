//! Has a signal cut back a file that a port is appending to, as an error does.

use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;

use datalang::{Address, Connection, Outlet, Ports};

use crate::undo::Undo;

pub struct Undoable<P>(pub P);

impl<P: Ports> Ports for Undoable<P> {
    fn receive(&self, connection: &Connection, sink: &mut dyn Write) -> io::Result<()> {
        self.0.receive(connection, sink)
    }

    fn send(&self, connection: &Connection, append: bool) -> io::Result<Box<dyn Outlet>> {
        let outlet = self.0.send(connection, append)?;
        Ok(match &connection.address {
            // A signal must not wait for a write to a pipe or a socket, which may never end.
            Address::Path(path) if append && self.identify(path).is_some() => {
                Box::new(Undo::new(|| io::Result::Ok(outlet))?)
            }
            _ => outlet,
        })
    }

    fn identify(&self, path: &str) -> Option<PathBuf> {
        self.0.identify(path)
    }
}

impl Write for Undo<Box<dyn Outlet>> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with(|outlet| outlet.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with(|outlet| outlet.flush())
    }
}

impl Outlet for Undo<Box<dyn Outlet>> {
    fn finish(self: Box<Self>) -> io::Result<()> {
        Undo::finish(*self, Outlet::finish)
    }

    fn old_length(&self) -> u64 {
        self.with(|outlet| outlet.old_length())
    }

    fn old_bytes(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        self.with(|outlet| outlet.old_bytes(range))
    }
}
