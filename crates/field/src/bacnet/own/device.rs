//! Answers Who-Is, Who-Has, reads, subscriptions, and the writes that are allowed.

use hushvent_bacnet::{
    AbortReason, Apdu, DeviceObject, IHave, MAX_APDU, Malformed, Notice, ObjectId, Pdu, Property,
    RejectReason, Service, Value, WhoHas, property_list,
    service::{
        Body, ErrorCode, PropertyValue, ReadMultiple, ReadMultipleAck, ReadResult, Reference,
        SubscribeCov, WhoIs,
    },
};
use tokio::time::Instant;

use super::{
    OwnObjects, OwnWrite, PRIORITIES,
    segments::{Segment, Segments},
    subscriptions::{RETRIES, Subscriptions},
};
use crate::bacnet::Address;

/// SubscribeCOV, ReadProperty, ReadPropertyMultiple, WriteProperty, I-Am, unconfirmed COV notifications, Who-Has
/// and Who-Is.
const SERVICES: &[usize] = &[5, 12, 14, 15, 26, 28, 33, 34];
const COMPLEX_ACK_HEADER_BYTES: usize = 3;
/// Each result of ReadPropertyMultiple takes at least four bytes, so this many never fit an answer.
const TOO_MANY_RESULTS: usize = MAX_APDU / 4;

pub(in crate::bacnet) struct OwnDevice {
    pub device: DeviceObject,
    objects: OwnObjects,
    subscriptions: Subscriptions,
    segments: Segments,
    /// The last write to each slot that has not been taken yet, oldest first.
    pub writes: Vec<OwnWrite>,
}

/// A confirmed request, whole.
struct Request<'a> {
    invoke_id: u8,
    service: Service,
    data: &'a [u8],
    /// The longest answer that the client takes.
    max_answer_bytes: usize,
}

/// Why a confirmed request is not acknowledged.
enum Refusal {
    Error(ErrorCode),
    Reject(RejectReason),
}

impl From<ErrorCode> for Refusal {
    fn from(error: ErrorCode) -> Self {
        Self::Error(error)
    }
}

impl From<Malformed> for Refusal {
    fn from(malformed: Malformed) -> Self {
        Self::Reject(match malformed {
            Malformed::MISSING_PARAMETER => RejectReason::MissingRequiredParameter,
            _ => RejectReason::InvalidTag,
        })
    }
}

impl OwnDevice {
    pub(in crate::bacnet) fn new(instance: u32, site: &str) -> Self {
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
            objects: OwnObjects::default(),
            subscriptions: Subscriptions::new(),
            segments: Segments::default(),
            writes: Vec::new(),
        }
    }

    /// A slot that has just been written keeps that value until the write has been taken.
    pub(in crate::bacnet) fn show(&mut self, objects: OwnObjects) {
        self.objects = objects;
        for object in &mut self.objects.list {
            for write in &self.writes {
                object.take_write(write);
            }
        }
    }

    pub(in crate::bacnet) fn i_am(&self) -> Apdu {
        Apdu::UnconfirmedRequest {
            service_choice: Notice::IAm,
            service_data: self.device.i_am().encode(),
        }
    }

    /// All that is due to be sent to subscribers.
    pub(in crate::bacnet) fn notifications(&mut self) -> Vec<(Address, Pdu)> {
        self.subscriptions.due(self.device.id(), &self.objects)
    }

    pub(in crate::bacnet) fn next_retry(&self) -> Option<Instant> {
        self.subscriptions.next_retry()
    }

    /// Returns whether a notification was waiting for this answer.
    pub(in crate::bacnet) fn take_answer(&mut self, from: &Address, invoke_id: u8) -> bool {
        self.subscriptions.take_answer(from, invoke_id)
    }

    /// The replies that `request` is owed. A confirmed request in a broadcast is owed none.
    pub(in crate::bacnet) fn answer(
        &mut self,
        request: &Pdu,
        from: &Address,
        is_broadcast: bool,
    ) -> Vec<Pdu> {
        match *request {
            Pdu::Apdu(Apdu::UnconfirmedRequest {
                service_choice,
                ref service_data,
            }) => {
                let reply = self.answer_search(service_choice, service_data);
                reply.into_iter().map(Pdu::Apdu).collect()
            }
            _ if is_broadcast => Vec::new(),
            Pdu::UnknownRequest { invoke_id, .. } => vec![Pdu::Apdu(Apdu::Reject {
                invoke_id,
                reject_reason: RejectReason::UnrecognizedService,
            })],
            Pdu::Apdu(Apdu::ConfirmedRequest {
                invoke_id,
                service_choice,
                ref service_data,
                max_response_size,
                sequence_number,
                more_follows,
                ..
            }) => {
                let request = Request {
                    invoke_id,
                    service: service_choice,
                    data: service_data,
                    max_answer_bytes: max_response_size.size(),
                };
                match sequence_number {
                    Some(number) => self.answer_segment(&request, number, !more_follows, from),
                    None => vec![self.answer_whole(&request, from)],
                }
            }
            _ => Vec::new(),
        }
    }

    fn answer_search(&self, service: Notice, data: &[u8]) -> Option<Apdu> {
        match service {
            Notice::WhoIs => {
                let is_asked = WhoIs::decode(data).ok()?.includes(self.device.instance);
                is_asked.then(|| self.i_am())
            }
            Notice::WhoHas => self.i_have(&WhoHas::decode(data).ok()?),
            _ => None,
        }
    }

    fn i_have(&self, who_has: &WhoHas) -> Option<Apdu> {
        if !who_has.devices.includes(self.device.instance) {
            return None;
        }
        let device = self.device.id();
        let others = self.objects.list.iter();
        let (object, name) = std::iter::once((device, &self.device.name))
            .chain(others.map(|object| (object.id, &object.name)))
            .find(|(id, name)| who_has.sought.is(*id, name))?;
        let i_have = IHave {
            device,
            object,
            name,
        };
        Some(Apdu::UnconfirmedRequest {
            service_choice: Notice::IHave,
            service_data: i_have.encode(),
        })
    }

    fn answer_segment(
        &mut self,
        part: &Request,
        number: u8,
        is_last: bool,
        from: &Address,
    ) -> Vec<Pdu> {
        let segment = Segment {
            invoke_id: part.invoke_id,
            number,
            is_last,
            data: part.data,
        };
        let (reply, whole) = self.segments.add(from, segment);
        let mut replies = vec![Pdu::Apdu(reply)];
        if let Some(data) = &whole {
            replies.push(self.answer_whole(&Request { data, ..*part }, from));
        }
        replies
    }

    fn answer_whole(&mut self, request: &Request, from: &Address) -> Pdu {
        let Request {
            invoke_id, service, ..
        } = *request;
        let apdu = match self.execute(request, from) {
            Ok(None) => Apdu::SimpleAck {
                invoke_id,
                service_choice: service as u8,
            },
            Ok(Some(body)) if COMPLEX_ACK_HEADER_BYTES + body.len() > request.max_answer_bytes => {
                Apdu::Abort {
                    server: true,
                    invoke_id,
                    abort_reason: AbortReason::SegmentationNotSupported,
                }
            }
            Ok(Some(service_data)) => Apdu::ComplexAck {
                segmented: false,
                more_follows: false,
                invoke_id,
                sequence_number: None,
                proposed_window_size: None,
                service_choice: service,
                service_data,
            },
            Err(Refusal::Reject(reject_reason)) => Apdu::Reject {
                invoke_id,
                reject_reason,
            },
            Err(Refusal::Error(error)) => {
                return Pdu::Error {
                    invoke_id,
                    service: service as u8,
                    error,
                };
            }
        };
        Pdu::Apdu(apdu)
    }

    /// Returns the body of the answer, if the service has one.
    fn execute(&mut self, request: &Request, from: &Address) -> Result<Option<Vec<u8>>, Refusal> {
        let data = request.data;
        match request.service {
            Service::ReadProperty => self.read_property(data).map(Some),
            Service::ReadPropertyMultiple => self.read_multiple(data).map(Some),
            Service::WriteProperty => {
                self.write(&PropertyValue::decode(data)?, from)?;
                Ok(None)
            }
            Service::SubscribeCOV => {
                self.subscribe(SubscribeCov::decode(data)?, from)?;
                Ok(None)
            }
            _ => Err(Refusal::Reject(RejectReason::UnrecognizedService)),
        }
    }

    fn read_property(&self, data: &[u8]) -> Result<Vec<u8>, Refusal> {
        let (reference, values) = self.read(Reference::decode(data)?);
        let answer = PropertyValue {
            reference,
            values: values?,
            priority: None,
        };
        Ok(answer.encode())
    }

    fn read_multiple(&self, data: &[u8]) -> Result<Vec<u8>, Refusal> {
        let ReadMultiple(asked) = ReadMultiple::decode(data)?;
        if asked.is_empty() {
            return Err(Malformed::MISSING_PARAMETER.into());
        }
        let results = asked
            .into_iter()
            .flat_map(|reference| reference.spelt_out(|object| self.properties(object)))
            .take(TOO_MANY_RESULTS)
            .map(|reference| self.read(reference));
        Ok(ReadMultipleAck(results.collect()).encode())
    }

    /// All but Property_List, if the object exists.
    fn properties(&self, object: ObjectId) -> Option<Vec<Property>> {
        if self.device.answers_to(object) {
            Some(self.device_properties())
        } else {
            Some(self.objects.get(object).ok()?.properties())
        }
    }

    fn device_properties(&self) -> Vec<Property> {
        let mut properties = self.device.properties();
        properties.push(Property::ActiveCovSubscriptions);
        properties
    }

    /// A request for "whichever device this is" is answered under the device's own instance.
    fn read(&self, mut asked: Reference) -> (Reference, ReadResult) {
        let values = if self.device.answers_to(asked.object) {
            asked.object = self.device.id();
            self.device_property(asked.property)
        } else {
            let object = self.objects.get(asked.object);
            object.and_then(|object| object.property(asked.property))
        };
        (asked, values.and_then(|values| asked.select(values)))
    }

    fn device_property(&self, property: Property) -> ReadResult {
        let ids = || self.objects.list.iter().map(|object| object.id);
        match property {
            Property::ActiveCovSubscriptions => Ok(self.subscriptions.list(&self.objects)),
            Property::DatabaseRevision => Ok(vec![Value::Unsigned(self.objects.revision.into())]),
            Property::NumberOfApduRetries => Ok(vec![Value::Unsigned(RETRIES.into())]),
            Property::PropertyList => Ok(property_list(self.device_properties())),
            _ => self.device.property(property, ids),
        }
    }

    fn write(&mut self, write: &PropertyValue, from: &Address) -> Result<(), ErrorCode> {
        let id = write.reference.object;
        self.read(write.reference).1?;
        let object = self.objects.list.iter_mut().find(|object| object.id == id);
        let object = object.ok_or(ErrorCode::WRITE_ACCESS_DENIED)?;
        let is_on = object.judge_write(write.reference.property, &write.values)?;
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

    fn subscribe(&mut self, asked: SubscribeCov, from: &Address) -> Result<(), Refusal> {
        let is_cancellation = asked.confirmed.is_none();
        if is_cancellation && asked.lifetime_s.is_some() {
            return Err(Malformed::MISSING_PARAMETER.into());
        }
        // A cancellation succeeds even if there is nothing to cancel.
        if !is_cancellation {
            if self.device.answers_to(asked.object) {
                return Err(ErrorCode::NOT_SUPPORTED_BY_OBJECT.into());
            }
            self.objects.get(asked.object)?;
        }
        Ok(self.subscriptions.take(asked, from)?)
    }
}
