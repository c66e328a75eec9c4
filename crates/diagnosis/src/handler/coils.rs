//! Compares what an air handler's coils do to the air with their valves' commands.

use super::{evidence::HandlerEvidence, learnt::Norm, operation::Air};
use crate::{
    check::Check,
    tuning::TUNING,
    watch::{Verdict, Watches},
};

/// `idle_rise` is the air handler's own rise from mixed to supply air while both valves are shut.
pub(super) fn check_leaks(handler: &HandlerEvidence, idle_rise: &mut Norm, watches: &mut Watches) {
    let Some(air) = CoilAir::of(handler) else {
        return;
    };
    let step = handler.step();
    let heating_leak = judge_heating_leak(handler, air, *idle_rise);
    watches.record(Check::HeatingValve, step, heating_leak);
    let cooling_leak = judge_cooling_leak(handler, air, *idle_rise);
    watches.record(Check::CoolingValve, step, cooling_leak);

    if let Some(rise_k) = air.idle_rise_k
        && !watches.is_suspected(Check::HeatingValve)
        && !watches.is_suspected(Check::CoolingValve)
    {
        idle_rise.add(rise_k, step.seconds);
    }
}

/// A coil is not blamed while it may be working against a leak of the other one.
pub(super) fn check_delivery(handler: &HandlerEvidence, watches: &mut Watches) {
    let Some(air) = CoilAir::of(handler) else {
        return;
    };
    if !watches.is_suspected(Check::CoolingValve) {
        let verdict = judge_no_heating(handler, air);
        watches.record(Check::HandlerNoHeating, handler.step(), verdict);
    }
    if !watches.is_suspected(Check::HeatingValve) {
        let verdict = judge_no_cooling(handler, air);
        watches.record(Check::HandlerNoCooling, handler.step(), verdict);
    }
}

/// The air before and after the coils.
#[derive(Clone, Copy)]
struct CoilAir {
    supply_c: f64,
    mixed_c: Option<f64>,
    /// The coldest and the warmest air that any sensor shows on the way in. However it mixes, the
    /// air at the coils is between them.
    inlets_c: Option<(f64, f64)>,
    /// The rise from mixed to supply air, if both coils are known to be idle.
    idle_rise_k: Option<f64>,
}

impl CoilAir {
    fn of(handler: &HandlerEvidence) -> Option<Self> {
        let operation = handler.operation;
        let supply_c = handler.air.supply_c?;
        let mixed_c = handler.air.mixed_c;
        let cannot_heat =
            handler.view.config.heating.is_none() && handler.readings.heating_valve_pct.is_none();
        let is_idle = operation.cooling.is_idle() && (operation.heating.is_idle() || cannot_heat);
        Some(Self {
            supply_c,
            mixed_c,
            inlets_c: inlets_c(handler),
            idle_rise_k: if is_idle {
                mixed_c.map(|mixed_c| supply_c - mixed_c)
            } else {
                None
            },
        })
    }

    /// The air at the coils is no colder than this.
    fn coldest_entering_c(self) -> Option<f64> {
        self.mixed_c.or(self.inlets_c.map(|(coldest, _)| coldest))
    }

    /// The air at the coils is no warmer than this.
    fn warmest_entering_c(self) -> Option<f64> {
        self.mixed_c.or(self.inlets_c.map(|(_, warmest)| warmest))
    }

    /// The error of a comparison with the inlets. Layers in the mixed air do not add to it, so it
    /// is small if a mixed air sensor bears the others out.
    fn inlet_error_k(self) -> f64 {
        match self.mixed_c {
            Some(_) => TUNING.errors.between_ducts_k(),
            None => TUNING.errors.across_coils_k(),
        }
    }

    fn evidence(self, handler: &HandlerEvidence, entering_c: f64, command: &str) -> String {
        format!(
            "Air enters the coils at {} and leaves at {}, with {command}.",
            handler.degrees(entering_c),
            handler.degrees(self.supply_c)
        )
    }
}

fn inlets_c(handler: &HandlerEvidence) -> Option<(f64, f64)> {
    let return_c = handler.air.return_c?;
    let is_recirculating = handler.operation.damper.stays_shut() && handler.air.mixed_c.is_some();
    // Slow air drifts towards the outdoor temperature through the casing, even with no intake.
    let fan_pct = handler.readings.fan_speed_pct;
    let is_slow = fan_pct.is_some_and(|pct| pct < TUNING.operation.slow_fan_pct);
    let outdoor_c = if is_recirculating && !is_slow {
        return_c
    } else {
        handler.air.outdoor_c?
    };
    let mixed_c = handler.air.mixed_c.unwrap_or(return_c);
    Some((
        return_c.min(outdoor_c).min(mixed_c),
        return_c.max(outdoor_c).max(mixed_c),
    ))
}

/// FC 8, 12 and 15: the air is warmed though the heating valve is shut.
fn judge_heating_leak(handler: &HandlerEvidence, air: CoilAir, idle_rise: Norm) -> Verdict {
    let operation = handler.operation;
    let (true, Some(entering_c)) = (operation.heating.is_idle(), air.warmest_entering_c()) else {
        return Verdict::Unknown;
    };
    let errors = &TUNING.errors;
    let warmed_k = air.supply_c - entering_c - errors.fan_heat_k;
    let is_cooling_off =
        operation.cooling.is_idle() || handler.readings.cooling_valve_pct.is_none();
    let tolerance_k = if is_cooling_off {
        errors.across_coils_k()
    } else {
        errors.supply_k + errors.mixed_k
    };
    let is_above_inlets = air.inlets_c.is_some_and(|(_, warmest_c)| {
        air.supply_c - errors.fan_heat_k > warmest_c + air.inlet_error_k()
    });
    let is_unusual = warmed_k > errors.between_ducts_k() && unusual_k(air, idle_rise) > 0.0;

    if warmed_k > tolerance_k || is_above_inlets || is_unusual {
        if operation.supply_drift_k() < -TUNING.operation.settling_k {
            return Verdict::Unknown;
        }
        Verdict::Bad {
            level: warmed_k,
            evidence: air.evidence(handler, entering_c, "the heating valve commanded shut"),
        }
    } else if !is_cooling_off {
        // The cooling coil would hide a leak.
        Verdict::Unknown
    } else if warmed_k < errors.supply_k {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// FC 5, 8 and 14: the air is cooled though the cooling valve is shut. The fan's heat is not
/// counted on, since a slow fan gives almost none.
fn judge_cooling_leak(handler: &HandlerEvidence, air: CoilAir, idle_rise: Norm) -> Verdict {
    let operation = handler.operation;
    let (true, Some(entering_c)) = (operation.cooling.is_idle(), air.coldest_entering_c()) else {
        return Verdict::Unknown;
    };
    let errors = &TUNING.errors;
    let cooled_k = entering_c - air.supply_c;
    let is_heating_off =
        operation.heating.is_idle() || handler.readings.heating_valve_pct.is_none();
    let is_below_inlets = air
        .inlets_c
        .is_some_and(|(coldest_c, _)| air.supply_c < coldest_c - air.inlet_error_k());
    let is_unusual = cooled_k > errors.between_ducts_k() && unusual_k(air, idle_rise) < 0.0;

    if cooled_k > errors.across_coils_k() || is_below_inlets || is_unusual {
        if operation.supply_drift_k() > TUNING.operation.settling_k {
            return Verdict::Unknown;
        }
        Verdict::Bad {
            level: -cooled_k,
            evidence: air.evidence(handler, entering_c, "the cooling valve commanded shut"),
        }
    } else if !is_heating_off {
        Verdict::Unknown
    } else if cooled_k < errors.supply_k {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// By how much the idle coils warm the air more than they used to, or 0 if that is as usual.
fn unusual_k(air: CoilAir, idle_rise: Norm) -> f64 {
    air.idle_rise_k
        .and_then(|rise_k| idle_rise.departure(rise_k, TUNING.learning.min_rise_change_k))
        .unwrap_or(0.0)
}

/// FC 7, where the coil adds no more than the fan does.
fn judge_no_heating(handler: &HandlerEvidence, air: CoilAir) -> Verdict {
    let Some(entering_c) = air.coldest_entering_c() else {
        return Verdict::Unknown;
    };
    let errors = &TUNING.errors;
    let heating = handler.operation.heating;
    let warmed_k = air.supply_c - entering_c - errors.fan_heat_k;
    let short_k = handler.view.supply_setpoint_c().map(|c| c - air.supply_c);
    let is_short = short_k.is_none_or(|short_k| short_k > errors.supply_k);
    let surely_warmed_k = air.warmest_entering_c().map(|c| air.supply_c - c);
    if heating.stays_wide_open() && is_short && warmed_k <= errors.supply_k {
        Verdict::Bad {
            level: short_k.unwrap_or(0.0),
            evidence: air.evidence(handler, entering_c, "the heating valve commanded wide open"),
        }
    } else if heating.stays_open() && surely_warmed_k > Some(errors.across_coils_k()) {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// FC 13, where the supply air is no colder than it came in.
fn judge_no_cooling(handler: &HandlerEvidence, air: CoilAir) -> Verdict {
    let Some(entering_c) = air.warmest_entering_c() else {
        return Verdict::Unknown;
    };
    let errors = &TUNING.errors;
    let cooling = handler.operation.cooling;
    let cooled_k = entering_c + errors.fan_heat_k - air.supply_c;
    let short_k = handler.view.supply_setpoint_c().map(|c| air.supply_c - c);
    let is_short = short_k.is_none_or(|short_k| short_k > errors.supply_k);
    let surely_cooled_k = air.coldest_entering_c().map(|c| c - air.supply_c);
    if cooling.stays_wide_open() && is_short && cooled_k <= errors.supply_k {
        Verdict::Bad {
            level: short_k.unwrap_or(0.0),
            evidence: air.evidence(handler, entering_c, "the cooling valve commanded wide open"),
        }
    } else if cooling.stays_open() && surely_cooled_k > Some(errors.between_ducts_k()) {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// A leak that the cooling coil hides all day shows when the fan stops, because the hot coil then
/// warms the still air around it. `air` is as the sensors give it. There is a verdict only soon
/// after a stop.
pub(super) fn judge_heat_at_rest(handler: &HandlerEvidence, air: Air) -> Option<Verdict> {
    let tuning = &TUNING.operation;
    let operation = handler.operation;
    let has_just_stopped = operation.stopped_s > 0.0 && operation.stopped_s <= tuning.mode_delay_s;
    let was_long_shut = operation.heating.shut_s > operation.stopped_s + tuning.cooled_down_s;
    if !has_just_stopped || !was_long_shut {
        return None;
    }
    let before_c = operation.before_stop_c?;
    let inside_c = air.warmest_inside_c()?;
    let ambient_c = before_c.max(air.return_c?).max(air.outdoor_c?);
    Some(if inside_c > ambient_c + tuning.heat_soak_k {
        Verdict::bad(format!(
            "When the fan stopped, the air at the coils rose from {} to {}, with the heating valve \
             commanded shut.",
            handler.degrees(before_c),
            handler.degrees(inside_c)
        ))
    } else if inside_c < ambient_c + TUNING.errors.mixed_k {
        Verdict::Repaired
    } else {
        Verdict::Fine
    })
}
