//! A file of head counts, as a count for each zone and step.

use hushvent_tables::{
    Error, printable,
    series::{Catalogue, Cell, Clock, Options, Sample, Series, is_sentinel},
};

use crate::{STEP_S, STEPS_PER_DAY};

const MAX_HEADS: f64 = 1000.0;
const MAX_COUNTS: usize = 16_000_000;
const DAY_S: f64 = 86_400.0;

pub(crate) fn options(zones: &[String]) -> Options {
    Options {
        clock: Clock::AsWritten,
        untimed_headings: zones.into(),
        ..Options::default()
    }
}

/// The zone's own column or, where zones are stacked, its only one.
fn find(catalogue: &Catalogue, zone: &str) -> Result<Option<usize>, Error> {
    let mut stacked = (0..catalogue.points.len())
        .filter(|&point| catalogue.points[point].owner.as_deref() == Some(zone));
    let only = stacked.next().filter(|_| stacked.next().is_none());
    Ok(catalogue.find(zone)?.or(only))
}

fn count(sample: Sample, zone: &str) -> Result<Option<f64>, Error> {
    match sample.cell.value().filter(|&count| !is_sentinel(count)) {
        Some(count) if !(0.0..=MAX_HEADS).contains(&count) => Err(sample.error(format!(
            "head count of {zone} is {count}, not from 0 to {MAX_HEADS}"
        ))),
        count => Ok(count),
    }
}

fn check_steps(steps: &Series) -> Result<(), Error> {
    for (before, row) in steps.rows().zip(steps.rows().skip(1)) {
        let [last, step] = [before, row].map(|row| row.cell.value().unwrap_or(f64::NAN));
        if step != last + 1.0 {
            return Err(row.error(format!(
                "step {step} follows step {last}; the file needs every step, in order"
            )));
        }
    }
    Ok(())
}

/// Which step each row is in.
struct Grid {
    start_s: f64,
    step_s: f64,
    steps: usize,
}

impl Grid {
    /// `None` without rows.
    fn of(all: &[Series]) -> Option<Self> {
        let first_s = all
            .iter()
            .filter_map(|series| series.rows().next())
            .map(|row| row.time_s)
            .reduce(f64::min)?;
        let last_s = all
            .iter()
            .filter_map(|series| series.rows().next_back())
            .map(|row| row.time_s)
            .reduce(f64::max)?;
        let rows = all[0].rows().len();
        // Times that only number the rows are no times.
        if !all[0].is_timed || first_s <= 1.0 && rows > 1 && last_s - first_s == (rows - 1) as f64 {
            return Some(Self {
                start_s: first_s,
                step_s: 1.0,
                steps: rows,
            });
        }
        let start_s = (first_s / DAY_S).floor() * DAY_S;
        // A last row at midnight closes the day before.
        let days = ((last_s - start_s) / DAY_S).ceil().max(1.0);
        Some(Self {
            start_s,
            step_s: STEP_S.into(),
            steps: (days as usize).saturating_mul(STEPS_PER_DAY),
        })
    }

    /// Gives each step the mean of its counts, or else the last count before it.
    fn fill<'a>(
        &self,
        series: &Series,
        zone: &str,
        steps: impl Iterator<Item = &'a mut f32>,
    ) -> Result<(), Error> {
        if series.rows().all(|row| row.cell.value().is_none()) {
            return Err(Error::Content(printable(&format!(
                "there is no head count of {zone} at all"
            ))));
        }
        let (mut rows, mut last, mut gaps) = (series.rows().peekable(), 0.0, 0);
        for (step, heads) in steps.enumerate() {
            let (end_s, mut sum, mut counts) =
                (self.start_s + (step + 1) as f64 * self.step_s, 0.0, 0.0);
            while let Some(row) = rows.next_if(|row| row.time_s < end_s) {
                let count = count(row, zone)?;
                gaps +=
                    usize::from(count.is_none() && (row.cell != Cell::Empty || !series.is_timed));
                last = count.unwrap_or(last);
                sum += last;
                counts += 1.0;
            }
            *heads = if counts > 0.0 { sum / counts } else { last } as f32;
        }
        if gaps > 0 {
            tracing::warn!(
                "head counts of {zone:?} that are missing, and get the one before: {gaps}"
            );
        }
        Ok(())
    }
}

/// Step by step, and in each step zone by zone.
pub(crate) fn read(catalogue: &Catalogue, zones: &[String]) -> Result<Vec<f32>, Error> {
    let lacking = |zone: &str| {
        let problem = format!(
            "there is no column {zone:?}; expected one for each zone ({})",
            zones.join(", ")
        );
        Error::Content(printable(&problem))
    };
    let points = zones
        .iter()
        .map(|zone| find(catalogue, zone)?.ok_or_else(|| lacking(zone)));
    let mut wanted: Vec<usize> = points.collect::<Result<_, _>>()?;
    let other = |name: &str| {
        Ok::<_, Error>(
            catalogue
                .find(name)?
                .filter(|point| !wanted.contains(point)),
        )
    };
    let (numbering, has_clock) = (
        other("step")?,
        other("hour")?.or(other("minute")?).is_some(),
    );
    wanted.extend(numbering);

    let mut reading = catalogue.read(&wanted)?;
    reading
        .notes
        .iter()
        .for_each(|note| tracing::warn!("head counts: {note}"));
    let numbering = reading.series.split_off(zones.len());
    let grid =
        Grid::of(&reading.series).ok_or(Error::Content("no rows follow the heading".into()))?;
    if !reading.series[0].is_timed {
        numbering.iter().try_for_each(check_steps)?;
        if has_clock && numbering.is_empty() {
            return Err(Error::Content(
                "hours and minutes are read from a column `time`, like 08:00".into(),
            ));
        }
    }
    if grid.steps.saturating_mul(zones.len()) > MAX_COUNTS {
        return Err(Error::Content(format!(
            "the times span {} days; check the first and the last",
            grid.steps / STEPS_PER_DAY
        )));
    }

    let mut heads = vec![0.0; grid.steps * zones.len()];
    for (index, (series, zone)) in reading.series.into_iter().zip(zones).enumerate() {
        grid.fill(
            &series,
            zone,
            heads.iter_mut().skip(index).step_by(zones.len()),
        )?;
    }
    Ok(heads)
}
