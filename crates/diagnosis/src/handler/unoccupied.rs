//! Finds an air handler that runs in empty hours, when nothing needs it.

use hushvent_base::HOUR_S;
use hushvent_site::{
    ZoneView,
    calendar::{Schedule, local},
};

use super::{evidence::HandlerEvidence, share::Share};
use crate::{tuning::TUNING, watch::Verdict};

pub(super) fn judge(handler: &HandlerEvidence, share: &mut Share) -> Verdict {
    let view = handler.view;
    let Some(is_running) = view.measured_fan_status() else {
        return Verdict::Unknown;
    };
    if handler.is_serving || !is_far_from_schedule(handler) || is_running && is_needed(handler) {
        return Verdict::Unknown;
    }
    let window_s = TUNING.waste.empty_window_s;
    share.judge(is_running, view.image.step_s, window_s, |pct| {
        format!(
            "The fan has run in {pct:.0}% of the recent unoccupied hours, apart from warm-up and \
             night cycles."
        )
    })
}

/// The hour after closing does not count, nor does the time for a warm-up.
fn is_far_from_schedule(handler: &HandlerEvidence) -> bool {
    let image = handler.view.image;
    let hours_ahead = (image.site.warm_up_s + HOUR_S - 1) / HOUR_S;
    let is_in_use = |time_s: i64| {
        let time = local(&image.site.time_zone, time_s);
        let is_booked = |zone: ZoneView| zone.foreseen_schedule().is_occupied(time);
        handler.view.is_scheduled_at(time_s) || handler.view.zones().any(is_booked)
    };
    !(-1..=hours_ahead).any(|hours| is_in_use(image.time_s + hours * HOUR_S))
}

fn is_needed(handler: &HandlerEvidence) -> bool {
    let view = handler.view;
    let wanted = view.image.last_wanted.handlers[view.id];
    let is_started_by_us = wanted.is_some_and(|wanted| wanted.occupied == Some(true));
    let is_building_set_back = match (view.config.schedule, handler.readings.return_c) {
        (Some(schedule), Some(return_c)) => {
            is_set_back(&view.image.site.schedules[schedule], return_c)
        }
        _ => false,
    };
    is_started_by_us
        || is_building_set_back
        || handler.readings.occupancy == Some(true)
        || handler.may_be_dehumidifying()
        || view.zones().any(may_need_air)
}

fn may_need_air(zone: ZoneView) -> bool {
    let tuning = &TUNING.waste;
    let readings = zone.readings();
    let Some(zone_c) = readings.temperature_c else {
        return true;
    };
    let lived_in_ppm = zone.image.site.comfort.supply_ppm + tuning.lived_in_ppm;
    let has_people = readings.occupancy == Some(true)
        || zone.adjustment().occupied == Some(true)
        || readings.co2_ppm.is_some_and(|ppm| ppm > lived_in_ppm);
    let is_started_by_us = zone
        .last_wanted()
        .is_some_and(|wanted| wanted.occupied == Some(true));
    let ours = zone.ours().unwrap_or_default();
    let is_at_our_setpoint = ours.setpoints.is_some_and(|band| {
        zone_c < band.min_c + tuning.calling_k || zone_c > band.max_c - tuning.calling_k
    });
    has_people
        || is_started_by_us
        || is_at_our_setpoint
        || ours
            .flow_kg_s
            .is_some_and(|kg_s| kg_s > zone.config.space.min_flow_kg_s)
        || is_set_back(zone.schedule(), zone_c)
}

/// Whether a night cycle would explain the fan: the room has drifted out of its occupied band, or
/// is near a setback. The existing controls' own setback may be anywhere beyond that band.
fn is_set_back(schedule: &Schedule, room_c: f64) -> bool {
    let calling_k = TUNING.waste.calling_k;
    let min_c = (schedule.band.min_c - calling_k).max(schedule.setback.min_c + calling_k);
    let max_c = (schedule.band.max_c + calling_k).min(schedule.setback.max_c - calling_k);
    room_c < min_c || room_c > max_c
}
