//! Equipment that heats or cools one zone by itself: rooftop units, fan coils and radiators.
//!
//! Few owners know their units' ratings, so each kind starts from what is typical for its floor
//! area. The day-ahead plan learns the rest.

use hushvent_base::air_heat_w;

use super::Capabilities;
use crate::{Fuel, Space};

/// About 0.8 cfm for each square foot.
const FAN_KG_S_M2: f64 = 0.005;
/// Units are rated for a zone at these temperatures.
const HEATED_ZONE_C: f64 = 21.0;
const COOLED_ZONE_C: f64 = 24.0;
const WARMEST_DISCHARGE_C: f64 = 38.0;
const COLDEST_DISCHARGE_C: f64 = 13.0;
const RADIATOR_W_M2: f64 = 60.0;
/// A radiator's water and metal must warm up before the room does.
const RADIATOR_LAG_S: i64 = 45 * 60;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    name: &'static str,
    pub heating: Option<Fuel>,
    /// What it can give to its zone, and take from it.
    pub heating_w: f64,
    pub cooling_w: f64,
    /// The airflow of its fan, which runs at one speed. Without a fan, it is zero.
    pub fan_kg_s: f64,
    /// The time that its heat takes to reach the zone.
    pub lag_s: i64,
    /// It gets hot and chilled water, and makes neither heat nor cold itself.
    is_on_plant: bool,
    /// How its outdoor air is commanded, if it is.
    pub outdoor_air: Option<OutdoorAirControl>,
    pub setpoint_gap_k: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OutdoorAirControl {
    Flow,
    /// The airflow is taken to be in proportion to the damper's position. Control by CO2 corrects
    /// what is wrong with that.
    Damper {
        pct_per_kg_s: f64,
    },
}

/// What a unit does that can only heat or only cool at any time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Season {
    Heating,
    Cooling,
}

impl Unit {
    /// A zone that is only watched need not say what it has. It is counted on for nothing.
    pub const UNDESCRIBED: Self = Self {
        name: "unknown",
        heating: None,
        heating_w: 0.0,
        cooling_w: 0.0,
        fan_kg_s: 0.0,
        lag_s: 0,
        is_on_plant: false,
        outdoor_air: None,
        setpoint_gap_k: 0.0,
    };

    pub fn typical_fan_kg_s(floor_area_m2: f64) -> f64 {
        FAN_KG_S_M2 * floor_area_m2
    }

    /// Any packaged unit that serves one zone, with its own compressor and outdoor air intake.
    pub fn rooftop(heating: Option<Fuel>, fan_kg_s: f64) -> Self {
        let heating_w = match heating {
            Some(_) => air_heat_w(fan_kg_s, WARMEST_DISCHARGE_C, HEATED_ZONE_C),
            None => 0.0,
        };
        Self {
            name: "rooftop",
            heating,
            heating_w,
            cooling_w: -air_heat_w(fan_kg_s, COLDEST_DISCHARGE_C, COOLED_ZONE_C),
            fan_kg_s,
            ..Self::UNDESCRIBED
        }
    }

    /// It delivers what a rooftop unit with the same fan does, from the plant's water.
    pub fn fan_coil(heating: Option<Fuel>, fan_kg_s: f64) -> Self {
        Self {
            name: "fan-coil",
            is_on_plant: true,
            ..Self::rooftop(heating, fan_kg_s)
        }
    }

    pub fn radiator(heating: Fuel, floor_area_m2: f64) -> Self {
        Self {
            name: "radiator",
            heating: Some(heating),
            heating_w: RADIATOR_W_M2 * floor_area_m2,
            lag_s: RADIATOR_LAG_S,
            is_on_plant: true,
            ..Self::UNDESCRIBED
        }
    }

    pub fn is_described(self) -> bool {
        self.name != Self::UNDESCRIBED.name
    }

    pub fn has_fan(self) -> bool {
        self.fan_kg_s > 0.0
    }

    /// Whether it has a compressor of its own, which can fail and can cycle too fast.
    pub fn has_compressor(self) -> bool {
        !self.is_on_plant && self.cooling_w > 0.0
    }

    /// Whether a change of its setpoint can call resistance heat in place of its compressor.
    pub fn is_heat_pump(self) -> bool {
        self.has_compressor() && self.heating == Some(Fuel::HeatPump)
    }
}

impl Capabilities for Unit {
    fn name(&self) -> &'static str {
        self.name
    }

    fn heating_fuel(&self) -> Option<Fuel> {
        self.heating
    }

    fn can_cool(&self) -> bool {
        self.cooling_w > 0.0
    }

    fn is_on_plant(&self) -> bool {
        self.is_on_plant
    }

    fn max_discharge_c(&self) -> f64 {
        WARMEST_DISCHARGE_C
    }

    /// A unit's airflow is its outdoor air, and more of that never helps it to heat.
    fn max_heating_flow_kg_s(&self, space: &Space) -> f64 {
        space.min_flow_kg_s
    }

    fn setpoint_gap_k(&self) -> f64 {
        self.setpoint_gap_k
    }
}
