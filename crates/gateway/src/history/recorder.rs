//! Feeds the history from the control loop.

use std::{
    path::PathBuf,
    sync::mpsc::{SyncSender, sync_channel},
    thread::JoinHandle,
    time::Duration,
};

use hushvent_trial::Day;

use super::{Days, FILE, History, Step};

const QUEUE: usize = 256;

enum Entry {
    Step { step: Box<Step>, keep: Duration, step_length: Duration },
    Day(Days, Box<Day>),
}

/// Writes on a thread of its own, so that neither a slow disk nor a failure reaches the control loop.
pub struct Recorder {
    queue: Option<SyncSender<Entry>>,
    thread: Option<JoinHandle<()>>,
}

impl Recorder {
    pub fn start(state_dir: PathBuf) -> Self {
        let (queue, entries) = sync_channel(QUEUE);
        let write = move || {
            let (mut open, mut failing) = (None, false);
            for entry in entries {
                let history = open.take().map_or_else(|| History::create(&state_dir), Ok);
                let written = history.and_then(|mut history| {
                    match entry {
                        Entry::Step { step, keep, step_length } => history.append(&step, keep, step_length)?,
                        Entry::Day(days, day) => history.store_day(days, &day)?,
                    }
                    open = Some(history);
                    Ok(())
                });
                if let Some(error) = written.as_ref().err().filter(|_| !failing) {
                    tracing::error!("control goes on, but {:?} cannot be written: {error:#}", state_dir.join(FILE));
                }
                failing = written.is_err();
            }
        };
        let thread = std::thread::Builder::new()
            .spawn(write)
            .inspect_err(|error| tracing::error!(%error, "cannot start the history"))
            .ok();
        Self { queue: Some(queue), thread }
    }

    /// A step is lost if the disk is hundreds of steps behind.
    pub fn record(&self, step: Step, keep: Duration, step_length: Duration) {
        self.send(Entry::Step { step: step.into(), keep, step_length });
    }

    pub(crate) fn record_day(&self, days: Days, day: Day) {
        self.send(Entry::Day(days, day.into()));
    }

    fn send(&self, entry: Entry) {
        if let Some(queue) = &self.queue {
            let _ = queue.try_send(entry);
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.queue = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
