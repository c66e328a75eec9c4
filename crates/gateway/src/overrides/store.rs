//! The book of overrides in the state directory. The gateway, its page and the terminal all change it, under one lock.

use std::{
    fs::{File, TryLockError},
    io::ErrorKind,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow, ensure};
use serde::{Deserialize, Serialize};

use super::{Book, Request, Rules};
use crate::{Event, Settings, private_file};

const FILE: &str = "overrides.json";
const LOCK_FILE: &str = "overrides.lock";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 8 << 20;
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    #[serde(flatten)]
    book: Book,
}

#[derive(Debug, Clone)]
pub struct Store(PathBuf);

impl Store {
    pub fn new(state_dir: &Path) -> Self {
        Self(state_dir.into())
    }

    pub fn read(&self) -> anyhow::Result<Book> {
        let path = self.0.join(FILE);
        let unreadable = || format!("{} cannot be read; mend or delete it", path.display());
        let bytes = match private_file::read(&path, MAX_FILE_BYTES) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Book::default()),
            bytes => bytes.with_context(unreadable)?,
        };
        let stored: serde_json::Value = serde_json::from_slice(&bytes).with_context(unreadable)?;
        ensure!(
            stored["version"] == VERSION,
            "{} has version {}, which this hushvent does not read",
            path.display(),
            stored["version"]
        );
        Ok(serde_json::from_value::<Stored>(stored).with_context(unreadable)?.book)
    }

    /// `None` if another still has it after `patience`.
    fn lock(&self, patience: Duration) -> anyhow::Result<Option<File>> {
        let file = match private_file::create(&self.0, LOCK_FILE) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => File::open(self.0.join(LOCK_FILE)),
            file => file,
        };
        let (file, began) =
            (file.with_context(|| format!("cannot write the state directory {}", self.0.display()))?, Instant::now());
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(Some(file)),
                Err(TryLockError::WouldBlock) if began.elapsed() >= patience => return Ok(None),
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
                Err(TryLockError::Error(error)) => return Err(error.into()),
            }
        }
    }

    fn write(&self, book: Book) -> anyhow::Result<()> {
        let bytes = serde_json::to_vec(&Stored { version: VERSION, book })?;
        private_file::replace(&self.0, FILE, &bytes)
            .with_context(|| format!("cannot write {}", self.0.join(FILE).display()))
    }

    /// Returns how many overrides it has ended. `building_s` is a simulated building's time, if that is known.
    pub fn submit(&self, settings: &Settings, request: Request, building_s: Option<i64>) -> anyhow::Result<usize> {
        let _lock = self.lock(PATIENCE)?.context("the overrides are being changed by someone else; try again")?;
        let (mut book, wall_s) = (self.read()?, jiff::Timestamp::now().as_second());
        let time_s = if settings.clock.is_some() { building_s } else { Some(wall_s) };
        let rules = Rules { site: &settings.site, most_shift_k: settings.operator.most_shift_k, wall_s, time_s };
        let ended = book.take(request, rules).map_err(|refusal| anyhow!(refusal))?;
        self.write(book).map(|()| ended)
    }

    /// Brings `book` up to date for a step, and never waits. What cannot be saved is in force all the same.
    pub(crate) fn advance(&self, book: &mut Book, settings: &Settings, time_s: i64) -> anyhow::Result<Vec<Event>> {
        let stored = self.read()?;
        let mut advanced = stored.clone();
        let events = advanced.advance(&settings.site, time_s, settings.units);
        *book = advanced.clone();
        if advanced == stored {
            return Ok(events);
        }
        // Whoever has changed it meanwhile is not written over, and the next step does this again.
        match self.lock(Duration::ZERO)? {
            Some(_lock) if self.read()? == stored => self.write(advanced).map(|()| events),
            _ => Ok(Vec::new()),
        }
    }
}
