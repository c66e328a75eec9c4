//! What the report says of a zone.

use hushvent_plan::DayAheadPlan;
use hushvent_site::{Fuel, OutdoorAirControl, ZoneView};

use super::points::{Points, holder_of_all};
use crate::{
    Record, TerminalReport, ZoneReport,
    cycle::{outcome::Outcome, protect::WriteScope},
    equipment::Zone,
    tuning::TUNING,
};

pub(super) fn report(
    zone: ZoneView,
    state: &Zone,
    plan: &DayAheadPlan,
    outcome: &Outcome,
    points: &Points<impl Record>,
) -> ZoneReport {
    let wiring = zone.config.points;
    let readings = zone.readings();
    let target = &outcome.targets[zone.id];
    let outputs = points.describe_outputs(wiring.outputs(), wiring.occupancy_command);
    ZoneReport {
        name: zone.config.name().to_owned(),
        handler: zone.handler().map(|handler| handler.config.name.clone()),
        status: outcome.airflows.zones[zone.id].status,
        holder: holder_of_all(&outputs),
        terminal: terminal(zone, outcome),
        protection: outcome.decision.measures.zones[zone.id],
        temperature_c: readings.temperature_c,
        co2_ppm: readings.co2_ppm,
        supply_c: readings.supply_c,
        discharge_c: readings.discharge_c,
        flow_kg_s: readings.flow_kg_s,
        command_kg_s: state.last_airflow_kg_s,
        overridden_at: wiring
            .outputs()
            .find_map(|output| points.overridden_at(output)),
        write_fault: write_fault(zone, outcome, points),
        ignores_commands: state.dispatch.ignores_commands(),
        occupied: target.occupied,
        band_c: [target.band.min_c, target.band.max_c],
        setpoints_c: setpoints_c(zone, state, outcome),
        is_left_to_warm_up: target.are_setpoints_released,
        purpose: purpose(zone, outcome),
        planned_c: plan.planned_c(zone.id, zone.image.time_s),
        adjustment: zone.adjustment(),
        outputs,
    }
}

fn terminal(zone: ZoneView, outcome: &Outcome) -> TerminalReport {
    let terminal = zone.config.terminal;
    let readings = zone.readings();
    let mut report = TerminalReport {
        equipment: terminal.name().into(),
        heating: terminal.heating_fuel().map_or("none", Fuel::name).into(),
        watched: zone.config.is_watched(),
        running: readings.running,
        heating_call: readings.heating_call,
        cooling_call: readings.cooling_call,
        auxiliary_heat: readings.auxiliary_heat,
        heating_valve_pct: readings.heating_valve_pct,
        cooling_valve_pct: readings.cooling_valve_pct,
        ..TerminalReport::default()
    };
    let command = outcome.decision.commands.zones[zone.id].unwrap_or_default();
    match terminal.unit().and_then(|unit| unit.outdoor_air) {
        Some(OutdoorAirControl::Flow) => report.outdoor_air_setpoint_kg_s = command.min_flow_kg_s,
        Some(OutdoorAirControl::Damper { pct_per_kg_s }) => {
            report.outdoor_damper_setpoint_pct =
                command.min_flow_kg_s.map(|kg_s| pct_per_kg_s * kg_s);
        }
        None => {}
    }
    report
}

/// Why an output has failed, or else why a zone that should be commanded cannot be taken.
fn write_fault(zone: ZoneView, outcome: &Outcome, points: &Points<impl Record>) -> Option<String> {
    let wiring = zone.config.points;
    for output in wiring.outputs() {
        if let Some(fault) = &outcome.written.results.faults[output] {
            return Some(fault.to_string());
        }
    }
    let has_airflow = outcome.airflows.zones[zone.id].flow_kg_s.is_some();
    if !has_airflow || outcome.decision.scope != WriteScope::Everything {
        return None;
    }
    wiring
        .outputs()
        .find_map(|output| points.outputs.why_unwritable(output))
}

/// The heating and cooling setpoints, unless the zone only holds the site's target temperature.
fn setpoints_c(zone: ZoneView, state: &Zone, outcome: &Outcome) -> Option<[f64; 2]> {
    let target = &outcome.targets[zone.id];
    if !target.reference.moves {
        return None;
    }
    let is_commanded = outcome.decision.commands.zones[zone.id].is_some();
    let setpoints = match state.dispatch.ordered_setpoints() {
        Some(ordered) if is_commanded => ordered,
        _ => target.setpoints,
    };
    Some([setpoints.min_c, setpoints.max_c])
}

/// Why the zone is commanded as it is, in sentences.
fn purpose(zone: ZoneView, outcome: &Outcome) -> String {
    if zone.config.is_watched() {
        return "It has no output, so hushvent only watches it.".into();
    }
    if let Some(measure) = outcome.decision.measures.zones[zone.id] {
        let measure = measure.in_words();
        return format!("It is outside its safe range, or its air handler is, so {measure}.");
    }
    let mut purpose = outcome.targets[zone.id].purpose.to_owned();
    if may_be_ventilating(zone, outcome) {
        purpose += " Its CO2 is near the limit, which may call for more air than that takes.";
    }
    if let Some(handler) = zone.config.handler
        && outcome.decision.warding_off_frost[handler]
    {
        purpose += " Its minimum airflow may be raised, to keep its air handler's mixed air from freezing.";
    }
    purpose
}

/// Whether it may be the zone's CO2, and not its temperature, that sets its airflow.
fn may_be_ventilating(zone: ZoneView, outcome: &Outcome) -> bool {
    let tuning = &TUNING.step.wording;
    let stuffy_ppm = zone.image.site.comfort.part_way_ppm(tuning.stuffy_share);
    let is_stuffy = zone.readings().co2_ppm.is_some_and(|ppm| ppm > stuffy_ppm);
    let raised_kg_s = tuning.raised_flow_factor * outcome.targets[zone.id].min_flow_kg_s;
    let flow_kg_s = outcome.airflows.zones[zone.id].flow_kg_s;
    is_stuffy && flow_kg_s.is_some_and(|flow_kg_s| flow_kg_s > raised_kg_s)
}
