//! The sites, ranked by who needs attention.

use hushvent_fleet::{Activity, MonthBill, Priority, Refusals, Repair};
use serde::Serialize;

use crate::{
    Fleet,
    site::{Site, Standing},
};

/// The most pressing thing about a site, with the most urgent first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Attention {
    Danger,
    Silent,
    Stalled,
    Unknown,
    Gateway,
    Comfort,
    NeverHeard,
    Stopped,
    Energy,
    Nothing,
}

#[derive(Debug, Serialize)]
pub struct SiteRow<'a> {
    pub id: &'a str,
    pub online: bool,
    pub standing: Standing,
    pub attention: Attention,
    /// The same in words.
    pub condition: String,
    pub groups: &'a [String],
    /// When its last digest came. All that follows is from that digest.
    pub heard_ms: Option<i64>,
    pub version: Option<&'a str>,
    pub mode: Option<&'a str>,
    pub activity: Option<Activity>,
    pub zones: Option<u32>,
    pub watched_zones: Option<u32>,
    pub accepts: &'a [String],
    pub faults: &'a [Repair],
    /// How many further faults have found no room in the digest.
    pub unlisted_faults: u32,
    pub currency: Option<&'a str>,
    /// What the listed faults waste, as far as that is known.
    pub waste_per_month: f64,
    /// The latest month for which it has a day.
    pub month: Option<&'a MonthBill>,
    /// The messages in its name that the console has refused.
    pub refused: Refusals,
    /// The messages in the console's name that the site has refused since its last start.
    pub refused_by_site: Refusals,
}

/// Among sites with the same kind of trouble, the one that wastes the most comes first.
pub fn ranked_sites(fleet: &Fleet, now_ms: i64) -> Vec<SiteRow<'_>> {
    let sites = fleet.sites.values();
    let mut rows: Vec<SiteRow> = sites.map(|site| SiteRow::of(site, now_ms)).collect();
    rows.sort_by(|a, b| {
        let by_attention = a.attention.cmp(&b.attention);
        by_attention
            .then(b.waste_per_month.total_cmp(&a.waste_per_month))
            .then(b.fault_count().cmp(&a.fault_count()))
    });
    rows
}

impl<'a> SiteRow<'a> {
    pub(crate) fn of(site: &'a Site, now_ms: i64) -> Self {
        let record = &site.record;
        let digest = record.digest.as_ref();
        let summary = site.summary();
        let standing = site.standing(now_ms);
        let attention = attention(site, standing);
        let costs = site.repairs().iter().filter_map(|each| each.cost_per_month);
        Self {
            id: site.id(),
            online: standing == Standing::Online,
            standing,
            attention,
            condition: condition(site, attention),
            groups: &site.groups,
            heard_ms: digest.map(|_| record.heard_ms),
            version: summary.map(|summary| summary.version.as_str()),
            mode: summary.map(|summary| summary.mode.as_str()),
            activity: summary.map(|summary| summary.activity),
            zones: summary.map(|summary| summary.zones),
            watched_zones: summary.map(|summary| summary.watched_zones),
            accepts: summary.map_or(&[], |summary| &summary.accepts),
            faults: site.repairs(),
            unlisted_faults: summary.map_or(0, |summary| summary.unlisted_repairs),
            currency: summary.and_then(|summary| summary.currency.as_deref()),
            waste_per_month: costs.fold(0.0, |sum, cost| sum + cost),
            month: record.months.values().next_back(),
            refused: record.refused,
            refused_by_site: digest.map(|digest| digest.refused).unwrap_or_default(),
        }
    }

    /// Like "control" or "control, paused".
    pub fn mode_in_words(&self) -> Option<String> {
        let activity = match self.activity {
            Some(Activity::Paused) if self.online => ", paused",
            Some(Activity::Shedding) if self.online => ", shedding",
            Some(Activity::SwitchedOff) if self.online => ", switched off",
            _ => "",
        };
        Some(format!("{}{activity}", self.mode?))
    }

    pub fn fault_count(&self) -> u64 {
        self.faults.len() as u64 + u64::from(self.unlisted_faults)
    }
}

fn worst_repair(site: &Site) -> Option<&Repair> {
    site.repairs().iter().min_by_key(|repair| repair.priority)
}

fn attention(site: &Site, standing: Standing) -> Attention {
    match standing {
        Standing::NeverHeard => return Attention::NeverHeard,
        Standing::Silent => return Attention::Silent,
        Standing::Unknown => return Attention::Unknown,
        Standing::Online => {}
    }
    let of_repairs = match worst_repair(site).map(|repair| repair.priority) {
        Some(Priority::Danger) => Attention::Danger,
        Some(Priority::Gateway) => Attention::Gateway,
        Some(Priority::Comfort) => Attention::Comfort,
        Some(Priority::Energy) => Attention::Energy,
        None => Attention::Nothing,
    };
    let of_activity = match site.summary().map(|summary| summary.activity) {
        Some(Activity::Stalled) => Attention::Stalled,
        Some(Activity::Paused | Activity::SwitchedOff) => Attention::Stopped,
        _ => Attention::Nothing,
    };
    of_repairs.min(of_activity)
}

fn condition(site: &Site, attention: Attention) -> String {
    let activity = site.summary().map(|summary| summary.activity);
    let worst = worst_repair(site).map(|worst| format!("{}: {}", worst.equipment, worst.summary));
    let text = match attention {
        Attention::Silent => "The gateway is silent".into(),
        Attention::Unknown => "Not known, since the console has not been listening".into(),
        Attention::NeverHeard => "It has never reported".into(),
        Attention::Stalled => "The gateway is running, but makes no steps".into(),
        Attention::Stopped if activity == Some(Activity::Paused) => "Paused".into(),
        Attention::Stopped => "Switched off by the building".into(),
        Attention::Nothing if activity == Some(Activity::Starting) => "Starting".into(),
        Attention::Nothing => "No fault is open".into(),
        Attention::Danger => format!("DANGER: {}", worst.unwrap_or_default()),
        Attention::Gateway | Attention::Comfort | Attention::Energy => worst.unwrap_or_default(),
    };
    let is_unheard = matches!(attention, Attention::Silent | Attention::NeverHeard);
    if is_unheard && site.record.may_have_wrong_key {
        return format!("{text}; messages have come in its name under another key");
    }
    let Some(lag_ms) = site.record.lag_ms else {
        return text;
    };
    let side = if lag_ms > 0 { "behind" } else { "ahead of" };
    let minutes = lag_ms.unsigned_abs() / 60_000;
    format!(
        "{text}; its last digest was refused for being {minutes} min {side} the console's clock"
    )
}
