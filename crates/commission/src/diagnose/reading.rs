//! Reads the wired columns onto the grid. A large log is read in several passes, each for some of
//! its columns.

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};
use hushvent_base::{Unit, Units};
use hushvent_site::Site;
use hushvent_tables::{
    Error,
    series::{Catalogue, Clock, Point, Reading, Series},
};

use super::{
    Options, Unused, Used,
    files::Files,
    grid::{self, Grid},
    keys::Nature,
    screening,
    unit_choice::{self, Choice, Clues},
    wiring::{Owner, Wire, Wiring},
};
use crate::identify::Track;

/// The first guess at the number of passes is one for each so many bytes. A pass that then has too
/// many values is tried again with half of its columns.
const BYTES_PER_PASS: u64 = 200 << 20;
/// The limit for all the grids together. At two bytes a value, that is 500 MB.
const MAX_VALUES: usize = 250_000_000;

/// A column that is used.
pub(super) struct Input {
    pub owner: Owner,
    pub key: &'static str,
    pub grid: Grid,
    nature: Nature,
    column: String,
    equipment: String,
    unit: Choice,
    dropped: Vec<String>,
}

#[derive(Default)]
pub(super) struct Log {
    /// A point's position here is its position among the site's inputs.
    pub inputs: Vec<Input>,
    pub unused: Vec<Unused>,
    pub notes: Vec<String>,
    /// How far the wall clock is ahead of UTC. This serves only where no time zone is known.
    pub offset_s: i32,
    /// US units if any temperature that is used is in °F.
    pub units: Units,
    positions: BTreeMap<(Owner, &'static str), usize>,
}

struct Reader<'a> {
    files: &'a Files,
    catalogue: &'a Catalogue,
    wiring: &'a Wiring,
    options: &'a Options,
    described: Option<&'a Site>,
    temperature_units: Vec<Unit>,
    offset_s: Option<f64>,
    /// The first sensor of any equipment that was left out.
    unusable_sensor: Option<Unused>,
    log: Log,
}

pub(super) fn read(
    files: &Files,
    wiring: &Wiring,
    options: &Options,
    described: Option<&Site>,
) -> anyhow::Result<Log> {
    let catalogue = &files.catalogue;
    let mut reader = Reader {
        files,
        catalogue,
        wiring,
        options,
        described,
        temperature_units: Vec::new(),
        offset_s: None,
        unusable_sensor: None,
        log: Log {
            unused: wiring.unused.clone(),
            ..Log::default()
        },
    };
    let passes = catalogue.bytes.div_ceil(BYTES_PER_PASS).max(1) as usize;
    let mut batch_size = wiring.wires.len().div_ceil(passes);
    let mut rest = &wiring.wires[..];
    while !rest.is_empty() {
        let (batch, later) = rest.split_at(batch_size.min(rest.len()));
        // One column may serve several pieces of equipment.
        let mut points: Vec<usize> = batch.iter().map(|wire| wire.column.point).collect();
        points.sort_unstable();
        points.dedup();
        let parts: Vec<&Point> = points
            .iter()
            .flat_map(|&point| files.parts(point))
            .collect();
        match catalogue.read_points(&parts) {
            Err(Error::TooManyValues { .. }) if batch.len() > 1 => batch_size = batch.len() / 2,
            reading => {
                let reading = reader.join(reading?, &points)?;
                reader.add_batch(batch, &points, &reading)?;
                rest = later;
            }
        }
    }
    reader.finish()
}

impl Reader<'_> {
    /// Leaves one series for each of `points`.
    fn join(&self, mut reading: Reading, points: &[usize]) -> anyhow::Result<Reading> {
        let mut parts = std::mem::take(&mut reading.series).into_iter();
        let outdoor = &self.wiring.inventory.outdoor;
        for &point in points {
            let count = self.files.parts(point).count();
            let own = parts.by_ref().take(count).collect();
            // Each file may have an outdoor sensor of its own.
            let must_agree = outdoor.iter().all(|column| column.point != point);
            reading
                .series
                .push(self.files.join(point, own, must_agree)?);
        }
        Ok(reading)
    }

    fn add_batch(
        &mut self,
        batch: &[Wire],
        points: &[usize],
        reading: &Reading,
    ) -> anyhow::Result<()> {
        // In a known time zone, one pass's columns may begin in winter and another's in summer.
        let clock = super::table_options(self.options, None).clock;
        let has_time_zone = self.described.is_some() || matches!(clock, Clock::In(_));
        let first_offset_s = *self.offset_s.get_or_insert(reading.offset_s);
        ensure!(
            has_time_zone || first_offset_s == reading.offset_s,
            "the log's times are not all in one zone; give `--time-zone`"
        );
        for note in &reading.notes {
            if !self.log.notes.contains(note) {
                self.log.notes.push(note.clone());
            }
        }
        let mut columns = Vec::new();
        for wire in batch {
            let place = points.partition_point(|&point| point < wire.column.point);
            let series = &reading.series[place];
            let stated = wire.column.unit(self.catalogue, series);
            if let Ok(stated) = stated
                && let Some(unit) = unit_choice::evident_temperature(wire.nature, stated, series)
                && !self.temperature_units.contains(&unit)
            {
                self.temperature_units.push(unit);
            }
            columns.push((wire, series, stated));
        }
        for (wire, series, stated) in columns {
            let column = self.catalogue.points[wire.column.point].name();
            grid::check_span(series, reading.offset_s).with_context(|| format!("{column:?}"))?;
            match stated.and_then(|stated| self.choose_track(wire, series, stated)) {
                Ok((track, unit)) => {
                    let is_failure = |cell| screening::is_failure(cell, wire.nature, unit);
                    let grid = Grid::new(&track, series, wire.nature.counts_per_unit(), is_failure);
                    self.add_input(wire, grid, unit, track.dropped);
                    self.check_size()?;
                }
                Err(reason) => self.leave_out(wire, format!("{reason:#}")),
            }
        }
        Ok(())
    }

    fn check_size(&self) -> anyhow::Result<()> {
        let values: usize = self.log.inputs.iter().map(|input| input.grid.len()).sum();
        ensure!(
            values <= MAX_VALUES,
            "the log has more than the limit of {MAX_VALUES} five-minute values; split it by time"
        );
        Ok(())
    }

    /// The error is the reason why the column cannot be used.
    fn choose_track(
        &self,
        wire: &Wire,
        series: &Series,
        stated: Option<Unit>,
    ) -> anyhow::Result<(Track, Choice)> {
        if wire.nature == Nature::Percent {
            screening::check_scale(&self.catalogue.points[wire.column.point], series)?;
        }
        if wire.nature.is_sensor(wire.column.key) {
            screening::check_steps(series)?;
        }
        let name = self.wiring.name(wire.owner);
        let mut zones = self.described.into_iter().flat_map(|site| &site.zones);
        let zone = zones.find(|zone| zone.name() == name);
        let clues = Clues {
            nature: wire.nature,
            stated,
            format: &self.options.format,
            usual_temperature: match self.temperature_units[..] {
                [unit] => Some(unit),
                _ => None,
            },
            max_flow_kg_s: zone.map(|zone| zone.space.max_flow_kg_s),
        };
        let choice = unit_choice::choose(clues, series)?;
        let point = format!("{name}.{}", wire.column.key);
        let track = screening::track(&point, series, wire.nature, choice, stated.is_some())?;
        let track = match track {
            Some(track) => track,
            None if is_watched_when_dead(wire) => {
                let mut empty = Track::default();
                empty.interval_s = series.interval_s().unwrap_or(0.0);
                empty
            }
            None => bail!("it has nothing but gaps and error values"),
        };
        Ok((track, choice))
    }

    fn leave_out(&mut self, wire: &Wire, reason: String) {
        let column = self.catalogue.points[wire.column.point].name();
        let unused = Unused { column, reason };
        if wire.owner != Owner::Outdoor && wire.nature.is_sensor(wire.column.key) {
            self.unusable_sensor.get_or_insert_with(|| unused.clone());
        }
        self.log.unused.push(unused);
    }

    fn add_input(&mut self, wire: &Wire, grid: Grid, unit: Choice, dropped: Vec<String>) {
        let shows_lost_sensor = is_watched_when_dead(wire) && grid.has_errors();
        if grid.values().next().is_none() && !shows_lost_sensor {
            self.leave_out(wire, "its values are too few and too far apart".into());
            return;
        }
        let log = &mut self.log;
        let column = self.catalogue.points[wire.column.point].name();
        if unit.unit == Some(Unit::Fahrenheit) {
            log.units = Units::Us;
        }
        let key = wire.column.key;
        log.positions.insert((wire.owner, key), log.inputs.len());
        log.inputs.push(Input {
            owner: wire.owner,
            key,
            grid,
            nature: wire.nature,
            column,
            equipment: self.wiring.name(wire.owner).into(),
            unit,
            dropped,
        });
    }

    fn finish(mut self) -> anyhow::Result<Log> {
        let is_sensor =
            |input: &Input| input.owner != Owner::Outdoor && input.nature.is_sensor(input.key);
        if !self.log.inputs.iter().any(is_sensor)
            && let Some(Unused { column, reason }) = &self.unusable_sensor
        {
            bail!("no sensor of an air handler or a zone can be used; of {column:?}: {reason}");
        }
        if self
            .log
            .inputs
            .iter()
            .all(|input| input.owner == Owner::Outdoor)
            && let Some(Unused { column, reason }) = self.log.unused.last()
        {
            bail!("no column of an air handler or a zone can be used; of {column:?}: {reason}");
        }
        self.log.offset_s = self.offset_s.unwrap_or(0.0) as i32;
        Ok(self.log)
    }
}

/// Whether a sensor that never gives a reading is kept, to be reported as lost. An airflow or a
/// pressure is not, since the checks would go by it to tell when the fan runs.
fn is_watched_when_dead(wire: &Wire) -> bool {
    let keys = [
        "temperature",
        "mixed_temperature",
        "return_temperature",
        "co2",
    ];
    let is_handler = matches!(wire.owner, Owner::Handler(_));
    keys.contains(&wire.column.key) || (is_handler && wire.column.key == "supply_temperature")
}

impl Log {
    pub(super) fn position(&self, owner: Owner, key: &'static str) -> Option<usize> {
        self.positions.get(&(owner, key)).copied()
    }

    pub(super) fn grid(&self, owner: Owner, key: &'static str) -> Option<&Grid> {
        Some(&self.inputs[self.position(owner, key)?].grid)
    }

    /// The position of an input that never has a value. It stands in for what a site must have.
    pub(super) fn nothing(&self) -> usize {
        self.inputs.len()
    }

    /// The slots in which some equipment has a value other than a state, in order.
    pub(super) fn slots(&self) -> Vec<i64> {
        let tells = |input: &&Input| input.owner != Owner::Outdoor && input.nature != Nature::State;
        let grids: Vec<&Grid> = self
            .inputs
            .iter()
            .filter(tells)
            .map(|input| &input.grid)
            .collect();
        let mut spans: Vec<_> = grids.iter().map(|grid| grid.slots()).collect();
        spans.sort_by_key(|span| span.start);
        let mut slots = Vec::new();
        let mut searched_to = i64::MIN;
        for span in spans {
            let has_value = |&slot: &i64| grids.iter().any(|grid| grid.at(slot).is_some());
            slots.extend((span.start.max(searched_to)..span.end).filter(has_value));
            searched_to = searched_to.max(span.end);
        }
        slots
    }
}

impl Input {
    pub(super) fn used(&self, units: Units) -> Used {
        let (mut lowest, mut highest, mut count) = (f64::INFINITY, f64::NEG_INFINITY, 0);
        for value in self.grid.values() {
            lowest = lowest.min(value);
            highest = highest.max(value);
            count += 1;
        }
        Used {
            column: self.column.clone(),
            equipment: self.equipment.clone(),
            key: self.key,
            unit: self.unit.name,
            unit_from: self.unit.from,
            days: grid::days(count),
            range: match self.nature.measure() {
                _ if count == 0 => "none".into(),
                Some(measure) => [lowest, highest]
                    .map(|value| measure.in_words(value, units))
                    .join(" to "),
                None => format!("{lowest} to {highest}"),
            },
            dropped: self.dropped.clone(),
        }
    }
}
