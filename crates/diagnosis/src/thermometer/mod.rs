//! Checks of a zone's temperature sensor. The terminal holds a false reading at the setpoint just
//! as it does a true one. So a false sensor shows only by a jump, or beside the other zones when
//! the building has been without air for hours.

mod trend;

use hushvent_base::quantile;
pub(crate) use trend::TemperatureTrend;

use crate::{
    check::Check,
    evidence::ZoneEvidence,
    tuning::TUNING,
    watch::{Verdict, Watches},
    wording::difference,
};

/// What the sensors of all the zones show together.
pub(crate) struct Peers {
    /// The temperature on which the zones without air agree, if the weather is mild.
    consensus_c: Option<f64>,
    /// By how much each zone changed in the step before the last.
    changes_k: Vec<f64>,
}

impl Peers {
    pub(crate) fn new<'a>(
        trends: impl Iterator<Item = &'a TemperatureTrend>,
        outdoor_c: Option<f64>,
    ) -> Self {
        let mut still_c = Vec::new();
        let mut changes_k = Vec::new();
        for trend in trends {
            still_c.extend(trend.still_c());
            changes_k.extend(trend.change_k());
        }
        Self {
            consensus_c: consensus_c(&still_c, outdoor_c),
            changes_k,
        }
    }

    /// Checks one zone's sensor against the others.
    pub(crate) fn check(
        &self,
        zone: &ZoneEvidence,
        trend: &TemperatureTrend,
        watches: &mut Watches,
    ) {
        let offset = self.judge_offset(zone, trend);
        let agrees_with_others =
            offset == Verdict::Repaired && trend.still_s() >= TUNING.jump.agreement_after_s;
        watches.record(Check::TemperatureOffset, zone.step(), offset);

        let jump = if agrees_with_others {
            Verdict::Repaired
        } else {
            self.judge_jump(zone, trend, watches)
        };
        watches.record(Check::TemperatureJump, zone.step(), jump);
    }

    fn judge_offset(&self, zone: &ZoneEvidence, trend: &TemperatureTrend) -> Verdict {
        let (Some(zone_c), Some(consensus_c)) = (trend.still_c(), self.consensus_c) else {
            return Verdict::Unknown;
        };
        let tuning = &TUNING.offset;
        let offset_k = zone_c - consensus_c;
        if offset_k.abs() > tuning.max_offset_k {
            Verdict::Bad {
                level: offset_k,
                evidence: format!(
                    "After hours without air it reads {}, and the other zones about {}.",
                    zone.degrees(zone_c),
                    zone.degrees(consensus_c)
                ),
            }
        } else if offset_k.abs() < tuning.agreement_k && trend.still_s() >= tuning.settled_s {
            Verdict::Repaired
        } else {
            Verdict::Fine
        }
    }

    /// The level of a bad verdict is the sum of the sensor's jumps, which is its error.
    fn judge_jump(
        &self,
        zone: &ZoneEvidence,
        trend: &TemperatureTrend,
        watches: &Watches,
    ) -> Verdict {
        let known_error_k = watches.level(Check::TemperatureJump);
        let has_jumped_back = known_error_k.is_some_and(|error_k| trend.has_undone(error_k));
        let has_expired = watches
            .age_s(Check::TemperatureJump)
            .is_some_and(|age_s| age_s > TUNING.jump.lifetime_s);
        if has_jumped_back || has_expired {
            return Verdict::Repaired;
        }
        let Some(jump_k) = trend.jump_k() else {
            return Verdict::Unknown;
        };
        // A unit's stage can start and stop between two readings, and so go unseen.
        let may_be_a_stage = zone.config().terminal.unit().is_some()
            && jump_k.abs() < TUNING.jump.beyond_any_terminal_k;
        if may_be_a_stage || self.is_shared(jump_k) {
            return Verdict::Unknown;
        }
        let direction = if jump_k > 0.0 { "rose" } else { "fell" };
        Verdict::Bad {
            level: jump_k + known_error_k.unwrap_or(0.0),
            evidence: format!(
                "Its reading {direction} by {} in one step and stayed there, with no change of \
                 its air.",
                difference(zone.units, jump_k.abs())
            ),
        }
    }

    /// What most zones do at once is the building's doing, and not a sensor's.
    fn is_shared(&self, jump_k: f64) -> bool {
        // The zone that jumped is among those that are counted.
        let alike = self
            .changes_k
            .iter()
            .filter(|&change_k| change_k / jump_k > TUNING.jump.shared_share)
            .count();
        alike > 1 && 2 * alike > self.changes_k.len()
    }
}

/// The median of the zones without air, if nearly all agree with it and the weather is mild.
fn consensus_c(still_c: &[f64], outdoor_c: Option<f64>) -> Option<f64> {
    let tuning = &TUNING.offset;
    let median_c = quantile(still_c.to_vec(), 0.5);
    let is_mild = (outdoor_c? - median_c).abs() < tuning.mild_k;
    let agreeing = still_c
        .iter()
        .filter(|&zone_c| (zone_c - median_c).abs() <= tuning.agreement_k)
        .count();
    let outliers = still_c.len() - agreeing;
    let max_outliers = (still_c.len() / tuning.zones_per_outlier).max(1);
    let is_agreed = agreeing >= tuning.min_agreeing_zones && outliers <= max_outliers;
    (is_mild && is_agreed).then_some(median_c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_consensus_of_five_zones_allows_one_outlier() {
        // The median is 20.4, and all but 25.0 are within 1 K of it.
        let one_outlier_c = [20.0, 20.2, 20.4, 21.0, 25.0];
        assert_eq!(consensus_c(&one_outlier_c, Some(15.0)), Some(20.4));
        let two_outliers_c = [20.0, 20.2, 20.4, 24.0, 25.0];
        assert_eq!(consensus_c(&two_outliers_c, Some(15.0)), None);
    }
}
