//! The gateway as a BACnet device: it answers Who-Is, reads, subscriptions, and the writes that it allows.

use std::time::Duration;

use hushvent_bacnet::{
    AbortReason, Apdu, DeviceObject, MAX_APDU, Malformed, Notice, ObjectId, Pdu, Property,
    RejectReason, Service, Value, request,
    service::{
        Body, CovNotification, ErrorCode, PropertyValue, ReadMultiple, ReadMultipleAck, ReadResult,
        Reference, SubscribeCov, WhoIs,
    },
};
use tokio::time::Instant;

use super::{Address, OwnObject, OwnWrite, PRIORITIES};

/// SubscribeCOV, ReadProperty, ReadPropertyMultiple, WriteProperty, I-Am, unconfirmed COV notifications and Who-Is.
const SERVICES: &[usize] = &[5, 12, 14, 15, 26, 28, 34];
const MAX_SUBSCRIPTIONS: usize = 1024;

pub(super) struct OwnDevice {
    pub device: DeviceObject,
    objects: Vec<OwnObject>,
    subscriptions: Vec<Subscription>,
    /// The last write to each slot that has not been taken yet, oldest first.
    pub writes: Vec<OwnWrite>,
    invoke_id: u8,
}

struct Subscription {
    subscriber: Address,
    request: SubscribeCov,
    expires: Option<Instant>,
    /// What it was last told.
    told: Vec<(Property, Vec<Value>)>,
}

impl OwnDevice {
    pub(super) fn new(instance: u32, site: &str) -> Self {
        let device = DeviceObject {
            instance,
            name: format!("hushvent {site}"),
            model: "gateway",
            services: SERVICES,
            object_types: &[2, 5, 8, 19],
            max_apdu: MAX_APDU,
            segmentation: DeviceObject::SEGMENTED_RECEIVE,
        };
        Self {
            device,
            objects: Vec::new(),
            subscriptions: Vec::new(),
            writes: Vec::new(),
            invoke_id: rand::random(),
        }
    }

    /// A slot that has just been written keeps that value until the write has been taken.
    pub(super) fn show(&mut self, objects: Vec<OwnObject>) {
        self.objects = objects;
        for object in &mut self.objects {
            self.writes
                .iter()
                .for_each(|write| object.take_write(write));
        }
    }

    fn object(&self, id: ObjectId) -> Result<&OwnObject, ErrorCode> {
        self.objects
            .iter()
            .find(|object| object.id == id)
            .ok_or(ErrorCode::UNKNOWN_OBJECT)
    }

    pub(super) fn i_am(&self) -> Apdu {
        Apdu::UnconfirmedRequest {
            service_choice: Notice::IAm,
            service_data: self.device.i_am().encode(),
        }
    }

    /// The reply that `request` is owed.
    pub(super) fn answer(&mut self, request: &Pdu, from: &Address) -> Option<Pdu> {
        let reject = |invoke_id, reject_reason| {
            Pdu::Apdu(Apdu::Reject {
                invoke_id,
                reject_reason,
            })
        };
        let (invoke_id, service, data, room) = match request {
            Pdu::Apdu(Apdu::UnconfirmedRequest {
                service_choice: Notice::WhoIs,
                service_data,
            }) => {
                return WhoIs::decode(service_data)
                    .ok()?
                    .includes(self.device.instance)
                    .then(|| Pdu::Apdu(self.i_am()));
            }
            &Pdu::UnknownRequest { invoke_id, .. } => {
                return Some(reject(invoke_id, RejectReason::UnrecognizedService));
            }
            Pdu::Apdu(Apdu::ConfirmedRequest {
                segmented,
                invoke_id,
                service_choice,
                service_data,
                max_response_size,
                ..
            }) => (
                *invoke_id,
                *service_choice,
                service_data,
                if *segmented {
                    0
                } else {
                    max_response_size.size()
                },
            ),
            _ => return None,
        };
        let body = match service {
            Service::ReadProperty => self.read_property(data),
            Service::ReadPropertyMultiple => self.read_multiple(data).map(Ok),
            Service::WriteProperty => PropertyValue::decode(data)
                .map(|write| self.write(&write, from).map(|()| Vec::new())),
            Service::SubscribeCOV => SubscribeCov::decode(data)
                .map(|asked| self.subscribe(asked, from).map(|()| Vec::new())),
            _ => return Some(reject(invoke_id, RejectReason::UnrecognizedService)),
        };
        Some(match body {
            Err(_) => reject(invoke_id, RejectReason::InvalidTag),
            Ok(Err(error)) => Pdu::Error {
                invoke_id,
                service: service as u8,
                error,
            },
            Ok(Ok(_)) if matches!(service, Service::WriteProperty | Service::SubscribeCOV) => {
                Pdu::Apdu(Apdu::SimpleAck {
                    invoke_id,
                    service_choice: service as u8,
                })
            }
            Ok(Ok(body)) if body.len() + 3 > room => Pdu::Apdu(Apdu::Abort {
                server: true,
                invoke_id,
                abort_reason: AbortReason::SegmentationNotSupported,
            }),
            Ok(Ok(service_data)) => Pdu::Apdu(Apdu::ComplexAck {
                segmented: false,
                more_follows: false,
                invoke_id,
                sequence_number: None,
                proposed_window_size: None,
                service_choice: service,
                service_data,
            }),
        })
    }

    /// A request for "whichever device this is" is answered under the device's own instance.
    fn read(&self, asked: Reference) -> (Reference, ReadResult) {
        if !self.device.answers_to(asked.object) {
            return (
                asked,
                self.object(asked.object)
                    .and_then(|object| asked.select(object.property(asked.property)?)),
            );
        }
        let values = self.device.property(asked.property, || {
            self.objects.iter().map(|object| object.id)
        });
        (
            Reference {
                object: self.device.id(),
                ..asked
            },
            values.and_then(|values| asked.select(values)),
        )
    }

    fn write(&mut self, write: &PropertyValue, from: &Address) -> Result<(), ErrorCode> {
        let Reference {
            object: id,
            property,
            ..
        } = write.reference;
        self.read(write.reference).1?;
        let object = self
            .objects
            .iter_mut()
            .find(|object| object.id == id)
            .ok_or(ErrorCode::WRITE_ACCESS_DENIED)?;
        let is_on = object.judge_write(property, &write.values)?;
        let priority = match write.priority {
            None => PRIORITIES as u8,
            Some(priority @ 1..=16) => priority as u8,
            Some(_) => return Err(ErrorCode::VALUE_OUT_OF_RANGE),
        };
        let write = OwnWrite {
            object: id,
            priority,
            is_on,
            writer: from.clone(),
        };
        object.take_write(&write);
        self.writes
            .retain(|earlier| (earlier.object, earlier.priority) != (id, priority));
        self.writes.push(write);
        Ok(())
    }

    fn subscribe(&mut self, asked: SubscribeCov, from: &Address) -> Result<(), ErrorCode> {
        self.object(asked.object)?;
        self.subscriptions.retain(|old| {
            (&old.subscriber, old.request.process, old.request.object)
                != (from, asked.process, asked.object)
        });
        if asked.confirmed.is_none() {
            return Ok(());
        }
        if self.subscriptions.len() >= MAX_SUBSCRIPTIONS {
            return Err(ErrorCode::NO_SPACE_TO_ADD);
        }
        let expires = asked
            .lifetime_s
            .filter(|&seconds| seconds > 0)
            .map(|seconds| Instant::now() + Duration::from_secs(seconds.into()));
        self.subscriptions.push(Subscription {
            subscriber: from.clone(),
            request: asked,
            expires,
            told: Vec::new(),
        });
        Ok(())
    }

    /// For each subscriber, what has changed since it was last told.
    pub(super) fn notifications(&mut self) -> Vec<(Address, Pdu)> {
        let (now, mut all) = (Instant::now(), Vec::new());
        self.subscriptions
            .retain(|subscription| subscription.expires.is_none_or(|expires| now < expires));
        for Subscription {
            subscriber,
            request: asked,
            expires,
            told,
        } in &mut self.subscriptions
        {
            let Some(object) = self.objects.iter().find(|object| object.id == asked.object) else {
                continue;
            };
            let values = [Property::PresentValue, Property::StatusFlags]
                .map(|property| (property, object.property(property).unwrap_or_default()));
            if std::mem::replace(told, values.into()) == *told {
                continue;
            }
            let remaining_s = expires.map_or(0, |expires| (expires - now).as_secs() as u32);
            let notification = CovNotification {
                process: asked.process,
                device: self.device.id(),
                object: object.id,
                remaining_s,
                values: told.clone(),
            };
            self.invoke_id = self.invoke_id.wrapping_add(1);
            let apdu = match asked.confirmed {
                Some(true) => request(
                    self.invoke_id,
                    Service::ConfirmedCOVNotification,
                    notification.encode(),
                ),
                _ => Apdu::UnconfirmedRequest {
                    service_choice: Notice::UnconfirmedCOVNotification,
                    service_data: notification.encode(),
                },
            };
            all.push((subscriber.clone(), Pdu::Apdu(apdu)));
        }
        all
    }

    fn read_property(&self, data: &[u8]) -> Result<Result<Vec<u8>, ErrorCode>, Malformed> {
        let (reference, values) = self.read(Reference::decode(data)?);
        Ok(values.map(|values| {
            PropertyValue {
                reference,
                values,
                priority: None,
            }
            .encode()
        }))
    }

    fn read_multiple(&self, data: &[u8]) -> Result<Vec<u8>, Malformed> {
        let properties = |object| {
            self.device
                .answers_to(object)
                .then(|| self.device.properties())
                .or_else(|| Some(self.object(object).ok()?.properties()))
        };
        let asked = ReadMultiple::decode(data)?
            .0
            .into_iter()
            .flat_map(|reference| reference.spelt_out(properties));
        Ok(ReadMultipleAck(asked.map(|reference| self.read(reference)).collect()).encode())
    }
}
