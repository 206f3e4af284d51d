//! What `drs serve` and `drs proxy` share: their flags, their start and their shutdown.

use std::fmt;
use std::net::{SocketAddr, ToSocketAddrs};
use std::pin::Pin;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use drs_proxy::{Limits, Listener, Metrics};

use crate::log::Log;
use crate::message;

/// A year: longer than anyone waits, and short enough to add to any clock.
const LONGEST_SECONDS: f64 = 365.0 * 86_400.0;

/// A flag's time.
#[derive(Clone, Copy)]
pub struct Seconds(pub Duration);

impl FromStr for Seconds {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse::<f64>() {
            Ok(seconds) if seconds > 0.0 => {
                Ok(Self(Duration::from_secs_f64(seconds.min(LONGEST_SECONDS))))
            }
            _ => Err("give a number of seconds above 0, such as 30 or 0.5"),
        }
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.as_secs_f64().fmt(f)
    }
}

/// Checks the shape of `HOST:PORT`. A port alone means loopback.
pub fn host_and_port(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        None if text.parse::<u16>().is_ok() => Ok(format!("127.0.0.1:{text}")),
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => {
            Ok(text.to_owned())
        }
        _ => Err("give HOST:PORT, such as 127.0.0.1:1281"),
    }
}

/// Resolves an address to listen on. Of a name's addresses, IPv4 comes first.
pub fn listen_address(text: &str) -> Result<SocketAddr, String> {
    let addresses = host_and_port(text)?.to_socket_addrs();
    let first = addresses
        .map_err(|error| error.to_string())?
        .min_by_key(SocketAddr::is_ipv6);
    first.ok_or_else(|| "the name has no address".to_owned())
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Serve Prometheus text at http://ADDR/metrics
    #[arg(long, value_name = "ADDR", value_parser = listen_address)]
    metrics: Option<SocketAddr>,

    /// Reset a link that has been silent both ways for this long [default: never]
    #[arg(long, value_name = "SECONDS", help_heading = "Limits")]
    idle: Option<Seconds>,

    /// The time allowed to dial a party
    #[arg(long, value_name = "SECONDS", help_heading = "Limits")]
    #[arg(default_value_t = Seconds(Limits::DEFAULT.connect))]
    connect_timeout: Seconds,

    /// The most links at once
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = Limits::DEFAULT.links)]
    max_links: usize,
}

/// Completes on SIGINT or SIGTERM.
pub type Shutdown = Pin<Box<dyn Future<Output = ()> + Send>>;

impl Args {
    pub fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.idle = self.idle.map(|idle| idle.0);
        limits.connect = self.connect_timeout.0;
        limits.links = self.max_links;
        limits
    }

    /// Listens on `address`, says so, and runs `server` to its end.
    pub fn run<F: Future<Output = ()> + Send + 'static>(
        &self,
        address: SocketAddr,
        metrics: Arc<Metrics>,
        server: impl FnOnce(Listener, Shutdown) -> F,
    ) -> Result<()> {
        // The usual soft limit of 1,024 descriptors would stop at 500 links.
        let _ = rlimit::increase_nofile_limit(u64::MAX);
        let _log = Log::start();
        let runtime = tokio::runtime::Runtime::new().context("cannot start the threads")?;
        let result = runtime.block_on(async {
            let bind = |address| {
                Listener::bind(address).with_context(|| format!("cannot listen on {address}"))
            };
            let (listener, page) = (bind(address)?, self.metrics.map(bind).transpose()?);
            let shutdown = shutdown().context("cannot catch signals")?;
            message::print(format_args!("listening on {}", listener.address()));
            if let Some(page) = page {
                message::print(format_args!("metrics at http://{}/metrics", page.address()));
                tokio::spawn(metrics.serve(page));
            }
            Ok(tokio::spawn(server(listener, shutdown)).await?)
        });
        // A name lookup that hangs must not hold up the exit.
        runtime.shutdown_background();
        result
    }
}

#[cfg(unix)]
fn shutdown() -> std::io::Result<Shutdown> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(Box::pin(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }))
}

#[cfg(windows)]
fn shutdown() -> std::io::Result<Shutdown> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(Box::pin(async move {
        interrupt.recv().await;
    }))
}
