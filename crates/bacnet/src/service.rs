//! The bodies of the services that hushvent uses (ASHRAE 135, clause 21).

use std::fmt;

use crate::{
    Malformed, ObjectId, ObjectType, Property, Value,
    device::is_optional,
    tag::{Reader, Writer},
};

/// A service's parameters, without the APDU header.
pub trait Body: Sized {
    fn encode(&self) -> Vec<u8>;
    fn decode(bytes: &[u8]) -> Result<Self, Malformed>;
}

/// An error class and code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ErrorCode {
    pub class: u32,
    pub code: u32,
}

impl ErrorCode {
    pub const UNKNOWN_OBJECT: Self = Self { class: 1, code: 31 };
    pub const NOT_SUPPORTED_BY_OBJECT: Self = Self { class: 1, code: 45 };
    pub const INVALID_DATA_TYPE: Self = Self { class: 2, code: 9 };
    pub const UNKNOWN_PROPERTY: Self = Self { class: 2, code: 32 };
    pub const VALUE_OUT_OF_RANGE: Self = Self { class: 2, code: 37 };
    pub const WRITE_ACCESS_DENIED: Self = Self { class: 2, code: 40 };
    pub const INVALID_ARRAY_INDEX: Self = Self { class: 2, code: 42 };
    pub const NOT_AN_ARRAY: Self = Self { class: 2, code: 50 };
    pub const NO_SPACE_TO_ADD: Self = Self { class: 3, code: 19 };

    fn values(self) -> [Value; 2] {
        [Value::Enumerated(self.class), Value::Enumerated(self.code)]
    }

    fn from_values(values: &[Value]) -> Result<Self, Malformed> {
        match *values {
            [Value::Enumerated(class), Value::Enumerated(code)] => Ok(Self { class, code }),
            _ => Err(Malformed("bad error code")),
        }
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::UNKNOWN_OBJECT => "unknown object",
            Self::INVALID_DATA_TYPE => "invalid data type",
            Self::UNKNOWN_PROPERTY => "unknown property",
            Self::VALUE_OUT_OF_RANGE => "value out of range",
            Self::WRITE_ACCESS_DENIED => "write access denied",
            Self { class, code } => return write!(f, "error class {class}, code {code}"),
        })
    }
}

impl Body for ErrorCode {
    fn encode(&self) -> Vec<u8> {
        Writer::build(|w| self.values().iter().for_each(|value| w.value(value)))
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader(bytes);
        Self::from_values(&[reader.value()?, reader.value()?])
    }
}

/// A property of an object, or one element of it. Alone, it is a ReadProperty request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reference {
    pub object: ObjectId,
    pub property: Property,
    pub index: Option<u32>,
}

impl Reference {
    pub fn new(object: ObjectId, property: Property) -> Self {
        Self {
            object,
            property,
            index: None,
        }
    }

    pub fn at(self, index: u32) -> Self {
        Self {
            index: Some(index),
            ..self
        }
    }

    /// The part of a property's `values` that this asks for.
    pub fn select(self, values: Vec<Value>) -> ReadResult {
        let is_array = matches!(
            self.property,
            Property::ObjectList
                | Property::PriorityArray
                | Property::PropertyList
                | Property::StateText
        );
        match self.index {
            None => Ok(values),
            Some(_) if !is_array => Err(ErrorCode::NOT_AN_ARRAY),
            Some(0) => Ok(vec![Value::Unsigned(values.len() as u64)]),
            Some(index) => values
                .get(index as usize - 1)
                .map(|value| vec![value.clone()])
                .ok_or(ErrorCode::INVALID_ARRAY_INDEX),
        }
    }

    /// Spells out the properties that stand for many. `properties` gives those of an object that exists.
    pub fn spelt_out(
        self,
        properties: impl FnOnce(ObjectId) -> Option<Vec<Property>>,
    ) -> Vec<Self> {
        let is_meant: fn(&Property) -> bool = match self.property {
            Property::All => |_| true,
            Property::Required => |&property| !is_optional(property),
            Property::Optional => |&property| is_optional(property),
            _ => return vec![self],
        };
        let Some(all) = properties(self.object) else {
            return vec![self];
        };
        let meant = all.into_iter().filter(is_meant);
        meant
            .map(|property| Self::new(self.object, property))
            .collect()
    }

    fn write(&self, writer: &mut Writer) {
        writer.object(0, self.object);
        self.write_property(writer, 1);
    }

    fn write_property(&self, writer: &mut Writer, tag: u8) {
        writer.number(tag, u32::from(self.property));
        writer.number(tag + 1, self.index);
    }

    fn read(reader: &mut Reader) -> Result<Self, Malformed> {
        let object = reader.object(0)?;
        Self::read_property(reader, object, 1)
    }

    fn read_property(reader: &mut Reader, object: ObjectId, tag: u8) -> Result<Self, Malformed> {
        Ok(Self {
            object,
            property: reader.number(tag)?.into(),
            index: reader.optional(tag + 1)?,
        })
    }
}

impl Body for Reference {
    fn encode(&self) -> Vec<u8> {
        Writer::build(|w| self.write(w))
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        Self::read(&mut Reader(bytes))
    }
}

/// A WriteProperty request or, with no priority, the answer to ReadProperty.
#[derive(Debug, Clone, PartialEq)]
pub struct PropertyValue {
    pub reference: Reference,
    pub values: Vec<Value>,
    pub priority: Option<u32>,
}

impl Body for PropertyValue {
    fn encode(&self) -> Vec<u8> {
        Writer::build(|w| {
            self.reference.write(w);
            w.values(3, &self.values);
            w.number(4, self.priority);
        })
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let reader = &mut Reader(bytes);
        Ok(Self {
            reference: Reference::read(reader)?,
            values: reader.values(3)?,
            priority: reader.optional(4)?,
        })
    }
}

fn write_by_object<T>(
    items: &[T],
    object: impl Fn(&T) -> ObjectId,
    write: impl Fn(&mut Writer, &T),
) -> Vec<u8> {
    Writer::build(|w| {
        for group in items.chunk_by(|a, b| object(a) == object(b)) {
            w.object(0, object(&group[0]));
            w.nested(1, |w| group.iter().for_each(|item| write(w, item)));
        }
    })
}

fn read_by_object<T>(
    bytes: &[u8],
    read: impl Fn(&mut Reader, ObjectId) -> Result<T, Malformed>,
) -> Result<Vec<T>, Malformed> {
    let (mut reader, mut items) = (Reader(bytes), Vec::new());
    while !reader.is_empty() {
        let object = reader.object(0)?;
        reader.open(1)?;
        while !reader.closes(1) {
            items.push(read(&mut reader, object)?);
        }
    }
    Ok(items)
}

/// A ReadPropertyMultiple request.
#[derive(Debug, Clone, PartialEq)]
pub struct ReadMultiple(pub Vec<Reference>);

impl Body for ReadMultiple {
    fn encode(&self) -> Vec<u8> {
        write_by_object(
            &self.0,
            |reference| reference.object,
            |w, reference| reference.write_property(w, 0),
        )
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        read_by_object(bytes, |reader, object| {
            Reference::read_property(reader, object, 0)
        })
        .map(Self)
    }
}

pub type ReadResult = Result<Vec<Value>, ErrorCode>;

/// The answer to ReadPropertyMultiple.
#[derive(Debug, Clone, PartialEq)]
pub struct ReadMultipleAck(pub Vec<(Reference, ReadResult)>);

impl Body for ReadMultipleAck {
    fn encode(&self) -> Vec<u8> {
        write_by_object(
            &self.0,
            |(reference, _)| reference.object,
            |w, (reference, result)| {
                reference.write_property(w, 2);
                match result {
                    Ok(values) => w.values(4, values),
                    Err(error) => w.values(5, &error.values()),
                }
            },
        )
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        read_by_object(bytes, |reader, object| {
            let reference = Reference::read_property(reader, object, 2)?;
            let result = if reader.opens(4) {
                Ok(reader.values_until(4)?)
            } else {
                Err(ErrorCode::from_values(&reader.values(5)?)?)
            };
            Ok((reference, result))
        })
        .map(Self)
    }
}

/// Asks for the devices in a range of instances, or for all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WhoIs(pub Option<(u32, u32)>);

impl WhoIs {
    pub fn includes(self, instance: u32) -> bool {
        self.0
            .is_none_or(|(low, high)| (low..=high).contains(&instance))
    }
}

impl Body for WhoIs {
    fn encode(&self) -> Vec<u8> {
        Writer::build(|w| {
            w.number(0, self.0.map(|(low, _)| low));
            w.number(1, self.0.map(|(_, high)| high));
        })
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader(bytes);
        Ok(Self(if reader.is_empty() {
            None
        } else {
            Some((reader.number(0)?, reader.number(1)?))
        }))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct IAm {
    pub instance: u32,
    pub max_apdu: u64,
    pub segmentation: u32,
    pub vendor: u64,
}

impl Body for IAm {
    fn encode(&self) -> Vec<u8> {
        Writer::build(|w| {
            w.value(&Value::Object(ObjectId::device(self.instance)));
            w.value(&Value::Unsigned(self.max_apdu));
            w.value(&Value::Enumerated(self.segmentation));
            w.value(&Value::Unsigned(self.vendor));
        })
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader(bytes);
        match [
            reader.value()?,
            reader.value()?,
            reader.value()?,
            reader.value()?,
        ] {
            [
                Value::Object(device),
                Value::Unsigned(max_apdu),
                Value::Enumerated(segmentation),
                Value::Unsigned(vendor),
            ] if device.kind() == ObjectType::Device => Ok(Self {
                instance: device.instance(),
                max_apdu,
                segmentation,
                vendor,
            }),
            _ => Err(Malformed("bad I-Am")),
        }
    }
}

/// Subscribes to changes of value. With neither `confirmed` nor `lifetime_s` it cancels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SubscribeCov {
    pub process: u32,
    pub object: ObjectId,
    pub confirmed: Option<bool>,
    pub lifetime_s: Option<u32>,
}

impl Body for SubscribeCov {
    fn encode(&self) -> Vec<u8> {
        Writer::build(|w| {
            w.number(0, self.process);
            w.object(1, self.object);
            w.number(2, self.confirmed.map(u32::from));
            w.number(3, self.lifetime_s);
        })
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader(bytes);
        Ok(Self {
            process: reader.number(0)?,
            object: reader.object(1)?,
            confirmed: reader.optional(2)?.map(|flag| flag != 0),
            lifetime_s: reader.optional(3)?,
        })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct CovNotification {
    pub process: u32,
    pub device: ObjectId,
    pub object: ObjectId,
    pub remaining_s: u32,
    pub values: Vec<(Property, Vec<Value>)>,
}

impl Body for CovNotification {
    fn encode(&self) -> Vec<u8> {
        Writer::build(|w| {
            w.number(0, self.process);
            w.object(1, self.device);
            w.object(2, self.object);
            w.number(3, self.remaining_s);
            w.nested(4, |w| {
                for (property, values) in &self.values {
                    w.number(0, u32::from(*property));
                    w.values(2, values);
                }
            });
        })
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let reader = &mut Reader(bytes);
        let (process, device, object, remaining_s) = (
            reader.number(0)?,
            reader.object(1)?,
            reader.object(2)?,
            reader.number(3)?,
        );
        let mut values = Vec::new();
        reader.open(4)?;
        while !reader.closes(4) {
            values.push((
                Reference::read_property(reader, object, 0)?.property,
                reader.values(2)?,
            ));
            reader.optional(3)?;
        }
        Ok(Self {
            process,
            device,
            object,
            remaining_s,
            values,
        })
    }
}
