//! The gateway's check on itself. If its predictions are poor, or its days cost more than similar
//! days did under the existing controls, it falls back on a simpler strategy.
//!
//! The review goes by the log alone. So it survives a restart, and a strategy is tried again once
//! the days that spoke against it have left the log.

mod cost;
mod prediction;
#[cfg(test)]
mod tests;

use std::fmt;

use hushvent_site::Site;

use crate::{
    learn::{Log, PlantModel, Strategy},
    tuning::TUNING,
};

/// Why the day-ahead plan is not followed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum BackOff {
    /// The plans have missed the meter by this share of what it showed.
    PoorPredictions {
        error: f64,
    },
    /// `excess` is a share of what similar days cost under the existing controls.
    PlanCostsMore {
        excess: f64,
    },
    RulesCostMore {
        excess: f64,
    },
}

pub(crate) fn review(site: &Site, log: &Log, plant: &PlantModel) -> Option<BackOff> {
    let days = cost::working_days(site, log, plant);
    if let Some(excess) = cost::clear_excess(&days, Strategy::Rules) {
        return Some(BackOff::RulesCostMore { excess });
    }
    if let Some(excess) = cost::clear_excess(&days, Strategy::Planned) {
        return Some(BackOff::PlanCostsMore { excess });
    }
    let error = prediction::poor_error(site, log)?;
    Some(BackOff::PoorPredictions { error })
}

/// Whether something that was given up at `since_s` is still left alone. Seasons and programs
/// change, so it is tried again after some weeks.
pub(crate) fn is_backed_off(since_s: Option<i64>, time_s: i64) -> bool {
    let retry_s = TUNING.review.retry_s;
    since_s.is_some_and(|since_s| (0..retry_s).contains(&time_s.saturating_sub(since_s)))
}

impl BackOff {
    pub(crate) fn strategy(self) -> Strategy {
        match self {
            Self::PoorPredictions { .. } | Self::PlanCostsMore { .. } => Strategy::Rules,
            Self::RulesCostMore { .. } => Strategy::ZonesOnly,
        }
    }
}

/// A sentence for the operator. Its figure is rounded, so that it does not change every hour.
impl fmt::Display for BackOff {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        const BY_RULES: &str = "so hushvent follows the schedules and Guideline 36's reset instead";
        match *self {
            Self::PoorPredictions { error } => write!(
                formatter,
                "the day-ahead plan has lately missed the meter by about {:.0}%, {BY_RULES}",
                10.0 * (10.0 * error).round()
            ),
            Self::PlanCostsMore { excess } => write!(
                formatter,
                "days under the day-ahead plan have cost {:.0}% more than similar days under the \
                 existing controls, {BY_RULES}",
                (100.0 * excess).ceil()
            ),
            Self::RulesCostMore { excess } => write!(
                formatter,
                "even without the day-ahead plan, days have cost {:.0}% more than similar days \
                 under the existing controls, so hushvent leaves the supply air temperatures and \
                 the duct static pressures to them",
                (100.0 * excess).ceil()
            ),
        }
    }
}
