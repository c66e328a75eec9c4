//! The five things that a zone's log has.

use std::ops::RangeInclusive;

use hushvent_base::{Measure, Unit};
use hushvent_field::Quantity;

use super::{sample::Sample, track::Expected};
use crate::naming::Role;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Signal {
    Temperature,
    Co2,
    Flow,
    Supply,
    Outdoor,
}

impl Signal {
    pub(super) const ALL: [Self; 5] = [
        Self::Temperature,
        Self::Co2,
        Self::Flow,
        Self::Supply,
        Self::Outdoor,
    ];

    /// Also its name in messages.
    pub(super) fn flag(self) -> &'static str {
        [
            "temperature",
            "co2",
            "flow",
            "supply-temperature",
            "outdoor-temperature",
        ][self as usize]
    }

    pub(super) fn unit_flag(self) -> &'static str {
        if self == Self::Flow {
            "--flow-unit"
        } else {
            "--temperature-unit"
        }
    }

    /// The better one comes first: a box's discharge includes its reheat.
    pub(super) fn roles(self) -> &'static [Role] {
        match self {
            Self::Temperature => &[Role::ZoneTemperature],
            Self::Co2 => &[Role::ZoneCo2],
            Self::Flow => &[Role::Flow],
            Self::Supply => &[Role::DischargeTemperature, Role::SupplyTemperature],
            Self::Outdoor => &[Role::OutdoorTemperature],
        }
    }

    pub(super) fn quantity(self, max_flow_kg_s: f64) -> Quantity {
        match self {
            Self::Co2 => Quantity::Co2,
            Self::Flow => Quantity::Flow {
                max_kg_s: max_flow_kg_s,
            },
            _ => Quantity::Temperature,
        }
    }

    pub(super) fn measure(self) -> Measure {
        match self {
            Self::Co2 => Measure::Co2,
            Self::Flow => Measure::Airflow,
            _ => Measure::Temperature,
        }
    }

    pub(super) fn our_unit(self) -> Unit {
        match self {
            Self::Co2 => Unit::Ppm,
            Self::Flow => Unit::KgPerS,
            _ => Unit::Celsius,
        }
    }

    pub(super) fn plausible(self) -> RangeInclusive<f64> {
        match self {
            Self::Temperature => 5.0..=45.0,
            Self::Co2 => 250.0..=10_000.0,
            Self::Flow => -0.05..=20.0,
            Self::Supply => 0.0..=60.0,
            Self::Outdoor => -60.0..=60.0,
        }
    }

    pub(super) fn expected(self, unit: Unit) -> Expected {
        Expected {
            plausible: self.plausible(),
            unit: unit.name(),
            remedy: match self {
                Self::Co2 => "--co2",
                _ => self.unit_flag(),
            },
        }
    }

    pub(super) fn of(self, sample: &Sample) -> f64 {
        [
            sample.temperature_c,
            sample.co2_ppm,
            sample.flow_kg_s,
            sample.supply_c,
            sample.outdoor_c,
        ][self as usize]
    }
}
