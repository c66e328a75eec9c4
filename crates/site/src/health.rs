//! What a zone's open faults mean for control. Diagnosis finds it, and the plan and guards use it.

use crate::{Zone, ZoneReadings};

/// A zone whose CO2 sensor is false is ventilated for its design occupancy, which takes at least this
/// many times its minimum airflow.
const UNSENSED_FLOW_FACTOR: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZoneHealth {
    /// No supply air would put its temperature right, so it has no say in the supply temperature.
    pub is_rogue: bool,
    /// Its unit, or the plant that serves its reheat, gives no heat. Only warmer supply air helps.
    pub lacks_heat: bool,
    /// Its airflow does not follow its setpoint.
    pub is_stuck: bool,
    /// More outdoor air would not reach it, so it has no say in the outdoor airflow.
    pub is_starved: bool,
    /// By about how much its CO2 sensor is false.
    pub co2_error_ppm: Option<f64>,
}

impl ZoneHealth {
    /// The minimum airflow that the zone is owed while it is occupied.
    pub fn min_flow_kg_s(self, zone: &Zone) -> f64 {
        let space = &zone.space;
        let design_kg_s = match zone.space_use {
            Some(space_use) => space_use.design_min_flow_kg_s(space.floor_area_m2),
            None => 0.0,
        };
        let has_false_sensor = self.co2_error_ppm.is_some();
        let is_vav = zone.terminal.unit().is_none();
        if has_false_sensor && zone.terminal.takes_outdoor_air() {
            // A rooftop unit's maximum is the outdoor air for its design occupancy.
            space.max_flow_kg_s
        } else if has_false_sensor {
            space.limit(design_kg_s.max(UNSENSED_FLOW_FACTOR * space.min_flow_kg_s))
        } else if is_vav && !zone.senses_co2() {
            space.limit(design_kg_s)
        } else {
            space.min_flow_kg_s
        }
    }

    /// The zone's CO2, unless its sensor is known to be false.
    pub fn co2_ppm(self, readings: ZoneReadings) -> Option<f64> {
        match self.co2_error_ppm {
            Some(_) => None,
            None => readings.co2_ppm,
        }
    }

    pub fn senses_co2(self, zone: &Zone) -> bool {
        zone.senses_co2() && self.co2_error_ppm.is_none()
    }

    /// Its weight in the choice of the supply temperature.
    pub fn importance(self, zone: &Zone) -> f64 {
        if self.is_rogue { 0.0 } else { zone.importance }
    }
}
