//! The store's ports on files and sockets, with the stages of `USING`.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;

use datalang::{Address, Connection, Error, FormName, Outlet, Ports};
use drs::{Stage, StreamError, Transform};

use super::outlets::{Converting, Extension, Sending, form_failed};

const CHUNK: usize = 128 * 1024;

/// Where the paths, hosts and forms in a CONNECT request lead, and which of them may be used.
pub trait PortAccess {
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

    /// Finds, compiles and starts a stage, as a conversion that reports its own warnings.
    fn stage(&self, name: &FormName) -> io::Result<Box<dyn Stage>>;

    /// See [`Ports::take_warnings`].
    fn take_warnings(&self) -> Vec<Error> {
        Vec::new()
    }
}

/// The [`Ports`] of a store's session, within a [`PortAccess`].
pub struct FormPorts<A>(pub A);

impl<A: PortAccess> FormPorts<A> {
    fn stage(&self, connection: &Connection) -> io::Result<Option<(FormName, Box<dyn Stage>)>> {
        let start = |name: &FormName| Ok((name.clone(), self.0.stage(name)?));
        connection.form.as_ref().map(start).transpose()
    }
}

impl<A: PortAccess> Ports for FormPorts<A> {
    fn receive(&self, connection: &Connection, sink: &mut dyn Write) -> io::Result<()> {
        let stage = self.stage(connection)?;
        let source = match &connection.address {
            Address::Path(path) => self.0.open(path)?,
            Address::Socket { host, port } => Box::new(self.0.dial(host.as_deref(), *port)?),
            _ => return Err(io::ErrorKind::Unsupported.into()),
        };
        let Some((name, mut stage)) = stage else {
            return io::copy(&mut BufReader::with_capacity(CHUNK, source), sink).map(drop);
        };
        stage.copy(source, sink).map_err(|error| match error {
            StreamError::Read(error) | StreamError::Write(error) => error,
            StreamError::Data(error) => form_failed(&name, &error),
        })
    }

    fn send(&self, connection: &Connection, append: bool) -> io::Result<Box<dyn Outlet>> {
        let stage = self.stage(connection)?;
        let outlet: Box<dyn Outlet> = match &connection.address {
            Address::Path(path) if append => Box::new(Extension::of(self.0.extend(path)?)?),
            Address::Path(path) => self.0.replace(path)?,
            Address::Socket { host, port } => {
                Box::new(Sending::on(self.0.dial(host.as_deref(), *port)?)?)
            }
            _ => return Err(io::ErrorKind::Unsupported.into()),
        };
        Ok(match stage {
            Some((name, stage)) => Box::new(Converting::new(name, stage, outlet)),
            None => outlet,
        })
    }

    fn identify(&self, path: &str) -> Option<PathBuf> {
        self.0.identify(path)
    }

    fn take_warnings(&self) -> Vec<Error> {
        self.0.take_warnings()
    }
}
