//! Reads the logs that an audit can be made of.

use std::{ops::RangeInclusive, path::Path};

use hushvent_tables::{
    Error,
    series::{Catalogue, Cell, Clock, Options, is_sentinel},
};

use super::{Samples, co2_features, timing_features};

const MAX_FILE_BYTES: u64 = 64 << 20;
/// Each has some dozens of features.
const MAX_SAMPLES: usize = 400_000;
const MOST_GAPS: f64 = 0.2;

/// Evenly spaced rows with the columns `CO2` and `Occupancy`.
pub fn read_co2_log(path: &Path) -> Result<Samples, Error> {
    const PPM: RangeInclusive<f64> = 250.0..=10_000.0;
    let (ppm, present) = read_columns(path, ["CO2", "Occupancy"], |ppm| {
        PPM.contains(&ppm) && !is_sentinel(ppm)
    })?;
    Ok(Samples {
        features: co2_features(&ppm),
        present,
    })
}

/// A row a step with the columns `bytes` and `occupancy`, as the EnergyPlus runner's `--trace` writes it.
pub fn read_traffic_log(path: &Path) -> Result<Samples, Error> {
    let (bytes, present) = read_columns(path, ["bytes", "occupancy"], |bytes| bytes >= 0.0)?;
    let bytes: Vec<u64> = bytes.iter().map(|&bytes| (bytes as u32).into()).collect();
    Ok(Samples {
        features: timing_features(&bytes),
        present,
    })
}

/// The first column's values, each with whether the second then shows people. That one may be logged on change.
fn read_columns(
    path: &Path,
    names: [&str; 2],
    is_plausible: fn(f64) -> bool,
) -> Result<(Vec<f64>, Vec<bool>), Error> {
    let options = Options {
        clock: Clock::AsWritten,
        untimed_headings: names.map(String::from).into(),
        ..Options::default()
    };
    let catalogue = Catalogue::open(&[path.into()], MAX_FILE_BYTES, options)?;
    let lacking = || {
        Error::Content(format!(
            "expected the columns {} and {}",
            names[0], names[1]
        ))
    };
    let reading = catalogue.read(&[
        catalogue.find(names[0])?.ok_or_else(lacking)?,
        catalogue.find(names[1])?.ok_or_else(lacking)?,
    ])?;
    reading
        .notes
        .iter()
        .for_each(|note| tracing::warn!("{note}"));

    let (mut changes, mut people) = (reading.series[1].samples().peekable(), Cell::Empty);
    let (mut values, mut present, mut gaps) = (Vec::new(), Vec::new(), Vec::new());
    for row in reading.series[0].rows() {
        while let Some(change) = changes.next_if(|change| change.time_s <= row.time_s) {
            people = change.cell;
        }
        let count = people
            .value()
            .filter(|&count| count >= 0.0 && !is_sentinel(count));
        match row
            .cell
            .value()
            .filter(|&value| is_plausible(value))
            .zip(count)
        {
            Some(_) if values.len() == MAX_SAMPLES => {
                return Err(row.error(format!("the limit is {MAX_SAMPLES} samples")));
            }
            Some((value, count)) => {
                values.push(value);
                present.push(count > 0.0);
            }
            None => gaps.push(row.line),
        }
    }
    if let Some(&line) = gaps.first() {
        let problem = format!(
            "rows whose {} or {} is missing or not plausible: {}",
            names[0],
            names[1],
            gaps.len()
        );
        if gaps.len() as f64 > MOST_GAPS * (gaps.len() + values.len()) as f64 {
            return Err(Error::Line {
                line,
                problem: format!("there are too many {problem}"),
            });
        }
        tracing::warn!("left out, from line {line}: {problem}");
    }
    Ok((values, present))
}
