//! The hand-back record: every point that the gateway may be holding, on disk before it is first written.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};

use crate::field::Hold;

const FILE: &str = "holds";
pub const DAMAGED_FILE: &str = "holds.damaged";
const HEADER: &str = "hushvent holds, version ";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 16 << 20;

pub trait Record {
    /// Replaces the record, durably and all at once.
    fn save(&mut self, holds: &[Hold]) -> io::Result<()>;
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Recovered {
    pub holds: Vec<Hold>,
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
    pub fn open(path: &Path) -> Result<(Self, Recovered), StateError> {
        let failed = |error| StateError::Io(path.into(), error);
        fs::DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(failed)?;
        // Locking the directory itself takes no space on a full disk.
        let directory = File::open(path).map_err(failed)?;
        match directory.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(StateError::InUse(path.into())),
            Err(TryLockError::Error(error)) => return Err(failed(error)),
        }
        let mut bytes = Vec::new();
        let mut recovered =
            match File::open(path.join(FILE)).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)) {
                Ok(_) => parse(&bytes).map_err(|version| StateError::Newer(path.into(), version))?,
                Err(error) if error.kind() == io::ErrorKind::NotFound => Recovered::default(),
                Err(error) => return Err(failed(error)),
            };
        let marker = path.join(DAMAGED_FILE);
        if recovered.damaged && !marker.exists() {
            fs::hard_link(path.join(FILE), &marker).or_else(|_| fs::write(&marker, &bytes)).map_err(failed)?;
        }
        recovered.damaged = marker.exists();
        Ok((Self { path: path.into(), directory }, recovered))
    }
}

impl Drop for StateDir {
    // Closing is not enough while a child process that is being started shares the descriptor.
    fn drop(&mut self) {
        let _ = self.directory.unlock();
    }
}

impl Record for StateDir {
    fn save(&mut self, holds: &[Hold]) -> io::Result<()> {
        let draft = self.path.join(format!("{FILE}.new"));
        let mut file = File::create(&draft)?;
        file.write_all(render(holds)?.as_bytes())?;
        file.sync_all()?;
        fs::rename(draft, self.path.join(FILE))?;
        self.directory.sync_all()
    }
}

/// A line for each hold with a checksum of its own, so that damage costs only the lines that it touches.
fn render(holds: &[Hold]) -> serde_json::Result<String> {
    let mut text = format!("{HEADER}{VERSION}\n");
    for hold in holds {
        let json = serde_json::to_string(hold)?;
        text += &format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes()));
    }
    Ok(text + "end\n")
}

/// Fails only with the version of a newer format.
fn parse(bytes: &[u8]) -> Result<Recovered, u32> {
    let text = String::from_utf8_lossy(bytes);
    let lines: Vec<&str> = text.lines().collect();
    let version = lines.first().and_then(|line| line.strip_prefix(HEADER)?.parse().ok());
    if let Some(newer) = version.filter(|&version| version > VERSION) {
        return Err(newer);
    }
    let intact = |line: &&str| {
        let (checksum, json) = line.split_once(' ')?;
        serde_json::from_str(json)
            .ok()
            .filter(|_| u32::from_str_radix(checksum, 16) == Ok(crc32fast::hash(json.as_bytes())))
    };
    let holds: Vec<Hold> = lines.iter().filter_map(intact).collect();
    Ok(Recovered {
        damaged: version != Some(VERSION) || lines.last() != Some(&"end") || holds.len() + 2 != lines.len(),
        holds,
    })
}
