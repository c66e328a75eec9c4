//! Makes a backup.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Read, Seek},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, bail};

use super::{
    manifest::{Fingerprint, MANIFEST, Manifest, VERSION},
    places::{BESIDE, CONFIGURATION, KEPT_PERMISSIONS, PRIVATE, Places, STATE, folder_of},
    restore::Backup,
};
use crate::history::{self, History};

/// The state directory's files with these endings are left out: half-written files, locks,
/// SQLite's working files, and other backups.
const SKIPPED_ENDINGS: [&str; 6] = [".new", ".lock", "-wal", "-shm", "-journal", ".tar"];

/// The path of each file to back up, by its name in the backup.
type Sources = BTreeMap<PathBuf, PathBuf>;

/// Writes a backup to `output`, and returns how many files it has. The paths in `beside` are
/// relative to the configuration's folder. A gateway may be running meanwhile.
pub fn write(
    output: &Path,
    site: &str,
    places: Places,
    beside: &[PathBuf],
) -> anyhow::Result<usize> {
    if output.exists() && Backup::open(output).is_err() {
        bail!("{} is there already, and is not a backup", output.display());
    }
    let cannot_write = || format!("cannot write {}", output.display());
    let scratch = tempfile::tempdir_in(folder_of(output)).with_context(cannot_write)?;
    let sources = find_sources(places, beside, scratch.path())?;

    let mut manifest = Manifest {
        version: VERSION,
        site: site.into(),
        made: jiff::Timestamp::now(),
        state_dir: std::path::absolute(places.state_dir)?,
        files: BTreeMap::new(),
    };
    // A gateway replaces a file whole, so a file that is held open keeps its content.
    let mut opened = BTreeMap::new();
    for (name, source) in sources {
        let cannot_read = || format!("cannot read {}", source.display());
        let mut file = File::open(&source).with_context(cannot_read)?;
        let fingerprint = Fingerprint::of(&file).with_context(cannot_read)?;
        file.rewind()?;
        manifest.files.insert(name.clone(), fingerprint);
        opened.insert(name, file);
    }

    // An earlier backup is replaced only once the new one has been read back and found whole.
    let draft = tempfile::NamedTempFile::new_in(scratch.path()).with_context(cannot_write)?;
    let manifest_json = serde_json::to_vec_pretty(&manifest)?;
    write_archive(draft.as_file(), &manifest, &manifest_json, &opened)
        .with_context(cannot_write)?;
    Backup::open(draft.path()).context("a file changed while it was being copied; try again")?;
    draft.persist(output).with_context(cannot_write)?;
    Ok(manifest.files.len())
}

fn find_sources(places: Places, beside: &[PathBuf], scratch: &Path) -> anyhow::Result<Sources> {
    let mut sources = state_files(places.state_dir, scratch)?;
    sources.insert(CONFIGURATION.into(), places.configuration.into());
    for path in beside {
        // Going through the components drops any `./` from the name.
        let name = Path::new(BESIDE).join(path).components().collect();
        sources.insert(name, folder_of(places.configuration).join(path));
    }
    Ok(sources)
}

/// The history is copied to `scratch` first, because SQLite changes it in place.
fn state_files(state_dir: &Path, scratch: &Path) -> anyhow::Result<Sources> {
    let entries = fs::read_dir(state_dir)
        .with_context(|| format!("cannot read the state directory {}", state_dir.display()))?;
    let mut sources = Sources::new();
    for entry in entries {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_skipped = SKIPPED_ENDINGS.iter().any(|ending| name.ends_with(ending));
        if is_skipped || !entry.file_type()?.is_file() {
            continue;
        }
        let mut source = entry.path();
        if name == history::FILE {
            source = scratch.join(history::FILE);
            History::open(state_dir)?
                .copy_to(&source)
                .context("cannot copy the history")?;
        }
        sources.insert(Path::new(STATE).join(name), source);
    }
    Ok(sources)
}

fn write_archive(
    output: &File,
    manifest: &Manifest,
    manifest_json: &[u8],
    files: &BTreeMap<PathBuf, File>,
) -> io::Result<()> {
    let header = |bytes: u64, mode: u32| {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes);
        header.set_mode(mode);
        header.set_mtime(manifest.made.as_second().unsigned_abs());
        header
    };
    let mut archive = tar::Builder::new(output);
    let mut manifest_header = header(manifest_json.len() as u64, PRIVATE);
    archive.append_data(&mut manifest_header, MANIFEST, manifest_json)?;
    for (name, file) in files {
        let bytes = manifest.files[name].bytes;
        let mode = file.metadata()?.permissions().mode() & KEPT_PERMISSIONS;
        archive.append_data(&mut header(bytes, mode), name, file.take(bytes))?;
    }
    archive.into_inner()?.sync_all()
}
