//! Adaptive timing: when a send that is due in the next step leaves in this one.
//!
//! Half of them do, at any hour. A wish that has just arisen makes it certain, and one that has just passed rules it
//! out. Wishes pass as often as they arise, however many there are, so the share says nothing of when people come.

/// In the first steps after a send, its fresh plan makes wishes pass more often than they arise.
const SETTLED_AGE: usize = 3;

#[derive(Default)]
pub(super) struct Timing {
    wished: bool,
}

impl Timing {
    /// Takes whether a step, `age` steps after the last send, wishes for one. Gives the chance of leaving early.
    pub(super) fn chance(&mut self, wishes: bool, age: usize) -> f64 {
        match (std::mem::replace(&mut self.wished, wishes), wishes) {
            _ if age < SETTLED_AGE => 0.5,
            (false, true) => 1.0,
            (true, false) => 0.0,
            _ => 0.5,
        }
    }
}
