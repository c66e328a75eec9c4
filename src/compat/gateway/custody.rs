//! Taking points and handing them back, and the record of it.

use std::{io, path::Path, time::Duration};

use hushvent_field::{Fault, Held, Hold, Standing, Terms};
use hushvent_gateway::{self as gateway, Order, Record as _, StateError};

use crate::compat::field::{Adapter, Field, Layout};

pub trait Record {
    /// Replaces the record, durably and all at once.
    fn save(&mut self, holds: &[Hold]) -> io::Result<()>;

    /// Saves how each hold is to be released, too.
    fn save_with_terms(&mut self, all: &[Held]) -> io::Result<()> {
        self.save(&all.iter().map(|held| held.hold.clone()).collect::<Vec<_>>())
    }

    /// The terms with which a recovered hold was saved.
    fn terms(&self, _: &Hold) -> Terms {
        Terms::default()
    }
}

pub(super) struct Saving<R>(R);

impl<R: Record> gateway::Record for Saving<R> {
    fn save(&mut self, all: &[Held]) -> io::Result<()> {
        self.0.save_with_terms(all)
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Recovered {
    pub holds: Vec<Hold>,
    /// Other points may be held too.
    pub damaged: bool,
}

/// The state directory, locked for as long as this lives.
pub struct StateDir {
    folder: gateway::StateDir,
    recovered: Vec<Held>,
}

impl StateDir {
    pub fn open(path: &Path) -> Result<(Self, Recovered), StateError> {
        let (
            folder,
            gateway::Recovered {
                holds: recovered,
                damaged,
            },
        ) = gateway::StateDir::open(path)?;
        let holds = recovered.iter().map(|held| held.hold.clone()).collect();
        Ok((Self { folder, recovered }, Recovered { holds, damaged }))
    }
}

impl Record for StateDir {
    fn save(&mut self, holds: &[Hold]) -> io::Result<()> {
        self.folder
            .save(&holds.iter().cloned().map(Held::from).collect::<Vec<_>>())
    }

    fn save_with_terms(&mut self, all: &[Held]) -> io::Result<()> {
        self.folder.save(all)
    }

    fn terms(&self, hold: &Hold) -> Terms {
        self.recovered
            .iter()
            .find(|held| held.hold == *hold)
            .map(|held| held.terms.clone())
            .unwrap_or_default()
    }
}

pub struct Custody<R> {
    pub(super) current: gateway::Custody<Saving<R>>,
    overdue: Vec<Hold>,
}

impl<R: Record> Custody<R> {
    pub fn new(record: R, Recovered { holds, damaged }: Recovered, layout: &Layout) -> Self {
        let holds = holds
            .into_iter()
            .map(|hold| Held {
                terms: record.terms(&hold),
                hold,
            })
            .collect();
        let current = gateway::Custody::new(
            Saving(record),
            gateway::Recovered { holds, damaged },
            &layout.to_current(),
        );
        Self {
            overdue: current.overdue(),
            current,
        }
    }

    /// Notes what is overdue now that `result` has come about.
    pub(super) fn after<T>(&mut self, result: T) -> T {
        self.overdue = self.current.overdue();
        result
    }

    /// Points that are not in `layout` are released at the next chance; the others stay as they are.
    pub fn rewire(&mut self, layout: &Layout) {
        self.current.rewire(&layout.to_current());
        self.after(());
    }

    /// What an output is known to hold.
    pub fn written(&self, output: usize) -> Option<f64> {
        self.current.written(output)
    }

    /// The points that should have been released, and have not been yet.
    pub fn overdue(&self) -> impl Iterator<Item = &Hold> {
        self.overdue.iter()
    }

    /// Writes each output's value, and releases those that have none. Returns what went wrong with each.
    pub async fn apply(
        &mut self,
        field: &impl Field,
        wanted: &[Option<f64>],
        standings: &[Standing],
        now: Duration,
    ) -> Vec<Option<Fault>> {
        let orders: Vec<Order> = wanted
            .iter()
            .enumerate()
            .filter_map(|(output, value)| Some(vec![(output, (*value)?)]))
            .collect();
        let faults = self
            .current
            .command(&Adapter::Shared(field), &orders, standings, now)
            .await;
        self.after(faults)
    }

    /// When some point next wants its value again.
    pub fn next_refresh(&self) -> Option<Duration> {
        self.current.next_refresh()
    }

    /// Repeats the values that are due.
    pub async fn refresh(&mut self, field: &impl Field, now: Duration) {
        self.current.refresh(&Adapter::Shared(field), now).await;
    }

    /// Returns the holds that could not be released. They stay on record.
    pub async fn release_overdue(&mut self, field: &impl Field) -> Vec<(Hold, Fault)> {
        let left = self.current.release_overdue(&Adapter::Shared(field)).await;
        self.after(left)
    }

    /// Makes every hold overdue.
    pub fn want_nothing(&mut self) {
        self.current.want_nothing();
        self.after(());
    }

    /// Goes on for as long as points are being released, and ten seconds more. Returns what is still on record.
    pub async fn release_all(&mut self, field: &impl Field) -> Vec<(Hold, Fault)> {
        let left = self.current.release_all(&Adapter::Shared(field)).await;
        self.after(left)
    }
}
