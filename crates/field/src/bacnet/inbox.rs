//! Sorts what arrives among those who are waiting for it. Nothing is kept that was not asked for.

use std::{
    collections::{BTreeMap, HashMap},
    net::SocketAddrV4,
    sync::Arc,
};

use hushvent_bacnet::{
    Apdu, Delivery, Message, Notice, ObjectId, Pdu, Property, RouterMessage, RouterRefusal,
    Service, Station, Value,
    service::{Body, CovNotification, IAm},
};
use tokio::sync::{Notify, mpsc};

use super::{Address, own::OwnDevice, routers::Routers};

const MAX_ADDRESSES_PER_INSTANCE: usize = 4;
const MAX_DISCOVERED: usize = 10_000;

/// A subscribed object's present value and status flags.
pub(super) type Notified = [Vec<Value>; 2];

pub(super) enum Reply {
    Device(Pdu),
    Router(RouterRefusal),
}

/// A device that requests have gone to.
struct Peer {
    invoke_id: u8,
    /// Who waits for the answer to that invoke id.
    waiting: Option<mpsc::Sender<Reply>>,
    /// An answer that fitted in all but its port has come meanwhile.
    near_miss: bool,
    /// The device is known to answer from other ports than the one that it is asked on.
    any_port: bool,
}

#[derive(Default)]
pub(super) struct Inbox {
    peers: HashMap<Address, Peer>,
    /// Where each instance of interest has announced itself, newest last.
    pub announced: BTreeMap<u32, Vec<Address>>,
    pub wants_every_device: bool,
    pub subscriptions: HashMap<(Address, ObjectId), Option<Notified>>,
    pub(super) own_device: Option<OwnDevice>,
    /// Is told when notifications go out, since they may have to be repeated.
    pub notified: Arc<Notify>,
    pub routers: Routers,
}

fn same_but_for_port(a: &Address, b: &Address) -> bool {
    a.ip.ip() == b.ip.ip() && a.route == b.route
}

fn addressed((to, pdu): (Address, Pdu)) -> (SocketAddrV4, Message) {
    let destination = to.route.map(|(network, mac)| Station { network, mac });
    (
        to.ip,
        Message {
            delivery: Delivery::Unicast,
            destination,
            source: None,
            pdu,
        },
    )
}

impl Inbox {
    /// Gives a new request's invoke id, and where its answers will arrive.
    pub(super) fn begin(&mut self, to: &Address) -> (u8, mpsc::Receiver<Reply>) {
        // A random start keeps a new process from taking answers that were meant for the last one.
        let new = || Peer {
            invoke_id: rand::random(),
            waiting: None,
            near_miss: false,
            any_port: false,
        };
        let peer = self.peers.entry(to.clone()).or_insert_with(new);
        let (sender, answers) = mpsc::channel(16);
        peer.invoke_id = peer.invoke_id.wrapping_add(1);
        peer.waiting = Some(sender);
        peer.near_miss = false;
        (peer.invoke_id, answers)
    }

    fn peer_waiting(&mut self, to: &Address, invoke_id: u8) -> Option<&mut Peer> {
        self.peers
            .get_mut(to)
            .filter(|peer| peer.invoke_id == invoke_id)
    }

    pub(super) fn end(&mut self, to: &Address, invoke_id: u8) {
        if let Some(peer) = self.peer_waiting(to, invoke_id) {
            peer.waiting = None;
        }
    }

    /// After a time-out: whether the only answer came from another port. Such answers are then taken from now on.
    pub(super) fn learn_other_port(&mut self, to: &Address, invoke_id: u8) -> bool {
        self.peer_waiting(to, invoke_id)
            .is_some_and(|peer| peer.near_miss && !std::mem::replace(&mut peer.any_port, true))
    }

    pub(super) fn is_same_device(&self, asked: &Address, other: &Address) -> bool {
        asked == other
            || same_but_for_port(asked, other)
                && self.peers.get(asked).is_some_and(|peer| peer.any_port)
    }

    /// Returns all that is to be sent because of the message, and where to.
    pub(super) fn deliver(
        &mut self,
        sender: SocketAddrV4,
        message: Message,
    ) -> Vec<(SocketAddrV4, Message)> {
        let replies = self.sort(sender, message);
        if replies.is_empty() {
            return Vec::new();
        }
        let replies = replies.into_iter().map(addressed);
        replies.chain(self.notifications()).collect()
    }

    /// All that is due to be sent to the subscribers of the gateway's own device.
    pub(super) fn notifications(&mut self) -> Vec<(SocketAddrV4, Message)> {
        let Some(device) = &mut self.own_device else {
            return Vec::new();
        };
        let due = device.notifications();
        if !due.is_empty() {
            self.notified.notify_one();
        }
        due.into_iter().map(addressed).collect()
    }

    /// Returns the replies that the message is owed.
    fn sort(&mut self, sender: SocketAddrV4, message: Message) -> Vec<(Address, Pdu)> {
        let ip = if let Delivery::Forwarded(origin) = message.delivery {
            origin
        } else {
            sender
        };
        let from = Address {
            ip,
            route: message
                .source
                .clone()
                .map(|station| (station.network, station.mac)),
        };
        match message.pdu {
            Pdu::Apdu(Apdu::UnconfirmedRequest {
                service_choice: Notice::IAm,
                service_data,
            }) => {
                if let Ok(i_am) = IAm::decode(&service_data) {
                    self.take_announcement(from, i_am.instance);
                }
            }
            Pdu::Apdu(Apdu::UnconfirmedRequest {
                service_choice: Notice::UnconfirmedCOVNotification,
                service_data,
            }) => {
                if let Ok(notification) = CovNotification::decode(&service_data) {
                    self.take_notification(from, notification);
                }
            }
            // It is for a notification, whose invoke id may be that of a request to the same device.
            Pdu::Error {
                invoke_id, service, ..
            }
            | Pdu::Apdu(Apdu::SimpleAck {
                invoke_id,
                service_choice: service,
            }) if service == Service::ConfirmedCOVNotification as u8 => {
                self.end_notification(&from, invoke_id);
            }
            // These two do not name their service.
            Pdu::Apdu(Apdu::Reject { invoke_id, .. } | Apdu::Abort { invoke_id, .. }) => {
                if !self.end_notification(&from, invoke_id) {
                    self.take_answer(&from, invoke_id, message.pdu);
                }
            }
            Pdu::Error { invoke_id, .. }
            | Pdu::Apdu(Apdu::SimpleAck { invoke_id, .. } | Apdu::ComplexAck { invoke_id, .. }) => {
                self.take_answer(&from, invoke_id, message.pdu);
            }
            _ => return self.answer_request(&from, &message),
        }
        Vec::new()
    }

    fn answer_request(&mut self, from: &Address, request: &Message) -> Vec<(Address, Pdu)> {
        let is_broadcast = match &request.destination {
            None => request.delivery != Delivery::Unicast,
            Some(station) if *station == Station::EVERYWHERE => true,
            // It is for a router to pass on.
            Some(_) => return Vec::new(),
        };
        let Some(device) = &mut self.own_device else {
            return Vec::new();
        };
        let replies = device.answer(&request.pdu, from, is_broadcast);
        replies.into_iter().map(|pdu| (from.clone(), pdu)).collect()
    }

    /// Returns whether a notification was waiting for this answer.
    fn end_notification(&mut self, from: &Address, invoke_id: u8) -> bool {
        let device = self.own_device.as_mut();
        device.is_some_and(|device| device.take_answer(from, invoke_id))
    }

    pub(super) fn hear_router(&mut self, router: SocketAddrV4, message: RouterMessage) {
        match message {
            RouterMessage::Busy(networks) => self.routers.set_busy(router, &networks, true),
            RouterMessage::Available(networks) => self.routers.set_busy(router, &networks, false),
            // It does not say which request it means, so all that wait on that network are told.
            RouterMessage::Reject { reason, network } => {
                let is_behind = |to: &Address| {
                    to.ip == router && to.route.as_ref().is_some_and(|(own, _)| *own == network)
                };
                for waiting in self
                    .peers
                    .iter()
                    .filter(|(to, _)| is_behind(to))
                    .filter_map(|(_, peer)| peer.waiting.as_ref())
                {
                    let _ = waiting.try_send(Reply::Router(reason));
                }
            }
        }
    }

    fn take_announcement(&mut self, from: Address, instance: u32) {
        if self.wants_every_device && self.announced.len() < MAX_DISCOVERED {
            self.announced.entry(instance).or_default();
        }
        if let Some(addresses) = self.announced.get_mut(&instance) {
            addresses.retain(|address| *address != from);
            addresses.drain(..(addresses.len() + 1).saturating_sub(MAX_ADDRESSES_PER_INSTANCE));
            // A device announces itself when it restarts, and then its subscriptions are gone.
            self.subscriptions
                .retain(|(address, _), _| *address != from);
            addresses.push(from);
        }
    }

    fn take_notification(
        &mut self,
        from: Address,
        CovNotification { object, values, .. }: CovNotification,
    ) {
        let find = |wanted| {
            values
                .iter()
                .find(|(property, _)| *property == wanted)
                .map(|(_, values)| values.clone())
        };
        if let Some(latest) = self.subscriptions.get_mut(&(from, object)) {
            *latest = find(Property::PresentValue)
                .zip(find(Property::StatusFlags))
                .map(Notified::from);
        }
    }

    fn take_answer(&mut self, from: &Address, invoke_id: u8, answer: Pdu) {
        let waits = |peer: &Peer| peer.invoke_id == invoke_id && peer.waiting.is_some();
        let peer = if self.peers.contains_key(from) {
            self.peers.get(from).filter(|peer| waits(peer))
        } else {
            // From a port that is no known device's, an answer counts only if it can be for no other request.
            let mut fitting = self
                .peers
                .iter_mut()
                .filter(|(to, peer)| same_but_for_port(to, from) && waits(peer));
            let (Some((_, peer)), None) = (fitting.next(), fitting.next()) else {
                return;
            };
            peer.near_miss = true;
            Some(&*peer).filter(|peer| peer.any_port)
        };
        if let Some(waiting) = peer.and_then(|peer| peer.waiting.as_ref()) {
            let _ = waiting.try_send(Reply::Device(answer));
        }
    }
}
