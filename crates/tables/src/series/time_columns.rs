//! Which columns give a row's time, and whether that is the start of its interval or the end.

use std::borrow::Cow;

use crate::{
    Row, heading_key,
    time::{Stamp, spreadsheet_date},
};

const START_WORDS: [&str; 8] = [
    "start",
    "starting",
    "begin",
    "beginning",
    "beginn",
    "from",
    "von",
    "début",
];
const END_WORDS: [&str; 8] = ["end", "ending", "ends", "to", "until", "bis", "ende", "fin"];
/// These head the time at which a row was written, which is not the time that it is for.
const BOOKKEEPING_WORDS: [&str; 5] = ["revision", "revised", "modified", "created", "exported"];
const DATE_WORDS: [&str; 3] = ["date", "day", "datum"];
/// Headings that are written as one word.
const END_KEYS: [&str; 6] = [
    "endtime",
    "enddate",
    "timeend",
    "intervalend",
    "periodend",
    "hourend",
];
/// These head a column of hours that may be plain numbers.
const HOUR_KEYS: [&str; 6] = [
    "hourending",
    "hourend",
    "he",
    "hourbeginning",
    "hourstarting",
    "hourstart",
];

/// Where a value's time is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Times {
    pub date: Option<usize>,
    pub time: usize,
    /// The heading says that it is the end of the row's interval.
    pub is_end: bool,
    pub is_start: bool,
    /// The heading says that it is in UTC.
    pub is_utc: bool,
}

/// A column that may have times.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub column: usize,
    pub heading: &'a str,
    pub first_cell: &'a str,
}

pub(super) fn is_date_and_time(cell: &str) -> bool {
    cell.contains(':') && matches!(Stamp::parse(cell), Some(Stamp::Date(_)))
}

impl Candidate<'_> {
    fn has_word(self, words: &[&str]) -> bool {
        let heading = self.heading.to_lowercase();
        heading
            .split(|c: char| !c.is_alphabetic())
            .any(|word| words.contains(&word))
    }

    fn is_end(self) -> bool {
        let key = heading_key(self.heading);
        let says_end = self.has_word(&END_WORDS)
            || key == "he"
            || END_KEYS
                .iter()
                .any(|end| key.contains(end) && !key.contains("trend"));
        says_end && !self.has_word(&START_WORDS)
    }

    /// Whether one of the two is headed as an interval's start, and the other as its end.
    fn is_other_edge_than(self, other: Self) -> bool {
        self.is_end() && other.has_word(&START_WORDS)
            || other.is_end() && self.has_word(&START_WORDS)
    }

    fn is_date(self) -> bool {
        matches!(Stamp::parse(self.first_cell), Some(Stamp::Date(_)))
            || self.has_word(&DATE_WORDS) && spreadsheet_date(self.first_cell).is_some()
    }

    /// Whether its heading is plainly one of times, whatever else it says.
    pub(super) fn is_headed_as_time(self) -> bool {
        self.has_word(&DATE_WORDS)
            || self.has_word(&["time", "timestamp", "ending", "interval", "period", "mtu"])
    }

    pub(super) fn is_bookkeeping(self) -> bool {
        self.has_word(&BOOKKEEPING_WORDS) && self.is_date()
    }

    pub(super) fn is_date_alone(self) -> bool {
        self.is_date() && !self.first_cell.contains(':')
    }

    pub(super) fn is_time_of_day(self) -> bool {
        match Stamp::parse(self.first_cell) {
            Some(Stamp::TimeOfDay(_)) => true,
            Some(Stamp::Number(_)) => HOUR_KEYS.contains(&&*heading_key(self.heading)),
            _ => false,
        }
    }

    /// Whether it goes with a date beside it, like `START TIME`. A duration does not.
    pub(super) fn is_edge_of_interval(self) -> bool {
        let key = heading_key(self.heading);
        let is_named = self.is_end()
            || self.has_word(&START_WORDS)
            || ["time", "hour", "interval"]
                .iter()
                .any(|word| key.contains(word));
        is_named && self.is_time_of_day()
    }
}

impl Times {
    /// Neighbouring time columns are a date and a time of day, the start and the end of an
    /// interval, or one time in several forms. A start goes before an end.
    pub(super) fn among(columns: &[Candidate]) -> Self {
        let is_clock = |column: &&Candidate| column.is_time_of_day();
        let is_whole = |column: &&Candidate| is_date_and_time(column.first_cell);
        let starts = || columns.iter().filter(|column| !column.is_end());
        let time = starts()
            .find(is_clock)
            .or_else(|| starts().find(is_whole))
            .filter(|start| !Self::is_midnight_of_date(start, columns))
            .or_else(|| columns.iter().find(is_clock))
            .or_else(|| columns.iter().find(is_whole))
            .unwrap_or(&columns[0]);
        let dates = columns
            .iter()
            .filter(|column| time.is_time_of_day() && column.is_date());
        let date = dates.min_by_key(|date| {
            let distance = date.column.abs_diff(time.column);
            (date.is_other_edge_than(*time), distance)
        });
        Self {
            date: date.map(|date| date.column),
            time: time.column,
            is_start: time.has_word(&START_WORDS),
            is_end: time.is_end()
                || date.is_some_and(|date| date.is_end() && !time.has_word(&START_WORDS)),
            is_utc: time.has_word(&["utc", "gmt"]) && !time.heading.contains(['+', '-']),
        }
    }

    /// A spreadsheet may have given a date a midnight of its own.
    fn is_midnight_of_date(start: &Candidate, columns: &[Candidate]) -> bool {
        start.first_cell.contains(" 00:00") && columns.iter().any(|column| column.is_time_of_day())
    }

    /// The row's date and time, as one text.
    pub(super) fn text(self, row: &Row) -> Cow<'_, str> {
        let time = row.text(self.time);
        let Some(date) = self.date else {
            return time.into();
        };
        let day = row.text(date).split(" 00:00").next().unwrap_or_default();
        let day = spreadsheet_date(day).map_or(day.to_owned(), |date| date.to_string());
        let digits = time.trim_end_matches(".0");
        match digits.parse::<u16>() {
            // "0015" is a quarter past midnight, and "15" is three in the afternoon.
            Ok(hours) if digits.len() <= 2 => format!("{day} {hours}:00"),
            Ok(clock) => format!("{day} {}:{:02}", clock / 100, clock % 100),
            Err(_) => format!("{day} {time}"),
        }
        .into()
    }
}
