//! Checks that an air handler delivers its supply air temperature and its outdoor air.

use hushvent_base::Units;
use hushvent_site::{HandlerCommand, HandlerView, Intake};

use crate::{
    check::Check,
    lost_sensors,
    tuning::TUNING,
    watch::{Step, Verdict, Watches},
    wording::degrees,
};

/// An air handler is judged only while it serves occupied zones and no operator holds it.
pub(crate) fn check(handler: HandlerView, is_serving: bool, units: Units, watches: &mut Watches) {
    let step = Step::of(handler.image);
    let in_force = if is_serving { handler.in_force() } else { None };
    let sensors = lost_sensors::of_handler(handler, in_force.is_some());
    watches.record(Check::SensorLost, step, sensors);
    let Some(in_force) = in_force else { return };

    let supply = judge_supply_temperature(handler, in_force, units);
    watches.record(Check::SupplyTemperature, step, supply);

    let intake = handler.intake();
    let outdoor_air = match in_force.outdoor_damper_pct {
        Some(position_pct) => {
            let outdoor_ppm = handler.image.site.comfort.supply_ppm;
            judge_outdoor_damper(intake.outdoor_share(outdoor_ppm), position_pct)
        }
        None => judge_outdoor_airflow(intake, in_force),
    };
    watches.record(Check::OutdoorAir, step, outdoor_air);

    let excess = judge_excess_outdoor_air(handler, intake, in_force);
    watches.record(Check::ExcessOutdoorAir, step, excess);
}

fn judge_supply_temperature(
    handler: HandlerView,
    in_force: HandlerCommand,
    units: Units,
) -> Verdict {
    let (Some(supply_c), Some(setpoint_c)) = (handler.readings().supply_c, in_force.supply_c)
    else {
        return Verdict::Unknown;
    };
    let tuning = &TUNING.handler;
    let is_too_warm = supply_c > setpoint_c + tuning.supply_astray_k;
    // Without a heating coil, the air may well be colder than its setpoint.
    let is_too_cold =
        handler.config.heating.is_some() && supply_c < setpoint_c - tuning.supply_astray_k;
    if is_too_warm || is_too_cold {
        Verdict::Bad {
            level: setpoint_c,
            evidence: format!(
                "Its supply air is at {}, and it is told {}.",
                degrees(units, supply_c),
                degrees(units, setpoint_c)
            ),
        }
    } else if (supply_c - setpoint_c).abs() < tuning.supply_delivered_k {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// Judges an air handler whose minimum outdoor air is commanded as an airflow.
fn judge_outdoor_airflow(intake: Intake, in_force: HandlerCommand) -> Verdict {
    let (Some(outdoor_kg_s), Some(setpoint_kg_s)) =
        (intake.outdoor_kg_s(), in_force.outdoor_air_kg_s)
    else {
        return Verdict::Unknown;
    };
    // An air handler cannot take in more than its terminals draw.
    let expected_kg_s = setpoint_kg_s.min(intake.flow_kg_s.unwrap_or(setpoint_kg_s));
    if expected_kg_s <= 0.0 {
        return Verdict::Unknown;
    }
    let share = outdoor_kg_s / expected_kg_s;
    if share < TUNING.handler.short_share {
        Verdict::Bad {
            level: share,
            evidence: format!(
                "It takes in {:.0}% of what it is told.",
                100.0 * share.max(0.0)
            ),
        }
    } else if share >= TUNING.handler.delivered_share {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// Judges an air handler whose minimum outdoor air is commanded as a damper position.
fn judge_outdoor_damper(outdoor_share: Option<f64>, position_pct: f64) -> Verdict {
    let Some(outdoor_share) = outdoor_share else {
        return Verdict::Unknown;
    };
    if position_pct <= 0.0 {
        return Verdict::Unknown;
    }
    let outdoor_pct = 100.0 * outdoor_share;
    let damper_yield = outdoor_pct / position_pct;
    if damper_yield < TUNING.handler.shut_yield {
        Verdict::Bad {
            level: damper_yield,
            evidence: format!(
                "{outdoor_pct:.0}% of its air is from outdoors, with its damper told \
                 {position_pct:.0}%."
            ),
        }
    } else if damper_yield >= TUNING.handler.open_yield {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// Looks for an outdoor damper that does not close. An economizer takes in more than the minimum
/// too, but never so much that the coil must warm the air again.
fn judge_excess_outdoor_air(
    handler: HandlerView,
    intake: Intake,
    in_force: HandlerCommand,
) -> Verdict {
    let (Some(setpoint_kg_s), Some(limits)) =
        (in_force.outdoor_air_kg_s, handler.config.outdoor_air_kg_s)
    else {
        return Verdict::Unknown;
    };
    if setpoint_kg_s <= 0.0 {
        return Verdict::Unknown;
    }
    let (Some(outdoor_kg_s), Some(is_heated)) =
        (intake.outdoor_kg_s(), is_air_heated(handler, intake))
    else {
        return Verdict::Unknown;
    };

    let tuning = &TUNING.handler;
    let ratio = outdoor_kg_s / setpoint_kg_s;
    if is_heated && ratio > tuning.excess_ratio && outdoor_kg_s > limits.max {
        return Verdict::Bad {
            level: ratio,
            evidence: format!(
                "It takes in {ratio:.1} times what it is told, which is more than cooling needs."
            ),
        };
    }
    let may_be_economizing = handler.config.has_economizer && !is_heated;
    let is_as_expected = ratio < tuning.modest_ratio || may_be_economizing;
    if !is_as_expected {
        return Verdict::Fine;
    }
    // Only air that is recirculated shows that the damper can close.
    match intake.flow_kg_s {
        Some(total_kg_s) if outdoor_kg_s < tuning.recirculating_share * total_kg_s => {
            Verdict::Repaired
        }
        Some(_) => Verdict::Fine,
        None => Verdict::Unknown,
    }
}

fn is_air_heated(handler: HandlerView, intake: Intake) -> Option<bool> {
    let mixed_c = intake.mixed_c(None)?;
    let supply_c = handler.readings().supply_c?;
    Some(mixed_c < supply_c - TUNING.handler.warmed_k)
}
