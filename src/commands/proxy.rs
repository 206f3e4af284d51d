//! `drs proxy`: a form each way between every client and one server.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use drs::Options;
use drs_proxy::{NamedForm, Proxy, builtin_form};

use crate::daemon::{self, host_and_port, listen_address};
use crate::exit::Failure;
use crate::form_file::{self, TextLimit};

const EXAMPLE: &str = "\
Example:
  drs proxy --listen 127.0.0.1:0 --to 127.0.0.1:7001 --up A2E --down E2A &
  sleep 1    # it prints its port, where ASCII clients reach the EBCDIC server
  kill $!";

/// Relay each client to one server, with a form each way
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Where clients connect; port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = listen_address)]
    listen: SocketAddr,

    /// The server, which is dialled for each client
    #[arg(long, value_name = "ADDR", value_parser = host_and_port)]
    to: String,

    /// The form for what the client sends: a file, or COPY, E2A or A2E
    #[arg(long, value_name = "FORM", default_value = "COPY")]
    up: PathBuf,

    /// The form for what the server sends
    #[arg(long, value_name = "FORM", default_value = "COPY")]
    down: PathBuf,

    #[command(flatten)]
    daemon: daemon::Args,

    #[command(flatten)]
    limit: TextLimit,
}

/// A built-in name means the same in every directory, so a file of that name needs `./`.
fn load(path: &Path, limit: TextLimit) -> Result<NamedForm> {
    if let Some(builtin) = path.to_str().and_then(builtin_form) {
        return Ok(builtin);
    }
    if path != "-" && path.try_exists().is_ok_and(|exists| !exists) {
        bail!(
            Failure::usage(format!("there is no form {}", path.display()))
                .hint("give a file, or one of the built-in forms COPY, E2A and A2E")
        );
    }
    let loaded = form_file::NamedForm::load(path, Options::new(), limit)?;
    Ok(NamedForm::new(&loaded.name, loaded.form))
}

pub fn run(args: Args) -> Result<()> {
    if args.to.parse() == Ok(args.listen) {
        bail!(Failure::usage("--to is the proxy's own address").hint("give the server's address"));
    }
    let up = load(&args.up, args.limit)?;
    let down = load(&args.down, args.limit)?;
    let proxy = Proxy::new(args.to, up, down, args.daemon.limits());
    args.daemon
        .run(args.listen, proxy.metrics(), |listener, shutdown| {
            proxy.run(listener, shutdown)
        })
}
