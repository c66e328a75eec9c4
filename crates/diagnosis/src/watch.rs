//! Turns the verdicts of single steps into faults, which are raised late and are cleared only on
//! evidence of a repair.

use std::collections::BTreeMap;

use hushvent_site::ProcessImage;
use serde::{Deserialize, Serialize};

use crate::{check::Check, tuning::Delays};

/// A fault that is open.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    /// The name of a zone, an air handler, a device or a meter, or "outdoor".
    pub equipment: String,
    pub kind: String,
    pub summary: String,
    /// The time of its first sign, since 1970.
    pub since_ms: i64,
    pub evidence: String,
    /// What to look at.
    pub check: String,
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
        let is_kept = watch.count(verdict, step.seconds, Delays::of(check));
        if !is_kept {
            self.0.remove(&check);
        }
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

    /// Of several checks that share a kind of fault, only the first is listed.
    pub(crate) fn open_faults(&self, equipment: &str) -> Vec<Fault> {
        let mut faults = Vec::new();
        for (check, watch) in &self.0 {
            if !watch.is_open {
                continue;
            }
            let texts = check.texts();
            faults.push(Fault {
                equipment: equipment.into(),
                kind: texts.kind.into(),
                summary: texts.summary.into(),
                since_ms: watch.since_s.saturating_mul(1000),
                evidence: watch.evidence.clone(),
                check: texts.advice.into(),
            });
        }
        faults.dedup_by(|a, b| a.kind == b.kind);
        faults
    }
}
