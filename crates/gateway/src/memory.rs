//! What the gateway remembers across a restart. It reveals occupancy, so it is as private as the history.

use std::{
    collections::BTreeMap,
    io,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use hushvent_control::{Estimates, machine::COAST_STEPS};
use hushvent_diagnosis::{Diagnosis, Fault};
use hushvent_plan::Log;
use hushvent_service::private_file;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Cycle, Settings, settings::ZoneIdentity, shed::Shedding};

const OBSERVER_FILE: &str = "observer.json";
const LEARNT_FILE: &str = "learnt.json";
const FAULTS_FILE: &str = "faults.json";
const SHEDDING_FILE: &str = "shedding.json";
const MAX_FILE_BYTES: u64 = 64 << 20;
/// However short the steps, the disk is written no more often than this.
const SAVE_INTERVAL: Duration = Duration::from_secs(60);
/// While no fault comes or goes, the evidence is saved this often, by the building's time.
const EVIDENCE_INTERVAL: Duration = Duration::from_secs(3600);
const SHEDDING_INTERVAL_S: i64 = 60;

/// This is a stored format.
#[derive(Serialize, Deserialize)]
struct Stored<T> {
    version: u32,
    /// Since 1970.
    saved_ms: i64,
    /// Whose it is. The first release did not say.
    #[serde(default)]
    site: Option<String>,
    #[serde(default)]
    zones: Vec<ZoneIdentity>,
    content: T,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

/// What a file holds, and the place in it of each zone that is configured now.
struct Recalled<T> {
    content: T,
    saved_ms: i64,
    former: Vec<Option<usize>>,
}

/// What a file can hold.
trait Content: Serialize + DeserializeOwned {
    /// Earlier versions are read too.
    const VERSION: u32 = 1;

    /// For a file that does not list them itself.
    fn zone_names(&self) -> Vec<String> {
        Vec::new()
    }

    fn is_sound(&self) -> bool {
        true
    }
}

impl Content for Estimates {}

impl Content for Diagnosis {
    /// It has added the dangers, and the faults of devices and meters.
    const VERSION: u32 = 2;
}

impl Content for Shedding {
    fn is_sound(&self) -> bool {
        (0.0..=1.0).contains(&self.share)
    }
}

impl Content for Log {
    fn zone_names(&self) -> Vec<String> {
        self.zones.clone()
    }

    fn is_sound(&self) -> bool {
        Self::is_sound(self)
    }
}

#[derive(Debug, thiserror::Error)]
enum Unusable {
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("it is another site's")]
    Foreign,
    #[error("only a newer hushvent reads version {0}")]
    Newer(u32),
    #[error(transparent)]
    Io(#[from] io::Error),
}

fn read<T: Content>(settings: &Settings, name: &str) -> Result<Option<Recalled<T>>, Unusable> {
    let bytes = match private_file::read(&settings.state_dir.join(name), MAX_FILE_BYTES) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes?,
    };
    let damaged = |error: serde_json::Error| Unusable::Damaged(error.to_string());
    let version = serde_json::from_slice::<Versioned>(&bytes)
        .map_err(damaged)?
        .version;
    if version > T::VERSION {
        return Err(Unusable::Newer(version));
    }
    let Stored::<T> {
        saved_ms,
        site,
        mut zones,
        content,
        ..
    } = serde_json::from_slice(&bytes).map_err(damaged)?;
    if !content.is_sound() {
        return Err(Unusable::Damaged("its numbers are not plausible".into()));
    }
    if zones.is_empty() {
        zones = content
            .zone_names()
            .into_iter()
            .map(|name| ZoneIdentity {
                name,
                address: None,
            })
            .collect();
    }
    let former = settings.zones_in(&zones);
    let is_ours = match site {
        // A site whose id has changed is the same if nothing else has.
        Some(site) => site == settings.id || zones == settings.zone_identities(),
        None => zones.is_empty() || former.iter().any(Option::is_some),
    };
    if is_ours {
        Ok(Some(Recalled {
            content,
            saved_ms,
            former,
        }))
    } else {
        Err(Unusable::Foreign)
    }
}

/// The faults that were open when the gateway last saved them.
pub fn stored_faults(settings: &Settings) -> anyhow::Result<Vec<Fault>> {
    match read::<Diagnosis>(settings, FAULTS_FILE) {
        Ok(None) | Err(Unusable::Foreign) => Ok(Vec::new()),
        Ok(Some(Recalled {
            mut content,
            former,
            ..
        })) => {
            content.carry_on(&settings.site, &former);
            Ok(content.faults())
        }
        Err(error) => anyhow::bail!(
            "cannot use {}: {error}",
            settings.state_dir.join(FAULTS_FILE).display()
        ),
    }
}

pub(super) struct Memory {
    folder: PathBuf,
    saved_at: Instant,
    /// Why each file could not be written when that was last tried.
    failures: BTreeMap<&'static str, String>,
    /// The supervisor's revision in the learnt file.
    revision: u64,
    /// The faults in their file, by equipment and kind, and when that was written.
    faults: Vec<(String, String)>,
    faults_saved_at: Duration,
    shedding: Shedding,
    /// Files that are a newer program's, or cannot be read, and must stay as they are.
    spared: Vec<&'static str>,
}

fn open_faults(faults: &[Fault]) -> Vec<(String, String)> {
    faults
        .iter()
        .map(|fault| (fault.equipment.clone(), fault.kind.clone()))
        .collect()
}

impl Memory {
    pub(crate) fn new(state_dir: &Path) -> Self {
        Self {
            folder: state_dir.into(),
            saved_at: Instant::now(),
            failures: BTreeMap::new(),
            revision: 0,
            faults: Vec::new(),
            faults_saved_at: Duration::ZERO,
            shedding: Shedding::default(),
            spared: Vec::new(),
        }
    }

    /// A file that cannot be used is set aside or spared, and never lost.
    fn recall_file<T: Content>(
        &mut self,
        settings: &Settings,
        name: &'static str,
    ) -> Option<Recalled<T>> {
        let error = match read(settings, name) {
            Ok(recalled) => return recalled,
            Err(error) => error,
        };
        let path = self.folder.join(name);
        let aside = match error {
            Unusable::Damaged(_) => path.with_extension("damaged"),
            Unusable::Foreign => path.with_extension("foreign"),
            Unusable::Newer(_) | Unusable::Io(_) => {
                tracing::warn!(
                    "starting anew and keeping nothing, since {name} cannot be used: {error}"
                );
                self.spared.push(name);
                return None;
            }
        };
        tracing::warn!("starting anew, and setting {name} aside as {aside:?}, since {error}");
        let _ = std::fs::rename(path, aside);
        None
    }

    pub(crate) fn recall(&mut self, cycle: &mut Cycle) {
        recall_estimates(cycle);
        if let Some(Recalled {
            content, former, ..
        }) = self.recall_file::<Log>(&cycle.settings, LEARNT_FILE)
        {
            let unknown = (0..content.zones.len()).filter(|place| !former.contains(&Some(*place)));
            for place in unknown {
                tracing::warn!(
                    "zone {:?} is no longer configured, so what was learnt of it is dropped",
                    content.zones[place]
                );
            }
            cycle.recall_log(content, &former);
        }
        if let Some(Recalled {
            mut content,
            former,
            ..
        }) = self.recall_file::<Diagnosis>(&cycle.settings, FAULTS_FILE)
        {
            content.carry_on(&cycle.settings.site, &former);
            self.faults = open_faults(&content.faults());
            cycle.diagnosis = content;
        }
        if let Some(Recalled { content, .. }) =
            self.recall_file::<Shedding>(&cycle.settings, SHEDDING_FILE)
        {
            self.shedding = content;
            cycle.shedding = content;
        }
    }

    /// Control does not depend on it, so a failure is only noted.
    fn write<T: Content>(&mut self, settings: &Settings, name: &'static str, content: &T) {
        if self.spared.contains(&name) {
            return;
        }
        let stored = Stored {
            version: T::VERSION,
            saved_ms: jiff::Timestamp::now().as_millisecond(),
            site: Some(settings.id.clone()),
            zones: settings.zone_identities(),
            content,
        };
        let bytes = serde_json::to_vec(&stored).map_err(io::Error::from);
        match bytes.and_then(|bytes| private_file::replace(&self.folder, name, &bytes)) {
            Ok(()) => self.failures.remove(name),
            Err(error) => self.failures.insert(name, error.to_string()),
        };
    }

    /// Saves what is due, and tries again what has failed. Returns why something is not saved.
    pub(crate) fn keep_now_and_then(&mut self, cycle: &Cycle) -> Option<String> {
        let settings = &cycle.settings;
        let faults = open_faults(&cycle.report.faults);
        let is_evidence_old = cycle.now.saturating_sub(self.faults_saved_at) >= EVIDENCE_INTERVAL;
        if faults != self.faults || is_evidence_old || self.failures.contains_key(FAULTS_FILE) {
            self.write(settings, FAULTS_FILE, &cycle.diagnosis);
            self.faults = faults;
            self.faults_saved_at = cycle.now;
        }

        let has_shedding_moved =
            (cycle.shedding.time_s - self.shedding.time_s).abs() >= SHEDDING_INTERVAL_S;
        if has_shedding_moved || self.failures.contains_key(SHEDDING_FILE) {
            self.write(settings, SHEDDING_FILE, &cycle.shedding);
            self.shedding = cycle.shedding;
        }

        let is_log_unsaved = self.failures.contains_key(LEARNT_FILE);
        if self.saved_at.elapsed() >= SAVE_INTERVAL
            || is_log_unsaved
            || self.failures.contains_key(OBSERVER_FILE)
        {
            self.keep_learning(
                cycle,
                is_log_unsaved || cycle.supervisor.revision() != self.revision,
            );
        }
        self.failure()
    }

    fn failure(&self) -> Option<String> {
        self.failures.values().next().cloned()
    }

    /// At a stop.
    pub(crate) fn keep_all(&mut self, cycle: &Cycle) {
        // Without a step the estimates are as old as they were, and must not pass for new.
        if cycle.report.steps > 0 {
            self.keep_learning(cycle, cycle.supervisor.plans());
            self.write(&cycle.settings, FAULTS_FILE, &cycle.diagnosis);
        }
        if let Some(reason) = self.failure() {
            tracing::warn!("what is estimated and learnt cannot be saved: {reason}");
        }
    }

    fn keep_learning(&mut self, cycle: &Cycle, with_log: bool) {
        self.saved_at = Instant::now();
        self.write(&cycle.settings, OBSERVER_FILE, &cycle.machine.estimates());
        if with_log {
            self.write(&cycle.settings, LEARNT_FILE, cycle.supervisor.log());
            self.revision = cycle.supervisor.revision();
        }
    }
}

/// Estimates that are older than a zone may coast are of no use.
fn recall_estimates(cycle: &mut Cycle) {
    match read::<Estimates>(&cycle.settings, OBSERVER_FILE) {
        Ok(Some(Recalled {
            content, saved_ms, ..
        })) => {
            let age_ms = jiff::Timestamp::now()
                .as_millisecond()
                .saturating_sub(saved_ms);
            let lifetime = SAVE_INTERVAL + cycle.settings.step() * COAST_STEPS as u32;
            if u64::try_from(age_ms).is_ok_and(|age_ms| Duration::from_millis(age_ms) <= lifetime) {
                let zones = cycle.machine.recall(&content);
                tracing::info!(
                    "carrying on with the estimates of {zones} zones from before the restart"
                );
            }
        }
        Ok(None) => {}
        Err(error) => tracing::warn!(
            "starting with fresh estimates, since {OBSERVER_FILE} cannot be used: {error}"
        ),
    }
}
