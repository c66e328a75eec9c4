//! What a site tells the console. All of this is a wire format, and none of it is a room's reading.

use bytes::Bytes;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{
    Receipt, Refusals, SiteKey,
    envelope::{self, Content},
};

/// No more than this many repairs could fit in a message.
const MAX_REPAIRS: usize = 64;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Digest {
    /// A random number that is new at each start of the gateway.
    pub run: u64,
    /// It grows with each digest of a run.
    pub count: u64,
    /// By the site's wall clock, since 1970.
    pub sent_ms: i64,
    /// When the next digest is to be expected.
    pub interval_ms: u32,
    /// The `count` of the last delivery that this run has accepted.
    pub last_delivery: u64,
    /// What came of the most recent commands.
    pub receipts: Vec<Receipt>,
    /// The messages that this run has refused.
    pub refused: Refusals,
    pub summary: Summary,
    /// The oldest comes first.
    pub months: Vec<MonthBill>,
}

/// The site's condition after its last step.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    /// The gateway's version of hushvent.
    pub version: String,
    /// "shadow", "trial" or "control".
    pub mode: String,
    pub activity: Activity,
    /// The date in the building.
    pub today: Option<Date>,
    pub zones: u32,
    /// Of those, the zones that are never commanded.
    pub watched_zones: u32,
    pub currency: Option<String>,
    /// The names of the commands that the site accepts.
    pub accepts: Vec<String>,
    /// Whether the site has receivers of its own for its alarms.
    pub sends_alarms: bool,
    /// The most urgent comes first.
    pub repairs: Vec<Repair>,
    /// How many further repairs have found no room in the digest.
    pub unlisted_repairs: u32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Activity {
    /// The gateway has not finished its first step, so it knows of no repairs yet.
    #[default]
    Starting,
    Shedding,
    Paused,
    /// The building's own `enable` point is off.
    SwitchedOff,
    /// The process is alive, but it makes no steps.
    Stalled,
    /// An activity that a later release adds is read as this one.
    #[serde(other)]
    Running,
}

/// What is at stake, with the most urgent first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Priority {
    Danger,
    /// Something is wrong with the gateway itself.
    Gateway,
    Comfort,
    #[default]
    #[serde(other)]
    Energy,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Repair {
    pub equipment: String,
    pub kind: String,
    pub summary: String,
    pub advice: String,
    pub priority: Priority,
    /// The day of its first sign.
    pub since: Option<Date>,
    /// In the site's currency.
    pub cost_per_month: Option<f64>,
    pub is_acknowledged: bool,
}

/// A calendar month, through the last day that has ended.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct MonthBill {
    /// Its first day.
    pub month: Date,
    pub currency: Option<String>,
    /// There is none without a tariff.
    pub bill: Option<f64>,
    pub electricity_kwh: f64,
    /// The share of the whole month's hours in which the meter was read.
    pub metered_pct: f64,
    /// There is none without days on the existing controls to compare with.
    pub saving: Option<Saving>,
    /// This and the next are means for one zone on one open day.
    pub outside_band_k_h: f64,
    pub above_limit_ppm_h: f64,
}

/// An amount of money, with its 95% interval.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Saving {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

impl Content for Digest {
    const KIND: u8 = 1;
    const TOPIC: &str = "digest";
}

impl Digest {
    /// Leaves out the least urgent repairs, and then the oldest months, until the digest fits.
    pub fn seal(mut self, key: &SiteKey) -> Option<Bytes> {
        while self.summary.repairs.len() > MAX_REPAIRS {
            self.summary.leave_out_repair();
        }
        while !envelope::fits(&self) {
            if !self.summary.repairs.is_empty() {
                self.summary.leave_out_repair();
            } else if !self.months.is_empty() {
                self.months.remove(0);
            } else {
                return None;
            }
        }
        envelope::seal(key, &self)
    }
}

impl Summary {
    fn leave_out_repair(&mut self) {
        self.repairs.pop();
        self.unlisted_repairs += 1;
    }
}

impl Repair {
    /// Orders a list with the dangers first, and then by cost.
    pub fn by_urgency(&self, other: &Self) -> std::cmp::Ordering {
        let is_harmless = |repair: &Self| repair.priority != Priority::Danger;
        let cost = |repair: &Self| repair.cost_per_month.unwrap_or(0.0);
        let by_danger = is_harmless(self).cmp(&is_harmless(other));
        by_danger
            .then(cost(other).total_cmp(&cost(self)))
            .then(self.priority.cmp(&other.priority))
    }
}

impl Priority {
    pub fn name(self) -> &'static str {
        match self {
            Self::Danger => "danger",
            Self::Gateway => "gateway",
            Self::Comfort => "comfort",
            Self::Energy => "energy",
        }
    }
}
