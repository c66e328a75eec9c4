//! Cools people who are far too warm in a rogue zone. The plan ignores such a zone's requests, so
//! this guard gets it colder supply air and more duct static pressure.

use hushvent_base::ramp;
use hushvent_site::{HandlerCommand, HandlerView, ZoneView};

use super::{
    findings::Findings,
    setpoint::{keep_at_least, keep_at_most},
};
use crate::tuning::TUNING;

pub(super) fn keep_cool(handler: HandlerView, findings: Findings, command: &mut HandlerCommand) {
    let worst_k = handler
        .zones()
        .filter(|&zone| is_ignored_but_can_be_helped(zone, findings))
        .filter_map(above_band_k)
        .reduce(f64::max);
    let Some(worst_k) = worst_k else {
        return;
    };

    let tuning = &TUNING.overheating;
    let exact_need = ramp(worst_k, (tuning.from_k, 0.0), (tuning.full_k, 1.0));
    let need = (tuning.steps * exact_need).floor() / tuning.steps;
    if let Some(limits) = handler.config.supply_c {
        let max_c = limits.max - need * (limits.max - limits.min);
        keep_at_most(&mut command.supply_c, max_c);
    }
    if let Some(limits) = handler.config.duct_pressure_pa {
        let min_pa = limits.min + need * (limits.max - limits.min);
        keep_at_least(&mut command.duct_pressure_pa, min_pa);
    }
}

/// A zone whose importance is configured as zero is ignored on purpose, and stays so.
fn is_ignored_but_can_be_helped(zone: ZoneView, findings: Findings) -> bool {
    let health = findings.health[zone.id];
    findings.has_people(zone)
        && health.is_rogue
        && !health.is_starved
        && zone.config.importance > 0.0
}

fn above_band_k(zone: ZoneView) -> Option<f64> {
    let zone_c = zone.readings().temperature_c?;
    Some(zone_c - zone.occupied_band().max_c)
}
