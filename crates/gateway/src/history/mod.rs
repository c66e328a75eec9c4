//! A bounded local history of readings, commands, events and each day's totals, in SQLite. It reveals occupancy.

mod export;
mod read;
mod recorder;
mod step;
#[cfg(test)]
mod tests;

use std::{fs::OpenOptions, os::unix::fs::OpenOptionsExt, path::Path, time::Duration};

use anyhow::{Context, ensure};
use hushvent_trial::Day;
pub use read::{Logged, Selection};
pub use recorder::Recorder;
use rusqlite::{Connection, OpenFlags, OptionalExtension, ToSql, params};
pub use step::{COLUMNS, HANDLER_COLUMNS, HandlerRow, MORE_COLUMNS, Step, ZoneRow};

pub(crate) const FILE: &str = "history.db";
const VERSION: i64 = 3;
/// However long the retention, no more rows of zones and handlers are kept than this, and no more events.
const MAX_ROWS: usize = 2_000_000;
const MAX_EVENTS: i64 = 20_000;
const KEPT_DAYS: i64 = 732;
const VERSION_1: &str = "
    CREATE TABLE steps (time_ms INTEGER PRIMARY KEY, outdoor_c REAL, sent TEXT);
    CREATE TABLE zones (time_ms INTEGER, zone TEXT, temperature_c REAL, co2_ppm REAL, supply_c REAL, flow_kg_s REAL,
        command_kg_s REAL, status TEXT, PRIMARY KEY (time_ms, zone)) WITHOUT ROWID;";

/// It only adds, so no row is rewritten, however many there are. Some of version 1's files have a trial's days.
fn version_2() -> String {
    let of_steps = [
        "building_ms INTEGER",
        "power_w REAL",
        "gas_w REAL",
        "price REAL",
    ]
    .map(|column| format!("ALTER TABLE steps ADD {column};"));
    let of_zones = MORE_COLUMNS
        .iter()
        .map(|name| format!("{name} REAL"))
        .chain(["fault TEXT".into(), "overrides TEXT".into()]);
    format!(
        "{}{}
        CREATE TABLE handlers (time_ms INTEGER, handler TEXT, {} REAL, fault TEXT, PRIMARY KEY (time_ms, handler)) WITHOUT ROWID;
        CREATE TABLE events (id INTEGER PRIMARY KEY, time_ms INTEGER, building_ms INTEGER, equipment TEXT, text TEXT);
        CREATE INDEX events_by_time ON events (time_ms);
        CREATE TABLE IF NOT EXISTS trial_days (date TEXT PRIMARY KEY, totals TEXT) WITHOUT ROWID;
        CREATE TABLE other_days (date TEXT PRIMARY KEY, totals TEXT) WITHOUT ROWID;",
        of_steps.concat(),
        of_zones.map(|column| format!("ALTER TABLE zones ADD {column};")).collect::<String>(),
        HANDLER_COLUMNS.join(" REAL, "),
    )
}

const VERSION_3: &str = "ALTER TABLE handlers ADD status TEXT;";

/// Days under a trial are kept apart from those in shadow mode or in live control.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Days {
    OfTrial,
    Others,
}

impl Days {
    fn table(self) -> &'static str {
        if self == Self::OfTrial {
            "trial_days"
        } else {
            "other_days"
        }
    }
}

pub struct History(Connection);

fn insert<'a>(
    database: &Connection,
    table: &str,
    row: impl Iterator<Item = &'a dyn ToSql>,
) -> rusqlite::Result<()> {
    let row: Vec<&dyn ToSql> = row.collect();
    let statement = format!(
        "INSERT OR REPLACE INTO {table} VALUES ({})",
        vec!["?"; row.len()].join(", ")
    );
    database
        .prepare_cached(&statement)?
        .execute(&*row)
        .map(drop)
}

fn cells(values: &[Option<f64>]) -> impl Iterator<Item = &dyn ToSql> {
    values.iter().map(|value| value as &dyn ToSql)
}

impl History {
    fn version(&self) -> anyhow::Result<i64> {
        let version = self
            .0
            .pragma_query_value(None, "user_version", |row| row.get(0))?;
        ensure!(
            version <= VERSION,
            "the history has version {version}, which only a newer hushvent reads"
        );
        Ok(version)
    }

    /// Works beside a running gateway, and on a file that none has brought up to date yet.
    pub fn open(state_dir: &Path) -> anyhow::Result<Self> {
        let path = state_dir.join(FILE);
        let history =
            Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_WRITE).map(Self);
        let history = history
            .with_context(|| format!("there is no history to read at {}", path.display()))?;
        history.version().map(|_| history)
    }

    /// Makes a whole copy, even while a gateway is writing.
    pub(crate) fn copy_to(&self, path: &Path) -> rusqlite::Result<()> {
        self.0
            .execute("VACUUM INTO ?", [path.to_string_lossy()])
            .map(drop)
    }

    fn create(state_dir: &Path) -> anyhow::Result<Self> {
        // SQLite gives its other files this one's permissions.
        if !state_dir.join(FILE).exists() {
            OpenOptions::new()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(state_dir.join(FILE))?;
        }
        let history = Self::open(state_dir)?;
        history.0.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON; PRAGMA cache_size = -256; PRAGMA wal_autocheckpoint = 100;")?;
        for (version, schema) in (1..).zip([VERSION_1.into(), version_2(), VERSION_3.into()]) {
            if history.version()? < version {
                history.0.execute_batch(&format!(
                    "BEGIN; {schema} PRAGMA user_version = {version}; COMMIT;"
                ))?;
            }
        }
        Ok(history)
    }

    fn append(
        &mut self,
        step: &Step,
        keep: Duration,
        step_length: Duration,
    ) -> rusqlite::Result<()> {
        let keep = keep
            .min(step_length * (MAX_ROWS / (step.zones.len() + step.handlers.len()).max(1)) as u32);
        let (
            transaction,
            Step {
                time_ms,
                building_ms,
                ..
            },
        ) = (self.0.transaction()?, step);
        insert(
            &transaction,
            "steps",
            params![
                *time_ms,
                step.outdoor_c,
                step.sent,
                *building_ms,
                step.power_w,
                step.gas_w,
                step.price
            ]
            .iter()
            .copied(),
        )?;
        for zone in &step.zones {
            let first = [time_ms as &dyn ToSql, &zone.name]
                .into_iter()
                .chain(cells(&zone.values))
                .chain([&zone.status as _]);
            insert(
                &transaction,
                "zones",
                first
                    .chain(cells(&zone.more))
                    .chain([&zone.fault as _, &zone.overrides as _]),
            )?;
        }
        for handler in &step.handlers {
            let row = [time_ms as &dyn ToSql, &handler.name]
                .into_iter()
                .chain(cells(&handler.values));
            insert(
                &transaction,
                "handlers",
                row.chain([&handler.fault as _, &handler.status as _]),
            )?;
        }
        for event in &step.events {
            insert(
                &transaction,
                "events",
                params![
                    None::<i64>,
                    *time_ms,
                    *building_ms,
                    event.equipment,
                    event.text
                ]
                .iter()
                .copied(),
            )?;
            transaction.execute(
                "DELETE FROM events WHERE id <= last_insert_rowid() - ?",
                [MAX_EVENTS],
            )?;
        }
        // As many steps as fit the retention are always kept, so a clock that jumps ahead expires nothing early.
        let surplus_ms: Option<i64> = transaction
            .prepare_cached("SELECT time_ms FROM steps ORDER BY time_ms DESC LIMIT 1 OFFSET ?")?
            .query_row([keep.div_duration_f64(step_length).ceil() as i64], |row| {
                row.get(0)
            })
            .optional()?;
        let expired_ms = surplus_ms.map_or(i64::MIN, |surplus| {
            surplus.min(step.time_ms - keep.as_millis() as i64)
        });
        for table in ["steps", "zones", "handlers", "events"] {
            transaction
                .prepare_cached(&format!("DELETE FROM {table} WHERE time_ms <= ?"))?
                .execute([expired_ms])?;
        }
        transaction.commit()
    }

    fn store_day(&self, days: Days, day: &Day) -> anyhow::Result<()> {
        let table = days.table();
        insert(
            &self.0,
            table,
            params![day.date.to_string(), serde_json::to_string(day)?]
                .iter()
                .copied(),
        )?;
        let expired = format!(
            "DELETE FROM {table} WHERE date <= (SELECT date FROM {table} ORDER BY date DESC LIMIT 1 OFFSET ?)"
        );
        self.0.execute(&expired, [KEPT_DAYS])?;
        Ok(())
    }
}
