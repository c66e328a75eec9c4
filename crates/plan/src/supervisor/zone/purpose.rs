//! Explains a zone's setpoints to an operator.

use hushvent_site::calendar::Band;

use super::demands::ComingDemands;
use crate::{supervisor::observed_zone::ObservedZone, tuning::TUNING};

/// The first reason that applies, as a sentence.
pub(super) fn purpose(
    zone: ObservedZone,
    demands: &ComingDemands,
    setpoints: Band,
) -> &'static str {
    let noticeable_k = TUNING.supervision.setpoints.noticeable_k;
    let adjustment = zone.view.adjustment();
    let is_occupied = demands.now.occupied;
    let limits = demands.now.limits;
    let is_planned = zone.plan.is_some();
    let warms = setpoints.min_c > limits.min_c + noticeable_k;
    let cools = setpoints.max_c < limits.max_c - noticeable_k;

    if zone.are_setpoints_released(is_occupied) {
        "Its setpoints are left to the existing controls, so that their own warm-up can finish."
    } else if adjustment.widen_k > 0.0 {
        "Load is being shed, or has just been, so its band is wider."
    } else if is_occupied && adjustment.shift_k != 0.0 {
        "An operator has moved its band."
    } else if is_occupied && adjustment.occupied == Some(true) {
        "An operator has opened it, so it gets its air and its band."
    } else if demands.now.opens_in_s.is_none() && adjustment.occupied == Some(false) {
        "An operator has closed it, so it drifts within the setback."
    } else if zone.view.image.site.holds_target(zone.view.config) {
        "Air holds it at the target temperature."
    } else if demands.is_found {
        "People are in it outside its hours, so it gets its air and its band."
    } else if is_occupied && zone.aims_for_target() {
        "It is occupied, so it is held near the middle of its band."
    } else if is_planned && warms {
        "The day-ahead plan is warming it early, since heat will cost more or add to the peak later."
    } else if is_planned && cools {
        "The day-ahead plan is cooling it early, since cooling will cost more or add to the peak later."
    } else if is_occupied {
        "It is occupied, so it is heated or cooled just enough to stay in its band."
    } else if warms || cools || limits != zone.view.schedule().when_empty() {
        "It is empty, and its setpoints are closing in for the occupied hours."
    } else {
        "It is empty, so it drifts within the setback."
    }
}
