//! A backup: the configuration, the files that it names, and all state, as one tar file.
//!
//! Its first entry is a manifest with each file's checksum, so that nothing is restored from one that is damaged.

use std::{
    collections::BTreeMap,
    fs::{self, DirBuilder, File},
    io::{self, Read},
    os::unix::fs::{DirBuilderExt, PermissionsExt},
    path::{Component, Path, PathBuf},
};

use anyhow::{Context, bail, ensure};
use hushvent_service::private_file;
use serde::{Deserialize, Serialize};

use crate::history::{self, History};

const VERSION: u32 = 1;
const MANIFEST: &str = "manifest.json";
const MAX_MANIFEST_BYTES: u64 = 1 << 20;
const MAX_CONFIGURATION_BYTES: u64 = 16 << 20;
/// The permissions that are kept.
const READ_AND_WRITE: u32 = 0o664;
/// The entries' folders: the configuration itself, what is beside it, and the state directory's files.
const CONFIGURATION: &str = "configuration.toml";
const BESIDE: &str = "files";
const STATE: &str = "state";

/// This is a stored format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Manifest {
    version: u32,
    pub site: String,
    pub made: jiff::Timestamp,
    /// Where the state was.
    pub state_dir: PathBuf,
    files: BTreeMap<PathBuf, Fingerprint>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Fingerprint {
    bytes: u64,
    crc32: u32,
}

/// Where a gateway's files are.
#[derive(Clone, Copy)]
pub struct Places<'a> {
    pub configuration: &'a Path,
    pub state_dir: &'a Path,
}

impl Fingerprint {
    fn of(mut content: impl Read) -> io::Result<Self> {
        let (mut hasher, mut bytes, mut buffer) = (crc32fast::Hasher::new(), 0, vec![0; 64 << 10]);
        loop {
            match content.read(&mut buffer)? {
                0 => {
                    return Ok(Self {
                        bytes,
                        crc32: hasher.finalize(),
                    });
                }
                count => {
                    hasher.update(&buffer[..count]);
                    bytes += count as u64;
                }
            }
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Whether a path stays inside the folder that it starts from.
pub fn is_inside_folder(path: &Path) -> bool {
    path.components()
        .all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

/// Writes a backup to `output`, and returns how many files it has. `beside` are relative to the configuration's folder.
/// It works beside a running gateway, which replaces each file all at once.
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
    let mut sources = state_files(places.state_dir, scratch.path())?;
    sources.insert(CONFIGURATION.into(), places.configuration.into());
    for path in beside {
        sources.insert(
            Path::new(BESIDE).join(path).components().collect(),
            folder_of(places.configuration).join(path),
        );
    }

    let made = jiff::Timestamp::now();
    let state_dir = std::path::absolute(places.state_dir)?;
    let mut manifest = Manifest {
        version: VERSION,
        site: site.into(),
        made,
        state_dir,
        files: BTreeMap::new(),
    };
    let mut opened = Vec::new();
    for (name, source) in &sources {
        let cannot_read = || format!("cannot read {}", source.display());
        let mut file = File::open(source).with_context(cannot_read)?;
        manifest.files.insert(
            name.clone(),
            Fingerprint::of(&file).with_context(cannot_read)?,
        );
        io::Seek::rewind(&mut file)?;
        opened.push((name, file));
    }

    let draft = tempfile::NamedTempFile::new_in(scratch.path()).with_context(cannot_write)?;
    let mut archive = tar::Builder::new(draft.as_file());
    let mut append = |name: &Path, bytes: u64, mode: u32, content: &mut dyn Read| {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes);
        header.set_mode(mode);
        header.set_mtime(made.as_second().unsigned_abs());
        archive
            .append_data(&mut header, name, content.take(bytes))
            .with_context(cannot_write)
    };
    let json = serde_json::to_vec_pretty(&manifest)?;
    append(
        Path::new(MANIFEST),
        json.len() as u64,
        0o600,
        &mut &json[..],
    )?;
    for (name, mut file) in opened {
        let mode = file.metadata()?.permissions().mode();
        append(
            name,
            manifest.files[name].bytes,
            mode & READ_AND_WRITE,
            &mut file,
        )?;
    }
    archive
        .into_inner()
        .and_then(File::sync_all)
        .with_context(cannot_write)?;
    Backup::open(draft.path()).context("a file changed while it was being copied; try again")?;
    draft.persist(output).with_context(cannot_write)?;
    Ok(sources.len())
}

/// By their names in the backup. The history is copied to `scratch` first, since SQLite changes it in place.
fn state_files(state_dir: &Path, scratch: &Path) -> anyhow::Result<BTreeMap<PathBuf, PathBuf>> {
    let entries = fs::read_dir(state_dir)
        .with_context(|| format!("cannot read the state directory {}", state_dir.display()))?;
    let mut files = BTreeMap::new();
    for entry in entries {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_passing = [".new", ".lock", "-wal", "-shm", "-journal", ".tar"]
            .iter()
            .any(|ending| name.ends_with(ending));
        if is_passing || !entry.file_type()?.is_file() {
            continue;
        }
        let mut source = entry.path();
        if name == history::FILE {
            source = scratch.join(history::FILE);
            History::open(state_dir)?
                .copy_to(&source)
                .context("cannot copy the history")?;
        }
        files.insert(Path::new(STATE).join(name), source);
    }
    Ok(files)
}

/// One that has been read through, and found whole.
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
        let first = entries
            .next()
            .and_then(Result::ok)
            .filter(|entry| entry.path().is_ok_and(|name| name == Path::new(MANIFEST)));
        let json: serde_json::Value = serde_json::from_reader(
            first
                .context("it has no manifest")?
                .take(MAX_MANIFEST_BYTES),
        )?;
        ensure!(
            json["version"] == VERSION,
            "only a newer hushvent reads version {}",
            json["version"]
        );
        let manifest: Manifest = serde_json::from_value(json)?;

        let (mut unseen, mut configuration) = (manifest.files.clone(), Vec::new());
        for entry in entries {
            let mut entry = entry?;
            let name = entry.path()?.into_owned();
            let found = if name == Path::new(CONFIGURATION) {
                (&mut entry)
                    .take(MAX_CONFIGURATION_BYTES)
                    .read_to_end(&mut configuration)?;
                Fingerprint::of(&configuration[..])?
            } else {
                Fingerprint::of(entry)?
            };
            ensure!(
                unseen.remove(&name) == Some(found),
                "its {} is damaged",
                name.display()
            );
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
            let target = target(name, places)?;
            match File::open(&target).and_then(Fingerprint::of) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Ok(found) if found == fingerprint && !has_sqlite_log(&target) => {}
                _ => differing.push(target),
            }
        }
        Ok(differing)
    }

    /// Writes every file, and returns how many there are. The caller must have the state directory's lock.
    pub fn restore(&self, places: Places) -> anyhow::Result<usize> {
        let mut archive = tar::Archive::new(File::open(&self.path)?);
        for entry in archive.entries()?.skip(1) {
            let entry = entry?;
            let name = entry.path()?.into_owned();
            let target = target(&name, places)?;
            let mode = if name.starts_with(STATE) {
                0o600
            } else {
                entry.header().mode()? & READ_AND_WRITE
            };
            put(&target, entry, mode)
                .with_context(|| format!("cannot write {}", target.display()))?;
        }
        Ok(self.manifest.files.len())
    }
}

fn sqlite_companions(database: &Path) -> [PathBuf; 2] {
    ["-wal", "-shm"].map(|ending| format!("{}{ending}", database.display()).into())
}

fn has_sqlite_log(path: &Path) -> bool {
    let [log, _] = sqlite_companions(path);
    fs::metadata(log).is_ok_and(|log| log.len() > 0)
}

/// Where an entry belongs. No name can lead outside the configuration's folder and the state directory.
fn target(name: &Path, places: Places) -> anyhow::Result<PathBuf> {
    match (name.strip_prefix(BESIDE), name.strip_prefix(STATE)) {
        _ if name == Path::new(CONFIGURATION) => Ok(places.configuration.into()),
        (Ok(rest), _) if is_inside_folder(rest) => Ok(folder_of(places.configuration).join(rest)),
        (_, Ok(rest)) if is_inside_folder(rest) && rest.components().count() == 1 => {
            Ok(places.state_dir.join(rest))
        }
        _ => bail!(
            "the backup has a file {}, which belongs nowhere",
            name.display()
        ),
    }
}

fn put(target: &Path, content: impl Read, mode: u32) -> io::Result<()> {
    let folder = folder_of(target);
    DirBuilder::new()
        .recursive(true)
        .mode(0o755)
        .create(folder)?;
    let name = target.file_name().unwrap_or_default().to_string_lossy();
    if name == history::FILE {
        // The log of the history that is being replaced would be played into this one.
        sqlite_companions(target)
            .iter()
            .for_each(|path| _ = fs::remove_file(path));
    }
    private_file::replace_from(folder, &name, content)?;
    // A state file has these already, and root must not follow a link in the service's directory.
    if mode != 0o600 {
        fs::set_permissions(target, fs::Permissions::from_mode(mode))?;
    }
    Ok(())
}
