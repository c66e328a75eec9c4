//! What the console's server answers at each path. A list is cut to a screenful, so that the page
//! of any fleet loads at once. The CSV files and `/status` have everything.

use std::{collections::BTreeMap, net::IpAddr};

use hushvent_service::{
    embed,
    files::{self, Files},
    http::{Asked, Page, json_page, parameter, with_address},
};
use jiff::civil::Date;
use serde_json::json;

use crate::{
    Fleet, Request, Settings, Table,
    daemon::Shared,
    metrics, now_ms,
    view::{
        Attention, CommandRow, SiteMonth, SiteRow, command_rows, month_totals, ranked_sites,
        repair_rows, site_months,
    },
};

const MAX_ROWS: usize = 100;
const MAX_COMMANDS: usize = 20;

const FILES: &Files = embed!["page":
    "index.html",
    "bills.js",
    "commands.js",
    "common.js",
    "page.js",
    "repairs.js",
    "sites.js",
];

/// `None` is a path that does not exist.
pub(crate) fn answer(settings: &Settings, shared: &mut Shared, asked: Asked) -> Option<Page> {
    if let Some((body, client)) = asked.posted {
        return match asked.path {
            "/commands" => give_command(shared, body, client),
            _ => None,
        };
    }
    let fleet = &shared.registry.fleet;
    if let Some(name) = asked.path.strip_suffix(".csv") {
        let table: Table = name.strip_prefix('/')?.parse().ok()?;
        let csv = table.csv(fleet, now_ms()).ok()?;
        return Some(Page::new("text/csv; charset=utf-8", csv));
    }
    match asked.path {
        "/overview" => overview(settings, shared),
        "/sites" => sites(fleet, asked.query),
        "/site" => site(fleet, asked.query),
        "/repairs" => repairs(fleet),
        "/bills" => bills(fleet, asked.query),
        "/commands" => commands(fleet, None),
        "/status" => json_page(&ranked_sites(fleet, now_ms())),
        "/metrics" => Some(metrics::page(fleet, now_ms())),
        "/health" if fleet.is_listening() => Some(Page::plain(200, "ok")),
        "/health" => Some(Page::plain(503, "no connection to the broker")),
        path => files::at(FILES, path),
    }
}

/// What every view has around it.
fn overview(settings: &Settings, shared: &Shared) -> Option<Page> {
    let fleet = &shared.registry.fleet;
    let now = jiff::Timestamp::now();
    let rows = ranked_sites(fleet, now.as_millisecond());
    let mut attention: BTreeMap<Attention, usize> = BTreeMap::new();
    let mut versions: BTreeMap<&str, usize> = BTreeMap::new();
    for row in &rows {
        *attention.entry(row.attention).or_default() += 1;
        if let Some(version) = row.version {
            *versions.entry(version).or_default() += 1;
        }
    }
    json_page(&json!({
        "name": settings.name,
        "version": env!("CARGO_PKG_VERSION"),
        "now_ms": now.as_millisecond(),
        "time_zone": settings.time_zone.iana_name(),
        "utc_offset_s": settings.time_zone.to_offset(now).seconds(),
        "can_change": settings.control.token.is_some(),
        "connected": fleet.is_listening(),
        "storage_fault": shared.troubles.storage,
        "delivery_fault": shared.troubles.delivery,
        "refused": fleet.reception.refused,
        "sites": rows.len(),
        "online": rows.iter().filter(|row| row.online).count(),
        "repairs": rows.iter().map(SiteRow::fault_count).sum::<u64>(),
        "attention": attention,
        "versions": versions,
        "groups": fleet.groups(),
        "month": month_totals(fleet).first(),
    }))
}

/// A search finds the sites that have its text in their id, a group, their version or their mode.
fn sites(fleet: &Fleet, query: &str) -> Option<Page> {
    let mut rows = ranked_sites(fleet, now_ms());
    if let Some(search) = parameter(query, "search") {
        let search = search.trim().to_lowercase();
        rows.retain(|row| {
            let groups = row.groups.iter().map(String::as_str);
            let mut texts = groups.chain([row.id]).chain(row.version).chain(row.mode);
            texts.any(|text| text.to_lowercase().contains(&search))
        });
    }
    json_page(&screenful(&rows))
}

fn site(fleet: &Fleet, query: &str) -> Option<Page> {
    let id = parameter(query, "id").unwrap_or_default();
    let site = match fleet.site(&id) {
        Ok(site) => site,
        Err(refusal) => return Some(Page::plain(404, &refusal)),
    };
    let commands = command_rows(fleet, Some(&id), now_ms()).take(MAX_COMMANDS);
    json_page(&json!({
        "site": SiteRow::of(site, now_ms()),
        "months": site.record.months.values().rev().collect::<Vec<_>>(),
        "commands": commands.collect::<Vec<_>>(),
    }))
}

fn repairs(fleet: &Fleet) -> Option<Page> {
    json_page(&screenful(&repair_rows(fleet, now_ms())))
}

/// All months' totals, and the largest bills of one month, which by default is the latest.
fn bills(fleet: &Fleet, query: &str) -> Option<Page> {
    let totals = month_totals(fleet);
    let month = match parameter(query, "month").map(|text| text.parse::<Date>()) {
        Some(Ok(day)) => Some(day.first_of_month()),
        Some(Err(_)) => return Some(Page::plain(400, "give a `month` like 2027-01-01")),
        None => totals.first().map(|total| total.month),
    };
    let of_month = site_months(fleet).filter(|row| Some(row.bill.month) == month);
    let mut rows: Vec<SiteMonth> = of_month.collect();
    let amount = |row: &SiteMonth| row.bill.bill.unwrap_or(0.0);
    rows.sort_by(|a, b| amount(b).total_cmp(&amount(a)));
    json_page(&json!({ "totals": totals, "month": month, "sites": screenful(&rows) }))
}

/// `new_id` is that of the command that a POST has made.
fn commands(fleet: &Fleet, new_id: Option<u64>) -> Option<Page> {
    let mut rows: Vec<CommandRow> = Vec::new();
    for mut row in command_rows(fleet, None, now_ms()).take(MAX_COMMANDS) {
        row.answers.truncate(MAX_ROWS);
        rows.push(row);
    }
    json_page(&json!({ "id": new_id, "rows": rows, "total": fleet.commands.len() }))
}

fn give_command(shared: &mut Shared, body: &[u8], client: IpAddr) -> Option<Page> {
    let mut request = match Request::from_json(body) {
        Ok(request) => request,
        Err(refusal) => return Some(Page::plain(400, &refusal)),
    };
    request.by = with_address(&request.by, client);
    match shared.registry.issue(request, now_ms()) {
        Ok(id) => commands(&shared.registry.fleet, Some(id)),
        Err(error) => Some(Page::plain(400, &format!("{error:#}"))),
    }
}

fn screenful(rows: &[impl serde::Serialize]) -> serde_json::Value {
    json!({ "rows": rows[..rows.len().min(MAX_ROWS)], "total": rows.len() })
}
