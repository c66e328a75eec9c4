//! A value object of the gateway's own device.

use hushvent_bacnet::{
    ObjectId, Property, Units, Value, property_list,
    service::{ErrorCode, ReadResult},
    standard_properties,
};

use crate::bacnet::Address;

pub const PRIORITIES: usize = 16;
/// Analog values are rounded to this, so every change is notified.
const COV_INCREMENT: f32 = 0.1;
/// Values of Reliability.
const NO_FAULT_DETECTED: u32 = 0;
const UNRELIABLE_OTHER: u32 = 7;

/// A binary value that can be commanded.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Switch {
    /// Strongest first.
    pub priority_array: [Option<bool>; PRIORITIES],
    pub relinquish_default: bool,
    /// What an operator of the gateway has made it, which no priority can change.
    pub forced: Option<bool>,
}

/// A write to one slot of a [`Switch`]. `None` relinquishes it.
#[derive(Debug, Clone, PartialEq)]
pub struct OwnWrite {
    pub object: ObjectId,
    /// From 1 to 16.
    pub priority: u8,
    pub is_on: Option<bool>,
    pub writer: Address,
}

impl Switch {
    pub fn is_on(&self) -> bool {
        let commanded = self.priority_array.into_iter().flatten().next();
        self.forced.or(commanded).unwrap_or(self.relinquish_default)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OwnValue {
    /// One that is not known is flagged as faulty.
    Analog(Option<f64>, Units),
    Binary(bool),
    Switch(Switch),
    /// One of these.
    State(&'static str, &'static [&'static str]),
}

#[derive(Debug, Clone, PartialEq)]
pub struct OwnObject {
    pub id: ObjectId,
    pub name: String,
    pub value: OwnValue,
}

/// All the device's objects, besides the Device object.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct OwnObjects {
    pub list: Vec<OwnObject>,
    /// The Database_Revision, which changes when an object is added, removed or renamed.
    pub revision: u32,
}

impl OwnObjects {
    pub(super) fn get(&self, id: ObjectId) -> Result<&OwnObject, ErrorCode> {
        let found = self.list.iter().find(|object| object.id == id);
        found.ok_or(ErrorCode::UNKNOWN_OBJECT)
    }
}

impl OwnObject {
    pub(super) fn cov_increment(&self) -> Option<f32> {
        matches!(self.value, OwnValue::Analog(..)).then_some(COV_INCREMENT)
    }

    pub(super) fn properties(&self) -> Vec<Property> {
        standard_properties()
            .filter(|&property| self.property(property).is_ok())
            .collect()
    }

    pub(super) fn property(&self, property: Property) -> ReadResult {
        Ok(vec![match (property, self.value) {
            (Property::ObjectIdentifier, _) => Value::Object(self.id),
            (Property::ObjectName, _) => Value::text(&self.name),
            (Property::ObjectType, _) => Value::Enumerated(self.id.kind().into()),
            (Property::PresentValue, OwnValue::Analog(value, _)) => {
                Value::Real(value.unwrap_or(0.0) as f32)
            }
            (Property::PresentValue, OwnValue::Binary(is_on)) => Value::Enumerated(is_on.into()),
            (Property::PresentValue, OwnValue::Switch(switch)) => {
                Value::Enumerated(switch.is_on().into())
            }
            (Property::RelinquishDefault, OwnValue::Switch(switch)) => {
                Value::Enumerated(switch.relinquish_default.into())
            }
            (Property::PriorityArray, OwnValue::Switch(switch)) => {
                let slot = |is_on: Option<bool>| {
                    is_on.map_or(Value::Null, |is_on| Value::Enumerated(is_on.into()))
                };
                return Ok(switch.priority_array.map(slot).into());
            }
            (Property::PresentValue, OwnValue::State(state, all)) => {
                Value::Unsigned(1 + all.iter().take_while(|&&other| other != state).count() as u64)
            }
            (Property::StatusFlags, value) => {
                let is_faulty = matches!(value, OwnValue::Analog(None, _));
                let is_overridden = matches!(
                    value,
                    OwnValue::Switch(Switch {
                        forced: Some(_),
                        ..
                    })
                );
                Value::Bits(vec![false, is_faulty, is_overridden, false])
            }
            (Property::EventState, _) => Value::Enumerated(0),
            (Property::OutOfService, _) => Value::Boolean(false),
            (Property::Units, OwnValue::Analog(_, units)) => Value::Enumerated(units.into()),
            (Property::CovIncrement, OwnValue::Analog(..)) => Value::Real(COV_INCREMENT),
            (Property::Reliability, OwnValue::Analog(Some(_), _)) => {
                Value::Enumerated(NO_FAULT_DETECTED)
            }
            (Property::Reliability, OwnValue::Analog(None, _)) => {
                Value::Enumerated(UNRELIABLE_OTHER)
            }
            (Property::ActiveText, OwnValue::Binary(_) | OwnValue::Switch(_)) => Value::text("on"),
            (Property::InactiveText, OwnValue::Binary(_) | OwnValue::Switch(_)) => {
                Value::text("off")
            }
            (Property::NumberOfStates, OwnValue::State(_, all)) => {
                Value::Unsigned(all.len() as u64)
            }
            (Property::StateText, OwnValue::State(_, all)) => {
                return Ok(all.iter().map(|state| Value::text(state)).collect());
            }
            (Property::PropertyList, _) => return Ok(property_list(self.properties())),
            _ => return Err(ErrorCode::UNKNOWN_PROPERTY),
        }])
    }

    /// What a write asks for, if it is allowed. `None` relinquishes.
    pub(super) fn judge_write(
        &self,
        property: Property,
        values: &[Value],
    ) -> Result<Option<bool>, ErrorCode> {
        self.property(property)?;
        if property != Property::PresentValue || !matches!(self.value, OwnValue::Switch(_)) {
            return Err(ErrorCode::WRITE_ACCESS_DENIED);
        }
        match *values {
            [Value::Null] => Ok(None),
            [Value::Enumerated(state @ 0..=1)] => Ok(Some(state == 1)),
            [Value::Enumerated(_)] => Err(ErrorCode::VALUE_OUT_OF_RANGE),
            _ => Err(ErrorCode::INVALID_DATA_TYPE),
        }
    }

    pub(super) fn take_write(&mut self, write: &OwnWrite) {
        if let OwnValue::Switch(switch) = &mut self.value
            && write.object == self.id
        {
            switch.priority_array[usize::from(write.priority) - 1] = write.is_on;
        }
    }
}
