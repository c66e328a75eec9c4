//! The point that toggles in every step, by which the controllers know that the gateway is alive.

use super::{back_off::BackOff, outputs::Outputs};
use crate::{Mode, Order, Record};

#[derive(Debug, Clone, Default)]
pub(crate) struct Heartbeat {
    pub(super) back_off: BackOff,
    is_high: bool,
    is_stopped: bool,
}

impl Heartbeat {
    /// Whether it is held still, because some other point cannot be released.
    pub(crate) fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    /// Gives the point another chance after a reload, which may have repaired what was wrong.
    pub(crate) fn try_again(&mut self) {
        self.back_off.try_again();
    }

    pub(crate) fn order(&mut self, outputs: &Outputs<impl Record>) -> Option<Order> {
        let settings = outputs.settings;
        let may_beat = !self.back_off.is_withdrawn() && settings.mode != Mode::Shadow;
        if may_beat && let Some(output) = settings.site.points.heartbeat {
            // If a command cannot be released, a still heartbeat makes the controllers drop it.
            self.is_stopped = outputs.custody.is_stuck_besides(output);
            if !self.is_stopped {
                self.is_high = !self.is_high;
            }
            Some(vec![(output, self.is_high.into())])
        } else {
            self.is_high = false;
            self.is_stopped = false;
            None
        }
    }
}
