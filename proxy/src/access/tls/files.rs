//! Reads certificates and keys, and says what is wrong with them.

use std::path::{Path, PathBuf};

use tokio_rustls::rustls::Error;
use tokio_rustls::rustls::crypto::CryptoProvider;
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::sign::CertifiedKey;

use super::words::old_version;
use crate::access::read_file;

/// The object identifiers, in DER, that tell the kinds of key that OpenSSL makes and ring lacks.
const UNSUPPORTED_KEYS: [(&[u8], &str); 6] = [
    (b"\x06\x05\x2B\x81\x04\x00\x23", "ECDSA on P-521"),
    (b"\x06\x05\x2B\x81\x04\x00\x0A", "ECDSA on secp256k1"),
    (b"\x06\x03\x2B\x65\x71", "Ed448"),
    (b"\x06\x07\x2A\x86\x48\xCE\x38\x04\x01", "DSA"),
    (b"\x06\x09\x2A\x86\x48\x86\xF7\x0D\x01\x01\x0A", "RSA-PSS"),
    (
        b"\x06\x09\x2A\x86\x48\x86\xF7\x0D\x01\x01\x01",
        "RSA of this size",
    ),
];

/// A certificate or a key cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use {}: {reason}", path.display())]
pub struct TlsError {
    path: PathBuf,
    reason: String,
}

pub(super) fn unusable(path: impl AsRef<Path>, reason: impl ToString) -> TlsError {
    TlsError {
        path: path.as_ref().to_owned(),
        reason: reason.to_string(),
    }
}

fn read_text(path: &Path) -> Result<String, TlsError> {
    let bytes = read_file(path).map_err(|error| unusable(path, error))?;
    Ok(drs::decode_source(&bytes).unwrap_or_default())
}

/// The items of one kind in the text of a PEM file. There is at least one.
fn items_in<T: PemObject>(text: &str, path: &Path, kind: &str) -> Result<Vec<T>, TlsError> {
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

pub(super) fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, TlsError> {
    items_in(&read_text(path)?, path, "certificate")
}

fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, TlsError> {
    let text = read_text(path)?;
    if text.contains("BEGIN DSA PRIVATE KEY") {
        return Err(unsupported_key(path, Some("DSA")));
    }
    if text.contains("BEGIN ENCRYPTED PRIVATE KEY") || text.contains("Proc-Type: 4,ENCRYPTED") {
        let reason = "it holds no unencrypted private key; `openssl pkey` takes a pass phrase off";
        return Err(unusable(path, reason));
    }
    Ok(items_in(&text, path, "unencrypted private key")?.swap_remove(0))
}

fn unsupported_key(path: &Path, kind: Option<&str>) -> TlsError {
    let kind = kind.map_or_else(String::new, |kind| format!(" ({kind})"));
    let supported = "RSA of 2048 to 4096 bits, ECDSA on P-256 or P-384, or Ed25519";
    unusable(
        path,
        format!("it is an unsupported kind of key{kind}; use {supported}"),
    )
}

/// A certificate chain with its private key.
pub(super) fn read_identity(
    certificate: &Path,
    key: &Path,
    provider: &CryptoProvider,
) -> Result<CertifiedKey, TlsError> {
    let chain = read_certificates(certificate)?;
    let secret = read_key(key)?;
    let Ok(signer) = provider.key_provider.load_private_key(secret.clone_key()) else {
        let holds = |id: &[u8]| secret.secret_der().windows(id.len()).any(|it| it == id);
        let known = UNSUPPORTED_KEYS.into_iter().find(|(id, _)| holds(id));
        return Err(unsupported_key(key, known.map(|(_, kind)| kind)));
    };
    let identity = CertifiedKey::new(chain, signer);
    match identity.keys_match() {
        Ok(()) => Ok(identity),
        Err(Error::InconsistentKeys(_)) => {
            let reason = format!("it is not the key of {}", certificate.display());
            Err(unusable(key, reason))
        }
        Err(error) => {
            let reason = old_version(&error).map_or_else(|| error.to_string(), str::to_owned);
            Err(unusable(certificate, reason))
        }
    }
}
