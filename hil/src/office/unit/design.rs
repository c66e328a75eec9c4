//! What a unit is: its kind, its size and its controls.

use crate::{
    Fuel, Setpoints,
    office::handler::{DAMPER_CURVE, DESIGN_OUTDOOR_KG_S_M2},
    physics::AIR_J_KG_K,
};

/// About 0.8 cfm for each square foot.
const FAN_KG_S_M2: f64 = 0.005;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum UnitKind {
    Rooftop,
    FanCoil,
    Radiator,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct UnitDesign {
    pub kind: UnitKind,
    pub heating: Option<Fuel>,
    pub setpoints: Setpoints,
    /// It takes a mode, and ignores its setpoints while that is unoccupied.
    pub has_modes: bool,
    pub floor_area_m2: f64,
    /// Its fan has one speed. A radiator has no fan.
    pub fan_kg_s: f64,
    /// The outdoor air that its zone gets under the existing controls.
    pub outdoor_air_kg_s: f64,
}

impl UnitDesign {
    /// A unit of the usual size, with gas heat, modes and a pair of setpoints. A radiator has one
    /// setpoint and no modes.
    pub fn typical(kind: UnitKind, floor_area_m2: f64) -> Self {
        let with_fan = Self {
            kind,
            heating: Some(Fuel::Gas),
            setpoints: Setpoints::Pair,
            has_modes: true,
            floor_area_m2,
            fan_kg_s: FAN_KG_S_M2 * floor_area_m2,
            outdoor_air_kg_s: DESIGN_OUTDOOR_KG_S_M2 * floor_area_m2,
        };
        match kind {
            UnitKind::Rooftop | UnitKind::FanCoil => with_fan,
            UnitKind::Radiator => Self {
                setpoints: Setpoints::Seasonal,
                has_modes: false,
                fan_kg_s: 0.0,
                ..with_fan
            },
        }
    }

    pub fn has_fan(self) -> bool {
        self.kind != UnitKind::Radiator
    }

    pub fn is_heat_pump(self) -> bool {
        self.kind == UnitKind::Rooftop && self.heating == Some(Fuel::HeatPump)
    }

    pub fn needs_boiler(self) -> bool {
        self.kind != UnitKind::Rooftop && self.heating == Some(Fuel::Gas)
    }

    /// What a rooftop unit's outdoor damper lets in at this position.
    pub fn outdoor_air_at(self, damper_pct: f64) -> f64 {
        self.fan_kg_s * (damper_pct / 100.0).powf(DAMPER_CURVE)
    }

    pub fn damper_pct_for(self, outdoor_air_kg_s: f64) -> f64 {
        100.0 * (outdoor_air_kg_s / self.fan_kg_s).powf(1.0 / DAMPER_CURVE)
    }

    /// The heat that changes the temperature of its fan's air by so much.
    pub(super) fn heat_for_w(self, change_k: f64) -> f64 {
        AIR_J_KG_K * self.fan_kg_s * change_k
    }
}
