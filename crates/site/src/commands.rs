//! What the equipment is told in one step. `None` leaves a point, or a whole zone or handler, to the building.

use crate::calendar::Band;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZoneCommand {
    pub flow_kg_s: Option<f64>,
    pub min_flow_kg_s: Option<f64>,
    /// What it needs while it heats. It never gets less than its minimum.
    pub heating_flow_kg_s: Option<f64>,
    /// Heating and cooling. A box with one set-point is kept within them.
    pub setpoints: Option<Band>,
    /// Its mode.
    pub occupied: Option<bool>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HandlerCommand {
    pub supply_c: Option<f64>,
    /// A minimum, which its economiser may exceed.
    pub outdoor_air_kg_s: Option<f64>,
    /// The same as a position.
    pub outdoor_damper_pct: Option<f64>,
    pub duct_pressure_pa: Option<f64>,
    /// Its mode, and that of its zones which have none of their own.
    pub occupied: Option<bool>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Commands {
    pub zones: Vec<Option<ZoneCommand>>,
    pub handlers: Vec<Option<HandlerCommand>>,
}

/// An output that takes a mode, and the values that stand for each.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ModeOutput {
    pub output: usize,
    pub occupied: f64,
    pub unoccupied: f64,
}

impl ModeOutput {
    pub fn value(self, occupied: bool) -> f64 {
        if occupied {
            self.occupied
        } else {
            self.unoccupied
        }
    }
}
