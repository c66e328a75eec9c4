//! The running gateway's book. What it accepts is in force whether or not it can be saved.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use hushvent_base::locked;
use hushvent_diagnosis::Fault;
use hushvent_site::Adjustment;
use serde::{Deserialize, Serialize};

use super::{
    Action, Book, Override, Receipt, Request, Store, SwitchWrite, equipment::Identity,
    expiry::Moment, request::Rules,
};
use crate::{Event, Report, Settings, StepTime};

/// What the overrides ask of one step.
#[derive(Debug, Clone, Default)]
pub(crate) struct InForce {
    /// For each zone.
    pub adjustments: Vec<Adjustment>,
    pub is_site_paused: bool,
    pub sheds: bool,
    pub listed: Vec<Override>,
    /// What operators have done since the last step.
    pub events: Vec<Event>,
    pub acknowledged: Vec<Option<String>>,
    /// Why the book cannot be read or saved.
    pub fault: Option<String>,
    /// Everything is paused, because the book has never been read.
    pub is_blind: bool,
}

/// What the last step has found, which the files lack if the disk is full. This is part of a wire format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Troubles {
    pub faults: Vec<Fault>,
    pub loses_records: bool,
    pub cannot_read_overrides: bool,
}

/// Clones share it.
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

impl InForce {
    pub(crate) fn nothing(zones: usize) -> Self {
        Self {
            adjustments: vec![Adjustment::default(); zones],
            ..Self::default()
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
        Self(Arc::new(state.into()))
    }

    /// Goes on under new settings.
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

    /// The error is for the operator.
    pub fn submit(&self, request: Request, time_s: Option<i64>) -> Result<Receipt, String> {
        let (receipt, unsaved) = locked(&self.0)
            .change(|book, settings| book.take(request, Rules::of(settings, time_s)));
        receipt.map(|receipt| Receipt { unsaved, ..receipt })
    }

    pub fn write_switch(&self, write: SwitchWrite, time_s: Option<i64>) {
        locked(&self.0)
            .change(|book, settings| book.write_switch(write, Rules::of(settings, time_s)));
    }

    /// Brings the book up to date for a step. It never waits for the file's lock.
    pub(crate) fn advance(&self, time: StepTime) -> InForce {
        let state = &mut *locked(&self.0);
        let last_s = state.last_step_s.replace(time.time_s);
        let now = Moment::new(
            time.time_s,
            last_s,
            time.elapsed,
            state.settings.control.step_s,
        );
        let (news, mut fault) =
            state.change(|book, settings| book.advance(&settings.site, now, settings.units));

        let (book, settings) = (&state.book, &state.settings);
        let mut adjustments =
            book.adjustments(&settings.site, settings.operator.most_shift_k, time.time_s);
        if state.is_blind {
            adjustments
                .iter_mut()
                .for_each(|adjustment| adjustment.is_paused = true);
            fault = fault.map(|fault| {
                format!("nothing is commanded, since a stop may be among them: {fault}")
            });
        }
        let pauses_site =
            |request: &Request| request.name.is_none() && request.action == Action::Pause;
        InForce {
            adjustments,
            is_site_paused: state.is_blind || book.in_force(time.time_s).any(pauses_site),
            sheds: book
                .in_force(time.time_s)
                .any(|request| request.action == Action::Shed),
            listed: book.listed(),
            events: news.events,
            acknowledged: news.acknowledged,
            fault,
            is_blind: state.is_blind,
        }
    }
}

impl State {
    /// Returns what `change` does, and why the book could not be read or saved around it.
    fn change<T>(&mut self, change: impl FnOnce(&mut Book, &Settings) -> T) -> (T, Option<String>) {
        let loaded = self.load();
        let result = change(&mut self.book, &self.settings);
        self.book.follow_equipment(&self.equipment);
        // A file that cannot be read is not written over.
        let kept = loaded.and_then(|()| self.save());
        (result, kept.err().map(|error| format!("{error:#}")))
    }

    /// Takes in what somebody else has written to the file. A file that has vanished ends nothing, and is written again.
    fn load(&mut self) -> anyhow::Result<()> {
        let stored = self.store.read()?;
        self.is_blind = false;
        let Some(stored) = stored else {
            self.saved = Book::default();
            return Ok(());
        };
        if stored == self.saved {
            return Ok(());
        }
        if self.book == self.saved {
            self.book = stored.clone();
        } else {
            self.book.adopt_new(&stored, &self.saved);
        }
        self.saved = stored;
        self.book.follow_equipment(&self.equipment);
        Ok(())
    }

    fn save(&mut self) -> anyhow::Result<()> {
        if self.book == self.saved {
            return Ok(());
        }
        let _lock = self.store.lock(Duration::ZERO)?;
        self.load()?;
        self.store.write(&self.book)?;
        self.saved = self.book.clone();
        Ok(())
    }
}

impl Book {
    /// Both this and `stored` have changed since `common`. Keeping the overrides of both loses no stop.
    fn adopt_new(&mut self, stored: &Self, common: &Self) {
        for each in stored
            .overrides
            .iter()
            .filter(|each| each.id > common.last_id)
        {
            self.last_id = self.last_id.max(stored.last_id) + 1;
            self.overrides.push(Override {
                id: self.last_id,
                ..each.clone()
            });
        }
    }
}
