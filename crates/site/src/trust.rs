//! How far a zone is believed. Diagnosis finds it, and the plan and the guards go by it.

use crate::Zone;

/// A zone without a CO2 sensor is ventilated for its design occupancy, which takes about this many times its least flow.
const UNSENSED_FLOW_FACTOR: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Trust {
    /// No supply air would put its temperature right, so it has no say in that.
    pub is_hopeless: bool,
    /// The plant that serves its reheat gives no heat, so warmer supply air is its only help.
    pub lacks_heat: bool,
    /// Its flow does not follow what it is told.
    pub is_stuck: bool,
    /// More outdoor air would not reach it, so it has no say in that.
    pub is_starved: bool,
    /// By about how much its CO2 sensor is false.
    pub co2_error_ppm: Option<f64>,
}

impl Trust {
    /// While it is occupied.
    pub fn least_flow_kg_s(self, zone: &Zone) -> f64 {
        let factor = if self.co2_error_ppm.is_some() {
            UNSENSED_FLOW_FACTOR
        } else {
            1.0
        };
        zone.space.limit(factor * zone.space.min_flow_kg_s)
    }

    pub fn senses_co2(self, zone: &Zone) -> bool {
        zone.senses_co2() && self.co2_error_ppm.is_none()
    }

    /// Its weight in the choice of the supply temperature.
    pub fn importance(self, zone: &Zone) -> f64 {
        if self.is_hopeless {
            0.0
        } else {
            zone.importance
        }
    }
}
