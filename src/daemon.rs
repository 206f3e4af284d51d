//! What `drs serve` and `drs proxy` share: their flags, their start and their signals.

use std::fmt;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::pin::Pin;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use drs_proxy::{Archive, Capture, Limits, Listener, Metrics, Rejects, Tls};

use crate::exit::Failure;
use crate::log::Log;
use crate::message;

/// A year: longer than anyone waits, and short enough to add to any clock.
const LONGEST_SECONDS: f64 = 365.0 * 86_400.0;

const DEFAULT_CAPTURE_BYTES: u64 = 1 << 30;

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

/// For a wait that may be done without.
fn seconds_or_zero(text: &str) -> Result<Seconds, &'static str> {
    match text.parse::<f64>() {
        Ok(0.0) => Ok(Seconds(Duration::ZERO)),
        _ => text
            .parse()
            .map_err(|_| "give a number of seconds, such as 30 or 0.5"),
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

/// The flags for TLS from clients.
#[derive(clap::Args)]
#[group(skip)]
pub struct TlsArgs {
    /// Speak TLS with clients, with this PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "tls_key", help_heading = "TLS")]
    tls_cert: Option<PathBuf>,

    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert", help_heading = "TLS")]
    tls_key: Option<PathBuf>,

    /// Let in only clients whose certificate is in this PEM file, or is signed by one there
    #[arg(long, value_name = "FILE", requires = "tls_cert", help_heading = "TLS")]
    tls_client_ca: Option<PathBuf>,
}

impl TlsArgs {
    pub fn load(&self) -> Result<Option<Tls>, Failure> {
        let (Some(certificate), Some(key)) = (&self.tls_cert, &self.tls_key) else {
            return Ok(None);
        };
        let tls = Tls::load_with_client_ca(certificate, key, self.tls_client_ca.as_deref());
        tls.map(Some).map_err(Failure::usage)
    }
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Serve Prometheus text at http://ADDR/metrics, and a health check at /healthz
    #[arg(long, value_name = "ADDR", value_parser = listen_address, help_heading = "Operation")]
    metrics: Option<SocketAddr>,

    /// Add clients' bad messages to FILE and servers' to FILE.down, in their frames
    #[arg(long, value_name = "FILE", help_heading = "Operation")]
    pub rejects: Option<PathBuf>,

    /// Write what each party sends to a file in this directory
    #[arg(long, value_name = "DIR", help_heading = "Operation")]
    capture: Option<PathBuf>,

    /// Share the ports with other processes that have this flag, so that a successor can start first
    #[arg(long, help_heading = "Operation")]
    reuse_port: bool,

    /// How long links may go on after SIGTERM or SIGINT
    #[arg(long, value_name = "SECONDS", value_parser = seconds_or_zero, help_heading = "Operation")]
    #[arg(default_value_t = Seconds(Limits::DEFAULT.drain))]
    drain: Seconds,

    /// After a form has returned or failed, wait for replies until their sender is silent this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds_or_zero, help_heading = "Operation")]
    #[arg(default_value_t = Seconds(Limits::DEFAULT.linger))]
    linger: Seconds,

    /// The most that --capture writes, in all its files together
    #[arg(long, value_name = "N", requires = "capture", help_heading = "Limits")]
    #[arg(default_value_t = DEFAULT_CAPTURE_BYTES)]
    max_capture_bytes: u64,

    /// Reset a link that has been silent both ways for this long [default: never]
    #[arg(long, value_name = "SECONDS", help_heading = "Limits")]
    idle: Option<Seconds>,

    /// The time allowed to dial a party, and for each of the proxy's TLS handshakes
    #[arg(long, value_name = "SECONDS", help_heading = "Limits")]
    #[arg(default_value_t = Seconds(Limits::DEFAULT.connect))]
    connect_timeout: Seconds,

    /// The most links at once
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = Limits::DEFAULT.links)]
    max_links: usize,
}

/// Completes on SIGINT or SIGTERM.
pub type Shutdown = Pin<Box<dyn Future<Output = ()> + Send>>;

/// What a server shares with the process around it.
pub struct Handles {
    pub metrics: Arc<Metrics>,
    pub archive: Archive,
    /// Reads the server's files again, and changes nothing if one is bad.
    pub reload: Box<dyn Fn() -> Result<()> + Send + Sync>,
}

impl Handles {
    #[cfg(unix)]
    fn hang_up(&self) {
        if let Some(rejects) = &self.archive.rejects
            && let Err(error) = rejects.reopen()
        {
            let (file, reason) = (rejects.path().display(), error.to_string());
            tracing::error!(%file, reason, "cannot reopen, so the old file stays in use");
        }
        match (self.reload)() {
            Ok(()) => tracing::info!("reloaded"),
            Err(error) => {
                self.metrics.count_reload_failure();
                let reason = format!("{error:#}");
                tracing::error!(reason, "reload failed, so the old settings stay");
            }
        }
    }
}

impl Args {
    pub fn archive(&self) -> Result<Archive> {
        let mut archive = Archive::default();
        if let Some(path) = &self.rejects {
            let rejects = Rejects::open(path);
            archive.rejects =
                Some(rejects.with_context(|| format!("cannot write {}", path.display()))?);
        }
        if let Some(path) = &self.capture {
            let capture = Capture::open(path, self.max_capture_bytes);
            archive.capture =
                Some(capture.with_context(|| format!("cannot capture in {}", path.display()))?);
        }
        Ok(archive)
    }

    pub fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.idle = self.idle.map(|idle| idle.0);
        limits.connect = self.connect_timeout.0;
        limits.links = self.max_links;
        limits.linger = self.linger.0;
        limits.drain = self.drain.0;
        limits
    }

    /// Listens on `address`, says so, and runs `server` to its end.
    pub fn run<F: Future<Output = ()> + Send + 'static>(
        &self,
        address: SocketAddr,
        handles: Handles,
        server: impl FnOnce(Listener, Shutdown) -> F,
    ) -> Result<()> {
        // The usual soft limit of 1,024 descriptors would stop at 500 links.
        let _ = rlimit::increase_nofile_limit(u64::MAX);
        let _log = Log::start();
        let runtime = tokio::runtime::Runtime::new().context("cannot start the threads")?;
        let result = runtime.block_on(async {
            let bind = |address| {
                let listener = match self.reuse_port {
                    true => Listener::bind_shared(address),
                    false => Listener::bind(address),
                };
                listener.with_context(|| format!("cannot listen on {address}"))
            };
            let (listener, page) = (bind(address)?, self.metrics.map(bind).transpose()?);
            let metrics = handles.metrics.clone();
            let shutdown = catch_signals(handles).context("cannot catch signals")?;
            message::print(format_args!("listening on {}", listener.address()));
            if let Some(page) = page {
                message::print(format_args!("metrics at http://{}/metrics", page.address()));
                tokio::spawn(metrics.clone().serve(page));
            }
            tokio::spawn(server(listener, shutdown)).await?;
            ensure!(
                metrics.write_failures() == 0,
                "some of what --rejects or --capture should have kept could not be written"
            );
            Ok(())
        });
        // A name lookup that hangs must not hold up the exit.
        runtime.shutdown_background();
        result
    }
}

#[cfg(unix)]
fn catch_signals(handles: Handles) -> std::io::Result<Shutdown> {
    use tokio::signal::unix::{SignalKind, signal};

    // Once this is caught, a file size limit fails a write as a full disk does.
    let _ = signal(SignalKind::from_raw(signal_hook::consts::SIGXFSZ))?;
    let mut hangups = signal(SignalKind::hangup())?;
    let handles = Arc::new(handles);
    tokio::spawn(async move {
        while hangups.recv().await.is_some() {
            let handles = handles.clone();
            let _ = tokio::task::spawn_blocking(move || handles.hang_up()).await;
        }
    });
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
fn catch_signals(_: Handles) -> std::io::Result<Shutdown> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(Box::pin(async move {
        interrupt.recv().await;
    }))
}
