//! The proxy: the same link for every client, with no control connection.

mod route;

use std::sync::Arc;

use tokio::sync::Semaphore;

pub use route::{Route, Router};

use crate::archive::Archive;
use crate::limits::Limits;
use crate::link::{Links, Setup};
use crate::lock;
use crate::metrics::Metrics;
use crate::party::Party;
use crate::socket::{Listener, Socket};
use crate::stage::{NamedForm, NamedStage};

/// However low the limit on links, this many clients may be on their way to one.
const LEAST_ARRIVALS: usize = 10_000;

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
    router: Router,
    links: Arc<Links>,
    /// The clients whose handshake or first byte is awaited. They take no link's place meanwhile.
    arrivals: Arc<Semaphore>,
}

impl Proxy {
    /// `to` is `HOST:PORT`, and is resolved for each client. `up` converts what the client sends.
    pub fn new(to: String, up: NamedForm, down: NamedForm, limits: Limits) -> Self {
        Self::with_stages(to, up.into(), down.into(), limits)
    }

    /// Like [`new`](Self::new), with any stage or chain of stages each way.
    pub fn with_stages(to: String, up: NamedStage, down: NamedStage, limits: Limits) -> Self {
        Self::with_route(Route::new(to, up, down), limits)
    }

    /// Like [`new`](Self::new), with all that a [`Route`] can say.
    pub fn with_route(route: Route, limits: Limits) -> Self {
        let arrivals = limits.links.clamp(LEAST_ARRIVALS, Semaphore::MAX_PERMITS);
        Self {
            router: Router::new(route),
            links: Links::new(limits),
            arrivals: Arc::new(Semaphore::new(arrivals)),
        }
    }

    /// Has its links keep traffic in `archive`.
    #[must_use]
    pub fn with_archive(self, archive: Archive) -> Self {
        *lock(&self.links.archive) = archive;
        self
    }

    /// What changes its route while it runs.
    pub fn router(&self) -> Router {
        self.router.clone()
    }

    /// Its counters.
    pub fn metrics(&self) -> Arc<Metrics> {
        self.links.metrics.clone()
    }

    /// Serves clients until `shutdown`, and then gives their links [`Limits::drain`] to finish.
    pub async fn run(self, listener: Listener, shutdown: impl Future<Output = ()>) {
        listener
            .accept_until(shutdown, |socket| self.receive(socket))
            .await;
        self.links.shut_down().await;
    }

    fn receive(&self, socket: Socket) {
        let route = self.router.route();
        if route.tls.is_none() && !route.dials_lazily {
            return start_link(&self.links, route, Party::on(socket));
        }
        let Ok(place) = self.arrivals.clone().try_acquire_owned() else {
            let reason = "too many clients have yet to send a handshake or a first byte";
            return refuse(&self.links, &Party::on(socket).armed(), reason);
        };
        let (links, router) = (self.links.clone(), self.router.clone());
        self.links.prepare(async move {
            if let Some(user) = route.admit(socket, &links).await {
                start_link(&links, router.route(), user);
            }
            drop(place);
        });
    }
}

fn refuse(links: &Links, user: &Party, reason: &str) {
    links.metrics.link_failures.add(1);
    tracing::warn!(user = %user.label, reason, "link refused");
}

fn start_link(links: &Arc<Links>, route: Arc<Route>, user: Party) {
    let user = user.armed();
    let slot = match links.reserve_for_accepted() {
        Ok(slot) => slot,
        Err(reason) => return refuse(links, &user, &reason),
    };
    let setup = Setup {
        owner: None,
        parties: [user.label.clone(), route.to.clone()],
        up: route.up.clone(),
        down: Some(route.down.clone()),
        refuse: route.refuse.clone(),
    };
    let shared = links.clone();
    links.start_when(slot, setup, async move {
        Ok([user, route.dial(&shared).await?])
    });
}
