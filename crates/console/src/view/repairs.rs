//! The repairs of all sites in one list.

use hushvent_fleet::Repair;
use serde::Serialize;

use crate::{Fleet, site::Standing};

#[derive(Debug, Serialize)]
pub struct RepairRow<'a> {
    pub site: &'a str,
    /// If the site is not online, the repair is as it was last reported.
    pub online: bool,
    pub currency: Option<&'a str>,
    #[serde(flatten)]
    pub repair: &'a Repair,
}

/// The dangers come first, and then the others by cost. No currency is converted for that.
pub fn repair_rows(fleet: &Fleet, now_ms: i64) -> Vec<RepairRow<'_>> {
    let mut rows = Vec::new();
    for site in fleet.sites.values() {
        let Some(summary) = site.summary() else {
            continue;
        };
        for repair in &summary.repairs {
            rows.push(RepairRow {
                site: site.id(),
                online: site.standing(now_ms) == Standing::Online,
                currency: summary.currency.as_deref(),
                repair,
            });
        }
    }
    rows.sort_by(|a, b| a.repair.by_urgency(b.repair));
    rows
}
