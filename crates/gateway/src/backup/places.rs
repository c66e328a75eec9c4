//! What each file is called in a backup, and where it belongs on the disk.

use std::path::{Component, Path, PathBuf};

use anyhow::bail;

/// The name of the configuration's entry.
pub(super) const CONFIGURATION: &str = "configuration.toml";
/// The backup's folder for the files that the configuration names.
pub(super) const BESIDE: &str = "files";
/// The backup's folder for the state directory's files.
pub(super) const STATE: &str = "state";

/// The permissions that a file may keep: it is never executable, nor writable by everyone.
pub(super) const KEPT_PERMISSIONS: u32 = 0o664;
/// The permissions of a file that only its owner may read and write.
pub(super) const PRIVATE: u32 = 0o600;

/// Where a gateway's files are.
#[derive(Clone, Copy)]
pub struct Places<'a> {
    pub configuration: &'a Path,
    pub state_dir: &'a Path,
}

impl Places<'_> {
    /// Where an entry belongs. No name can lead outside the configuration's folder and the state
    /// directory.
    pub(super) fn target_of(self, name: &Path) -> anyhow::Result<PathBuf> {
        if name == Path::new(CONFIGURATION) {
            return Ok(self.configuration.into());
        }
        if let Ok(rest) = name.strip_prefix(BESIDE)
            && is_inside_folder(rest)
        {
            return Ok(folder_of(self.configuration).join(rest));
        }
        if let Ok(rest) = name.strip_prefix(STATE)
            && is_inside_folder(rest)
            && rest.components().count() == 1
        {
            return Ok(self.state_dir.join(rest));
        }
        bail!(
            "the backup has a file {}, which belongs nowhere",
            name.display()
        )
    }
}

pub(super) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}

/// Whether a path stays inside the folder that it starts from.
pub fn is_inside_folder(path: &Path) -> bool {
    path.components()
        .all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}
