//! Finds a setpoint that the existing controls leave the same, though a reset would have moved it.

use hushvent_base::HOUR_S;
use serde::{Deserialize, Serialize};

use super::evidence::HandlerEvidence;
use crate::{tuning::TUNING, watch::Verdict};

/// A setpoint since it last moved. This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Setpoint {
    value: Option<f64>,
    /// The hours served at that value, and those of them in which a reset would have moved it.
    served_s: f64,
    missed_s: f64,
}

impl Setpoint {
    fn judge(
        &mut self,
        value: f64,
        min_move: f64,
        could_move: bool,
        step_s: f64,
        evidence: impl FnOnce(f64, f64) -> String,
    ) -> Verdict {
        if self.value.is_none_or(|old| (value - old).abs() >= min_move) {
            *self = Self {
                value: Some(value),
                ..Self::default()
            };
            return Verdict::Repaired;
        }
        self.served_s += step_s;
        if !could_move {
            return Verdict::Unknown;
        }
        self.missed_s += step_s;
        if self.served_s < TUNING.reset.served_s || self.missed_s < TUNING.reset.missed_s {
            return Verdict::Unknown;
        }
        let hour_s = HOUR_S as f64;
        Verdict::Bad {
            level: value,
            evidence: evidence(self.served_s / hour_s, self.missed_s / hour_s),
        }
    }

    /// A setpoint that the gateway writes is being reset, even while it rests at a limit.
    fn take_over(&mut self) -> Verdict {
        *self = Self::default();
        Verdict::Repaired
    }
}

pub(super) fn judge_supply(handler: &HandlerEvidence, setpoint: &mut Setpoint) -> Verdict {
    let view = handler.view;
    if view.ours().is_some_and(|ours| ours.supply_c.is_some()) {
        return setpoint.take_over();
    }
    let (Some(setpoint_c), Some(outdoor_c)) = (view.supply_setpoint_c(), handler.air.outdoor_c)
    else {
        return Verdict::Unknown;
    };
    let tuning = &TUNING.reset;
    let could_move = setpoint_c < tuning.cold_supply_c && outdoor_c < tuning.cool_outdoors_c;
    let evidence = |served_h: f64, missed_h: f64| {
        format!(
            "The setpoint has stayed at {} for {served_h:.0} occupied hours, of which {missed_h:.0} \
             were below {} outdoors.",
            handler.degrees(setpoint_c),
            handler.degrees(tuning.cool_outdoors_c)
        )
    };
    let step_s = handler.step().seconds;
    setpoint.judge(setpoint_c, tuning.min_move_k, could_move, step_s, evidence)
}

pub(super) fn judge_pressure(handler: &HandlerEvidence, setpoint: &mut Setpoint) -> Verdict {
    let view = handler.view;
    if view
        .ours()
        .is_some_and(|ours| ours.duct_pressure_pa.is_some())
    {
        return setpoint.take_over();
    }
    let Some(setpoint_pa) = view.duct_pressure_setpoint_pa() else {
        return Verdict::Unknown;
    };
    let tuning = &TUNING.reset;
    let dampers_pct = view.zones().filter_map(|zone| zone.readings().damper_pct);
    let load_pct = dampers_pct
        .reduce(f64::max)
        .or(handler.readings.fan_speed_pct);
    let could_move = load_pct.is_some_and(|pct| pct < tuning.part_load_pct);
    let evidence = |served_h: f64, missed_h: f64| {
        format!(
            "The setpoint has stayed at {} for {served_h:.0} occupied hours, of which {missed_h:.0} \
             were at part load.",
            handler.pressure(setpoint_pa)
        )
    };
    let step_s = handler.step().seconds;
    setpoint.judge(
        setpoint_pa,
        tuning.min_move_pa,
        could_move,
        step_s,
        evidence,
    )
}
