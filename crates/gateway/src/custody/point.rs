//! What custody knows of one point.

use std::time::Duration;

use hushvent_field::{Fault, Held};

use crate::tuning::TUNING;

/// An output of the layout, or a stray hold: one that belongs to no output since a reload.
#[derive(Default)]
pub(super) struct Point {
    /// The value that the last step ordered.
    pub wanted: Option<f64>,
    /// The last value that the device acknowledged, unless it is known to be gone.
    pub in_force: Option<f64>,
    /// When that value was written, unless a write has failed since.
    pub written_at: Option<Duration>,
    /// When that value must be written again. It is `None` while a write is under way.
    pub refresh_at: Option<Duration>,
    /// The point's line in the record, for as long as it is held.
    pub entry: Option<Entry>,
    /// A damaged record may have lost this point's hold.
    pub is_suspect: bool,
    /// The stray hold that may be this point at its old address, and so must be released first.
    pub waits_for: Option<usize>,
}

impl Point {
    pub(super) fn holding(entry: Entry) -> Self {
        Self {
            entry: Some(entry),
            ..Self::default()
        }
    }

    pub(super) fn is_held(&self) -> bool {
        self.entry.is_some()
    }

    pub(super) fn is_stuck(&self) -> bool {
        match &self.entry {
            Some(entry) => entry.release_fault.is_some(),
            None => false,
        }
    }

    /// Its entry, if it is held but no longer wanted.
    pub(super) fn overdue_entry(&self) -> Option<&Entry> {
        match self.wanted {
            Some(_) => None,
            None => self.entry.as_ref(),
        }
    }

    pub(super) fn is_unwanted_suspect(&self) -> bool {
        self.is_suspect && self.wanted.is_none()
    }

    pub(super) fn is_refresh_due(&self, now: Duration) -> bool {
        self.refresh_at.is_some_and(|due| now >= due)
    }

    pub(super) fn forget_value(&mut self) {
        self.in_force = None;
        self.written_at = None;
        self.refresh_at = None;
    }
}

/// A line of the record, and how its release is going.
pub(super) struct Entry {
    pub held: Held,
    /// The same point at its device's new address. It is released there if the old address is out
    /// of reach.
    pub moved: Option<Held>,
    /// A release is under way, so the point must not be written.
    pub is_releasing: bool,
    /// Why the last release failed, unless a command has landed since.
    pub release_fault: Option<Fault>,
    refusals: u32,
    rounds_to_skip: u32,
}

impl Entry {
    pub(super) fn new(held: Held) -> Self {
        Self {
            held,
            moved: None,
            is_releasing: false,
            release_fault: None,
            refusals: 0,
            rounds_to_skip: 0,
        }
    }

    /// A device that answers but refuses is asked less and less often, so as not to fight it.
    pub(super) fn release_failed(&mut self, fault: Fault) {
        if !fault.is_outage() {
            self.rounds_to_skip = rounds_to_skip_after(self.refusals);
            self.refusals += 1;
        }
        self.release_fault = Some(fault);
    }

    /// Counts one round of releases, and returns whether this hold sits it out.
    pub(super) fn skips_round(&mut self) -> bool {
        if self.rounds_to_skip == 0 {
            return false;
        }
        self.rounds_to_skip -= 1;
        true
    }

    pub(super) fn stop_skipping(&mut self) {
        self.rounds_to_skip = 0;
    }

    /// Why a point must wait for this hold's release.
    pub(super) fn reason_to_wait(&self) -> Fault {
        match &self.release_fault {
            Some(fault) => fault.clone(),
            None => Fault::Unreachable("it is still being released".into()),
        }
    }
}

/// The time between two tries doubles with each refusal.
fn rounds_to_skip_after(earlier_refusals: u32) -> u32 {
    let rounds_between_tries = 2_u32.saturating_pow(earlier_refusals);
    (rounds_between_tries - 1).min(TUNING.outputs.custody.max_rounds_skipped)
}

#[cfg(test)]
mod tests {
    use super::rounds_to_skip_after;

    #[test]
    fn a_refused_release_is_tried_half_as_often_each_time() {
        // 2^n - 1 gives 0, 1, 3, 31 and then 63, which is over the cap of 32.
        let skipped = [0, 1, 2, 5, 6, 1000].map(rounds_to_skip_after);
        assert_eq!(skipped, [0, 1, 3, 31, 32, 32]);
    }
}
