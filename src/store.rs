//! Finds and opens the Datalanguage store, for `drs datalang` and `drs serve`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use datalang::{OwnFiles, Store};
use drs_proxy::{Files, Listener, Service, StoreSite};

use crate::daemon::listen_address;
use crate::exit::Failure;
use crate::message;

/// The directory of `--data`, or its default.
pub fn data_directory(given: Option<&Path>) -> Result<PathBuf, Failure> {
    let data = given
        .map(Path::to_owned)
        .or_else(|| Some(dirs::data_dir()?.join("drs")));
    data.ok_or_else(|| Failure::usage("this user has no data directory").hint("give --data DIR"))
}

/// The files of `data`, which no path of the command may name.
pub fn own_files(data: &Path) -> OwnFiles {
    OwnFiles::new(data, Some(Path::new(".")))
}

/// Fails if `output` is in the data directory.
pub fn refuse_output(data: &Path, output: &Path) -> Result<()> {
    let allowed = own_files(data).refuse(output);
    allowed
        .map_err(failure)
        .with_context(|| format!("cannot write to {}", output.display()))
}

pub fn missing(data: &Path) -> String {
    format!("there is no store in {}", data.display())
}

/// Opens a store that must be there, in order to read it.
pub fn open_existing(data: &Path) -> Result<Store, Failure> {
    if !Store::exists(data) {
        return Err(Failure::new(missing(data)).hint("name its directory with --data"));
    }
    open(data, |data| {
        Store::open_lazily(data).map_err(without_connect)
    })
}

/// Changes the hint about a store in use, for a job that has no `--connect`.
pub fn without_connect(error: datalang::Error) -> datalang::Error {
    match error.hint() {
        Some(hint) if hint.contains("--connect") => error.with_hint(
            "wait for that to end; if it is `drs serve`, stop it for the dump, load or unload",
        ),
        _ => error,
    }
}

/// The store reports a panic in redb as damage, so Rust's own message would only alarm the user.
pub fn hide_caught_panics() {
    // Rust says this before it aborts, if redb panics again as it unwinds. Nothing can catch that.
    const SECOND_PANIC: &str = "panic in a destructor during cleanup";
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !datalang::is_catching_panics() {
            report(panic);
        } else if panic.payload_as_str() == Some(SECOND_PANIC) {
            message::error(
                "the store is damaged: a page makes no sense, so the program must stop",
                Some("restore it from a copy, or rebuild it with the script of a dump"),
            );
        }
    }));
}

pub fn failure(error: datalang::Error) -> Failure {
    error
        .hint()
        .into_iter()
        .fold(Failure::new(&error), Failure::hint)
}

pub fn open(
    data: &Path,
    opener: fn(&Path) -> Result<Store, datalang::Error>,
) -> Result<Store, Failure> {
    // Once this is caught, a file size limit fails a write as a full disk does.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(
        signal_hook::consts::SIGXFSZ,
        std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false)),
    );
    opener(data).map_err(failure)
}

/// The flags of `drs serve` that concern the store.
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Give the Datalanguage store a port of its own, on loopback
    #[arg(long, value_name = "ADDR", value_parser = listen_address)]
    store_listen: Option<SocketAddr>,

    /// Let the store's ports use the files in this directory [default: none]
    #[arg(long, value_name = "DIR")]
    files: Option<PathBuf>,
}

/// The store as the service will offer it, once there is a runtime to listen on.
pub struct Offer {
    site: Option<StoreSite>,
    listener: Option<std::net::TcpListener>,
}

impl Args {
    /// A store that cannot be opened stops the service only if a flag has asked for it.
    pub fn offer(&self, data: &Path) -> Result<Offer> {
        if let Some(address) = self
            .store_listen
            .filter(|address| !address.ip().to_canonical().is_loopback())
        {
            let message =
                format!("the store will not listen on {address}: Datalanguage has no login");
            bail!(
                Failure::usage(message)
                    .hint("give a loopback address; others reach the store through the site STORE")
            );
        }
        let files = self.files.as_deref().map(|path| {
            Files::open(path).map_err(|error| {
                Failure::usage(format!(
                    "cannot use {} for --files: {error}",
                    path.display()
                ))
            })
        });
        let files = files.transpose()?;
        let bind = |address| {
            std::net::TcpListener::bind(address)
                .with_context(|| format!("cannot listen on {address}"))
        };
        let listener = self.store_listen.map(bind).transpose()?;
        match open(data, |data| Store::open(data)) {
            Ok(store) => Ok(Offer {
                site: Some(StoreSite::new(store, files)),
                listener,
            }),
            Err(error) if listener.is_some() || files.is_some() => Err(error.into()),
            Err(error) => {
                message::warning(
                    error,
                    Some("the site STORE is refused until the service starts again"),
                );
                Ok(Offer {
                    site: None,
                    listener,
                })
            }
        }
    }
}

impl Offer {
    /// It needs a tokio runtime.
    pub fn join(self, service: Service) -> Service {
        let Some(mut site) = self.site else {
            return service;
        };
        match self.listener.map(Listener::adopt) {
            Some(Ok(listener)) => {
                message::print(format_args!("store listening on {}", listener.address()));
                site = site.listening(listener);
            }
            Some(Err(error)) => {
                message::error(format_args!("the store cannot listen: {error}"), None)
            }
            None => {}
        }
        service.with_store(site)
    }
}
