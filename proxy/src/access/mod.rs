//! Who may do what: the [`Gate`] that clients pass, and the sites that links may reach.

mod allow;
mod queue;
mod records;
mod tls;
mod users;

use std::io;
use std::net::SocketAddr;

pub(crate) use allow::permitted;
pub use allow::{Allow, AllowError};
use records::WholeRecords;
pub use tls::{Tls, TlsError};
pub use users::{Users, UsersError};

use crate::party::Party;
use crate::socket::Socket;

/// What a client must pass. The default lets anyone in, and so suits loopback alone.
#[derive(Default)]
#[non_exhaustive]
pub struct Gate {
    /// With it, a login needs a password and a UID sees only its own forms.
    pub users: Option<Users>,
    /// With it, every connection starts with a TLS handshake.
    pub tls: Option<Tls>,
    /// Lets passwords cross the network without TLS.
    pub insecure: bool,
}

/// Why a [`Gate`] is too weak for an address that is not loopback.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Exposed {
    /// It has no users.
    #[error("anyone on the network could use the service")]
    NoUsers,
    /// It has no TLS.
    #[error("passwords would cross the network in the clear")]
    NoTls,
}

impl Gate {
    /// Checks that it is fit to guard a listener on `address`.
    pub fn may_listen_on(&self, address: SocketAddr) -> Result<(), Exposed> {
        if address.ip().to_canonical().is_loopback() {
            Ok(())
        } else if self.users.is_none() {
            Err(Exposed::NoUsers)
        } else if self.tls.is_none() && !self.insecure {
            Err(Exposed::NoTls)
        } else {
            Ok(())
        }
    }

    /// Makes the TLS handshake, if there is to be one.
    pub(crate) async fn admit(&self, socket: Socket) -> io::Result<Party> {
        let mut party = Party::on(socket.clone());
        if let Some(tls) = &self.tls {
            let stream = tokio::io::join(WholeRecords::new(socket.clone()), socket);
            let (reader, writer) = tokio::io::split(Box::pin(tls.0.accept(stream)).await?);
            (party.reader, party.writer) = (Box::new(reader), Box::new(writer));
        }
        Ok(party)
    }
}
