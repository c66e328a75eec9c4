//! Checks of a zone that stays away from its setpoints: either its terminal does not try, or it
//! tries in vain.

use hushvent_base::HOUR_S;
use serde::{Deserialize, Serialize};

use super::active::ActiveTerminal;
use crate::{
    check::Check,
    tuning::TUNING,
    watch::{Verdict, Watches},
};

/// Looks for a zone that is far from its setpoints while its terminal could do more. The verdict's
/// level is the worst error so far.
pub(super) fn judge_not_following(terminal: &ActiveTerminal, watches: &Watches) -> Verdict {
    let tuning = &TUNING.tracking;
    let zone = terminal.zone;
    let too_cold_k = terminal.setpoints.min_c - terminal.zone_c;
    let too_warm_k = terminal.zone_c - terminal.setpoints.max_c;
    let error_k = too_cold_k.max(too_warm_k);
    if error_k < tuning.following_k {
        return Verdict::Repaired;
    }

    let could_heat = zone.config().terminal.can_heat() && !terminal.gives_hot_air();
    let could_cool = terminal.has_cold_air() && !terminal.is_wide_open();
    let fails_to_heat = too_cold_k > tuning.astray_k && could_heat;
    let fails_to_cool = too_warm_k > tuning.astray_k && could_cool;
    if !fails_to_heat && !fails_to_cool {
        return Verdict::Fine;
    }
    let worst_k = watches.level(Check::NotFollowing).unwrap_or(error_k);
    let progress_k = if fails_to_heat && terminal.has_heating_airflow() {
        tuning.slow_progress_k
    } else {
        tuning.progress_k
    };
    let is_recovering = error_k < worst_k - progress_k;
    if is_recovering || is_explained(watches) {
        return Verdict::Fine;
    }
    Verdict::Bad {
        level: worst_k.max(error_k),
        evidence: format!(
            "It is at {}, with setpoints of {} and {}.",
            zone.degrees(terminal.zone_c),
            zone.degrees(terminal.setpoints.min_c),
            zone.degrees(terminal.setpoints.max_c)
        ),
    }
}

/// For how much of its recent running time a terminal has been at its limit in vain. This is part
/// of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Effort {
    running_s: f64,
    in_vain_s: f64,
}

impl Effort {
    pub(super) fn add(&mut self, terminal: &ActiveTerminal) {
        let step_s = terminal.zone.step().seconds;
        // Once the window is full, both sums shrink to make room for this step.
        let room_s = TUNING.tracking.effort_window_s - step_s;
        let kept_share = (room_s / self.running_s.max(1.0)).min(1.0);
        self.running_s = kept_share * self.running_s + step_s;
        self.in_vain_s *= kept_share;
        if is_at_limit_in_vain(terminal) {
            self.in_vain_s += step_s;
        }
    }

    /// Looks for a terminal that cannot keep up, which makes what Guideline 36 calls a rogue zone.
    pub(super) fn judge(self, watches: &Watches) -> Verdict {
        let tuning = &TUNING.tracking;
        let share = self.in_vain_s / tuning.effort_window_s;
        if share >= tuning.rogue_share && !is_explained(watches) {
            Verdict::Bad {
                level: share,
                evidence: format!(
                    "That was so in {:.0}% of its last {:.0} running hours.",
                    100.0 * share,
                    tuning.effort_window_s / HOUR_S as f64
                ),
            }
        } else if share < tuning.recovered_share {
            Verdict::Repaired
        } else {
            Verdict::Fine
        }
    }
}

/// Whether the zone is outside both its band and its setpoints, though the terminal gives its all.
fn is_at_limit_in_vain(terminal: &ActiveTerminal) -> bool {
    let band = terminal.zone.view.schedule().band;
    let margin_k = TUNING.tracking.outside_band_k;
    let is_too_warm = terminal.zone_c > band.max_c.max(terminal.setpoints.max_c) + margin_k;
    let is_too_cold = terminal.zone_c < band.min_c.min(terminal.setpoints.min_c) - margin_k;
    (is_too_warm && terminal.cools_fully()) || (is_too_cold && terminal.gives_hot_air())
}

/// Whether a check of the damper or the coil explains a wrong temperature, or is about to.
fn is_explained(watches: &Watches) -> bool {
    let causes = [
        Check::Starved,
        Check::StuckDamper,
        Check::NoReheat,
        Check::ReheatStuckOn,
        Check::NoHeating,
        Check::NoCooling,
    ];
    causes.into_iter().any(|check| watches.is_suspected(check))
}
