//! Opens the history's file, and brings its schema up to date.

use std::{fs::OpenOptions, os::unix::fs::OpenOptionsExt, path::Path};

use anyhow::{Context, ensure};
use rusqlite::{Connection, OpenFlags};

use super::schema::{Upgrade, VERSION, upgrades};

pub(crate) const FILE: &str = "history.db";

/// The write-ahead log lets others read while the gateway writes. Expired rows are overwritten,
/// since they reveal occupancy. The cache and the log are kept small, for a small computer.
/// A log that a reader has made grow is cut back to about its usual size.
const WRITER_PRAGMAS: &str = "
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    PRAGMA secure_delete = ON;
    PRAGMA cache_size = -256;
    PRAGMA wal_autocheckpoint = 100;
    PRAGMA journal_size_limit = 524288;";
/// SQLite cannot empty its log while another program is in the middle of a query. The log must not
/// fill the disk, since the record of the held points is there too.
pub(super) const MAX_LOG_BYTES: u64 = 64 << 20;

pub struct History {
    pub(super) connection: Connection,
}

impl History {
    /// Opens the history for reading. That works beside a running gateway, and on a file of an
    /// earlier version.
    pub fn open(state_dir: &Path) -> anyhow::Result<Self> {
        let path = state_dir.join(FILE);
        let connection = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_WRITE)
            .with_context(|| format!("there is no history to read at {}", path.display()))?;
        let history = Self { connection };
        history.version()?;
        Ok(history)
    }

    /// Opens the history for writing. The file is created or upgraded if need be.
    pub(super) fn open_for_writing(state_dir: &Path) -> anyhow::Result<Self> {
        let path = state_dir.join(FILE);
        if !path.exists() {
            // SQLite gives its other files the permissions of this one.
            OpenOptions::new()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(path)?;
        }
        let history = Self::open(state_dir)?;
        history.connection.execute_batch(WRITER_PRAGMAS)?;
        for Upgrade { version, sql } in upgrades() {
            if history.version()? < version {
                let transaction = format!("BEGIN; {sql} PRAGMA user_version = {version}; COMMIT;");
                history.connection.execute_batch(&transaction)?;
            }
        }
        Ok(history)
    }

    /// Fails while the write-ahead log is longer than `max_bytes` and cannot be emptied.
    pub(super) fn keep_log_within(&self, max_bytes: u64) -> anyhow::Result<()> {
        let log = format!("{}-wal", self.connection.path().unwrap_or_default());
        let is_too_long = || std::fs::metadata(&log).is_ok_and(|log| log.len() > max_bytes);
        if is_too_long() {
            let checkpoint = "PRAGMA wal_checkpoint(TRUNCATE)";
            self.connection.query_row(checkpoint, [], |_| Ok(()))?;
            ensure!(
                !is_too_long(),
                "another program has kept a query open for too long; close that program"
            );
        }
        Ok(())
    }

    /// The file's version. One that is newer than this program knows is an error.
    pub(super) fn version(&self) -> anyhow::Result<i64> {
        let version = self
            .connection
            .pragma_query_value(None, "user_version", |row| row.get(0))?;
        ensure!(
            version <= VERSION,
            "the history has version {version}, which only a newer hushvent reads"
        );
        Ok(version)
    }

    /// Makes a consistent copy, even while a gateway is writing.
    pub(crate) fn copy_to(&self, path: &Path) -> rusqlite::Result<()> {
        self.connection
            .execute("VACUUM INTO ?", [path.to_string_lossy()])?;
        Ok(())
    }
}
