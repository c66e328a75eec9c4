//! Turns the verdicts of single steps into faults, which are raised late and are cleared only on
//! evidence of a repair.

use std::collections::BTreeMap;

use hushvent_site::ProcessImage;
use serde::{Deserialize, Serialize};

use crate::{check::Check, tuning::Delays};

/// What a check that looks bad has found.
pub(crate) struct Finding<'a> {
    pub check: Check,
    pub is_open: bool,
    /// The times of its first sign and of its latest, since 1970.
    pub since_s: i64,
    pub evidence_s: i64,
    pub evidence: &'a str,
    pub level: f64,
    /// The number of its fault's case, once it has one.
    pub case_id: Option<u64>,
}

/// When a step ended, since 1970, and how long it was.
#[derive(Clone, Copy)]
pub struct Step {
    pub time_s: i64,
    pub seconds: f64,
}

impl Step {
    pub(crate) fn of(image: &ProcessImage) -> Self {
        Self {
            time_s: image.time_s,
            seconds: image.step_s,
        }
    }

    /// The step's last second. The schedule at that time is the one that the equipment was keeping.
    pub(crate) fn last_second(self) -> i64 {
        self.time_s - 1
    }
}

/// What one check makes of one step.
#[derive(Debug, PartialEq)]
pub(crate) enum Verdict {
    /// The equipment looks broken. `level` is a number that the check wants back in later steps,
    /// like the airflow at which a damper is stuck.
    Bad { level: f64, evidence: String },
    /// Nothing is wrong just now, which a broken part may manage too. This ends a suspicion, but
    /// does not clear an open fault.
    Fine,
    /// A broken part could not do this.
    Repaired,
    /// The step shows nothing either way.
    Unknown,
}

impl Verdict {
    /// A bad verdict of a check that needs no level.
    pub(crate) fn bad(evidence: String) -> Self {
        Self::Bad {
            level: 0.0,
            evidence,
        }
    }
}

/// A check that has lately looked bad: first a suspicion, and then an open fault. This is part of a
/// stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Watch {
    since_s: i64,
    /// The time since its first sign. It is a sum of steps, so that a clock that jumps raises and
    /// clears nothing.
    #[serde(default)]
    age_s: f64,
    bad_s: f64,
    #[serde(rename = "mended_s")]
    repaired_s: f64,
    is_open: bool,
    level: f64,
    evidence: String,
    /// Versions 1 and 2 have neither of these.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    evidence_s: Option<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    case_id: Option<u64>,
}

impl Watch {
    /// Counts one step's verdict, and returns whether the watch must be kept.
    fn count(&mut self, verdict: Verdict, step_s: f64, delays: Delays) -> bool {
        match verdict {
            Verdict::Unknown => true,
            Verdict::Bad { level, evidence } => {
                self.bad_s += step_s;
                self.repaired_s = 0.0;
                self.level = level;
                self.evidence = evidence;
                if self.bad_s >= delays.raise_s && self.age_s >= delays.min_age_s {
                    self.is_open = true;
                }
                true
            }
            Verdict::Fine => {
                self.repaired_s = 0.0;
                self.is_open
            }
            Verdict::Repaired => {
                self.repaired_s += step_s;
                self.is_open && self.repaired_s < delays.clear_s
            }
        }
    }
}

/// The watches of one piece of equipment. A check that looks fine has none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watches(BTreeMap<Check, Watch>);

impl Watches {
    pub(crate) fn record(&mut self, check: Check, step: Step, verdict: Verdict) {
        let watch = match self.0.get_mut(&check) {
            Some(watch) => {
                watch.age_s += step.seconds;
                watch
            }
            None if matches!(verdict, Verdict::Bad { .. }) => {
                self.0.entry(check).or_insert(Watch {
                    since_s: step.time_s,
                    ..Watch::default()
                })
            }
            None => return,
        };
        if matches!(verdict, Verdict::Bad { .. }) {
            watch.evidence_s = Some(step.time_s);
        }
        let is_kept = watch.count(verdict, step.seconds, Delays::of(check));
        if !is_kept {
            self.0.remove(&check);
        }
    }

    /// Drops the watches of the checks that can no longer be made.
    pub(crate) fn keep_only(&mut self, is_possible: impl Fn(Check) -> bool) {
        self.0.retain(|&check, _| is_possible(check));
    }

    /// Whether the check has lately looked bad, whether or not its fault is open yet.
    pub(crate) fn is_suspected(&self, check: Check) -> bool {
        self.0.contains_key(&check)
    }

    pub(crate) fn is_open(&self, check: Check) -> bool {
        self.open_level(check).is_some()
    }

    pub(crate) fn is_any_open(&self, checks: &[Check]) -> bool {
        checks.iter().any(|&check| self.is_open(check))
    }

    /// The level of the check's latest bad verdict, whether or not its fault is open yet.
    pub(crate) fn level(&self, check: Check) -> Option<f64> {
        self.0.get(&check).map(|watch| watch.level)
    }

    /// The same level, but only if the fault is open.
    pub(crate) fn open_level(&self, check: Check) -> Option<f64> {
        let watch = self.0.get(&check)?;
        watch.is_open.then_some(watch.level)
    }

    pub(crate) fn age_s(&self, check: Check) -> Option<f64> {
        self.0.get(&check).map(|watch| watch.age_s)
    }

    /// For how long the check has looked repaired, with nothing to the contrary in between.
    pub(crate) fn repaired_s(&self, check: Check) -> f64 {
        self.0.get(&check).map_or(0.0, |watch| watch.repaired_s)
    }

    /// Every check that has lately looked bad, whether or not its fault is open yet.
    pub(crate) fn suspicions(&self) -> impl Iterator<Item = Finding<'_>> {
        self.0.iter().map(|(&check, watch)| Finding {
            check,
            is_open: watch.is_open,
            since_s: watch.since_s,
            evidence_s: watch.evidence_s.unwrap_or(watch.since_s),
            evidence: &watch.evidence,
            level: watch.level,
            case_id: watch.case_id,
        })
    }

    /// The open faults. Of several checks that share a kind of fault, the first speaks for all.
    pub(crate) fn findings(&self) -> Vec<Finding<'_>> {
        let mut findings: Vec<Finding> = Vec::new();
        for finding in self.suspicions().filter(|finding| finding.is_open) {
            let kind = finding.check.texts().kind;
            let is_alike = |first: &&mut Finding| first.check.texts().kind == kind;
            match findings.iter_mut().find(is_alike) {
                Some(first) => first.case_id = first.case_id.or(finding.case_id),
                None => findings.push(finding),
            }
        }
        findings
    }

    pub(crate) fn set_case(&mut self, kind: &str, case_id: u64) {
        for (check, watch) in &mut self.0 {
            if watch.is_open && check.texts().kind == kind {
                watch.case_id = Some(case_id);
            }
        }
    }

    /// Lets the checks of one kind of fault start afresh.
    pub(crate) fn forget(&mut self, kind: &str) {
        self.0.retain(|check, _| check.texts().kind != kind);
    }
}
