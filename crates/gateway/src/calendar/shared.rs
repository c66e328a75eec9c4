//! The holiday calendar that the owner's fleet console has sent. It is kept in the state directory.

use std::{io, path::Path};

use hushvent_fleet::Holiday;
use hushvent_service::private_file;
use hushvent_site::calendar::{self, Exception};
use serde::{Deserialize, Serialize};

use crate::file_stamp::FileStamp;

const FILE: &str = "holidays.json";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 1 << 20;

/// This is a stored format.
#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    holidays: Vec<Holiday>,
}

#[derive(Default)]
pub(crate) struct SharedHolidays {
    stamp: Option<FileStamp>,
    pub(super) closed_days: Vec<Exception>,
    /// Why the file cannot be used. The holidays that were last read stay in force.
    pub(super) fault: Option<String>,
}

impl SharedHolidays {
    pub(crate) fn save(state_dir: &Path, holidays: Vec<Holiday>) -> io::Result<()> {
        let stored = Stored {
            version: VERSION,
            holidays,
        };
        private_file::replace(state_dir, FILE, &serde_json::to_vec(&stored)?)
    }

    /// Reads the file if it has changed, and returns whether it had.
    pub(super) fn refresh(&mut self, state_dir: &Path) -> bool {
        let path = state_dir.join(FILE);
        let stamp = FileStamp::of(&path);
        if stamp == self.stamp {
            return false;
        }
        self.stamp = stamp;
        self.fault = None;
        match read(&path) {
            Ok(holidays) => self.closed_days = holidays.into_iter().map(closed_days).collect(),
            Err(reason) => {
                self.fault = Some(format!(
                    "the fleet's holidays in {FILE} cannot be used, so send them again: {reason}"
                ));
            }
        }
        true
    }
}

fn read(path: &Path) -> io::Result<Vec<Holiday>> {
    let bytes = match private_file::read(path, MAX_FILE_BYTES) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        result => result?,
    };
    let stored: Stored = serde_json::from_slice(&bytes)?;
    if stored.version > VERSION {
        return Err(io::Error::other("only a newer hushvent reads them"));
    }
    Ok(stored.holidays)
}

fn closed_days(holiday: Holiday) -> Exception {
    Exception {
        days: calendar::Holiday::Span(holiday.first, holiday.last),
        occupied: Vec::new(),
        title: holiday.title,
    }
}
