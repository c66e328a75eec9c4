//! What the console raises alarms for, and the text of its weekly digest. It has no I/O.

use std::fmt::Write;

use hushvent_alerts::Condition;
use hushvent_fleet::{Activity, Priority};
use hushvent_tables::printable;
use jiff::tz::TimeZone;

use crate::{
    Fleet,
    site::Site,
    time_in_words,
    view::{Attention, MonthTotal, money, month_totals, ranked_sites, repair_rows},
};

/// Each of this many silent sites has an alarm of its own. Any more probably share a cause, and
/// then share an alarm.
const MAX_SEPARATE_ALARMS: usize = 3;
/// No more sites or dangers than this are followed by name.
const MAX_NAMED: usize = 200;
/// The weekly digest lists this many sites and repairs, and this many totals.
const MAX_LISTED: usize = 20;
const MAX_TOTALS: usize = 4;

/// What is wrong with the console's own work, apart from the broker.
#[derive(Default)]
pub(crate) struct Troubles {
    pub storage: Option<String>,
    pub delivery: Option<String>,
}

pub(crate) fn conditions(fleet: &Fleet, troubles: &Troubles, zone: &TimeZone) -> Vec<Condition> {
    let mut conditions = own_conditions(fleet, troubles);
    conditions.extend(silent_sites(fleet, zone));
    let sites = fleet.sites.values();
    conditions.extend(sites.clone().filter_map(stalled_site).take(MAX_NAMED));
    conditions.extend(sites.flat_map(untold_dangers).take(MAX_NAMED));
    conditions
}

fn own_conditions(fleet: &Fleet, troubles: &Troubles) -> Vec<Condition> {
    let patience_s = fleet.alarm_delay().as_secs_f64();
    let own = |kind: &str, summary: &str, advice: &str| Condition {
        kind: kind.into(),
        equipment: "console".into(),
        summary: summary.into(),
        advice: advice.into(),
        patience_s,
        clearing_s: Some(patience_s),
        ..Condition::default()
    };
    let mut conditions = Vec::new();
    if !fleet.is_listening() {
        conditions.push(own(
            "broker-down",
            "the broker cannot be reached, so no site can be heard",
            "Check the broker and the console's network. The sites go on by themselves.",
        ));
    }
    if troubles.storage.is_some() {
        conditions.push(own(
            "records-lost",
            "the console cannot keep its records",
            "Check its disk. Its page and its log give the reason.",
        ));
    }
    if troubles.delivery.is_some() {
        conditions.push(own(
            "undelivered",
            "alarms are not reaching all receivers",
            "Run `hushvent test-alarm` with the console's file.",
        ));
    }
    conditions
}

fn site_condition(site: &Site, kind: &str, summary: String) -> Condition {
    let advice = if site.record.lag_ms.is_some() {
        "Its digests are refused for their time. Set the gateway's clock, and the console's."
    } else if site.record.may_have_wrong_key {
        "Messages have come in its name under another key. Give the gateway its latest one."
    } else {
        "Check the gateway's power, its network and its service. Until it is back, nothing there \
         is watched, and it may have left setpoints in the controllers."
    };
    Condition {
        kind: kind.into(),
        equipment: site.id().into(),
        summary,
        advice: advice.into(),
        clearing_s: site.silence_limit_ms().map(|ms| ms as f64 / 1e3),
        ..Condition::default()
    }
}

fn silent_sites(fleet: &Fleet, time_zone: &TimeZone) -> Vec<Condition> {
    let sites = fleet.sites.values();
    let mut silent: Vec<&Site> = sites.filter(|site| site.record.is_silent).collect();
    silent.sort_by_key(|site| site.record.heard_ms);

    // Conditions with the same summary are gathered into one alarm.
    let mut conditions = Vec::new();
    for site in silent.iter().take(MAX_NAMED + 1) {
        let summary = if silent.len() <= MAX_SEPARATE_ALARMS {
            let since = time_in_words(site.record.heard_ms, time_zone);
            format!("the gateway has been silent since {since}")
        } else {
            "the gateway is silent".into()
        };
        conditions.push(site_condition(site, "site-silent", summary));
    }
    if let Some(last) = conditions.get_mut(MAX_NAMED) {
        last.equipment = "further sites".into();
    }
    conditions
}

fn stalled_site(site: &Site) -> Option<Condition> {
    if site.summary()?.activity != Activity::Stalled {
        return None;
    }
    let summary = "the gateway is running, but makes no steps".into();
    Some(site_condition(site, "site-stalled", summary))
}

/// A site sends its own alarms. If it has nobody to send them to, the console tells of its dangers.
fn untold_dangers(site: &Site) -> Vec<Condition> {
    if site.summary().is_none_or(|summary| summary.sends_alarms) {
        return Vec::new();
    }
    let mut conditions = Vec::new();
    for repair in site.repairs() {
        if repair.priority == Priority::Danger {
            conditions.push(Condition {
                kind: printable(&repair.kind),
                equipment: format!("{}/{}", site.id(), repair.equipment),
                summary: printable(&repair.summary),
                advice: printable(&repair.advice),
                is_danger: true,
                is_acknowledged: repair.is_acknowledged,
                ..Condition::default()
            });
        }
    }
    conditions
}

pub(crate) fn weekly_digest(fleet: &Fleet, name: &str, now_ms: i64) -> String {
    let sites = ranked_sites(fleet, now_ms);
    let repairs = repair_rows(fleet, now_ms);
    let online = sites.iter().filter(|site| site.online).count();
    let mut text = format!(
        "Weekly digest of {name}: {online} of {} sites online; open repairs: {}.",
        sites.len(),
        repairs.len()
    );

    let is_notable = |attention| matches!(attention, Attention::Stalled | Attention::Stopped);
    let absent = sites
        .iter()
        .filter(|site| !site.online || is_notable(site.attention));
    let lines = absent.map(|site| format!("{}: {}.", site.id, site.condition));
    add_list(&mut text, "Sites that are not at work", lines);

    let lines = repairs.iter().map(|row| {
        let repair = row.repair;
        let cost = match repair.cost_per_month {
            Some(cost) => format!(", about {} a month", money(cost, row.currency)),
            None => format!(" ({})", repair.priority.name()),
        };
        format!(
            "{}, {}: {}{cost}.",
            row.site, repair.equipment, repair.summary
        )
    });
    add_list(&mut text, "Repairs", lines);

    let totals = month_totals(fleet);
    let lines = totals.iter().take(MAX_TOTALS).map(MonthTotal::in_words);
    add_list(&mut text, "Bills", lines);
    text
}

fn add_list(text: &mut String, heading: &str, mut lines: impl Iterator<Item = String>) {
    for (place, line) in lines.by_ref().take(MAX_LISTED).enumerate() {
        if place == 0 {
            let _ = write!(text, "\n\n{heading}:");
        }
        let _ = write!(text, "\n- {}", printable(&line));
    }
    let unlisted = lines.count();
    if unlisted > 0 {
        let _ = write!(
            text,
            "\n- and {unlisted} more, which the console's page has."
        );
    }
}
