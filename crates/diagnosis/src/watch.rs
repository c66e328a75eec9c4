//! Turns what each step seems to show into faults that are raised late and cleared only on evidence.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Fault, check::Check};

/// What one step says to one check.
pub(crate) enum Verdict {
    /// `level` is the reading by which a repair will be told.
    Bad {
        level: f64,
        evidence: String,
    },
    /// Nothing is wrong just now, which a broken part may manage too.
    Fine,
    /// A broken part could not do this.
    Mended,
    Unknown,
}

/// A check that has lately looked bad. This is part of a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Watch {
    since_s: i64,
    /// Since its first sign. Steps are counted, so that a clock that jumps raises and clears nothing.
    #[serde(default)]
    age_s: f64,
    bad_s: f64,
    mended_s: f64,
    is_open: bool,
    level: f64,
    evidence: String,
}

/// Those of one zone or handler.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watches(BTreeMap<Check, Watch>);

/// When a step ended, since 1970, and how long it was.
#[derive(Clone, Copy)]
pub struct Step {
    pub time_s: i64,
    pub seconds: f64,
}

impl Watches {
    pub(crate) fn is_open(&self, check: Check) -> bool {
        self.0.get(&check).is_some_and(|watch| watch.is_open)
    }

    /// As of the latest step that looked bad, whether or not the fault is open yet.
    pub(crate) fn level(&self, check: Check) -> Option<f64> {
        self.0.get(&check).map(|watch| watch.level)
    }

    pub(crate) fn age_s(&self, check: Check) -> Option<f64> {
        self.0.get(&check).map(|watch| watch.age_s)
    }

    /// For how long it has looked mended since it last looked bad.
    pub(crate) fn mended_s(&self, check: Check) -> f64 {
        self.0.get(&check).map_or(0.0, |watch| watch.mended_s)
    }

    pub(crate) fn note(&mut self, check: Check, step: Step, verdict: Verdict) {
        if let Some(watch) = self.0.get_mut(&check) {
            watch.age_s += step.seconds;
        }
        match verdict {
            Verdict::Unknown => {}
            Verdict::Bad { level, evidence } => {
                let (rule, before) = (check.rule(), self.0.get(&check));
                let since_s = before.map_or(step.time_s, |watch| watch.since_s);
                let age_s = before.map_or(0.0, |watch| watch.age_s);
                let bad_s = before.map_or(0.0, |watch| watch.bad_s) + step.seconds;
                let has_lasted = bad_s >= rule.raised_after_s as f64 && age_s >= rule.span_s as f64;
                let is_open = has_lasted || self.is_open(check);
                self.0.insert(
                    check,
                    Watch {
                        since_s,
                        age_s,
                        bad_s,
                        mended_s: 0.0,
                        is_open,
                        level,
                        evidence,
                    },
                );
            }
            Verdict::Fine | Verdict::Mended => {
                let Some(watch) = self.0.get_mut(&check) else {
                    return;
                };
                let is_mended = matches!(verdict, Verdict::Mended);
                watch.mended_s = if is_mended {
                    watch.mended_s + step.seconds
                } else {
                    0.0
                };
                if !watch.is_open
                    || is_mended && watch.mended_s >= check.rule().cleared_after_s as f64
                {
                    self.0.remove(&check);
                }
            }
        }
    }

    /// One of each kind.
    pub(crate) fn faults(&self, equipment: &str) -> Vec<Fault> {
        let open = self
            .0
            .iter()
            .filter(|(_, watch)| watch.is_open)
            .map(|(check, watch)| {
                let rule = check.rule();
                Fault {
                    equipment: equipment.into(),
                    kind: rule.kind.into(),
                    summary: rule.summary.into(),
                    since_ms: watch.since_s.saturating_mul(1000),
                    evidence: watch.evidence.clone(),
                    check: rule.advice.into(),
                }
            });
        let mut faults: Vec<Fault> = open.collect();
        faults.dedup_by(|a, b| a.kind == b.kind);
        faults
    }
}

/// Each of `sensors` is its name, and whether it is wired and has no reading.
pub(crate) fn lost_sensors(sensors: &[(&str, bool)], may_raise: bool) -> Verdict {
    let lost: Vec<&str> = sensors
        .iter()
        .filter(|(_, is_lost)| *is_lost)
        .map(|&(name, _)| name)
        .collect();
    match () {
        () if lost.is_empty() => Verdict::Mended,
        () if may_raise => Verdict::Bad {
            level: 0.0,
            evidence: format!("There is no reading of its {}.", lost.join(" or ")),
        },
        () => Verdict::Unknown,
    }
}
