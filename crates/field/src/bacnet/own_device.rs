//! The gateway as a BACnet device: it answers Who-Is, and reads of its Device object.

use hushvent_bacnet::{
    AbortReason, Apdu, DeviceObject, MAX_APDU, Malformed, Notice, Pdu, RejectReason, Service,
    service::{Body, ErrorCode, PropertyValue, ReadMultiple, ReadMultipleAck, ReadResult, Reference, WhoIs},
};

/// ReadProperty, ReadPropertyMultiple, I-Am, unconfirmed COV notifications and Who-Is.
const SERVICES: &[usize] = &[12, 14, 26, 28, 34];

pub(super) struct OwnDevice(DeviceObject);

impl OwnDevice {
    pub(super) fn new(instance: u32, site: &str) -> Self {
        Self(DeviceObject {
            instance,
            name: format!("hushvent {site}"),
            model: "gateway",
            services: SERVICES,
            object_types: &[8],
            max_apdu: MAX_APDU,
            segmentation: DeviceObject::SEGMENTED_RECEIVE,
        })
    }

    pub(super) fn i_am(&self) -> Apdu {
        Apdu::UnconfirmedRequest { service_choice: Notice::IAm, service_data: self.0.i_am().encode() }
    }

    /// The reply that `request` is owed.
    pub(super) fn answer(&self, request: &Pdu) -> Option<Pdu> {
        let reject = |invoke_id, reject_reason| Pdu::Apdu(Apdu::Reject { invoke_id, reject_reason });
        let (invoke_id, service, data, room) = match request {
            Pdu::Apdu(Apdu::UnconfirmedRequest { service_choice: Notice::WhoIs, service_data }) => {
                return WhoIs::decode(service_data).ok()?.includes(self.0.instance).then(|| Pdu::Apdu(self.i_am()));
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
            }) => (*invoke_id, *service_choice, service_data, if *segmented { 0 } else { max_response_size.size() }),
            _ => return None,
        };
        let body = match service {
            Service::ReadProperty => self.read_property(data),
            Service::ReadPropertyMultiple => self.read_multiple(data).map(Ok),
            _ => return Some(reject(invoke_id, RejectReason::UnrecognizedService)),
        };
        Some(match body {
            Err(_) => reject(invoke_id, RejectReason::InvalidTag),
            Ok(Err(error)) => Pdu::Error { invoke_id, service: service as u8, error },
            Ok(Ok(body)) if body.len() + 3 > room => {
                Pdu::Apdu(Apdu::Abort { server: true, invoke_id, abort_reason: AbortReason::SegmentationNotSupported })
            }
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
        if !self.0.answers_to(asked.object) {
            return (asked, Err(ErrorCode::UNKNOWN_OBJECT));
        }
        let values = self.0.property(asked.property, std::iter::empty);
        (Reference { object: self.0.id(), ..asked }, values.and_then(|values| asked.select(values)))
    }

    fn read_property(&self, data: &[u8]) -> Result<Result<Vec<u8>, ErrorCode>, Malformed> {
        let (reference, values) = self.read(Reference::decode(data)?);
        Ok(values.map(|values| PropertyValue { reference, values, priority: None }.encode()))
    }

    fn read_multiple(&self, data: &[u8]) -> Result<Vec<u8>, Malformed> {
        let properties = |object| self.0.answers_to(object).then(|| self.0.properties());
        let asked = ReadMultiple::decode(data)?.0.into_iter().flat_map(|reference| reference.spelt_out(properties));
        Ok(ReadMultipleAck(asked.map(|reference| self.read(reference)).collect()).encode())
    }
}
