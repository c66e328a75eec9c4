//! Reads the history. A file of an earlier version simply lacks the later columns and tables.

use std::ops::{Range, RangeInclusive};

use anyhow::Context;
use hushvent_trial::Day;
use rusqlite::{OptionalExtension, Row, params, types::FromSql};

use super::{
    database::History,
    schema::{COLUMNS, Days, HANDLER_COLUMNS, MORE_COLUMNS},
    step::{HandlerRow, Step, ZoneRow},
};

/// How many steps are read in one query, and so are in memory at once.
const BATCH_STEPS: usize = 32;

/// Which part of the history to read.
#[derive(Debug, Clone)]
pub struct Selection {
    pub span_ms: Range<i64>,
    /// Whether the span is in the building's time. Only for a simulated building does that differ
    /// from the time at which a step was recorded.
    pub is_by_building: bool,
    /// The names of zones and air handlers. An empty list selects them all.
    pub names: Vec<String>,
    /// A step is skipped if it follows the last selected one sooner than this.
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

    /// The earliest time of the step that is selected after this one.
    fn next_after_ms(&self, step: &Step) -> i64 {
        step.time_ms.saturating_add(self.least_apart_ms.max(1))
    }

    pub(super) fn includes(&self, name: &String) -> bool {
        self.names.is_empty() || self.names.contains(name)
    }
}

/// A table that has a row for each piece of equipment in each step.
struct EquipmentTable<T> {
    name: &'static str,
    /// The column that has the equipment's name.
    key: &'static str,
    read_row: fn(&Row) -> rusqlite::Result<T>,
}

const ZONES: EquipmentTable<ZoneRow> = EquipmentTable {
    name: "zones",
    key: "zone",
    read_row: zone_row,
};

const HANDLERS: EquipmentTable<HandlerRow> = EquipmentTable {
    name: "handlers",
    key: "handler",
    read_row: handler_row,
};

impl History {
    /// The totals of the newest `max_days` days, oldest first.
    pub fn days(&self, days: Days, max_days: u16) -> anyhow::Result<Vec<Day>> {
        let table = days.table();
        if !self.has_table(table)? {
            return Ok(Vec::new());
        }
        let mut statement = self.connection.prepare(&format!(
            "SELECT * FROM (SELECT * FROM {table} ORDER BY date DESC LIMIT ?) ORDER BY date"
        ))?;
        let mut rows = statement.query([max_days])?;
        let mut found = Vec::new();
        while let Some(row) = rows.next()? {
            let date: String = row.get(0)?;
            let totals: String = row.get(1)?;
            let day = Day::decode(&totals)
                .with_context(|| format!("the totals of {date} cannot be read"))?;
            found.push(day);
        }
        Ok(found)
    }

    /// The totals of all the days that were recorded under this site's id, oldest first.
    pub fn days_of_site(&self, days: Days, site: &str) -> anyhow::Result<Vec<Day>> {
        let mut days = self.days(days, u16::MAX)?;
        days.retain(|day| day.is_of(site));
        Ok(days)
    }

    pub fn newest_ms(&self) -> rusqlite::Result<Option<i64>> {
        self.connection
            .query_row("SELECT max(time_ms) FROM steps", [], |row| row.get(0))
    }

    /// The last step, without its rows and its events.
    pub(crate) fn newest_step(&self) -> rusqlite::Result<Option<Step>> {
        let newest = "SELECT * FROM steps ORDER BY time_ms DESC LIMIT 1";
        self.connection.query_row(newest, [], step_row).optional()
    }

    /// The name of every zone that has a row.
    pub fn zones(&self) -> rusqlite::Result<Vec<String>> {
        self.names(&ZONES)
    }

    /// The name of every air handler that has a row.
    pub fn handlers(&self) -> rusqlite::Result<Vec<String>> {
        self.names(&HANDLERS)
    }

    /// Visits each selected step, oldest first. The steps come without their events. No query is
    /// open during a visit, so a visitor that stalls does not make SQLite's log grow.
    pub fn for_each(
        &self,
        selection: &Selection,
        mut visit: impl FnMut(Step) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let Some(newest_ms) = self.newest_ms()? else {
            return Ok(());
        };
        let mut recorded_ms = if selection.is_by_building {
            i64::MIN..=newest_ms
        } else {
            selection.span_ms.start..=newest_ms.min(selection.span_ms.end)
        };
        loop {
            let batch = self.batch(selection, &recorded_ms)?;
            let Some(last) = batch.last() else {
                return Ok(());
            };
            let is_last_batch = batch.len() < BATCH_STEPS || last.time_ms == newest_ms;
            recorded_ms = selection.next_after_ms(last)..=*recorded_ms.end();
            batch.into_iter().try_for_each(&mut visit)?;
            if is_last_batch {
                return Ok(());
            }
        }
    }

    /// The first of the selected steps that were recorded within `recorded_ms`.
    fn batch(
        &self,
        selection: &Selection,
        recorded_ms: &RangeInclusive<i64>,
    ) -> rusqlite::Result<Vec<Step>> {
        // Version 1 has neither air handlers nor the building's time.
        let is_version_1 = !self.has_table(HANDLERS.name)?;
        let time = if selection.is_by_building && !is_version_1 {
            "coalesce(building_ms, time_ms)"
        } else {
            // The sign makes SQLite search its index by the other, narrower condition.
            "+time_ms"
        };
        let mut statement = self.connection.prepare_cached(&format!(
            "SELECT * FROM steps WHERE time_ms BETWEEN ? AND ? AND {time} >= ? AND {time} < ? ORDER BY time_ms"
        ))?;
        let span_ms = &selection.span_ms;
        let mut rows = statement.query([
            *recorded_ms.start(),
            *recorded_ms.end(),
            span_ms.start,
            span_ms.end,
        ])?;
        let mut batch = Vec::new();
        let mut next_ms = i64::MIN;
        while batch.len() < BATCH_STEPS
            && let Some(row) = rows.next()?
        {
            let mut step = step_row(row)?;
            if step.time_ms < next_ms {
                continue;
            }
            next_ms = selection.next_after_ms(&step);
            step.zones = self.rows_at(&ZONES, step.time_ms, &selection.names)?;
            if !is_version_1 {
                step.handlers = self.rows_at(&HANDLERS, step.time_ms, &selection.names)?;
            }
            batch.push(step);
        }
        Ok(batch)
    }

    pub(super) fn has_table(&self, table: &str) -> rusqlite::Result<bool> {
        self.connection.table_exists(None, table)
    }

    fn names<T>(&self, table: &EquipmentTable<T>) -> rusqlite::Result<Vec<String>> {
        let EquipmentTable { name, key, .. } = table;
        if !self.has_table(name)? {
            return Ok(Vec::new());
        }
        let sql = format!("SELECT DISTINCT {key} FROM {name} ORDER BY {key}");
        let mut statement = self.connection.prepare(&sql)?;
        statement.query_map([], |row| row.get(0))?.collect()
    }

    /// One step's rows of the named equipment, or of all equipment if no name is given.
    fn rows_at<T>(
        &self,
        table: &EquipmentTable<T>,
        time_ms: i64,
        names: &[String],
    ) -> rusqlite::Result<Vec<T>> {
        let select_all = format!("SELECT * FROM {} WHERE time_ms = ?", table.name);
        if names.is_empty() {
            let mut statement = self.connection.prepare_cached(&select_all)?;
            return statement.query_map([time_ms], table.read_row)?.collect();
        }
        let select_one = format!("{select_all} AND {} = ?", table.key);
        let mut statement = self.connection.prepare_cached(&select_one)?;
        let mut rows = Vec::new();
        for name in names {
            let found = statement.query_row(params![time_ms, name], table.read_row);
            if let Some(row) = found.optional()? {
                rows.push(row);
            }
        }
        Ok(rows)
    }
}

/// A cell that is empty, or whose column this file's version lacks, is `None`.
fn cell<T: FromSql>(row: &Row, column: usize) -> Option<T> {
    row.get(column).ok()
}

fn numbers<const COUNT: usize>(row: &Row, first_column: usize) -> [Option<f64>; COUNT] {
    std::array::from_fn(|offset| cell(row, first_column + offset))
}

fn step_row(row: &Row) -> rusqlite::Result<Step> {
    Ok(Step {
        time_ms: row.get(0)?,
        outdoor_c: cell(row, 1),
        sent: cell(row, 2),
        building_ms: cell(row, 3),
        power_w: cell(row, 4),
        gas_w: cell(row, 5),
        price: cell(row, 6),
        ..Step::default()
    })
}

fn zone_row(row: &Row) -> rusqlite::Result<ZoneRow> {
    const NAME: usize = 1;
    const VALUES: usize = NAME + 1;
    const STATUS: usize = VALUES + COLUMNS.len();
    const MORE: usize = STATUS + 1;
    const FAULT: usize = MORE + MORE_COLUMNS.len();
    const OVERRIDES: usize = FAULT + 1;
    const UNIT: usize = OVERRIDES + 1;
    Ok(ZoneRow {
        name: row.get(NAME)?,
        values: numbers(row, VALUES),
        status: row.get(STATUS)?,
        more: numbers(row, MORE),
        fault: cell(row, FAULT),
        overrides: cell(row, OVERRIDES),
        unit: numbers(row, UNIT),
    })
}

fn handler_row(row: &Row) -> rusqlite::Result<HandlerRow> {
    const NAME: usize = 1;
    const VALUES: usize = NAME + 1;
    const FAULT: usize = VALUES + HANDLER_COLUMNS.len();
    const STATUS: usize = FAULT + 1;
    const OVERRIDES: usize = STATUS + 1;
    Ok(HandlerRow {
        name: row.get(NAME)?,
        values: numbers(row, VALUES),
        fault: cell(row, FAULT),
        status: cell(row, STATUS),
        overrides: cell(row, OVERRIDES),
    })
}
