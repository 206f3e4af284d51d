//! DUPLEXCONNECT and SIMPLEXCONNECT: checks everything first, and then reaches the parties.

use std::future::pending;
use std::net::{IpAddr, SocketAddr};

use tokio::time::timeout;

use super::ServiceState;
use super::command::{Connect, Endpoint, Method};
use super::dummies::Reservation;
use super::forms;
use crate::access::{StoreRights, permitted};
use crate::library::LibraryError;
use crate::limits::Limits;
use crate::link::{Owner, Setup, Slot};
use crate::name::Name;
use crate::party::Party;
use crate::reply::Reply;
use crate::socket::{self, Listener, Socket};
use crate::stage::NamedStage;
use crate::store::StoreHost;

/// ENFILE and EMFILE, whose numbers are the same on every Unix.
fn out_of_descriptors(error: &std::io::Error) -> bool {
    cfg!(unix) && matches!(error.raw_os_error(), Some(23 | 24))
}

/// A party on its way to being there.
enum Pending {
    Dummy(Reservation, SocketAddr),
    Dial {
        send: Vec<SocketAddr>,
        receive_port: Option<u16>,
    },
    Listen(Listener),
    There(Party),
}

impl Pending {
    fn label(&self) -> String {
        match self {
            Self::Dummy(_, address) => address.to_string(),
            Self::Dial { send, .. } => send[0].to_string(),
            Self::Listen(listener) => listener.address().to_string(),
            Self::There(party) => party.label.clone(),
        }
    }

    /// Does whatever its method needs.
    async fn reach(self, limits: &Limits) -> Result<Party, String> {
        let label = self.label();
        let dial = async |addresses: &[SocketAddr]| {
            let socket = Socket::dial(addresses, limits.connect).await;
            let socket =
                socket.map_err(|error| format!("cannot connect to {}: {error}", addresses[0]))?;
            socket.reset_on_close(true);
            Ok::<_, String>(socket)
        };
        let party = match self {
            Self::There(party) => party,
            Self::Dummy(reservation, _) => {
                let party = reservation.take().await;
                party.ok_or_else(|| format!("the dummy at {label} has gone"))?
            }
            Self::Listen(listener) => match timeout(limits.accept, listener.accept()).await {
                Ok(socket) => Party::on(socket),
                Err(_) => {
                    return Err(format!(
                        "nobody connected to {label} in {:?}",
                        limits.accept
                    ));
                }
            },
            Self::Dial { send, receive_port } => {
                let inbound = dial(&send).await?;
                let mut receive = inbound.peer();
                match receive_port {
                    None => Party::on(inbound),
                    Some(port) => {
                        receive.set_port(port);
                        Party::on_pair(inbound, dial(&[receive]).await?)
                    }
                }
            }
        };
        Ok(party.armed())
    }

    /// Waits for the connection of a party that is there to break, and says so.
    fn broken(&self, side: &'static str) -> impl Future<Output = String> + use<> {
        let socket = match self {
            Self::There(party) => party.inbound.clone(),
            _ => None,
        };
        async move {
            match socket {
                Some(socket) => format!("the {side} broke off: {}", socket.broken().await),
                None => pending().await,
            }
        }
    }

    async fn reach_if(self, wanted: fn(&Self) -> bool, limits: &Limits) -> Result<Self, String> {
        if wanted(&self) {
            self.reach(limits).await.map(Self::There)
        } else {
            Ok(self)
        }
    }
}

/// Reaches those of the parties that are `wanted`, the user first.
async fn reach_each(
    [user, server]: [Pending; 2],
    wanted: fn(&Pending) -> bool,
    limits: &Limits,
) -> Result<[Pending; 2], String> {
    Ok([
        user.reach_if(wanted, limits).await?,
        server.reach_if(wanted, limits).await?,
    ])
}

async fn reach_both([user, server]: [Pending; 2], limits: &Limits) -> Result<[Party; 2], String> {
    Ok([user.reach(limits).await?, server.reach(limits).await?])
}

/// Waits for a party, unless one that is already there is `broken` first.
async fn unless<T>(
    broken: impl Future<Output = String>,
    arrival: impl Future<Output = Result<T, String>>,
) -> Result<T, String> {
    tokio::select! {
        biased;
        arrived = arrival => arrived,
        reason = broken => Err(reason),
    }
}

/// Accepts the parties that are listened for, in either order, and then dials any other.
async fn accept_both([user, server]: [Pending; 2], limits: &Limits) -> Result<[Party; 2], String> {
    let listens = |party: &Pending| matches!(party, Pending::Listen(_));
    let mut user = std::pin::pin!(user.reach_if(listens, limits));
    let mut server = std::pin::pin!(server.reach_if(listens, limits));
    let (user, server) = tokio::select! {
        first = &mut user => {
            let user = first?;
            let server = unless(user.broken("user"), server).await?;
            (user, server)
        }
        first = &mut server => {
            let server = first?;
            (unless(server.broken("server"), user).await?, server)
        }
    };
    let broken = (user.broken("user"), server.broken("server"));
    unless(
        broken.0,
        unless(broken.1, reach_both([user, server], limits)),
    )
    .await
}

/// The control connection that gives a CONNECT command.
pub(super) struct Caller<'a> {
    pub(super) service: &'a ServiceState,
    pub(super) owner: Owner,
    pub(super) client: SocketAddr,
}

impl Caller<'_> {
    pub(super) async fn connect(&self, request: Connect) -> Result<Reply, Reply> {
        let up = self.stage(request.up).await?;
        let down = match request.down {
            Some(name) => Some(self.stage(name).await?),
            None => None,
        };
        let [user, server] = &request.parties;
        let addresses = [self.locate(user).await?, self.locate(server).await?];
        if [user.method, server.method] == [Method::Dummy; 2] && addresses[0] == addresses[1] {
            return Err(Reply::new(550, "one dummy cannot be both parties"));
        }
        let slot = self.service.links.reserve();
        let slot = slot.map_err(|reason| self.refuse(425, reason))?;
        // To the store, the client is the other party if that is dialled, and else this caller.
        let dialled = request
            .parties
            .iter()
            .zip(&addresses)
            .find(|(party, _)| !matches!(party.method, Method::Store | Method::Listen));
        let client = dialled
            .map_or(self.client, |(_, addresses)| addresses[0])
            .ip();
        let [at_user, at_server] = addresses;
        let parties = [
            self.prepare(user, at_user, (client, true)).await?,
            self.prepare(server, at_server, (client, down.is_some()))
                .await?,
        ];
        let setup = Setup {
            owner: Some(self.owner.clone()),
            parties: parties.each_ref().map(Pending::label),
            up,
            down,
            refuse: None,
        };
        let started = self.start(slot, setup, parties).await;
        started.map_err(|reason| self.refuse(425, reason))
    }

    fn refuse(&self, code: u16, reason: String) -> Reply {
        self.service.links.metrics.link_failures.add(1);
        tracing::warn!(uid = %self.owner.uid, reason, "link refused");
        Reply::new(code, reason)
    }

    async fn stage(&self, name: Name) -> Result<NamedStage, Reply> {
        let (uid, wanted) = (self.owner.uid.clone(), name.clone());
        let found = self
            .service
            .library
            .with(move |library| library.stage(&uid, &wanted));
        found.await.map_err(|error| match error {
            LibraryError::Disk(error) if out_of_descriptors(&error) => {
                self.refuse(425, format!("cannot start a link for now: {error}"))
            }
            error => forms::refusal("use", &name, &error),
        })
    }

    /// The addresses that a party may have. There is at least one, and no others are ever used.
    async fn locate(&self, party: &Endpoint) -> Result<Vec<SocketAddr>, Reply> {
        let Endpoint { site, port, method } = party;
        if *method == Method::Store {
            return Ok(vec![self.client]);
        }
        let found = socket::resolve((site.as_str(), *port), self.service.limits.connect).await;
        if *method == Method::Dummy && !found.as_ref().is_err_and(out_of_descriptors) {
            return self.find_dummy(party, found.unwrap_or_default());
        }
        let mut found =
            found.map_err(|error| self.refuse(425, format!("cannot find {site}: {error}")))?;
        let mut ports = vec![*port];
        if let Method::DialPair(receive) = method {
            ports.push(*receive);
        }
        for port in ports {
            let allowed = &self.service.allowed;
            found.retain(|address| permitted(allowed, SocketAddr::new(address.ip(), port)));
            if found.is_empty() {
                let reason =
                    format!("{site} port {port} is not allowed; the operator can --allow it");
                return Err(self.refuse(553, reason));
            }
        }
        // For `localhost`, more clients try 127.0.0.1 than ::1.
        if *method == Method::Listen {
            found.sort_by_key(SocketAddr::is_ipv6);
        }
        Ok(found)
    }

    fn find_dummy(
        &self,
        party: &Endpoint,
        addresses: Vec<SocketAddr>,
    ) -> Result<Vec<SocketAddr>, Reply> {
        let (Endpoint { site, port, .. }, uid) = (party, &self.owner.uid);
        let mut addresses = addresses.into_iter();
        match addresses.find(|&address| self.service.dummies.has(uid, address)) {
            Some(address) if address == self.client => Err(Reply::new(
                550,
                "this connection cannot be its own dummy; log in on another",
            )),
            Some(address) => Ok(vec![address]),
            None => Err(Reply::new(
                550,
                format_args!("{uid} has no dummy at {site} {port}"),
            )),
        }
    }

    /// The store, as far as this user may use it.
    async fn store(&self) -> Result<StoreHost, Reply> {
        let uid = &self.owner.uid;
        let rights = match &self.service.gate.users {
            Some(users) => users.store_rights(uid).await,
            None => StoreRights::Write,
        };
        match rights {
            StoreRights::Write => Ok(self.service.store.clone()),
            StoreRights::Read => Ok(self.service.store.read_only()),
            StoreRights::None => Err(self.refuse(
                553,
                format!(
                    "{uid} may not use STORE; the operator can allow it with `drs user add --store`"
                ),
            )),
        }
    }

    /// Does what can still be undone without the party's noticing.
    async fn prepare(
        &self,
        party: &Endpoint,
        send: Vec<SocketAddr>,
        (client, heard): (IpAddr, bool),
    ) -> Result<Pending, Reply> {
        let address = send[0];
        match party.method {
            Method::Dummy => {
                let reserved = self.service.dummies.reserve(&self.owner.uid, address);
                match timeout(self.service.limits.connect, reserved).await {
                    Ok(Some(reservation)) => Ok(Pending::Dummy(reservation, address)),
                    _ => Err(Reply::new(
                        550,
                        format_args!("the dummy at {address} is busy or gone"),
                    )),
                }
            }
            Method::Store => self
                .store()
                .await?
                .party(&self.owner.uid, client, heard)
                .map(Pending::There)
                .map_err(|error| self.refuse(425, format!("cannot reach STORE: {error}"))),
            Method::Listen => Listener::bind(address)
                .map(Pending::Listen)
                .map_err(|error| self.refuse(425, format!("cannot listen on {address}: {error}"))),
            Method::Dial => Ok(Pending::Dial {
                send,
                receive_port: None,
            }),
            Method::DialPair(port) => Ok(Pending::Dial {
                send,
                receive_port: Some(port),
            }),
        }
    }

    async fn start(
        &self,
        slot: Slot,
        setup: Setup,
        parties: [Pending; 2],
    ) -> Result<Reply, String> {
        let (links, limits) = (&self.service.links, self.service.limits);
        let mut listening = String::new();
        for party in &parties {
            if let Pending::Listen(listener) = party {
                listening += &format!(" {} {}", listener.address().ip(), listener.address().port());
            }
        }
        if listening.is_empty() {
            // Dummies come last, so that a failed dial leaves them control connections.
            let parties = reach_each(
                parties,
                |party| matches!(party, Pending::Dial { .. }),
                &limits,
            )
            .await?;
            let id = links.start(slot, setup, reach_both(parties, &limits).await?);
            return Ok(Reply::new(250, format_args!("{id} CONNECTED")));
        }
        let parties = reach_each(
            parties,
            |party| matches!(party, Pending::Dummy(..)),
            &limits,
        )
        .await?;
        let id = links.start_when(
            slot,
            setup,
            async move { accept_both(parties, &limits).await },
        );
        Ok(Reply::new(250, format_args!("{id} LISTENING{listening}")))
    }
}
