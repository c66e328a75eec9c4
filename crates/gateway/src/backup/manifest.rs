//! The list of a backup's files, with their checksums.

use std::{
    collections::BTreeMap,
    io::{self, Read},
    path::PathBuf,
};

use anyhow::ensure;
use serde::{Deserialize, Serialize};

pub(super) const VERSION: u32 = 1;
/// The name of the manifest's entry.
pub(super) const MANIFEST: &str = "manifest.json";
const MAX_MANIFEST_BYTES: u64 = 1 << 20;

/// This is a stored format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Manifest {
    pub(super) version: u32,
    pub site: String,
    pub made: jiff::Timestamp,
    /// Where the state was when the backup was made.
    pub state_dir: PathBuf,
    /// Every other entry, by its name in the backup.
    pub(super) files: BTreeMap<PathBuf, Fingerprint>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Fingerprint {
    pub bytes: u64,
    crc32: u32,
}

impl Manifest {
    pub(super) fn read(content: impl Read) -> anyhow::Result<Self> {
        let json: serde_json::Value = serde_json::from_reader(content.take(MAX_MANIFEST_BYTES))?;
        let version = &json["version"];
        ensure!(
            *version == VERSION,
            "only a newer hushvent reads version {version}"
        );
        Ok(serde_json::from_value(json)?)
    }
}

impl Fingerprint {
    pub(super) fn of(mut content: impl Read) -> io::Result<Self> {
        let mut hasher = crc32fast::Hasher::new();
        let mut bytes = 0;
        let mut buffer = vec![0; 64 << 10];
        loop {
            let count = content.read(&mut buffer)?;
            if count == 0 {
                break;
            }
            hasher.update(&buffer[..count]);
            bytes += count as u64;
        }
        Ok(Self {
            bytes,
            crc32: hasher.finalize(),
        })
    }
}
