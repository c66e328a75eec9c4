//! A value object of the gateway's own device.

use hushvent_bacnet::{
    ObjectId, Property, Units, Value, property_list,
    service::{ErrorCode, ReadResult},
    standard_properties,
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OwnValue {
    /// One that is not known is flagged as faulty.
    Analog(Option<f64>, Units),
    /// It can be written if it has a value for a NULL to give it.
    Binary { is_on: bool, when_released: Option<bool> },
    /// One of these.
    State(&'static str, &'static [&'static str]),
}

#[derive(Debug, Clone, PartialEq)]
pub struct OwnObject {
    pub id: ObjectId,
    pub name: String,
    pub value: OwnValue,
}

impl OwnObject {
    pub(super) fn properties(&self) -> Vec<Property> {
        standard_properties().filter(|&property| self.property(property).is_ok()).collect()
    }

    pub(super) fn property(&self, property: Property) -> ReadResult {
        Ok(vec![match (property, self.value) {
            (Property::ObjectIdentifier, _) => Value::Object(self.id),
            (Property::ObjectName, _) => Value::text(&self.name),
            (Property::ObjectType, _) => Value::Enumerated(self.id.kind().into()),
            (Property::PresentValue, OwnValue::Analog(value, _)) => Value::Real(value.unwrap_or(0.0) as f32),
            (Property::PresentValue, OwnValue::Binary { is_on, .. }) => Value::Enumerated(is_on.into()),
            (Property::PresentValue, OwnValue::State(state, all)) => {
                Value::Unsigned(1 + all.iter().take_while(|&&other| other != state).count() as u64)
            }
            (Property::StatusFlags, value) => {
                Value::Bits(vec![false, matches!(value, OwnValue::Analog(None, _)), false, false])
            }
            (Property::EventState, _) => Value::Enumerated(0),
            (Property::OutOfService, _) => Value::Boolean(false),
            (Property::Units, OwnValue::Analog(_, units)) => Value::Enumerated(units.into()),
            (Property::CovIncrement, OwnValue::Analog(..)) => Value::Real(0.1),
            (Property::NumberOfStates, OwnValue::State(_, all)) => Value::Unsigned(all.len() as u64),
            (Property::StateText, OwnValue::State(_, all)) => {
                return Ok(all.iter().map(|state| Value::text(state)).collect());
            }
            (Property::PropertyList, _) => return Ok(property_list(self.properties())),
            _ => return Err(ErrorCode::UNKNOWN_PROPERTY),
        }])
    }

    /// What a write makes of its present value.
    pub(super) fn write(&mut self, property: Property, values: &[Value]) -> Result<bool, ErrorCode> {
        self.property(property)?;
        let (Property::PresentValue, OwnValue::Binary { is_on, when_released: Some(when_released) }) =
            (property, &mut self.value)
        else {
            return Err(ErrorCode::WRITE_ACCESS_DENIED);
        };
        *is_on = match *values {
            [Value::Null] => *when_released,
            [Value::Enumerated(state @ 0..=1)] => state == 1,
            [Value::Enumerated(_)] => return Err(ErrorCode::VALUE_OUT_OF_RANGE),
            _ => return Err(ErrorCode::INVALID_DATA_TYPE),
        };
        Ok(*is_on)
    }
}
