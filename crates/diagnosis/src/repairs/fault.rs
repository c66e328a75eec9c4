//! A fault as it is shown. All of this is a wire format.

use serde::{Deserialize, Serialize};

use super::marks::Mark;

/// What is at stake, with the most urgent first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Priority {
    Danger,
    #[default]
    Comfort,
    Energy,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fault {
    /// The name of a zone, an air handler, a device, a meter or a plant, or "outdoor".
    pub equipment: String,
    pub kind: String,
    pub summary: String,
    /// The time of its first sign, since 1970.
    pub since_ms: i64,
    pub evidence: String,
    /// What to look at.
    pub check: String,
    /// It keeps this number through renames and restarts.
    pub id: u64,
    /// A cause has the priority of its worst consequence.
    pub priority: Priority,
    /// When it was raised, and when `evidence` was last seen.
    pub opened_ms: i64,
    pub evidence_ms: i64,
    pub cost: Cost,
    pub acknowledged: Option<Mark>,
    /// It is a danger itself, whatever its consequences are. Only the readings can clear it.
    pub is_danger: bool,
    /// It was marked repaired, and has been found again.
    pub has_returned: bool,
    /// The number of the fault that explains it.
    pub cause: Option<u64>,
    /// This is empty until the list has been through [`super::nest`].
    pub consequences: Vec<Fault>,
}

/// What a fault would waste in a month like the days on which it has been open.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Cost {
    /// There is none without a tariff.
    pub per_month: Option<f64>,
    pub currency: Option<String>,
    /// Electricity and gas together.
    pub kwh_per_month: Option<f64>,
    /// How the estimate is made, or why there is none.
    pub method: String,
}

/// A fault in the log.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Cleared {
    #[serde(flatten)]
    pub fault: Fault,
    pub cleared_ms: i64,
    /// Who has marked it repaired, unless it cleared by itself.
    pub repaired: Option<Mark>,
}

impl Priority {
    pub fn name(self) -> &'static str {
        match self {
            Self::Danger => "danger",
            Self::Comfort => "comfort",
            Self::Energy => "energy",
        }
    }
}

impl Fault {
    /// Whether it is listed only under its cause. A danger never is.
    pub fn is_mere_consequence(&self) -> bool {
        self.cause.is_some() && !self.is_danger
    }
}

impl Cost {
    /// Like "about 42 USD a month (350 kWh)", if there is an estimate.
    pub fn in_words(&self) -> Option<String> {
        let kwh = self.kwh_per_month?;
        Some(match (self.per_month, &self.currency) {
            (Some(money), Some(currency)) => {
                format!("about {money:.0} {currency} a month ({kwh:.0} kWh)")
            }
            (Some(money), None) => format!("about {money:.0} a month ({kwh:.0} kWh)"),
            (None, _) => format!("about {kwh:.0} kWh a month"),
        })
    }
}
