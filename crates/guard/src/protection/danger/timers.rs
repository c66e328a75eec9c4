//! The timers of the dangers. They add up the steps' lengths, so a wrong clock cannot upset them.

use crate::tuning::TUNING;

/// The step that has just ended.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Period {
    pub seconds: f64,
    /// If not, the existing controls had the equipment, and no correction can have failed.
    pub was_commanded: bool,
}

/// An off-delay timer: it comes on with its input, and stays on for a while after that goes off.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct OffDelay {
    left_s: f64,
}

impl OffDelay {
    pub(super) fn update(&mut self, input: bool, delay_s: f64, period: Period) {
        self.left_s = if input {
            delay_s
        } else {
            (self.left_s - period.seconds).max(0.0)
        };
    }

    pub(super) fn is_on(self) -> bool {
        self.left_s > 0.0
    }
}

/// Finds trouble that outlasts its correction, and then remembers that for the length of a release.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Patience {
    troubled_s: f64,
    release: OffDelay,
}

impl Patience {
    pub(super) fn update(&mut self, is_troubled: bool, patience_s: f64, period: Period) {
        if is_troubled && period.was_commanded {
            self.troubled_s += period.seconds;
        } else {
            self.troubled_s = 0.0;
        }
        let has_lasted = self.troubled_s > patience_s;
        self.release
            .update(has_lasted, TUNING.protection.release_s, period);
    }

    pub(super) fn has_run_out(self) -> bool {
        self.release.is_on()
    }
}
