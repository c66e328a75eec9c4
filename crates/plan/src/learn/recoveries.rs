//! The air handlers whose morning recovery is left to the existing controls, because heating ahead
//! of them has kept them in their night mode.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::tuning::TUNING;

/// When that was last seen, by the air handler's name. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recoveries(BTreeMap<String, i64>);

impl Recoveries {
    pub(crate) fn leave_alone(&mut self, handler: &str, time_s: i64) {
        self.0.insert(handler.into(), time_s);
    }

    pub(crate) fn is_left_alone(&self, handler: &str, time_s: i64) -> bool {
        let lifetime_s = TUNING.day_plan.log.lockout_lifetime_s;
        let seen_s = self.0.get(handler);
        seen_s.is_some_and(|&seen_s| (0..lifetime_s).contains(&time_s.saturating_sub(seen_s)))
    }
}
