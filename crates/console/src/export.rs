//! The sites, the repairs and the bills as CSV.

use std::str::FromStr;

use hushvent_tables::csv_text;

use crate::{
    Fleet,
    view::{RepairRow, SiteMonth, SiteRow, ranked_sites, repair_rows, site_months},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Table {
    Sites,
    Repairs,
    Bills,
}

/// A column's heading, and how it finds a row's cell.
type Column<Row> = (&'static str, fn(&Row) -> String);

impl FromStr for Table {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "sites" => Ok(Self::Sites),
            "repairs" => Ok(Self::Repairs),
            "bills" => Ok(Self::Bills),
            _ => Err("give sites, repairs or bills"),
        }
    }
}

impl Table {
    pub fn csv(self, fleet: &Fleet, now_ms: i64) -> anyhow::Result<String> {
        match self {
            Self::Sites => write(&site_columns(), ranked_sites(fleet, now_ms)),
            Self::Repairs => write(&repair_columns(), repair_rows(fleet, now_ms)),
            Self::Bills => write(&bill_columns(), site_months(fleet)),
        }
    }
}

fn site_columns<'a>() -> Vec<Column<SiteRow<'a>>> {
    vec![
        ("site", |row| csv_text(row.id)),
        ("groups", |row| csv_text(&row.groups.join(" "))),
        ("online", |row| row.online.to_string()),
        ("last_heard", |row| optional(row.heard_ms.and_then(time))),
        ("condition", |row| csv_text(&row.condition)),
        ("version", |row| text(row.version)),
        ("mode", |row| text(row.mode_in_words().as_deref())),
        ("zones", |row| optional(row.zones)),
        ("faults", |row| row.fault_count().to_string()),
        ("waste_per_month", |row| row.waste_per_month.to_string()),
        ("currency", |row| text(row.currency)),
    ]
}

fn repair_columns<'a>() -> Vec<Column<RepairRow<'a>>> {
    vec![
        ("site", |row| csv_text(row.site)),
        ("online", |row| row.online.to_string()),
        ("equipment", |row| csv_text(&row.repair.equipment)),
        ("kind", |row| csv_text(&row.repair.kind)),
        ("priority", |row| row.repair.priority.name().into()),
        ("since", |row| optional(row.repair.since)),
        ("cost_per_month", |row| optional(row.repair.cost_per_month)),
        ("currency", |row| text(row.currency)),
        ("summary", |row| csv_text(&row.repair.summary)),
        ("advice", |row| csv_text(&row.repair.advice)),
    ]
}

fn bill_columns<'a>() -> Vec<Column<SiteMonth<'a>>> {
    vec![
        ("site", |row| csv_text(row.site)),
        ("month", |row| row.bill.month.strftime("%Y-%m").to_string()),
        ("metered_pct", |row| row.bill.metered_pct.to_string()),
        ("electricity_kwh", |row| {
            row.bill.electricity_kwh.to_string()
        }),
        ("bill", |row| optional(row.bill.bill)),
        ("currency", |row| text(row.bill.currency.as_deref())),
        ("saving", |row| {
            optional(row.bill.saving.map(|saved| saved.estimate))
        }),
        ("saving_low", |row| {
            optional(row.bill.saving.map(|saved| saved.low))
        }),
        ("saving_high", |row| {
            optional(row.bill.saving.map(|saved| saved.high))
        }),
        ("outside_band_k_h", |row| {
            row.bill.outside_band_k_h.to_string()
        }),
        ("above_limit_ppm_h", |row| {
            row.bill.above_limit_ppm_h.to_string()
        }),
    ]
}

fn write<Row>(
    columns: &[Column<Row>],
    rows: impl IntoIterator<Item = Row>,
) -> anyhow::Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(columns.iter().map(|(heading, _)| heading))?;
    for row in rows {
        writer.write_record(columns.iter().map(|(_, cell)| cell(&row)))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

fn optional(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn text(value: Option<&str>) -> String {
    csv_text(value.unwrap_or_default())
}

fn time(time_ms: i64) -> Option<jiff::Timestamp> {
    jiff::Timestamp::from_second(time_ms / 1000).ok()
}
