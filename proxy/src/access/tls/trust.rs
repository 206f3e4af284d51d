//! Which certificates of peers are trusted.
//!
//! webpki decides, with one addition. `openssl req -x509` marks a self-signed certificate as an
//! authority's, and webpki refuses such a one from a peer. As OpenSSL does, we take it if that very
//! certificate is in the user's file. webpki has checked its dates by then, and the handshake still
//! proves that the peer has its key.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::{WebPkiServerVerifier, verify_server_name};
use tokio_rustls::rustls::crypto::CryptoProvider;
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use tokio_rustls::rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use tokio_rustls::rustls::{
    DigitallySignedStruct, DistinguishedName, Error, RootCertStore, SignatureScheme,
};

use super::files::{TlsError, read_certificates, unusable};
use super::words::is_because;

pub(super) struct Roots {
    origin: PathBuf,
    store: RootCertStore,
    listed: Vec<CertificateDer<'static>>,
}

impl Roots {
    pub(super) fn read(path: &Path) -> Result<Self, TlsError> {
        let listed = read_certificates(path)?;
        let mut store = RootCertStore::empty();
        for certificate in &listed {
            let added = store.add(certificate.clone());
            added.map_err(|error| unusable(path, error))?;
        }
        Ok(Self {
            origin: path.to_owned(),
            store,
            listed,
        })
    }

    pub(super) fn of_system() -> Result<Self, TlsError> {
        let origin = PathBuf::from("the system's root certificates");
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        if store.is_empty() {
            return Err(unusable(origin, "none were found; give --to-ca FILE"));
        }
        Ok(Self {
            origin,
            store,
            listed: Vec::new(),
        })
    }

    pub(super) fn for_hosts(
        self,
        provider: Arc<CryptoProvider>,
    ) -> Result<Arc<dyn ServerCertVerifier>, TlsError> {
        let webpki = WebPkiServerVerifier::builder_with_provider(self.store.into(), provider);
        Ok(Arc::new(Verifier {
            webpki: webpki
                .build()
                .map_err(|error| unusable(self.origin, error))?,
            listed: self.listed,
        }))
    }

    pub(super) fn for_clients(
        self,
        provider: Arc<CryptoProvider>,
    ) -> Result<Arc<dyn ClientCertVerifier>, TlsError> {
        let webpki = WebPkiClientVerifier::builder_with_provider(self.store.into(), provider);
        Ok(Arc::new(Verifier {
            webpki: webpki
                .build()
                .map_err(|error| unusable(self.origin, error))?,
            listed: self.listed,
        }))
    }
}

#[derive(Debug)]
struct Verifier<V: ?Sized> {
    webpki: Arc<V>,
    listed: Vec<CertificateDer<'static>>,
}

impl<V: ?Sized> Verifier<V> {
    fn excuses(&self, error: &Error, certificate: &CertificateDer<'_>) -> bool {
        is_because(error, "CaUsedAsEndEntity") && self.listed.iter().any(|it| it == certificate)
    }
}

impl ServerCertVerifier for Verifier<WebPkiServerVerifier> {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self
            .webpki
            .verify_server_cert(certificate, intermediates, name, ocsp, now)
        {
            Err(error) if self.excuses(&error, certificate) => {
                verify_server_name(&ParsedCertificate::try_from(certificate)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki
            .verify_tls12_signature(message, certificate, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki
            .verify_tls13_signature(message, certificate, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.webpki.supported_verify_schemes()
    }
}

impl ClientCertVerifier for Verifier<dyn ClientCertVerifier> {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.webpki.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        match self
            .webpki
            .verify_client_cert(certificate, intermediates, now)
        {
            Err(error) if self.excuses(&error, certificate) => Ok(ClientCertVerified::assertion()),
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki
            .verify_tls12_signature(message, certificate, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki
            .verify_tls13_signature(message, certificate, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.webpki.supported_verify_schemes()
    }
}
