//! The BACnet/IP client.

mod binding;
mod client;
mod command;
mod device;
mod discover;
mod inbox;
mod own;
mod reader;
mod routers;
mod slot;

use std::{
    fmt,
    net::{Ipv4Addr, SocketAddrV4},
    time::Duration,
};

pub use client::Client;
pub use device::Device;
pub use discover::survey;
pub use discover::{Details, Found, FoundObject};
use hushvent_bacnet::Station;
pub use own::{OwnObject, OwnObjects, OwnValue, OwnWrite, PRIORITIES, Switch};
use serde::{Deserialize, Serialize};
pub(crate) use slot::Slots;

pub const PORT: u16 = 47808;

/// How the gateway joins the BACnet network. Who-Is goes to `broadcast`, `bbmd` and `who_is`, and nowhere else.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub bind: SocketAddrV4,
    pub broadcast: Option<SocketAddrV4>,
    pub bbmd: Option<SocketAddrV4>,
    pub bbmd_lifetime_s: u16,
    pub who_is: Vec<SocketAddrV4>,
}

impl Network {
    pub fn at(bind: SocketAddrV4) -> Self {
        Self {
            bind,
            broadcast: None,
            bbmd: None,
            bbmd_lifetime_s: 300,
            who_is: Vec::new(),
        }
    }

    pub fn can_search(&self) -> bool {
        self.broadcast.is_some() || self.bbmd.is_some() || !self.who_is.is_empty()
    }

    /// Where to bind if the user does not say: not beyond loopback, unless some peer is.
    pub fn default_bind<'a>(mut peers: impl Iterator<Item = &'a SocketAddrV4>) -> SocketAddrV4 {
        if peers.all(|peer| peer.ip().is_loopback()) {
            SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0)
        } else {
            SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, PORT)
        }
    }
}

/// A device's IP address or, with a network number and MAC, its router's.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Address {
    pub ip: SocketAddrV4,
    pub route: Option<(u16, Vec<u8>)>,
}

impl Address {
    fn station(&self) -> Option<Station> {
        self.route
            .clone()
            .map(|(network, mac)| Station { network, mac })
    }

    /// The MAC as it is written in a configuration: a number for MS/TP, else quoted hexadecimal.
    pub fn mac_setting(mac: &[u8]) -> String {
        match mac {
            [number] => number.to_string(),
            _ => format!(
                "\"{}\"",
                mac.iter()
                    .map(|byte| format!("{byte:02x}"))
                    .collect::<Vec<_>>()
                    .join(":")
            ),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.route {
            None => write!(f, "{}", self.ip),
            Some((network, mac)) => write!(
                f,
                "{} network {network} mac {}",
                self.ip,
                Self::mac_setting(mac)
            ),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub network: Network,
    pub instance: u32,
    /// With none, the device is found by Who-Is.
    pub address: Option<Address>,
    pub priority: u8,
    pub timeout: Duration,
    pub retries: u32,
    /// How often subscriptions are renewed, and their points polled.
    pub cov_refresh: Duration,
}

impl Settings {
    pub fn new(network: Network, instance: u32, address: Option<Address>) -> Self {
        Self {
            network,
            instance,
            address,
            priority: 10,
            timeout: Duration::from_secs(3),
            retries: 1,
            cov_refresh: Duration::from_secs(900),
        }
    }
}
