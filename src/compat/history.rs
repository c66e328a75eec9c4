//! The local history.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use hushvent_gateway::history;
pub use hushvent_gateway::history::COLUMNS;

use super::gateway::Report;

#[derive(Debug, Clone, PartialEq)]
pub struct ZoneRow {
    pub name: String,
    pub values: [Option<f64>; 5],
    pub status: String,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    /// Since 1970, in UTC.
    pub time_ms: i64,
    pub outdoor_c: Option<f64>,
    /// Why the step sent, if it did.
    pub sent: Option<String>,
    pub zones: Vec<ZoneRow>,
}

impl Step {
    pub fn new(time_ms: i64, report: &Report) -> Self {
        Self::of(history::Step::new(time_ms, &report.to_current()))
    }

    fn of(
        history::Step {
            time_ms,
            outdoor_c,
            sent,
            zones,
            ..
        }: history::Step,
    ) -> Self {
        let zones = zones.into_iter().map(
            |history::ZoneRow {
                 name,
                 values,
                 status,
                 ..
             }| ZoneRow {
                name,
                values,
                status,
            },
        );
        Self {
            time_ms,
            outdoor_c,
            sent,
            zones: zones.collect(),
        }
    }
}

pub struct History(history::History);

impl History {
    /// Works beside a running gateway.
    pub fn open(state_dir: &Path) -> anyhow::Result<Self> {
        history::History::open(state_dir).map(Self)
    }

    pub fn newest_ms(&self) -> rusqlite::Result<Option<i64>> {
        self.0.newest_ms()
    }

    /// Every zone that has a row.
    pub fn zones(&self) -> rusqlite::Result<Vec<String>> {
        self.0.zones()
    }

    /// Oldest first.
    pub fn for_each(
        &self,
        since_ms: i64,
        mut visit: impl FnMut(Step) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.0
            .for_each(&history::Selection::since(since_ms), |step| {
                visit(Step::of(step))
            })
    }

    /// A row a step, with a column for each zone's value.
    pub fn export(&self, out: impl std::io::Write) -> anyhow::Result<()> {
        self.0.export_readings(out)
    }
}

/// Writes on a thread of its own.
pub struct Recorder(history::Recorder);

impl Recorder {
    pub fn start(state_dir: PathBuf) -> Self {
        Self(history::Recorder::start(state_dir))
    }

    /// A step is lost if the disk is hundreds of steps behind.
    pub fn record(
        &self,
        Step {
            time_ms,
            outdoor_c,
            sent,
            zones,
        }: Step,
        keep: Duration,
        step_length: Duration,
    ) {
        let zones = zones.into_iter().map(
            |ZoneRow {
                 name,
                 values,
                 status,
             }| history::ZoneRow {
                name,
                values,
                status,
                ..Default::default()
            },
        );
        self.0.record(
            history::Step {
                time_ms,
                outdoor_c,
                sent,
                zones: zones.collect(),
                ..Default::default()
            },
            keep,
            step_length,
        );
    }
}
