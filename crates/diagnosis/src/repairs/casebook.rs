//! The cases of the open faults, and the log of those that have cleared.

use std::collections::BTreeMap;

use hushvent_base::Units;
use hushvent_site::Site;
use serde::{Deserialize, Serialize};

use super::{
    Findings,
    case::Case,
    causes::{self, Suspect},
    chart::{Chart, LastDays},
    fault::{Cleared, Fault},
    marks::{Mark, Marks},
    subject::Subject,
};
use crate::{tuning::TUNING, watch::Watches};

/// This is part of a stored format. An open fault's watch has the number of its case, and so the
/// case follows the equipment through a rename.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Casebook {
    last_id: u64,
    open: BTreeMap<u64, Case>,
    /// The oldest is first.
    log: Vec<Closed>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Closed {
    case: Case,
    cleared_s: i64,
    /// An operator's word that it is repaired, unless it cleared by itself.
    repaired: Option<Mark>,
}

/// The position among the subjects of each open fault's equipment, by the fault's number.
type Owners = BTreeMap<u64, usize>;

impl Casebook {
    pub(crate) fn is_empty(&self) -> bool {
        self.last_id == 0
    }

    /// The open faults of these pieces of equipment, in the same order. One that has no case yet,
    /// as in a file of version 1, gets the number that the next step will give it.
    pub(crate) fn open_faults(&self, site: &Site, all: &[(&str, &Watches)]) -> Vec<Fault> {
        let mut faults = Vec::new();
        let mut last_id = self.last_id;
        for &(name, watches) in all {
            for finding in watches.findings() {
                let fault = match finding.case_id.and_then(|id| self.open.get(&id)) {
                    Some(case) => case.fault(site),
                    None => {
                        last_id += 1;
                        Case::new(last_id, name, &finding).fault(site)
                    }
                };
                faults.push(Fault {
                    equipment: name.into(),
                    ..fault
                });
            }
        }
        faults
    }

    /// The log, with its newest first.
    pub(crate) fn cleared<'a>(&'a self, site: &'a Site) -> impl Iterator<Item = Cleared> + 'a {
        self.log.iter().rev().map(|closed| Cleared {
            fault: closed.case.fault(site),
            cleared_ms: closed.cleared_s.saturating_mul(1000),
            repaired: closed.repaired.clone(),
        })
    }

    pub(crate) fn chart(&self, id: u64, units: Units) -> Option<Chart> {
        let logged = self.log.iter().map(|closed| &closed.case);
        let case = self
            .open
            .values()
            .chain(logged)
            .find(|case| case.id == id)?;
        Some(case.trace.as_ref()?.chart(units))
    }

    /// Returns how many entries the log has gained.
    pub(super) fn update(
        &mut self,
        findings: Findings,
        last_days: &LastDays,
        subjects: &mut [Subject],
    ) -> usize {
        let now_s = findings.image.time_s;
        // The log is cut first, so that it has all of this step's entries for those who read them.
        self.shorten_log();
        let mut owners = self.follow_findings(findings, last_days, subjects);

        let earlier_entries = self.log.len();
        let ids: Vec<u64> = self.open.keys().copied().collect();
        for id in ids {
            match owners.get(&id) {
                Some(&owner) => self.apply_marks(id, findings, &mut subjects[owner]),
                None => self.close(id, now_s, None),
            }
        }
        self.close_orphans(now_s, &owners, subjects);
        owners.retain(|id, _| self.open.contains_key(id));
        self.find_causes(&findings.image.site, &owners, subjects);
        self.log.len() - earlier_entries
    }

    /// Gives each open fault a case if it has none, and adds this step to it.
    fn follow_findings(
        &mut self,
        findings: Findings,
        last_days: &LastDays,
        subjects: &mut [Subject],
    ) -> Owners {
        let mut owners = Owners::new();
        for (position, subject) in subjects.iter_mut().enumerate() {
            let mut numbered = Vec::new();
            for finding in subject.watches.findings() {
                // After a reload, two zones can have the watches of the same earlier one.
                let known_id = finding.case_id.filter(|id| !owners.contains_key(id));
                let mut case = match known_id.and_then(|id| self.open.remove(&id)) {
                    Some(case) => case,
                    None => {
                        self.last_id += 1;
                        let mut case = Case::new(self.last_id, subject.name, &finding);
                        case.has_returned = self.was_marked_repaired(&case);
                        case
                    }
                };
                subject.name.clone_into(&mut case.equipment);
                case.follow(&finding, subject.place, findings, last_days);
                numbered.push((case.kind(), case.id));
                owners.insert(case.id, position);
                self.open.insert(case.id, case);
            }
            for (kind, id) in numbered {
                subject.watches.set_case(kind, id);
            }
        }
        owners
    }

    /// Whether the last such fault ended by an operator's word, and lately.
    fn was_marked_repaired(&self, new: &Case) -> bool {
        let is_alike = |closed: &&Closed| {
            closed.case.equipment == new.equipment && closed.case.kind() == new.kind()
        };
        self.log.iter().rfind(is_alike).is_some_and(|closed| {
            let gap_s = (new.since_ms() / 1000).saturating_sub(closed.cleared_s);
            closed.repaired.is_some() && gap_s < TUNING.repairs.return_within_s
        })
    }

    fn apply_marks(&mut self, id: u64, findings: Findings, subject: &mut Subject) {
        let Some(case) = self.open.get_mut(&id) else {
            return;
        };
        let Some(marks) = Marks::find(findings.marks, id, case.since_ms()) else {
            return;
        };
        case.acknowledged.clone_from(&marks.acknowledged);
        if let Some(mark) = &marks.repaired
            && !case.is_danger()
        {
            subject.restart(case.kind());
            self.close(id, findings.image.time_s, Some(mark.clone()));
        }
    }

    /// A box shows that its coil works only when its zone next needs heat. So the consequences of a
    /// fault that has cleared are closed with it, or a repaired boiler would leave twelve bad
    /// boxes. Their checks start afresh, and find again what is really broken.
    fn close_orphans(&mut self, now_s: i64, owners: &Owners, subjects: &mut [Subject]) {
        let mut orphans = Vec::new();
        for case in self.open.values() {
            let has_lost_cause = case.cause.is_some_and(|id| !self.open.contains_key(&id));
            if has_lost_cause && !case.is_danger() {
                subjects[owners[&case.id]].restart(case.kind());
                orphans.push(case.id);
            }
        }
        for id in orphans {
            self.close(id, now_s, None);
        }
    }

    fn find_causes(&mut self, site: &Site, owners: &Owners, subjects: &[Subject]) {
        let mut suspects = Vec::new();
        for case in self.open.values() {
            suspects.push(Suspect {
                id: case.id,
                place: subjects[owners[&case.id]].place,
                check: case.check,
                side: case.side,
            });
        }
        let causes = causes::find(site, &suspects);
        for case in self.open.values_mut() {
            case.cause = causes.get(&case.id).copied();
        }
    }

    fn close(&mut self, id: u64, cleared_s: i64, repaired: Option<Mark>) {
        if let Some(case) = self.open.remove(&id) {
            self.log.push(Closed {
                case,
                cleared_s,
                repaired,
            });
        }
    }

    /// The consequences go first, so that one failure of a plant cannot empty the log.
    fn shorten_log(&mut self) {
        while self.log.len() > TUNING.repairs.max_log_entries {
            let is_consequence = |closed: &Closed| closed.case.cause.is_some();
            let position = self.log.iter().position(is_consequence);
            self.log.remove(position.unwrap_or(0));
        }
    }
}
