//! Adds to the history, and deletes what has expired.

use std::time::Duration;

use hushvent_trial::Day;
use rusqlite::{Connection, OptionalExtension, ToSql, params};

use super::{
    database::History,
    schema::Days,
    step::{HandlerRow, Step, ZoneRow},
};
use crate::{Event, tuning::TUNING};

/// However long the retention is, zones and air handlers together have no more rows than this.
const MAX_ROWS: usize = 2_000_000;
const MAX_EVENTS: i64 = 20_000;

/// How long steps are kept.
#[derive(Clone, Copy)]
pub(super) struct Retention {
    pub keep: Duration,
    pub step_length: Duration,
}

impl History {
    pub(super) fn append(&mut self, step: &Step, retention: Retention) -> rusqlite::Result<()> {
        let transaction = self.connection.transaction()?;
        insert_step(&transaction, step)?;
        for zone in &step.zones {
            insert_zone(&transaction, step.time_ms, zone)?;
        }
        for handler in &step.handlers {
            insert_handler(&transaction, step.time_ms, handler)?;
        }
        for event in &step.events {
            insert_event(&transaction, step, event)?;
        }
        delete_expired(&transaction, step, retention)?;
        transaction.commit()
    }

    /// Adds a step's events, and nothing else of it.
    pub(super) fn append_events(&self, step: &Step) -> rusqlite::Result<()> {
        for event in &step.events {
            insert_event(&self.connection, step, event)?;
        }
        Ok(())
    }

    pub(super) fn store_day(&self, days: Days, day: &Day) -> anyhow::Result<()> {
        let table = days.table();
        let date = day.date.to_string();
        let totals = serde_json::to_string(day)?;
        insert(&self.connection, table, params![date, totals])?;

        let delete_oldest = format!(
            "DELETE FROM {table} \
             WHERE date <= (SELECT date FROM {table} ORDER BY date DESC LIMIT 1 OFFSET ?)"
        );
        self.connection
            .execute(&delete_oldest, [TUNING.records.history.kept_days])?;
        Ok(())
    }
}

/// The cells must be in the order of the table's columns.
fn insert(database: &Connection, table: &str, cells: &[&dyn ToSql]) -> rusqlite::Result<()> {
    let placeholders = vec!["?"; cells.len()].join(", ");
    let sql = format!("INSERT OR REPLACE INTO {table} VALUES ({placeholders})");
    database.prepare_cached(&sql)?.execute(cells)?;
    Ok(())
}

fn insert_step(database: &Connection, step: &Step) -> rusqlite::Result<()> {
    let cells: [&dyn ToSql; _] = [
        &step.time_ms,
        &step.outdoor_c,
        &step.sent,
        &step.building_ms,
        &step.power_w,
        &step.gas_w,
        &step.price,
    ];
    insert(database, "steps", &cells)
}

fn insert_zone(database: &Connection, time_ms: i64, zone: &ZoneRow) -> rusqlite::Result<()> {
    let mut cells: Vec<&dyn ToSql> = vec![&time_ms, &zone.name];
    for value in &zone.values {
        cells.push(value);
    }
    cells.push(&zone.status);
    for value in &zone.more {
        cells.push(value);
    }
    cells.push(&zone.fault);
    cells.push(&zone.overrides);
    for value in &zone.unit {
        cells.push(value);
    }
    insert(database, "zones", &cells)
}

fn insert_handler(
    database: &Connection,
    time_ms: i64,
    handler: &HandlerRow,
) -> rusqlite::Result<()> {
    let mut cells: Vec<&dyn ToSql> = vec![&time_ms, &handler.name];
    for value in &handler.values {
        cells.push(value);
    }
    cells.push(&handler.fault);
    cells.push(&handler.status);
    cells.push(&handler.overrides);
    insert(database, "handlers", &cells)
}

fn insert_event(database: &Connection, step: &Step, event: &Event) -> rusqlite::Result<()> {
    // SQLite gives the next id to a row that has none.
    let id: Option<i64> = None;
    let cells: [&dyn ToSql; _] = [
        &id,
        &step.time_ms,
        &step.building_ms,
        &event.equipment,
        &event.text,
    ];
    insert(database, "events", &cells)?;
    database.execute(
        "DELETE FROM events WHERE id <= last_insert_rowid() - ?",
        [MAX_EVENTS],
    )?;
    Ok(())
}

/// A step expires only when it is too old and there are also enough newer steps to fill the
/// retention. So a clock that jumps ahead expires nothing early.
fn delete_expired(
    database: &Connection,
    newest: &Step,
    retention: Retention,
) -> rusqlite::Result<()> {
    let rows_per_step = newest.zones.len() + newest.handlers.len();
    let max_steps = MAX_ROWS / rows_per_step.max(1);
    let keep = retention.keep.min(retention.step_length * max_steps as u32);
    let kept_steps = keep.div_duration_f64(retention.step_length).ceil() as i64;

    let newest_surplus_ms: Option<i64> = database
        .prepare_cached("SELECT time_ms FROM steps ORDER BY time_ms DESC LIMIT 1 OFFSET ?")?
        .query_row([kept_steps], |row| row.get(0))
        .optional()?;
    let Some(newest_surplus_ms) = newest_surplus_ms else {
        return Ok(());
    };
    let too_old_ms = newest.time_ms - keep.as_millis() as i64;
    let expired_ms = newest_surplus_ms.min(too_old_ms);
    for table in ["steps", "zones", "handlers", "events"] {
        database
            .prepare_cached(&format!("DELETE FROM {table} WHERE time_ms <= ?"))?
            .execute([expired_ms])?;
    }
    Ok(())
}
