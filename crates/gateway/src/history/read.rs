//! Reads the history. A file of an earlier version simply lacks the later columns and tables.

use std::ops::Range;

use anyhow::Context;
use hushvent_trial::Day;
use rusqlite::{OptionalExtension, Row, params, types::FromSql};

use super::{COLUMNS, Days, HANDLER_COLUMNS, HandlerRow, History, MORE_COLUMNS, Step, ZoneRow};
use crate::Event;

#[derive(Debug, Clone)]
pub struct Selection {
    pub span_ms: Range<i64>,
    /// Those are the building's times, which only for a simulated one are not the history's own.
    pub is_by_building: bool,
    /// Of zones and handlers. With none, all are taken.
    pub names: Vec<String>,
    /// A step that follows the last one sooner is passed over.
    pub least_apart_ms: i64,
}

impl Selection {
    pub fn since(time_ms: i64) -> Self {
        Self {
            span_ms: time_ms..i64::MAX,
            is_by_building: false,
            names: Vec::new(),
            least_apart_ms: 0,
        }
    }
}

/// An event, with the building's time.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Logged {
    pub time_ms: i64,
    #[serde(flatten)]
    pub event: Event,
}

fn cell<T: FromSql>(row: &Row, column: usize) -> Option<T> {
    row.get(column).ok()
}

fn zone_row(row: &Row) -> rusqlite::Result<ZoneRow> {
    const MORE: usize = 3 + COLUMNS.len();
    Ok(ZoneRow {
        name: row.get(1)?,
        values: std::array::from_fn(|column| cell(row, 2 + column)),
        status: row.get(MORE - 1)?,
        more: std::array::from_fn(|column| cell(row, MORE + column)),
        fault: cell(row, MORE + MORE_COLUMNS.len()),
        overrides: cell(row, MORE + MORE_COLUMNS.len() + 1),
    })
}

fn handler_row(row: &Row) -> rusqlite::Result<HandlerRow> {
    Ok(HandlerRow {
        name: row.get(1)?,
        values: std::array::from_fn(|column| cell(row, 2 + column)),
        fault: cell(row, 2 + HANDLER_COLUMNS.len()),
        status: cell(row, 3 + HANDLER_COLUMNS.len()),
    })
}

impl History {
    fn has(&self, table: &str) -> rusqlite::Result<bool> {
        self.0.table_exists(None, table)
    }

    /// The newest `most`, oldest first.
    pub fn days(&self, days: Days, most: u16) -> anyhow::Result<Vec<Day>> {
        if !self.has(days.table())? {
            return Ok(Vec::new());
        }
        let mut newest = self.0.prepare(&format!(
            "SELECT * FROM (SELECT * FROM {} ORDER BY date DESC LIMIT ?) ORDER BY date",
            days.table()
        ))?;
        let days = newest
            .query_map([most], |row| {
                Ok((row.get::<_, String>(0)?, row.get::<_, String>(1)?))
            })?
            .map(|row| {
                let (date, totals) = row?;
                Day::decode(&totals).with_context(|| format!("the totals of {date} cannot be read"))
            });
        days.collect()
    }

    pub fn newest_ms(&self) -> rusqlite::Result<Option<i64>> {
        self.0
            .query_row("SELECT max(time_ms) FROM steps", [], |row| row.get(0))
    }

    /// Every zone that has a row.
    pub fn zones(&self) -> rusqlite::Result<Vec<String>> {
        self.names("zones", "zone")
    }

    pub fn handlers(&self) -> rusqlite::Result<Vec<String>> {
        self.names("handlers", "handler")
    }

    fn names(&self, table: &str, key: &str) -> rusqlite::Result<Vec<String>> {
        if !self.has(table)? {
            return Ok(Vec::new());
        }
        self.0
            .prepare(&format!(
                "SELECT DISTINCT {key} FROM {table} ORDER BY {key}"
            ))?
            .query_map([], |row| row.get(0))?
            .collect()
    }

    /// The newest `most` that concern the selection or the whole site, newest first.
    pub fn events(&self, selection: &Selection, most: usize) -> rusqlite::Result<Vec<Logged>> {
        if !self.has("events")? {
            return Ok(Vec::new());
        }
        let mut all = self.0.prepare("SELECT coalesce(building_ms, time_ms) AS at, equipment, text FROM events WHERE at >= ? AND at < ? ORDER BY id DESC")?;
        let logged = |row: &Row| {
            Ok(Logged {
                time_ms: row.get(0)?,
                event: Event {
                    equipment: row.get(1)?,
                    text: row.get(2)?,
                },
            })
        };
        let is_selected =
            |name: &String| selection.names.is_empty() || selection.names.contains(name);
        let events = all.query_map([selection.span_ms.start, selection.span_ms.end], logged)?;
        events
            .filter(|logged| {
                logged.as_ref().map_or(true, |logged| {
                    logged.event.equipment.as_ref().is_none_or(is_selected)
                })
            })
            .take(most)
            .collect()
    }

    fn rows<T>(
        &self,
        [table, key]: [&str; 2],
        time_ms: i64,
        names: &[String],
        read: fn(&Row) -> rusqlite::Result<T>,
    ) -> rusqlite::Result<Vec<T>> {
        if names.is_empty() {
            return self
                .0
                .prepare_cached(&format!("SELECT * FROM {table} WHERE time_ms = ?"))?
                .query_map([time_ms], read)?
                .collect();
        }
        let mut one = self.0.prepare_cached(&format!(
            "SELECT * FROM {table} WHERE time_ms = ? AND {key} = ?"
        ))?;
        names
            .iter()
            .filter_map(|name| {
                one.query_row(params![time_ms, name], read)
                    .optional()
                    .transpose()
            })
            .collect()
    }

    /// Oldest first.
    pub fn for_each(
        &self,
        selection: &Selection,
        mut visit: impl FnMut(Step) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let is_current = self.has("handlers")?;
        let time = if selection.is_by_building && is_current {
            "coalesce(building_ms, time_ms)"
        } else {
            "time_ms"
        };
        let mut steps = self.0.prepare(&format!(
            "SELECT * FROM steps WHERE {time} >= ? AND {time} < ? ORDER BY time_ms"
        ))?;
        let (mut rows, mut next_ms) = (
            steps.query([selection.span_ms.start, selection.span_ms.end])?,
            i64::MIN,
        );
        while let Some(row) = rows.next()? {
            let time_ms: i64 = row.get(0)?;
            if time_ms < next_ms {
                continue;
            }
            next_ms = time_ms.saturating_add(selection.least_apart_ms);
            visit(Step {
                time_ms,
                outdoor_c: cell(row, 1),
                sent: cell(row, 2),
                building_ms: cell(row, 3),
                power_w: cell(row, 4),
                gas_w: cell(row, 5),
                price: cell(row, 6),
                zones: self.rows(["zones", "zone"], time_ms, &selection.names, zone_row)?,
                handlers: if is_current {
                    self.rows(
                        ["handlers", "handler"],
                        time_ms,
                        &selection.names,
                        handler_row,
                    )?
                } else {
                    Vec::new()
                },
                events: Vec::new(),
            })?;
        }
        Ok(())
    }
}
