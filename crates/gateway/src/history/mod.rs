//! A bounded local history of readings, commands, send decisions and a trial's days, in SQLite. It reveals occupancy.

mod recorder;

use std::{fs::OpenOptions, os::unix::fs::OpenOptionsExt, path::Path, time::Duration};

use anyhow::{Context, ensure};
use hushvent_trial::Day;
pub use recorder::Recorder;
use rusqlite::{Connection, OpenFlags, OptionalExtension, params};

use crate::Report;

const FILE: &str = "history.db";
const VERSION: i64 = 1;
/// However long the retention, no more rows are kept than this: about 150 MB.
const MAX_ZONE_ROWS: usize = 2_000_000;
const KEPT_TRIAL_DAYS: i64 = 732;
const SCHEMA: &str = "
    CREATE TABLE steps (time_ms INTEGER PRIMARY KEY, outdoor_c REAL, sent TEXT);
    CREATE TABLE zones (time_ms INTEGER, zone TEXT, temperature_c REAL, co2_ppm REAL, supply_c REAL, flow_kg_s REAL,
        command_kg_s REAL, status TEXT, PRIMARY KEY (time_ms, zone)) WITHOUT ROWID;";
/// A release that knows no trials leaves this table alone, so the version stays. Each day has its own.
const TRIAL_SCHEMA: &str = "CREATE TABLE IF NOT EXISTS trial_days (date TEXT PRIMARY KEY, totals TEXT) WITHOUT ROWID";

/// The names under which a zone's values are exported, in the order of [`ZoneRow::values`].
pub const COLUMNS: [&str; 5] = ["temperature", "co2", "supply_temperature", "flow", "command"];

#[derive(Debug, Clone, PartialEq)]
pub struct ZoneRow {
    pub name: String,
    pub values: [Option<f64>; 5],
    pub status: String,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    /// Since 1970, in UTC.
    pub time_ms: i64,
    pub outdoor_c: Option<f64>,
    /// Why the step sent, if it did.
    pub sent: Option<String>,
    pub zones: Vec<ZoneRow>,
}

/// An enumeration's name, as JSON has it.
fn name_of(value: impl serde::Serialize) -> Option<String> {
    Some(serde_json::to_value(value).ok()?.as_str()?.into())
}

impl Step {
    pub fn new(time_ms: i64, report: &Report) -> Self {
        // A model of the zone needs the air as it enters, with its reheat.

        let zones = report.zones.iter().map(|zone| ZoneRow {
            name: zone.name.clone(),
            values: [
                zone.temperature_c,
                zone.co2_ppm,
                zone.discharge_c.or(zone.supply_c),
                zone.flow_kg_s,
                zone.command_kg_s,
            ],
            status: name_of(zone.status).filter(|_| !report.shadow).unwrap_or("shadow".into()),
        });
        Self { time_ms, outdoor_c: report.outdoor_c, sent: name_of(report.sent), zones: zones.collect() }
    }
}

pub struct History(Connection);

impl History {
    fn version(&self) -> anyhow::Result<i64> {
        let version = self.0.pragma_query_value(None, "user_version", |row| row.get(0))?;
        ensure!(version <= VERSION, "the history has version {version}, which only a newer hushvent reads");
        Ok(version)
    }

    /// Works beside a running gateway.
    pub fn open(state_dir: &Path) -> anyhow::Result<Self> {
        let path = state_dir.join(FILE);
        let history = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_WRITE).map(Self);
        let history = history.with_context(|| format!("there is no history to read at {}", path.display()))?;
        history.version().map(|_| history)
    }

    fn create(state_dir: &Path) -> anyhow::Result<Self> {
        // SQLite gives its other files this one's permissions.
        if !state_dir.join(FILE).exists() {
            OpenOptions::new().write(true).create_new(true).mode(0o600).open(state_dir.join(FILE))?;
        }
        let history = Self::open(state_dir)?;
        history.0.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON; PRAGMA cache_size = -256; PRAGMA wal_autocheckpoint = 100;")?;
        if history.version()? == 0 {
            history.0.execute_batch(&format!("BEGIN; {SCHEMA} PRAGMA user_version = {VERSION}; COMMIT;"))?;
        }
        Ok(history)
    }

    fn append(&mut self, step: &Step, keep: Duration, step_length: Duration) -> rusqlite::Result<()> {
        let keep = keep.min(step_length * (MAX_ZONE_ROWS / step.zones.len().max(1)) as u32);
        let transaction = self.0.transaction()?;
        transaction.prepare_cached("INSERT OR REPLACE INTO steps VALUES (?, ?, ?)")?.execute(params![
            step.time_ms,
            step.outdoor_c,
            step.sent
        ])?;
        for ZoneRow { name, values: [a, b, c, d, e], status } in &step.zones {
            transaction
                .prepare_cached("INSERT OR REPLACE INTO zones VALUES (?, ?, ?, ?, ?, ?, ?, ?)")?
                .execute(params![step.time_ms, name, a, b, c, d, e, status])?;
        }
        // As many steps as fit the retention are always kept, so a clock that jumps ahead expires nothing early.
        let surplus_ms: Option<i64> = transaction
            .prepare_cached("SELECT time_ms FROM steps ORDER BY time_ms DESC LIMIT 1 OFFSET ?")?
            .query_row([keep.div_duration_f64(step_length).ceil() as i64], |row| row.get(0))
            .optional()?;
        let expired_ms = surplus_ms.map_or(i64::MIN, |surplus| surplus.min(step.time_ms - keep.as_millis() as i64));
        for table in ["steps", "zones"] {
            transaction.prepare_cached(&format!("DELETE FROM {table} WHERE time_ms <= ?"))?.execute([expired_ms])?;
        }
        transaction.commit()
    }

    fn store_day(&self, day: &Day) -> anyhow::Result<()> {
        self.0.execute(TRIAL_SCHEMA, [])?;
        self.0.execute(
            "INSERT OR REPLACE INTO trial_days VALUES (?, ?)",
            [day.date.to_string(), serde_json::to_string(day)?],
        )?;
        let expired =
            "DELETE FROM trial_days WHERE date <= (SELECT date FROM trial_days ORDER BY date DESC LIMIT 1 OFFSET ?)";
        self.0.execute(expired, [KEPT_TRIAL_DAYS])?;
        Ok(())
    }

    /// The newest `most` days of a trial, oldest first.
    pub fn trial_days(&self, most: u16) -> anyhow::Result<Vec<Day>> {
        if !self.0.table_exists(None, "trial_days")? {
            return Ok(Vec::new());
        }
        let mut newest =
            self.0.prepare("SELECT * FROM (SELECT * FROM trial_days ORDER BY date DESC LIMIT ?) ORDER BY date")?;
        let days =
            newest.query_map([most], |row| Ok((row.get::<_, String>(0)?, row.get::<_, String>(1)?)))?.map(|row| {
                let (date, totals) = row?;
                Day::decode(&totals).with_context(|| format!("the trial's day {date} cannot be read"))
            });
        days.collect()
    }

    pub fn newest_ms(&self) -> rusqlite::Result<Option<i64>> {
        self.0.query_row("SELECT max(time_ms) FROM steps", [], |row| row.get(0))
    }

    /// Every zone that has a row.
    pub fn zones(&self) -> rusqlite::Result<Vec<String>> {
        self.0.prepare("SELECT DISTINCT zone FROM zones ORDER BY zone")?.query_map([], |row| row.get(0))?.collect()
    }

    /// Oldest first.
    pub fn for_each(&self, since_ms: i64, mut visit: impl FnMut(Step) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let mut zones = self.0.prepare("SELECT * FROM zones WHERE time_ms = ?")?;
        let mut steps = self.0.prepare("SELECT * FROM steps WHERE time_ms >= ? ORDER BY time_ms")?;
        for step in steps.query_map([since_ms], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))? {
            let (time_ms, outdoor_c, sent) = step?;
            let rows = zones.query_map([time_ms], |row| {
                Ok(ZoneRow {
                    name: row.get(1)?,
                    values: [row.get(2)?, row.get(3)?, row.get(4)?, row.get(5)?, row.get(6)?],
                    status: row.get(7)?,
                })
            })?;
            visit(Step { time_ms, outdoor_c, sent, zones: rows.collect::<Result<_, _>>()? })?;
        }
        Ok(())
    }

    /// A row a step, with a column for each zone's value. A bad reading is an empty cell.
    pub fn export(&self, out: impl std::io::Write) -> anyhow::Result<()> {
        let (names, mut writer) = (self.zones()?, csv::Writer::from_writer(out));
        let headings = names.iter().flat_map(|name| {
            COLUMNS.iter().chain(&["status"]).map(move |what| hushvent_tables::csv_text(&format!("{name}.{what}")))
        });
        writer.write_record(["time", "sent", "outdoor.temperature"].map(String::from).into_iter().chain(headings))?;
        let cell = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:.4}"));
        self.for_each(i64::MIN, |step| {
            let mut row = vec![
                jiff::Timestamp::from_millisecond(step.time_ms)?.to_string(),
                step.sent.unwrap_or_default(),
                cell(step.outdoor_c),
            ];
            for zone in names.iter().map(|name| step.zones.iter().find(|zone| zone.name == *name)) {
                row.extend(zone.map_or([None; 5], |zone| zone.values).map(cell));
                row.push(zone.map_or(String::new(), |zone| zone.status.clone()));
            }
            Ok(writer.write_record(row)?)
        })?;
        Ok(writer.flush()?)
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    const MINUTE: Duration = Duration::from_secs(60);

    fn record(folder: &Path, minutes: std::ops::Range<i64>) {
        let recorder = Recorder::start(folder.into());
        for minute in minutes {
            let zone = ZoneRow {
                name: "=a,b".into(),
                values: [Some(23.5), None, Some(14.0), Some(0.1), None],
                status: "bad-sensor".into(),
            };
            recorder.record(
                Step { time_ms: minute * 60_000, outdoor_c: Some(30.0), sent: Some("cover".into()), zones: vec![zone] },
                2 * MINUTE,
                MINUTE,
            );
        }
    }

    fn exported(folder: &Path) -> String {
        let mut csv = Vec::new();
        History::open(folder).unwrap().export(&mut csv).unwrap();
        String::from_utf8(csv).unwrap()
    }

    #[test]
    fn it_is_private_expires_and_exports_names_as_text() {
        let folder = tempfile::tempdir().unwrap();
        record(folder.path(), 0..3);
        record(folder.path(), 3..4);
        assert_eq!(folder.path().join(FILE).metadata().unwrap().permissions().mode() & 0o777, 0o600);
        let csv = exported(folder.path());
        assert!(csv.starts_with("time,sent,outdoor.temperature,\"'=a,b.temperature\","), "{csv}");
        let rows = ["02", "03"]
            .map(|minute| format!("1970-01-01T00:{minute}:00Z,cover,30.0000,23.5000,,14.0000,0.1000,,bad-sensor"));
        assert_eq!(csv.lines().skip(1).collect::<Vec<_>>(), rows);
    }

    #[test]
    fn a_jump_of_the_clock_expires_no_more_than_a_step_would() {
        let folder = tempfile::tempdir().unwrap();
        record(folder.path(), 0..2);
        record(folder.path(), 1_000_000..1_000_001);
        assert!(exported(folder.path()).contains("1970-01-01T00:01:00Z"));
    }

    #[test]
    fn a_damaged_or_newer_file_is_left_as_it_is() {
        let folder = tempfile::tempdir().unwrap();
        record(folder.path(), 0..1);
        History::open(folder.path()).unwrap().0.pragma_update(None, "user_version", 2).unwrap();
        assert!(History::open(folder.path()).is_err_and(|error| error.to_string().contains("version 2")));
        for bytes in [std::fs::read(folder.path().join(FILE)).unwrap(), vec![7; 5000]] {
            std::fs::write(folder.path().join(FILE), &bytes).unwrap();
            record(folder.path(), 1..3);
            assert!(std::fs::read(folder.path().join(FILE)).unwrap() == bytes);
        }
    }

    #[test]
    fn version_one_opens_whole() {
        let folder = tempfile::tempdir().unwrap();
        Connection::open(folder.path().join(FILE))
            .unwrap()
            .execute_batch(include_str!("../../../../tests/fixtures/history-v1.sql"))
            .unwrap();
        assert!(
            exported(folder.path())
                .ends_with("\n2026-07-01T00:00:00Z,forced,21.5000,23.4000,512.0000,14.0000,0.1000,0.1200,controlled\n")
        );
    }
}
