//! A zone's terminal unit. The rest of the gateway asks a terminal what it can do, and never what
//! kind it is. Each kind has a file of its own here.

mod vav;

use hushvent_base::air_heat_w;
pub use vav::VavBox;

use crate::{Fuel, Space, calendar::Band};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Terminal {
    Vav(VavBox),
}

/// What every kind of terminal must say about itself.
trait Capabilities {
    fn heating_fuel(&self) -> Option<Fuel>;
    fn max_discharge_c(&self) -> f64;
    fn max_heating_flow_kg_s(&self, space: &Space) -> f64;
    fn setpoint_gap_k(&self) -> f64;
}

impl Terminal {
    fn capabilities(&self) -> &dyn Capabilities {
        match self {
            Self::Vav(vav_box) => vav_box,
        }
    }

    /// What its heat is made from, and so what that costs. It is `None` if it cannot heat.
    pub fn heating_fuel(&self) -> Option<Fuel> {
        self.capabilities().heating_fuel()
    }

    pub fn can_heat(&self) -> bool {
        self.heating_fuel().is_some()
    }

    /// The warmest air that it is counted on to give while it heats.
    pub fn max_discharge_c(&self) -> f64 {
        self.capabilities().max_discharge_c()
    }

    /// The highest airflow at which it may heat.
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
