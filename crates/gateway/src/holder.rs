//! Who is in control of a point or a piece of equipment. It goes by what the device holds, and not
//! by what was intended.

use serde::{Deserialize, Serialize};

/// Equipment whose points have different holders is said to be under the one listed last here.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Holder {
    /// The existing controls.
    #[default]
    Building,
    Hushvent,
    /// A write or a release has failed, or the gateway's priority holds a command that this gateway
    /// did not give.
    Unknown,
    /// Somebody commands it at a stronger priority.
    Operator,
}

impl Holder {
    pub(crate) fn in_words(self) -> &'static str {
        match self {
            Self::Building => "its own controller",
            Self::Hushvent => "hushvent",
            Self::Unknown => "unknown",
            Self::Operator => "an operator",
        }
    }
}
