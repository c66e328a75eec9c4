//! How a guard changes a setpoint. One that is `None` is left to the existing controls, and no
//! guard takes it from them.

use hushvent_site::ZoneCommand;

pub(super) fn keep_at_least(setpoint: &mut Option<f64>, min: f64) {
    if let Some(value) = setpoint {
        *value = value.max(min);
    }
}

pub(super) fn keep_at_most(setpoint: &mut Option<f64>, max: f64) {
    if let Some(value) = setpoint {
        *value = value.min(max);
    }
}

pub(super) fn replace_mode(mode: &mut Option<bool>, is_occupied: bool) {
    if mode.is_some() {
        *mode = Some(is_occupied);
    }
}

/// The setpoint that decides a zone's airflow: the airflow itself, or else its minimum.
pub(super) fn airflow_setpoint(command: &mut ZoneCommand) -> Option<&mut f64> {
    let flow_kg_s = command.flow_kg_s.as_mut();
    flow_kg_s.or(command.min_flow_kg_s.as_mut())
}
