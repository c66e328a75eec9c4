//! Compares the share of outdoor air that the mixed air shows with the outdoor damper's command.
//! This is FC 6 and 10, for any command.

use hushvent_base::MixingBox;
use serde::{Deserialize, Serialize};

use super::{evidence::HandlerEvidence, learnt::Norm};
use crate::{
    check::Check,
    tuning::TUNING,
    watch::{Verdict, Watches},
};

/// For each tenth of its stroke, by how much the share of outdoor air exceeds the damper's
/// position. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct DamperCurve([Norm; 11]);

/// The shares of outdoor air that a position from 0 to 1 can give. They depend on the damper's
/// size and on the pressures around it, so the range is wide in mid-stroke.
pub(super) fn plausible_shares(position: f64) -> (f64, f64) {
    (position.powi(2), position.sqrt())
}

pub(super) fn check(handler: &HandlerEvidence, curve: &mut DamperCurve, watches: &mut Watches) {
    let Some(mixing) = Mixing::of(handler) else {
        return;
    };
    let step = handler.step();
    let norm = &mut curve.0[(10.0 * mixing.position).round() as usize];
    let unusual = mixing.unusual_share(*norm);
    let not_opening = judge_not_opening(handler, mixing, unusual);
    watches.record(Check::DamperNotOpening, step, not_opening);
    let level = watches.level(Check::DamperNotClosing);
    let not_closing = judge_not_closing(handler, mixing, unusual, level);
    watches.record(Check::DamperNotClosing, step, not_closing);

    let is_suspected = watches.is_suspected(Check::DamperNotOpening)
        || watches.is_suspected(Check::DamperNotClosing);
    if !is_suspected && handler.is_serving {
        norm.add(mixing.share - mixing.position, step.seconds);
    }
}

#[derive(Clone, Copy)]
struct Mixing {
    inlets: MixingBox,
    mixed_c: f64,
    /// The share of outdoor air, and the command, each from 0 to 1.
    share: f64,
    position: f64,
}

impl Mixing {
    /// The mixed air tells only while the inlets differ and the command is steady.
    fn of(handler: &HandlerEvidence) -> Option<Self> {
        let tuning = &TUNING.mixing;
        let inlets = MixingBox {
            return_air: handler.air.return_c?,
            outdoor_air: handler.air.outdoor_c?,
        };
        let mixed_c = handler.air.mixed_c?;
        let command_pct = handler.operation.damper_pct?;
        let is_steady =
            (handler.readings.outdoor_damper_pct? - command_pct).abs() < tuning.steady_pct;
        let mixing = Self {
            inlets,
            mixed_c,
            share: inlets.outdoor_share(mixed_c),
            position: (command_pct / 100.0).clamp(0.0, 1.0),
        };
        (is_steady && mixing.contrast_k() >= tuning.min_contrast_k).then_some(mixing)
    }

    fn contrast_k(self) -> f64 {
        (self.inlets.return_air - self.inlets.outdoor_air).abs()
    }

    /// Whether a difference in the share is beyond a tolerance, and beyond the sensors' error too.
    fn is_beyond(self, difference: f64, tolerance: f64, error_k: f64) -> bool {
        difference > tolerance && difference * self.contrast_k() > error_k
    }

    /// By how much the share exceeds what this command used to give, or 0 if it is as usual.
    fn unusual_share(self, norm: Norm) -> f64 {
        let min_change = TUNING.errors.mixed_k / self.contrast_k();
        let min_change = min_change.max(TUNING.learning.min_share_change);
        let departure = norm.departure(self.share - self.position, min_change);
        departure.unwrap_or(0.0)
    }

    fn bad_verdict(self, handler: &HandlerEvidence) -> Verdict {
        let share = self.share.clamp(0.0, 1.0);
        Verdict::Bad {
            level: share - self.position,
            evidence: format!(
                "About {:.0}% of its air is outdoor air, with the damper commanded to {:.0}%. Mixed \
                 air is {}, return air {} and outdoor air {}.",
                100.0 * share,
                100.0 * self.position,
                handler.degrees(self.mixed_c),
                handler.degrees(self.inlets.return_air),
                handler.degrees(self.inlets.outdoor_air)
            ),
        }
    }
}

fn judge_not_opening(handler: &HandlerEvidence, mixing: Mixing, unusual_share: f64) -> Verdict {
    // In unoccupied mode, many controllers hold the damper shut whatever their loop commands.
    if !handler.is_serving {
        return Verdict::Unknown;
    }
    let errors = &TUNING.errors;
    let (least_share, _) = plausible_shares(mixing.position);
    let shortfall = least_share - mixing.share;
    let is_unusual = unusual_share < 0.0 && shortfall > 0.0;
    if is_unusual || mixing.is_beyond(shortfall, errors.airflow_share, errors.against_outdoor_k()) {
        mixing.bad_verdict(handler)
    } else if mixing.share > 1.0 - errors.airflow_share {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}

/// `level` is that of its last bad verdict.
fn judge_not_closing(
    handler: &HandlerEvidence,
    mixing: Mixing,
    unusual_share: f64,
    level: Option<f64>,
) -> Verdict {
    let errors = &TUNING.errors;
    let leakage = TUNING.mixing.leakage_share;
    let (_, most_share) = plausible_shares(mixing.position);
    let excess = mixing.share - most_share;
    let is_unusual = unusual_share > 0.0 && excess > 0.0;
    // One stream has no layers, so the mixed air should then read as the return air does. In
    // occupied hours, a separate minimum damper may be open.
    let should_recirculate = handler.operation.damper.stays_shut()
        && !handler.is_serving
        && handler.readings.return_c.is_some();
    let leaks =
        should_recirculate && mixing.is_beyond(mixing.share, leakage, errors.between_ducts_k());
    let is_excessive = mixing.is_beyond(excess, errors.airflow_share, errors.against_outdoor_k());
    // The level is the share less the command, so it is at most the share at which it was stuck.
    let has_closed = level.is_some_and(|level| mixing.share < level - leakage);
    if is_excessive || is_unusual || leaks {
        mixing.bad_verdict(handler)
    } else if mixing.share < leakage || has_closed {
        Verdict::Repaired
    } else {
        Verdict::Fine
    }
}
