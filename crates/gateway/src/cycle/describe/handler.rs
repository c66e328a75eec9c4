//! What the report says of an air handler.

use hushvent_site::HandlerView;

use super::points::{Points, holder_of_all};
use crate::{HandlerReport, Record, cycle::outcome::Outcome};

pub(super) fn report(
    handler: HandlerView,
    outcome: &Outcome,
    points: &Points<impl Record>,
) -> HandlerReport {
    let wiring = handler.config.points;
    let readings = handler.readings();
    let command = outcome.decision.commands.handlers[handler.id].unwrap_or_default();
    let measure = outcome.decision.measures.handlers[handler.id];
    let outputs = points.describe_outputs(wiring.outputs(), wiring.occupancy_command);
    let polled = &outcome.scan.snapshot.inputs;
    let has_bad_input = wiring.inputs().any(|input| polled[input].reading.is_err());
    HandlerReport {
        name: handler.config.name.clone(),
        holder: holder_of_all(&outputs),
        protection: measure.map(|measure| measure.in_words().into()),
        is_faulted: has_bad_input || outputs.iter().any(|output| output.is_failing),
        running: readings.running,
        supply_c: readings.supply_c,
        mixed_c: readings.mixed_c,
        outdoor_air_kg_s: readings.outdoor_air_kg_s,
        supply_setpoint_c: command.supply_c,
        outdoor_air_setpoint_kg_s: command.outdoor_air_kg_s,
        occupied_mode: command.occupied,
        outputs,
    }
}
