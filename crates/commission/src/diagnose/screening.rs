//! Tells a column that cannot be used from one whose sensor has failed, which is a fault to be found.
//! Each error here is the reason why a column is left out.

use std::ops::RangeInclusive;

use anyhow::{anyhow, ensure};
use hushvent_base::{HOUR_S, Measure, quantile};
use hushvent_tables::series::{Cell, Point, Sample, Series, is_sentinel};

use super::{
    keys::Nature,
    unit_choice::{Choice, OPEN_CIRCUIT_BELOW, telling_values},
};
use crate::identify::{Expected, Track};

/// No air in a building is this hot, so the sensor or its wiring has failed.
const SHORT_CIRCUIT_ABOVE_C: f64 = 115.0;
/// A room that is hardly ever within this range is more likely in another unit than in danger.
const USUAL_ROOM_C: RangeInclusive<f64> = 0.5..=48.0;
/// No more than this share of a column's values may be stray ones.
const STRAY_SHARE: f64 = 0.01;
/// Rows at fixed times must be this close to show what equipment does. Rows on change may be
/// further apart, since the value holds between them.
const MAX_FIXED_STEP_H: f64 = 3.0;
const MAX_STEP_ON_CHANGE_H: f64 = 12.0;
/// Steps are fixed if the longer ones are within this factor of the shorter ones.
const FIXED_STEP_SPREAD: f64 = 1.1;
const SIGNAL_UNITS: [&str; 7] = ["v", "vdc", "volt", "volts", "voltage", "psi", "psig"];

fn words(text: &str) -> Vec<String> {
    let words = text.split(|letter: char| !letter.is_alphanumeric());
    words.map(str::to_lowercase).collect()
}

/// A position must be in percent open. The span and the direction of a raw signal are not known.
pub(super) fn check_scale(point: &Point, series: &Series) -> anyhow::Result<()> {
    let texts = [
        Some(&point.label),
        point.bracket.as_ref(),
        series.unit.as_ref(),
    ];
    for text in texts.into_iter().flatten() {
        let words = words(text);
        let has = |wanted: &str| words.iter().any(|word| word == wanted);
        ensure!(
            !has("closed") || has("normally"),
            "it says how far it is closed; export it as percent open"
        );
        // A range may come before the unit, as in `0-10V`.
        let last = words
            .last()
            .map_or("", |word| word.trim_start_matches(char::is_numeric));
        ensure!(
            !SIGNAL_UNITS.contains(&last) && !text.ends_with("mA"),
            "it is a control signal whose span is not known; export it as percent open"
        );
    }
    Ok(())
}

/// A sensor that is read too seldom would seem frozen between its readings.
pub(super) fn check_steps(series: &Series) -> anyhow::Result<()> {
    let pairs = series.samples().zip(series.samples().skip(1));
    let step_h = |(row, next): (Sample, Sample)| (next.time_s - row.time_s) / HOUR_S as f64;
    let steps_h: Vec<f64> = pairs.map(step_h).collect();
    let long_steps = steps_h
        .iter()
        .filter(|&&hours| hours > MAX_FIXED_STEP_H)
        .count();
    // Among many rows, empty cells show that the value still holds.
    let has_rows_between = series.rows().len() > 2 * (steps_h.len() + 1);
    if 2 * long_steps <= steps_h.len() || has_rows_between {
        return Ok(());
    }
    let [short_h, usual_h, long_h] =
        [0.25, 0.5, 0.75].map(|share| quantile(steps_h.clone(), share));
    let is_on_change = long_h > FIXED_STEP_SPREAD * short_h;
    ensure!(
        is_on_change && usual_h <= MAX_STEP_ON_CHANGE_H,
        "its values are {usual_h:.1} hours apart, which is too far to find faults; export a value \
         every 5 to 15 minutes"
    );
    Ok(())
}

/// Whether the logger or the value itself says that the sensor gave no reading. Many loggers write
/// zero for a gap.
pub(super) fn is_failure(cell: Cell, nature: Nature, unit: Choice) -> bool {
    let Some(value) = cell.value() else {
        return cell == Cell::Error;
    };
    let is_plausible = nature.plausible().contains(&unit.conversion.to_ours(value));
    is_sentinel(value) || (value != 0.0 && !is_plausible)
}

/// The column's plausible values, or `None` if it has none.
pub(super) fn track(
    name: &str,
    series: &Series,
    nature: Nature,
    unit: Choice,
    is_unit_stated: bool,
) -> anyhow::Result<Option<Track>> {
    if nature == Nature::State {
        // Such numbers mean something else to each vendor, and 1 is often "off".
        let others = telling_values(series).filter(|&value| value > 1.0).count();
        ensure!(
            others as f64 <= STRAY_SHARE * series.samples().count() as f64,
            "it has values outside 0 to 1; replace them with 0 and 1, or with Off and On"
        );
    }
    let marked = mark_failed_thermometer(series, nature, unit);
    let series = marked.as_ref().unwrap_or(series);
    let flag = match nature.measure() {
        _ if is_unit_stated => None,
        Some(Measure::Temperature) => Some("--temperature-unit"),
        Some(Measure::Airflow) => Some("--flow-unit"),
        _ => None,
    };
    let expected = Expected {
        plausible: plausible(series, nature, unit),
        unit: unit.name,
        remedy: flag.unwrap_or_default(),
    };
    let track = Track::new(&expected, name, series, unit.conversion);
    if flag.is_some() {
        return track;
    }
    track.map_err(|_| {
        anyhow!(
            "too many of its values are not plausible for {name} in {}; if it is that point, put \
             its true unit in its heading",
            unit.name
        )
    })
}

fn plausible(series: &Series, nature: Nature, unit: Choice) -> RangeInclusive<f64> {
    if nature == Nature::RoomTemperature {
        let is_usual = |value: &f64| USUAL_ROOM_C.contains(&unit.conversion.to_ours(*value));
        let usual = telling_values(series).filter(is_usual).count();
        if usual as f64 <= STRAY_SHARE * telling_values(series).count() as f64 {
            return USUAL_ROOM_C;
        }
    }
    nature.plausible()
}

/// Turns into errors the indoor temperatures that no unit explains, so that they do not count
/// against the column's unit. `None` if there are none.
fn mark_failed_thermometer(series: &Series, nature: Nature, unit: Choice) -> Option<Series> {
    if !matches!(nature, Nature::RoomTemperature | Nature::DuctTemperature) {
        return None;
    }
    let is_no_reading = |value: f64| {
        let is_open = value < OPEN_CIRCUIT_BELOW;
        let is_shorted = unit.conversion.to_ours(value) > SHORT_CIRCUIT_ABOVE_C;
        let is_blank = value == 0.0 && nature == Nature::RoomTemperature;
        (is_open || is_shorted || is_blank) && !is_sentinel(value)
    };
    let has_failed = |row: &Sample| row.cell.value().is_some_and(is_no_reading);
    if !series.rows().any(|row| has_failed(&row)) {
        return None;
    }
    let mut rows: Vec<Sample> = series.rows().collect();
    for row in &mut rows {
        if has_failed(row) {
            row.cell = Cell::Error;
        }
    }
    Some(series.with_rows(&rows))
}
