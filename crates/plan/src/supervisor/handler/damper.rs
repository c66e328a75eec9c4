//! The outdoor air that the gateway's own setpoint delivers, as an airflow or through a damper.

use hushvent_site::{HandlerView, Intake};

use crate::{
    supervisor::{conditions::MinOutdoorAir, estimate::airflow_kg_s, learning::Learning},
    tuning::TUNING,
};

pub(super) fn min_outdoor_air(
    handler: HandlerView,
    learnt_share_per_pct: Option<f64>,
) -> MinOutdoorAir {
    let ours = handler.ours().unwrap_or_default();
    if handler.config.outdoor_damper_pct.is_none() {
        return match ours.outdoor_air_kg_s {
            Some(kg_s) => MinOutdoorAir::Flow { kg_s },
            None => MinOutdoorAir::NotCommanded,
        };
    }
    let Some(position_pct) = ours.outdoor_damper_pct else {
        return MinOutdoorAir::NotCommanded;
    };
    let assumed_share_per_pct = TUNING.supervision.outdoor_air.assumed_share_per_pct;
    let share_per_pct = learnt_share_per_pct.unwrap_or(assumed_share_per_pct);
    MinOutdoorAir::Share((position_pct * share_per_pct).min(1.0))
}

/// The airflow of those of its zones whose airflows are known.
pub(super) fn known_supply_kg_s(handler: HandlerView) -> f64 {
    handler.zones().filter_map(airflow_kg_s).sum()
}

/// A damper shows what a position gives only while no economizer has opened it further.
pub(super) fn learn(handler: HandlerView, learning: &mut Learning) {
    let Some(position_pct) = handler.ours().and_then(|ours| ours.outdoor_damper_pct) else {
        return;
    };
    let is_nearly_shut = position_pct < TUNING.supervision.outdoor_air.damper_deadband_pct;
    if is_nearly_shut || handler.readings().running == Some(false) {
        return;
    }
    let intake = handler.intake();
    if let Some(share) = intake.outdoor_share(handler.image.site.comfort.supply_ppm)
        && is_economizer_at_rest(handler, &intake, share)
    {
        learning.record_damper(handler, share, position_pct);
    }
}

fn is_economizer_at_rest(handler: HandlerView, intake: &Intake, outdoor_share: f64) -> bool {
    if !handler.config.has_economizer {
        return true;
    }
    let mixed_c = intake.mixed_c(Some(outdoor_share));
    let is_too_warm_outside = is_clearly_warmer(handler.image.readings.outdoor_c, intake.return_c);
    let is_heating = is_clearly_warmer(handler.readings().supply_c, mixed_c);
    is_too_warm_outside || is_heating
}

fn is_clearly_warmer(air_c: Option<f64>, other_c: Option<f64>) -> bool {
    let (Some(air_c), Some(other_c)) = (air_c, other_c) else {
        return false;
    };
    air_c > other_c + TUNING.supervision.outdoor_air.economizer_rest_k
}
