//! The Datalanguage store on the service: the site `STORE`, and a port of its own.
//!
//! A session waits for the disk and for other sessions, so each has a thread.

mod confined;
mod files;
mod incoming;
mod outlets;
mod ports;

use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use datalang::{Session, Store};
use tokio::io::{AsyncRead, duplex};
use tokio::sync::Semaphore;
use tokio_util::io::SyncIoBridge;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub use files::Files;
pub use ports::{FormPorts, PortAccess};

use crate::access::Allow;
use crate::library::Library;
use crate::limits::Limits;
use crate::name::Name;
use crate::party::Party;
use crate::reply::Reply;
use crate::socket::{Listener, Socket};
use confined::Confined;
use incoming::Incoming;

/// What the CONNECT commands call the store.
pub(crate) const SITE: &str = "STORE";
const BUFFER: usize = 64 * 1024;
/// How long sessions get at shutdown to finish a request, so that the store is closed cleanly.
const LAST_REQUESTS: Duration = Duration::from_secs(2);

/// Connects to the first of `addresses` that answers. They share the time allowed.
pub fn dial(addresses: &[SocketAddr], limit: Duration) -> io::Result<TcpStream> {
    let mut result = Err(io::Error::other("the name has no address"));
    for address in addresses {
        result =
            result.or_else(|_| TcpStream::connect_timeout(address, limit / addresses.len() as u32));
    }
    result.inspect(|stream| crate::socket::tune(stream.into()))
}

/// A store as a [`Service`](crate::Service) offers it.
pub struct StoreSite {
    store: Store,
    files: Option<Files>,
    listener: Option<Listener>,
}

impl StoreSite {
    /// Ports may use the files in `files`, and no others.
    pub fn new(store: Store, files: Option<Files>) -> Self {
        Self {
            files: files.map(|files| files.apart_from(store.directory())),
            store,
            listener: None,
        }
    }

    /// Also takes sessions on `listener`. They need no login, so it should be on loopback.
    #[must_use]
    pub fn listening(mut self, listener: Listener) -> Self {
        self.listener = Some(listener);
        self
    }
}

/// Runs the sessions of one service. Clones share them.
#[derive(Clone)]
pub(crate) struct StoreHost {
    /// Without one, every session is refused.
    store: Option<Store>,
    files: Option<Files>,
    allowed: Vec<Allow>,
    limits: Limits,
    library: Arc<Library>,
    sessions: TaskTracker,
    stopped: CancellationToken,
}

impl StoreHost {
    pub(crate) fn new(
        allowed: Vec<Allow>,
        limits: Limits,
        library: Arc<Library>,
        stopped: CancellationToken,
    ) -> Self {
        Self {
            store: None,
            files: None,
            allowed,
            limits,
            library,
            sessions: TaskTracker::new(),
            stopped,
        }
    }

    /// Takes the site's store, and gives back its listener for [`run`](Self::run).
    pub(crate) fn offer(&mut self, site: StoreSite) -> Option<Listener> {
        self.store = Some(site.store);
        self.files = site.files;
        site.listener
    }

    /// The same host, for a user who may not change the store.
    pub(crate) fn read_only(&self) -> Self {
        Self {
            store: self.store.as_ref().map(Store::read_only),
            ..self.clone()
        }
    }

    /// Runs a session on a thread, and drops `kept` after it.
    fn start_session(
        &self,
        (uid, client): (Option<Name>, IpAddr),
        (reader, writer): (
            impl AsyncRead + Unpin + Send + 'static,
            impl Write + Send + 'static,
        ),
        kept: impl Send + 'static,
    ) -> io::Result<()> {
        let store = self
            .store
            .clone()
            .ok_or_else(|| io::Error::other("this service has no store; its log says why"))?;
        let access = Confined {
            files: self.files.clone(),
            allowed: self.allowed.clone(),
            limits: self.limits,
            library: self.library.clone(),
            uid,
            client,
            warnings: Arc::default(),
        };
        let reader = Incoming::new(BUFFER, reader);
        let mut session = Session::new(store, FormPorts(access));
        let running = self.sessions.token();
        let serve = move || {
            if let Err(error) = session.serve_watching(reader, writer, Incoming::has_input) {
                tracing::warn!(%client, error = error.to_string(), "store session broke off");
            }
            drop((session, kept, running));
        };
        std::thread::Builder::new()
            .name("store session".into())
            .spawn(serve)
            .map(drop)
    }

    /// A new session, as a party to a link. `heard` says whether the link carries its replies.
    pub(crate) fn party(&self, uid: &Name, client: IpAddr, heard: bool) -> io::Result<Party> {
        let ((to_store, requests), (replies, from_store)) = (duplex(BUFFER), duplex(BUFFER));
        let user = (Some(uid.clone()), client);
        if heard {
            self.start_session(user, (requests, SyncIoBridge::new(replies)), ())?;
        } else {
            // The requests that have arrived are run even if the link ends first.
            self.start_session(user, (requests, io::sink()), replies)?;
        }
        Ok(Party::new(SITE.to_owned(), from_store, to_store))
    }

    /// Serves the store's own port until the service stops, and then waits for all sessions.
    pub(crate) async fn run(self, listener: Option<Listener>) {
        let places = Arc::new(Semaphore::new(
            self.limits.connections.min(Semaphore::MAX_PERMITS),
        ));
        let attend = |socket| drop(tokio::spawn(self.clone().attend(socket, places.clone())));
        match listener {
            Some(listener) => {
                listener
                    .accept_until(self.stopped.cancelled(), attend)
                    .await
            }
            None => self.stopped.cancelled().await,
        }
        self.sessions.close();
        let _ = tokio::time::timeout(LAST_REQUESTS, self.sessions.wait()).await;
    }

    async fn attend(self, mut socket: Socket, places: Arc<Semaphore>) {
        let (mut near, far) = duplex(BUFFER);
        let (requests, replies) = tokio::io::split(far);
        let streams = (requests, SyncIoBridge::new(replies));
        let full = |_| {
            io::Error::other(format!(
                "the limit of {} connections is reached (--max-connections)",
                self.limits.connections
            ))
        };
        let started = places
            .try_acquire_owned()
            .map_err(full)
            .and_then(|place| self.start_session((None, socket.peer().ip()), streams, place));
        if let Err(reason) = started {
            return Party::on(socket)
                .hang_up(Reply::new(421, reason).as_bytes())
                .await;
        }
        let (mut from_store, mut to_store) = tokio::io::split(&mut near);
        let mut inbound = socket.clone();
        let requests = async {
            // However the input ends, the session sees its end and sends its last replies.
            let _ = tokio::io::copy(&mut inbound, &mut to_store).await;
            let _ = tokio::io::AsyncWriteExt::shutdown(&mut to_store).await;
            self.stopped.cancelled().await;
        };
        tokio::select! {
            _ = tokio::io::copy(&mut from_store, &mut socket) => {}
            () = requests => {}
            () = self.stopped.cancelled() => {}
        }
        drop(near);
        Party::on(socket).hang_up(b"").await;
    }
}
