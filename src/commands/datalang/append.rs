//! Has a signal or an error cut back a file that a port appends to, and remove one that it made.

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
        // A signal must not wait for a write to a pipe or a socket, which may never end.
        let file = match &connection.address {
            Address::Path(path) if append => self.identify(path),
            _ => None,
        };
        let Some(file) = file else {
            return self.0.send(connection, append);
        };
        let made = Made((!file.exists()).then_some(file));
        let outlet = self.0.send(connection, append)?;
        Ok(Box::new(Undo::new(|| {
            io::Result::Ok(Appending { outlet, made })
        })?))
    }

    fn identify(&self, path: &str) -> Option<PathBuf> {
        self.0.identify(path)
    }
}

/// The outlet is dropped first, and cuts the file back.
struct Appending {
    outlet: Box<dyn Outlet>,
    made: Made,
}

/// A file that was not there before the request.
struct Made(Option<PathBuf>);

impl Drop for Made {
    fn drop(&mut self) {
        let is_empty = |path: &PathBuf| path.metadata().is_ok_and(|file| file.len() == 0);
        if let Some(path) = self.0.take().filter(is_empty) {
            let _ = std::fs::remove_file(path);
        }
    }
}

impl Write for Undo<Appending> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with(|it| it.outlet.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with(|it| it.outlet.flush())
    }
}

impl Outlet for Undo<Appending> {
    fn prepare(&mut self) -> io::Result<()> {
        self.with(|it| it.outlet.prepare())
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        Undo::finish(*self, |Appending { outlet, mut made }| {
            outlet.finish()?;
            made.0 = None;
            Ok(())
        })
    }

    fn old_length(&self) -> u64 {
        self.with(|it| it.outlet.old_length())
    }

    fn old_bytes(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        self.with(|it| it.outlet.old_bytes(range))
    }
}
