//! The second stage: what each zone is to do in the step that begins now.

use std::collections::BTreeSet;

use hushvent_site::{HandlerView, Parts, PerZone, ProcessImage};

use super::{
    conditions::Conditions,
    day_ahead::DayAheadPlan,
    handler::HandlerSupervisor,
    observed_zone::ObservedZone,
    stagger::head_starts_s,
    target::ZoneTarget,
    zone::{ComingDemands, ZoneSupervisor},
};

/// `found` marks the zones in which people have been found outside their hours. `replay_s` is how
/// long a plan of airflows may have to serve, and so how far the references look ahead.
pub fn set_targets(
    image: &ProcessImage,
    conditions: &Conditions,
    found: &PerZone<bool>,
    replay_s: i64,
    plan: &DayAheadPlan,
    mut equipment: Parts<'_, ZoneSupervisor, HandlerSupervisor>,
) -> PerZone<ZoneTarget> {
    let plan = plan.current(image.time_s);
    let schedules = image.foreseen.schedules.iter();
    let by_schedule: Vec<ComingDemands> = schedules
        .map(|schedule| ComingDemands::of_schedule(schedule, image, replay_s))
        .collect();

    let head_starts_s = head_starts_s(image, &by_schedule, plan);

    let mut targets = PerZone::with_capacity(image.site.zones.len());
    for view in image.zones() {
        let zone = ObservedZone {
            view,
            conditions: &conditions.zones[view.id],
            plan,
        };
        let scheduled = by_schedule[image.foreseen.zones[view.id].schedule];
        let scheduled = scheduled.ahead_by(view.schedule(), head_starts_s[view.id]);
        let demands = scheduled.for_zone(zone, found[view.id]);
        let handler = view.config.handler.map(|id| &*equipment.handlers[id]);
        targets.push(equipment.zones[view.id].set_target(zone, &demands, handler));
    }
    for handler in image.handlers() {
        share_starts(handler, &mut equipment.zones);
    }
    targets
}

/// An air handler's mode is that of all its zones without a mode of their own. So when one of
/// those has started it, the others on the same schedule are served too, from the next step on.
fn share_starts(handler: HandlerView, zones: &mut PerZone<&mut ZoneSupervisor>) {
    let foreseen = &handler.image.foreseen.zones;
    let sharing = handler
        .zones()
        .filter(|zone| zone.config.points.occupancy_command.is_none());
    let started_schedules: BTreeSet<usize> = sharing
        .clone()
        .filter(|zone| zones[zone.id].is_started())
        .map(|zone| foreseen[zone.id].schedule)
        .collect();
    for zone in sharing {
        if started_schedules.contains(&foreseen[zone.id].schedule) {
            zones[zone.id].join_start();
        }
    }
}
