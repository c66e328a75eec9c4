//! Tells whether a file has changed, without reading it.

use std::{os::unix::fs::MetadataExt, path::Path};

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FileStamp {
    /// Unlike the time of modification, this also moves with the file's permissions, and no copy
    /// preserves it.
    changed: (i64, i64),
    bytes: u64,
}

impl FileStamp {
    pub(crate) fn of(path: &Path) -> Option<Self> {
        let metadata = std::fs::metadata(path).ok()?;
        Some(Self {
            changed: (metadata.ctime(), metadata.ctime_nsec()),
            bytes: metadata.len(),
        })
    }
}
