//! The structure of a file: its calendars, and each one's series of events.

use std::collections::BTreeMap;

use calcard::{
    Entry, Parser,
    icalendar::{ICalendar, ICalendarComponentType as Type, ICalendarProperty as Property},
};
use jiff::tz::TimeZone;

use crate::{
    event::{Event, text_of},
    lines::tidied,
    time::TimeZones,
};

const BEGIN: &str = "BEGIN:VCALENDAR";
const END: &str = "END:VCALENDAR";

/// One `VCALENDAR`. A file may have several.
pub(crate) struct Document(ICalendar);

/// The events that share a UID.
#[derive(Default)]
pub(crate) struct Series<'a> {
    /// There is one, unless the file's maker gives all events the same UID.
    originals: Vec<Event<'a>>,
    /// Each of these takes the place of one occurrence.
    pub changes: Vec<Event<'a>>,
}

impl Document {
    /// The parser forgives everything, so a file that is damaged or half written is found here.
    pub(crate) fn parse_all(text: &str) -> Result<Vec<Self>, String> {
        check_ends(text)?;
        let text = tidied(text)?;
        let mut parser = Parser::new(&text);
        let mut documents = Vec::new();
        loop {
            match parser.entry() {
                Entry::Eof if !documents.is_empty() => break,
                Entry::ICalendar(calendar) if is_calendar(&calendar) => {
                    documents.push(Self(calendar));
                }
                _ => return Err(format!("it has something else after {END}")),
            }
        }
        Ok(documents)
    }

    pub(crate) fn time_zones<'a>(&'a self, building: &'a TimeZone) -> TimeZones<'a> {
        TimeZones::new(&self.0, building)
    }

    pub(crate) fn series(&self) -> Vec<Series<'_>> {
        let method = text_of(&self.0.components[0], &Property::Method);
        if method.is_some_and(|method| method.eq_ignore_ascii_case("CANCEL")) {
            return Vec::new();
        }
        let mut all = Vec::new();
        let mut by_uid: BTreeMap<&str, Series> = BTreeMap::new();
        for component in &self.0.components {
            if component.component_type != Type::VEvent {
                continue;
            }
            let event = Event::new(component);
            match text_of(component, &Property::Uid) {
                Some(uid) => by_uid.entry(uid).or_default().add(event),
                None => all.push(Series {
                    originals: vec![event],
                    changes: Vec::new(),
                }),
            }
        }
        all.extend(by_uid.into_values().map(Series::revised));
        all
    }
}

fn check_ends(text: &str) -> Result<(), String> {
    let is = |line: Option<&str>, wanted| {
        line.is_some_and(|line| line.trim().eq_ignore_ascii_case(wanted))
    };
    let mut lines = text.trim().lines();
    if !is(lines.next(), BEGIN) {
        return Err(format!("it does not begin with {BEGIN}; export it as .ics"));
    }
    if !is(lines.next_back(), END) {
        return Err(format!("it is cut short: its last line is not {END}"));
    }
    Ok(())
}

fn is_calendar(calendar: &ICalendar) -> bool {
    let root = calendar.components.first();
    root.is_some_and(|root| root.component_type == Type::VCalendar)
}

impl<'a> Series<'a> {
    fn add(&mut self, event: Event<'a>) {
        if event.is_change() {
            self.changes.push(event);
        } else {
            self.originals.push(event);
        }
    }

    /// Drops the original's older revisions, and ties each change to it.
    fn revised(mut self) -> Self {
        let newest = self.originals.iter().map(|event| event.sequence()).max();
        self.originals
            .retain(|event| Some(event.sequence()) == newest);
        if let Some(&original) = self.originals.first() {
            for change in &mut self.changes {
                *change = change.as_change_of(original);
            }
        }
        self
    }

    pub(crate) fn events(&self) -> impl Iterator<Item = Event<'a>> {
        self.originals.iter().chain(&self.changes).copied()
    }
}
