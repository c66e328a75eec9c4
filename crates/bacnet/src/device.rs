//! The Device object that every BACnet device has (ASHRAE 135, clause 12.11).

use crate::{
    MAX_INSTANCE, ObjectId, ObjectType, Property, Value,
    service::{ErrorCode, IAm, ReadResult},
};

/// Reserved by ASHRAE for use in examples. hushvent has no vendor number of its own.
const VENDOR: u64 = 555;

#[derive(Debug, Clone, PartialEq)]
pub struct DeviceObject {
    pub instance: u32,
    pub name: String,
    pub model: &'static str,
    /// The bits of Protocol_Services_Supported, and of Protocol_Object_Types_Supported.
    pub services: &'static [usize],
    pub object_types: &'static [usize],
    pub max_apdu: usize,
    pub segmentation: u32,
}

impl DeviceObject {
    pub const SEGMENTED_TRANSMIT: u32 = 1;
    pub const SEGMENTED_RECEIVE: u32 = 2;
    pub const NO_SEGMENTATION: u32 = 3;

    pub fn id(&self) -> ObjectId {
        ObjectId::device(self.instance)
    }

    pub fn answers_to(&self, object: ObjectId) -> bool {
        object == self.id() || object == ObjectId::device(MAX_INSTANCE)
    }

    pub fn i_am(&self) -> IAm {
        IAm {
            instance: self.instance,
            max_apdu: self.max_apdu as u64,
            segmentation: self.segmentation,
            vendor: VENDOR,
        }
    }

    /// All but Property_List.
    pub fn properties(&self) -> Vec<Property> {
        standard_properties()
            .filter(|&property| self.property(property, std::iter::empty).is_ok())
            .collect()
    }

    /// `others` gives the device's other objects.
    pub fn property<I: Iterator<Item = ObjectId>>(
        &self,
        property: Property,
        others: impl FnOnce() -> I,
    ) -> ReadResult {
        let bits =
            |count, set: &[usize]| Value::Bits((0..count).map(|bit| set.contains(&bit)).collect());
        Ok(vec![match property {
            Property::ObjectIdentifier => Value::Object(self.id()),
            Property::ObjectName => Value::text(&self.name),
            Property::ObjectType => Value::Enumerated(ObjectType::Device.into()),
            Property::SystemStatus => Value::Enumerated(0),
            Property::VendorName => Value::text("hushvent"),
            Property::VendorIdentifier => Value::Unsigned(VENDOR),
            Property::ModelName => Value::text(self.model),
            Property::FirmwareRevision | Property::ApplicationSoftwareVersion => {
                Value::text(env!("CARGO_PKG_VERSION"))
            }
            Property::ProtocolVersion | Property::DatabaseRevision => Value::Unsigned(1),
            Property::ProtocolRevision => Value::Unsigned(14),
            Property::ProtocolServicesSupported => bits(41, self.services),
            Property::ProtocolObjectTypesSupported => bits(55, self.object_types),
            Property::MaxApduLengthAccepted => Value::Unsigned(self.max_apdu as u64),
            Property::SegmentationSupported => Value::Enumerated(self.segmentation),
            Property::MaxSegmentsAccepted if self.segmentation == Self::SEGMENTED_RECEIVE => {
                Value::Unsigned(64)
            }
            Property::MaxSegmentsAccepted => Value::Unsigned(1),
            Property::ApduTimeout | Property::ApduSegmentTimeout => Value::Unsigned(3000),
            Property::NumberOfApduRetries => Value::Unsigned(0),
            Property::DeviceAddressBinding => return Ok(Vec::new()),
            Property::ObjectList => {
                return Ok([self.id()]
                    .into_iter()
                    .chain(others())
                    .map(Value::Object)
                    .collect());
            }
            Property::PropertyList => return Ok(property_list(self.properties())),
            _ => return Err(ErrorCode::UNKNOWN_PROPERTY),
        }])
    }
}

/// Every property that an object here may have, besides Property_List.
pub fn standard_properties() -> impl Iterator<Item = Property> {
    (0..u32::from(Property::PropertyList)).map(Property::from)
}

/// Whether the standard marks the property as optional in Device and value objects.
pub(crate) fn is_optional(property: Property) -> bool {
    matches!(
        property,
        Property::ActiveCovSubscriptions
            | Property::ActiveText
            | Property::ApduSegmentTimeout
            | Property::CovIncrement
            | Property::InactiveText
            | Property::MaxSegmentsAccepted
            | Property::PriorityArray
            | Property::Reliability
            | Property::RelinquishDefault
            | Property::StateText
    )
}

/// The Property_List of an object with these properties.
pub fn property_list(properties: Vec<Property>) -> Vec<Value> {
    let unlisted = [
        Property::ObjectIdentifier,
        Property::ObjectName,
        Property::ObjectType,
    ];
    let listed = properties
        .into_iter()
        .filter(|property| !unlisted.contains(property));
    listed
        .map(|property| Value::Enumerated(property.into()))
        .collect()
}
