//! Collects the wanted points' values, row by row, and puts them in order of time.

use std::{collections::HashMap, sync::Arc};

use jiff::Timestamp;

use super::{
    Cell, Clock, Moment, Options, Point, Reading, Series, Stamps,
    cell::{self, Written},
    layout::Layout,
    time_columns::Times,
};
use crate::{
    Error, Row,
    number::{Marks, Number, in_doubt},
    printable,
    time::{self, Stamp},
};

/// These bound the memory.
const MAX_ROWS: usize = 4_000_000;
const MAX_VALUES: usize = 16_000_000;
/// More repeated times than this share are no accident, but the rows of several points.
const MOST_CONTRADICTED: f64 = 0.1;

struct Column<'a> {
    /// Among the wanted points.
    place: usize,
    point: &'a Point,
    values: Vec<f64>,
    /// The rows of numbers like `1,250`, each with whether its mark is a comma.
    doubtful: Vec<(u32, bool)>,
    has_hundreds: bool,
    is_lenient: bool,
    unit: Option<String>,
}

/// The rows that have one key, with the columns that share one time.
struct Track<'a> {
    times: Option<Times>,
    stamps: Vec<Stamp>,
    lines: Vec<u32>,
    columns: Vec<Column<'a>>,
}

pub(super) struct Gathering<'a> {
    options: &'a Options,
    reading: Reading,
    rows: usize,
    values: usize,
    /// The series whose dates have no offset.
    local: Vec<usize>,
    /// From when each offset holds in the others, by the wall clock.
    offsets_s: Vec<(f64, f64)>,
}

fn at_line(line: u32, problem: &str) -> Error {
    Error::Line {
        line: line.into(),
        problem: printable(problem),
    }
}

impl Column<'_> {
    fn add(&mut self, row: &Row, layout: &Layout, marks: &mut Marks) -> Result<(), Error> {
        let (text, label) = (row.text(self.point.column), &self.point.label);
        let is_flagged = layout
            .status
            .is_some_and(|column| cell::is_bad_status(row.text(column)));
        let written = if is_flagged {
            Some(Written::Error)
        } else {
            cell::parse(text).or(self.is_lenient.then_some(Written::Error))
        };
        let (number, unit) = match written {
            Some(Written::Number(number, unit)) => (number, unit),
            Some(gap) => {
                self.values.push(
                    if matches!(gap, Written::Empty) {
                        Cell::Empty
                    } else {
                        Cell::Error
                    }
                    .packed(),
                );
                return Ok(());
            }
            None => return Err(row.error(format!("{label} \"{text}\" is not a number"))),
        };

        let unit = layout
            .unit
            .filter(|_| unit.is_empty())
            .map_or(unit, |column| row.text(column));
        match &self.unit {
            _ if unit.is_empty() => {}
            Some(known) if known != unit => {
                return Err(row.error(format!(
                    "{label} is in \"{unit}\" here, and in \"{known}\" above"
                )));
            }
            Some(_) => {}
            None => self.unit = Some(unit.into()),
        }
        marks.note(number);
        match number {
            Number::Sure(value, _) => self.has_hundreds |= value.abs() >= 100.0,
            Number::Doubtful(_, mark) => {
                self.doubtful.push((self.values.len() as u32, mark == ','))
            }
        }
        let (Number::Sure(value, _) | Number::Doubtful(value, _)) = number;
        self.values.push(value);
        Ok(())
    }

    fn settle_numbers(&mut self, marks: Marks, lines: &[u32]) -> Result<(), Error> {
        // Among numbers like 980, and with no decimals anywhere, 1.040 is more likely to be 1040.
        let is_suspect = self.has_hundreds && marks == Marks::default();
        for (row, is_comma) in std::mem::take(&mut self.doubtful) {
            let (value, mark) = (
                &mut self.values[row as usize],
                if is_comma { ',' } else { '.' },
            );
            let written = || format!("{value:.3}").replace('.', &mark.to_string());
            let settled = marks
                .settle(Number::Doubtful(*value, mark))
                .filter(|_| !is_suspect);
            *value = settled.ok_or_else(|| {
                at_line(
                    lines[row as usize],
                    &in_doubt(&self.point.label, &written()),
                )
            })?;
        }
        Ok(())
    }

    /// `order` has the row of each of `moments`. Of values at one time, the last is kept, unless
    /// `clock` keeps them all.
    fn into_series(
        self,
        order: &[u32],
        moments: Arc<[Moment]>,
        clock: &Clock,
    ) -> Result<Series, Error> {
        let mut values: Vec<f64> = order.iter().map(|&row| self.values[row as usize]).collect();
        let (mut contradicted, mut last, mut filled) = (Vec::new(), None::<usize>, 0);
        for index in 0..values.len() {
            if Cell::unpacked(values[index]) == Cell::Empty || matches!(clock, Clock::OfMeter) {
                continue;
            }
            filled += 1;
            if let Some(last) = last
                .replace(index)
                .filter(|&last| moments[last].time_s == moments[index].time_s)
            {
                contradicted.extend(
                    (values[last] != values[index]).then_some(u64::from(moments[last].line)),
                );
                values[last] = Cell::Empty.packed();
            }
        }
        if let Some(&line) = contradicted
            .first()
            .filter(|_| contradicted.len() as f64 > MOST_CONTRADICTED * f64::from(filled))
        {
            let problem = format!(
                "this time comes again with another {}, as do {} more; if zones are stacked, head their names \"Zone\"",
                self.point.label,
                contradicted.len() - 1
            );
            return Err(at_line(line as u32, &problem));
        }
        Ok(Series {
            unit: self.unit,
            contradicted,
            moments,
            values,
            ..Series::default()
        })
    }
}

impl Track<'_> {
    /// Says whether the row had anything for this track.
    fn add(&mut self, row: &Row, layout: &Layout, marks: &mut Marks) -> Result<bool, Error> {
        if let Some(times) = self.times {
            let is_blank = |column: &Column| row.text(column.point.column).is_empty();
            if row.text(times.time).is_empty() && self.columns.iter().all(is_blank) {
                return Ok(false);
            }
            let text = times.text(row);
            let stamp = Stamp::parse(&text)
                .filter(|stamp| self.stamps.first().is_none_or(|first| first.is_like(stamp)));
            let unreadable = || {
                row.error(format!(
                    "\"{text}\" is not a date and time; write it like 2026-07-10T14:00"
                ))
            };
            self.stamps.push(stamp.ok_or_else(unreadable)?);
        }
        self.lines.push(row.line as u32);
        self.columns
            .iter_mut()
            .try_for_each(|column| column.add(row, layout, marks))?;
        Ok(true)
    }
}

fn describe(stamps: &[Stamp], times: Option<Times>, layout: &Layout) -> Stamps {
    /// Smaller numbers are a spreadsheet's days, or seconds from the start of a log.
    const FIRST_UNIX_TIME_S: f64 = 1e8;
    let has_offsets = stamps.iter().any(Stamp::has_offset);
    let is_unix_time =
        matches!(stamps.first(), Some(&Stamp::Number(number)) if number > FIRST_UNIX_TIME_S);
    let are_in_utc = if has_offsets {
        stamps.iter().all(|stamp| stamp.offset_s() == Some(0.0))
    } else {
        is_unix_time || times.is_some_and(|times| times.is_utc)
    };
    Stamps {
        are_ends: times.is_some_and(|times| {
            times.is_end || !times.is_start && stamps.iter().any(Stamp::is_end_of_day)
        }),
        are_changes: layout.is_of_entities,
        has_offsets,
        are_in_utc,
    }
}

/// Like `*** End of Report ***`.
fn is_remark(row: &Row, layout: &Layout) -> bool {
    let is_text = |cell: &str| cell::parse(cell).is_none() && Stamp::parse(cell).is_none();
    layout.sheet.heading.cells.len() > 1 && row.cells.len() == 1 && is_text(row.text(0))
}

impl<'a> Gathering<'a> {
    pub(super) fn new(options: &'a Options, wanted: usize, notes: Vec<String>) -> Self {
        let reading = Reading {
            series: vec![Series::default(); wanted],
            offset_s: 0.0,
            notes,
        };
        Self {
            options,
            reading,
            rows: 0,
            values: 0,
            local: Vec::new(),
            offsets_s: Vec::new(),
        }
    }

    /// Reads one file's `points`, each with its place among the wanted ones.
    pub(super) fn add(&mut self, layout: &Layout, points: &[(usize, &Point)]) -> Result<(), Error> {
        let mut tracks: HashMap<&str, Vec<Track>> = HashMap::new();
        for &(place, point) in points {
            let (own, times) = (
                tracks.entry(&point.key).or_default(),
                layout.times_of(point.column),
            );
            let index = own
                .iter()
                .position(|track| track.times == times)
                .unwrap_or_else(|| {
                    own.push(Track {
                        times,
                        stamps: Vec::new(),
                        lines: Vec::new(),
                        columns: Vec::new(),
                    });
                    own.len() - 1
                });
            let (values, doubtful, unit) = (Vec::new(), Vec::new(), point.unit.clone());
            own[index].columns.push(Column {
                place,
                point,
                values,
                doubtful,
                has_hundreds: false,
                is_lenient: self.options.is_lenient,
                unit,
            });
        }

        let (mut key, mut marks, mut remarks, mut first_remark) =
            (String::new(), layout.sheet.marks, 0, None);
        // A last row without a time is a spreadsheet's sum. Anywhere else it is an error.
        let mut untimed: Option<Row> = None;
        let mut summary_lines = Vec::new();
        layout.sheet.for_each(|row| {
            if layout
                .units_row
                .as_ref()
                .is_some_and(|units| units.cells == row.cells)
            {
                return Ok(());
            }
            if is_remark(row, layout) {
                remarks += 1;
                first_remark.get_or_insert_with(|| row.clone());
                return Ok(());
            }
            if layout.is_summary(row) {
                summary_lines.push(row.line);
                return Ok(());
            }
            let earlier = untimed.take();
            if layout.is_untimed(row) {
                untimed = Some(row.clone());
            }
            let timed = untimed.is_none().then_some(row);
            for row in earlier.iter().chain(timed) {
                layout.key(row, &mut key);
                for track in tracks.get_mut(&*key).into_iter().flatten() {
                    if track.add(row, layout, &mut marks)? {
                        self.rows += 1;
                        self.values += track.columns.len();
                    }
                }
            }
            let max_values = self.options.max_values.unwrap_or(MAX_VALUES);
            if self.rows > MAX_ROWS || self.values > max_values {
                return Err(Error::TooManyValues {
                    line: row.line,
                    max_rows: MAX_ROWS,
                    max_values,
                });
            }
            Ok(())
        })?;
        summary_lines.extend(untimed.map(|row| row.line));
        if let Some(line) = summary_lines.first() {
            let count = summary_lines.len();
            let note = format!("rows of totals are left out: {count}, from line {line}");
            self.reading.notes.push(note);
        }
        if let Some(row) = first_remark {
            let text = row.text(0).trim_matches(['*', ' ']);
            self.reading.notes.push(format!(
                "rows of text alone are left out: {remarks}, from line {} ({text:?})",
                row.line
            ));
        }

        let mut tracks: Vec<Track> = tracks.into_values().flatten().collect();
        tracks.sort_by_key(|track| track.columns[0].place);
        tracks
            .into_iter()
            .try_for_each(|track| self.add_track(track, marks, layout))
    }

    fn add_track(
        &mut self,
        Track {
            times,
            mut stamps,
            lines,
            columns,
        }: Track,
        marks: Marks,
        layout: &Layout,
    ) -> Result<(), Error> {
        let described = describe(&stamps, times, layout);
        if described.are_ends {
            time::move_midnights_to_end_of_day(&mut stamps);
        }
        let times_s = match times {
            Some(_) => time::resolve(&stamps, self.options.date_order, &self.options.clock)
                .map_err(|(row, problem)| at_line(lines[row], &problem))?,
            None => (0..lines.len()).map(|row| row as f64).collect(),
        };
        let offsets = stamps
            .iter()
            .zip(&times_s)
            .filter_map(|(stamp, time_s)| Some((time_s, stamp.offset_s()?)));
        for (time_s, offset_s) in offsets {
            if self
                .offsets_s
                .last()
                .is_none_or(|&(_, last_s)| last_s != offset_s)
            {
                self.offsets_s.push((time_s + offset_s, offset_s));
            }
        }
        if stamps
            .first()
            .is_some_and(|first| matches!(first, Stamp::Date(_)) && first.offset_s().is_none())
        {
            self.local.extend(columns.iter().map(|column| column.place));
        }
        drop(stamps);

        let mut order: Vec<u32> = (0..lines.len() as u32)
            .filter(|&row| !times_s[row as usize].is_nan())
            .collect();
        if order.len() < lines.len() {
            let count = lines.len() - order.len();
            self.reading.notes.push(format!(
                "rows in an hour that summer time skips are left out: {count}"
            ));
        }
        order.sort_by(|&a, &b| times_s[a as usize].total_cmp(&times_s[b as usize]));
        let moments = order.iter().map(|&row| Moment {
            time_s: times_s[row as usize],
            line: lines[row as usize],
        });
        let moments: Arc<[Moment]> = moments.collect();
        for mut column in columns {
            column.settle_numbers(marks, &lines)?;
            let (place, name) = (column.place, column.point.name());
            let mut series = column.into_series(&order, moments.clone(), &self.options.clock)?;
            series.is_timed = times.is_some();
            series.stamps = described;
            if let Some(line) = series.contradicted.first() {
                let count = series.contradicted.len();
                let note = format!(
                    "{name:?}: values give way to a later one at the same time: {count}, from line {line}"
                );
                self.reading.notes.push(note);
            }
            self.reading.series[place] = series;
        }
        Ok(())
    }

    /// Where only some files give their zone, the others were exported by the same clock.
    pub(super) fn finish(mut self) -> Result<Reading, Error> {
        let first = self
            .reading
            .series
            .iter()
            .find_map(|series| series.rows().next());
        let first = first.and_then(|row| Timestamp::from_second(row.time_s as i64).ok());
        self.reading.offset_s = match (&self.options.clock, first) {
            (Clock::In(zone), Some(first)) => zone.to_offset(first).seconds().into(),
            (Clock::Unknown, _) => self
                .offsets_s
                .first()
                .map_or(0.0, |&(_, offset_s)| offset_s),
            _ => 0.0,
        };
        if self.local.is_empty()
            || self.offsets_s.is_empty()
            || !matches!(self.options.clock, Clock::Unknown)
        {
            return Ok(self.reading);
        }
        if self.offsets_s.iter().all(|&(_, offset_s)| offset_s == 0.0) {
            return Err(Error::Content(
                "some times are in UTC, and others have no zone; give `--time-zone`".into(),
            ));
        }
        self.offsets_s.sort_by(|a, b| a.0.total_cmp(&b.0));
        let shifted = |moment: &Moment| {
            let begun = self
                .offsets_s
                .partition_point(|&(from_s, _)| from_s <= moment.time_s);
            Moment {
                time_s: moment.time_s - self.offsets_s[begun.saturating_sub(1)].1,
                ..*moment
            }
        };
        // Series that shared their times go on sharing them.
        let mut last: Option<[Arc<[Moment]>; 2]> = None;
        for &place in &self.local {
            let moments = &mut self.reading.series[place].moments;
            let known = last
                .take()
                .filter(|[before, _]| Arc::ptr_eq(before, moments));
            let pair =
                known.unwrap_or_else(|| [moments.clone(), moments.iter().map(shifted).collect()]);
            *moments = last.insert(pair)[1].clone();
        }
        self.reading
            .notes
            .push("times without a zone are taken to be in the zone that the others give".into());
        Ok(self.reading)
    }
}
