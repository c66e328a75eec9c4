//! How protection changes a setpoint. Unlike a guard, it also takes over one that is `None`.

use hushvent_site::{Zone, ZoneCommand};

pub(super) fn command_at_least(setpoint: &mut Option<f64>, min: f64) {
    *setpoint = Some(setpoint.unwrap_or(min).max(min));
}

pub(super) fn command_at_most(setpoint: &mut Option<f64>, max: f64) {
    *setpoint = Some(setpoint.unwrap_or(max).min(max));
}

/// Raises a zone's airflow by whichever output it has for that.
pub(super) fn raise_airflow(zone: &Zone, command: &mut ZoneCommand, min_kg_s: f64) {
    if zone.takes_flow() {
        command_at_least(&mut command.flow_kg_s, min_kg_s);
    } else if zone.points.min_flow_setpoint.is_some() {
        command_at_least(&mut command.min_flow_kg_s, min_kg_s);
    }
}
