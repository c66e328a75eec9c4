//! The console's SQLite file. It holds every site's key, so only its owner may read it.

use std::{path::Path, time::Duration};

use anyhow::{Context, anyhow, ensure};
use hushvent_fleet::SiteKey;
use hushvent_service::private_file;
use rusqlite::{Connection, OpenFlags, OptionalExtension, TransactionBehavior, params};
use serde::{Serialize, de::DeserializeOwned};

use crate::{Fleet, issued::Issued, site::Site};

pub(crate) const FILE: &str = "fleet.db";
const VERSION: i64 = 1;
/// How long the daemon and the command line wait for each other.
const LOCK_PATIENCE: Duration = Duration::from_secs(10);

/// A removed site's key is overwritten. Each commit reaches the disk, since a key that has been
/// handed out, or a removal, must outlast a power cut.
const PRAGMAS: &str = "
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA secure_delete = ON;
    PRAGMA foreign_keys = ON;
    PRAGMA journal_size_limit = 4194304;";

/// This is a stored format. Each TEXT but an id and a key is JSON.
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS sites (
        id TEXT PRIMARY KEY,
        key TEXT NOT NULL,
        groups TEXT NOT NULL,
        record TEXT NOT NULL DEFAULT '{}'
    );
    CREATE TABLE IF NOT EXISTS commands (
        number INTEGER PRIMARY KEY,
        id INTEGER NOT NULL UNIQUE,
        command TEXT NOT NULL,
        target TEXT NOT NULL
    );
    CREATE TABLE IF NOT EXISTS outcomes (
        command INTEGER NOT NULL REFERENCES commands (id) ON DELETE CASCADE,
        site TEXT NOT NULL REFERENCES sites (id) ON DELETE CASCADE,
        outcome TEXT NOT NULL DEFAULT 'null',
        PRIMARY KEY (command, site)
    ) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS reception (
        id INTEGER PRIMARY KEY CHECK (id = 1),
        reception TEXT NOT NULL
    );";

pub(crate) struct Store {
    connection: Connection,
}

impl Store {
    /// Makes the file if there is none.
    pub(crate) fn open(state_dir: &Path) -> anyhow::Result<Self> {
        // SQLite gives its other files the owner and the permissions of this one.
        if let Err(error) = private_file::create(state_dir, FILE)
            && error.kind() != std::io::ErrorKind::AlreadyExists
        {
            return Err(error.into());
        }
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(state_dir.join(FILE), flags)?;
        connection.busy_timeout(LOCK_PATIENCE)?;
        let version: i64 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        ensure!(
            version <= VERSION,
            "it has version {version}, which only a newer hushvent reads"
        );
        connection.execute_batch(PRAGMAS)?;
        if version < VERSION {
            connection.execute_batch(&format!(
                "BEGIN IMMEDIATE; {SCHEMA} PRAGMA user_version = {VERSION}; COMMIT;"
            ))?;
        }
        Ok(Self { connection })
    }

    /// It changes whenever another process has written to the file.
    pub(crate) fn revision(&self) -> anyhow::Result<i64> {
        let connection = &self.connection;
        Ok(connection.pragma_query_value(None, "data_version", |row| row.get(0))?)
    }

    /// Makes all of a change, or none of it.
    pub(crate) fn change(
        &mut self,
        change: impl FnOnce(Tables) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let behaviour = TransactionBehavior::Immediate;
        let transaction = self.connection.transaction_with_behavior(behaviour)?;
        change(Tables(&transaction))?;
        Ok(transaction.commit()?)
    }

    pub(crate) fn load(&mut self) -> anyhow::Result<Fleet> {
        let snapshot = self.connection.transaction()?;
        let tables = Tables(&snapshot);
        let mut fleet = Fleet::default();
        tables.load_sites(&mut fleet)?;
        tables.load_commands(&mut fleet)?;
        let query = "SELECT reception FROM reception";
        let reception = snapshot.query_row(query, [], |row| row.get(0)).optional()?;
        if let Some(json) = reception {
            fleet.reception = decode(json)?;
        }
        Ok(fleet)
    }
}

/// The tables, inside a transaction.
#[derive(Clone, Copy)]
pub(crate) struct Tables<'a>(&'a Connection);

impl Tables<'_> {
    /// Returns whether the site is new.
    pub(crate) fn add_site(self, key: &SiteKey, groups: &[String]) -> anyhow::Result<bool> {
        let sql = "INSERT OR IGNORE INTO sites (id, key, groups) VALUES (?, ?, ?)";
        let text = key.to_text();
        let values = params![key.site(), text.expose(), encode(&groups)?];
        Ok(self.0.execute(sql, values)? > 0)
    }

    pub(crate) fn replace_key(self, key: &SiteKey) -> anyhow::Result<()> {
        let sql = "UPDATE sites SET key = ? WHERE id = ?";
        self.execute(sql, params![key.to_text().expose(), key.site()])
    }

    pub(crate) fn set_groups(self, site: &str, groups: &[String]) -> anyhow::Result<()> {
        let sql = "UPDATE sites SET groups = ? WHERE id = ?";
        self.execute(sql, params![encode(&groups)?, site])
    }

    pub(crate) fn remove_site(self, site: &str) -> anyhow::Result<()> {
        self.execute("DELETE FROM sites WHERE id = ?", [site])
    }

    pub(crate) fn add_command(self, issued: &Issued) -> anyhow::Result<()> {
        let id = issued.command.id as i64;
        self.execute(
            "INSERT INTO commands (id, command, target) VALUES (?, ?, ?)",
            params![id, encode(&issued.command)?, encode(&issued.target)?],
        )?;
        for site in issued.outcomes.keys() {
            let sql = "INSERT INTO outcomes (command, site) VALUES (?, ?)";
            self.execute(sql, params![id, site])?;
        }
        Ok(())
    }

    pub(crate) fn remove_command(self, id: u64) -> anyhow::Result<()> {
        self.execute("DELETE FROM commands WHERE id = ?", [id as i64])
    }

    /// Saves what the daemon has heard. It never brings back a site that has just been removed.
    pub(crate) fn save_news(self, fleet: &Fleet) -> anyhow::Result<()> {
        let unsaved = &fleet.unsaved;
        for site in unsaved.sites.iter().filter_map(|id| fleet.sites.get(id)) {
            self.execute(
                "UPDATE sites SET record = ? WHERE id = ?",
                params![encode(&site.record)?, site.id()],
            )?;
        }
        for (id, site) in &unsaved.outcomes {
            let issued = fleet.commands.iter().find(|each| each.command.id == *id);
            if let Some(outcome) = issued.and_then(|issued| issued.outcomes.get(site)) {
                self.execute(
                    "UPDATE outcomes SET outcome = ? WHERE command = ? AND site = ?",
                    params![encode(outcome)?, *id as i64, site],
                )?;
            }
        }
        let sql = "INSERT OR REPLACE INTO reception VALUES (1, ?)";
        self.execute(sql, [encode(&fleet.reception)?])
    }

    fn execute(self, sql: &str, values: impl rusqlite::Params) -> anyhow::Result<()> {
        self.0.prepare_cached(sql)?.execute(values)?;
        Ok(())
    }

    fn load_sites(self, fleet: &mut Fleet) -> anyhow::Result<()> {
        let mut query = self
            .0
            .prepare("SELECT id, key, groups, record FROM sites")?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            let id: String = row.get(0)?;
            let key: String = row.get(1)?;
            let site = Site {
                key: SiteKey::from_text(&key).map_err(|problem| anyhow!("{id}: {problem}"))?,
                groups: decode(row.get(2)?).with_context(|| format!("the groups of {id}"))?,
                record: decode(row.get(3)?).with_context(|| format!("the record of {id}"))?,
            };
            fleet.sites.insert(id, site);
        }
        Ok(())
    }

    fn load_commands(self, fleet: &mut Fleet) -> anyhow::Result<()> {
        let all = "SELECT id, command, target FROM commands ORDER BY number";
        let mut query = self.0.prepare(all)?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            let mut issued = Issued {
                command: decode(row.get(1)?)?,
                target: decode(row.get(2)?)?,
                outcomes: Default::default(),
                superseded_at: Default::default(),
            };
            self.load_outcomes(row.get(0)?, &mut issued)?;
            fleet.add_command(issued);
        }
        Ok(())
    }

    fn load_outcomes(self, id: i64, issued: &mut Issued) -> anyhow::Result<()> {
        let of_command = "SELECT site, outcome FROM outcomes WHERE command = ?";
        let mut query = self.0.prepare_cached(of_command)?;
        let mut rows = query.query([id])?;
        while let Some(row) = rows.next()? {
            issued.outcomes.insert(row.get(0)?, decode(row.get(1)?)?);
        }
        Ok(())
    }
}

fn encode(value: &impl Serialize) -> serde_json::Result<String> {
    serde_json::to_string(value)
}

fn decode<T: DeserializeOwned>(json: String) -> serde_json::Result<T> {
    serde_json::from_str(&json)
}
