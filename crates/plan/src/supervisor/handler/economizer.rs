//! The outdoor air that an economizer must be made to bring.
//!
//! Where the minimum outdoor air is not commanded, much of the ventilation may come from the
//! economizer, and warmer supply air closes that. The supply air temperature is then the gateway's
//! only control of the outdoor air.

use hushvent_base::MixingBox;
use hushvent_site::HandlerView;

use crate::{tuning::TUNING, ventilation::Ventilation};

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct EconomizerVentilation {
    /// The outdoor air that the existing controls keep to, as far as a sensor has shown it.
    existing_minimum_kg_s: Option<f64>,
}

impl EconomizerVentilation {
    /// Returns the outdoor air that is needed in occupied hours, or zero if the existing controls'
    /// minimum is known to be enough.
    pub(super) fn observe(&mut self, handler: HandlerView, ventilation: &Ventilation) -> f64 {
        let config = handler.config;
        if config.takes_outdoor_air() || !config.has_economizer {
            return 0.0;
        }
        self.follow_existing_minimum(handler);

        let area_m2 = handler.floor_area_m2();
        let empty_kg_s = area_m2 * config.ventilation.empty_kg_s_m2;
        let full_kg_s = area_m2 * config.ventilation.full_kg_s_m2;
        let need = ventilation.outdoor_air_need();
        let needed_kg_s = empty_kg_s + need * (full_kg_s - empty_kg_s);
        match self.existing_minimum_kg_s {
            Some(minimum_kg_s) if minimum_kg_s >= needed_kg_s => 0.0,
            _ => needed_kg_s,
        }
    }

    /// Outdoor air beyond what the economizer wants must be the existing controls' minimum. At other
    /// times, the outdoor air that is measured is an upper bound on that minimum.
    fn follow_existing_minimum(&mut self, handler: HandlerView) {
        if !handler.has_scheduled_zone() || !handler.is_running() {
            return;
        }
        let Some(found_kg_s) = handler.intake().outdoor_kg_s() else {
            return;
        };
        let excess_factor = TUNING.supervision.outdoor_air.beyond_economizer_factor;
        if economizer_kg_s(handler).is_some_and(|kg_s| found_kg_s > excess_factor * kg_s) {
            self.existing_minimum_kg_s = Some(found_kg_s);
        } else if let Some(minimum_kg_s) = &mut self.existing_minimum_kg_s {
            *minimum_kg_s = minimum_kg_s.min(found_kg_s);
        }
    }
}

/// The outdoor air that an economizer alone would take in now.
fn economizer_kg_s(handler: HandlerView) -> Option<f64> {
    let intake = handler.intake();
    let mixing = MixingBox {
        return_air: intake.return_c?,
        outdoor_air: handler.image.readings.outdoor_c?,
    };
    if mixing.outdoor_air >= mixing.return_air {
        return Some(0.0);
    }
    let mixed_c = handler.readings().supply_c? - TUNING.day_plan.air_side.fan_heat_k;
    Some(intake.flow_kg_s? * mixing.outdoor_share(mixed_c).clamp(0.0, 1.0))
}
