//! The release record. It lists every point that the gateway may be holding, and a point is on
//! disk here before it is first written.

use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
};

use hushvent_field::Held;
use hushvent_service::{directory, private_file};

const FILE: &str = "holds";
pub const DAMAGED_FILE: &str = "holds.damaged";
const HEADER: &str = "hushvent holds, version ";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 16 << 20;

pub trait Record {
    /// Replaces the record, durably and all at once.
    fn save(&mut self, all: &[Held]) -> io::Result<()>;
}

/// What the record listed at the start.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Recovered {
    pub holds: Vec<Held>,
    /// The record was damaged, so other points may be held too.
    pub damaged: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum StateError {
    #[error("a running gateway is using the state directory {0}")]
    InUse(PathBuf),
    #[error("the record in {0} has version {1}, which only a newer hushvent reads")]
    Newer(PathBuf, u32),
    #[error("cannot use the state directory {0}: {1}")]
    Io(PathBuf, io::Error),
}

/// The state directory, locked for as long as this lives.
pub struct StateDir {
    path: PathBuf,
    directory: File,
}

impl StateDir {
    /// Whether a gateway, or a release, is using the directory.
    pub fn is_in_use(path: &Path) -> bool {
        directory::is_locked(path)
    }

    /// Makes the directory if need be, locks it, and reads its record.
    pub fn open(path: &Path) -> Result<(Self, Recovered), StateError> {
        let directory = lock_directory(path)?;
        let mut recovered = read_record(path)?;
        // Damage counts until somebody has checked the points and deleted the damaged copy.
        recovered.damaged = path.join(DAMAGED_FILE).exists();
        let state_dir = Self {
            path: path.into(),
            directory,
        };
        Ok((state_dir, recovered))
    }
}

fn lock_directory(path: &Path) -> Result<File, StateError> {
    let io_error = |error| StateError::Io(path.into(), error);
    directory::create(path).map_err(io_error)?;
    directory::lock(path).map_err(|error| match error {
        TryLockError::WouldBlock => StateError::InUse(path.into()),
        TryLockError::Error(error) => io_error(error),
    })
}

/// Reads the record in the directory at `path`, and keeps a copy of it if it is damaged.
fn read_record(path: &Path) -> Result<Recovered, StateError> {
    let io_error = |error| StateError::Io(path.into(), error);
    let bytes = match private_file::read(&path.join(FILE), MAX_FILE_BYTES) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Recovered::default()),
        Err(error) => return Err(io_error(error)),
    };
    let text = String::from_utf8_lossy(&bytes);
    if let Some(version) = version_of(&text)
        && version > VERSION
    {
        return Err(StateError::Newer(path.into(), version));
    }
    let recovered = parse(&text);
    if recovered.damaged {
        keep_damaged_copy(path, &bytes).map_err(io_error)?;
    }
    Ok(recovered)
}

/// An earlier copy is left as it is. A hard link is tried first, since it works on a full disk.
fn keep_damaged_copy(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let copy = path.join(DAMAGED_FILE);
    if copy.exists() || fs::hard_link(path.join(FILE), &copy).is_ok() {
        return Ok(());
    }
    private_file::replace(path, DAMAGED_FILE, bytes)
}

impl Drop for StateDir {
    // Closing is not enough while a child process that is being started shares the descriptor.
    fn drop(&mut self) {
        let _ = self.directory.unlock();
    }
}

impl Record for StateDir {
    fn save(&mut self, all: &[Held]) -> io::Result<()> {
        private_file::replace(&self.path, FILE, render(all)?.as_bytes())
    }
}

/// Each hold has a line with a checksum of its own, so damage costs only the lines that it touches.
fn render(holds: &[Held]) -> serde_json::Result<String> {
    let mut text = format!("{HEADER}{VERSION}\n");
    for hold in holds {
        let json = serde_json::to_string(hold)?;
        text += &format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes()));
    }
    Ok(text + "end\n")
}

fn version_of(text: &str) -> Option<u32> {
    let header = text.lines().next()?;
    header.strip_prefix(HEADER)?.parse().ok()
}

/// A whole record is its header, its holds, and the line `end`. Anything else is damage.
fn parse(text: &str) -> Recovered {
    let lines: Vec<&str> = text.lines().collect();
    let holds: Vec<Held> = lines.iter().copied().filter_map(parse_hold).collect();
    let is_whole = version_of(text) == Some(VERSION)
        && lines.last() == Some(&"end")
        && lines.len() == holds.len() + 2;
    Recovered {
        holds,
        damaged: !is_whole,
    }
}

fn parse_hold(line: &str) -> Option<Held> {
    let (checksum, json) = line.split_once(' ')?;
    let checksum = u32::from_str_radix(checksum, 16).ok()?;
    if checksum != crc32fast::hash(json.as_bytes()) {
        return None;
    }
    serde_json::from_str(json).ok()
}
