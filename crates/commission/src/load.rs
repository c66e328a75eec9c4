//! Reads a meter's export as the mean power of each quarter of an hour.

use std::{collections::BTreeMap, path::Path};

use anyhow::{bail, ensure};
use hushvent_base::{HOUR_S, Unit, quantile};
use hushvent_site::{
    calendar::local,
    tariff::{QUARTER_HOUR_S, Quarter},
};
use hushvent_tables::{
    heading_key,
    series::{Catalogue, Clock, Options, Point, Series},
};
use jiff::tz::TimeZone;

const MAX_FILE_BYTES: u64 = 256 << 20;
const NAMES: [&str; 6] = ["power", "load", "demand", "energy", "consumption", "usage"];

pub struct Load {
    pub quarters: Vec<Quarter>,
    /// What was left out or assumed.
    pub notes: Vec<String>,
}

/// Without a zone, times count as they are written.
pub fn read(path: &Path, time_zone: Option<TimeZone>) -> anyhow::Result<Load> {
    let options = Options {
        clock: time_zone.clone().map_or(Clock::AsWritten, Clock::In),
        ..Options::default()
    };
    of(
        &Catalogue::open(&[path.into()], MAX_FILE_BYTES, options)?,
        &time_zone.unwrap_or(TimeZone::UTC),
    )
}

/// From its cells, its brackets, or the end of its name.
fn unit_of(point: &Point, series: &Series) -> Option<Unit> {
    let last_word = point.label.rsplit([' ', '_', '-']).next();
    series
        .unit
        .as_deref()
        .or(point.bracket.as_deref())
        .or(last_word)
        .and_then(Unit::recognise)
}

fn column(catalogue: &Catalogue) -> anyhow::Result<usize> {
    let is_named = |&point: &usize| {
        NAMES
            .iter()
            .any(|name| heading_key(&catalogue.points[point].label).starts_with(name))
    };
    match (0..catalogue.points.len())
        .filter(is_named)
        .collect::<Vec<_>>()[..]
    {
        _ if catalogue.points.len() == 1 => Ok(0),
        [only] => Ok(only),
        _ => bail!(
            "it is not clear which column is the load; head that one alone like \"power (kW)\""
        ),
    }
}

fn of(catalogue: &Catalogue, time_zone: &TimeZone) -> anyhow::Result<Load> {
    let point = column(catalogue)?;
    let mut reading = catalogue.read(&[point])?;
    let series = reading.series.remove(0);
    let rows: Vec<(i64, f64)> = series
        .samples()
        .filter_map(|row| Some((row.time_s as i64, row.cell.value()?)))
        .collect();
    ensure!(rows.len() > 1, "it has fewer than two rows with a load");
    let gaps_s = || rows.windows(2).map(|pair| pair[1].0 - pair[0].0);
    let interval_s = quantile(gaps_s().map(|gap_s| gap_s as f64).collect(), 0.5) as i64;
    ensure!(
        (1..=HOUR_S).contains(&interval_s),
        "it needs rows that are an hour apart at most"
    );
    let rows_an_hour = HOUR_S as f64 / interval_s as f64;
    let to_kw = match unit_of(&catalogue.points[point], &series) {
        Some(Unit::Kilowatt) => 1.0,
        Some(Unit::Watt) => 1e-3,
        Some(Unit::KilowattHour) => rows_an_hour,
        Some(Unit::WattHour) => 1e-3 * rows_an_hour,
        _ => bail!("the load has no unit; head it like \"power (kW)\" or \"energy (kWh)\""),
    };
    let only_rises = rows.len() > 24
        && rows.is_sorted_by(|a, b| a.1 <= b.1)
        && rows[0].1 < rows[rows.len() / 2].1
        && rows[rows.len() / 2].1 < rows[rows.len() - 1].1;
    ensure!(
        !only_rises,
        "its values only rise, like a meter's count; give what was used in each row"
    );

    let mut energies_kws: BTreeMap<i64, f64> = BTreeMap::new();
    for (&(from_s, value), gap_s) in rows.iter().zip(gaps_s().chain([interval_s])) {
        let to_s = from_s + gap_s.min(interval_s);
        for quarter in from_s.div_euclid(QUARTER_HOUR_S)..=(to_s - 1).div_euclid(QUARTER_HOUR_S) {
            let seconds =
                to_s.min((quarter + 1) * QUARTER_HOUR_S) - from_s.max(quarter * QUARTER_HOUR_S);
            *energies_kws.entry(quarter).or_default() += to_kw * value * seconds as f64;
        }
    }
    let times_s: Vec<i64> = series.rows().map(|row| row.time_s as i64).collect();
    let at_the_ends_s =
        rows[0].0 - times_s[0] + times_s[times_s.len() - 1] - rows[rows.len() - 1].0;
    let missing_s = at_the_ends_s
        + gaps_s()
            .map(|gap_s| (gap_s - interval_s).max(0))
            .sum::<i64>();
    reading.notes.extend((missing_s > 0).then(|| {
        format!(
            "{:.2} hours have no load, and cost nothing",
            missing_s as f64 / HOUR_S as f64
        )
    }));
    reading.notes.extend((interval_s > QUARTER_HOUR_S).then(|| {
        "the rows are longer than a quarter of an hour, so the peaks may be too low".into()
    }));
    let quarters = energies_kws.into_iter().map(|(quarter, kws)| {
        Quarter::new(
            local(time_zone, quarter * QUARTER_HOUR_S),
            kws / QUARTER_HOUR_S as f64,
        )
    });
    Ok(Load {
        quarters: quarters.collect(),
        notes: reading.notes,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kw(text: &str) -> anyhow::Result<Vec<f64>> {
        let catalogue = Catalogue::parse(
            text,
            Options {
                clock: Clock::AsWritten,
                ..Options::default()
            },
        )?;
        Ok(of(&catalogue, &TimeZone::UTC)?
            .quarters
            .iter()
            .map(|quarter| 4.0 * quarter.exchange.net_kwh())
            .collect())
    }

    #[test]
    fn power_and_energy_at_any_interval_give_the_same_quarters() {
        for text in [
            "time,power (kW)\n2026-01-01T00:00,8\n2026-01-01T00:15,8",
            "Time;Site;Usage kWh\n01.01.2026 00:00;1;2\n01.01.2026 00:15;1;2",
            "time,load [W]\n2026-01-01T00:00,9000\n2026-01-01T00:10,6000\n2026-01-01T00:20,9000",
        ] {
            assert_eq!(kw(text).unwrap(), [8.0, 8.0], "{text}");
        }
        assert!(
            kw("time,load\n2026-01-01T00:00,8\n2026-01-01T00:15,8")
                .unwrap_err()
                .to_string()
                .contains("no unit")
        );
        assert!(
            kw("time,load (kW)\n2026-01-01T00:00,8")
                .unwrap_err()
                .to_string()
                .contains("fewer than two")
        );
    }
}
