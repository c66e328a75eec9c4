//! The faults that put people or plant in danger. They are judged from the raw readings at all
//! hours, whoever is in control.

use hushvent_base::Units;
use hushvent_site::{
    FREEZING_AIR_C, HandlerView, Parts, PerZone, ProcessImage, ZoneView, calendar::local,
};

use crate::{
    check::Check,
    state::{HandlerDiagnosis, ZoneDiagnosis},
    tuning::{Delays, TUNING},
    watch::{Step, Verdict, Watches},
    wording::degrees,
};

/// `stuffy_zones` are those whose CO2 protection finds far above the limit, and `units` are those
/// in which evidence is worded.
pub fn check_dangers(
    image: &ProcessImage,
    stuffy_zones: &PerZone<bool>,
    units: Units,
    mut state: Parts<'_, ZoneDiagnosis, HandlerDiagnosis>,
) {
    let step = Step::of(image);
    for zone in image.zones() {
        let watches = &mut state.zones[zone.id].watches;
        check_temperature(zone, units, watches);
        let ventilation = judge_ventilation(zone, stuffy_zones[zone.id], watches);
        watches.record(Check::Ventilation, step, ventilation);
    }
    for handler in image.handlers() {
        let watches = &mut state.handlers[handler.id].watches;
        watches.record(Check::Freezing, step, judge_freezing(handler, units));
    }
}

fn check_temperature(zone: ZoneView, units: Units, watches: &mut Watches) {
    let Some(zone_c) = zone.readings().temperature_c else {
        return;
    };
    let step = Step::of(zone.image);
    let limits = zone.schedule().danger_limits();
    let min_c = limits.min_c.max(TUNING.danger.near_frost_c);
    let too_cold = judge_temperature(min_c - zone_c, zone_c, min_c, units);
    watches.record(Check::TooCold, step, too_cold);
    let too_hot = judge_temperature(zone_c - limits.max_c, zone_c, limits.max_c, units);
    watches.record(Check::TooHot, step, too_hot);
}

/// `beyond_k` is how far `zone_c` is on the wrong side of `limit_c`.
fn judge_temperature(beyond_k: f64, zone_c: f64, limit_c: f64, units: Units) -> Verdict {
    if beyond_k >= 0.0 {
        Verdict::Bad {
            level: zone_c,
            evidence: format!(
                "It is at {}, and the limit is {}.",
                degrees(units, zone_c),
                degrees(units, limit_c)
            ),
        }
    } else if beyond_k < -TUNING.danger.safe_k {
        Verdict::Repaired
    } else {
        // A zone that hovers about its limit neither restarts the delay nor clears its fault.
        Verdict::Unknown
    }
}

fn judge_ventilation(zone: ZoneView, is_stuffy: bool, watches: &Watches) -> Verdict {
    // A sensor that is known to read high has a fault of its own.
    if is_stuffy && !watches.is_open(Check::Co2High) {
        return Verdict::bad("Its CO2 has been far above the limit.".into());
    }
    if zone.config.senses_co2() && zone.readings().co2_ppm.is_none() {
        return Verdict::Unknown;
    }
    if !watches.is_open(Check::Ventilation) {
        return Verdict::Fine;
    }

    let image = zone.image;
    let repaired_s = watches.repaired_s(Check::Ventilation) + image.step_s;
    let would_clear = repaired_s >= Delays::of(Check::Ventilation).clear_s;
    let step_counts = if would_clear {
        // The fault clears at midnight. Any other time would tell when the room was last crowded.
        local(&image.site.time_zone, image.time_s).hour() == 0
    } else {
        // Good air in an empty room proves nothing.
        zone.is_scheduled()
    };
    if step_counts {
        Verdict::Repaired
    } else {
        Verdict::Unknown
    }
}

fn judge_freezing(handler: HandlerView, units: Units) -> Verdict {
    let Some(air_c) = handler.coil_air_c() else {
        return Verdict::Unknown;
    };
    if air_c < FREEZING_AIR_C {
        Verdict::Bad {
            level: air_c,
            evidence: format!("The air at its coil is at {}.", degrees(units, air_c)),
        }
    } else if air_c > FREEZING_AIR_C + TUNING.danger.safe_k {
        Verdict::Repaired
    } else {
        Verdict::Unknown
    }
}
