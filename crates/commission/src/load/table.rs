//! A load in a table.

use anyhow::{bail, ensure};
use hushvent_base::HOUR_S;
use hushvent_tables::{
    Error,
    series::{self, Catalogue, Clock, Point, Series, is_sentinel},
};
use jiff::tz::TimeZone;

use super::{
    Load, Options, Rows,
    columns::{self, Scale},
    intervals::{self, Meaning, Row},
    quarters::{self, Interval},
};

/// Smaller times are times of day, or seconds from the start of a log.
const UNDATED_S: f64 = 1e8;

/// `open` opens the file, which may be needed twice.
pub(super) fn read(
    open: impl Fn(series::Options) -> Result<Catalogue, Error>,
    options: &Options,
) -> anyhow::Result<Load> {
    let by_clock = |clock| series::Options {
        clock,
        date_order: options.date_order,
        ..series::Options::default()
    };
    let catalogue = open(by_clock(Clock::OfMeter))?;
    let choice = columns::choose(&catalogue, options)?;
    let wanted: Vec<usize> = [choice.load].into_iter().chain(choice.export).collect();
    let mut reading = catalogue.read(&wanted)?;
    let stamps = reading.series[0].stamps;
    ensure!(
        reading.series[0].is_timed,
        "it has no column of times; head that one \"time\""
    );
    let first = reading.series[0].rows().next();
    if first.is_some_and(|row| row.time_s.abs() < UNDATED_S) {
        reading.notes.push(
            "its times have no dates, and are priced from Thursday 1 January 1970; \
             put the date in a column beside them"
                .into(),
        );
    }

    // Times that are instants are moved to the tariff's zone. Any others are on its wall clock.
    let mut time_zone = TimeZone::UTC;
    match &options.time_zone {
        Some(zone) if stamps.has_offsets || stamps.are_in_utc => {
            let of_the_rest = if stamps.are_in_utc {
                &TimeZone::UTC
            } else {
                zone
            };
            if stamps.has_offsets {
                reading = open(by_clock(Clock::In(of_the_rest.clone())))?.read(&wanted)?;
            }
            time_zone = zone.clone();
        }
        None if stamps.are_in_utc => reading.notes.push(super::IN_UTC.into()),
        _ => {}
    }

    let mut notes = [reading.notes, choice.notes].concat();
    let mut columns = Vec::new();
    for (&point, series) in wanted.iter().zip(&reading.series) {
        let is_empty_export = point != choice.load && series.samples().next().is_none();
        if !is_empty_export {
            columns.push(column(
                &catalogue.points[point],
                series,
                options,
                &mut notes,
            )?);
        }
    }
    let mut seen = std::collections::HashSet::new();
    notes.retain(|note| seen.insert(note.clone()));
    let exports = columns.get(1).map_or(&[][..], Vec::as_slice);
    let mut load = quarters::load(&columns[0], exports, &time_zone, notes)?;
    if stamps.are_changes && options.rows != Some(Rows::Count) {
        // A value that has not changed hides no peak.
        load.interval_s = load
            .interval_s
            .min(reading.series[0].interval_s().unwrap_or(0.0) as i64);
    }
    Ok(load)
}

fn column(
    point: &Point,
    series: &Series,
    options: &Options,
    notes: &mut Vec<String>,
) -> anyhow::Result<Vec<Interval>> {
    let mut rows = rows(series, notes);
    remove_total(&mut rows, notes);
    let values: Vec<f64> = rows.iter().filter_map(|row| row.value).collect();
    let Some(interval_s) = series.interval_s().filter(|_| values.len() > 1) else {
        bail!("it has fewer than two rows with a load");
    };
    let is_on_change = series.stamps.are_changes;
    let interval_s = interval_s.round().max(1.0) as i64;
    ensure!(
        interval_s <= HOUR_S || is_on_change,
        "it needs rows that are an hour apart at most"
    );

    let scale = columns::scale(point, series, options)?;
    let is_energy = matches!(scale, Scale::Energy(_));
    let kind = match options.rows {
        Some(given) => given,
        None if is_energy && (is_on_change || columns::is_named_as_count(point)) => {
            ensure!(
                !falls_often(&values),
                "its values often fall; give `--rows count` for a count that is reset, or else `--rows start` or `--rows end`"
            );
            Rows::Count
        }
        None if looks_like_count(&values, is_energy) => bail!(
            "its values keep rising, like a meter's count; give `--rows count`, or else `--rows start`"
        ),
        None if series.stamps.are_ends || columns::is_of_history(point) => Rows::End,
        None => {
            if fills_days_as_ends(&rows, interval_s) {
                notes.push("its last row is at midnight, as if each time were the end of its interval; if so, give `--rows end`".into());
            }
            Rows::Start
        }
    };
    let meaning = Meaning {
        rows: kind,
        scale,
        interval_s,
        is_on_change,
    };
    intervals::of(&rows, meaning, notes)
}

/// Rows that have no load at the ends of a file are not missed otherwise, and so are noted here.
fn rows(series: &Series, notes: &mut Vec<String>) -> Vec<Row> {
    let values = || series.samples().filter_map(|sample| sample.cell.value());
    // 9999 may be a real load in W, but not among loads that are far smaller.
    let largest = values()
        .filter(|&value| !is_sentinel(value))
        .fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let is_real =
        |value: &f64| !is_sentinel(*value) || value.abs() <= 2.0 * largest || largest == 0.0;
    let row = |sample: series::Sample| Row {
        time_s: sample.time_s.round() as i64,
        line: sample.line,
        value: sample.cell.value().filter(is_real),
    };
    let lacks_load = |sample: &series::Sample| row(*sample).value.is_none();
    let at_the_ends = series.rows().take_while(lacks_load).count()
        + series.rows().rev().take_while(lacks_load).count();
    if at_the_ends > 0
        && let Some(interval_s) = series.interval_s()
    {
        let hours = at_the_ends as f64 * interval_s / 3600.0;
        notes.push(format!(
            "{hours:.2} hours have no load at the start or the end, and cost nothing"
        ));
    }
    series.samples().map(row).collect()
}

/// A row of totals may have a time, and no label.
fn remove_total(rows: &mut Vec<Row>, notes: &mut Vec<String>) {
    const MIN_ROWS: usize = 12;
    let values = || rows.iter().filter_map(|row| row.value);
    let sum: f64 = values().sum();
    let is_total = |row: &Row| {
        row.value
            .is_some_and(|value| (2.0 * value - sum).abs() < 0.002 * sum.abs())
    };
    if values().filter(|&value| value != 0.0).count() >= MIN_ROWS
        && let Some(position) = rows.iter().position(is_total)
    {
        let line = rows.remove(position).line;
        notes.push(format!(
            "line {line} is the sum of the other rows, and is left out"
        ));
    }
}

/// Whether the rows run from one interval after a midnight to a midnight.
fn fills_days_as_ends(rows: &[Row], interval_s: i64) -> bool {
    let into_day_s = |row: &Row| row.time_s.rem_euclid(24 * HOUR_S);
    rows.first().map(into_day_s) == Some(interval_s) && rows.last().map(into_day_s) == Some(0)
}

fn falls_often(values: &[f64]) -> bool {
    let falls = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    20 * falls > values.len()
}

/// A count of energy may also be reset now and then.
fn looks_like_count(values: &[f64], is_energy: bool) -> bool {
    if values.len() <= 24 {
        return false;
    }
    let middle = values[values.len() / 2];
    let only_rises = values.is_sorted() && values[0] < middle && middle < values[values.len() - 1];
    let rises = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let only_resets = values
        .windows(2)
        .all(|pair| pair[1] >= pair[0] || pair[1] < 0.5 * pair[0]);
    only_rises || is_energy && 2 * rises > values.len() && (only_resets || !falls_often(values))
}
