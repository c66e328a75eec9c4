//! Checks of a terminal's damper. Airflows here are shares of the terminal's maximum.

use super::active::ActiveTerminal;
use crate::{
    check::Check,
    tuning::TUNING,
    watch::{Verdict, Watches},
};

/// A starved terminal gives less air than its setpoint. A lower setpoint does not repair it: its
/// airflow must rise above the one at which it was starved, which is the verdict's level.
pub(super) fn judge_starved(terminal: &ActiveTerminal, watches: &Watches) -> Verdict {
    let Some(flow) = terminal.flow_share else {
        return Verdict::Unknown;
    };
    let tuning = &TUNING.damper;
    let in_force = terminal.zone.in_force;
    if let Some(setpoint_kg_s) = in_force.flow_kg_s.or(in_force.min_flow_kg_s) {
        let setpoint = terminal.share_of_max(setpoint_kg_s);
        let is_short =
            flow < tuning.starved_share * setpoint && setpoint - flow > tuning.flow_error;
        if is_short && !terminal.zone.lacks_pressure {
            return Verdict::Bad {
                level: flow,
                evidence: format!(
                    "Its airflow is {:.0}% of its maximum, and its setpoint is {:.0}%.",
                    100.0 * flow,
                    100.0 * setpoint
                ),
            };
        }
    }
    if let Some(starved_at) = watches.level(Check::Starved) {
        let min_rise = (tuning.recovery_share * starved_at).clamp(tuning.flow_error, tuning.moved);
        if flow > starved_at + min_rise {
            return Verdict::Repaired;
        }
    }
    Verdict::Fine
}

/// A stuck damper stays at an airflow that is wrong for the zone. The verdict's level is the
/// airflow at which it was first suspected.
pub(super) fn judge_stuck(terminal: &ActiveTerminal, watches: &Watches) -> Verdict {
    let Some(flow) = terminal.flow_share else {
        return Verdict::Unknown;
    };
    let stuck_at = watches.level(Check::StuckDamper);
    if let Some(stuck_at) = stuck_at {
        let change = (flow - stuck_at).abs();
        if change > TUNING.damper.moved {
            return Verdict::Repaired;
        }
        if change > TUNING.damper.at_rest {
            return Verdict::Fine;
        }
    } else if watches.is_suspected(Check::Starved) {
        // One broken damper should not raise two faults.
        return Verdict::Fine;
    }
    if !is_flow_wrong(terminal, flow) {
        return Verdict::Fine;
    }
    let zone = terminal.zone;
    Verdict::Bad {
        level: stuck_at.unwrap_or(flow),
        evidence: format!(
            "Its airflow stays at {:.0}% of its maximum, with the zone at {} and setpoints of {} \
             and {}.",
            100.0 * flow,
            zone.degrees(terminal.zone_c),
            zone.degrees(terminal.setpoints.min_c),
            zone.degrees(terminal.setpoints.max_c)
        ),
    }
}

fn is_flow_wrong(terminal: &ActiveTerminal, flow: f64) -> bool {
    let in_force = terminal.zone.in_force;
    if let Some(setpoint_kg_s) = in_force.flow_kg_s {
        return flow > terminal.share_of_max(setpoint_kg_s) + TUNING.damper.moved;
    }
    // A terminal that takes an airflow, and has neither that nor known temperature setpoints, is
    // left to the existing controls. Nothing says what its airflow should then be.
    if terminal.zone.config().takes_flow() && in_force.setpoints.is_none() {
        return false;
    }
    has_too_much_air(terminal, flow) || has_too_little_air(terminal, flow)
}

/// Whether a zone that needs no cooling gets more air than ventilation or heating would explain.
fn has_too_much_air(terminal: &ActiveTerminal, flow: f64) -> bool {
    let tuning = &TUNING.damper;
    // Many terminals keep a minimum of their own, and raise their airflow to heat.
    let heating_kg_s = terminal.zone.config().max_heating_flow_kg_s();
    let min_kg_s = terminal.zone.in_force.min_flow_kg_s.unwrap_or(0.0);
    let max_expected = terminal.share_of_max(heating_kg_s.max(min_kg_s));

    let needs_no_cooling = terminal.zone_c < terminal.setpoints.max_c - tuning.below_setpoint_k;
    let is_cold = terminal.zone_c < terminal.setpoints.min_c - tuning.below_setpoint_k;
    let heats_flat_out = is_cold && flow > tuning.flat_out;
    flow > max_expected + tuning.moved && needs_no_cooling && !heats_flat_out
}

/// Whether a warm zone gets little air, though there is cold air and the pressure to deliver it.
fn has_too_little_air(terminal: &ActiveTerminal, flow: f64) -> bool {
    let is_warm = terminal.zone_c > terminal.setpoints.max_c + TUNING.damper.warm_k;
    let could_cool = terminal.has_cold_air() && !terminal.zone.lacks_pressure;
    is_warm && could_cool && flow < TUNING.damper.min_cooling_flow
}
