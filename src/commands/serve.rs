//! `drs serve`: the service, with its control connection.

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::{Context, Result};
use drs_proxy::{Allow, Exposed, Gate, Limits, Service, Users};

use crate::daemon::{self, Handles, Seconds, TlsArgs, listen_address};
use crate::exit::Failure;
use crate::stage_file::TextLimit;
use crate::store;

const EXAMPLE: &str = "\
Example:
  drs serve --listen 127.0.0.1:0 --data drs-data &
  sleep 1    # it prints its port: `telnet 127.0.0.1 PORT`, and type HELP
  kill $!";

/// Run the service, which stores forms and applies them between sockets
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// Where to take control connections; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:1281", value_parser = listen_address)]
    listen: SocketAddr,

    /// Where forms and the store are kept [default: drs in the user's data directory]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,

    /// Let links dial or listen there, as well as on loopback; may be repeated
    #[arg(long, value_name = "HOST:PORT|CIDR")]
    allow: Vec<Allow>,

    /// Ask for passwords, which `drs user add` has put in this file
    #[arg(long, value_name = "FILE")]
    users: Option<PathBuf>,

    /// Listen beyond loopback without TLS
    #[arg(long)]
    insecure: bool,

    #[command(flatten)]
    store: store::Args,

    #[command(flatten)]
    tls: TlsArgs,

    #[command(flatten)]
    daemon: daemon::Args,

    /// The time allowed for a party of method 4 to dial in
    #[arg(long, value_name = "SECONDS", help_heading = "Limits")]
    #[arg(default_value_t = Seconds(Limits::DEFAULT.accept))]
    accept_timeout: Seconds,

    /// The time allowed to log in
    #[arg(long, value_name = "SECONDS", help_heading = "Limits")]
    #[arg(default_value_t = Seconds(Limits::DEFAULT.login))]
    login_timeout: Seconds,

    /// The most control connections at once
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::DEFAULT.connections)]
    max_connections: usize,

    /// The most stored forms for one UID
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::DEFAULT.forms)]
    max_forms: usize,

    #[command(flatten)]
    limit: TextLimit,

    /// The longest command
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Limits::DEFAULT.command_bytes)]
    max_line_bytes: usize,
}

impl Args {
    fn limits(&self) -> Limits {
        let mut limits = self.daemon.limits();
        limits.accept = self.accept_timeout.0;
        limits.login = self.login_timeout.0;
        limits.connections = self.max_connections;
        limits.forms = self.max_forms;
        limits.form_bytes = self.limit.max_form_bytes;
        limits.command_bytes = self.max_line_bytes;
        limits
    }

    fn gate(&self) -> Result<Gate, Failure> {
        let mut gate = Gate::default();
        gate.insecure = self.insecure;
        if let Some(path) = &self.users {
            gate.users = Some(Users::open(path).map_err(|error| {
                Failure::usage(format!("cannot read {}: {error}", path.display())).hint(format!(
                    "`drs user add NAME --users {}` adds a user",
                    path.display()
                ))
            })?);
        }
        gate.tls = self.tls.load()?;
        Ok(gate)
    }
}

fn check_exposure(gate: &Gate, address: SocketAddr) -> Result<(), Failure> {
    gate.may_listen_on(address).map_err(|exposed| {
        Failure::usage(format!("will not listen on {address}: {exposed}")).hint(match exposed {
            Exposed::NoTls => {
                "give --tls-cert and --tls-key, or --insecure on a network that you trust"
            }
            _ => "give --users FILE, which `drs user add` writes",
        })
    })
}

pub fn run(args: Args) -> Result<()> {
    let (gate, data, limits) = (
        args.gate()?,
        store::data_directory(args.data.as_deref())?,
        args.limits(),
    );
    check_exposure(&gate, args.listen)?;
    let archive = args.daemon.archive()?;
    let tls = gate.tls.clone();
    let service = Service::open(&data, gate, args.allow, limits)
        .with_context(|| format!("cannot keep forms in {}", data.display()))?
        .with_archive(archive.clone());
    let store = args.store.offer(&data)?;
    let handles = Handles {
        metrics: service.metrics(),
        archive,
        // Stored forms and the users file are read at each use.
        reload: Box::new(move || {
            if let (Some(old), Some(new)) = (&tls, args.tls.load()?) {
                old.replace(&new);
            }
            Ok(())
        }),
    };
    args.daemon.run(args.listen, handles, |listener, shutdown| {
        store.join(service).run(listener, shutdown)
    })
}
