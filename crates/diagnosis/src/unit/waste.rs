//! Checks of a unit that keeps its zone well, but uses more than it needs to.

use hushvent_site::calendar::Band;

use crate::{evidence::ZoneEvidence, tuning::TUNING, watch::Verdict};

/// Looks for resistance heat in weather in which the compressor should do all the work.
pub(super) fn judge_auxiliary_heat(zone: &ZoneEvidence) -> Verdict {
    let Some(is_on) = zone.readings.auxiliary_heat else {
        return Verdict::Unknown;
    };
    let outdoor_c = match zone.view.image.readings.outdoor_c {
        Some(outdoor_c) if outdoor_c > TUNING.units.mild_outdoor_c => outdoor_c,
        _ => return Verdict::Unknown,
    };
    if is_on {
        Verdict::bad(format!(
            "Its resistance heat is on, with {} outdoors.",
            zone.degrees(outdoor_c)
        ))
    } else if zone.readings.heating_call == Some(false) {
        Verdict::Unknown
    } else {
        Verdict::Repaired
    }
}

/// Looks for a fan that runs for an empty zone which needs nothing of it.
pub(super) fn judge_idle_fan(zone: &ZoneEvidence) -> Verdict {
    if !is_meant_to_rest(zone) {
        return Verdict::Unknown;
    }
    match (zone.readings.running, zone.readings.temperature_c) {
        (Some(false), _) => Verdict::Repaired,
        (Some(true), _) if calls_for_nothing(zone) => Verdict::bad(
            "Its fan runs outside the schedule, though its thermostat calls for nothing."
                .to_owned(),
        ),
        (Some(true), Some(zone_c)) if needs_nothing(zone, zone_c) => Verdict::bad(format!(
            "Its fan runs outside the schedule, with the zone at {}, well inside its setback.",
            zone.degrees(zone_c)
        )),
        _ => Verdict::Unknown,
    }
}

/// Whether nobody is there or due soon, and the gateway has not started the unit itself.
fn is_meant_to_rest(zone: &ZoneEvidence) -> bool {
    let view = zone.view;
    let site = &view.image.site;
    let is_started = view.ours().and_then(|ours| ours.occupied) == Some(true);
    let has_people =
        zone.readings.occupancy == Some(true) || view.adjustment().occupied == Some(true);
    if zone.readings.running.is_none() || zone.was_scheduled || is_started || has_people {
        return false;
    }
    let demands = view
        .foreseen_schedule()
        .demands(&site.time_zone, view.image.time_s);
    demands
        .opens_in_s
        .is_none_or(|opens_in_s| opens_in_s > site.warm_up_s)
}

fn calls_for_nothing(zone: &ZoneEvidence) -> bool {
    zone.readings.heating_call == Some(false) && zone.readings.cooling_call == Some(false)
}

fn needs_nothing(zone: &ZoneEvidence, zone_c: f64) -> bool {
    let band = zone.view.schedule().band;
    let mut idle = Band {
        min_c: band.min_c - TUNING.units.min_setback_k,
        max_c: band.max_c + TUNING.units.min_setup_k,
    };
    // Without a mode to command, the gateway's own setpoints start the unit early.
    if let Some(ours) = zone.view.ours().and_then(|ours| ours.setpoints) {
        let margin_k = TUNING.tracking.astray_k;
        idle.min_c = idle.min_c.max(ours.min_c + margin_k);
        idle.max_c = idle.max_c.min(ours.max_c - margin_k);
    }
    (idle.min_c..idle.max_c).contains(&zone_c)
}
