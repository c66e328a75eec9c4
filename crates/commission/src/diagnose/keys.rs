//! The points that the checks use, by the configuration's keys for them.

use std::ops::RangeInclusive;

use hushvent_base::Measure;

/// What a point's values are.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Nature {
    /// A temperature that is always near a room's, and so shows its own unit.
    RoomTemperature,
    DuctTemperature,
    OutdoorTemperature,
    ZoneFlow,
    HandlerFlow,
    Percent,
    Pressure,
    Co2,
    /// On or off.
    State,
}

pub(super) type Keys = &'static [(&'static str, Nature)];

pub(super) const OUTDOOR: Keys = &[
    ("temperature", Nature::OutdoorTemperature),
    ("humidity", Nature::Percent),
];

pub(super) const HANDLER: Keys = &[
    ("supply_temperature", Nature::DuctTemperature),
    ("mixed_temperature", Nature::DuctTemperature),
    ("return_temperature", Nature::RoomTemperature),
    ("supply_temperature_setpoint", Nature::DuctTemperature),
    ("heating_valve", Nature::Percent),
    ("cooling_valve", Nature::Percent),
    ("outdoor_damper", Nature::Percent),
    ("outdoor_damper_setpoint", Nature::Percent),
    ("outdoor_air", Nature::HandlerFlow),
    ("outdoor_air_setpoint", Nature::HandlerFlow),
    ("fan_speed", Nature::Percent),
    ("duct_pressure", Nature::Pressure),
    ("duct_pressure_setpoint", Nature::Pressure),
    ("supply_co2", Nature::Co2),
    ("return_co2", Nature::Co2),
    ("return_humidity", Nature::Percent),
    ("running", Nature::State),
    ("fan_command", Nature::State),
    ("occupancy", Nature::State),
];

pub(super) const ZONE: Keys = &[
    ("temperature", Nature::RoomTemperature),
    ("heating_setpoint", Nature::RoomTemperature),
    ("cooling_setpoint", Nature::RoomTemperature),
    ("temperature_setpoint", Nature::RoomTemperature),
    ("supply_temperature", Nature::DuctTemperature),
    ("discharge_temperature", Nature::DuctTemperature),
    ("flow", Nature::ZoneFlow),
    ("flow_setpoint", Nature::ZoneFlow),
    ("min_flow_setpoint", Nature::ZoneFlow),
    ("damper", Nature::Percent),
    ("heating_valve", Nature::Percent),
    ("cooling_valve", Nature::Percent),
    ("co2", Nature::Co2),
    ("running", Nature::State),
    ("fan_command", Nature::State),
    ("heating_call", Nature::State),
    ("cooling_call", Nature::State),
    ("auxiliary_heat", Nature::State),
    ("occupancy", Nature::State),
];

pub(super) fn find(keys: Keys, key: &str) -> Option<(&'static str, Nature)> {
    keys.iter().copied().find(|(known, _)| *known == key)
}

impl Nature {
    /// Whether a point of this nature and key is a measurement, and no command, state or setpoint.
    pub(super) fn is_sensor(self, key: &str) -> bool {
        !matches!(self, Self::Percent | Self::State) && !key.ends_with("setpoint")
    }

    pub(super) fn measure(self) -> Option<Measure> {
        match self {
            Self::RoomTemperature | Self::DuctTemperature | Self::OutdoorTemperature => {
                Some(Measure::Temperature)
            }
            Self::ZoneFlow | Self::HandlerFlow => Some(Measure::Airflow),
            Self::Percent => Some(Measure::Percent),
            Self::Pressure => Some(Measure::Pressure),
            Self::Co2 => Some(Measure::Co2),
            Self::State => None,
        }
    }

    /// These are wide, since a sensor that is false is a fault to be found.
    pub(super) fn plausible(self) -> RangeInclusive<f64> {
        match self {
            Self::RoomTemperature => -25.0..=60.0,
            Self::DuctTemperature => -30.0..=70.0,
            Self::OutdoorTemperature => -60.0..=60.0,
            Self::ZoneFlow => -0.5..=20.0,
            Self::HandlerFlow => -2.0..=300.0,
            Self::Percent => -5.0..=110.0,
            Self::Pressure => -100.0..=3000.0,
            Self::Co2 => 1.0..=10_000.0,
            Self::State => 0.0..=1.0,
        }
    }

    /// The grid keeps whole multiples of one over this. All that is plausible fits in 16 bits.
    pub(super) fn counts_per_unit(self) -> f64 {
        match self {
            Self::ZoneFlow => 1000.0,
            Self::Pressure => 10.0,
            Self::Co2 | Self::State => 1.0,
            _ => 100.0,
        }
    }
}
