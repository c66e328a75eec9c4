//! Finds the faults in a trend log, with the gateway's own checks.
//!
//! [`crate::trend`] says which column is what. `reading` puts the columns on a five-minute grid,
//! `site` describes the building that they show, and `replay` steps the checks through them.
//! `coverage` says what the checks could not see.

mod coverage;
mod episodes;
mod files;
mod grid;
mod hours;
mod keys;
mod options;
mod reading;
mod replay;
mod screening;
mod site;
#[cfg(test)]
mod tests;
mod unit_choice;
mod wiring;

use std::path::PathBuf;

use anyhow::ensure;
use coverage::{Activity, Review};
pub use episodes::Found;
use files::Files;
use hushvent_base::Units;
use hushvent_site::Site;
use hushvent_tables::series;
use jiff::tz::TimeZone;
pub use options::Options;
use serde::Serialize;

const VERSION: u32 = 1;
/// While a log is read, this many of its values are in memory in full precision.
const MAX_VALUES_AT_ONCE: usize = 48_000_000;

/// This is a wire format.
#[derive(Debug, Serialize)]
pub struct Diagnosis {
    pub version: u32,
    /// The first and the last step with data, and how many days have some.
    pub from_ms: i64,
    pub to_ms: i64,
    pub days: f64,
    /// The units of the evidence and the charts.
    pub units: Units,
    /// The faults that are open where the log ends, and those that have cleared by then. Each list
    /// has its most urgent first.
    pub faults: Vec<Found>,
    pub cleared: Vec<Found>,
    pub columns: Vec<Used>,
    pub unused: Vec<Unused>,
    /// What was assumed, and what could not be checked.
    pub notes: Vec<String>,
    /// The equipment that was not checked, or only in part. The notes say why.
    pub unchecked: Vec<String>,
    #[serde(skip)]
    pub time_zone: TimeZone,
}

impl Diagnosis {
    /// The sentence that must go with the number of faults, unless everything was checked.
    pub fn reservation(&self) -> Option<String> {
        if self.unchecked.is_empty() {
            return None;
        }
        let names = coverage::some_of(&self.unchecked);
        Some(format!(
            "Not checked, or only in part: {names}. The notes say why."
        ))
    }
}

/// A column, and how it was read.
#[derive(Debug, Clone, Serialize)]
pub struct Used {
    pub column: String,
    pub equipment: String,
    /// The configuration's key for such a point.
    pub key: &'static str,
    pub unit: &'static str,
    pub unit_from: &'static str,
    /// For how long it has values, and the lowest and highest of them in the units that are shown.
    pub days: f64,
    pub range: String,
    /// The values that were taken for gaps.
    pub dropped: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Unused {
    pub column: String,
    pub reason: String,
}

/// `described` is the site's configuration, with the units that it shows, if there is one.
pub fn diagnose(
    paths: &[PathBuf],
    options: &Options,
    described: Option<(&Site, Units)>,
) -> anyhow::Result<Diagnosis> {
    let files = Files::open(paths, table_options(options, described))?;
    diagnose_files(&files, options, described)
}

fn table_options(options: &Options, described: Option<(&Site, Units)>) -> series::Options {
    let mut table_options = options.format.options();
    table_options.max_values = Some(MAX_VALUES_AT_ONCE);
    if let (series::Clock::Unknown, Some((site, _))) = (&table_options.clock, described) {
        table_options.clock = series::Clock::In(site.time_zone.clone());
    }
    table_options
}

fn diagnose_files(
    files: &Files,
    options: &Options,
    described: Option<(&Site, Units)>,
) -> anyhow::Result<Diagnosis> {
    let described_site = described.map(|(site, _)| site);
    let wiring = wiring::find(&files.catalogue, options)?;
    let log = reading::read(files, &wiring, options, described_site)?;
    let units = options
        .units
        .or(described.map(|(_, units)| units))
        .unwrap_or(log.units);
    let time_zone = match table_options(options, described).clock {
        series::Clock::In(time_zone) => time_zone,
        _ => TimeZone::fixed(jiff::tz::Offset::from_seconds(log.offset_s)?),
    };
    let slots = log.slots();
    ensure!(
        slots.len() as i64 * grid::STEP_S >= hushvent_base::HOUR_S,
        "the log has less than an hour of data, in which no fault can be found"
    );
    let (site, mut notes, mut caveats) =
        site::build(&wiring, &log, &slots, options, described_site, &time_zone)?;
    let mut activity = Activity::default();
    let (faults, cleared) = replay::run(
        site,
        &log,
        &slots,
        options.design_airflow,
        units,
        &mut activity,
    );
    let review = Review {
        wiring: &wiring,
        log: &log,
        slots: &slots,
        activity: &activity,
        time_zone: &time_zone,
    };
    review.add_caveats(&mut caveats);
    notes.extend(caveats.notes());

    Ok(Diagnosis {
        version: VERSION,
        from_ms: 1000 * grid::STEP_S * slots[0],
        to_ms: 1000 * grid::STEP_S * slots[slots.len() - 1],
        days: grid::days(slots.len()),
        units,
        faults,
        cleared,
        columns: log.inputs.iter().map(|input| input.used(units)).collect(),
        unused: log.unused,
        notes: [log.notes, notes].concat(),
        unchecked: caveats.equipment(),
        time_zone,
    })
}
