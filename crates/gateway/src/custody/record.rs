//! The hand-back record: every point that the gateway may be holding, on disk before it is first written.

use std::{
    fs::{self, File, TryLockError},
    io,
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    time::Duration,
};

use hushvent_field::Held;
use hushvent_service::private_file;

const FILE: &str = "holds";
pub const DAMAGED_FILE: &str = "holds.damaged";
const HEADER: &str = "hushvent holds, version ";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 16 << 20;
/// Whoever only asks whether the directory is in use has its lock for less than this.
const GLANCE: Duration = Duration::from_millis(100);

pub trait Record {
    /// Replaces the record, durably and all at once.
    fn save(&mut self, all: &[Held]) -> io::Result<()>;
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Recovered {
    pub holds: Vec<Held>,
    /// Other points may be held too.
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
    /// Whether a gateway, or a release, is using it.
    pub fn is_in_use(path: &Path) -> bool {
        File::open(path).is_ok_and(|directory| {
            matches!(directory.try_lock_shared(), Err(TryLockError::WouldBlock))
        })
    }

    pub fn open(path: &Path) -> Result<(Self, Recovered), StateError> {
        let failed = |error| StateError::Io(path.into(), error);
        fs::DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(path)
            .map_err(failed)?;
        // Locking the directory itself takes no space on a full disk.
        let directory = File::open(path).map_err(failed)?;
        let locked = directory.try_lock().or_else(|_| {
            std::thread::sleep(GLANCE);
            directory.try_lock()
        });
        match locked {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(StateError::InUse(path.into())),
            Err(TryLockError::Error(error)) => return Err(failed(error)),
        }
        let (bytes, (holds, damaged)) = match private_file::read(&path.join(FILE), MAX_FILE_BYTES) {
            Ok(bytes) => {
                let parsed =
                    parse(&bytes).map_err(|version| StateError::Newer(path.into(), version))?;
                (bytes, parsed)
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => Default::default(),
            Err(error) => return Err(failed(error)),
        };
        let marker = path.join(DAMAGED_FILE);
        if damaged && !marker.exists() {
            let linked = fs::hard_link(path.join(FILE), &marker);
            linked
                .or_else(|_| private_file::replace(path, DAMAGED_FILE, &bytes))
                .map_err(failed)?;
        }

        Ok((
            Self {
                path: path.into(),
                directory,
            },
            Recovered {
                holds,
                damaged: marker.exists(),
            },
        ))
    }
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

/// A line for each hold with a checksum of its own, so that damage costs only the lines that it touches.
fn render(holds: &[Held]) -> serde_json::Result<String> {
    let mut text = format!("{HEADER}{VERSION}\n");
    for hold in holds {
        let json = serde_json::to_string(hold)?;
        text += &format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes()));
    }
    Ok(text + "end\n")
}

/// The intact lines, and whether there is any damage. Fails only with the version of a newer format.
fn parse(bytes: &[u8]) -> Result<(Vec<Held>, bool), u32> {
    let text = String::from_utf8_lossy(bytes);
    let lines: Vec<&str> = text.lines().collect();
    let version = lines
        .first()
        .and_then(|line| line.strip_prefix(HEADER)?.parse().ok());
    if let Some(newer) = version.filter(|&version| version > VERSION) {
        return Err(newer);
    }
    let intact = |line: &&str| {
        let (checksum, json) = line.split_once(' ')?;
        serde_json::from_str(json)
            .ok()
            .filter(|_| u32::from_str_radix(checksum, 16) == Ok(crc32fast::hash(json.as_bytes())))
    };
    let holds: Vec<Held> = lines.iter().filter_map(intact).collect();
    let damaged =
        version != Some(VERSION) || lines.last() != Some(&"end") || holds.len() + 2 != lines.len();
    Ok((holds, damaged))
}
