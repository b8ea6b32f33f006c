//! IP addresses with the length of their network prefix.

use std::cmp::Ordering;
use std::fmt;
use std::net::IpAddr;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Network {
    pub address: IpAddr,
    pub prefix: u8,
}

impl Network {
    pub fn host(address: IpAddr) -> Network {
        Network {
            address,
            prefix: if address.is_ipv4() { 32 } else { 128 },
        }
    }

    pub fn parse(text: &str) -> Option<Network> {
        let Some((address, prefix)) = text.split_once('/') else {
            return text.parse().ok().map(Network::host);
        };
        let host = Network::host(address.parse().ok()?);
        Some(Network {
            prefix: prefix
                .parse()
                .ok()
                .filter(|&prefix| prefix <= host.prefix)?,
            ..host
        })
    }

    pub fn is_host(self) -> bool {
        self == Network::host(self.address)
    }

    /// The first bits of the address, at the top of a number.
    fn leading(self, count: u8) -> u128 {
        let bits = match self.address {
            IpAddr::V4(address) => u128::from(address.to_bits()) << 96,
            IpAddr::V6(address) => address.to_bits(),
        };
        bits & !u128::MAX.checked_shr(count.into()).unwrap_or(0)
    }

    /// Whether no bit is set after the prefix, as `cidr` demands.
    pub fn is_network(self) -> bool {
        self.leading(self.prefix) == self.leading(128)
    }

    pub fn compare(self, other: Network) -> Ordering {
        let shared = self.prefix.min(other.prefix);
        let key = |own: Network| {
            (
                own.address.is_ipv6(),
                own.leading(shared),
                own.prefix,
                own.leading(128),
            )
        };
        key(self).cmp(&key(other))
    }

    pub fn contains(self, other: Network) -> bool {
        self.address.is_ipv4() == other.address.is_ipv4()
            && self.prefix <= other.prefix
            && self.leading(self.prefix) == other.leading(self.prefix)
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_host() {
            write!(f, "{}", self.address)
        } else {
            write!(f, "{}/{}", self.address, self.prefix)
        }
    }
}
