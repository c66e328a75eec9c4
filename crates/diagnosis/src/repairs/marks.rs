//! What operators say of faults: that they know of one, or have repaired it.
//!
//! [`Marks`] state how a fault stands, and not what was done to it. So they can be applied to a
//! list at once, and to the cases in every later step, with the same result.

use serde::{Deserialize, Serialize};

use super::{
    fault::{Cleared, Fault},
    list::rank,
};

/// This is part of a stored format and of a wire format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    pub by: String,
    pub note: String,
    pub time_ms: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MarkAction {
    Acknowledge,
    /// Closes the fault, and lets its check start afresh.
    Repaired,
}

/// One fault's marks. This is part of a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Marks {
    pub id: u64,
    /// The numbers start again if the stored faults are lost, so this must agree too.
    pub(super) since_ms: i64,
    pub(super) acknowledged: Option<Mark>,
    pub(super) repaired: Option<Mark>,
}

impl Marks {
    pub(super) fn find(all: &[Self], id: u64, since_ms: i64) -> Option<&Self> {
        all.iter()
            .find(|marks| marks.id == id && marks.since_ms == since_ms)
    }

    fn of(fault: &Fault) -> Self {
        Self {
            id: fault.id,
            since_ms: fault.since_ms,
            acknowledged: fault.acknowledged.clone(),
            repaired: None,
        }
    }
}

/// The open faults in their order, and the log with its newest first. This is a wire format.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct FaultList {
    #[serde(with = "super::nested")]
    pub open: Vec<Fault>,
    pub cleared: Vec<Cleared>,
}

impl FaultList {
    /// Shows what the next step will make of these marks.
    pub fn apply(&mut self, all_marks: &[Marks]) {
        // The log may be a step older or newer than the open faults.
        let open = &self.open;
        self.cleared
            .retain(|entry| open.iter().all(|fault| fault.id != entry.fault.id));

        let mut repaired_ids = Vec::new();
        for fault in &mut self.open {
            let Some(marks) = Marks::find(all_marks, fault.id, fault.since_ms) else {
                continue;
            };
            fault.acknowledged.clone_from(&marks.acknowledged);
            if let Some(mark) = &marks.repaired {
                repaired_ids.push(fault.id);
                let entry = Cleared {
                    fault: fault.clone(),
                    cleared_ms: mark.time_ms,
                    repaired: Some(mark.clone()),
                };
                self.cleared.insert(0, entry);
            }
        }
        self.open.retain(|fault| {
            let is_cause_repaired = fault.cause.is_some_and(|id| repaired_ids.contains(&id));
            let goes_with_cause = is_cause_repaired && fault.is_mere_consequence();
            !repaired_ids.contains(&fault.id) && !goes_with_cause
        });
        self.open = rank(std::mem::take(&mut self.open));
    }

    /// The marks that an operator's action makes. The error is a message for that operator.
    pub fn mark(&self, id: u64, action: MarkAction, mark: Mark) -> Result<Vec<Marks>, String> {
        let Some(fault) = self.open.iter().find(|fault| fault.id == id) else {
            return Err(format!("no fault {id} is open"));
        };
        match action {
            MarkAction::Acknowledge => Ok(self.acknowledge(id, &mark)),
            MarkAction::Repaired if fault.is_danger => Err(format!(
                "fault {id} is a danger, which clears by itself once the readings show that it is over"
            )),
            MarkAction::Repaired => Ok(vec![Marks {
                repaired: Some(mark),
                ..Marks::of(fault)
            }]),
        }
    }

    /// Whoever knows of a cause knows of its consequences. A danger must be acknowledged itself,
    /// since that stops its reminders.
    fn acknowledge(&self, id: u64, mark: &Mark) -> Vec<Marks> {
        let mut all_marks = Vec::new();
        for fault in &self.open {
            if fault.id == id || fault.cause == Some(id) && !fault.is_danger {
                all_marks.push(Marks {
                    acknowledged: Some(mark.clone()),
                    ..Marks::of(fault)
                });
            }
        }
        all_marks
    }
}
