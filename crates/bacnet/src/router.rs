//! The messages by which a router says that it cannot pass requests on.

use crate::Malformed;

const REJECT: u8 = 0x03;
const BUSY: u8 = 0x04;
const AVAILABLE: u8 = 0x05;

#[derive(Debug, Clone, PartialEq)]
pub enum RouterMessage {
    Reject {
        reason: RouterRefusal,
        network: u16,
    },
    /// With no network, it is about all that the router serves.
    Busy(Vec<u16>),
    Available(Vec<u16>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RouterRefusal(pub u8);

impl RouterRefusal {
    pub const NO_SUCH_NETWORK: Self = Self(1);
    pub const BUSY: Self = Self(2);
    pub const TOO_LONG: Self = Self(4);
}

impl std::fmt::Display for RouterRefusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 {
            1 => f.write_str("it knows no way there"),
            2 => f.write_str("it is busy"),
            4 => f.write_str("they are too long"),
            5 => f.write_str("they fail its security check"),
            6 => f.write_str("the MAC does not fit that network"),
            reason => write!(f, "its reason is {reason}"),
        }
    }
}

impl RouterMessage {
    /// From the message type on.
    pub(crate) fn encode(&self) -> Vec<u8> {
        let (head, networks) = match self {
            Self::Reject { reason, network } => {
                (vec![REJECT, reason.0], std::slice::from_ref(network))
            }
            Self::Busy(networks) => (vec![BUSY], &networks[..]),
            Self::Available(networks) => (vec![AVAILABLE], &networks[..]),
        };
        head.into_iter()
            .chain(networks.iter().flat_map(|network| network.to_be_bytes()))
            .collect()
    }

    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let networks = |list: &[u8]| match list.as_chunks() {
            (pairs, []) => Ok(pairs.iter().copied().map(u16::from_be_bytes).collect()),
            _ => Err(Malformed("half a network number")),
        };
        match *bytes {
            [REJECT, reason, high, low] => Ok(Self::Reject {
                reason: RouterRefusal(reason),
                network: u16::from_be_bytes([high, low]),
            }),
            [BUSY, ref list @ ..] => networks(list).map(Self::Busy),
            [AVAILABLE, ref list @ ..] => networks(list).map(Self::Available),
            _ => Err(Malformed("a message for routers")),
        }
    }
}
