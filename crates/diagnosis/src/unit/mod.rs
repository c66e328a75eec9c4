//! Checks of a rooftop unit, a fan coil or a radiator.

mod cycling;
mod delivery;
#[cfg(test)]
mod tests;
mod waste;

pub(crate) use cycling::CompressorStarts;
use delivery::Service;
use hushvent_site::Unit;

use crate::{check::Check, evidence::ZoneEvidence, watch::Watches};

pub(crate) fn check(
    zone: &ZoneEvidence,
    unit: Unit,
    starts: &mut CompressorStarts,
    watches: &mut Watches,
) {
    let step = zone.step();
    for service in [Service::Heating, Service::Cooling] {
        let verdict = service.judge(zone, watches);
        watches.record(service.check(), step, verdict);
    }
    let verdict = delivery::judge_not_following(zone);
    watches.record(Check::NotFollowing, step, verdict);
    if unit.has_compressor() {
        watches.record(Check::ShortCycling, step, starts.judge(zone, unit));
    }
    watches.record(
        Check::AuxiliaryHeat,
        step,
        waste::judge_auxiliary_heat(zone),
    );
    watches.record(Check::RunsUnoccupied, step, waste::judge_idle_fan(zone));
}
