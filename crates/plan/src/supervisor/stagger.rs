//! Which zones recover from their setback ahead of the others.
//!
//! Units that all recover at once run their compressors together, and that can set the month's
//! peak. So each gets a head start of its own. Only setpoints move: no stage is ever switched.

use hushvent_base::HOUR_S;
use hushvent_site::{Fuel, PerZone, ProcessImage, ZoneView, calendar::local};

use super::{day_ahead::CurrentPlan, zone::ComingDemands};
use crate::tuning::TUNING;

/// How much earlier than its schedule's ramp each zone's setpoints close in. A slow terminal
/// needs a head start too.
pub(super) fn head_starts_s(
    image: &ProcessImage,
    by_schedule: &[ComingDemands],
    plan: Option<CurrentPlan>,
) -> PerZone<i64> {
    let lag_s = |zone: ZoneView| zone.config.terminal.unit().map_or(0, |unit| unit.lag_s);
    let mut head_starts_s: PerZone<i64> = image.zones().map(lag_s).collect();
    if !image.site.staggers {
        return head_starts_s;
    }
    for (schedule, demands) in by_schedule.iter().enumerate() {
        let opens_in_s = demands.now.opens_in_s.unwrap_or(0);
        if opens_in_s == 0 || !is_peak_at_stake(image, image.time_s + opens_in_s, plan) {
            continue;
        }
        let is_staggered = |zone: &ZoneView| {
            image.foreseen.zones[zone.id].schedule == schedule && adds_to_peak(*zone)
        };
        let staggered: Vec<ZoneView> = image.zones().filter(is_staggered).collect();
        let interval_s = TUNING.units.stagger_s / (staggered.len() as i64 - 1).max(1);
        for (rank, zone) in staggered.iter().enumerate() {
            head_starts_s[zone.id] += rank as i64 * interval_s;
        }
    }
    head_starts_s
}

/// Whether the zone has a unit that recovers on electricity, with setpoints that can be moved.
fn adds_to_peak(zone: ZoneView) -> bool {
    let Some(unit) = zone.config.terminal.unit() else {
        return false;
    };
    let is_heated_by_gas = unit.heating == Some(Fuel::Gas);
    let is_cold = zone
        .readings()
        .temperature_c
        .is_some_and(|zone_c| zone_c < zone.schedule().band.middle_c());
    let runs_on_electricity = if is_cold {
        unit.heating.is_some() && !is_heated_by_gas
    } else {
        unit.has_compressor()
    };
    runs_on_electricity && zone.config.takes_temperatures()
}

/// A head start costs a little energy, so it is given only where a demand charge applies to the
/// recovery, and where the plan does not show a much higher peak later in the day.
fn is_peak_at_stake(image: &ProcessImage, opening_s: i64, plan: Option<CurrentPlan>) -> bool {
    let site = &image.site;
    let before_opening = local(&site.time_zone, opening_s - 1);
    let tariff = site.prices();
    if !tariff
        .demand
        .iter()
        .any(|rate| tariff.applies(rate, before_opening))
    {
        return false;
    }
    let Some(plan) = plan else {
        return true;
    };
    let mut highest_w = 0.0_f64;
    let mut recovery_w = 0.0_f64;
    for stage in &plan.trajectory.stages {
        highest_w = highest_w.max(stage.power_w);
        if stage.end_s <= opening_s + HOUR_S {
            recovery_w = recovery_w.max(stage.power_w);
        }
    }
    recovery_w >= TUNING.units.near_peak_share * highest_w
}
