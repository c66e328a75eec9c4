//! Reads the operator's log.

use std::ops::Range;

use rusqlite::Row;

use super::{database::History, milestone::Milestone};
use crate::Event;

/// A line of the log.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Logged {
    /// A later line has a higher id, even if the clock has gone back.
    pub id: i64,
    /// The building's time.
    pub time_ms: i64,
    /// The time by which the steps are ordered. Only a simulated building's own differs from it.
    #[serde(skip)]
    pub recorded_ms: i64,
    #[serde(flatten)]
    pub event: Event,
}

/// Which lines of the log to read. The default is all of them.
#[derive(Debug, Clone)]
pub struct LogFilter {
    /// In the building's time.
    pub span_ms: Range<i64>,
    /// Only lines with a lower id are read, which gives the next page of a long log.
    pub before_id: i64,
    /// The equipment whose lines are read, where `None` is the site itself. An empty list selects
    /// every line.
    pub equipment: Vec<Option<String>>,
    /// Each of these words must be in a line, in upper or lower case.
    pub words: String,
}

impl Default for LogFilter {
    fn default() -> Self {
        Self {
            span_ms: i64::MIN..i64::MAX,
            before_id: i64::MAX,
            equipment: Vec::new(),
            words: String::new(),
        }
    }
}

impl LogFilter {
    fn admits(&self, event: &Event) -> bool {
        if !self.equipment.is_empty() && !self.equipment.contains(&event.equipment) {
            return false;
        }
        let text = event.text.to_lowercase();
        let mut words = self.words.split_whitespace();
        words.all(|word| text.contains(&word.to_lowercase()))
    }
}

impl History {
    /// The newest `max_lines` lines that pass the filter, newest first.
    pub fn log(&self, filter: &LogFilter, max_lines: usize) -> rusqlite::Result<Vec<Logged>> {
        self.newest_lines(filter, max_lines, |event| filter.admits(event))
    }

    /// The gateway's starts and stops within a span of the building's time, newest first.
    pub(crate) fn milestones(
        &self,
        span_ms: Range<i64>,
        max_lines: usize,
    ) -> rusqlite::Result<Vec<Logged>> {
        let filter = LogFilter {
            span_ms,
            ..LogFilter::default()
        };
        self.newest_lines(&filter, max_lines, |event| Milestone::of(event).is_some())
    }

    /// The last start or stop before a time of the building's.
    pub(crate) fn last_milestone(&self, before_ms: i64) -> rusqlite::Result<Option<Milestone>> {
        let newest = self.milestones(i64::MIN..before_ms, 1)?.pop();
        Ok(newest.and_then(|line| Milestone::of(&line.event)))
    }

    fn newest_lines(
        &self,
        filter: &LogFilter,
        max_lines: usize,
        is_wanted: impl Fn(&Event) -> bool,
    ) -> rusqlite::Result<Vec<Logged>> {
        if !self.has_table("events")? {
            return Ok(Vec::new());
        }
        let mut statement = self.connection.prepare(
            "SELECT id, coalesce(building_ms, time_ms) AS at, time_ms, equipment, text FROM events \
             WHERE id < ? AND at >= ? AND at < ? ORDER BY id DESC",
        )?;
        let span_ms = &filter.span_ms;
        let mut rows = statement.query([filter.before_id, span_ms.start, span_ms.end])?;
        let mut lines = Vec::new();
        while lines.len() < max_lines
            && let Some(row) = rows.next()?
        {
            let line = log_row(row)?;
            if is_wanted(&line.event) {
                lines.push(line);
            }
        }
        Ok(lines)
    }
}

fn log_row(row: &Row) -> rusqlite::Result<Logged> {
    Ok(Logged {
        id: row.get(0)?,
        time_ms: row.get(1)?,
        recorded_ms: row.get(2)?,
        event: Event {
            equipment: row.get(3)?,
            text: row.get(4)?,
        },
    })
}
