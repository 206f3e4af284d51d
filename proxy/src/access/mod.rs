//! Who may do what: the [`Gate`] that clients pass, and the sites that links may reach.

mod allow;
mod queue;
mod tls;
mod users;

use std::fs::File;
use std::io::{self, Read};
use std::net::SocketAddr;
use std::path::Path;

pub(crate) use allow::permitted;
pub use allow::{Allow, AllowError};
pub use tls::{HostTls, Tls, TlsError};
pub use users::{StoreRights, Users, UsersError};

use crate::party::Party;
use crate::socket::Socket;

const LONGEST_FILE: u64 = 64 << 20;

/// A users file, a certificate or a key.
fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if File::open(path)?
        .take(LONGEST_FILE + 1)
        .read_to_end(&mut bytes)? as u64
        > LONGEST_FILE
    {
        return Err(io::Error::other(format!(
            "it is past the limit of {LONGEST_FILE} bytes"
        )));
    }
    Ok(bytes)
}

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
        match &self.tls {
            Some(tls) => tls.accept(socket).await,
            None => Ok(Party::on(socket)),
        }
    }
}
