//! Reads a meter's export as the energy of each quarter of an hour.

mod atom;
mod columns;
mod green_button;
mod intervals;
mod quarters;
mod table;
#[cfg(test)]
mod tests;

use std::path::Path;

use hushvent_base::Unit;
use hushvent_site::tariff::Quarter;
use hushvent_tables::{
    Source, read_text,
    series::{self, Catalogue},
};
use jiff::tz::TimeZone;

const MAX_TABLE_BYTES: u64 = 256 << 20;
const MAX_XML_BYTES: u64 = 128 << 20;
const IN_UTC: &str =
    "the times are in UTC, and are priced as if the tariff were too; give `--time-zone`";

pub struct Load {
    /// In order of time, on the tariff's wall clock.
    pub quarters: Vec<Quarter>,
    /// What was left out or assumed.
    pub notes: Vec<String>,
    /// A tenth of the time is in rows of this length or longer, which hide shorter peaks.
    pub interval_s: i64,
}

/// What a row's value is for.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Rows {
    /// The interval that begins at its time
    Start,
    /// The interval that ends at its time
    End,
    /// It is the meter's count at its time
    Count,
}

/// What the user says of a load that does not say it itself.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Options {
    /// The tariff's zone, for a load whose times are in another [default: the TOML file's `site.time_zone`, or the times as they are written]
    #[arg(long, value_name = "NAME", value_parser = TimeZone::get)]
    pub time_zone: Option<TimeZone>,
    /// The heading of the load, or its entity in Home Assistant's history
    #[arg(long, value_name = "HEADING")]
    column: Option<String>,
    /// W, kW, Wh, kWh or MWh, if the file gives no unit
    #[arg(long, value_name = "UNIT", value_parser = columns::electric_unit)]
    unit: Option<Unit>,
    /// What a row's value is for [default: by the headings, or else start]
    #[arg(long)]
    rows: Option<Rows>,
    /// How to read a date like 01/02/2026
    #[arg(long, value_name = "ORDER", value_parser = date_order)]
    date_order: Option<series::DateOrder>,
}

fn date_order(text: &str) -> Result<series::DateOrder, &'static str> {
    match text {
        "dmy" => Ok(series::DateOrder::Dmy),
        "mdy" => Ok(series::DateOrder::Mdy),
        "ymd" => Ok(series::DateOrder::Ymd),
        _ => Err("use dmy, mdy or ymd"),
    }
}

/// Reads a table, a folder of them, or Green Button's XML.
pub fn read(path: &Path, options: &Options) -> anyhow::Result<Load> {
    if path.is_dir() {
        return table::read(
            |how| Catalogue::open(&[path.into()], MAX_TABLE_BYTES, how),
            options,
        );
    }
    // A pipe can be read only once, and so its text is kept.
    if !path.is_file() {
        return parse(&read_text(path, MAX_XML_BYTES)?, options);
    }
    if Source::file(path, MAX_TABLE_BYTES)?.starts_with('<')? {
        return green_button::parse(&read_text(path, MAX_XML_BYTES)?, options);
    }
    table::read(
        |how| Catalogue::open(&[path.into()], MAX_TABLE_BYTES, how),
        options,
    )
}

fn parse(text: &str, options: &Options) -> anyhow::Result<Load> {
    if text.trim_start().starts_with('<') {
        green_button::parse(text, options)
    } else {
        table::read(|how| Catalogue::parse(text, how), options)
    }
}
