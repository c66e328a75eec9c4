//! How cold an air handler's outdoor air is, and how much of that air must be diluted.

use hushvent_base::MixingBox;
use hushvent_site::{HandlerCommand, HandlerView, MIN_MIXED_AIR_C};

use crate::{
    estimates::{coolest_zone_c, supply_flow_kg_s},
    tuning::TUNING,
};

/// Outdoor air that is too cold to reach an air handler's coil unmixed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Frost {
    temperatures: MixingBox,
}

impl Frost {
    /// It is `None` in mild weather, and while the outdoor temperature is not known.
    pub(super) fn at(handler: HandlerView, outdoor_c: Option<f64>) -> Option<Self> {
        let outdoor_air = outdoor_c?;
        let min_return_c = MIN_MIXED_AIR_C + TUNING.frost.min_return_margin_k;
        let return_air = return_c(handler)?.max(min_return_c);
        let frost = Self {
            temperatures: MixingBox {
                return_air,
                outdoor_air,
            },
        };
        (frost.dilution() > 1.0).then_some(frost)
    }

    /// The total airflow that each kg/s of outdoor air needs. With return air at 21 °C and outdoor
    /// air at -19 °C, a mixture at 5 °C takes 40 / 16 = 2.5 kg/s.
    pub(super) fn dilution(self) -> f64 {
        1.0 / self.temperatures.outdoor_share(MIN_MIXED_AIR_C)
    }

    /// The outdoor airflow to dilute: what is commanded, or what is found if that is more.
    pub(super) fn outdoor_air_kg_s(self, handler: HandlerView, command: HandlerCommand) -> f64 {
        let found_kg_s = self.found_outdoor_air_kg_s(handler).unwrap_or(0.0);
        let Some(commanded_kg_s) = command.outdoor_air_kg_s else {
            return found_kg_s;
        };
        let Some(limits) = handler.config.outdoor_air_kg_s else {
            return found_kg_s;
        };
        // Raised airflows would keep a fan running that is only cycling.
        if commanded_kg_s == 0.0 && !runs_anyway(handler, command) {
            return 0.0;
        }
        let max_kg_s = TUNING.frost.max_excess_factor * limits.max;
        commanded_kg_s.max(found_kg_s.min(max_kg_s))
    }

    /// The outdoor airflow that is measured, or that the mixed air shows, whichever is more.
    fn found_outdoor_air_kg_s(self, handler: HandlerView) -> Option<f64> {
        let readings = handler.readings();
        if readings.running == Some(false) {
            return None;
        }
        let Some(mixed_c) = readings.mixed_c else {
            return readings.outdoor_air_kg_s;
        };
        let share = self.temperatures.outdoor_share(mixed_c).clamp(0.0, 1.0);
        let shown_kg_s = share * supply_flow_kg_s(handler);
        match readings.outdoor_air_kg_s {
            Some(measured_kg_s) => Some(measured_kg_s.max(shown_kg_s)),
            None => Some(shown_kg_s),
        }
    }
}

/// The return air's temperature as the zones' airflows mix it. Without airflows it is that of the
/// coolest zone, and without any reading it is the setback.
fn return_c(handler: HandlerView) -> Option<f64> {
    if let Some(return_c) = handler.intake().return_c {
        return Some(return_c);
    }
    if let Some(coolest_c) = coolest_zone_c(handler) {
        return Some(coolest_c);
    }
    let first_zone = handler.zones().next()?;
    Some(first_zone.schedule().setback.min_c)
}

/// Whether the fan runs steadily, as it does in occupied mode. Where the mode is not commanded, a
/// fan that runs shortly before opening is taken to be warming the building up.
fn runs_anyway(handler: HandlerView, command: HandlerCommand) -> bool {
    if let Some(is_occupied) = command.occupied {
        return is_occupied;
    }
    if handler.readings().running != Some(true) {
        return false;
    }
    let image = handler.image;
    handler.zones().any(|zone| {
        let demands = zone
            .foreseen_schedule()
            .demands(&image.site.time_zone, image.time_s);
        demands
            .opens_in_s
            .is_some_and(|wait_s| wait_s <= image.site.warm_up_s)
    })
}
