//! The running gateway's book. What it accepts is in force whether or not it can be saved.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use hushvent_base::locked;
use hushvent_diagnosis::Fault;
use hushvent_site::{Adjustment, PerZone};
use serde::{Deserialize, Serialize};

use super::{
    admission::Receipt,
    book::Book,
    entry::Override,
    equipment::Identity,
    expiry::Moment,
    request::{Action, Request},
    rules::Rules,
    store::Store,
    switch::SwitchWrite,
};
use crate::{Event, Report, Settings, StepTime};

/// What the overrides ask of one step.
#[derive(Debug, Clone, Default)]
pub(crate) struct ActiveOverrides {
    pub adjustments: PerZone<Adjustment>,
    pub is_site_paused: bool,
    pub sheds: bool,
    /// The overrides that are in force or to come.
    pub listed: Vec<Override>,
    /// What operators have done since the last step.
    pub events: Vec<Event>,
    /// The equipment whose dangers have been acknowledged. `None` is the whole site.
    pub acknowledged: Vec<Option<String>>,
    /// Why the book cannot be read or saved.
    pub fault: Option<String>,
    /// Everything is paused, because the book has never been read.
    pub is_blind: bool,
}

/// What the last step has found. The command line asks the gateway for this, because the files
/// lack it if the disk is full. This is part of a wire format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Troubles {
    pub faults: Vec<Fault>,
    pub loses_records: bool,
    pub cannot_read_overrides: bool,
}

/// All clones of a desk share one book.
#[derive(Clone)]
pub struct Desk(Arc<Mutex<State>>);

struct State {
    settings: Settings,
    equipment: Vec<Identity>,
    store: Store,
    book: Book,
    /// What the file held when it was last read or written.
    saved: Book,
    /// The file has not been readable since the start, so it may hold a stop that nobody knows of.
    is_blind: bool,
    last_step_s: Option<i64>,
    troubles: Option<Troubles>,
}

/// What came of an edit of the book.
struct Edited<T> {
    result: T,
    /// Why the file could not be read before the edit, or saved after it.
    fault: Option<String>,
}

impl ActiveOverrides {
    pub(crate) fn nothing(zones: usize) -> Self {
        Self {
            adjustments: vec![Adjustment::default(); zones].into(),
            ..Self::default()
        }
    }

    /// A file that has never been read may hold a stop, so the gateway behaves as if it did.
    fn pause_blindly(&mut self) {
        self.is_blind = true;
        self.is_site_paused = true;
        for adjustment in &mut self.adjustments {
            adjustment.is_paused = true;
        }
        if let Some(fault) = &mut self.fault {
            *fault = format!("nothing is commanded, since a stop may be among them: {fault}");
        }
    }
}

impl Desk {
    pub(crate) fn open(settings: &Settings) -> Self {
        let mut state = State {
            settings: settings.clone(),
            equipment: Identity::of_all(settings),
            store: Store::new(&settings.state_dir),
            book: Book::default(),
            saved: Book::default(),
            is_blind: true,
            last_step_s: None,
            troubles: None,
        };
        // The first step reports a file that cannot be read.
        let _ = state.load();
        Self(Arc::new(Mutex::new(state)))
    }

    /// Takes the new settings after a reload.
    pub(crate) fn carry_on(&self, settings: &Settings) {
        let state = &mut *locked(&self.0);
        state.settings = settings.clone();
        state.equipment = Identity::of_all(settings);
        state.book.follow_equipment(&state.equipment);
    }

    pub fn book(&self) -> Book {
        locked(&self.0).book.clone()
    }

    pub(crate) fn note_troubles(&self, report: &Report) {
        locked(&self.0).troubles = Some(Troubles {
            faults: report.faults.clone(),
            loses_records: report.loses_records(),
            cannot_read_overrides: report.cannot_read_overrides,
        });
    }

    pub(super) fn troubles(&self) -> Option<Troubles> {
        locked(&self.0).troubles.clone()
    }

    /// The building's time: the wall clock's, or that of a simulated building's last step.
    pub(crate) fn time_s(&self) -> Option<i64> {
        let state = locked(&self.0);
        if state.settings.clock.is_some() {
            state.last_step_s
        } else {
            Some(jiff::Timestamp::now().as_second())
        }
    }

    /// Takes an operator's request. The error is a message for that operator.
    pub fn submit(&self, request: Request, time_s: Option<i64>) -> Result<Receipt, String> {
        let mut state = locked(&self.0);
        let edited = state.edit(|book, settings| book.take(request, Rules::of(settings, time_s)));
        let mut receipt = edited.result?;
        receipt.unsaved = edited.fault;
        Ok(receipt)
    }

    /// Takes a BACnet write. If it cannot be saved, the next step tries again and reports why.
    pub fn write_switch(&self, write: SwitchWrite, time_s: Option<i64>) {
        let mut state = locked(&self.0);
        state.edit(|book, settings| book.write_switch(write, Rules::of(settings, time_s)));
    }

    /// Brings the book up to date for a step. It never waits for the file's lock.
    pub(crate) fn advance(&self, time: StepTime) -> ActiveOverrides {
        let mut state = locked(&self.0);
        let step_s = state.settings.control.step_s;
        let now = Moment::new(time.time_s, state.last_step_s, time.elapsed, step_s);
        state.last_step_s = Some(time.time_s);
        let edited = state.edit(|book, settings| book.advance(&settings.site, now, settings.units));
        let news = edited.result;

        let book = &state.book;
        let max_shift_k = state.settings.operator.most_shift_k;
        let pauses_site =
            |request: &Request| request.is_for_site() && request.action == Action::Pause;
        let sheds = |request: &Request| request.action == Action::Shed;
        let mut in_force = ActiveOverrides {
            adjustments: book.adjustments(&state.settings.site, max_shift_k, time.time_s),
            is_site_paused: book.in_force(time.time_s).any(pauses_site),
            sheds: book.in_force(time.time_s).any(sheds),
            listed: book.listed(),
            events: news.events,
            acknowledged: news.acknowledged,
            fault: edited.fault,
            is_blind: false,
        };
        if state.is_blind {
            in_force.pause_blindly();
        }
        in_force
    }
}

impl State {
    /// Reads the file, edits the book, and saves it. The edit is made even if the disk fails.
    fn edit<T>(&mut self, edit: impl FnOnce(&mut Book, &Settings) -> T) -> Edited<T> {
        let loaded = self.load();
        let result = edit(&mut self.book, &self.settings);
        self.book.follow_equipment(&self.equipment);
        let saved = match loaded {
            Ok(()) => self.save(),
            // A file that cannot be read may hold a stop, so it is not written over.
            Err(error) => Err(error),
        };
        Edited {
            result,
            fault: saved.err().map(|error| format!("{error:#}")),
        }
    }

    /// Takes in what somebody else has written to the file.
    fn load(&mut self) -> anyhow::Result<()> {
        let stored = self.store.read()?;
        self.is_blind = false;
        let Some(stored) = stored else {
            // A file that has vanished ends no override, and is written again.
            self.saved = Book::default();
            return Ok(());
        };
        if stored == self.saved {
            return Ok(());
        }
        if self.has_unsaved_changes() {
            self.book.adopt_new(&stored, &self.saved);
        } else {
            self.book = stored.clone();
        }
        self.saved = stored;
        self.book.follow_equipment(&self.equipment);
        Ok(())
    }

    fn save(&mut self) -> anyhow::Result<()> {
        if !self.has_unsaved_changes() {
            return Ok(());
        }
        let _lock = self.store.lock(Duration::ZERO)?;
        // Somebody may have written the file just before the lock was taken.
        self.load()?;
        self.store.write(&self.book)?;
        self.saved = self.book.clone();
        Ok(())
    }

    fn has_unsaved_changes(&self) -> bool {
        self.book != self.saved
    }
}
