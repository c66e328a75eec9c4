//! Answers frames. It has no socket, and is handed the time.

use std::{
    collections::VecDeque,
    net::SocketAddr,
    time::{Duration, Instant},
};

use hushvent_bacnet::{
    AbortReason, Apdu, Delivery, Frame, Malformed, Message, Notice, ObjectId, Pdu, Property,
    RejectReason, RouterMessage, RouterRefusal, Service, Station, Value,
    service::{
        Body, CovNotification, ErrorCode, PropertyValue, ReadMultiple, ReadMultipleAck, Reference,
        SubscribeCov, WhoIs,
    },
};

use super::objects::Controller;
use crate::{Fault, Rig, fault::active};

const MAX_SUBSCRIPTIONS: usize = 4096;
/// Foreign devices, and segmented answers under way. The oldest gives way.
const MAX_PEERS: usize = 32;
const MAX_SEGMENTS: usize = 64;
const SEGMENT_HEADER: usize = 5;

/// Who asked, and whom.
#[derive(Clone, PartialEq)]
struct Conversation {
    client: SocketAddr,
    client_station: Option<Station>,
    controller: Controller,
}

struct Subscription {
    conversation: Conversation,
    request: SubscribeCov,
    expires: Option<Instant>,
    last: Vec<(Property, Vec<Value>)>,
}

struct Transfer {
    conversation: Conversation,
    invoke_id: u8,
    segments: Vec<Apdu>,
}

enum Refusal {
    Error(ErrorCode),
    Reject(RejectReason),
}

impl From<Malformed> for Refusal {
    fn from(_: Malformed) -> Self {
        Self::Reject(RejectReason::InvalidTag)
    }
}

impl From<ErrorCode> for Refusal {
    fn from(error: ErrorCode) -> Self {
        Self::Error(error)
    }
}

#[derive(Default)]
pub(super) struct Responder {
    subscriptions: Vec<Subscription>,
    foreign_devices: VecDeque<(SocketAddr, Instant)>,
    transfers: VecDeque<Transfer>,
    next_invoke_id: u8,
}

impl Conversation {
    fn frame(&self, rig: &Rig, pdu: Pdu) -> Frame {
        let source = active!(rig, Routed)
            .zip(self.controller.only_zone)
            .map(|(network, zone)| Station {
                network,
                mac: vec![zone as u8 + 1],
            });
        Frame::Message(Message {
            delivery: Delivery::Unicast,
            destination: self.client_station.clone(),
            source,
            pdu,
        })
    }
}

/// The controllers that a message is for.
fn addressed(rig: &Rig, destination: Option<&Station>) -> Vec<Controller> {
    let global = destination == Some(&Station::EVERYWHERE);
    match (active!(rig, Routed), destination) {
        (None, _) if global || destination.is_none() => vec![Controller { only_zone: None }],
        (Some(network), Some(to)) if global || to.network == network => {
            (0..rig.names.len().min(254))
                .filter(|&zone| to.mac.is_empty() || to.mac == [zone as u8 + 1])
                .filter(|&zone| !rig.has(Fault::Dead(zone)))
                .map(|zone| Controller {
                    only_zone: Some(zone),
                })
                .collect()
        }
        _ => Vec::new(),
    }
}

/// What the router says in place of passing a request on.
fn router_s_refusal(rig: &mut Rig, to: &Station) -> Option<RouterMessage> {
    let (own, network) = (active!(rig, Routed)?, to.network);
    if *to == Station::EVERYWHERE {
        None
    } else if network != own {
        Some(RouterMessage::Reject {
            reason: RouterRefusal::NO_SUCH_NETWORK,
            network,
        })
    } else {
        rig.overflows += usize::from(rig.has(Fault::RouterBusy));
        rig.has(Fault::RouterBusy)
            .then(|| RouterMessage::Busy(vec![network]))
    }
}

impl Responder {
    pub(super) fn handle(
        &mut self,
        rig: &mut Rig,
        frame: Frame,
        client: SocketAddr,
        now: Instant,
    ) -> Vec<Frame> {
        let message = match frame {
            Frame::Message(message) => message,
            Frame::RegisterForeignDevice { lifetime_s } if rig.has(Fault::OtherSubnet) => {
                self.foreign_devices.truncate(MAX_PEERS - 1);
                self.foreign_devices
                    .push_front((client, now + Duration::from_secs(lifetime_s.into())));
                return vec![Frame::Result(0)];
            }
            Frame::RegisterForeignDevice { .. } => return vec![Frame::Result(0x30)],
            Frame::Result(_) | Frame::Router { .. } => return Vec::new(),
        };
        if let Some(message) = message
            .destination
            .as_ref()
            .and_then(|to| router_s_refusal(rig, to))
        {
            return vec![Frame::Router {
                origin: None,
                message,
            }];
        }
        let distributed = message.delivery == Delivery::Distribute;
        if distributed
            && !self
                .foreign_devices
                .iter()
                .any(|&(device, expires)| device == client && now < expires)
        {
            return vec![Frame::Result(0x60)];
        }
        let mut replies = Vec::new();
        for controller in addressed(rig, message.destination.as_ref()) {
            let conversation = Conversation {
                client,
                client_station: message.source.clone(),
                controller,
            };
            let reply = match &message.pdu {
                Pdu::Apdu(Apdu::UnconfirmedRequest {
                    service_choice: Notice::WhoIs,
                    service_data,
                }) => {
                    let i_am = controller.i_am(rig);
                    let asked = WhoIs::decode(service_data)
                        .is_ok_and(|who_is| who_is.includes(i_am.instance));
                    (asked && distributed == rig.has(Fault::OtherSubnet)).then(|| {
                        Pdu::Apdu(Apdu::UnconfirmedRequest {
                            service_choice: Notice::IAm,
                            service_data: i_am.encode(),
                        })
                    })
                }
                &Pdu::UnknownRequest { invoke_id, .. } => Some(Pdu::Apdu(Apdu::Reject {
                    invoke_id,
                    reject_reason: RejectReason::UnrecognizedService,
                })),
                Pdu::Apdu(apdu) => self.answer(rig, &conversation, apdu, now),
                Pdu::Error { .. } => None,
            };
            replies.extend(reply.map(|pdu| conversation.frame(rig, pdu)));
        }
        replies
    }

    fn answer(
        &mut self,
        rig: &mut Rig,
        conversation: &Conversation,
        apdu: &Apdu,
        now: Instant,
    ) -> Option<Pdu> {
        if let Apdu::SegmentAck {
            invoke_id,
            sequence_number,
            ..
        } = *apdu
        {
            let transfer = self
                .transfers
                .iter()
                .find(|t| t.conversation == *conversation && t.invoke_id == invoke_id)?;
            return transfer
                .segments
                .get(usize::from(sequence_number) + 1)
                .cloned()
                .map(Pdu::Apdu);
        }
        let &Apdu::ConfirmedRequest {
            segmented,
            segmented_response_accepted,
            max_segments,
            max_response_size,
            invoke_id,
            service_choice,
            ref service_data,
            ..
        } = apdu
        else {
            return None;
        };
        if !rig.admit()
            || service_choice == Service::ReadPropertyMultiple && rig.has(Fault::SilentBatches)
        {
            return None;
        }
        let abort = |abort_reason| {
            Some(Pdu::Apdu(Apdu::Abort {
                server: true,
                invoke_id,
                abort_reason,
            }))
        };
        let small = active!(rig, SmallApdu);
        if segmented || small.is_some_and(|bytes| service_data.len() + 4 > bytes) {
            return abort(AbortReason::SegmentationNotSupported);
        }
        let body = match self.execute(rig, conversation, service_choice, service_data, now) {
            Ok(Some(body)) => body,
            Ok(None) => {
                return Some(Pdu::Apdu(Apdu::SimpleAck {
                    invoke_id,
                    service_choice: service_choice as u8,
                }));
            }
            Err(Refusal::Error(error)) => {
                return Some(Pdu::Error {
                    invoke_id,
                    service: service_choice as u8,
                    error,
                });
            }
            Err(Refusal::Reject(reject_reason)) => {
                return Some(Pdu::Apdu(Apdu::Reject {
                    invoke_id,
                    reject_reason,
                }));
            }
        };
        let ack = |part: &[u8], sequence_number: Option<u8>, more_follows| Apdu::ComplexAck {
            segmented: sequence_number.is_some(),
            more_follows,
            invoke_id,
            sequence_number,
            proposed_window_size: sequence_number.map(|_| 1),
            service_choice,
            service_data: part.to_vec(),
        };
        let room = max_response_size.size().min(small.unwrap_or(usize::MAX));
        if body.len() + 3 <= room {
            return Some(Pdu::Apdu(ack(&body, None, false)));
        }
        if small.is_some() || !segmented_response_accepted {
            return abort(AbortReason::SegmentationNotSupported);
        }
        let parts = body.chunks(room - SEGMENT_HEADER);
        let count = parts.len();
        if count
            > if (1..=6).contains(&(max_segments as u8)) {
                1 << max_segments as u8
            } else {
                MAX_SEGMENTS
            }
        {
            return abort(AbortReason::BufferOverflow);
        }
        let segments: Vec<Apdu> = parts
            .enumerate()
            .map(|(n, part)| ack(part, Some(n as u8), n + 1 < count))
            .collect();
        let first = segments[0].clone();
        self.transfers.truncate(MAX_PEERS - 1);
        self.transfers.push_front(Transfer {
            conversation: conversation.clone(),
            invoke_id,
            segments,
        });
        Some(Pdu::Apdu(first))
    }

    /// The body of the answer, if the service has one.
    fn execute(
        &mut self,
        rig: &mut Rig,
        conversation: &Conversation,
        service: Service,
        data: &[u8],
        now: Instant,
    ) -> Result<Option<Vec<u8>>, Refusal> {
        let controller = conversation.controller;
        match service {
            Service::ReadProperty => {
                let reference = Reference::decode(data)?;
                Ok(Some(
                    PropertyValue {
                        reference,
                        values: controller.read(rig, reference)?,
                        priority: None,
                    }
                    .encode(),
                ))
            }
            Service::ReadPropertyMultiple if !rig.has(Fault::NoReadMultiple) => {
                let properties = |object| controller.properties(rig, object).ok();
                let references = ReadMultiple::decode(data)?
                    .0
                    .into_iter()
                    .flat_map(|asked| asked.spelt_out(properties));
                let results: Vec<_> = references
                    .map(|reference| (reference, controller.read(rig, reference)))
                    .collect();
                if rig.has(Fault::FailsWholeBatch)
                    && results
                        .iter()
                        .any(|(_, result)| *result == Err(ErrorCode::UNKNOWN_OBJECT))
                {
                    return Err(ErrorCode::UNKNOWN_OBJECT.into());
                }
                Ok(Some(ReadMultipleAck(results).encode()))
            }
            Service::WriteProperty => Ok(controller
                .write(rig, &PropertyValue::decode(data)?)
                .map(|()| None)?),
            Service::SubscribeCOV => {
                let request = SubscribeCov::decode(data)?;
                controller.read(rig, Reference::new(request.object, Property::PresentValue))?;
                self.subscriptions.retain(|s| {
                    (&s.conversation, s.request.process, s.request.object)
                        != (conversation, request.process, request.object)
                });
                if self.subscriptions.len() >= MAX_SUBSCRIPTIONS {
                    return Err(ErrorCode::NO_SPACE_TO_ADD.into());
                }
                if request.confirmed.is_some() {
                    let expires = request
                        .lifetime_s
                        .filter(|&s| s > 0)
                        .map(|s| now + Duration::from_secs(s.into()));
                    self.subscriptions.push(Subscription {
                        conversation: conversation.clone(),
                        request,
                        expires,
                        last: Vec::new(),
                    });
                }
                Ok(None)
            }
            _ => Err(Refusal::Reject(RejectReason::UnrecognizedService)),
        }
    }

    pub(super) fn has_subscribers(&self) -> bool {
        !self.subscriptions.is_empty()
    }

    /// Tells each subscriber what has changed since it was last told.
    pub(super) fn notifications(&mut self, rig: &Rig, now: Instant) -> Vec<(SocketAddr, Frame)> {
        self.subscriptions
            .retain(|s| s.expires.is_none_or(|expires| now < expires) && !rig.has(Fault::Offline));
        let mut frames = Vec::new();
        for Subscription {
            conversation,
            request,
            expires,
            last,
        } in &mut self.subscriptions
        {
            let read = |property| {
                conversation
                    .controller
                    .read(rig, Reference::new(request.object, property))
                    .unwrap_or_default()
            };
            let notification = CovNotification {
                process: request.process,
                device: ObjectId::device(conversation.controller.instance(rig)),
                object: request.object,
                remaining_s: expires.map_or(0, |expires| (expires - now).as_secs() as u32),
                values: [Property::PresentValue, Property::StatusFlags]
                    .map(|property| (property, read(property)))
                    .into(),
            };
            if notification.values == *last {
                continue;
            }
            let service_data = notification.encode();
            *last = notification.values;
            self.next_invoke_id = self.next_invoke_id.wrapping_add(1);
            let apdu = match request.confirmed {
                Some(true) => hushvent_bacnet::request(
                    self.next_invoke_id,
                    Service::ConfirmedCOVNotification,
                    service_data,
                ),
                _ => Apdu::UnconfirmedRequest {
                    service_choice: Notice::UnconfirmedCOVNotification,
                    service_data,
                },
            };
            frames.push((
                conversation.client,
                conversation.frame(rig, Pdu::Apdu(apdu)),
            ));
        }
        frames
    }
}
