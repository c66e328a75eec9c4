//! Reads what the outputs hold as commands, for the process image.

use hushvent_field::Snapshot;
use hushvent_site::{
    AirHandler, Commands, HandlerCommand, Site, Zone, ZoneCommand, calendar::Band,
};

use crate::{Record, dispatch::Outputs};

/// What the outputs hold that the gateway has written.
pub(super) fn ours(snapshot: &Snapshot, outputs: &Outputs<impl Record>) -> Commands {
    let site = &outputs.settings.site;
    commands_held(site, snapshot, |output| outputs.custody.written(output))
}

/// What the outputs hold: `ours`, or else the existing controls' values as they were last seen.
pub(super) fn in_force(
    snapshot: &Snapshot,
    ours: &Commands,
    outputs: &Outputs<impl Record>,
) -> Commands {
    let site = &outputs.settings.site;
    let mut in_force = commands_held(site, snapshot, |output| outputs.value_in_force(output));
    // A terminal's own loop moves its airflow setpoint faster than the gateway looks at it.
    for (id, command) in in_force.zones.iter_mut_enumerated() {
        if let Some(command) = command {
            command.flow_kg_s = ours.zones[id].and_then(|ours| ours.flow_kg_s);
        }
    }
    // Only our own duct pressure is kept, since `None` tells diagnosis that it is not being reset.
    for (id, command) in in_force.handlers.iter_mut_enumerated() {
        if let Some(command) = command {
            command.duct_pressure_pa = ours.handlers[id].and_then(|ours| ours.duct_pressure_pa);
        }
    }
    in_force
}

/// Gathers each output's `value` into commands. Equipment that an operator holds has `None`.
fn commands_held(
    site: &Site,
    snapshot: &Snapshot,
    value: impl Fn(usize) -> Option<f64>,
) -> Commands {
    let is_overridden = |output: usize| snapshot.outputs[output].overridden.is_some();
    let mut held = Commands::none(site);
    for (id, zone) in site.zones.iter_enumerated() {
        if !zone.points.outputs().any(is_overridden) {
            held.zones[id] = Some(zone_command(zone, &value));
        }
    }
    for (id, handler) in site.handlers.iter_enumerated() {
        if !handler.points.outputs().any(is_overridden) {
            held.handlers[id] = Some(handler_command(handler, &value));
        }
    }
    held
}

fn zone_command(zone: &Zone, value: &impl Fn(usize) -> Option<f64>) -> ZoneCommand {
    let minimum = zone.points.min_flow_setpoint.and_then(value);
    ZoneCommand {
        flow_kg_s: zone.points.flow_setpoint.and_then(value),
        min_flow_kg_s: minimum.map(|held| held / zone.terminal.output_per_kg_s()),
        setpoints: temperature_setpoints(zone, value),
        occupied: is_in_occupied_mode(zone, value),
        ..ZoneCommand::default()
    }
}

fn is_in_occupied_mode(zone: &Zone, value: &impl Fn(usize) -> Option<f64>) -> Option<bool> {
    let mode = zone.points.occupancy_command?;
    let held = value(mode.output)?;
    // Any other state, such as "local", leaves the mode to the controller's own schedule.
    let is_either = held == mode.occupied || held == mode.unoccupied;
    is_either.then_some(held == mode.occupied)
}

fn temperature_setpoints(zone: &Zone, value: &impl Fn(usize) -> Option<f64>) -> Option<Band> {
    if let Some(pair) = zone.points.temperature_setpoints
        && let Some(min_c) = value(pair.heating)
        && let Some(max_c) = value(pair.cooling)
    {
        return Some(Band { min_c, max_c });
    }
    let setpoint_c = value(zone.points.temperature_setpoint?)?;
    Some(zone.terminal.deadband_around(setpoint_c))
}

fn handler_command(handler: &AirHandler, value: &impl Fn(usize) -> Option<f64>) -> HandlerCommand {
    let points = handler.points;
    HandlerCommand {
        supply_c: points.supply_temperature_setpoint.and_then(value),
        outdoor_air_kg_s: points.outdoor_air_setpoint.and_then(value),
        outdoor_damper_pct: points.outdoor_damper_setpoint.and_then(value),
        duct_pressure_pa: points.duct_pressure_setpoint.and_then(value),
        occupied: None,
    }
}
