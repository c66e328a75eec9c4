//! Turns a step's commands into orders for custody, and follows how the equipment takes them.

mod back_off;
mod fitting;
mod handler;
mod heartbeat;
mod outputs;
mod results;
mod season;
mod thermostat;
mod zone;

use back_off::BackOff;
pub(crate) use handler::HandlerDispatch;
pub(crate) use heartbeat::Heartbeat;
use hushvent_field::{Fault, Snapshot};
use hushvent_site::{Commands, Parts, ProcessImage};
pub(crate) use outputs::Outputs;
pub(crate) use results::WriteResults;
pub(crate) use zone::ZoneDispatch;

use crate::{Custody, Order, Record};

/// Finds the zones whose airflows do not follow the gateway's setpoints.
pub(crate) fn count_ignored_setpoints(
    image: &ProcessImage,
    snapshot: &Snapshot,
    custody: &Custody<impl Record>,
    mut state: Parts<ZoneDispatch, HandlerDispatch>,
) {
    for zone in image.zones() {
        let setpoint_kg_s = match zone.config.points.flow_setpoint {
            Some(output) if snapshot.outputs[output].overridden.is_none() => {
                custody.written(output)
            }
            _ => None,
        };
        state.zones[zone.id].check_airflow(zone, setpoint_kg_s);
    }
}

/// One order for each piece of equipment that has a command.
pub(crate) fn orders(
    image: &ProcessImage,
    commands: &Commands,
    outputs: &Outputs<impl Record>,
    mut state: Parts<ZoneDispatch, HandlerDispatch>,
) -> Vec<Order> {
    let mut orders = Vec::new();
    for zone in image.zones() {
        let command = commands.zones[zone.id];
        orders.extend(state.zones[zone.id].order(zone, command, outputs));
    }
    for handler in image.handlers() {
        if let Some(command) = commands.handlers[handler.id] {
            orders.push(handler::order(handler.config, command, outputs.checks));
        }
    }
    orders
}

/// Learns from the writes, and backs off from equipment that refuses them. Returns the fault to
/// show for each output: this step's, or else the one for which its equipment is left alone.
pub(crate) fn follow_up(
    image: &ProcessImage,
    results: &WriteResults,
    custody: &Custody<impl Record>,
    mut state: Parts<ZoneDispatch, HandlerDispatch>,
    heartbeat: &mut Heartbeat,
) -> Vec<Option<Fault>> {
    let mut shown_faults = results.faults.clone();
    let mut follow = |back_off: &mut BackOff, outputs: Vec<usize>| {
        show_withdrawal(back_off, &outputs, &mut shown_faults);
        update_back_off(back_off, &outputs, results, custody);
    };
    for zone in image.zones() {
        let dispatch = &mut state.zones[zone.id];
        dispatch.learn_setpoint_gap(zone, results);
        let outputs = zone.config.points.outputs().collect();
        follow(&mut dispatch.back_off, outputs);
    }
    for handler in image.handlers() {
        let outputs = handler.config.points.outputs().collect();
        follow(&mut state.handlers[handler.id].back_off, outputs);
    }
    let outputs = image.site.points.heartbeat.into_iter().collect();
    follow(&mut heartbeat.back_off, outputs);
    shown_faults
}

/// The reason why equipment is left alone is shown on its first output.
fn show_withdrawal(back_off: &BackOff, outputs: &[usize], shown_faults: &mut [Option<Fault>]) {
    if let Some(fault) = back_off.withdrawn_for()
        && let Some(&first) = outputs.first()
        && shown_faults[first].is_none()
    {
        shown_faults[first] = Some(fault.clone());
    }
}

fn update_back_off(
    back_off: &mut BackOff,
    outputs: &[usize],
    results: &WriteResults,
    custody: &Custody<impl Record>,
) {
    if outputs.iter().any(|&output| custody.is_stuck(output)) {
        back_off.put_on_notice();
    }
    let fault = outputs
        .iter()
        .find_map(|&output| results.command_fault(output));
    let is_held = custody.holds_any(outputs.iter().copied());
    back_off.observe(fault, is_held);
}
