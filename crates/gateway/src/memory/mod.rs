//! What the gateway remembers across a restart, and when it saves that. The files reveal occupancy,
//! so they are as private as the history.

mod file;

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use anyhow::Context;
use file::{Content, Recalled, Unusable};
use hushvent_control::{
    Estimates,
    machine::{COAST_STEPS, Machine},
    trigger::Policy,
};
use hushvent_diagnosis::{Chart, Fault, FaultList, Marks, Records, StoredDiagnosis};
use hushvent_plan::{Log, SiteSupervisor};

use crate::{Report, Settings, front_end::Catalogue, shed::Shedding, tuning::TUNING};

/// All that a save reads of the gateway.
pub(crate) struct State<'a> {
    pub settings: &'a Settings,
    /// The building's time.
    pub now: Duration,
    pub report: &'a Report,
    pub machine: &'a Machine<Box<dyn Policy>>,
    pub supervisor: &'a SiteSupervisor,
    pub diagnosis: Records<'a>,
    pub shedding: Shedding,
}

/// Knows what is in the files, and so what is due to be saved.
pub(crate) struct Memory {
    /// When the estimates were saved, and the revision that the learnt log has in its file.
    learning_saved_at: Instant,
    saved_revision: u64,
    /// The faults that are open in their file, and the building's time when that was written.
    saved_faults: Vec<FaultKey>,
    faults_saved_at: Duration,
    saved_shedding: Shedding,
    saved_catalogue: Catalogue,
    /// Why each file could not be written when that was last tried.
    failures: BTreeMap<&'static str, String>,
    /// The files that must stay as they are, because they are a newer program's or cannot be read.
    spared: Vec<&'static str>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FaultKey {
    id: u64,
    equipment: String,
    is_acknowledged: bool,
}

/// The open faults and the log, as the gateway last saved them.
pub(crate) fn stored_faults(settings: &Settings) -> anyhow::Result<FaultList> {
    let Some(recalled) = look_up::<StoredDiagnosis>(settings)? else {
        return Ok(FaultList::default());
    };
    let site_wide = recalled.content.site_wide();
    Ok(FaultList {
        open: open_faults(settings, &recalled),
        cleared: site_wide.cleared(&settings.site).collect(),
    })
}

pub(crate) fn stored_chart(settings: &Settings, id: u64) -> anyhow::Result<Option<Chart>> {
    let recalled = look_up::<StoredDiagnosis>(settings)?;
    Ok(recalled.and_then(|recalled| recalled.content.site_wide().chart(id, settings.units)))
}

/// What operators have said of the faults.
pub(crate) fn stored_marks(settings: &Settings) -> anyhow::Result<Vec<Marks>> {
    let recalled = look_up::<Vec<Marks>>(settings)?;
    Ok(recalled
        .map(|recalled| recalled.content)
        .unwrap_or_default())
}

pub(crate) fn save_marks(settings: &Settings, marks: &[Marks]) -> anyhow::Result<()> {
    let path = settings.state_dir.join(<Vec<Marks>>::FILE);
    file::write(settings, &marks.to_vec())
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Reads a file without taking it over. Another site's file counts as none.
fn look_up<T: Content>(settings: &Settings) -> anyhow::Result<Option<Recalled<T>>> {
    match file::read(settings) {
        Ok(recalled) => Ok(recalled),
        Err(Unusable::Foreign) => Ok(None),
        Err(error) => {
            let path = settings.state_dir.join(T::FILE);
            anyhow::bail!("cannot use {}: {error}", path.display())
        }
    }
}

/// The observer's estimates, unless they are older than a zone may coast.
pub(crate) fn recall_estimates(settings: &Settings) -> Option<Estimates> {
    let recalled = match file::read::<Estimates>(settings) {
        Ok(recalled) => recalled?,
        Err(error) => {
            let name = Estimates::FILE;
            tracing::warn!("starting with fresh estimates, since {name} cannot be used: {error}");
            return None;
        }
    };
    let now_ms = jiff::Timestamp::now().as_millisecond();
    // An age below zero means that the clock has been set back, and so the real age is not known.
    let age_ms = u64::try_from(now_ms.saturating_sub(recalled.saved_ms)).ok()?;
    let lifetime = TUNING.step.saving.learning_interval + settings.step() * COAST_STEPS as u32;
    (Duration::from_millis(age_ms) <= lifetime).then_some(recalled.content)
}

impl Memory {
    pub(crate) fn new() -> Self {
        Self {
            learning_saved_at: Instant::now(),
            saved_revision: 0,
            saved_faults: Vec::new(),
            faults_saved_at: Duration::ZERO,
            saved_shedding: Shedding::default(),
            saved_catalogue: Catalogue::default(),
            failures: BTreeMap::new(),
            spared: Vec::new(),
        }
    }

    pub(crate) fn recall_log(&mut self, settings: &Settings) -> Option<Recalled<Log>> {
        let recalled = self.recall::<Log>(settings)?;
        let kept = recalled.former.positions();
        for (position, name) in recalled.content.zones.iter().enumerate() {
            if !kept.contains(&Some(position)) {
                tracing::warn!(
                    "zone {name:?} is no longer configured, so what was learnt of it is dropped"
                );
            }
        }
        Some(recalled)
    }

    pub(crate) fn recall_diagnosis(
        &mut self,
        settings: &Settings,
    ) -> Option<Recalled<StoredDiagnosis>> {
        let recalled = self.recall(settings)?;
        self.saved_faults = fault_keys(&open_faults(settings, &recalled));
        Some(recalled)
    }

    pub(crate) fn recall_shedding(&mut self, settings: &Settings) -> Option<Shedding> {
        self.saved_shedding = self.recall(settings)?.content;
        Some(self.saved_shedding)
    }

    pub(crate) fn recall_catalogue(&mut self, settings: &Settings) -> Catalogue {
        if let Some(recalled) = self.recall(settings) {
            self.saved_catalogue = recalled.content;
        }
        self.saved_catalogue.clone()
    }

    /// Saves it if it has changed, or could not be saved before.
    pub(crate) fn save_catalogue(&mut self, settings: &Settings, catalogue: &Catalogue) {
        if *catalogue != self.saved_catalogue || self.has_failed::<Catalogue>() {
            self.save(settings, catalogue);
            self.saved_catalogue = catalogue.clone();
        }
    }

    /// Saves what is due, and tries again what has failed. Returns why something is not saved.
    pub(crate) fn save_what_is_due(&mut self, state: &State) -> Option<String> {
        let tuning = &TUNING.step.saving;
        let faults = fault_keys(&state.report.faults);
        let evidence_age = state.now.saturating_sub(self.faults_saved_at);
        if faults != self.saved_faults
            || evidence_age >= tuning.evidence_interval
            || self.has_failed::<StoredDiagnosis>()
        {
            self.save_diagnosis(state);
            self.saved_faults = faults;
            self.faults_saved_at = state.now;
        }

        let shedding_age_s = (state.shedding.time_s - self.saved_shedding.time_s).abs();
        if shedding_age_s >= tuning.shedding_interval_s || self.has_failed::<Shedding>() {
            self.save(state.settings, &state.shedding);
            self.saved_shedding = state.shedding;
        }

        if self.learning_saved_at.elapsed() >= tuning.learning_interval
            || self.has_failed::<Estimates>()
            || self.has_failed::<Log>()
        {
            self.save_estimates(state);
            let has_learnt = state.supervisor.learning.revision() != self.saved_revision;
            if has_learnt || self.has_failed::<Log>() {
                self.save_log(state);
            }
        }
        self.failure()
    }

    /// Saves before the process ends.
    pub(crate) fn save_all(&mut self, state: &State) {
        // Without a step the estimates are as old as they were, and must not pass for new.
        if state.report.steps > 0 {
            self.save_estimates(state);
            if state.supervisor.plan.is_wanted() {
                self.save_log(state);
            }
            self.save_diagnosis(state);
        }
        if let Some(reason) = self.failure() {
            tracing::warn!("what is estimated and learnt cannot be saved: {reason}");
        }
    }

    /// A file that cannot be used is set aside or spared, and never lost.
    fn recall<T: Content>(&mut self, settings: &Settings) -> Option<Recalled<T>> {
        let error = match file::read(settings) {
            Ok(recalled) => return recalled,
            Err(error) => error,
        };
        let name = T::FILE;
        let path = settings.state_dir.join(name);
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

    fn save_estimates(&mut self, state: &State) {
        self.learning_saved_at = Instant::now();
        self.save(state.settings, &state.machine.estimates());
    }

    fn save_log(&mut self, state: &State) {
        let learning = &state.supervisor.learning;
        self.save(state.settings, learning.log());
        self.saved_revision = learning.revision();
    }

    fn save_diagnosis(&mut self, state: &State) {
        self.save(state.settings, &StoredDiagnosis::gather(&state.diagnosis));
    }

    /// Control does not depend on the files, so a failure is only remembered.
    fn save<T: Content>(&mut self, settings: &Settings, content: &T) {
        if self.spared.contains(&T::FILE) {
            return;
        }
        match file::write(settings, content) {
            Ok(()) => self.failures.remove(T::FILE),
            Err(error) => self.failures.insert(T::FILE, error.to_string()),
        };
    }

    fn has_failed<T: Content>(&self) -> bool {
        self.failures.contains_key(T::FILE)
    }

    fn failure(&self) -> Option<String> {
        self.failures.values().next().cloned()
    }
}

fn open_faults(settings: &Settings, recalled: &Recalled<StoredDiagnosis>) -> Vec<Fault> {
    let positions = recalled.former.positions();
    recalled.content.open_faults(&settings.site, &positions)
}

fn fault_keys(faults: &[Fault]) -> Vec<FaultKey> {
    let key = |fault: &Fault| FaultKey {
        id: fault.id,
        equipment: fault.equipment.clone(),
        is_acknowledged: fault.acknowledged.is_some(),
    };
    // A change of their rank is no reason to write the file.
    let mut keys: Vec<FaultKey> = faults.iter().map(key).collect();
    keys.sort();
    keys
}
