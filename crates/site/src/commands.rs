//! What the equipment is told in one step. `None` leaves a point, or a whole zone or air handler,
//! to the existing controls.

use crate::{PerHandler, PerZone, Site, calendar::Band};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZoneCommand {
    pub flow_kg_s: Option<f64>,
    pub min_flow_kg_s: Option<f64>,
    /// The airflow that the terminal needs while it heats. It never gets less than its minimum.
    pub heating_flow_kg_s: Option<f64>,
    /// The heating and cooling setpoints. A controller with a single setpoint is kept between them.
    pub setpoints: Option<Band>,
    /// Whether it is to be in occupied mode.
    pub occupied: Option<bool>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HandlerCommand {
    pub supply_c: Option<f64>,
    /// The minimum outdoor airflow, which its economizer may exceed.
    pub outdoor_air_kg_s: Option<f64>,
    /// The same minimum, for an air handler that takes a damper position.
    pub outdoor_damper_pct: Option<f64>,
    pub duct_pressure_pa: Option<f64>,
    /// Whether it is to be in occupied mode, with those of its zones that take no mode themselves.
    pub occupied: Option<bool>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Commands {
    pub zones: PerZone<Option<ZoneCommand>>,
    pub handlers: PerHandler<Option<HandlerCommand>>,
}

impl Commands {
    /// Leaves all equipment to the existing controls.
    pub fn none(site: &Site) -> Self {
        Self {
            zones: site.per_zone(None),
            handlers: site.per_handler(None),
        }
    }
}
