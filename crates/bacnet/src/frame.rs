//! One UDP datagram: BVLC, NPDU and APDU header.

use std::net::SocketAddrV4;

use bacnet_rs::{
    app::{MaxApduSize, MaxSegments},
    datalink::bip::{BvlcFunction, BvlcHeader},
    network::{NetworkAddress, Npdu},
};

use crate::{
    Apdu, Malformed, RouterMessage, Service,
    service::{Body, ErrorCode},
};

pub const MAX_APDU: usize = 1476;
/// Room for the largest APDU behind every header.
pub const MAX_FRAME: usize = 1536;
const MAX_MAC: usize = 18;
/// Version 1, and a message of the network layer with no addresses.
const ROUTER_NPDU: [u8; 2] = [0x01, 0x80];

/// A place on another BACnet network. An empty `mac` means every device there.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Station {
    pub network: u16,
    pub mac: Vec<u8>,
}

impl Station {
    pub const EVERYWHERE: Self = Self {
        network: 0xffff,
        mac: Vec::new(),
    };
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Delivery {
    Unicast,
    Broadcast,
    /// A foreign device asks its BBMD to broadcast this.
    Distribute,
    /// A BBMD passes on a broadcast from this address.
    Forwarded(SocketAddrV4),
}

#[derive(Debug, Clone)]
pub enum Pdu {
    Apdu(Apdu),
    /// Apart from [`Apdu`], which keeps only eight bits of the code.
    Error {
        invoke_id: u8,
        service: u8,
        error: ErrorCode,
    },
    /// A confirmed request for a service that [`Apdu`] cannot name. It is still owed a Reject.
    UnknownRequest {
        invoke_id: u8,
        service: u8,
    },
}

#[derive(Debug, Clone)]
pub struct Message {
    pub delivery: Delivery,
    pub destination: Option<Station>,
    pub source: Option<Station>,
    pub pdu: Pdu,
}

#[derive(Debug, Clone)]
pub enum Frame {
    Message(Message),
    RegisterForeignDevice {
        lifetime_s: u16,
    },
    /// A BBMD's verdict; 0 is success.
    Result(u16),
    Router {
        /// The router, if a BBMD has passed this on.
        origin: Option<SocketAddrV4>,
        message: RouterMessage,
    },
}

impl Pdu {
    fn encode(&self) -> Vec<u8> {
        match self {
            Self::Apdu(apdu) => apdu.encode(),
            Self::Error {
                invoke_id,
                service,
                error,
            } => [vec![0x50, *invoke_id, *service], error.encode()].concat(),
            Self::UnknownRequest { invoke_id, service } => vec![0x00, 0x05, *invoke_id, *service],
        }
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        if let [0x50..0x60, invoke_id, service, ref body @ ..] = *bytes {
            return Ok(Self::Error {
                invoke_id,
                service,
                error: ErrorCode::decode(body)?,
            });
        }
        match (Apdu::decode(bytes), bytes) {
            (Ok(apdu), _) => Ok(Self::Apdu(apdu)),
            (
                Err(_),
                &[0x00..0x08, _, invoke_id, service, ..]
                | &[0x08..0x10, _, invoke_id, _, _, service, ..],
            ) => Ok(Self::UnknownRequest { invoke_id, service }),
            _ => Err(Malformed("bad APDU")),
        }
    }
}

impl Message {
    fn encode_npdu(&self) -> Vec<u8> {
        let address = |station: &Station| NetworkAddress::new(station.network, station.mac.clone());
        let mut npdu = Npdu::new();
        npdu.control.expecting_reply = matches!(
            self.pdu,
            Pdu::Apdu(
                Apdu::ConfirmedRequest { .. }
                    | Apdu::ComplexAck {
                        segmented: true,
                        ..
                    }
            ) | Pdu::UnknownRequest { .. }
        );
        if let Some(station) = &self.destination {
            npdu.set_destination(address(station));
        }
        if let Some(station) = &self.source {
            npdu.set_source(address(station));
        }
        [npdu.encode(), self.pdu.encode()].concat()
    }

    fn decode(delivery: Delivery, npdu: Npdu, pdu: &[u8]) -> Result<Self, Malformed> {
        let station = |address: NetworkAddress| match address.address.len() {
            0..=MAX_MAC => Ok(Station {
                network: address.network,
                mac: address.address,
            }),
            _ => Err(Malformed("MAC address too long")),
        };
        Ok(Self {
            delivery,
            destination: npdu.destination.map(station).transpose()?,
            source: npdu.source.map(station).transpose()?,
            pdu: Pdu::decode(pdu)?,
        })
    }
}

impl Frame {
    /// What a device that is no BBMD answers, if the datagram asks for a BBMD's work (ASHRAE 135, J.2.1).
    pub fn refusal_of(datagram: &[u8]) -> Option<Self> {
        let code = match datagram {
            // Writing and reading the broadcast distribution table.
            [0x81, 0x01, _, _, ..] => 0x10,
            [0x81, 0x02, _, _, ..] => 0x20,
            // Registering, listing and deleting foreign devices.
            [0x81, 0x05, _, _, ..] => 0x30,
            [0x81, 0x06, _, _, ..] => 0x40,
            [0x81, 0x08, _, _, ..] => 0x50,
            // Broadcasting for one.
            [0x81, 0x09, _, _, ..] => 0x60,
            _ => return None,
        };
        Some(Self::Result(code))
    }

    pub fn encode(&self) -> Vec<u8> {
        let (function, body) = match self {
            Self::Result(code) => (BvlcFunction::Result, code.to_be_bytes().to_vec()),
            Self::RegisterForeignDevice { lifetime_s } => (
                BvlcFunction::RegisterForeignDevice,
                lifetime_s.to_be_bytes().to_vec(),
            ),
            Self::Router { message, .. } => (
                BvlcFunction::OriginalUnicastNpdu,
                [ROUTER_NPDU.to_vec(), message.encode()].concat(),
            ),
            Self::Message(message) => {
                let npdu = message.encode_npdu();
                match message.delivery {
                    Delivery::Unicast => (BvlcFunction::OriginalUnicastNpdu, npdu),
                    Delivery::Broadcast => (BvlcFunction::OriginalBroadcastNpdu, npdu),
                    Delivery::Distribute => (BvlcFunction::DistributeBroadcastToNetwork, npdu),
                    Delivery::Forwarded(from) => (
                        BvlcFunction::ForwardedNpdu,
                        [&from.ip().octets()[..], &from.port().to_be_bytes(), &npdu].concat(),
                    ),
                }
            }
        };
        [
            BvlcHeader::new(function, 4 + body.len() as u16).encode(),
            body,
        ]
        .concat()
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let header = BvlcHeader::decode(bytes).map_err(|_| Malformed("not BACnet/IP"))?;
        if usize::from(header.length) != bytes.len() {
            return Err(Malformed("wrong length"));
        }
        let (delivery, npdu) = match (header.function, &bytes[4..]) {
            (BvlcFunction::Result, &[high, low]) => {
                return Ok(Self::Result(u16::from_be_bytes([high, low])));
            }
            (BvlcFunction::RegisterForeignDevice, &[high, low]) => {
                return Ok(Self::RegisterForeignDevice {
                    lifetime_s: u16::from_be_bytes([high, low]),
                });
            }
            (BvlcFunction::OriginalUnicastNpdu, npdu) => (Delivery::Unicast, npdu),
            (BvlcFunction::OriginalBroadcastNpdu, npdu) => (Delivery::Broadcast, npdu),
            (BvlcFunction::DistributeBroadcastToNetwork, npdu) => (Delivery::Distribute, npdu),
            (BvlcFunction::ForwardedNpdu, &[a, b, c, d, high, low, ref npdu @ ..]) => (
                Delivery::Forwarded(SocketAddrV4::new(
                    [a, b, c, d].into(),
                    u16::from_be_bytes([high, low]),
                )),
                npdu,
            ),
            _ => return Err(Malformed("unsupported BVLC function")),
        };
        let (header, length) = Npdu::decode(npdu).map_err(|_| Malformed("bad NPDU"))?;
        let body = npdu.get(length..).unwrap_or_default();
        if header.is_network_message() {
            let origin = if let Delivery::Forwarded(origin) = delivery {
                Some(origin)
            } else {
                None
            };
            return Ok(Self::Router {
                origin,
                message: RouterMessage::decode(body)?,
            });
        }
        Message::decode(delivery, header, body).map(Self::Message)
    }
}

/// A confirmed request in one piece, whose answer may come in up to 64 segments.
pub fn request(invoke_id: u8, service_choice: Service, service_data: Vec<u8>) -> Apdu {
    Apdu::ConfirmedRequest {
        segmented: false,
        more_follows: false,
        segmented_response_accepted: true,
        max_segments: MaxSegments::SixtyFour,
        max_response_size: MaxApduSize::Up1476,
        invoke_id,
        sequence_number: None,
        proposed_window_size: None,
        service_choice,
        service_data,
    }
}
