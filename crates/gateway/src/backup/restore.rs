//! Checks a backup, and restores its files.

use std::{
    fs::{self, DirBuilder, File},
    io::{self, Read},
    os::unix::fs::{DirBuilderExt, PermissionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, bail, ensure};
use hushvent_service::private_file;

use super::{
    manifest::{Fingerprint, MANIFEST, Manifest},
    places::{CONFIGURATION, KEPT_PERMISSIONS, PRIVATE, Places, STATE, folder_of},
};
use crate::history;

const MAX_CONFIGURATION_BYTES: u64 = 16 << 20;

/// A backup that has been read through, and found whole.
pub struct Backup {
    path: PathBuf,
    pub manifest: Manifest,
    pub configuration: Vec<u8>,
}

impl Backup {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
        Self::read(path, file).with_context(|| format!("{} is not a whole backup", path.display()))
    }

    fn read(path: &Path, file: File) -> anyhow::Result<Self> {
        let mut archive = tar::Archive::new(file);
        let mut entries = archive.entries()?;
        let manifest = match entries.next() {
            Some(Ok(first)) if is_manifest(&first) => Manifest::read(first)?,
            _ => bail!("it has no manifest"),
        };

        let mut unseen = manifest.files.clone();
        let mut configuration = Vec::new();
        for entry in entries {
            let entry = entry?;
            let name = entry.path()?.into_owned();
            let found = if name == Path::new(CONFIGURATION) {
                entry
                    .take(MAX_CONFIGURATION_BYTES)
                    .read_to_end(&mut configuration)?;
                Fingerprint::of(configuration.as_slice())?
            } else {
                Fingerprint::of(entry)?
            };
            let expected = unseen.remove(&name);
            ensure!(expected == Some(found), "its {} is damaged", name.display());
        }
        if let Some(name) = unseen.keys().next() {
            bail!("it is cut short before {}", name.display());
        }
        Ok(Self {
            path: path.into(),
            manifest,
            configuration,
        })
    }

    /// The files that are there already, and that a restore would change.
    pub fn differing(&self, places: Places) -> anyhow::Result<Vec<PathBuf>> {
        let mut differing = Vec::new();
        for (name, &fingerprint) in &self.manifest.files {
            let target = places.target_of(name)?;
            if would_change(&target, fingerprint) {
                differing.push(target);
            }
        }
        Ok(differing)
    }

    /// Writes every file, and returns how many there are. The caller must hold the state
    /// directory's lock.
    pub fn restore(&self, places: Places) -> anyhow::Result<usize> {
        let mut archive = tar::Archive::new(File::open(&self.path)?);
        let after_manifest = archive.entries()?.skip(1);
        for entry in after_manifest {
            let entry = entry?;
            let name = entry.path()?.into_owned();
            let target = places.target_of(&name)?;
            let mode = if name.starts_with(STATE) {
                PRIVATE
            } else {
                entry.header().mode()? & KEPT_PERMISSIONS
            };
            restore_file(&target, entry, mode)
                .with_context(|| format!("cannot write {}", target.display()))?;
        }
        Ok(self.manifest.files.len())
    }
}

fn is_manifest(entry: &tar::Entry<File>) -> bool {
    entry.path().is_ok_and(|name| name == Path::new(MANIFEST))
}

/// Whether an existing file has other content than the backup's, or cannot be compared with it.
fn would_change(target: &Path, backed_up: Fingerprint) -> bool {
    match File::open(target).and_then(Fingerprint::of) {
        Ok(found) => found != backed_up || has_write_ahead_log(target),
        Err(error) => error.kind() != io::ErrorKind::NotFound,
    }
}

/// Whether SQLite holds changes that are not yet in the database's own file.
fn has_write_ahead_log(database: &Path) -> bool {
    fs::metadata(with_ending(database, "-wal")).is_ok_and(|log| log.len() > 0)
}

fn with_ending(path: &Path, ending: &str) -> PathBuf {
    format!("{}{ending}", path.display()).into()
}

fn restore_file(target: &Path, content: impl Read, mode: u32) -> io::Result<()> {
    let folder = folder_of(target);
    DirBuilder::new()
        .recursive(true)
        .mode(0o755)
        .create(folder)?;
    let name = target.file_name().unwrap_or_default().to_string_lossy();
    if name == history::FILE {
        // SQLite would play the log of the history that is being replaced into the restored one.
        let _ = fs::remove_file(with_ending(target, "-wal"));
        let _ = fs::remove_file(with_ending(target, "-shm"));
    }
    private_file::replace_from(folder, &name, content)?;
    // The new file is private already. Setting permissions by path follows links, which root must
    // not do in the service's state directory.
    if mode != PRIVATE {
        fs::set_permissions(target, fs::Permissions::from_mode(mode))?;
    }
    Ok(())
}
