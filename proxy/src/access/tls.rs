//! The service's certificate and key.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{self, ServerConfig};

/// The server's side of TLS 1.2 and 1.3.
#[derive(Clone)]
pub struct Tls(pub(super) TlsAcceptor);

/// A certificate or a key cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use {}: {reason}", path.display())]
pub struct TlsError {
    path: PathBuf,
    reason: String,
}

fn unusable(path: &Path, reason: impl ToString) -> TlsError {
    TlsError {
        path: path.to_owned(),
        reason: reason.to_string(),
    }
}

/// The items of one kind in a PEM file. There is at least one.
fn read_pem<T: PemObject>(path: &Path, kind: &str) -> Result<Vec<T>, TlsError> {
    let bytes = super::read_file(path).map_err(|error| unusable(path, error))?;
    let text = drs::decode_source(&bytes).unwrap_or_default();
    let items: Result<Vec<T>, pem::Error> = T::pem_slice_iter(text.as_bytes()).collect();
    match items {
        Ok(items) if items.is_empty() => Err(unusable(path, format!("it holds no {kind} in PEM"))),
        items => items.map_err(|_| {
            unusable(
                path,
                "its PEM is damaged: it needs a BEGIN line, lines of base64 and an END line",
            )
        }),
    }
}

impl Tls {
    /// Reads a certificate chain and its private key from PEM files.
    pub fn load(certificate: &Path, key: &Path) -> Result<Self, TlsError> {
        let chain = read_pem::<CertificateDer>(certificate, "certificate")?;
        let secret = read_pem::<PrivateKeyDer>(key, "unencrypted private key")?.swap_remove(0);
        // Deprecated for its lack of post-quantum key exchange, which the manual states.
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| {
                builder
                    .with_no_client_auth()
                    .with_single_cert(chain, secret)
            });
        match config {
            Ok(config) => Ok(Self(Arc::new(config).into())),
            Err(rustls::Error::InconsistentKeys(_)) => {
                let reason = format!("it is not the key of {}", certificate.display());
                Err(unusable(key, reason))
            }
            Err(error @ rustls::Error::InvalidCertificate(_)) => Err(unusable(certificate, error)),
            Err(error) => Err(unusable(key, error)),
        }
    }
}
