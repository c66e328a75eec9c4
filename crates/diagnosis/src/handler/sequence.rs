//! Checks that an air handler's controller sequences its coils and its economizer without waste.

use super::evidence::HandlerEvidence;
use crate::{tuning::TUNING, watch::Verdict};

/// FC 11, for a damper that is not even commanded open: the coil cools, and outdoor air would do.
pub(super) fn judge_economizer_shut(handler: &HandlerEvidence) -> Verdict {
    let air = handler.air;
    let operation = handler.operation;
    let (Some(outdoor_c), Some(damper_pct)) = (air.outdoor_c, operation.damper_pct) else {
        return Verdict::Unknown;
    };
    let tuning = &TUNING.waste;
    if !handler.is_serving || !tuning.economizer_c.contains(&outdoor_c) {
        return Verdict::Unknown;
    }
    let is_shut = damper_pct < tuning.economizing_pct;
    if !is_shut {
        return Verdict::Repaired;
    }
    if !operation.cooling.stays_open() || handler.may_be_dehumidifying() {
        return Verdict::Fine;
    }
    let reachable_c = outdoor_c.max(air.supply_c.unwrap_or(outdoor_c));
    Verdict::Bad {
        level: air.mixed_c.map_or(0.0, |c| (c - reachable_c).max(0.0)),
        evidence: format!(
            "The cooling valve is at {:.0}% and the outdoor damper at {damper_pct:.0}%, with \
             outdoor air at {}.",
            handler.readings.cooling_valve_pct.unwrap_or_default(),
            handler.degrees(outdoor_c)
        ),
    }
}

/// FC 9, at its worst: the damper is wide open to air that is warmer than the return air.
pub(super) fn judge_economizer_open(handler: &HandlerEvidence) -> Verdict {
    let air = handler.air;
    let operation = handler.operation;
    let (Some(outdoor_c), Some(return_c), Some(damper_pct)) =
        (air.outdoor_c, air.return_c, operation.damper_pct)
    else {
        return Verdict::Unknown;
    };
    let errors = &TUNING.errors;
    if outdoor_c - errors.outdoor_k < return_c + errors.return_k {
        Verdict::Unknown
    } else if operation.damper.stays_wide_open() && operation.cooling.stays_open() {
        Verdict::Bad {
            level: outdoor_c - return_c,
            evidence: format!(
                "The outdoor damper is at {damper_pct:.0}%, with outdoor air at {} and return air \
                 at {}.",
                handler.degrees(outdoor_c),
                handler.degrees(return_c)
            ),
        }
    } else if damper_pct < TUNING.waste.economizing_pct {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// Both valves are open, which is none of Guideline 36's four operating states.
pub(super) fn judge_both_coils(handler: &HandlerEvidence) -> Verdict {
    let readings = handler.readings;
    let (Some(heating_pct), Some(cooling_pct)) =
        (readings.heating_valve_pct, readings.cooling_valve_pct)
    else {
        return Verdict::Unknown;
    };
    let (heating, cooling) = (handler.operation.heating, handler.operation.cooling);
    if handler.may_be_dehumidifying() {
        Verdict::Unknown
    } else if heating.stays_open() && cooling.stays_open() {
        Verdict::Bad {
            level: heating_pct.min(cooling_pct),
            evidence: format!(
                "The heating valve is at {heating_pct:.0}% and the cooling valve at \
                 {cooling_pct:.0}%."
            ),
        }
    } else if heating.stays_shut() || cooling.stays_shut() {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}
