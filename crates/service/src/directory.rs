//! A daemon's state directory, and the lock that keeps any second daemon out of it.
//!
//! The lock is on the directory itself, which takes no space on a full disk.

use std::{
    fs::{DirBuilder, File, TryLockError},
    io,
    os::unix::fs::DirBuilderExt,
    path::Path,
    time::Duration,
};

/// [`is_locked`] takes the lock itself, but for less than this.
const LOCK_RETRY: Duration = Duration::from_millis(100);

/// Makes the directory if there is none, for its owner alone.
pub fn create(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

/// The lock lasts for as long as the returned file is open.
pub fn lock(path: &Path) -> Result<File, TryLockError> {
    let directory = File::open(path).map_err(TryLockError::Error)?;
    if directory.try_lock().is_err() {
        std::thread::sleep(LOCK_RETRY);
        directory.try_lock()?;
    }
    Ok(directory)
}

pub fn is_locked(path: &Path) -> bool {
    let Ok(directory) = File::open(path) else {
        return false;
    };
    matches!(directory.try_lock_shared(), Err(TryLockError::WouldBlock))
}
