//! Checks that an air handler holds its supply air temperature and its duct static pressure.

use super::{evidence::HandlerEvidence, operation::is_wide_open};
use crate::{tuning::TUNING, watch::Verdict};

/// FC 7 and 13, which here need no valve command.
pub(super) fn judge_supply(handler: &HandlerEvidence) -> Verdict {
    let readings = handler.readings;
    let (Some(supply_c), Some(setpoint_c)) = (readings.supply_c, handler.view.supply_setpoint_c())
    else {
        return Verdict::Unknown;
    };
    let tuning = &TUNING.handler;
    let is_too_warm = supply_c > setpoint_c + tuning.supply_astray_k;
    // Without a heating coil, the air may well be colder than its setpoint.
    let is_too_cold =
        handler.view.config.heating.is_some() && supply_c < setpoint_c - tuning.supply_astray_k;
    if is_too_warm || is_too_cold {
        let (valve, command_pct) = if is_too_warm {
            ("cooling", readings.cooling_valve_pct)
        } else {
            ("heating", readings.heating_valve_pct)
        };
        let command = command_pct.map(|pct| format!(" The {valve} valve is at {pct:.0}%."));
        Verdict::Bad {
            level: setpoint_c,
            evidence: format!(
                "Supply air is {}, but the setpoint is {}.{}",
                handler.degrees(supply_c),
                handler.degrees(setpoint_c),
                command.unwrap_or_default()
            ),
        }
    } else if (supply_c - setpoint_c).abs() < tuning.supply_delivered_k {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// FC 1: the pressure is low though the fan is at full speed.
pub(super) fn judge_duct_pressure(handler: &HandlerEvidence) -> Verdict {
    let readings = handler.readings;
    let setpoint_pa = handler.view.duct_pressure_setpoint_pa();
    let (Some(pressure_pa), Some(setpoint_pa)) = (readings.duct_pressure_pa, setpoint_pa) else {
        return Verdict::Unknown;
    };
    let short_pa = setpoint_pa - pressure_pa;
    if short_pa <= TUNING.errors.duct_pressure_pa {
        return Verdict::Repaired;
    }
    let (is_at_limit, speed) = match readings.fan_speed_pct {
        Some(pct) => (is_wide_open(pct), format!(" The fan is at {pct:.0}%.")),
        None => {
            let is_far_short = pressure_pa < TUNING.handler.short_share * setpoint_pa;
            (is_far_short && handler.is_serving, String::new())
        }
    };
    if !is_at_limit {
        return Verdict::Fine;
    }
    Verdict::Bad {
        level: short_pa,
        evidence: format!(
            "Duct static pressure is {}, but the setpoint is {}.{speed}",
            handler.pressure(pressure_pa),
            handler.pressure(setpoint_pa)
        ),
    }
}
