//! Method 1: a logged-in control connection becomes a party of another connection's link.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Mutex;

use tokio::sync::{mpsc, oneshot};

use crate::lock;
use crate::name::Name;
use crate::party::Party;

/// Asks a connection to stand still, and to answer with its [`Reservation`].
pub(super) struct Claim {
    reserved: oneshot::Sender<Reservation>,
}

/// A dummy that waits to be taken. If this is dropped, it goes on as a control connection.
pub(super) struct Reservation(oneshot::Sender<oneshot::Sender<Party>>);

impl Claim {
    /// Waits for the claimant's decision. If it wants the connection, gives where to send it.
    pub(super) async fn grant(self) -> Option<oneshot::Sender<Party>> {
        let (decide, decision) = oneshot::channel();
        self.reserved.send(Reservation(decide)).ok()?;
        decision.await.ok()
    }
}

impl Reservation {
    pub(super) async fn take(self) -> Option<Party> {
        let (hand_over, party) = oneshot::channel();
        self.0.send(hand_over).ok()?;
        party.await.ok()
    }
}

/// The logged-in control connections, by UID and by the address in their `230` reply.
#[derive(Default)]
pub(crate) struct Dummies(Mutex<HashMap<(Name, SocketAddr), mpsc::Sender<Claim>>>);

/// A connection's login, which makes it a possible dummy.
pub(super) struct Login<'a> {
    dummies: &'a Dummies,
    key: (Name, SocketAddr),
    pub(super) claims: mpsc::Receiver<Claim>,
}

impl Login<'_> {
    pub(super) fn uid(&self) -> &Name {
        &self.key.0
    }
}

impl Drop for Login<'_> {
    fn drop(&mut self) {
        self.claims.close();
        let mut all = lock(&self.dummies.0);
        // A new connection from the same address may have taken the entry already.
        if all.get(&self.key).is_some_and(mpsc::Sender::is_closed) {
            all.remove(&self.key);
        }
    }
}

impl Dummies {
    pub(super) fn enrol(&self, uid: Name, client: SocketAddr) -> Login<'_> {
        let (sender, claims) = mpsc::channel(1);
        let key = (uid, client);
        lock(&self.0).insert(key.clone(), sender);
        Login {
            dummies: self,
            key,
            claims,
        }
    }

    pub(super) fn has(&self, uid: &Name, client: SocketAddr) -> bool {
        lock(&self.0).contains_key(&(uid.clone(), client))
    }

    pub(super) async fn reserve(&self, uid: &Name, client: SocketAddr) -> Option<Reservation> {
        let claims = lock(&self.0).get(&(uid.clone(), client))?.clone();
        let (reserved, reservation) = oneshot::channel();
        claims.send(Claim { reserved }).await.ok()?;
        reservation.await.ok()
    }
}
