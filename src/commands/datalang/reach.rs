//! What ports reach from the command line: any file, any host, and forms in files or built in.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};

use datalang::{Error, FormName, Outlet, Store};
use drs::{Form, Options};
use drs_proxy::{Limits, Reach, builtin_form};

use crate::exit::Reported;
use crate::form_file::{NamedForm, TextLimit};
use crate::input::{Input, is_standard_stream};
use crate::output::{Output, follow_links};

pub struct Anywhere {
    pub script_directory: PathBuf,
}

impl Anywhere {
    fn locate(&self, path: &str) -> PathBuf {
        path.strip_prefix(Store::SCRIPT_DIRECTORY)
            .map_or_else(|| path.into(), |name| self.script_directory.join(name))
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

impl Reach for Anywhere {
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>> {
        Ok(Box::new(
            Input::open(Some(&self.locate(path))).map_err(whole_message)?,
        ))
    }

    fn replace(&self, path: &str) -> io::Result<Box<dyn Outlet>> {
        Ok(Box::new(Replacement(
            Output::create(Some(&self.locate(path))).map_err(whole_message)?,
        )))
    }

    fn extend(&self, path: &str) -> io::Result<File> {
        let path = self.locate(path);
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

    fn form(&self, name: &FormName) -> io::Result<Form> {
        let load = |path: &Path| {
            NamedForm::load(path, Options::new(), TextLimit::default()).map(|named| named.form)
        };
        match name {
            FormName::Path(path) => {
                load(&self.locate(path)).map_err(|error| match error.is::<Reported>() {
                    true => Error::new(format!("the form {name} does not compile")).into(),
                    false => whole_message(error),
                })
            }
            FormName::Name(builtin) => builtin_form(builtin)
                .map(|named| named.form().clone())
                .ok_or_else(|| {
                    let hint =
                        "the built-in forms are COPY, E2A and A2E; a path stands in single quotes";
                    Error::new(format!("there is no form {name}"))
                        .with_hint(hint)
                        .into()
                }),
        }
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
    fn finish(self: Box<Self>) -> io::Result<()> {
        self.0.commit().map_err(whole_message)
    }
}
