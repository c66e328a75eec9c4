//! Reads the schedules' iCalendar files, again whenever they change. A file that cannot be used
//! leaves the last good calendar in force, even across a restart.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use hushvent_icalendar::{MAX_FILE_BYTES, Reading};
use hushvent_service::private_file;
use hushvent_site::{
    Site,
    calendar::{CalendarFile, Dated, Events, local},
};
use hushvent_tables::read_text;
use jiff::{civil::Date, tz::TimeZone};

use super::{SharedHolidays, known_days};
use crate::file_stamp::FileStamp;

/// A file is parsed on a thread of this name, so that a panic in the parser ends only that thread.
pub const CALENDAR_THREAD: &str = "calendar";

#[derive(Default)]
pub struct CalendarFiles {
    sources: Vec<Source>,
    copies: Copies,
    shared_holidays: SharedHolidays,
    /// The site that the events were last put into.
    filled: Option<Arc<Site>>,
}

/// One file, as one schedule understands it.
struct Source {
    file: CalendarFile,
    time_zone: TimeZone,
    /// The state of the file and the day, when it was last read. Each day brings new occurrences.
    read_at: Option<(Option<FileStamp>, Date)>,
    good: Option<Reading>,
    /// Why the file as it is now cannot be used.
    fault: Option<String>,
}

/// Where the last good text of each file is kept.
#[derive(Default)]
struct Copies {
    state_dir: Option<PathBuf>,
    may_write: bool,
}

impl CalendarFiles {
    /// For the gateway, which keeps a copy of each good file in its state directory.
    pub(crate) fn keeping_copies(state_dir: &Path) -> Self {
        let mut files = Self::beside_gateway(state_dir);
        files.copies.may_write = true;
        files
    }

    /// For a command, which falls back on the gateway's copies and changes none.
    pub fn beside_gateway(state_dir: &Path) -> Self {
        let mut files = Self::default();
        files.copies.state_dir = Some(state_dir.into());
        files
    }

    /// Puts the files' events into the site's schedules. The site stays the same object for as long
    /// as they do not change.
    pub fn fill(&mut self, site: &mut Arc<Site>, time_s: i64) {
        let is_filled = self
            .filled
            .as_ref()
            .is_some_and(|filled| Arc::ptr_eq(filled, site));
        if !is_filled {
            self.follow_configuration(site);
        }
        let today = local(&site.time_zone, time_s).date();
        let mut has_read = self.refresh_shared_holidays(site);
        for source in &mut self.sources {
            has_read |= source.refresh(today, &self.copies);
        }
        if is_filled && !has_read {
            return;
        }
        for place in 0..site.schedules.len() {
            let dated = &site.schedules[place].dated;
            let events = self.events_of(dated);
            if dated.events != events {
                Arc::make_mut(site).schedules[place].dated.events = events;
            }
        }
        self.filled = Some(site.clone());
    }

    /// A sentence for each file that cannot be used.
    pub fn faults(&self) -> Vec<String> {
        let mut faults = Vec::from_iter(self.shared_holidays.fault.clone());
        for source in &self.sources {
            let Some(fault) = &source.fault else {
                continue;
            };
            let outcome = match source.good {
                Some(_) => "its last good version stays in force",
                None => "the schedule runs without it",
            };
            let path = source.file.path.display();
            let sentence = format!("the calendar {path} cannot be used, so {outcome}: {fault}");
            if !faults.contains(&sentence) {
                faults.push(sentence);
            }
        }
        faults
    }

    /// What is valid in the files, but probably not what was meant.
    pub fn doubts(&self) -> Vec<String> {
        let mut doubts = Vec::new();
        for source in &self.sources {
            let path = source.file.path.display();
            for doubt in source.good.iter().flat_map(|reading| &reading.doubts) {
                doubts.push(format!("{path}: {doubt}"));
            }
        }
        doubts
    }

    /// Keeps the sources that a reload has not changed, since their files may be broken just now.
    fn follow_configuration(&mut self, site: &Site) {
        let schedules = site.schedules.iter();
        let files: Vec<_> = schedules
            .flat_map(|schedule| &schedule.dated.calendars)
            .collect();
        self.sources
            .retain(|source| files.contains(&&source.file) && source.time_zone == site.time_zone);
        for file in files {
            if !self.sources.iter().any(|source| source.file == *file) {
                self.sources.push(Source {
                    file: file.clone(),
                    time_zone: site.time_zone.clone(),
                    read_at: None,
                    good: None,
                    fault: None,
                });
            }
        }
    }

    /// Returns whether they have changed.
    fn refresh_shared_holidays(&mut self, site: &Site) -> bool {
        let mut schedules = site.schedules.iter();
        let are_wanted = schedules.any(|schedule| schedule.dated.takes_shared_holidays);
        match &self.copies.state_dir {
            Some(state_dir) if are_wanted => self.shared_holidays.refresh(state_dir),
            _ => {
                self.shared_holidays = SharedHolidays::default();
                false
            }
        }
    }

    fn events_of(&self, dated: &Dated) -> Events {
        let mut events = Events::default();
        if dated.takes_shared_holidays {
            events.days.clone_from(&self.shared_holidays.closed_days);
        }
        for file in &dated.calendars {
            let source = self.sources.iter().find(|source| source.file == *file);
            if let Some(reading) = source.and_then(|source| source.good.as_ref()) {
                events.days.extend_from_slice(&reading.events.days);
                events.spells.extend_from_slice(&reading.events.spells);
            }
        }
        events
    }
}

impl Source {
    /// Returns whether the file was due to be read.
    fn refresh(&mut self, today: Date, copies: &Copies) -> bool {
        let now = Some((FileStamp::of(&self.file.path), today));
        if self.read_at == now {
            return false;
        }
        self.read_at = now;
        match self.read(&self.file.path, today) {
            Ok((text, reading)) => {
                copies.keep(&self.file.path, &text);
                self.good = Some(reading);
                self.fault = None;
            }
            Err(fault) => {
                self.fault = Some(fault);
                if let Some(copy) = copies.path_for(&self.file.path)
                    && let Ok((_, reading)) = self.read(&copy, today)
                {
                    self.good = Some(reading);
                }
            }
        }
        true
    }

    fn read(&self, path: &Path, today: Date) -> Result<(String, Reading), String> {
        // Opening a pipe would hold up the step.
        if path.exists() && !path.is_file() {
            return Err("it is not a file".into());
        }
        let text = read_text(path, MAX_FILE_BYTES).map_err(|error| error.to_string())?;
        let parse =
            || hushvent_icalendar::read(&text, &self.file, &self.time_zone, known_days(today));
        let reading = std::thread::scope(|scope| {
            let builder = std::thread::Builder::new().name(CALENDAR_THREAD.into());
            let thread = builder
                .spawn_scoped(scope, parse)
                .map_err(|error| error.to_string())?;
            let crashed = |_| Err("its parser has crashed; please report this".into());
            thread.join().unwrap_or_else(crashed)
        })?;
        Ok((text, reading))
    }
}

impl Copies {
    fn name_for(file: &Path) -> String {
        let path = std::path::absolute(file).unwrap_or_else(|_| file.into());
        let checksum = crc32fast::hash(path.as_os_str().as_encoded_bytes());
        format!("calendar-{checksum:08x}.ics")
    }

    fn path_for(&self, file: &Path) -> Option<PathBuf> {
        Some(self.state_dir.as_ref()?.join(Self::name_for(file)))
    }

    fn keep(&self, file: &Path, text: &str) {
        let Some(state_dir) = &self.state_dir else {
            return;
        };
        let name = Self::name_for(file);
        let is_kept =
            || std::fs::read(state_dir.join(&name)).is_ok_and(|kept| kept == text.as_bytes());
        if self.may_write
            && !is_kept()
            && let Err(error) = private_file::replace(state_dir, &name, text.as_bytes())
        {
            tracing::warn!(%error, "no copy of the calendar {} could be kept", file.display());
        }
    }
}
