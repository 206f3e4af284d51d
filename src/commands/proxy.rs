//! `drs proxy`: stages each way between every client and one server.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use drs::Options;
use drs_proxy::{NamedStage, Proxy};

use crate::daemon::{self, host_and_port, listen_address};
use crate::exit::Failure;
use crate::record_options::StageOptions;
use crate::stage_file::{LoadedStage, Loader, TextLimit, named_copybook, refuse_record_flags};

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

    /// The server, which is dialled for each client
    #[arg(long, value_name = "ADDR", value_parser = host_and_port)]
    to: String,

    /// The stage for what the client sends: a form's file, decode:COPYBOOK, encode:COPYBOOK, COPY,
    /// E2A, A2E, E2A-NL or A2E-NL. If repeated, the stages run in that order
    #[arg(long, value_name = "STAGE", default_value = "COPY")]
    up: Vec<PathBuf>,

    /// The same for what the server sends
    #[arg(long, value_name = "STAGE", default_value = "COPY")]
    down: Vec<PathBuf>,

    #[command(flatten)]
    daemon: daemon::Args,

    #[command(flatten)]
    limit: TextLimit,

    #[command(flatten, next_help_heading = "Copybook stages")]
    records: StageOptions,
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

impl Args {
    /// Reads and compiles the stages of `--up` and of `--down`.
    fn stages(&self) -> Result<(NamedStage, NamedStage)> {
        let loader = Loader::new(Options::new(), &self.records, self.limit)?;
        let load_all = |paths: &[PathBuf]| -> Result<Vec<LoadedStage>> {
            paths.iter().map(|path| load(path, &loader)).collect()
        };
        let up = load_all(&self.up)?;
        let down = load_all(&self.down)?;
        if up.iter().chain(&down).all(|stage| stage.form.is_some()) {
            let mut forms = up.iter().chain(&down).flat_map(|stage| &stage.form);
            refuse_record_flags(self.records.given(), forms.any(drs::Form::is_framed))?;
        }
        Ok((chain(&up)?, chain(&down)?))
    }
}

pub fn run(args: Args) -> Result<()> {
    if args.to.parse() == Ok(args.listen) {
        bail!(Failure::usage("--to is the proxy's own address").hint("give the server's address"));
    }
    let (up, down) = args.stages()?;
    let proxy = Proxy::with_stages(args.to, up, down, args.daemon.limits());
    args.daemon
        .run(args.listen, proxy.metrics(), |listener, shutdown| {
            proxy.run(listener, shutdown)
        })
}
