//! Keeps a fan from short cycling, by giving its air handler or its unit a minimum time in each mode.

use super::setpoint::replace_mode;
use crate::{recency::is_recent, tuning::TUNING};

#[derive(Debug, Clone, Default)]
pub(super) struct FanCyclingGuard {
    /// It is `None` while the mode is left to the existing controls.
    mode: Option<Mode>,
}

#[derive(Debug, Clone, Copy)]
struct Mode {
    is_occupied: bool,
    since_s: i64,
}

impl FanCyclingGuard {
    /// Undoes a change of mode that comes too soon after the last one.
    pub(super) fn hold_mode(&self, time_s: i64, occupied: &mut Option<bool>) {
        if let Some(mode) = self.mode
            && is_recent(mode.since_s, time_s, TUNING.fan_cycling.min_mode_s)
        {
            replace_mode(occupied, mode.is_occupied);
        }
    }

    pub(super) fn record_mode(&mut self, time_s: i64, occupied: Option<bool>) {
        let Some(is_occupied) = occupied else {
            self.mode = None;
            return;
        };
        let since_s = match self.mode {
            Some(last) if last.is_occupied == is_occupied => last.since_s,
            Some(_) => time_s,
            // Nobody knows how long a fan has been in the mode in which the gateway takes it
            // over, so that mode is not held.
            None => time_s - TUNING.fan_cycling.min_mode_s,
        };
        self.mode = Some(Mode {
            is_occupied,
            since_s,
        });
    }
}
