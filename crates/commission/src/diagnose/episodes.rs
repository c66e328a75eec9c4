//! A fault may come and go many times in a long log. It is still one repair.

use std::collections::BTreeMap;

use hushvent_base::{HOUR_S, Units};
use hushvent_diagnosis::{Chart, Cleared, Fault, SiteDiagnosis, nest};
use serde::Serialize;

use super::grid::STEP_S;

/// One kind of fault of one piece of equipment. This is part of a wire format.
#[derive(Debug, Clone, Serialize)]
pub struct Found {
    /// The episode that is still open, or else the longest.
    #[serde(flatten)]
    pub fault: Fault,
    /// How often it was raised, and for how many of the logged hours it was open in all.
    pub times: usize,
    pub hours: f64,
    /// The first sign of its first episode, and the end of its last.
    pub first_ms: i64,
    pub cleared_ms: Option<i64>,
    pub chart: Option<Chart>,
    #[serde(skip)]
    longest_hours: f64,
}

pub(super) struct Episodes<'a> {
    slots: &'a [i64],
    units: Units,
    found: BTreeMap<(String, String), Found>,
    /// The consequences that have cleared before their cause, by its number.
    consequences: BTreeMap<u64, Vec<Fault>>,
}

impl<'a> Episodes<'a> {
    pub(super) fn new(slots: &'a [i64], units: Units) -> Self {
        Self {
            slots,
            units,
            found: BTreeMap::new(),
            consequences: BTreeMap::new(),
        }
    }

    /// Takes the faults that have cleared in one step.
    pub(super) fn add_cleared(&mut self, mut entries: Vec<Cleared>, state: &SiteDiagnosis) {
        // Consequences go first, so that a cause that clears in the same step can list them.
        entries.sort_by_key(|entry| entry.fault.cause.is_none());
        for Cleared {
            fault, cleared_ms, ..
        } in entries
        {
            if let Some(cause) = fault.cause {
                let its_own = self.consequences.remove(&fault.id).unwrap_or_default();
                let known = self.consequences.entry(cause).or_default();
                add_new(known, its_own);
                add_new(known, vec![fault.clone()]);
            }
            if !fault.is_mere_consequence() {
                self.add(fault, cleared_ms, false, state);
            }
        }
    }

    /// Returns the faults that are open and those that have cleared, each with its most urgent first.
    pub(super) fn finish(
        mut self,
        open: &[Fault],
        end_ms: i64,
        state: &SiteDiagnosis,
    ) -> (Vec<Found>, Vec<Found>) {
        let open = nest(open);
        for fault in &open {
            self.add(fault.clone(), end_ms, true, state);
        }
        let take = |fault: &Fault| self.found.remove(&key(fault));
        let open = open.iter().filter_map(take).collect();
        let mut cleared: Vec<Found> = self.found.into_values().collect();
        cleared.sort_by(|a, b| a.fault.by_urgency(&b.fault));
        (open, cleared)
    }

    fn add(&mut self, mut fault: Fault, end_ms: i64, is_open: bool, state: &SiteDiagnosis) {
        let found = self.found.entry(key(&fault)).or_insert_with(|| Found {
            fault: Fault::default(),
            times: 0,
            hours: 0.0,
            first_ms: fault.since_ms,
            cleared_ms: None,
            chart: None,
            longest_hours: -1.0,
        });
        let steps_before = |time_ms: i64| {
            self.slots
                .partition_point(|slot| 1000 * STEP_S * slot < time_ms)
        };
        let steps = steps_before(end_ms) - steps_before(fault.opened_ms);
        let hours = steps as f64 * STEP_S as f64 / HOUR_S as f64;
        found.times += 1;
        found.hours += hours;
        found.cleared_ms = (!is_open).then_some(end_ms);

        let mut consequences = std::mem::take(&mut fault.consequences);
        add_new(
            &mut consequences,
            std::mem::take(&mut found.fault.consequences),
        );
        add_new(
            &mut consequences,
            self.consequences.remove(&fault.id).unwrap_or_default(),
        );
        if is_open || hours > found.longest_hours {
            found.longest_hours = hours;
            found.chart = state.chart(fault.id, self.units);
            found.fault = fault;
        }
        found.fault.consequences = consequences;
    }
}

fn key(fault: &Fault) -> (String, String) {
    (fault.equipment.clone(), fault.kind.clone())
}

/// Adds those of `more` whose equipment and kind are not among `known`.
fn add_new(known: &mut Vec<Fault>, more: Vec<Fault>) {
    for fault in more {
        let is_alike = |own: &Fault| own.equipment == fault.equipment && own.kind == fault.kind;
        if !known.iter().any(is_alike) {
            known.push(fault);
        }
    }
}
