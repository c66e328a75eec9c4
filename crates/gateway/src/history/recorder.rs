//! Feeds the history from the control loop.

use std::{
    path::PathBuf,
    sync::{
        Arc, Mutex,
        mpsc::{Receiver, SyncSender, sync_channel},
    },
    thread::JoinHandle,
    time::Duration,
};

use hushvent_base::locked;
use hushvent_trial::Day;

use super::{
    database::{FILE, History, MAX_LOG_BYTES},
    schema::Days,
    step::Step,
    write::Retention,
};
use crate::tuning::TUNING;

/// Writes on a thread of its own, so that neither a slow disk nor a failure reaches the control
/// loop.
pub struct Recorder {
    queue: Option<SyncSender<Entry>>,
    thread: Option<JoinHandle<()>>,
    fault: Arc<Mutex<Option<String>>>,
}

enum Entry {
    Step(Box<Step>, Retention),
    /// Lines of the log that come between steps.
    Events(Box<Step>),
    Day(DayEntry),
}

struct DayEntry {
    days: Days,
    totals: Box<Day>,
}

/// The state of the recorder's thread.
struct Writer {
    state_dir: PathBuf,
    /// It is `None` at first and after a failure, so that the file is then opened afresh.
    history: Option<History>,
    /// A step that cannot be written is lost, but a day's totals are tried again.
    unsaved_days: Vec<DayEntry>,
    fault: Arc<Mutex<Option<String>>>,
}

impl Recorder {
    pub fn start(state_dir: PathBuf) -> Self {
        let (queue, entries) = sync_channel(TUNING.records.history.queue_length);
        let fault = Arc::new(Mutex::new(None));
        let writer = Writer {
            state_dir,
            history: None,
            unsaved_days: Vec::new(),
            fault: fault.clone(),
        };
        let spawned = std::thread::Builder::new().spawn(move || writer.run(entries));
        if let Err(error) = &spawned {
            *locked(&fault) = Some(error.to_string());
        }
        Self {
            queue: Some(queue),
            thread: spawned.ok(),
            fault,
        }
    }

    /// Why the last entry could not be written.
    pub(crate) fn fault(&self) -> Option<String> {
        locked(&self.fault).clone()
    }

    /// A step is lost if the disk is hundreds of steps behind.
    pub fn record(&self, step: Step, keep: Duration, step_length: Duration) {
        let retention = Retention { keep, step_length };
        self.send(Entry::Step(Box::new(step), retention));
    }

    /// Records a step's events at its time, and nothing else of it.
    pub(crate) fn record_events(&self, step: Step) {
        self.send(Entry::Events(Box::new(step)));
    }

    pub(crate) fn record_day(&self, days: Days, day: Day) {
        let totals = Box::new(day);
        self.send(Entry::Day(DayEntry { days, totals }));
    }

    fn send(&self, entry: Entry) {
        let Some(queue) = &self.queue else {
            return;
        };
        let sent = queue.try_send(entry);
        if sent.is_err() {
            locked(&self.fault).get_or_insert("the disk is too slow".into());
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        // Once the queue is closed, the thread writes what is left in it and then ends.
        self.queue = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

impl Writer {
    fn run(mut self, entries: Receiver<Entry>) {
        for entry in entries {
            match self.write(entry) {
                Ok(()) => *locked(&self.fault) = None,
                Err(error) => self.report_failure(&error.to_string()),
            }
        }
    }

    /// Only the first of a run of failures is logged.
    fn report_failure(&self, reason: &str) {
        let earlier_fault = locked(&self.fault).replace(reason.into());
        if earlier_fault.is_none() {
            let path = self.state_dir.join(FILE);
            tracing::error!("control goes on, but {path:?} cannot be written: {reason}");
        }
    }

    fn write(&mut self, entry: Entry) -> anyhow::Result<()> {
        let history = match entry {
            Entry::Step(step, retention) => {
                let mut history = self.take_history()?;
                history.append(&step, retention)?;
                history
            }
            Entry::Events(step) => {
                let history = self.take_history()?;
                history.append_events(&step)?;
                history
            }
            Entry::Day(day) => {
                self.hold_until_saved(day);
                self.take_history()?
            }
        };
        for day in &self.unsaved_days {
            history.store_day(day.days, &day.totals)?;
        }
        self.unsaved_days.clear();
        self.history = Some(history);
        Ok(())
    }

    fn take_history(&mut self) -> anyhow::Result<History> {
        let history = match self.history.take() {
            Some(history) => history,
            None => History::open_for_writing(&self.state_dir)?,
        };
        history.keep_log_within(MAX_LOG_BYTES)?;
        Ok(history)
    }

    /// A day's newer totals take the place of its older ones.
    fn hold_until_saved(&mut self, day: DayEntry) {
        self.unsaved_days
            .retain(|held| held.days != day.days || held.totals.date != day.totals.date);
        let max_days = TUNING.records.history.max_unsaved_days;
        let surplus = self.unsaved_days.len().saturating_sub(max_days);
        self.unsaved_days.drain(..surplus);
        self.unsaved_days.push(day);
    }
}
