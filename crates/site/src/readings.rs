//! What the site's sensors show in one step.

use crate::{HandlerReadings, Inputs, PerHandler, PerZone, Site, Zone, ZoneId, ZoneReadings};

/// A terminal with less than this share of its maximum airflow has no air.
pub const NO_FLOW: f64 = 0.02;
/// The share of its maximum airflow that a terminal without a flow sensor is taken to get.
const TYPICAL_FLOW: f64 = 0.5;

/// `None` is a reading that is bad, or not wired.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SiteReadings {
    pub outdoor_c: Option<f64>,
    pub outdoor_humidity_pct: Option<f64>,
    /// A site without that point is always enabled.
    pub enabled: Option<bool>,
    pub sheds: Option<bool>,
    /// Whether the boiler, or the chiller, is locked out.
    pub heating_lockout: Option<bool>,
    pub cooling_lockout: Option<bool>,
    pub meters: Meters,
    pub zones: PerZone<ZoneReadings>,
    pub handlers: PerHandler<HandlerReadings>,
}

/// Each meter's mean power over the step that has just ended.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Meters {
    pub plant_w: Option<f64>,
    pub building_w: Option<f64>,
    pub gas_w: Option<f64>,
}

impl Site {
    pub fn read(&self, inputs: &Inputs) -> SiteReadings {
        SiteReadings {
            outdoor_c: inputs.value(self.points.outdoor_temperature),
            outdoor_humidity_pct: inputs.value(self.points.outdoor_humidity),
            enabled: inputs.is_enabled(self.points.enable),
            sheds: inputs.is_on(self.points.shed),
            heating_lockout: inputs.is_on(self.points.heating_lockout),
            cooling_lockout: inputs.is_on(self.points.cooling_lockout),
            meters: Meters {
                plant_w: inputs.value(self.points.meters.plant),
                building_w: inputs.value(self.points.meters.building),
                gas_w: inputs.value(self.points.meters.gas),
            },
            zones: self
                .zones
                .iter()
                .map(|zone| zone.points.read(inputs))
                .collect(),
            handlers: self
                .handlers
                .iter()
                .map(|handler| handler.points.read(inputs))
                .collect(),
        }
    }
}

impl SiteReadings {
    /// A zone's airflow as a share of its maximum, if its own sensor or the fan status tells.
    pub fn airflow_share(&self, site: &Site, id: ZoneId) -> Option<f64> {
        let zone = &site.zones[id];
        let fan_status = self.fan_status(id, zone);
        if fan_status == Some(false) {
            return Some(0.0);
        }
        let has_flow_sensor = zone.points.flow.is_some();
        if has_flow_sensor && let Some(flow_kg_s) = self.zones[id].flow_kg_s {
            let share = flow_kg_s / zone.space.max_flow_kg_s;
            return Some(if share <= NO_FLOW { 0.0 } else { share });
        }
        match fan_status {
            Some(true) => Some(TYPICAL_FLOW),
            _ => None,
        }
    }

    /// Whether the fan that serves a zone runs, if that is measured.
    pub(crate) fn fan_status(&self, id: ZoneId, zone: &Zone) -> Option<bool> {
        match zone.handler {
            Some(handler) => self.handlers[handler].running,
            None => self.zones[id].running,
        }
    }

    /// The power at the meter that is billed, which is the building's if that is wired.
    pub fn billed_w(&self, site: &Site) -> Option<f64> {
        if site.points.meters.building.is_some() {
            self.meters.building_w
        } else {
            self.meters.plant_w
        }
    }
}
