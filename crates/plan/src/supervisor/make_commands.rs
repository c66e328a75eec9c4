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
use crate::{
    air_side::{SupplyProblem, choose_chiller},
    learn::Strategy,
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
    let plant = supervisor.plan.plant();
    let strategy = supervisor.plan.strategy();
    let pressures = &supervisor.learning.log().pressures;
    let mut handlers = Vec::new();
    for view in image.handlers() {
        let zones = view.zones().map(|zone| ServedZone {
            zone: observed(zone),
            target: &targets[zone.id],
            is_controlled: flows[zone.id].is_some() && is_taken[zone.id],
            min_flow_setpoint_kg_s: equipment.zones[zone.id].min_flow_setpoint_kg_s(),
        });
        handlers.push(ObservedHandler {
            view,
            zones: zones.collect(),
            conditions,
            plant,
            prices,
            strategy,
            is_pressure_released: pressures.is_released(&view.config.name, image.time_s),
        });
    }

    // The air handlers share a chiller, so their supply air is decided together.
    let mut problems = image.site.per_handler(None);
    for handler in &handlers {
        problems[handler.view.id] = equipment.handlers[handler.view.id].supply_problem(handler);
    }
    if strategy == Strategy::Planned {
        let mut known: Vec<&mut SupplyProblem> = problems.iter_mut().flatten().collect();
        choose_chiller(&mut known, Some(conditions.chiller), plant, prices);
    }
    for handler in &handlers {
        let id = handler.view.id;
        commands.handlers[id] = equipment.handlers[id].command(handler, problems[id].as_ref());
    }
    commands
}
