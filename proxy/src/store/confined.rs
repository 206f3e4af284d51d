//! What a store session on the service may use: `--files`, `--allow` and its UID's forms.

use std::fs::File;
use std::io::{self, Read};
use std::net::{IpAddr, SocketAddr, TcpStream, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use copybook::{Copybook, Direction};
use datalang::{Error, FormName, Outlet};
use drs::stage::{Factory, Mode, Watched};
use drs::{Stage, StageWarning};

use super::{Files, PortAccess};
use crate::access::{Allow, permitted};
use crate::builtin::builtin_form;
use crate::library::Library;
use crate::limits::Limits;
use crate::lock;
use crate::name::Name;
use crate::socket::canonical;
use crate::stage::{Compiled, Mistakes};

pub(super) struct Confined {
    pub(super) files: Option<Files>,
    pub(super) allowed: Vec<Allow>,
    pub(super) limits: Limits,
    pub(super) library: Arc<Library>,
    /// The store's own port has no login.
    pub(super) uid: Option<Name>,
    pub(super) client: IpAddr,
    /// The first warning of each stage that the current request has run.
    pub(super) warnings: Arc<Mutex<Vec<Error>>>,
}

impl Confined {
    fn files(&self) -> io::Result<&Files> {
        let refusal = || {
            Error::new("this service lets ports use no files")
                .with_hint("the operator can name a directory with --files")
        };
        Ok(self.files.as_ref().ok_or_else(refusal)?)
    }

    fn text_in_file(&self, path: &str) -> io::Result<String> {
        let limit = self.limits.form_bytes;
        let mut bytes = Vec::new();
        self.files()?
            .read(path)?
            .take(limit as u64 + 1)
            .read_to_end(&mut bytes)?;
        if bytes.len() > limit {
            return Err(io::Error::other(format!(
                "it is past the limit of {limit} bytes (--max-form-bytes)"
            )));
        }
        drs::decode_source(&bytes).map_err(io::Error::other)
    }

    /// Compiles a file's text, or else `decode:FILE` or `encode:FILE`. Neither can COPY.
    fn stage_in_file(&self, path: &str) -> io::Result<Factory> {
        let first = |Mistakes(mut all)| io::Error::other(all.swap_remove(0));
        match Direction::split_name(path) {
            Some((direction, file)) if self.files()?.read(path).is_err() => {
                let copybook = Copybook::parse(&self.text_in_file(file)?);
                let copybook = copybook.map_err(|error| first(error.into()))?;
                let factory = direction.factory(&copybook, &copybook::Options::default());
                factory.map_err(io::Error::other)
            }
            _ => Ok(Compiled::new(&self.text_in_file(path)?)
                .map_err(first)?
                .into_factory()),
        }
    }
}

impl PortAccess for Confined {
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>> {
        Ok(Box::new(self.files()?.read(path)?))
    }

    fn replace(&self, path: &str) -> io::Result<Box<dyn Outlet>> {
        self.files()?.replace(path)
    }

    fn extend(&self, path: &str) -> io::Result<File> {
        self.files()?.extend(path)
    }

    fn identify(&self, path: &str) -> Option<PathBuf> {
        self.files.as_ref()?.identify(path)
    }

    fn dial(&self, host: Option<&str>, port: u16) -> io::Result<TcpStream> {
        let host = host.map_or_else(|| self.client.to_string(), str::to_owned);
        let found = (host.as_str(), port).to_socket_addrs()?.map(canonical);
        let addresses: Vec<SocketAddr> = found
            .filter(|&address| permitted(&self.allowed, address))
            .collect();
        if addresses.is_empty() {
            return Err(Error::new(format!("{host} port {port} is not allowed"))
                .with_hint("the operator can --allow it")
                .into());
        }
        let stream = super::dial(&addresses, self.limits.connect)?;
        stream.set_read_timeout(self.limits.idle)?;
        stream.set_write_timeout(self.limits.idle)?;
        Ok(stream)
    }

    fn stage(&self, name: &FormName) -> io::Result<Box<dyn Stage>> {
        let found = match (name, &self.uid) {
            (FormName::Path(path), _) => {
                self.stage_in_file(path).map_err(|error| error.to_string())
            }
            (FormName::Name(name), None) => builtin_form(name)
                .map(|named| named.form.into())
                .ok_or_else(|| "it is not built in, and this session has no UID".to_owned()),
            (FormName::Name(name), Some(uid)) => {
                let name = name.parse::<Name>().map_err(|error| error.to_string());
                name.and_then(|name| {
                    self.library
                        .stage(uid, &name)
                        .map(|named| named.factory)
                        .map_err(|error| error.to_string())
                })
            }
        };
        let hint = "USING takes a built-in form such as E2A, a form of the UID that linked to STORE, or a quoted path under --files";
        let factory = found.map_err(|reason| {
            Error::new(format!("cannot use the form {name}: {reason}")).with_hint(hint)
        })?;
        let client = self.client;
        let form = name.to_string();
        let mut unwarned = Some(self.warnings.clone());
        let log = move |warning: StageWarning| {
            if let Some(warnings) = unwarned.take() {
                lock(&warnings).push(Error::new(format!("USING {form}: {warning}")));
            }
            tracing::warn!(%client, form, reason = warning.cause().summary(), "form warned");
        };
        Ok(Box::new(Watched::new(factory.start(Mode::Conversion), log)))
    }

    fn take_warnings(&self) -> Vec<Error> {
        std::mem::take(&mut lock(&self.warnings))
    }
}
