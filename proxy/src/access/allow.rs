//! The sites that links may dial or listen on.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;

use ipnet::IpNet;

use crate::socket::canonical;

/// Targets beyond loopback: `HOST:PORT`, a network such as `10.1.0.0/16`, or one address.
///
/// A host's name is resolved once, as it is parsed.
#[derive(Clone, Debug)]
pub struct Allow(Targets);

#[derive(Clone, Debug)]
enum Targets {
    Network(IpNet),
    Sockets(Vec<SocketAddr>),
}

/// The text is not an [`Allow`].
#[derive(Debug, thiserror::Error)]
#[error("{0}; give HOST:PORT, or a network such as 10.1.0.0/16")]
pub struct AllowError(std::io::Error);

impl FromStr for Allow {
    type Err = AllowError;

    fn from_str(text: &str) -> Result<Self, AllowError> {
        let address = text
            .parse()
            .map(|address: IpAddr| address.to_canonical().into());
        Ok(Self(match address.or_else(|_| text.parse()) {
            Ok(network) => Targets::Network(network),
            Err(_) => {
                let sockets = text.to_socket_addrs().map_err(AllowError)?;
                Targets::Sockets(sockets.map(canonical).collect())
            }
        }))
    }
}

/// Whether a link may dial, or listen on, a canonical address.
pub(crate) fn permitted(allowed: &[Allow], address: SocketAddr) -> bool {
    address.ip().is_loopback()
        || allowed.iter().any(|Allow(targets)| match targets {
            Targets::Network(network) => network.contains(&address.ip()),
            Targets::Sockets(sockets) => sockets.contains(&address),
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loopback_and_the_listed_targets_are_permitted() {
        let allowed = ["192.0.2.0/28", "198.51.100.7:23", "2001:db8::1"];
        let allowed = allowed.map(|text| text.parse().unwrap());
        for (address, expected) in [
            ("127.8.0.1:1", true),
            ("[::1]:1", true),
            ("192.0.2.15:80", true),
            ("[::ffff:192.0.2.15]:80", true),
            ("192.0.2.16:80", false),
            ("198.51.100.7:23", true),
            ("198.51.100.7:24", false),
            ("[2001:db8::1]:9", true),
            ("[2001:db8::2]:9", false),
            ("0.0.0.0:23", false),
        ] {
            let address = canonical(address.parse().unwrap());
            assert_eq!(permitted(&allowed, address), expected, "{address}");
        }
    }
}
