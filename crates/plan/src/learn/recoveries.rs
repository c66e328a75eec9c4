//! The air handlers whose morning recovery is left to the existing controls, because heating ahead
//! of them has kept them in their night mode.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::review::is_backed_off;

/// When that was last seen, by the air handler's name. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recoveries(BTreeMap<String, i64>);

impl Recoveries {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn leave_alone(&mut self, handler: &str, time_s: i64) {
        self.0.insert(handler.into(), time_s);
    }

    pub(crate) fn is_left_alone(&self, handler: &str, time_s: i64) -> bool {
        is_backed_off(self.0.get(handler).copied(), time_s)
    }
}
