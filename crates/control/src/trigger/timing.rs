//! Adaptive timing: when a send that is due in the next step leaves in this one.
//!
//! Half of them do, at any hour. A request that has just begun makes it certain, and one that has
//! just ended rules it out. Requests end as often as they begin, however many there are, so the
//! share of early sends says nothing of when people come.

use crate::tuning::TUNING;

const EVEN_CHANCE: f64 = 0.5;

#[derive(Default)]
pub(super) struct Timing {
    was_requested: bool,
}

impl Timing {
    /// Takes whether a send is requested, `age` steps after the last send. Gives the chance that
    /// the next send leaves early.
    pub(super) fn chance_of_early_send(&mut self, is_requested: bool, age: usize) -> f64 {
        let has_changed = is_requested != self.was_requested;
        self.was_requested = is_requested;

        if !has_changed || age < TUNING.trigger.settling_steps {
            EVEN_CHANCE
        } else if is_requested {
            1.0
        } else {
            0.0
        }
    }
}
