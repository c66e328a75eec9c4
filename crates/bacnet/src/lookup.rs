//! Finding an object on the network: Who-Has and I-Have (ASHRAE 135, clause 16.9).

use crate::{
    Malformed, ObjectId, Text, Value,
    service::{Body, WhoIs},
    tag::{Reader, Writer},
};

#[derive(Debug, Clone, PartialEq)]
pub struct WhoHas {
    /// The devices that are asked.
    pub devices: WhoIs,
    pub sought: Sought,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Sought {
    Object(ObjectId),
    Name(String),
}

impl Sought {
    pub fn is(&self, object: ObjectId, name: &str) -> bool {
        match self {
            Self::Object(sought) => *sought == object,
            Self::Name(sought) => sought == name,
        }
    }
}

impl Body for WhoHas {
    fn encode(&self) -> Vec<u8> {
        let mut writer = Writer(self.devices.encode());
        match &self.sought {
            Sought::Object(object) => writer.object(2, *object),
            Sought::Name(name) => writer.in_context(3, &Value::text(name)),
        }
        writer.0
    }

    fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader(bytes);
        let devices = match reader.optional(0)? {
            Some(low) => WhoIs(Some((low, reader.number(1)?))),
            None => WhoIs(None),
        };
        let sought = if let Some(&[character_set, ref bytes @ ..]) = reader.content(3) {
            let name = Text {
                character_set,
                bytes: bytes.into(),
            };
            Sought::Name(name.to_string())
        } else {
            Sought::Object(reader.object(2)?)
        };
        Ok(Self { devices, sought })
    }
}

pub struct IHave<'a> {
    pub device: ObjectId,
    pub object: ObjectId,
    pub name: &'a str,
}

impl IHave<'_> {
    pub fn encode(&self) -> Vec<u8> {
        Writer::build(|w| {
            w.value(&Value::Object(self.device));
            w.value(&Value::Object(self.object));
            w.value(&Value::text(self.name));
        })
    }
}
