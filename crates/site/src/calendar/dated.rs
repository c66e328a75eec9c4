//! What changes a schedule's weekly hours on particular days.

use std::ops::Range;

use jiff::civil::{Date, DateTime, Time};

use super::{
    calendar_file::CalendarFile,
    holiday::Holiday,
    hours::{DAY_MINUTES, Hours, minute_of_day},
};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Dated {
    /// Those of the configuration.
    pub exceptions: Vec<Exception>,
    /// Where the events come from.
    pub calendars: Vec<CalendarFile>,
    /// The holidays that the owner's fleet console sends are among its events.
    pub takes_shared_holidays: bool,
    /// This is empty until the calendars have been read.
    pub events: Events,
    /// Operators' closures and bookings, in a site that foresees them. The last one rules.
    pub overrides: Vec<Spell>,
}

/// What iCalendar files change of a schedule.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Events {
    /// Whole days that are closed, or that have other hours.
    pub days: Vec<Exception>,
    /// Where an open and a closed spell meet, the open one rules.
    pub spells: Vec<Spell>,
}

/// Days that have other hours than the week's.
#[derive(Debug, Clone, PartialEq)]
pub struct Exception {
    pub days: Holiday,
    /// Without any, the days are closed.
    pub occupied: Vec<Hours>,
    pub title: String,
}

/// A stretch of local time that is occupied, or else empty, whatever the day's hours are.
#[derive(Debug, Clone, PartialEq)]
pub struct Spell {
    pub from: DateTime,
    pub until: DateTime,
    pub is_open: bool,
    pub title: String,
}

impl Spell {
    pub(super) fn includes(&self, time: DateTime) -> bool {
        self.from <= time && time < self.until
    }

    /// Whether any of it is on that day.
    pub fn touches(&self, date: Date) -> bool {
        self.from.date() <= date && date.to_datetime(Time::midnight()) < self.until
    }

    /// The minutes that it has of a day that it touches, unless it has them all.
    pub fn part_of(&self, date: Date) -> Option<Range<u16>> {
        let minute = |time: DateTime| (time.date() == date).then(|| minute_of_day(time));
        let minutes = minute(self.from).unwrap_or(0)..minute(self.until).unwrap_or(DAY_MINUTES);
        (minutes != (0..DAY_MINUTES)).then_some(minutes)
    }
}

impl Dated {
    pub(super) fn spells(&self) -> impl Iterator<Item = &Spell> {
        self.events.spells.iter().chain(&self.overrides)
    }

    /// Whether the time is occupied, if a spell decides that.
    pub(super) fn by_spells(&self, time: DateTime) -> Option<bool> {
        if let Some(spell) = self.overrides.iter().rfind(|spell| spell.includes(time)) {
            return Some(spell.is_open);
        }
        let events = self.events.spells.iter();
        let present = events.filter(|spell| spell.includes(time));
        present.map(|spell| spell.is_open).max()
    }
}
