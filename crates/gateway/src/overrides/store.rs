//! The book of overrides as a file in the state directory. Whoever changes it holds one lock.

use std::{
    fs::{File, TryLockError},
    io::ErrorKind,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow, bail};
use hushvent_field::bacnet::PRIORITIES;
use hushvent_service::private_file;
use serde::{Deserialize, Serialize};

use super::{
    admission::Receipt,
    book::Book,
    equipment::Identity,
    request::Request,
    rules::Rules,
    switch::{BACNET_AUTHOR, Slot, Switch},
};
use crate::{Settings, tuning::TUNING};

const FILE: &str = "overrides.json";
const LOCK_FILE: &str = "overrides.lock";
/// Version 3 added ranges of days and bookings, which an older reader would misunderstand.
const VERSION: u64 = 3;
const MAX_FILE_BYTES: u64 = 16 << 20;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u64,
    #[serde(flatten)]
    book: Book,
}

#[derive(Debug, Clone)]
pub struct Store {
    state_dir: PathBuf,
}

impl Store {
    pub fn new(state_dir: &Path) -> Self {
        Self {
            state_dir: state_dir.into(),
        }
    }

    /// Returns `None` if there is no file.
    pub fn read(&self) -> anyhow::Result<Option<Book>> {
        let path = self.state_dir.join(FILE);
        let unreadable = || format!("{} cannot be read; repair or delete it", path.display());
        let bytes = match private_file::read(&path, MAX_FILE_BYTES) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(error).with_context(unreadable),
        };
        let json: serde_json::Value = serde_json::from_slice(&bytes).with_context(unreadable)?;
        let version = &json["version"];
        if !matches!(version.as_u64(), Some(1..=VERSION)) {
            bail!(
                "{} has version {version}, which this hushvent does not read",
                path.display()
            );
        }
        let mut stored: Stored = serde_json::from_value(json).with_context(unreadable)?;
        if stored.version == 1 {
            migrate_from_version_1(&mut stored.book);
        }
        Ok(Some(stored.book))
    }

    /// Takes a request while no gateway is running. `time_s` is the building's time, if known.
    pub fn submit(
        &self,
        settings: &Settings,
        request: Request,
        time_s: Option<i64>,
    ) -> anyhow::Result<Receipt> {
        let _lock = self.lock(TUNING.records.waits.lock_timeout)?;
        let mut book = self.read()?.unwrap_or_default();
        let equipment = Identity::of_all(settings);
        // The request uses the present names, so the book must have those first.
        book.follow_equipment(&equipment);
        let receipt = book
            .take(request, Rules::of(settings, time_s))
            .map_err(|refusal| anyhow!(refusal))?;
        // This notes the wiring of the equipment that the request names.
        book.follow_equipment(&equipment);
        self.write(&book)?;
        Ok(receipt)
    }

    /// The lock is held until the returned file is dropped.
    pub(crate) fn lock(&self, timeout: Duration) -> anyhow::Result<File> {
        let file = self.open_lock_file().with_context(|| {
            let state_dir = self.state_dir.display();
            format!("cannot write the state directory {state_dir}")
        })?;
        let began = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(file),
                Err(TryLockError::Error(error)) => return Err(error.into()),
                Err(TryLockError::WouldBlock) => {}
            }
            if began.elapsed() >= timeout {
                bail!("the overrides are being changed by someone else");
            }
            std::thread::sleep(TUNING.records.waits.lock_retry);
        }
    }

    fn open_lock_file(&self) -> std::io::Result<File> {
        match private_file::create(&self.state_dir, LOCK_FILE) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                File::open(self.state_dir.join(LOCK_FILE))
            }
            created => created,
        }
    }

    /// The caller must hold the lock.
    pub(super) fn write(&self, book: &Book) -> anyhow::Result<()> {
        let bytes = serde_json::to_vec(&Stored {
            version: VERSION,
            book: book.clone(),
        })?;
        private_file::replace(&self.state_dir, FILE, &bytes)
            .with_context(|| format!("cannot write {}", self.state_dir.join(FILE).display()))
    }
}

/// A file of version 1 has no ids and no priority arrays, and marks a BACnet write by its author
/// alone. Such a write gets the weakest priority, so that any later write rules.
fn migrate_from_version_1(book: &mut Book) {
    for entry in &mut book.overrides {
        book.last_id += 1;
        entry.id = book.last_id;

        let request = &entry.request;
        let is_from_bacnet = request.is_for_site() && request.by.starts_with(BACNET_AUTHOR);
        for switch in Switch::ALL {
            if is_from_bacnet && request.action == switch.action() {
                entry.slot = Some(Slot {
                    priority: PRIORITIES as u8,
                    is_on: switch.acting_value(),
                });
            }
        }
    }
}
