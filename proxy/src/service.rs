//! The service: accepts control connections, and stops them in order.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout, timeout_at};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::access::{Allow, Gate};
use crate::archive::Archive;
use crate::control::{self, Dummies, ServiceState};
use crate::library::Library;
use crate::limits::Limits;
use crate::link::Links;
use crate::lock;
use crate::metrics::Metrics;
use crate::reply::Reply;
use crate::socket::{Listener, Socket};
use crate::store::{StoreHost, StoreSite};

/// How long control connections get for their last notices.
const LAST_WORDS: Duration = Duration::from_millis(500);
/// How long a client that will be turned away gets for its TLS handshake.
const REFUSAL: Duration = Duration::from_secs(2);

/// RFC 138's Data Reconfiguration Service.
///
/// ```
/// use drs_proxy::{Gate, Limits, Listener, Service, StoreSite};
/// use tokio::io::{AsyncReadExt, AsyncWriteExt};
///
/// # #[tokio::main]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let data = tempfile::tempdir()?;
/// let (gate, address) = (Gate::default(), "127.0.0.1:0".parse()?);
/// gate.may_listen_on(address)?;
/// let store = StoreSite::new(datalang::Store::open(data.path())?, None);
/// let service = Service::open(data.path(), gate, Vec::new(), Limits::default())?.with_store(store);
/// let listener = Listener::bind(address)?;
/// let mut client = tokio::net::TcpStream::connect(listener.address()).await?;
/// tokio::spawn(service.run(listener, std::future::pending()));
///
/// client.write_all(b"UID (ann)\nQUIT\n").await?;
/// let mut replies = String::new();
/// client.read_to_string(&mut replies).await?;
/// assert!(replies.contains("\r\n230 ANN "));
/// # Ok(())
/// # }
/// ```
pub struct Service {
    state: ServiceState,
    store_listener: Option<Listener>,
    places: Semaphore,
}

impl Service {
    /// Opens the data directory, and makes it if need be.
    pub fn open(data: &Path, gate: Gate, allowed: Vec<Allow>, limits: Limits) -> io::Result<Self> {
        let library = Library::open(data, limits)?;
        let stopped = CancellationToken::new();
        let store = StoreHost::new(allowed.clone(), limits, library.clone(), stopped.clone());
        Ok(Self {
            state: ServiceState {
                gate,
                allowed,
                limits,
                library,
                links: Links::new(limits),
                dummies: Dummies::default(),
                store,
                stopped,
            },
            store_listener: None,
            places: Semaphore::new(limits.connections.min(Semaphore::MAX_PERMITS)),
        })
    }

    /// Offers a store as the site `STORE`.
    #[must_use]
    pub fn with_store(mut self, site: StoreSite) -> Self {
        self.store_listener = self.state.store.offer(site);
        self
    }

    /// Has its links keep traffic in `archive`.
    #[must_use]
    pub fn with_archive(self, archive: Archive) -> Self {
        *lock(&self.state.links.archive) = archive;
        self
    }

    /// Its counters.
    pub fn metrics(&self) -> Arc<Metrics> {
        self.state.links.metrics.clone()
    }

    /// Serves until `shutdown`, and then gives links [`Limits::drain`] to finish.
    ///
    /// Check the listener's address with [`Gate::may_listen_on`] first.
    pub async fn run(mut self, listener: Listener, shutdown: impl Future<Output = ()>) {
        let store = tokio::spawn(self.state.store.clone().run(self.store_listener.take()));
        let service = Arc::new(self);
        let sessions = TaskTracker::new();
        let attend = |socket| drop(sessions.spawn(service.clone().attend(socket)));
        listener.accept_until(shutdown, attend).await;
        service.state.links.shut_down().await;
        service.state.stopped.cancel();
        sessions.close();
        let _ = timeout(LAST_WORDS, sessions.wait()).await;
        let _ = store.await;
    }

    async fn attend(self: Arc<Self>, socket: Socket) {
        let client = socket.peer();
        let Ok(place) = self.places.try_acquire() else {
            let limit = self.state.limits.connections;
            let reason = format!("the limit of {limit} connections is reached (--max-connections)");
            tracing::warn!(%client, reason, "connection refused");
            if let Ok(Ok(party)) = timeout(REFUSAL, self.state.gate.admit(socket)).await {
                party.hang_up(Reply::new(421, reason).as_bytes()).await;
            }
            return;
        };
        let deadline = Instant::now() + self.state.limits.login;
        let admitted = timeout_at(deadline, self.state.gate.admit(socket)).await;
        let party = match admitted.unwrap_or_else(|elapsed| Err(elapsed.into())) {
            Ok(party) => party,
            Err(error) => return self.state.links.metrics.handshake_failed(client, &error),
        };
        let open = &self.state.links.metrics.connections_open;
        open.add(1);
        let farewell = control::converse(&self.state, party, client, deadline).await;
        open.decrement();
        drop(place);
        if let Some((party, last_words)) = farewell {
            party.hang_up(&last_words).await;
        }
    }
}
