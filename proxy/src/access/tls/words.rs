//! Says what went wrong in TLS in words, with the flag to look at.

use std::io;

use tokio_rustls::rustls::{AlertDescription, CertificateError, Error};

/// The other end of a connection.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Peer {
    Client,
    /// A host that is shown the certificate of `--to-cert`, if it asks.
    Host,
    /// A host for which we have no certificate.
    HostShownNothing,
}

/// Whether webpki gave this reason, which rustls passes on by its name alone.
pub(super) fn is_because(error: &Error, reason: &str) -> bool {
    format!("{error:?}").contains(reason)
}

pub(super) fn old_version(error: &Error) -> Option<&'static str> {
    is_because(error, "UnsupportedCertVersion").then_some(
        "the certificate is of X.509 version 1; issue it with a subjectAltName, which makes it version 3",
    )
}

pub(super) fn cause_of(error: &io::Error) -> Option<&Error> {
    error.get_ref()?.downcast_ref()
}

impl Peer {
    /// A handshake's `error` in plainer words, where there are any.
    pub(super) fn explain(self, error: io::Error) -> io::Error {
        use io::ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
        // A host's reset may overtake the alert that gives its reason.
        if self != Self::Client
            && matches!(error.kind(), BrokenPipe | ConnectionReset | UnexpectedEof)
        {
            return io::Error::other(
                "the host hung up: it may want a certificate that it trusts (--to-cert), or not speak TLS",
            );
        }
        let words = cause_of(&error).and_then(|cause| self.words(cause));
        words.map_or(error, io::Error::other)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Client => "client",
            Self::Host | Self::HostShownNothing => "host",
        }
    }

    fn words(self, error: &Error) -> Option<String> {
        let peer = self.name();
        Some(match error {
            Error::InvalidMessage(_) => "the peer does not speak TLS".into(),
            Error::NoCertificatesPresented if self == Self::Client => {
                "the client showed no certificate, and --tls-client-ca asks for one".into()
            }
            Error::PeerIncompatible(_)
            | Error::AlertReceived(AlertDescription::ProtocolVersion) => {
                format!("the {peer} shares no TLS version, cipher or kind of key with us")
            }
            Error::AlertReceived(alert) => self.refusal(*alert)?,
            Error::InvalidCertificate(fault) => match old_version(error) {
                Some(words) => words.into(),
                None => format!("the {peer}'s certificate {}", self.distrust(fault, error)?),
            },
            _ => return None,
        })
    }

    /// What we have against the peer's certificate.
    fn distrust(self, fault: &CertificateError, error: &Error) -> Option<String> {
        use CertificateError as Fault;
        let roots = match self {
            Self::Client => "--tls-client-ca",
            Self::Host | Self::HostShownNothing => "--to-ca",
        };
        Some(match fault {
            Fault::UnknownIssuer => format!("is not signed by a trusted authority ({roots})"),
            Fault::BadSignature => format!(
                "is not signed by a trusted authority, though one has its signer's name ({roots})"
            ),
            Fault::Expired | Fault::ExpiredContext { .. } => "has expired".into(),
            Fault::NotValidYet | Fault::NotValidYetContext { .. } => {
                "is not valid yet, by this machine's clock".into()
            }
            Fault::InvalidPurpose | Fault::InvalidPurposeContext { .. } => {
                format!("is not for a {}, by its extendedKeyUsage", self.name())
            }
            Fault::NotValidForNameContext {
                expected,
                presented,
            } => {
                let names: Vec<&str> = presented.iter().map(|name| bare(name)).collect();
                let names = match names.is_empty() {
                    true => "nothing".into(),
                    false => names.join(", "),
                };
                let expected = expected.to_str();
                format!(
                    "is not valid for name {expected} (--to, --to-name); its subjectAltName lists {names}"
                )
            }
            _ if is_because(error, "CaUsedAsEndEntity") => format!(
                "is self-signed or an authority's own, and is not among those trusted ({roots})"
            ),
            _ => return None,
        })
    }

    /// What the peer has against our certificate.
    fn refusal(self, alert: AlertDescription) -> Option<String> {
        use AlertDescription as Alert;
        let why = match alert {
            Alert::UnknownCA | Alert::DecryptError => "it does not trust the signer",
            Alert::CertificateExpired => "it has expired, or is not valid yet",
            Alert::CertificateRevoked => "it is revoked",
            Alert::UnsupportedCertificate => "it is of the wrong kind, or for another use",
            Alert::BadCertificate
            | Alert::CertificateUnknown
            | Alert::CertificateRequired
            | Alert::AccessDenied => "check its signer and its names",
            Alert::HandshakeFailure => {
                let (peer, flag) = (self.name(), self.own_flag());
                return Some(format!(
                    "the {peer} refused the handshake: it wants a certificate that it trusts ({flag}), or shares no cipher with us"
                ));
            }
            _ => return None,
        };
        Some(match self {
            Self::HostShownNothing => {
                "the host wants a certificate; give --to-cert and --to-key".into()
            }
            _ => format!(
                "the {} refused the certificate of {}: {why}",
                self.name(),
                self.own_flag()
            ),
        })
    }

    fn own_flag(self) -> &'static str {
        match self {
            Self::Client => "--tls-cert",
            Self::Host | Self::HostShownNothing => "--to-cert",
        }
    }
}

/// webpki gives a name as `DnsName("example.org")` or `IpAddress(192.0.2.1)`.
fn bare(name: &str) -> &str {
    let inner = name.split_once('(').map_or(name, |(_, rest)| rest);
    inner.trim_end_matches(')').trim_matches('"')
}
