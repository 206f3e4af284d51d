//! `drs proxy`: stages each way between every client and one server.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use drs::Options;
use drs_proxy::{HostTls, NamedStage, Proxy, Rejects, Route};

use crate::daemon::{self, Handles, TlsArgs, host_and_port, listen_address};
use crate::exit::Failure;
use crate::record_options::{StageOptions, is_same_file};
use crate::stage_file::{
    LoadedStage, Loader, TextLimit, file_of, named_copybook, refuse_record_flags,
};

const EXAMPLE: &str = "\
Example:
  drs proxy --listen 127.0.0.1:0 --to 127.0.0.1:7001 --up A2E --down E2A &
  sleep 1    # it prints its port, where ASCII clients reach the EBCDIC server
  kill $!";

/// Relay each client to one server, with forms or copybooks each way
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Where clients connect; port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = listen_address)]
    listen: SocketAddr,

    /// The server, which is dialled for each client. If repeated, they are tried in that order
    #[arg(long, value_name = "ADDR", value_parser = host_and_port, required = true)]
    to: Vec<String>,

    /// The stage for what the client sends: a form's file, decode:COPYBOOK, encode:COPYBOOK, COPY,
    /// E2A, A2E, E2A-NL or A2E-NL. If repeated, the stages run in that order
    #[arg(long, value_name = "STAGE", default_value = "COPY")]
    up: Vec<PathBuf>,

    /// The same for what the server sends
    #[arg(long, value_name = "STAGE", default_value = "COPY")]
    down: Vec<PathBuf>,

    /// Run this form on each of a client's bad messages, and send its output back to the client
    #[arg(long, value_name = "FORM")]
    refuse: Option<PathBuf>,

    /// When the server is dialled
    #[arg(
        long,
        value_enum,
        value_name = "WHEN",
        default_value = "eager",
        ignore_case = true
    )]
    dial: Dial,

    #[command(flatten)]
    tls: TlsArgs,

    /// Speak TLS with the server, and verify its certificate
    #[arg(long, help_heading = "TLS")]
    to_tls: bool,

    /// Trust the certificates in this PEM file [default: the system's roots]
    #[arg(long, value_name = "FILE", requires = "to_tls", help_heading = "TLS")]
    to_ca: Option<PathBuf>,

    /// The name that the server's certificate must be for [default: the host of --to]
    #[arg(long, value_name = "NAME", requires = "to_tls", help_heading = "TLS")]
    to_name: Option<String>,

    /// Show the server this PEM certificate chain
    #[arg(long, value_name = "FILE", requires_all = ["to_tls", "to_key"], help_heading = "TLS")]
    to_cert: Option<PathBuf>,

    /// That certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "to_cert", help_heading = "TLS")]
    to_key: Option<PathBuf>,

    #[command(flatten)]
    daemon: daemon::Args,

    #[command(flatten)]
    limit: TextLimit,

    #[command(flatten, next_help_heading = "Copybook stages")]
    records: StageOptions,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Dial {
    /// As soon as a client connects
    Eager,
    /// At a client's first byte, so that probes reach neither the server nor the log
    Lazy,
}

/// A built-in name means the same in every directory, so a file of that name needs `./`.
fn load(path: &Path, loader: &Loader) -> Result<LoadedStage> {
    if let Some(builtin) = path.to_str().and_then(LoadedStage::builtin) {
        return Ok(builtin);
    }
    let is_missing = path != "-" && path.try_exists().is_ok_and(|exists| !exists);
    if is_missing && named_copybook(path).is_none() {
        let hint = "give a file, decode:COPYBOOK, encode:COPYBOOK, or one of the built-in forms COPY, E2A, A2E, E2A-NL and A2E-NL";
        bail!(Failure::usage(format!("there is no form {}", path.display())).hint(hint));
    }
    loader.load(path)
}

fn chain(stages: &[LoadedStage]) -> Result<NamedStage> {
    let named = |stage: &LoadedStage| NamedStage::new(&stage.name, stage.factory.clone());
    let chain = stages.iter().map(named).reduce(|all, next| all.then(&next));
    chain.context("a direction has no stage")
}

/// For a flag about bad messages, where no stage could find one.
fn needs_messages(flag: &str, stages: &str) -> Failure {
    Failure::usage(format!(
        "{flag} is for bad messages, and {stages} reads messages"
    ))
    .hint("use encode:COPYBOOK, decode:COPYBOOK, or a form with %INPUT")
}

impl Args {
    /// Reads and compiles every stage and certificate.
    fn route(&self) -> Result<Route> {
        let loader = Loader::new(Options::new(), &self.records, self.limit)?;
        let load_all = |paths: &[PathBuf]| -> Result<Vec<LoadedStage>> {
            paths.iter().map(|path| load(path, &loader)).collect()
        };
        let up = load_all(&self.up)?;
        let down = load_all(&self.down)?;
        let refuse = load_all(self.refuse.as_slice())?;
        self.check_flags_against(&up, &down)?;
        let mut route = Route::new(self.to[0].clone(), chain(&up)?, chain(&down)?);
        route.standbys = self.to[1..].to_vec();
        route.refuse = chain(&refuse).ok();
        route.dials_lazily = self.dial == Dial::Lazy;
        route.tls = self.tls.load()?;
        if self.to_tls {
            let identity = self.to_cert.as_deref().zip(self.to_key.as_deref());
            let tls = HostTls::load(self.to_ca.as_deref(), self.to_name.as_deref(), identity);
            route.host_tls = Some(tls.map_err(Failure::usage)?);
        }
        Ok(route)
    }

    /// Refuses a flag that none of these stages would heed.
    fn check_flags_against(&self, up: &[LoadedStage], down: &[LoadedStage]) -> Result<()> {
        let has_messages = |stage: &LoadedStage| stage.factory.has_messages();
        let any_has_messages = up.iter().chain(down).any(has_messages);
        if up.iter().chain(down).all(|stage| stage.form.is_some()) {
            refuse_record_flags(self.records.given(), any_has_messages)?;
        }
        if self.refuse.is_some() && !up.iter().any(has_messages) {
            bail!(needs_messages("--refuse", "no stage of --up"));
        }
        if let Some(rejects) = &self.daemon.rejects {
            if !any_has_messages {
                bail!(needs_messages("--rejects", "no stage"));
            }
            let mut stages = self.up.iter().chain(&self.down).chain(&self.refuse);
            let files = [rejects.clone(), Rejects::down_path(rejects)];
            if stages.any(|stage| files.iter().any(|file| is_same_file(file, file_of(stage)))) {
                bail!(Failure::usage(
                    "--rejects, or its name with .down added, names the file of a stage"
                ));
            }
        }
        Ok(())
    }
}

pub fn run(args: Args) -> Result<()> {
    if args.to.iter().any(|to| to.parse() == Ok(args.listen)) {
        bail!(Failure::usage("--to is the proxy's own address").hint("give the server's address"));
    }
    let route = args.route()?;
    let archive = args.daemon.archive()?;
    let proxy = Proxy::with_route(route, args.daemon.limits()).with_archive(archive.clone());
    let args = Arc::new(args);
    let (flags, router) = (args.clone(), proxy.router());
    let handles = Handles {
        metrics: proxy.metrics(),
        archive,
        reload: Box::new(move || flags.route().map(|route| router.replace(route))),
    };
    args.daemon.run(args.listen, handles, |listener, shutdown| {
        proxy.run(listener, shutdown)
    })
}
