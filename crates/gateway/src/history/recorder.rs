//! Feeds the history from the control loop.

use std::{
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        mpsc::{SyncSender, sync_channel},
    },
    thread::JoinHandle,
    time::Duration,
};

use hushvent_base::locked;
use hushvent_trial::Day;

use super::{Days, FILE, History, Step};

const QUEUE: usize = 256;
/// While the disk is full, the totals of so many days wait in memory.
const MOST_UNSAVED_DAYS: usize = 62;

enum Entry {
    Step {
        step: Box<Step>,
        keep: Duration,
        step_length: Duration,
    },
    Day(Days, Box<Day>),
}

/// Writes on a thread of its own, so that neither a slow disk nor a failure reaches the control loop.
pub struct Recorder {
    queue: Option<SyncSender<Entry>>,
    thread: Option<JoinHandle<()>>,
    fault: Arc<Mutex<Option<String>>>,
}

/// The recorder's thread.
#[derive(Default)]
struct Writer {
    history: Option<History>,
    unsaved_days: Vec<(Days, Box<Day>)>,
}

impl Writer {
    fn write(&mut self, state_dir: &Path, entry: Entry) -> anyhow::Result<()> {
        if let Entry::Day(days, day) = &entry {
            self.unsaved_days
                .retain(|(old_days, old)| (old_days, old.date) != (days, day.date));
            self.unsaved_days
                .drain(..self.unsaved_days.len().saturating_sub(MOST_UNSAVED_DAYS));
            self.unsaved_days.push((*days, day.clone()));
        }
        // After a failure it is opened afresh.
        let mut history = self
            .history
            .take()
            .map_or_else(|| History::create(state_dir), Ok)?;
        if let Entry::Step {
            step,
            keep,
            step_length,
        } = entry
        {
            history.append(&step, keep, step_length)?;
        }
        for (days, day) in &self.unsaved_days {
            history.store_day(*days, day)?;
        }
        self.unsaved_days.clear();
        self.history = Some(history);
        Ok(())
    }
}

impl Recorder {
    pub fn start(state_dir: PathBuf) -> Self {
        let (queue, entries) = sync_channel(QUEUE);
        let fault = Arc::new(Mutex::new(None));
        let shared_fault = fault.clone();
        let write = move || {
            let mut writer = Writer::default();
            for entry in entries {
                let failure = writer
                    .write(&state_dir, entry)
                    .err()
                    .map(|error| error.to_string());
                let was_failing =
                    std::mem::replace(&mut *locked(&shared_fault), failure.clone()).is_some();
                if let Some(reason) = failure.filter(|_| !was_failing) {
                    tracing::error!(
                        "control goes on, but {:?} cannot be written: {reason}",
                        state_dir.join(FILE)
                    );
                }
            }
        };
        let thread = std::thread::Builder::new().spawn(write);
        let thread = thread
            .inspect_err(|error| *locked(&fault) = Some(error.to_string()))
            .ok();
        Self {
            queue: Some(queue),
            thread,
            fault,
        }
    }

    /// Why the last entry could not be written.
    pub(crate) fn fault(&self) -> Option<String> {
        locked(&self.fault).clone()
    }

    /// A step is lost if the disk is hundreds of steps behind.
    pub fn record(&self, step: Step, keep: Duration, step_length: Duration) {
        self.send(Entry::Step {
            step: step.into(),
            keep,
            step_length,
        });
    }

    pub(crate) fn record_day(&self, days: Days, day: Day) {
        self.send(Entry::Day(days, day.into()));
    }

    fn send(&self, entry: Entry) {
        if self
            .queue
            .as_ref()
            .is_some_and(|queue| queue.try_send(entry).is_err())
        {
            locked(&self.fault).get_or_insert("the disk is too slow".into());
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.queue = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
