//! The third stage: what the equipment is to be told, before the guards have seen it.

use hushvent_site::{Commands, Parts, PerZone, ProcessImage, ZoneView};

use super::{
    conditions::Conditions,
    handler::{HandlerSupervisor, ObservedHandler, ServedZone},
    observed_zone::ObservedZone,
    site::SiteSupervisor,
    target::ZoneTarget,
    zone::ZoneSupervisor,
};

/// `flows` are flow control's airflows, with `None` for a zone that is left to the existing
/// controls. An air handler is commanded only while one of its zones has an airflow and `is_taken`.
pub fn make_commands(
    image: &ProcessImage,
    conditions: &Conditions,
    targets: &PerZone<ZoneTarget>,
    flows: &PerZone<Option<f64>>,
    is_taken: &PerZone<bool>,
    supervisor: &SiteSupervisor,
    mut equipment: Parts<'_, ZoneSupervisor, HandlerSupervisor>,
) -> Commands {
    let plan = supervisor.plan.current(image.time_s);
    let observed = |view: ZoneView| ObservedZone {
        view: image.zone(view.id),
        conditions: &conditions.zones[view.id],
        plan,
    };

    let mut commands = Commands::none(&image.site);
    for zone in image.zones() {
        if let Some(flow_kg_s) = flows[zone.id] {
            let state = &mut equipment.zones[zone.id];
            let command = state.command(observed(zone), &targets[zone.id], flow_kg_s);
            commands.zones[zone.id] = Some(command);
        }
    }

    let prices = supervisor.marginal_prices(image);
    for view in image.handlers() {
        let zones = view.zones().map(|zone| ServedZone {
            zone: observed(zone),
            target: &targets[zone.id],
            is_controlled: flows[zone.id].is_some() && is_taken[zone.id],
            min_flow_setpoint_kg_s: equipment.zones[zone.id].min_flow_setpoint_kg_s(),
        });
        let handler = ObservedHandler {
            view,
            zones: zones.collect(),
            conditions,
            plant: supervisor.plan.plant(),
            prices,
        };
        commands.handlers[view.id] = equipment.handlers[view.id].command(&handler);
    }
    commands
}
