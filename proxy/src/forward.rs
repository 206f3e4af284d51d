//! The proxy: the same link for every client, with no control connection.

use std::sync::Arc;

use crate::limits::Limits;
use crate::link::{Links, Setup};
use crate::metrics::Metrics;
use crate::party::Party;
use crate::socket::{self, Listener, Socket};
use crate::stage::{NamedForm, NamedStage};

/// Dials one server for each client, and applies a form or other stages each way.
///
/// ```
/// use drs_proxy::{Limits, Listener, Proxy, builtin_form};
/// use tokio::io::{AsyncReadExt, AsyncWriteExt};
/// use tokio::net::{TcpListener, TcpStream};
///
/// # #[tokio::main]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let server = TcpListener::bind("127.0.0.1:0").await?;
/// let [up, down] = ["A2E", "E2A"].map(|name| builtin_form(name).unwrap());
/// let proxy = Proxy::new(server.local_addr()?.to_string(), up, down, Limits::default());
/// let listener = Listener::bind("127.0.0.1:0".parse()?)?;
/// let mut client = TcpStream::connect(listener.address()).await?;
/// tokio::spawn(proxy.run(listener, std::future::pending()));
///
/// client.write_all(b"A").await?;
/// assert_eq!(server.accept().await?.0.read_u8().await?, 0xC1);
/// # Ok(())
/// # }
/// ```
pub struct Proxy {
    to: String,
    up: NamedStage,
    down: NamedStage,
    links: Arc<Links>,
}

impl Proxy {
    /// `to` is `HOST:PORT`, and is resolved for each client. `up` converts what the client sends.
    pub fn new(to: String, up: NamedForm, down: NamedForm, limits: Limits) -> Self {
        Self::with_stages(to, up.into(), down.into(), limits)
    }

    /// Like [`new`](Self::new), with any stage or chain of stages each way.
    pub fn with_stages(to: String, up: NamedStage, down: NamedStage, limits: Limits) -> Self {
        let links = Links::new(limits);
        Self {
            to,
            up,
            down,
            links,
        }
    }

    /// Its counters.
    pub fn metrics(&self) -> Arc<Metrics> {
        self.links.metrics.clone()
    }

    /// Serves clients until `shutdown`, and then gives their links a few seconds to finish.
    pub async fn run(self, listener: Listener, shutdown: impl Future<Output = ()>) {
        let forward = |socket| self.forward(Party::on(socket).armed());
        listener.accept_until(shutdown, forward).await;
        self.links.shut_down().await;
    }

    fn forward(&self, user: Party) {
        let slot = match self.links.reserve() {
            Ok(slot) => slot,
            Err(reason) => {
                self.links.metrics.link_failures.add(1);
                return tracing::warn!(user = %user.label, reason, "link refused");
            }
        };
        let setup = Setup {
            owner: None,
            parties: [user.label.clone(), self.to.clone()],
            up: self.up.clone(),
            down: Some(self.down.clone()),
        };
        let (to, limit) = (self.to.clone(), self.links.limits.connect);
        self.links.start_when(slot, setup, async move {
            let dial = async { Socket::dial(&socket::resolve(&to, limit).await?, limit).await };
            match dial.await {
                Ok(server) => Ok([user, Party::on(server).armed()]),
                Err(error) => Err(format!("cannot connect to {to}: {error}")),
            }
        });
    }
}
