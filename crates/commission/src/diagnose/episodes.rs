//! A fault may come and go many times in a long log. It is still one repair.

use std::collections::BTreeMap;

use hushvent_base::Units;
use hushvent_diagnosis::{Chart, Cleared, Fault, SiteDiagnosis, nest};
use serde::Serialize;

const HOUR_MS: f64 = 3.6e6;

/// One kind of fault of one piece of equipment. This is part of a wire format.
#[derive(Debug, Clone, Serialize)]
pub struct Found {
    /// The episode that is still open, or else the longest.
    #[serde(flatten)]
    pub fault: Fault,
    /// How often it was raised, and for how long it was open in all.
    pub times: usize,
    pub hours: f64,
    /// The first sign of its first episode, and the end of its last.
    pub first_ms: i64,
    pub cleared_ms: Option<i64>,
    pub chart: Option<Chart>,
    #[serde(skip)]
    longest_ms: i64,
}

pub(super) struct Episodes {
    units: Units,
    found: BTreeMap<(String, String), Found>,
    /// The consequences that have cleared before their cause, by its number.
    consequences: BTreeMap<u64, Vec<Fault>>,
}

impl Episodes {
    pub(super) fn new(units: Units) -> Self {
        Self {
            units,
            found: BTreeMap::new(),
            consequences: BTreeMap::new(),
        }
    }

    /// Takes the faults that have cleared in one step.
    pub(super) fn add_cleared(&mut self, mut entries: Vec<Cleared>, state: &SiteDiagnosis) {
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
            longest_ms: -1,
        });
        let length_ms = end_ms - fault.opened_ms;
        found.times += 1;
        found.hours += length_ms as f64 / HOUR_MS;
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
        if is_open || length_ms > found.longest_ms {
            found.longest_ms = length_ms;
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
