//! The device's objects and their properties.

use hushvent_bacnet::{
    DeviceObject, MAX_APDU, MAX_INSTANCE, ObjectId, ObjectType, Property, Text, Units, Value,
    property_list,
    service::{ErrorCode, IAm, PropertyValue, ReadResult, Reference},
    standard_properties,
};

use crate::{Fault, OfficePoint, OfficeSignal, Rig, fault::active, thermostat_flow};

pub const INSTANCE: u32 = 1001;
const SERVICES: &[usize] = &[5, 12, 14, 15, 26, 34];

/// What an object shows or takes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Signal {
    Temperature,
    Co2,
    Flow,
    Setpoint,
    Fan,
    Outdoor,
    Supply,
    Tick,
    Done,
    Heartbeat,
}

const ZONE_SIGNALS: [Signal; 5] = [
    Signal::Temperature,
    Signal::Co2,
    Signal::Flow,
    Signal::Setpoint,
    Signal::Fan,
];
const SHARED_SIGNALS: [Signal; 5] = [
    Signal::Outdoor,
    Signal::Supply,
    Signal::Tick,
    Signal::Done,
    Signal::Heartbeat,
];

/// Zones 1 to 8 have their number as instance, plus 10 for CO2 and 20 for flow. Each further eight add 1000.
pub fn zone_object(signal: Signal, zone: usize) -> ObjectId {
    let number = (zone / 8 * 1000 + zone % 8 + 1) as u32;
    let (kind, instance) = match signal {
        Signal::Temperature => (ObjectType::AnalogInput, number),
        Signal::Co2 => (ObjectType::AnalogInput, number + 10),
        Signal::Flow => (ObjectType::AnalogInput, number + 20),
        Signal::Setpoint => (ObjectType::AnalogValue, number),
        Signal::Fan => (ObjectType::BinaryInput, number),
        Signal::Outdoor => (ObjectType::AnalogInput, 100),
        Signal::Supply => (ObjectType::AnalogInput, 101),
        Signal::Tick => (ObjectType::AnalogInput, 200),
        Signal::Done => (ObjectType::AnalogValue, 200),
        Signal::Heartbeat => (ObjectType::BinaryValue, 300),
    };
    ObjectId::new(kind, instance)
}

/// A zone with a unit has none of a VAV box's objects, and a building of units has no supply air.
fn has_object(rig: &Rig, signal: Signal, zone: usize) -> bool {
    let Some(office) = &rig.simulation.office else {
        return true;
    };
    match signal {
        Signal::Flow | Signal::Setpoint | Signal::Fan => office.terminals[zone].unit().is_none(),
        Signal::Supply => !office.handlers.is_empty(),
        _ => true,
    }
}

fn zone_of(object: ObjectId) -> usize {
    (object.instance() / 1000 * 8 + (object.instance() + 9) % 10) as usize
}

/// The whole building's controller or, behind the router, one zone's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Controller {
    pub only_zone: Option<usize>,
}

impl Controller {
    pub(super) fn instance(self, rig: &Rig) -> u32 {
        active!(rig, Instance).unwrap_or(INSTANCE) + self.only_zone.unwrap_or(0) as u32
    }

    fn device(self, rig: &Rig) -> DeviceObject {
        let (instance, small) = (self.instance(rig), active!(rig, SmallApdu));
        DeviceObject {
            instance,
            name: format!("hushvent rig {instance}"),
            model: "simulated building",
            services: SERVICES,
            object_types: &[0, 2, 3, 5, 8, 19],
            max_apdu: small.unwrap_or(MAX_APDU),
            segmentation: if small.is_some() {
                DeviceObject::NO_SEGMENTATION
            } else {
                DeviceObject::SEGMENTED_TRANSMIT
            },
        }
    }

    pub(super) fn i_am(self, rig: &Rig) -> IAm {
        self.device(rig).i_am()
    }

    fn zones(self, rig: &Rig) -> std::ops::Range<usize> {
        self.only_zone
            .map_or(0..rig.names.len(), |zone| zone..zone + 1)
    }

    fn find(self, rig: &Rig, object: ObjectId) -> Result<(Signal, usize), ErrorCode> {
        let zone = zone_of(object);
        let own = ZONE_SIGNALS
            .iter()
            .filter(|_| self.zones(rig).contains(&zone))
            .map(|&signal| (signal, zone));
        own.chain(SHARED_SIGNALS.map(|signal| (signal, 0)))
            .find(|&(signal, zone)| {
                zone_object(signal, zone) == object && has_object(rig, signal, zone)
            })
            .ok_or(ErrorCode::UNKNOWN_OBJECT)
    }

    fn find_in_office(self, rig: &Rig, object: ObjectId) -> Option<OfficePoint> {
        let handler = (object.instance() / 1000) as usize;
        OfficePoint::find(
            rig.simulation.office.as_ref(),
            zone_of(object),
            handler,
            |point| point.object() == object,
        )
    }

    fn is_device(self, rig: &Rig, object: ObjectId) -> bool {
        [self.instance(rig), MAX_INSTANCE]
            .map(ObjectId::device)
            .contains(&object)
    }

    /// The properties that an object has, for a client that asks for all.
    pub(super) fn properties(
        self,
        rig: &Rig,
        object: ObjectId,
    ) -> Result<Vec<Property>, ErrorCode> {
        if !self.is_device(rig, object) && self.find_in_office(rig, object).is_none() {
            self.find(rig, object)?;
        }
        Ok(standard_properties()
            .filter(|&property| self.whole(rig, object, property).is_ok())
            .collect())
    }

    pub(super) fn read(self, rig: &Rig, reference: Reference) -> ReadResult {
        reference.select(self.whole(rig, reference.object, reference.property)?)
    }

    fn whole(self, rig: &Rig, object: ObjectId, property: Property) -> ReadResult {
        if property == Property::PropertyList {
            return Ok(property_list(self.properties(rig, object)?));
        }
        if let Some(point) = self.find_in_office(rig, object) {
            return office_property(rig, point, property);
        }
        if !self.is_device(rig, object) {
            let (signal, zone) = self.find(rig, object)?;
            return Point { rig, signal, zone }.property(object, property);
        }
        let device = self.device(rig);
        if property == Property::ObjectName {
            return Ok(vec![name(rig, &device.name)]);
        }
        device.property(property, || {
            let zones = self
                .zones(rig)
                .flat_map(|zone| ZONE_SIGNALS.map(|signal| (signal, zone)));
            // An office's own points take the place of some, as its first handler's supply temperature does.
            let all = zones
                .chain(SHARED_SIGNALS.map(|signal| (signal, 0)))
                .filter(|&(signal, zone)| has_object(rig, signal, zone))
                .map(|(signal, zone)| zone_object(signal, zone));
            all.filter(|&object| self.find_in_office(rig, object).is_none())
                .chain(
                    rig.simulation
                        .office
                        .iter()
                        .flat_map(OfficePoint::all)
                        .map(OfficePoint::object),
                )
        })
    }

    pub(super) fn write(self, rig: &mut Rig, write: &PropertyValue) -> Result<(), ErrorCode> {
        self.read(rig, write.reference)?;
        if write.reference.property != Property::PresentValue {
            return Err(ErrorCode::WRITE_ACCESS_DENIED);
        }
        if let Some(point) = self.find_in_office(rig, write.reference.object) {
            return write_office(rig, point, write);
        }
        let (signal, zone) = self.find(rig, write.reference.object)?;
        let commandable = !rig.has(Fault::NoPriorityArray);
        let slot = write.priority.filter(|_| commandable).unwrap_or(16) as usize;
        let (_, per_kg_s) = flow_unit(rig);
        match (signal, &write.values[..]) {
            (Signal::Setpoint, _) if !(1..=16).contains(&slot) => {
                return Err(ErrorCode::VALUE_OUT_OF_RANGE);
            }
            (Signal::Setpoint, [Value::Null]) if commandable => rig.set_slot(zone, slot, None),
            (Signal::Setpoint, [Value::Real(flow)]) if flow.is_finite() && *flow >= 0.0 => {
                let kept = rig
                    .accept(zone, f64::from(*flow) / per_kg_s)
                    .ok_or(ErrorCode::VALUE_OUT_OF_RANGE)?;
                rig.set_slot(zone, slot, Some(kept));
            }
            (Signal::Done, [Value::Real(step)]) => rig.set_done((*step).into()),
            (Signal::Heartbeat, [Value::Enumerated(state @ 0..=1)]) => {
                rig.set_heartbeat(*state == 1)
            }
            (Signal::Setpoint, [Value::Real(_)]) => return Err(ErrorCode::VALUE_OUT_OF_RANGE),
            (Signal::Setpoint | Signal::Done | Signal::Heartbeat, _) => {
                return Err(ErrorCode::INVALID_DATA_TYPE);
            }
            _ => return Err(ErrorCode::WRITE_ACCESS_DENIED),
        }
        Ok(())
    }
}

struct Point<'a> {
    rig: &'a Rig,
    signal: Signal,
    zone: usize,
}

impl Point<'_> {
    fn property(&self, object: ObjectId, property: Property) -> ReadResult {
        let Self { rig, signal, zone } = *self;
        let faulty = signal == Signal::Co2 && rig.has(Fault::SensorFault(zone));
        let out_of_service = signal == Signal::Co2 && rig.has(Fault::OutOfService(zone));
        let overridden = object.is_analog() && rig.has(Fault::FlaggedOverridden);
        let highest = active!(rig, RefusesAbove).filter(|_| signal == Signal::Setpoint);
        let commandable = signal == Signal::Setpoint && !rig.has(Fault::NoPriorityArray);
        Ok(vec![match property {
            Property::ObjectIdentifier => Value::Object(object),
            Property::ObjectName => name(rig, &rig.point_name(signal, zone)),
            Property::Description if let Some(text) = rig.description(signal, zone) => {
                Value::text(&text)
            }
            Property::ObjectType => Value::Enumerated(object.kind().into()),
            Property::PresentValue if faulty => Value::Real(0.0),
            Property::PresentValue if object.is_binary() => Value::Enumerated(self.value() as u32),
            Property::PresentValue => self.in_units(self.value()),
            Property::StatusFlags => Value::Bits(vec![false, faulty, overridden, out_of_service]),
            Property::EventState => Value::Enumerated(faulty.into()),
            Property::OutOfService => Value::Boolean(out_of_service),
            Property::Units if object.is_analog() => Value::Enumerated(self.units().0.into()),
            Property::MinPresValue if highest.is_some() => Value::Real(0.0),
            Property::MaxPresValue if let Some(grams) = highest => {
                self.in_units(f64::from(grams) / 1000.0)
            }
            Property::Polarity if signal == Signal::Fan => Value::Enumerated(0),
            Property::RelinquishDefault if commandable => self.in_units(self.thermostat()),
            Property::PriorityArray if commandable => {
                return Ok(rig
                    .priority_array(zone)
                    .map(|slot| slot.map_or(Value::Null, |flow| self.in_units(flow)))
                    .into());
            }
            _ => return Err(ErrorCode::UNKNOWN_PROPERTY),
        }])
    }

    fn thermostat(&self) -> f64 {
        thermostat_flow(self.rig.shown[self.zone].temperature_c, 0.6)
    }

    fn value(&self) -> f64 {
        let Self { rig, zone, .. } = *self;
        match self.signal {
            Signal::Temperature if rig.has(Fault::NotANumber(zone)) => f64::NAN,
            Signal::Temperature => rig.shown[zone].temperature_c,
            Signal::Co2 => rig.shown[zone].co2_ppm,
            Signal::Flow => rig.shown[zone].flow_kg_s,
            Signal::Setpoint => rig
                .priority_array(zone)
                .into_iter()
                .flatten()
                .next()
                .unwrap_or(self.thermostat()),
            Signal::Fan => (!rig.has(Fault::FanOff(zone))).into(),
            Signal::Outdoor => rig.simulation.sensed_outdoor_c(),
            Signal::Supply => rig.simulation.supply_c(),
            Signal::Tick => rig.tick() as f64,
            Signal::Done => rig.done,
            Signal::Heartbeat => rig.heartbeat.into(),
        }
    }

    /// The unit, with the factor and offset that lead to it.
    fn units(&self) -> (Units, f64, f64) {
        match self.signal {
            Signal::Temperature if self.rig.has(Fault::WrongUnit(self.zone)) => {
                (Units::Percent, 1.0, 0.0)
            }
            Signal::Temperature | Signal::Outdoor | Signal::Supply
                if self.rig.has(Fault::Fahrenheit) =>
            {
                (Units::DegreesFahrenheit, 1.8, 32.0)
            }
            Signal::Temperature | Signal::Outdoor | Signal::Supply => {
                (Units::DegreesCelsius, 1.0, 0.0)
            }
            Signal::Co2 => (Units::PartsPerMillion, 1.0, 0.0),
            Signal::Flow | Signal::Setpoint => (flow_unit(self.rig).0, flow_unit(self.rig).1, 0.0),
            _ => (Units::NoUnits, 1.0, 0.0),
        }
    }

    fn in_units(&self, value: f64) -> Value {
        let (_, factor, offset) = self.units();
        Value::Real((value * factor + offset) as f32)
    }
}

/// The unit, with the factor and offset that lead to it.
fn office_units(rig: &Rig, signal: OfficeSignal) -> (Units, f64, f64) {
    match signal {
        _ if signal.is_state() => (Units::NoUnits, 1.0, 0.0),
        _ if signal.is_percent() => (Units::Percent, 1.0, 0.0),
        OfficeSignal::PressureSetpoint if rig.has(Fault::Fahrenheit) => {
            (Units::InchesOfWater, 1.0 / 248.84, 0.0)
        }
        OfficeSignal::PressureSetpoint => (Units::Pascals, 1.0, 0.0),
        OfficeSignal::Power | OfficeSignal::BuildingPower => (Units::Kilowatts, 1e-3, 0.0),
        _ if signal.is_temperature() => Point {
            rig,
            signal: Signal::Supply,
            zone: 0,
        }
        .units(),
        _ => Point {
            rig,
            signal: Signal::Flow,
            zone: 0,
        }
        .units(),
    }
}

fn office_property(rig: &Rig, point: OfficePoint, property: Property) -> ReadResult {
    let (object, (units, factor, offset)) = (point.object(), office_units(rig, point.0));
    let real = |value: f64| {
        if object.is_multi_state() {
            Value::Unsigned(value as u64)
        } else if object.is_binary() {
            Value::Enumerated(value as u32)
        } else {
            Value::Real((value * factor + offset) as f32)
        }
    };
    Ok(vec![match property {
        Property::ObjectIdentifier => Value::Object(object),
        Property::ObjectName => name(rig, &rig.office_point_name(point)),
        Property::ObjectType => Value::Enumerated(object.kind().into()),

        Property::PresentValue => real(rig.office_value(point)),
        Property::StatusFlags => Value::Bits(vec![false; 4]),
        Property::EventState => Value::Enumerated(0),
        Property::OutOfService => Value::Boolean(false),
        Property::Units if object.is_analog() => Value::Enumerated(units.into()),
        Property::NumberOfStates if object.is_multi_state() => Value::Unsigned(2),
        Property::Resolution if rig.keeps_whole_degrees(point) => Value::Real(factor as f32),
        Property::Polarity if object.is_binary() => Value::Enumerated(0),
        Property::RelinquishDefault
            if let (true, Some(office)) = (point.0.is_output(), &rig.simulation.office) =>
        {
            real(point.own_value(office))
        }
        Property::PriorityArray if point.0.is_output() => {
            return Ok(rig
                .office_array(point)
                .map(|slot| slot.map_or(Value::Null, real))
                .into());
        }
        _ => return Err(ErrorCode::UNKNOWN_PROPERTY),
    }])
}

fn write_office(rig: &mut Rig, point: OfficePoint, write: &PropertyValue) -> Result<(), ErrorCode> {
    let (_, factor, offset) = office_units(rig, point.0);
    let value = match write.values[..] {
        _ if !point.0.is_output() => return Err(ErrorCode::WRITE_ACCESS_DENIED),
        [Value::Null] => None,
        [Value::Unsigned(state @ 1..=2)] if point.object().is_multi_state() => Some(state as f64),
        [Value::Enumerated(state @ 0..=1)] if point.object().is_binary() => Some(state.into()),
        [Value::Real(value)] if point.object().is_analog() => {
            Some((f64::from(value) - offset) / factor)
        }
        _ => return Err(ErrorCode::INVALID_DATA_TYPE),
    };
    let priority = write.priority.unwrap_or(16) as usize;
    let highest = if point.0 == OfficeSignal::PressureSetpoint {
        1000.0
    } else {
        100.0
    };
    let is_sane =
        (1..=16).contains(&priority) && value.is_none_or(|value| (0.0..=highest).contains(&value));
    (is_sane && rig.command_office(point, priority, value))
        .then_some(())
        .ok_or(ErrorCode::VALUE_OUT_OF_RANGE)
}

/// The unit of flow, and how many of it one kg/s of standard air is.
fn flow_unit(rig: &Rig) -> (Units, f64) {
    match active!(rig, FlowUnit).map(Units::from) {
        Some(unit @ Units::CubicFeetPerMinute) => (unit, 1765.73),
        Some(unit @ Units::LitersPerSecond) => (unit, 833.333),
        Some(unit @ Units::CubicMetersPerHour) => (unit, 3000.0),
        _ => (Units::KilogramsPerSecond, 1.0),
    }
}

fn name(rig: &Rig, text: &str) -> Value {
    let Some(character_set) = active!(rig, CharacterSet) else {
        return Value::text(text);
    };
    let text = format!("Büro {text}");
    let bytes = match character_set {
        Text::UCS_2 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => text.chars().map(|c| c as u8).collect(),
    };
    Value::Text(Text {
        character_set,
        bytes,
    })
}
