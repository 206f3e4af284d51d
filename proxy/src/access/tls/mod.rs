//! TLS 1.2 and 1.3, towards clients and towards a host.

mod ends;
mod files;
mod records;
mod trust;
mod words;

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::sign::SingleCertAndKey;
use tokio_rustls::rustls::{ClientConfig, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use ends::{Incoming, Outgoing};
pub use files::TlsError;
use files::{read_identity, unusable};
use records::WholeRecords;
use trust::Roots;
use words::Peer;

use crate::lock;
use crate::party::Party;
use crate::socket::Socket;

const HAS_VERSIONS: &str = "ring has cipher suites for the default versions";

fn provider() -> Arc<CryptoProvider> {
    // Deprecated for its lack of post-quantum key exchange, which the manual states.
    #[allow(deprecated)]
    Arc::new(ring::default_provider())
}

/// The server's side of TLS 1.2 and 1.3. Clones share their settings.
#[derive(Clone)]
pub struct Tls(Arc<Mutex<TlsAcceptor>>);

impl Tls {
    /// Reads a certificate chain and its private key from PEM files.
    pub fn load(certificate: &Path, key: &Path) -> Result<Self, TlsError> {
        Self::load_with_client_ca(certificate, key, None)
    }

    /// Like [`load`](Self::load). With `client_ca`, a client needs a certificate that is in that
    /// PEM file or is signed by one there.
    pub fn load_with_client_ca(
        certificate: &Path,
        key: &Path,
        client_ca: Option<&Path>,
    ) -> Result<Self, TlsError> {
        let identity = SingleCertAndKey::from(read_identity(certificate, key, &provider())?);
        let builder = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .expect(HAS_VERSIONS);
        let builder = match client_ca {
            Some(path) => {
                builder.with_client_cert_verifier(Roots::read(path)?.for_clients(provider())?)
            }
            None => builder.with_no_client_auth(),
        };
        let config = builder.with_cert_resolver(Arc::new(identity));
        Ok(Self(Arc::new(Mutex::new(Arc::new(config).into()))))
    }

    /// Gives this and its clones the settings of `new`, for the handshakes to come.
    pub fn replace(&self, new: &Self) {
        let acceptor = lock(&new.0).clone();
        *lock(&self.0) = acceptor;
    }

    pub(crate) async fn accept(&self, socket: Socket) -> io::Result<Party> {
        let acceptor = lock(&self.0).clone();
        let stream = Box::pin(acceptor.accept(transport(&socket))).await;
        party(socket, stream, Peer::Client)
    }
}

/// The client's side of TLS 1.2 and 1.3, for a proxy's connections to its host.
#[derive(Clone)]
pub struct HostTls {
    connector: TlsConnector,
    name: Option<ServerName<'static>>,
    peer: Peer,
}

impl HostTls {
    /// `ca` is a PEM file to trust in place of the system's roots. `name` is what the host's
    /// certificate must be for, in place of the name that is dialled. `identity` is a certificate
    /// chain and its key, for a host that asks for one.
    pub fn load(
        ca: Option<&Path>,
        name: Option<&str>,
        identity: Option<(&Path, &Path)>,
    ) -> Result<Self, TlsError> {
        let name = name.map(server_name).transpose()?;
        let roots = ca.map_or_else(Roots::of_system, Roots::read)?;
        let builder = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .expect(HAS_VERSIONS)
            .dangerous()
            .with_custom_certificate_verifier(roots.for_hosts(provider())?);
        let config = match identity {
            Some((certificate, key)) => {
                let identity = read_identity(certificate, key, &provider())?;
                builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity)))
            }
            None => builder.with_no_client_auth(),
        };
        let connector = Arc::new(config).into();
        let peer = identity.map_or(Peer::HostShownNothing, |_| Peer::Host);
        Ok(Self {
            connector,
            name,
            peer,
        })
    }

    /// `address` is the `HOST:PORT` that was dialled.
    pub(crate) async fn connect(&self, socket: Socket, address: &str) -> io::Result<Party> {
        let host = address.rsplit_once(':').map_or(address, |(host, _)| host);
        let name = match &self.name {
            Some(name) => name.clone(),
            None => server_name(host).map_err(io::Error::other)?,
        };
        let stream = Box::pin(self.connector.connect(name, transport(&socket))).await;
        party(socket, stream, self.peer)
    }
}

fn server_name(host: &str) -> Result<ServerName<'static>, TlsError> {
    let bare = host.trim_start_matches('[').trim_end_matches(']');
    ServerName::try_from(bare.to_owned()).map_err(|_| {
        unusable(
            host,
            "a certificate is for a host's name or address, with no port",
        )
    })
}

fn transport(socket: &Socket) -> impl AsyncRead + AsyncWrite + Send + Unpin + use<> {
    tokio::io::join(WholeRecords::new(socket.clone()), Outgoing(socket.clone()))
}

fn party(
    socket: Socket,
    handshake: io::Result<impl AsyncRead + AsyncWrite + Send + 'static>,
    peer: Peer,
) -> io::Result<Party> {
    let stream = handshake.map_err(|error| peer.explain(error))?;
    let (reader, writer) = tokio::io::split(stream);
    Ok(Party {
        reader: Box::new(Incoming::new(reader, peer)),
        writer: Box::new(writer),
        ..Party::on(socket)
    })
}
