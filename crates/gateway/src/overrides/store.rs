//! The book of overrides in the state directory. Whoever changes it does so under one lock.

use std::{
    fs::{File, TryLockError},
    io::ErrorKind,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow, bail};
use hushvent_service::private_file;
use serde::{Deserialize, Serialize};

use super::{Book, Receipt, Request, equipment::Identity, request::Rules};
use crate::Settings;

const FILE: &str = "overrides.json";
const LOCK_FILE: &str = "overrides.lock";
const VERSION: u64 = 2;
const MAX_FILE_BYTES: u64 = 16 << 20;
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u64,
    #[serde(flatten)]
    book: Book,
}

#[derive(Debug, Clone)]
pub struct Store(PathBuf);

impl Store {
    pub fn new(state_dir: &Path) -> Self {
        Self(state_dir.into())
    }

    /// `None` if there is no file.
    pub fn read(&self) -> anyhow::Result<Option<Book>> {
        let path = self.0.join(FILE);
        let unreadable = || format!("{} cannot be read; repair or delete it", path.display());
        let bytes = match private_file::read(&path, MAX_FILE_BYTES) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.with_context(unreadable)?,
        };
        let json: serde_json::Value = serde_json::from_slice(&bytes).with_context(unreadable)?;
        if !json["version"]
            .as_u64()
            .is_some_and(|version| (1..=VERSION).contains(&version))
        {
            bail!(
                "{} has version {}, which this hushvent does not read",
                path.display(),
                json["version"]
            );
        }
        let Stored { version, mut book } = serde_json::from_value(json).with_context(unreadable)?;
        if version == 1 {
            book.migrate_from_version_1();
        }
        Ok(Some(book))
    }

    pub(super) fn lock(&self, patience: Duration) -> anyhow::Result<File> {
        let file = match private_file::create(&self.0, LOCK_FILE) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                File::open(self.0.join(LOCK_FILE))
            }
            file => file,
        };
        let file =
            file.with_context(|| format!("cannot write the state directory {}", self.0.display()))?;
        let began = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(file),
                Err(TryLockError::WouldBlock) if began.elapsed() >= patience => {
                    bail!("the overrides are being changed by someone else")
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
                Err(TryLockError::Error(error)) => return Err(error.into()),
            }
        }
    }

    pub(super) fn write(&self, book: &Book) -> anyhow::Result<()> {
        let bytes = serde_json::to_vec(&Stored {
            version: VERSION,
            book: book.clone(),
        })?;
        private_file::replace(&self.0, FILE, &bytes)
            .with_context(|| format!("cannot write {}", self.0.join(FILE).display()))
    }

    /// Changes the file itself, as for a gateway that is not running. `time_s` is the building's time, if that is known.
    pub fn submit(
        &self,
        settings: &Settings,
        request: Request,
        time_s: Option<i64>,
    ) -> anyhow::Result<Receipt> {
        let _lock = self.lock(PATIENCE)?;
        let (mut book, equipment) = (self.read()?.unwrap_or_default(), Identity::of_all(settings));
        book.follow_equipment(&equipment);
        let receipt = book
            .take(request, Rules::of(settings, time_s))
            .map_err(|refusal| anyhow!(refusal))?;
        book.follow_equipment(&equipment);
        self.write(&book)?;
        Ok(receipt)
    }
}

impl<'a> Rules<'a> {
    pub(super) fn of(settings: &'a Settings, time_s: Option<i64>) -> Self {
        let wall_s = jiff::Timestamp::now().as_second();
        Self {
            site: &settings.site,
            most_shift_k: settings.operator.most_shift_k,
            wall_s,
            time_s,
        }
    }
}
