//! A variable air volume (VAV) box, with or without a reheat coil and a fan.

use super::Capabilities;
use crate::{Fuel, Space};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct VavBox {
    pub reheat: Option<Fuel>,
    /// A fan in the box adds air from above the ceiling, before the coil.
    pub is_fan_powered: bool,
    pub max_discharge_c: f64,
    /// The share of its maximum airflow up to which it may reheat.
    pub heating_flow_share: f64,
    pub setpoint_gap_k: f64,
}

impl Default for VavBox {
    fn default() -> Self {
        Self {
            reheat: None,
            is_fan_powered: false,
            max_discharge_c: 33.0,
            heating_flow_share: 0.6,
            setpoint_gap_k: 0.0,
        }
    }
}

impl Capabilities for VavBox {
    fn name(&self) -> &'static str {
        if self.is_fan_powered {
            "fan-powered"
        } else {
            "vav"
        }
    }

    fn can_cool(&self) -> bool {
        true
    }

    fn is_on_plant(&self) -> bool {
        true
    }

    fn heating_fuel(&self) -> Option<Fuel> {
        self.reheat
    }

    fn max_discharge_c(&self) -> f64 {
        self.max_discharge_c
    }

    fn max_heating_flow_kg_s(&self, space: &Space) -> f64 {
        let flow_kg_s = self.heating_flow_share * space.max_flow_kg_s;
        flow_kg_s.max(space.min_flow_kg_s)
    }

    fn setpoint_gap_k(&self) -> f64 {
        self.setpoint_gap_k
    }
}
