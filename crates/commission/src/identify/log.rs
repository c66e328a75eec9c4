//! A trend log's signals for each zone, on an even grid.

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Context, bail, ensure};
use hushvent_base::{Unit, Units};
use hushvent_tables::series::{Catalogue, Series};
use serde::Serialize;

use super::{
    choice::{Choice, Chooser, listed},
    columns::Columns,
    sample::{STEP_S, STEPS_PER_DAY, Sample},
    signal::Signal,
    stuck::{self, Stuck},
    track::{LONGEST_HOLD_S, Track, stated_unit},
};

pub const MAX_FILE_BYTES: u64 = 128 << 20;
/// Only the last days with data are used, and they are looked for in so many.
const MAX_DAYS: usize = 62;
const SEARCHED_DAYS: usize = 732;
/// Between temperatures that are further apart, there is nothing to test a prediction against.
const LONGEST_INTERVAL_S: f64 = 1900.0;

/// Where a signal was taken from.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Taken {
    pub signal: &'static str,
    pub column: String,
    pub unit: &'static str,
    pub unit_from: &'static str,
}

#[derive(Debug, Default)]
pub struct ZoneLog {
    /// Stretches without a gap.
    pub segments: Vec<Vec<Sample>>,
    pub taken: Vec<Taken>,
    /// What was dropped or assumed, and why.
    pub notes: Vec<String>,
    /// Why no fit can be made, however many days there are.
    pub flaw: Option<String>,
    /// Its temperatures that state a unit do not agree on one.
    has_mixed_units: bool,
}

pub struct Log<'a> {
    catalogue: Catalogue,
    columns: &'a Columns,
    units: Units,
}

enum Values {
    Constant(f64),
    Logged(Track),
}

impl Values {
    fn at(&self, signal: Signal, time_s: f64) -> Option<f64> {
        match self {
            Self::Constant(value) => Some(*value),
            Self::Logged(track) if signal == Signal::Flow => Some(track.mean(time_s)?.max(0.0)),
            Self::Logged(track) => track.at(time_s),
        }
    }
}

impl<'a> Log<'a> {
    pub fn parse(text: &str, columns: &'a Columns) -> anyhow::Result<Self> {
        Ok(Self {
            catalogue: Catalogue::parse(text, columns.format.options())?,
            columns,
            units: Units::Metric,
        })
    }

    /// Files, and folders of them.
    #[doc(hidden)]
    pub fn open(paths: &[PathBuf], columns: &'a Columns) -> anyhow::Result<Self> {
        Ok(Self {
            catalogue: Catalogue::open(paths, MAX_FILE_BYTES, columns.format.options())?,
            columns,
            units: Units::Metric,
        })
    }

    /// Sets the units of its notes, and those that a column is likely to be in if it states none.
    #[doc(hidden)]
    pub fn in_units(self, units: Units) -> Self {
        Self { units, ..self }
    }

    /// The zones that the log names.
    pub fn zones(&self) -> Vec<String> {
        Chooser::new(&self.catalogue)
            .zones
            .into_iter()
            .filter(|zone| !zone.is_empty())
            .collect()
    }

    /// Stretches without a gap. `max_flow_kg_s` is needed only for flows in percent.
    pub fn segments(
        &self,
        zone: &str,
        max_flow_kg_s: Option<f64>,
    ) -> anyhow::Result<Vec<Vec<Sample>>> {
        Ok(self.read(&[zone.into()])?.zone(0, max_flow_kg_s)?.segments)
    }

    /// Reads what these zones need, in one pass.
    #[doc(hidden)]
    pub fn read(&self, zones: &[String]) -> anyhow::Result<Read<'_>> {
        let chooser = Chooser::new(&self.catalogue);
        let choose = |zone: &String| {
            Signal::ALL
                .iter()
                .map(|&signal| chooser.choose(signal, self.columns.heading(signal), zone))
                .collect()
        };
        let choices: Vec<Vec<Choice>> = zones.iter().map(choose).collect::<anyhow::Result<_>>()?;
        ensure!(
            choices.len() < 2 || choices[0] != choices[1],
            "the log has the columns of one zone; say which with `--zone`"
        );

        let groups = choices.iter().flatten().filter_map(|choice| {
            if let Choice::Points(all) = choice {
                Some(all)
            } else {
                None
            }
        });
        let mut wanted: Vec<usize> = groups
            .flatten()
            .filter(|group| group.len() == 1)
            .map(|group| group[0])
            .collect();
        wanted.sort_unstable();
        wanted.dedup();
        let reading = self.catalogue.read(&wanted)?;
        Ok(Read {
            log: self,
            choices,
            series: wanted.into_iter().zip(reading.series).collect(),
            offset_s: reading.offset_s,
            notes: reading.notes,
        })
    }
}

pub struct Read<'a> {
    log: &'a Log<'a>,
    /// For each zone and signal.
    choices: Vec<Vec<Choice>>,
    series: BTreeMap<usize, Series>,
    offset_s: f64,
    /// What concerns all zones.
    pub notes: Vec<String>,
}

impl Read<'_> {
    /// For a column that states no unit. A temperature is in that of the one before it, if it can be.
    fn likely_unit(
        &self,
        signal: Signal,
        mut values: impl Iterator<Item = f64>,
        so_far: &ZoneLog,
    ) -> Option<Unit> {
        let is_us = self.log.units == Units::Us;
        let conversion = |unit: Unit| signal.quantity(1.0).conversion(unit);
        let plausible_as = |unit: Unit, value: f64| {
            conversion(unit).is_some_and(|own| signal.plausible().contains(&own.to_ours(value)))
        };
        let mut before = so_far
            .taken
            .iter()
            .filter_map(|taken| Unit::parse(taken.unit));
        match signal {
            // A US site's log may still be metric, as the gateway's own is. The zone's temperature shows which.
            Signal::Temperature => {
                let values: Vec<f64> = values.collect();
                let count = |unit: Unit| {
                    values
                        .iter()
                        .filter(|&&own| plausible_as(unit, own))
                        .count()
                };
                (is_us && count(Unit::Fahrenheit) > count(Unit::Celsius))
                    .then_some(Unit::Fahrenheit)
            }
            Signal::Flow => (is_us && before.next() == Some(Unit::Fahrenheit)).then_some(Unit::Cfm),
            Signal::Co2 => None,
            Signal::Supply | Signal::Outdoor => {
                let unit = before.rfind(|&unit| conversion(unit).is_some())?;
                values
                    .any(|value| plausible_as(unit, value))
                    .then_some(unit)
            }
        }
    }

    /// The unit and where it is from. `values` are the column's, or a constant.
    fn unit(
        &self,
        signal: Signal,
        stated: Option<(Unit, &'static str)>,
        values: impl Iterator<Item = f64>,
        so_far: &ZoneLog,
    ) -> anyhow::Result<(Unit, &'static str)> {
        let flag = signal.unit_flag();
        let is_mixed = signal.our_unit() == Unit::Celsius && so_far.has_mixed_units;
        let likely = self.likely_unit(signal, values, so_far);
        match (stated, self.log.columns.unit(signal)) {
            (None, None) if is_mixed => {
                bail!(
                    "the {} gives no unit, and the other temperatures differ in theirs; add `{flag}`",
                    signal.flag()
                )
            }
            (Some((unit, place)), Some(given)) if unit != given && !is_mixed => {
                bail!(
                    "the {} is in {} by {place}, but `{flag}` says {}",
                    signal.flag(),
                    unit.name(),
                    given.name()
                )
            }
            (Some(stated), _) => Ok(stated),
            (None, Some(given)) => Ok((given, flag)),
            (None, None) => Ok((likely.unwrap_or(signal.our_unit()), "assumed")),
        }
    }

    /// The first of a signal's choices that has values.
    fn take(
        &self,
        signal: Signal,
        choice: &Choice,
        max_flow_kg_s: Option<f64>,
        zone: &mut ZoneLog,
    ) -> anyhow::Result<Values> {
        let (flag, catalogue) = (signal.flag(), &self.log.catalogue);
        let conversion = |unit: Unit| {
            ensure!(
                unit != Unit::Percent || max_flow_kg_s.is_some(),
                "flows in percent need the zone's `max_flow`, from `--config`"
            );
            let conversion = signal
                .quantity(max_flow_kg_s.unwrap_or(1.0))
                .conversion(unit);
            conversion.with_context(|| format!("{} is not a unit of {flag}", unit.name()))
        };
        let groups = match choice {
            Choice::Absent => &[][..],
            Choice::Points(groups) => groups,
            &Choice::Constant(value) => {
                let (unit, unit_from) = self.unit(signal, None, std::iter::once(value), zone)?;
                let ours = conversion(unit)?.to_ours(value);
                ensure!(
                    signal.plausible().contains(&ours),
                    "a {flag} of {value} {} is not plausible",
                    unit.name()
                );
                zone.taken.push(Taken {
                    signal: flag,
                    column: format!("a constant {value}"),
                    unit: unit.name(),
                    unit_from,
                });
                return Ok(Values::Constant(ours));
            }
        };
        for group in groups {
            let &[point] = &group[..] else {
                bail!(
                    "say with `--{flag}` which is the {flag}: {}",
                    listed(catalogue, group)
                )
            };
            let (series, column) = (&self.series[&point], catalogue.points[point].name());
            let values = series.samples().filter_map(|sample| sample.cell.value());
            let (unit, unit_from) = self.unit(
                signal,
                stated_unit(&catalogue.points[point], series)?,
                values,
                zone,
            )?;
            let Some(track) =
                Track::new(&signal.expected(unit), &column, series, conversion(unit)?)?
            else {
                zone.notes.push(format!(
                    "{column:?} is left out: it has nothing but gaps and sentinels"
                ));
                continue;
            };
            if !track.dropped.is_empty() {
                zone.notes.push(format!(
                    "values of {column:?} that are taken for gaps: {}",
                    track.dropped.join(", ")
                ));
            }
            if track.is_on_change {
                zone.notes.push(format!(
                    "{column:?} is logged on change, so each value is held"
                ));
            }
            zone.taken.push(Taken {
                signal: flag,
                column,
                unit: unit.name(),
                unit_from,
            });
            return Ok(Values::Logged(track));
        }
        ensure!(
            signal == Signal::Co2,
            "the log has no values of the {flag}: {}",
            listed(catalogue, &groups.concat())
        );
        Ok(Values::Constant(f64::NAN))
    }

    fn has_mixed_units(&self, choices: &[Choice]) -> bool {
        let stated = [Signal::Temperature, Signal::Supply, Signal::Outdoor]
            .into_iter()
            .filter_map(|signal| {
                let Choice::Points(groups) = &choices[signal as usize] else {
                    return None;
                };
                let point = groups[0][0];
                Some(
                    stated_unit(&self.log.catalogue.points[point], self.series.get(&point)?)
                        .ok()??
                        .0,
                )
            });
        stated
            .collect::<Vec<Unit>>()
            .windows(2)
            .any(|pair| pair[0] != pair[1])
    }

    /// `index` is among the zones that were read.
    pub fn zone(&self, index: usize, max_flow_kg_s: Option<f64>) -> anyhow::Result<ZoneLog> {
        let mut zone = ZoneLog {
            has_mixed_units: self.has_mixed_units(&self.choices[index]),
            ..ZoneLog::default()
        };
        let choices = Signal::ALL.into_iter().zip(&self.choices[index]);
        let values =
            choices.map(|(signal, choice)| self.take(signal, choice, max_flow_kg_s, &mut zone));
        let values: Vec<Values> = values.collect::<anyhow::Result<_>>()?;
        let Values::Logged(temperature) = &values[0] else {
            bail!("the zone's temperature cannot be a constant")
        };
        if !temperature.is_on_change && temperature.interval_s > LONGEST_INTERVAL_S {
            let minutes = temperature.interval_s / 60.0;
            let apart = if minutes.round() == 60.0 {
                "an hour".into()
            } else {
                format!("{minutes:.0} minutes")
            };
            zone.flaw = Some(format!(
                "the rows are {apart} apart, and a fit needs a temperature every 30 minutes or sooner"
            ));
        }

        zone.put_on_grid(temperature, &values, self.offset_s);
        for Stuck {
            signal,
            value,
            from_s,
            to_s,
        } in stuck::remove(&mut zone.segments)
        {
            let (flag, from, to) = (signal.flag(), shown(from_s), shown(to_s));
            let value = signal.measure().shown(value, self.log.units);
            let value = (value * 1e3).round() / 1e3;
            let unit = signal.measure().unit_name(self.log.units);
            zone.notes.push(format!(
                "the {flag} is stuck at {value} {unit} from {from} to {to}, which is left out"
            ));
        }
        Ok(zone)
    }
}

fn shown(time_s: f64) -> String {
    jiff::Timestamp::from_second(time_s as i64)
        .unwrap_or_default()
        .strftime("%Y-%m-%d %H:%M")
        .to_string()
}

impl ZoneLog {
    /// Goes back from the last temperature, and jumps over the times that have none.
    fn put_on_grid(&mut self, temperature: &Track, values: &[Values], offset_s: f64) {
        let sample = |time_s: f64| {
            let at = |signal: Signal| values[signal as usize].at(signal, time_s);
            Some(Sample {
                time_s: time_s + offset_s,
                temperature_c: at(Signal::Temperature)?,
                co2_ppm: at(Signal::Co2)?,
                flow_kg_s: at(Signal::Flow)?,
                supply_c: at(Signal::Supply)?,
                outdoor_c: at(Signal::Outdoor)?,
            })
        };
        let mut logged_s = temperature.times_s().rev().peekable();
        let (mut time_s, mut grid, mut kept, mut incomplete) = (f64::INFINITY, Vec::new(), 0, 0);
        while kept < MAX_DAYS * STEPS_PER_DAY && grid.len() < SEARCHED_DAYS * STEPS_PER_DAY {
            while logged_s.next_if(|&logged_s| logged_s > time_s).is_some() {}
            let Some(&before_s) = logged_s.peek() else {
                break;
            };
            if time_s - before_s > LONGEST_HOLD_S {
                time_s = before_s;
                grid.push(None);
            }
            let whole = sample(time_s);
            kept += usize::from(whole.is_some());
            incomplete += usize::from(whole.is_none() && temperature.at(time_s).is_some());
            grid.push(whole);
            time_s -= STEP_S;
        }
        if logged_s.any(|logged_s| logged_s <= time_s) {
            self.notes.push(format!(
                "what is before {} is left out: the last {MAX_DAYS} days of data are used",
                shown(time_s + offset_s)
            ));
        }
        if incomplete > 0 {
            let hours = incomplete as f64 * STEP_S / 3600.0;
            self.notes
                .push(format!("{hours:.1} hours that have a temperature are left out, since another signal has a gap"));
        }

        grid.reverse();
        let runs = grid.split(Option::is_none).filter(|run| !run.is_empty());
        self.segments = runs
            .map(|run| run.iter().flatten().copied().collect())
            .collect();
    }
}
