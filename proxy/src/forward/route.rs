//! How a proxy takes a client in, and which host and stages it gives it.

use std::io::{self, Cursor};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::time::timeout;

use crate::access::{HostTls, Tls};
use crate::link::Links;
use crate::lock;
use crate::party::Party;
use crate::socket::{self, Socket, timed_out};
use crate::stage::NamedStage;

/// How much of a TLS client's first message is read before its link starts.
const FIRST_READ: usize = 1024;

/// What a [`Proxy`](crate::Proxy) does with a new client.
#[derive(Clone)]
#[non_exhaustive]
pub struct Route {
    /// The host, as `HOST:PORT`. It is resolved for each client.
    pub to: String,
    /// The hosts that are tried after it, in order.
    pub standbys: Vec<String>,
    /// Converts what the client sends.
    pub up: NamedStage,
    /// Converts what the host sends.
    pub down: NamedStage,
    /// Runs on each of the client's bad messages. Its output goes back to the client.
    pub refuse: Option<NamedStage>,
    /// TLS from clients.
    pub tls: Option<Tls>,
    /// TLS to the host.
    pub host_tls: Option<HostTls>,
    /// Whether a link waits for the client's first byte. A client that sends none leaves no trace.
    pub dials_lazily: bool,
}

impl Route {
    /// A route to one host, in plain TCP.
    pub fn new(to: String, up: NamedStage, down: NamedStage) -> Self {
        Self {
            to,
            standbys: Vec::new(),
            up,
            down,
            refuse: None,
            tls: None,
            host_tls: None,
            dials_lazily: false,
        }
    }

    /// The client, once it is ready for a link. There is none after a probe or a failed handshake.
    pub(super) async fn admit(&self, socket: Socket, links: &Links) -> Option<Party> {
        let idle = links.limits.idle.unwrap_or(Duration::MAX);
        let Some(tls) = &self.tls else {
            let speaks = timeout(idle, socket.speaks()).await.unwrap_or(false);
            return speaks.then(|| Party::on(socket));
        };
        let limit = links.limits.connect;
        if self.dials_lazily && !timeout(limit, socket.speaks()).await.unwrap_or(false) {
            return None;
        }
        let client = socket.peer();
        match within(limit, tls.accept(socket)).await {
            Ok(user) if self.dials_lazily => timeout(idle, once_it_speaks(user)).await.ok()?,
            Ok(user) => Some(user),
            Err(error) => {
                links.metrics.handshake_failed(client, &error);
                None
            }
        }
    }

    /// The first host that answers, or why the last one did not.
    pub(super) async fn dial(&self, links: &Links) -> Result<Party, String> {
        let mut host = &self.to;
        let mut standbys = self.standbys.iter();
        loop {
            let reason = match self.dial_one(host, links.limits.connect).await {
                Ok(server) => return Ok(server),
                Err(error) => format!("cannot connect to {host}: {error}"),
            };
            links.metrics.dial_failures.add(1);
            host = standbys.next().ok_or_else(|| reason.clone())?;
            tracing::warn!(reason, standby = %host, "host unreachable");
        }
    }

    async fn dial_one(&self, host: &str, limit: Duration) -> io::Result<Party> {
        let socket = Socket::dial(&socket::resolve(host, limit).await?, limit).await?;
        let server = match &self.host_tls {
            None => Party::on(socket),
            Some(tls) => within(limit, tls.connect(socket, host))
                .await
                .map_err(|error| io::Error::other(format!("TLS handshake failed: {error}")))?,
        };
        Ok(server.armed())
    }
}

async fn within(
    limit: Duration,
    handshake: impl Future<Output = io::Result<Party>>,
) -> io::Result<Party> {
    timeout(limit, handshake)
        .await
        .map_err(|_| timed_out(limit))?
}

/// TLS cannot be peeked at, so what is read is put back in front of the rest.
async fn once_it_speaks(mut user: Party) -> Option<Party> {
    let mut first = Vec::with_capacity(FIRST_READ);
    let count = user.reader.read_buf(&mut first).await.ok()?;
    user.reader = Box::new(Cursor::new(first).chain(user.reader));
    (count > 0).then_some(user)
}

/// Changes the route of a running [`Proxy`](crate::Proxy). Links keep the one they started with.
#[derive(Clone)]
pub struct Router(Arc<Mutex<Arc<Route>>>);

impl Router {
    pub(super) fn new(route: Route) -> Self {
        Self(Arc::new(Mutex::new(Arc::new(route))))
    }

    /// Sends new clients along `route`.
    pub fn replace(&self, route: Route) {
        *lock(&self.0) = Arc::new(route);
    }

    pub(super) fn route(&self) -> Arc<Route> {
        lock(&self.0).clone()
    }
}
