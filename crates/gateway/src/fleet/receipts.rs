//! Keeps what came of the console's last commands through a restart.
//!
//! Without this file a gateway is still safe from replays. At worst it carries out once more a
//! command that the console is still sending, so a failure here is only logged.

use std::path::Path;

use hushvent_fleet::Receipt;
use hushvent_service::private_file;
use serde::{Deserialize, Serialize};

const FILE: &str = "receipts.json";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 1 << 20;

/// This is a stored format.
#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    receipts: Vec<Receipt>,
}

pub(super) fn read(state_dir: &Path) -> Vec<Receipt> {
    let Ok(bytes) = private_file::read(&state_dir.join(FILE), MAX_FILE_BYTES) else {
        return Vec::new();
    };
    match serde_json::from_slice::<Stored>(&bytes) {
        Ok(stored) if stored.version <= VERSION => stored.receipts,
        _ => {
            tracing::warn!("{FILE} is damaged or from a newer hushvent, and is done without");
            Vec::new()
        }
    }
}

pub(super) fn save(state_dir: &Path, receipts: Vec<Receipt>) {
    let stored = Stored {
        version: VERSION,
        receipts,
    };
    let saved = serde_json::to_vec(&stored)
        .map_err(Into::into)
        .and_then(|bytes| private_file::replace(state_dir, FILE, &bytes));
    if let Err(error) = saved {
        tracing::warn!(%error, "{FILE} cannot be saved");
    }
}
