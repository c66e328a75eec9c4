//! What a device of either protocol gives back, when it is read and when a point is released.

use hushvent_bacnet::Units;

use crate::{Fault, Held, Target};

/// A value as its device gives it.
pub(crate) type Raw = Result<(f64, Option<Units>), Fault>;

/// How far the release of a point has come.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Release {
    /// The device has acknowledged it, but does not show it yet.
    Written,
    Done,
    Failed(Fault),
}

impl Release {
    pub(crate) fn after_write(written: Result<(), Fault>, held: &Held) -> Self {
        match written {
            Err(fault) => Self::Failed(fault),
            Ok(()) if held.terms.skip_read_back => Self::Done,
            Ok(()) => Self::Written,
        }
    }

    /// Judges a point that does not read as the value that was written to release it.
    pub(crate) fn when_it_differs(
        held: &Held,
        is_our_command: Option<bool>,
        is_zero: bool,
    ) -> Self {
        let is_given = held.terms.given || matches!(held.hold.target, Target::Bacnet { .. });
        // A marker for "automatic" reads as the controller's own value, and a write-only point reads as 0.
        if is_given && !is_our_command.unwrap_or(!is_zero) {
            Self::Done
        } else {
            Self::Written
        }
    }

    pub(crate) fn into_result(self) -> Result<(), Fault> {
        match self {
            Self::Written => Err(Fault::StillHeld),
            Self::Done => Ok(()),
            Self::Failed(fault) => Err(fault),
        }
    }
}
