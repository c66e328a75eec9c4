//! Which columns of a table have times, which say whose a row is, and which have values.

use std::collections::HashSet;

use super::{
    Options, Point,
    cell::{self, Written},
    time_columns::{Candidate, Times, is_date_and_time},
};
use crate::{Error, Row, Sheet, Source, heading_key, number::Number, text::unguarded, time::Stamp};

/// Headings of time columns. A number may follow, like `Time 2`, where each point has its own.
const TIMES: [&str; 14] = [
    "timestamp",
    "datetime",
    "time",
    "seconds",
    "date",
    "times",
    "ts",
    "timeutc",
    "localtime",
    "epoch",
    "zeit",
    "datum",
    "uhrzeit",
    "zeitstempel",
];
const ZONES: [&str; 12] = [
    "zone",
    "zonename",
    "zoneid",
    "room",
    "roomname",
    "roomid",
    "space",
    "equipment",
    "device",
    "vav",
    "box",
    "raum",
];
/// Headings of the column that names each row's point. Of several, the first in this list is used.
const NAMES: [&str; 16] = [
    "entityid",
    "readtype",
    "namepathreference",
    "path",
    "pointname",
    "point",
    "pointid",
    "objectname",
    "tagname",
    "tag",
    "datapoint",
    "sensor",
    "variable",
    "metric",
    "name",
    "id",
];
const VALUES: [&str; 7] = [
    "value",
    "readvalue",
    "objectvalue",
    "presentvalue",
    "reading",
    "val",
    "wert",
];
const STATUSES: [&str; 3] = ["status", "quality", "reliability"];
const UNITS: [&str; 5] = ["unit", "units", "einheit", "uom", "unitofmeasure"];
/// A meter's export may have a column of units for these, as for a `Value`.
const USAGES: [&str; 3] = ["usage", "consumption", "verbrauch"];
/// These label a row that sums up the others.
const SUMMARIES: [&str; 14] = [
    "total", "totals", "subtotal", "sum", "summe", "gesamt", "totaal", "average", "avg", "mean",
    "min", "minimum", "max", "maximum",
];
/// Joins the key columns' cells.
pub(super) const JOINT: char = '\0';

#[derive(Debug)]
pub(super) struct Layout {
    pub sheet: Sheet,
    /// From left to right.
    times: Vec<Times>,
    zone: Option<usize>,
    /// `name`, `status` and `unit` are columns that describe a table's one column of values.
    name: Option<usize>,
    pub status: Option<usize>,
    pub unit: Option<usize>,
    values: Vec<usize>,
    /// It is 1 if each row begins with its number under no heading, as R writes tables, and else 0.
    shift: usize,
    pub units_row: Option<Row>,
    /// It is Home Assistant's history, which has a row only when a state changes.
    pub is_of_entities: bool,
}

/// A heading's text, and what it ends with in brackets.
fn split_bracket(heading: &str) -> (&str, Option<&str>) {
    let inside = heading
        .strip_suffix([')', ']'])
        .and_then(|open| open.rsplit_once(['(', '[']));
    inside.map_or((heading, None), |(label, bracket)| {
        (label.trim(), Some(bracket.trim()))
    })
}

fn is_time_heading(heading: &str, options: &Options) -> bool {
    match &options.time_heading {
        Some(given) => heading_key(given) == heading_key(heading),
        None => TIMES.contains(
            &heading_key(split_bracket(heading).0).trim_end_matches(|c: char| c.is_ascii_digit()),
        ),
    }
}

/// The first column in which a row has a date and a time, in one cell or in two.
fn dated_column(heading: &Row, row: &Row) -> Option<usize> {
    let of = |column| candidate(heading, row, column);
    (0..row.cells.len()).find(|&column| {
        is_date_and_time(row.text(column))
            || of(column).is_date_alone() && of(column + 1).is_edge_of_interval()
    })
}

fn candidate<'a>(heading: &'a Row, row: &'a Row, column: usize) -> Candidate<'a> {
    Candidate {
        column,
        heading: heading.text(column),
        first_cell: row.text(column),
    }
}

/// The heading is the row at `above_dates`, unless that is a row of units or of totals below it.
fn above_units(rows: &[Row], above_dates: usize) -> usize {
    let dated = &rows[above_dates + 1];
    let is_headed = |place: usize| {
        let column = dated_column(&rows[above_dates], dated).unwrap_or(0);
        candidate(&rows[place], dated, column).is_headed_as_time()
    };
    let has_number = |row: &Row| row.cells.iter().any(|cell| Number::parse(cell).is_some());
    let is_of_totals = has_summary_word(&rows[above_dates]) && has_number(&rows[above_dates]);
    match above_dates.checked_sub(1) {
        Some(higher) if is_of_totals => higher,
        Some(higher)
            if rows[higher].cells.len() >= dated.cells.len()
                && is_headed(higher)
                && !is_headed(above_dates) =>
        {
            higher
        }
        _ => above_dates,
    }
}

/// Like `Times are interval ending`.
fn says_times_are_ends(title: &Row) -> bool {
    let key = heading_key(&title.cells.concat());
    let phrases = [
        "intervalending",
        "hourending",
        "endofinterval",
        "endoftheinterval",
    ];
    phrases.iter().any(|phrase| key.contains(phrase))
}

fn has_summary_word(row: &Row) -> bool {
    let is_summary_word = |cell: &String| {
        let mut words = cell.split(|c: char| !c.is_alphabetic());
        words.any(|word| {
            SUMMARIES
                .iter()
                .any(|known| word.eq_ignore_ascii_case(known))
        })
    };
    row.cells.iter().any(is_summary_word)
}

fn find_heading(rows: &[Row], options: &Options) -> Option<usize> {
    let untimed: HashSet<String> = options
        .untimed_headings
        .iter()
        .map(|heading| heading_key(heading))
        .collect();
    // A title row may say `Date:` and then give one.
    let has_no_time = |row: &Row| {
        !row.cells.iter().any(|cell| {
            cell.contains([':', '/', '-', '.']) && cell.len() > 4 && is_moment(cell, &untimed)
        })
    };
    let is_named = |row: &Row| {
        let is_timed =
            row.cells.len() > 1 && row.cells.iter().any(|cell| is_time_heading(cell, options));
        let is_known = |cell: &String| {
            [cell, split_bracket(cell).0]
                .iter()
                .any(|text| untimed.contains(&heading_key(text)))
        };
        is_timed || row.cells.iter().any(is_known)
    };
    let is_above_dates = |pair: &[Row]| {
        pair[0].cells.len() > 1
            && has_no_time(&pair[0])
            && dated_column(&pair[0], &pair[1]).is_some()
    };
    let named = rows
        .iter()
        .position(|row| is_named(row) && has_no_time(row));
    named.or_else(|| {
        rows.windows(2)
            .position(is_above_dates)
            .map(|place| above_units(rows, place))
            .filter(|_| options.time_heading.is_none())
    })
}

/// Whether it is a date or a time of day, and not a name that looks like one.
fn is_moment(cell: &str, names: &HashSet<String>) -> bool {
    let is_worded = cell
        .split(|c: char| !c.is_alphabetic())
        .any(|word| word.len() > 4);
    let is_stamp = matches!(
        Stamp::parse(cell),
        Some(Stamp::Date(_) | Stamp::TimeOfDay(_))
    );
    is_stamp && !is_worded && !names.contains(&heading_key(cell))
}

/// Metasys names a trend like `Site:NAE1/FC-1.VAV-1.ZN-T.Trend - Present Value (Trend1)`.
fn point_name(reference: &str) -> &str {
    let Some(end) = reference
        .find(".Trend")
        .or_else(|| reference.find(".Present Value"))
    else {
        return reference;
    };
    reference[..end].rsplit('/').next().unwrap_or_default()
}

impl Layout {
    pub(super) fn find(source: Source, options: &Options) -> Result<Self, Error> {
        let expected = match (&options.time_heading, &options.untimed_headings[..]) {
            (Some(heading), _) => format!("heading with the column {heading:?}"),
            (None, []) => "heading with a time column and values".into(),
            (None, names) => format!("heading with {}", crate::printable(&names.join(", "))),
        };
        let mut sheet = Sheet::open_with(source, &expected, |rows| find_heading(rows, options))?;
        let number_of = |row: &Row| {
            row.text(0)
                .parse::<u64>()
                .ok()
                .filter(|_| row.cells.len() == sheet.width + 1)
        };
        let follows = |pair: &[Row]| {
            number_of(&pair[0])
                .zip(number_of(&pair[1]))
                .is_some_and(|(a, b)| a.abs_diff(b) == 1)
        };
        let shift = usize::from(sheet.sample.len() > 2 && sheet.sample.windows(2).all(follows));
        sheet.width += shift;

        let is_of_units = |row: &&Row| {
            let is_number = |cell: &String| matches!(cell::parse(cell), Some(Written::Number(..)));
            !row.cells
                .iter()
                .any(|cell| is_number(cell) || Stamp::parse(cell).is_some())
        };
        let units_row = sheet
            .sample
            .first()
            .filter(is_of_units)
            .filter(|row| row.cells.len() > 1)
            .cloned();
        sheet.sample.drain(..usize::from(units_row.is_some()));
        let (times, values) = (Vec::new(), Vec::new());
        let mut layout = Self {
            sheet,
            times,
            zone: None,
            name: None,
            status: None,
            unit: None,
            values,
            shift,
            units_row,
            is_of_entities: false,
        };
        layout.sort_columns(options);
        Ok(layout)
    }

    fn heading(&self, column: usize) -> &str {
        unguarded(self.sheet.heading.text(column - self.shift))
    }

    /// A row of totals may come first, and says nothing of what a column has.
    fn first_cell(&self, column: usize) -> &str {
        let is_of_totals = |row: &Row| {
            has_summary_word(row)
                && !row
                    .cells
                    .iter()
                    .any(|cell| cell.contains(':') && Stamp::parse(cell).is_some())
        };
        let filled = || {
            self.sheet
                .sample
                .iter()
                .filter(|row| !row.text(column).is_empty())
        };
        let row = filled()
            .find(|row| !is_of_totals(row))
            .or_else(|| filled().next());
        row.map_or("", |row| row.text(column))
    }

    fn candidate(&self, column: usize) -> Candidate<'_> {
        Candidate {
            column,
            heading: self.heading(column),
            first_cell: self.first_cell(column),
        }
    }

    /// Whether a column is one of a date and the times of day that follow it, like Green Button's
    /// `DATE`, `START TIME` and `END TIME`.
    fn is_part_of_stamp(&self, column: usize) -> bool {
        let columns = self.shift..self.sheet.width;
        let is_edge = |column: &usize| {
            let candidate = columns.contains(column).then(|| self.candidate(*column));
            candidate.is_some_and(|own| own.is_edge_of_interval() || own.is_bookkeeping())
        };
        if self.candidate(column).is_date_alone() {
            // The start's date and the end's may both come before their times.
            let is_no_date = |right: &usize| !self.candidate(*right).is_date_alone();
            let after_dates = (column..columns.end).find(is_no_date);
            return after_dates.as_ref().is_some_and(is_edge) || is_edge(&column.wrapping_sub(1));
        }
        let before = (columns.start..column).rev().find(|left| !is_edge(left));
        let after = (column..columns.end).find(|right| !is_edge(right));
        let is_date =
            |other: usize| self.candidate(other).is_date_alone() || self.has_only_midnights(other);
        is_edge(&column) && before.into_iter().chain(after).any(is_date)
    }

    /// A spreadsheet may have given each date a midnight of its own.
    fn has_only_midnights(&self, column: usize) -> bool {
        let mut cells = self.sheet.sample.iter().take(3).map(|row| row.text(column));
        is_date_and_time(self.first_cell(column)) && cells.all(|cell| cell.contains(" 00:00"))
    }

    /// Whether a row has no time of its own, and a label like `Total`.
    pub(super) fn is_summary(&self, row: &Row) -> bool {
        let lacks_time = |times: &Times| {
            Stamp::parse(row.text(times.time)).is_none() || Stamp::parse(&times.text(row)).is_none()
        };
        !self.times.is_empty() && self.times.iter().all(lacks_time) && has_summary_word(row)
    }

    /// Whether all of a row's time cells are empty, in a table that has some.
    pub(super) fn is_untimed(&self, row: &Row) -> bool {
        let is_empty = |times: &Times| times.text(row).trim().is_empty();
        !self.times.is_empty() && self.times.iter().all(is_empty)
    }

    fn sort_columns(&mut self, options: &Options) {
        let columns = self.shift..self.shift + self.sheet.heading.cells.len();
        let is_wanted = |column: usize| {
            options
                .untimed_headings
                .iter()
                .any(|name| name == self.heading(column))
        };
        let has_times = |&column: &usize| {
            let by_cells = options.time_heading.is_none()
                && (is_date_and_time(self.first_cell(column)) || self.is_part_of_stamp(column));
            !is_wanted(column) && (by_cells || is_time_heading(self.heading(column), options))
        };
        let (timed, mut values): (Vec<usize>, Vec<usize>) = columns.clone().partition(has_times);
        let times = timed
            .chunk_by(|a, b| a + 1 == *b)
            .map(|side_by_side| self.times_among(side_by_side))
            .collect();
        let is_headed = |key: &str| {
            columns
                .clone()
                .any(|column| heading_key(self.heading(column)) == key)
        };
        let is_of_entities = is_headed("entityid");
        let has_usage = USAGES.into_iter().any(is_headed);

        let mut take = |keys: &[&str], is_fit: &dyn Fn(usize) -> bool| {
            let has = |key: &str, column: usize| {
                heading_key(split_bracket(self.heading(column)).0) == key
            };
            let place = keys
                .iter()
                .find_map(|key| values.iter().position(|&own| has(key, own) && is_fit(own)))?;
            Some(values.remove(place))
        };
        let zone = take(&ZONES, &|column| {
            !is_wanted(column) && !self.is_measured(column, timed.first().copied())
        });
        // ENTSO-E gives each of a day's auctions as a sequence.
        let zone = zone.or_else(|| {
            take(&["sequence"], &|column| {
                self.first_cell(column).contains("Sequence")
            })
        });
        let value = take(&VALUES, &|column| !is_wanted(column));
        let value = value.or_else(|| take(&["state"], &|_| is_of_entities));
        let [name, status] = [&NAMES[..], &STATUSES].map(|keys| take(keys, &|_| value.is_some()));
        let unit = take(&UNITS, &|_| value.is_some() || has_usage);
        // Beside the one value, other columns are flags or further names, unless they have readings too.
        values.retain(|&column| {
            let has_numbers = matches!(
                cell::parse(self.first_cell(column)),
                Some(Written::Number(..))
            );
            !self.heading(column).is_empty() && (value.is_none() || name.is_none() && has_numbers)
        });
        values.extend(value);
        values.sort_unstable();
        self.is_of_entities = is_of_entities;
        (self.times, self.values) = (times, values);
        (self.zone, self.name, self.status, self.unit) = (zone, name, status, unit);
    }

    fn times_among(&self, columns: &[usize]) -> Times {
        let mut candidates: Vec<Candidate> = columns
            .iter()
            .map(|&column| self.candidate(column))
            .collect();
        if !candidates.iter().all(|column| column.is_bookkeeping()) {
            candidates.retain(|column| !column.is_bookkeeping());
        }
        let mut times = Times::among(&candidates);
        times.is_end |= !times.is_start && self.sheet.titles.iter().any(says_times_are_ends);
        times
    }

    /// Whether a column that is headed like a zone's name has readings instead.
    fn is_measured(&self, column: usize, time: Option<usize>) -> bool {
        let cells = |column: usize| self.sheet.sample.iter().map(move |row| row.text(column));
        let distinct = |column: usize| cells(column).collect::<HashSet<_>>().len();
        let repeats_times = time.is_some_and(|time| distinct(time) < self.sheet.sample.len());
        cells(column).all(|cell| Number::parse(cell).is_some())
            && distinct(column) > 2
            && !repeats_times
    }

    /// The nearest times on a column's left, or else the first.
    pub(super) fn times_of(&self, column: usize) -> Option<Times> {
        self.times
            .iter()
            .rfind(|times| times.time < column)
            .or(self.times.first())
            .copied()
    }

    /// Writes whose the row is into `key`.
    pub(super) fn key(&self, row: &Row, key: &mut String) {
        key.clear();
        key.push_str(self.zone.map_or("", |column| row.text(column)));
        key.push(JOINT);
        key.push_str(self.name.map_or("", |column| row.text(column)));
    }

    fn keys(&self, most: usize) -> Result<Vec<String>, Error> {
        let (mut key, mut seen, mut keys) = (String::from(JOINT), HashSet::new(), Vec::new());
        if self.zone.or(self.name).is_none() {
            return Ok(vec![key]);
        }
        self.sheet.for_each(|row| {
            self.key(row, &mut key);
            if key.len() > 1
                && !seen.contains(&key)
                && !self.is_summary(row)
                && self
                    .units_row
                    .as_ref()
                    .is_none_or(|units| units.line != row.line)
            {
                seen.insert(key.clone());
                keys.push(key.clone());
            }
            if keys.len() > most {
                Err(row.error("there are too many different names"))
            } else {
                Ok(())
            }
        })?;
        Ok(keys)
    }

    /// Desigo heads its columns `Point_1` and so on, and gives their names above.
    fn explained<'a>(&'a self, heading: &'a str) -> &'a str {
        let key = self
            .sheet
            .titles
            .iter()
            .find(|row| row.text(0).strip_suffix(':') == Some(heading));
        key.map(|row| row.text(1))
            .filter(|name| !name.is_empty())
            .unwrap_or(heading)
    }

    /// A point that is just called `Value` gets the name of its file.
    pub(super) fn points(
        &self,
        file: usize,
        file_stem: &str,
        most: usize,
    ) -> Result<Vec<Point>, Error> {
        let keys = self.keys(most / self.values.len().max(1))?;
        if keys.len() * self.values.len() > most {
            return Err(Error::Content("there are too many points".into()));
        }
        let point = |key: &String, column: usize| {
            let (zone, name) = key.split_once(JOINT).unwrap_or_default();
            let (heading, mut bracket) = split_bracket(self.explained(self.heading(column)));
            let mut label = heading;
            if self.name.is_some() {
                let own = split_bracket(point_name(unguarded(name)));
                (label, bracket) = (own.0, own.1.or(bracket));
            } else if VALUES.contains(&&*heading_key(heading)) && !file_stem.is_empty() {
                label = file_stem;
            }
            let unit = self
                .units_row
                .as_ref()
                .map(|row| row.text(column).trim_matches(['(', ')', '[', ']']));
            Point {
                owner: Some(unguarded(zone).into()).filter(|_| !zone.is_empty()),
                label: label.into(),
                bracket: bracket.map(String::from),
                unit: unit
                    .filter(|unit| !heading_key(unit).is_empty() || *unit == "%")
                    .map(String::from),
                file,
                key: key.clone(),
                column,
            }
        };
        Ok(keys
            .iter()
            .flat_map(|key| self.values.iter().map(|&column| point(key, column)))
            .collect())
    }

    /// A folder of thousands of files must not hold the start of each.
    pub(super) fn forget_sample(&mut self) {
        self.sheet.sample = Vec::new();
        self.sheet.titles = Vec::new();
    }
}
