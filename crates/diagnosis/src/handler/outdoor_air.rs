//! Checks an air handler's outdoor air against the minimum that is commanded.

use hushvent_site::{HandlerCommand, Intake};

use super::{damper::plausible_shares, evidence::HandlerEvidence, operation::is_open};
use crate::{tuning::TUNING, watch::Verdict};

pub(super) fn judge_shortage(handler: &HandlerEvidence) -> Verdict {
    let (Some(in_force), Some(intake)) = (handler.view.in_force(), trusted_intake(handler)) else {
        return Verdict::Unknown;
    };
    match in_force.outdoor_damper_pct {
        Some(position_pct) => judge_outdoor_damper(outdoor_share(handler, intake), position_pct),
        None => judge_outdoor_airflow(intake, in_force),
    }
}

/// The intake, unless its outdoor air would be told from temperatures that are in doubt.
fn trusted_intake(handler: &HandlerEvidence) -> Option<Intake> {
    let intake = handler.view.intake();
    let readings = handler.readings;
    let (None, Some(share)) = (readings.outdoor_air_kg_s, intake.share_by_mixture()) else {
        return Some(intake);
    };
    let air = handler.air;
    let is_frozen = air.mixed_c.is_none() || air.return_c.is_none() || air.outdoor_c.is_none();
    let is_no_mixture = readings.return_c.is_some() && share < TUNING.mixing.min_share;
    (!is_frozen && !is_no_mixture).then_some(intake)
}

fn outdoor_share(handler: &HandlerEvidence, intake: Intake) -> Option<f64> {
    intake.outdoor_share(handler.view.image.site.comfort.supply_ppm)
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
                "Outdoor airflow is {:.0}% of its minimum setpoint.",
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
                "About {outdoor_pct:.0}% of its air is outdoor air, with a minimum damper position \
                 of {position_pct:.0}%."
            ),
        }
    } else if damper_yield >= TUNING.handler.open_yield {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// Looks for an outdoor damper that does not close. An economizer takes in more than the minimum
/// too, but never so much that a coil must work harder.
pub(super) fn judge_excess(handler: &HandlerEvidence) -> Verdict {
    let (Some(in_force), Some(intake)) = (handler.view.in_force(), trusted_intake(handler)) else {
        return Verdict::Unknown;
    };
    let surplus = match in_force.outdoor_damper_pct {
        Some(position_pct) => Surplus::by_position(handler, intake, position_pct),
        None => Surplus::by_airflow(handler, intake, in_force),
    };
    let (Some(surplus), Some(is_costly)) = (surplus, is_outdoor_air_costly(handler, intake)) else {
        return Verdict::Unknown;
    };
    if is_costly && let Some(evidence) = surplus.evidence {
        return Verdict::Bad {
            level: surplus.ratio,
            evidence,
        };
    }
    let may_be_economizing = handler.view.config.has_economizer && !is_costly;
    if !surplus.is_modest && !may_be_economizing {
        return Verdict::Fine;
    }
    // Only air that is recirculated shows that the damper can close.
    match surplus.share {
        Some(share) if share < TUNING.handler.recirculating_share => Verdict::Repaired,
        Some(_) => Verdict::Fine,
        None => Verdict::Unknown,
    }
}

/// The outdoor air beyond the minimum.
struct Surplus {
    /// What is taken in, divided by the minimum.
    ratio: f64,
    /// The share of outdoor air in the supply air.
    share: Option<f64>,
    is_modest: bool,
    /// This is present if the surplus is too large to be an error of measurement.
    evidence: Option<String>,
}

impl Surplus {
    fn by_airflow(
        handler: &HandlerEvidence,
        intake: Intake,
        in_force: HandlerCommand,
    ) -> Option<Self> {
        let tuning = &TUNING.handler;
        let setpoint_kg_s = in_force.outdoor_air_kg_s.filter(|&kg_s| kg_s > 0.0)?;
        let design_kg_s = handler.view.config.outdoor_air_kg_s?.max;
        let outdoor_kg_s = intake.outdoor_kg_s()?;
        let ratio = outdoor_kg_s / setpoint_kg_s;
        let is_large = ratio > tuning.excess_ratio && outdoor_kg_s > design_kg_s;
        Some(Self {
            ratio,
            share: intake.flow_kg_s.map(|total_kg_s| outdoor_kg_s / total_kg_s),
            is_modest: ratio < tuning.modest_ratio,
            evidence: is_large.then(|| {
                format!(
                    "Outdoor airflow is {ratio:.1} times its minimum, which is more than cooling \
                     needs."
                )
            }),
        })
    }

    fn by_position(handler: &HandlerEvidence, intake: Intake, position_pct: f64) -> Option<Self> {
        if position_pct <= 0.0 {
            return None;
        }
        let position = (position_pct / 100.0).min(1.0);
        let share = outdoor_share(handler, intake)?;
        let (_, most_share) = plausible_shares(position);
        Some(Self {
            ratio: share / position,
            share: Some(share),
            is_modest: share <= most_share,
            evidence: (share > most_share + TUNING.errors.airflow_share).then(|| {
                format!(
                    "About {:.0}% of its air is outdoor air, with a minimum damper position of \
                     {position_pct:.0}%. That is more than cooling needs.",
                    100.0 * share
                )
            }),
        })
    }
}

/// Whether more outdoor air means more heating or more cooling.
fn is_outdoor_air_costly(handler: &HandlerEvidence, intake: Intake) -> Option<bool> {
    if let (Some(outdoor_c), Some(return_c)) = (handler.air.outdoor_c, intake.return_c)
        && outdoor_c > return_c + TUNING.mixing.min_contrast_k
    {
        return Some(true);
    }
    // A valve that leaks warms the air too, and then the economizer is right to open.
    if let Some(heating_pct) = handler.readings.heating_valve_pct {
        return Some(is_open(heating_pct));
    }
    let mixed_c = intake.mixed_c(None)?;
    let supply_c = handler.readings.supply_c?;
    Some(mixed_c < supply_c - TUNING.handler.warmed_k)
}
