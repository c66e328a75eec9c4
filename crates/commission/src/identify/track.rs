//! One signal's plausible values in our units, and its value between them.

use std::ops::RangeInclusive;

use anyhow::{Context, bail, ensure};
use hushvent_base::{Unit, quantile};
use hushvent_field::Conversion;
use hushvent_tables::series::{Cell, Point, Series, is_sentinel};

use super::sample::STEP_S;
use crate::naming::Name;

/// Samples further apart than this have a gap between them, unless that is their usual distance.
const LONGEST_BRIDGE_S: f64 = 1900.0;
const LONGEST_INTERVAL_S: f64 = 3.0 * 3600.0;
/// A value that is logged on change is held this long after the last row.
pub(super) const LONGEST_HOLD_S: f64 = 86_400.0;
const MEDIAN_SAMPLES: usize = 100_000;
/// A larger share of implausible values means another unit, or another signal.
const MOST_IMPLAUSIBLE: f64 = 0.2;

/// The unit that a column gives itself, and where.
pub(crate) fn stated_unit(
    point: &Point,
    series: &Series,
) -> anyhow::Result<Option<(Unit, &'static str)>> {
    let unknown = |text: &str| {
        format!(
            "{:?} is in {text:?}, which is not a unit that can be read",
            point.name()
        )
    };
    let in_cells = series
        .unit
        .as_deref()
        .map(|text| Unit::recognise(text).with_context(|| unknown(text)))
        .transpose()?;
    let in_heading = match point.bracket.as_deref() {
        // Other words in brackets are remarks.
        Some(text)
            if text.contains('/') || ["gpm", "pa", "lpm"].contains(&&*text.to_lowercase()) =>
        {
            Some(Unit::recognise(text).with_context(|| unknown(text))?)
        }
        text => text
            .and_then(Unit::recognise)
            .or(Name::parse(&point.label).unit),
    };
    if let Some((cells, heading)) = in_cells
        .zip(in_heading)
        .filter(|(cells, heading)| cells != heading)
    {
        bail!(
            "{:?} is in {} by its heading, and in {} below it",
            point.name(),
            heading.name(),
            cells.name()
        );
    }
    Ok(in_heading
        .map(|unit| (unit, "its heading"))
        .or(in_cells.map(|unit| (unit, "the file"))))
}

/// What a column should hold.
pub(crate) struct Expected {
    /// In our unit.
    pub plausible: RangeInclusive<f64>,
    /// The column's own.
    pub unit: &'static str,
    /// The flag that helps if it holds something else.
    pub remedy: &'static str,
}

#[derive(Debug, Default)]
pub(crate) struct Track {
    /// Times and values. A value is NaN where the logger had none, or none that is plausible.
    samples: Vec<(f64, f64)>,
    pub interval_s: f64,
    pub is_on_change: bool,
    /// What was dropped, and why.
    pub dropped: Vec<String>,
}

impl Track {
    /// `None` if it has no value at all.
    pub(crate) fn new(
        expected: &Expected,
        name: &str,
        series: &Series,
        conversion: Conversion,
    ) -> anyhow::Result<Option<Self>> {
        let Expected {
            plausible,
            unit,
            remedy,
        } = expected;
        let mut samples = Vec::with_capacity(series.samples().count());
        let (mut errors, mut sentinels, mut implausible, mut telling) = (0, 0, 0, 0);
        for sample in series.samples() {
            let value = match sample.cell {
                Cell::Value(value) if !is_sentinel(value) => {
                    // No air is no air in any unit, so it says nothing for the one that was taken.
                    telling += usize::from(value != 0.0);
                    let ours =
                        Some(conversion.to_ours(value)).filter(|ours| plausible.contains(ours));
                    implausible += usize::from(ours.is_none() && value != 0.0);
                    errors += usize::from(ours.is_none() && value == 0.0);
                    ours
                }
                cell => {
                    *(if cell == Cell::Error {
                        &mut errors
                    } else {
                        &mut sentinels
                    }) += 1;
                    None
                }
            };
            samples.push((sample.time_s, value.unwrap_or(f64::NAN)));
        }
        let shown = |ours: f64| (100.0 * conversion.to_device(ours)).round() / 100.0;
        let range = format!(
            "{} to {} {unit}",
            shown(*plausible.start()),
            shown(*plausible.end())
        );
        ensure!(
            implausible as f64 <= MOST_IMPLAUSIBLE * telling as f64,
            "{implausible} of the {telling} values of {name:?} that are not 0 are outside {range}; \
            check the column, and give `{remedy}`"
        );
        if samples.iter().all(|(_, value)| value.is_nan()) {
            return Ok(None);
        }

        let counts = [
            (errors, "marked as errors".into()),
            (sentinels, "sentinels".into()),
            (implausible, format!("outside {range}")),
        ];
        let dropped = counts
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, why)| format!("{count} {why}"));
        let mut track = Self {
            samples,
            dropped: dropped.collect(),
            ..Self::default()
        };
        track.judge_sampling(series);
        Ok(Some(track))
    }

    fn judge_sampling(&mut self, series: &Series) {
        let intervals = self.samples.windows(2).map(|pair| pair[1].0 - pair[0].0);
        self.interval_s = quantile(
            intervals
                .clone()
                .step_by(1 + intervals.len() / MEDIAN_SAMPLES)
                .collect(),
            0.5,
        );
        let late = intervals
            .clone()
            .filter(|&interval| interval > 1.5 * self.interval_s)
            .count();
        let repeats = self
            .samples
            .windows(2)
            .filter(|pair| pair[0].1 == pair[1].1)
            .count();
        let is_uneven =
            20 * late >= intervals.len().max(40) || self.interval_s > LONGEST_INTERVAL_S;
        // Some loggers also repeat an unchanged value now and then, but they still leave most rows empty.
        let skips_repeats =
            20 * repeats <= intervals.len() || 2 * self.samples.len() < series.rows().len();
        self.is_on_change = intervals.len() == 0 || is_uneven && skips_repeats;
        if self.is_on_change {
            // Each row in which it is not logged shows that it still holds.
            let (mut changes, mut held) = (std::mem::take(&mut self.samples).into_iter(), f64::NAN);
            for row in series.rows() {
                held = if row.cell == Cell::Empty {
                    held
                } else {
                    changes.next().map_or(held, |(_, value)| value)
                };
                self.samples.push((row.time_s, held));
            }
        } else {
            self.samples.retain(|(_, value)| !value.is_nan());
        }
    }

    pub(super) fn times_s(&self) -> impl DoubleEndedIterator<Item = f64> {
        self.samples.iter().map(|&(time_s, _)| time_s)
    }

    pub(super) fn at(&self, time_s: f64) -> Option<f64> {
        let next = self.samples.partition_point(|&(time, _)| time <= time_s);
        self.before(next, time_s)
    }

    /// The same for many times, which must be in order.
    pub(crate) fn at_each(
        &self,
        times_s: impl Iterator<Item = f64>,
    ) -> impl Iterator<Item = Option<f64>> {
        let mut next = 0;
        times_s.map(move |time_s| {
            while self
                .samples
                .get(next)
                .is_some_and(|&(time, _)| time <= time_s)
            {
                next += 1;
            }
            self.before(next, time_s)
        })
    }

    /// `next` is the first sample after `time_s`.
    fn before(&self, next: usize, time_s: f64) -> Option<f64> {
        let (start_s, start) = self.samples[next.checked_sub(1)?];
        if self.is_on_change || start_s == time_s {
            return Some(start)
                .filter(|value| !value.is_nan() && time_s - start_s <= LONGEST_HOLD_S);
        }
        let &(end_s, end) = self.samples.get(next)?;
        let is_bridged =
            end_s - start_s <= LONGEST_BRIDGE_S.max(1.5 * self.interval_s.min(LONGEST_INTERVAL_S));
        is_bridged.then(|| start + (end - start) * (time_s - start_s) / (end_s - start_s))
    }

    /// Over the step that ends at `end_s`.
    pub(super) fn mean(&self, end_s: f64) -> Option<f64> {
        // The margin keeps a sample that is a little late with the step that it belongs to.
        let after = |time_s: f64| {
            self.samples
                .partition_point(|&(time, _)| time <= time_s + STEP_S / 10.0)
        };
        let within = &self.samples[after(end_s - STEP_S)..after(end_s)];
        let mean = within.iter().map(|(_, value)| value).sum::<f64>() / within.len() as f64;
        if mean.is_nan() {
            self.at(end_s)
        } else {
            Some(mean)
        }
    }
}
