//! An entry of a device's Active_COV_Subscriptions (ASHRAE 135, clause 21: BACnetCOVSubscription).

use crate::{ObjectId, Property, Station, Value, tag::Writer};

pub struct ActiveSubscription {
    /// Network 0 is the device's own.
    pub subscriber: Station,
    pub process: u32,
    pub object: ObjectId,
    pub is_confirmed: bool,
    /// It is 0 for a subscription that never ends.
    pub remaining_s: u32,
    /// Only an analog object has one.
    pub increment: Option<f32>,
}

impl ActiveSubscription {
    pub fn to_value(&self) -> Value {
        let address = |w: &mut Writer| {
            w.value(&Value::Unsigned(self.subscriber.network.into()));
            w.octets(&self.subscriber.mac);
        };
        Value::Constructed(Writer::build(|w| {
            w.nested(0, |w| {
                w.nested(0, |w| w.nested(1, address));
                w.number(1, self.process);
            });
            w.nested(1, |w| {
                w.object(0, self.object);
                w.number(1, u32::from(Property::PresentValue));
            });
            w.number(2, u32::from(self.is_confirmed));
            w.number(3, self.remaining_s);
            if let Some(increment) = self.increment {
                w.in_context(4, &Value::Real(increment));
            }
        }))
    }
}
