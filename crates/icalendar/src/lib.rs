//! Reads a schedule's closed days and events from an iCalendar file (RFC 5545). It has no I/O.
//!
//! `calcard` parses the text, names the time zones, and follows each recurrence rule. This crate
//! joins a series to its changed occurrences itself, because `calcard` matches those by their
//! sequence numbers and not by their UIDs.

mod document;
mod event;
mod lines;
mod recurrence;
#[cfg(test)]
mod tests;
mod time;

use std::ops::RangeInclusive;

use document::Document;
use event::Event;
use hushvent_site::calendar::{CalendarFile, Events, Exception, Holiday, Meaning, Phrase, Spell};
use jiff::{civil::Date, tz::TimeZone};
use recurrence::{Expander, Occurrence};

pub const MAX_FILE_BYTES: u64 = 8 << 20;
/// This many occurrences may change the schedule on the days that are asked for.
pub const MAX_OCCURRENCES: usize = 4096;

/// What a file means for one schedule.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reading {
    pub events: Events,
    /// What is valid, but probably not what was meant.
    pub doubts: Vec<String>,
}

/// Finds what the calendar changes on `days`, in the building's local time. An event that `file`
/// gives no meaning may be faulty. Any other that cannot be read is an error, which names it.
pub fn read(
    text: &str,
    file: &CalendarFile,
    time_zone: &TimeZone,
    days: RangeInclusive<Date>,
) -> Result<Reading, String> {
    let documents = Document::parse_all(text)?;
    let mut expander = Expander::new(time_zone, days);
    let mut reading = Reading::default();
    let mut all_events = Vec::new();
    for document in &documents {
        let zones = document.time_zones(time_zone);
        for series in document.series() {
            for event in series.events() {
                all_events.push(event);
                if event.is_cancelled() || !has_meaning(event, file) {
                    continue;
                }
                let occurrences = expander
                    .occurrences(event, &series, &zones)
                    .map_err(|problem| format!("{}: {problem}", event.in_words()))?;
                for occurrence in occurrences {
                    reading.add(event, occurrence, file)?;
                }
            }
        }
    }
    reading.events.spells.sort_by_key(|spell| spell.from);
    reading.doubts.extend(unused_phrases(file, &all_events));
    Ok(reading)
}

fn has_meaning(event: Event, file: &CalendarFile) -> bool {
    let meaning = |is_all_day| file.meaning(&event.labels(), event.location(), is_all_day);
    *meaning(true) != Meaning::Ignored || *meaning(false) != Meaning::Ignored
}

/// A phrase that names no event may be misspelt.
fn unused_phrases(file: &CalendarFile, events: &[Event]) -> Vec<String> {
    let mut doubts = Vec::new();
    for rule in &file.rules {
        let is_used = events.iter().any(|event| rule.names(&event.labels()));
        if !is_used && rule.phrase != Phrase::Rest {
            doubts.push(format!("no event has the words \"{}\"", rule.phrase));
        }
    }
    doubts
}

impl Reading {
    fn add(
        &mut self,
        event: Event,
        occurrence: Occurrence,
        file: &CalendarFile,
    ) -> Result<(), String> {
        let is_all_day = occurrence.is_all_day();
        let whole_days = |occupied| Exception {
            days: Holiday::Span(occurrence.from.date(), occurrence.last_day()),
            occupied,
            title: event.public_title(),
        };
        match file.meaning(&event.labels(), event.location(), is_all_day) {
            Meaning::Ignored => {}
            Meaning::OtherHours(hours) => self.events.days.push(whole_days(hours.clone())),
            Meaning::Closed if is_all_day => self.events.days.push(whole_days(Vec::new())),
            _ if occurrence.until <= occurrence.from => {
                let doubt = format!("{} has no length, so it changes nothing", event.in_words());
                if self.doubts.last() != Some(&doubt) {
                    self.doubts.push(doubt);
                }
            }
            meaning => self.events.spells.push(Spell {
                from: occurrence.from,
                until: occurrence.until,
                is_open: *meaning == Meaning::Open,
                title: event.public_title(),
            }),
        }
        if self.events.days.len() + self.events.spells.len() > MAX_OCCURRENCES {
            return Err(format!(
                "over {MAX_OCCURRENCES} occurrences change the schedule; name fewer events"
            ));
        }
        Ok(())
    }
}
