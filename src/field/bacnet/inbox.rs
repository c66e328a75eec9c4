//! Sorts what arrives among those who are waiting for it. Nothing is kept that was not asked for.

use std::{
    collections::{BTreeMap, HashMap},
    net::SocketAddrV4,
};

use hushvent_bacnet::{
    Apdu, Delivery, Message, Notice, ObjectId, Pdu, Property, Value,
    service::{Body, CovNotification, IAm},
};
use tokio::sync::mpsc;

use super::Address;

const MAX_ADDRESSES_PER_INSTANCE: usize = 4;
const MAX_DISCOVERED: usize = 10_000;

/// A subscribed object's present value and status flags.
pub type Notified = [Vec<Value>; 2];

#[derive(Default)]
pub struct Inbox {
    pub transactions: HashMap<(Address, u8), mpsc::Sender<Pdu>>,
    /// Where each instance of interest has announced itself, newest last.
    pub announced: BTreeMap<u32, Vec<Address>>,
    pub wants_every_device: bool,
    pub subscriptions: HashMap<(Address, ObjectId), Option<Notified>>,
}

impl Inbox {
    pub fn deliver(&mut self, sender: SocketAddrV4, message: Message) {
        let ip = if let Delivery::Forwarded(origin) = message.delivery { origin } else { sender };
        let from = Address { ip, route: message.source.map(|station| (station.network, station.mac)) };
        match message.pdu {
            Pdu::Apdu(Apdu::UnconfirmedRequest { service_choice: Notice::IAm, service_data }) => {
                let Ok(IAm { instance, .. }) = IAm::decode(&service_data) else { return };
                if self.wants_every_device && self.announced.len() < MAX_DISCOVERED {
                    self.announced.entry(instance).or_default();
                }
                if let Some(addresses) = self.announced.get_mut(&instance) {
                    addresses.retain(|address| *address != from);
                    addresses.drain(..(addresses.len() + 1).saturating_sub(MAX_ADDRESSES_PER_INSTANCE));
                    addresses.push(from.clone());
                    // A device announces itself when it restarts, and then its subscriptions are gone.
                    self.subscriptions.retain(|(address, _), _| *address != from);
                }
            }
            Pdu::Apdu(Apdu::UnconfirmedRequest {
                service_choice: Notice::UnconfirmedCOVNotification,
                service_data,
            }) => {
                let Ok(CovNotification { object, values, .. }) = CovNotification::decode(&service_data) else { return };
                let find =
                    |wanted| values.iter().find(|(property, _)| *property == wanted).map(|(_, values)| values.clone());
                if let Some(latest) = self.subscriptions.get_mut(&(from, object)) {
                    *latest = find(Property::PresentValue).zip(find(Property::StatusFlags)).map(Notified::from);
                }
            }
            Pdu::Error { invoke_id, .. }
            | Pdu::Apdu(
                Apdu::SimpleAck { invoke_id, .. }
                | Apdu::ComplexAck { invoke_id, .. }
                | Apdu::Reject { invoke_id, .. }
                | Apdu::Abort { invoke_id, .. },
            ) => {
                if let Some(waiting) = self.transactions.get(&(from, invoke_id)) {
                    let _ = waiting.try_send(message.pdu);
                }
            }
            _ => {}
        }
    }
}
