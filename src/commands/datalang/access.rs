//! What ports may use from the command line: any file but the store's, any host, and any stage.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};

use copybook::Direction;
use datalang::{Error, FormName, Outlet, OwnFiles, Store};
use drs::Stage;
use drs::stage::{Mode, Watched};
use drs_proxy::{Limits, PortAccess};

use crate::exit::Reported;
use crate::input::{Input, is_standard_stream};
use crate::output::{Output, follow_links};
use crate::stage_file::{LoadedStage, Loader};

pub struct Unconfined {
    pub script_directory: PathBuf,
    pub forbidden: OwnFiles,
}

impl Unconfined {
    /// The file that a port may use for `path`.
    fn file(&self, path: &str) -> io::Result<PathBuf> {
        let path = self.locate(path);
        if !is_standard_stream(&path) {
            self.forbidden.refuse(&path)?;
        }
        Ok(path)
    }

    fn locate(&self, path: &str) -> PathBuf {
        path.strip_prefix(Store::SCRIPT_DIRECTORY)
            .map_or_else(|| path.into(), |name| self.script_directory.join(name))
    }

    /// Like [`locate`](Self::locate), also for the file in `decode:FILE` or `encode:FILE`.
    fn locate_stage(&self, path: &str) -> PathBuf {
        match Direction::split_name(path) {
            Some((_, file)) if !Path::new(path).exists() => {
                let mut name = OsString::from(&path[..path.len() - file.len()]);
                name.push(self.locate(file));
                name.into()
            }
            _ => self.locate(path),
        }
    }
}

/// Whether `path` is a device, a pipe or the like.
fn is_special(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file())
}

fn whole_message(error: anyhow::Error) -> io::Error {
    Error::new(format!("{error:#}")).into()
}

pub fn dial(address: impl ToSocketAddrs) -> io::Result<TcpStream> {
    drs_proxy::dial(
        &address.to_socket_addrs()?.collect::<Vec<_>>(),
        Limits::DEFAULT.connect,
    )
}

impl PortAccess for Unconfined {
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>> {
        Ok(Box::new(
            Input::open(Some(&self.file(path)?)).map_err(whole_message)?,
        ))
    }

    fn replace(&self, path: &str) -> io::Result<Box<dyn Outlet>> {
        Ok(Box::new(Replacement(
            Output::create(Some(&self.file(path)?)).map_err(whole_message)?,
        )))
    }

    fn extend(&self, path: &str) -> io::Result<File> {
        let path = self.file(path)?;
        File::options()
            .read(!is_special(&path))
            .append(true)
            .create(true)
            .open(path)
    }

    fn identify(&self, path: &str) -> Option<PathBuf> {
        let path = self.locate(path);
        if is_standard_stream(&path) || is_special(&path) {
            return None;
        }
        let path = std::path::absolute(follow_links(&path)).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    }

    fn dial(&self, host: Option<&str>, port: u16) -> io::Result<TcpStream> {
        dial((host.unwrap_or("127.0.0.1"), port))
    }

    fn stage(&self, name: &FormName) -> io::Result<Box<dyn Stage>> {
        let loaded = match name {
            FormName::Path(path) => {
                let loaded = Loader::default().load(&self.locate_stage(path));
                loaded.map_err(|error| match error.is::<Reported>() {
                    true => Error::new(format!("the form {name} does not compile")).into(),
                    false => whole_message(error),
                })?
            }
            FormName::Name(builtin) => LoadedStage::builtin(builtin).ok_or_else(|| {
                let hint =
                    "the built-in forms are COPY, E2A, A2E, E2A-NL and A2E-NL; a path stands in single quotes";
                Error::new(format!("there is no form {name}")).with_hint(hint)
            })?,
        };
        let stage = loaded.factory.start(Mode::Conversion);
        let print = loaded.warning_printer(&format!("USING {name}"));
        Ok(Box::new(Watched::new(stage, print)))
    }
}

struct Replacement(Output);

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Outlet for Replacement {
    fn prepare(&mut self) -> io::Result<()> {
        self.0.sync()
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.0.commit().map_err(whole_message)
    }
}
