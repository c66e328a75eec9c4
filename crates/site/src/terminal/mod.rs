//! The equipment that heats and cools a zone. The rest of the gateway asks it what it can do, and
//! never what kind it is.
//!
//! There are two families. A [`VavBox`] doses air that something else has cooled. A [`Unit`] heats
//! or cools its zone by itself, and each kind of unit is only a set of figures.

mod unit;
mod vav;

use hushvent_base::air_heat_w;
pub use unit::{OutdoorAirControl, Season, Unit};
pub use vav::VavBox;

use crate::{Fuel, Space, calendar::Band};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Terminal {
    Vav(VavBox),
    Unit(Unit),
}

/// What every terminal must say about itself.
trait Capabilities {
    fn name(&self) -> &'static str;
    fn heating_fuel(&self) -> Option<Fuel>;
    fn can_cool(&self) -> bool;
    fn is_on_plant(&self) -> bool;
    fn max_discharge_c(&self) -> f64;
    fn max_heating_flow_kg_s(&self, space: &Space) -> f64;
    fn setpoint_gap_k(&self) -> f64;
}

impl Terminal {
    fn capabilities(&self) -> &dyn Capabilities {
        match self {
            Self::Vav(vav_box) => vav_box,
            Self::Unit(unit) => unit,
        }
    }

    /// Its kind, as the configuration names it. This is only for people to read.
    pub fn name(&self) -> &'static str {
        self.capabilities().name()
    }

    /// Its figures, if it heats and cools without an air handler's air.
    pub fn unit(&self) -> Option<Unit> {
        match self {
            Self::Vav(_) => None,
            Self::Unit(unit) => Some(*unit),
        }
    }

    /// What its heat is made from, and so what that costs. It is `None` if it cannot heat.
    pub fn heating_fuel(&self) -> Option<Fuel> {
        self.capabilities().heating_fuel()
    }

    pub fn can_heat(&self) -> bool {
        self.heating_fuel().is_some()
    }

    pub fn can_cool(&self) -> bool {
        self.capabilities().can_cool()
    }

    /// Whether its heat is hot water from the site's boiler.
    pub fn needs_boiler(&self) -> bool {
        self.capabilities().is_on_plant() && self.heating_fuel() == Some(Fuel::Gas)
    }

    /// Whether its cooling comes from the site's chiller, as water or as air.
    pub fn needs_chiller(&self) -> bool {
        self.capabilities().is_on_plant() && self.can_cool()
    }

    /// Whether a fan of its own adds air from above the ceiling to the supply air.
    pub fn mixes_ceiling_air(&self) -> bool {
        matches!(self, Self::Vav(vav_box) if vav_box.is_fan_powered)
    }

    /// Whether the zone's airflow is outdoor air that the gateway can set.
    pub fn takes_outdoor_air(&self) -> bool {
        self.unit().is_some_and(|unit| unit.outdoor_air.is_some())
    }

    /// What its output for the minimum airflow must hold for each kg/s. That is 1, unless the
    /// output is a damper's position.
    pub fn output_per_kg_s(&self) -> f64 {
        match self.unit().and_then(|unit| unit.outdoor_air) {
            Some(OutdoorAirControl::Damper { pct_per_kg_s }) => pct_per_kg_s,
            Some(OutdoorAirControl::Flow) | None => 1.0,
        }
    }

    /// The warmest air that it is counted on to give while it heats.
    pub fn max_discharge_c(&self) -> f64 {
        self.capabilities().max_discharge_c()
    }

    /// The highest airflow that the gateway may command while it heats.
    pub fn max_heating_flow_kg_s(&self, space: &Space) -> f64 {
        self.capabilities().max_heating_flow_kg_s(space)
    }

    /// The heat that its warmest air, at that airflow, brings to a zone at `zone_c`.
    pub fn heating_capacity_w(&self, space: &Space, zone_c: f64) -> f64 {
        let flow_kg_s = self.max_heating_flow_kg_s(space);
        air_heat_w(flow_kg_s, self.max_discharge_c(), zone_c)
    }

    /// The smallest gap that its controller allows between the heating and cooling setpoints. For
    /// a controller with a single setpoint, it is the deadband around that.
    pub fn setpoint_gap_k(&self) -> f64 {
        self.capabilities().setpoint_gap_k()
    }

    /// The temperatures to which a controller with a single setpoint heats and cools.
    pub fn deadband_around(&self, setpoint_c: f64) -> Band {
        let half_gap_k = self.setpoint_gap_k() / 2.0;
        Band {
            min_c: setpoint_c - half_gap_k,
            max_c: setpoint_c + half_gap_k,
        }
    }
}
