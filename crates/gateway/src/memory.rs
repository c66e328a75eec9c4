//! What the gateway remembers across a restart. It reveals occupancy, so it is as private as the history.

use std::{
    io,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use hushvent_control::{Estimates, machine::COAST_STEPS};
use hushvent_plan::{Log, Supervisor};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Cycle, private_file};

const OBSERVER_FILE: &str = "observer.json";
const LEARNT_FILE: &str = "learnt.json";
const DAMAGED_LEARNT_FILE: &str = "learnt.damaged";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 64 << 20;
/// However short the steps, the disk is written no more often than this.
const SAVE_INTERVAL: Duration = Duration::from_secs(60);

/// This is a stored format.
#[derive(Serialize, Deserialize)]
struct Stored<T> {
    version: u32,
    /// Since 1970.
    saved_ms: i64,
    content: T,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

pub(super) struct Memory {
    folder: PathBuf,
    saved_at: Instant,
    failing: bool,
    /// The newest hour in the learnt file.
    learnt_s: Option<i64>,
    /// That file is a newer program's, or cannot be read, and must stay as it is.
    spares_learnt: bool,
}

impl Memory {
    pub(crate) fn new(state_dir: &Path) -> Self {
        Self {
            folder: state_dir.into(),
            saved_at: Instant::now(),
            failing: false,
            learnt_s: None,
            spares_learnt: false,
        }
    }

    fn read<T: DeserializeOwned>(&self, name: &str) -> io::Result<Stored<T>> {
        let bytes = private_file::read(&self.folder.join(name), MAX_FILE_BYTES)?;
        match serde_json::from_slice::<Versioned>(&bytes)?.version {
            version if version > VERSION => Err(io::Error::new(
                io::ErrorKind::Unsupported,
                format!("only a newer hushvent reads version {version}"),
            )),
            _ => Ok(serde_json::from_slice(&bytes)?),
        }
    }

    fn write(&self, name: &str, content: impl Serialize) -> io::Result<()> {
        let stored = Stored { version: VERSION, saved_ms: jiff::Timestamp::now().as_millisecond(), content };
        private_file::replace(&self.folder, name, &serde_json::to_vec(&stored)?)
    }

    pub(crate) fn recall(&mut self, cycle: &mut Cycle) {
        self.recall_estimates(cycle);
        let damaged = || io::Error::new(io::ErrorKind::InvalidData, "its numbers are not plausible");
        let log = self
            .read::<Log>(LEARNT_FILE)
            .and_then(|stored| Some(stored.content).filter(Log::is_sound).ok_or_else(damaged));
        match log {
            Ok(log) => {
                self.learnt_s = log.newest_s();
                cycle.supervisor = Supervisor::new(cycle.settings.site.clone(), log);
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) if matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) => {
                tracing::warn!(
                    "learning anew, since {LEARNT_FILE} is damaged and is set aside as {DAMAGED_LEARNT_FILE}: {error}"
                );
                let _ = std::fs::rename(self.folder.join(LEARNT_FILE), self.folder.join(DAMAGED_LEARNT_FILE));
            }
            Err(error) => {
                tracing::warn!("learning anew and keeping nothing, since {LEARNT_FILE} cannot be used: {error}");
                self.spares_learnt = true;
            }
        }
    }

    /// Estimates that are older than a zone may coast are of no use.
    fn recall_estimates(&self, cycle: &mut Cycle) {
        match self.read::<Estimates>(OBSERVER_FILE) {
            Ok(Stored { saved_ms, content, .. }) => {
                let age_ms = jiff::Timestamp::now().as_millisecond().saturating_sub(saved_ms);
                let lifetime = SAVE_INTERVAL + cycle.settings.step() * COAST_STEPS as u32;
                if u64::try_from(age_ms).is_ok_and(|age_ms| Duration::from_millis(age_ms) <= lifetime) {
                    let zones = cycle.machine.recall(&content);
                    tracing::info!("carrying on with the estimates of {zones} zones from before the restart");
                }
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => {
                tracing::warn!("starting with fresh estimates, since {OBSERVER_FILE} cannot be used: {error}")
            }
        }
    }

    pub(crate) fn keep_now_and_then(&mut self, cycle: &Cycle) {
        if self.saved_at.elapsed() >= SAVE_INTERVAL {
            self.keep(cycle);
        }
    }

    /// Control does not depend on it, so a failure is only logged.
    pub(crate) fn keep(&mut self, cycle: &Cycle) {
        // Without a step the estimates are as old as they were, and must not pass for new.
        if cycle.report.steps == 0 {
            return;
        }
        let log = cycle.supervisor.log();
        let mut result = self.write(OBSERVER_FILE, cycle.machine.estimates());
        if result.is_ok() && !self.spares_learnt && log.newest_s() != self.learnt_s {
            result = self.write(LEARNT_FILE, log).inspect(|()| self.learnt_s = log.newest_s());
        }
        if let Some(error) = result.as_ref().err().filter(|_| !self.failing) {
            tracing::warn!("control goes on, but what is estimated and learnt cannot be saved: {error}");
        }
        self.failing = result.is_err();
        self.saved_at = Instant::now();
    }
}
