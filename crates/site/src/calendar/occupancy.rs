//! When a schedule is occupied, by its week, its holidays, its exceptions and its events.

use std::ops::Range;

use jiff::civil::{Date, DateTime};

use super::{
    holiday::Holiday,
    hours::{DAY_MINUTES, Hours, minute_of_day},
    schedule::Schedule,
};

/// A day with less than this percentage of the longest day's occupied hours is a short one.
const FULL_DAY_PCT: u32 = 90;

/// Days differ in how many people they bring. This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum KindOfDay {
    Full,
    Short,
    Closed,
}

impl Schedule {
    /// Hours belong to the day on which they begin, so a holiday cancels even those that run past
    /// its midnight.
    pub fn is_occupied(&self, time: DateTime) -> bool {
        if let Some(is_open) = self.dated.by_spells(time) {
            return is_open;
        }
        let is_in_hours_of = |day: Date| {
            let mut hours = self.hours_on(day).iter();
            hours.any(|hours| hours.spell_at(time) == Some(day))
        };
        is_in_hours_of(time.date()) || time.date().yesterday().is_ok_and(is_in_hours_of)
    }

    pub fn kind_of_day(&self, date: Date) -> KindOfDay {
        let month = date.month();
        let minutes = if self.dated.spells().any(|spell| spell.touches(date)) {
            let open = self.open_minutes(date).into_iter();
            open.map(|range| u32::from(range.end - range.start)).sum()
        } else {
            let weekday = date.weekday().to_monday_zero_offset();
            total_minutes(self.hours_on(date), month, weekday)
        };
        let week = (0..7).map(|weekday| total_minutes(&self.occupied, month, weekday));
        let longest_minutes = week.max().unwrap_or(0);
        if minutes == 0 {
            KindOfDay::Closed
        } else if 100 * minutes < FULL_DAY_PCT * longest_minutes {
            KindOfDay::Short
        } else {
            KindOfDay::Full
        }
    }

    /// The occupied parts of a day, in minutes from its midnight.
    pub fn open_minutes(&self, date: Date) -> Vec<Range<u16>> {
        let mut open: Vec<Range<u16>> = Vec::new();
        for pair in self.possible_changes(date).windows(2) {
            let (from, until) = (pair[0], pair[1]);
            if !self.is_occupied(date.at((from / 60) as i8, (from % 60) as i8, 0, 0)) {
                continue;
            }
            match open.last_mut() {
                Some(last) if last.end == from => last.end = until,
                _ => open.push(from..until),
            }
        }
        open
    }

    /// The minutes of a day at which its occupancy may change, in order, with both midnights.
    fn possible_changes(&self, date: Date) -> Vec<u16> {
        let mut minutes = vec![0, DAY_MINUTES];
        for day in [date.yesterday().unwrap_or(date), date] {
            minutes.extend(self.hours_on(day).iter().flat_map(|hours| hours.edges()));
        }
        for spell in self.dated.spells().filter(|spell| spell.touches(date)) {
            minutes.extend([spell.from, spell.until].map(minute_of_day));
        }
        minutes.sort_unstable();
        minutes.dedup();
        minutes
    }

    /// The hours that may begin on a day. Of the entries that have that day, the shortest rules:
    /// a holiday closes a day of the summer's hours, and an exception opens a day of a vacation.
    fn hours_on(&self, date: Date) -> &[Hours] {
        let events = &self.dated.events.days;
        let closing_events = events.iter().filter(|event| event.occupied.is_empty());
        let other_events = events.iter().filter(|event| !event.occupied.is_empty());

        // Among entries of one length, the first in this order rules.
        let exceptions = closing_events
            .chain(&self.dated.exceptions)
            .chain(other_events)
            .map(|exception| (exception.days, exception.occupied.as_slice()));
        let no_hours: &[Hours] = &[];
        let holidays = self.holidays.iter().map(|&days| (days, no_hours));
        let ruling = exceptions
            .chain(holidays)
            .filter(|(days, _)| days.includes(date))
            .min_by_key(|&(days, _)| length(days, date));
        match ruling {
            Some((_, hours)) => hours,
            None => &self.occupied,
        }
    }
}

fn length(days: Holiday, date: Date) -> Option<jiff::SignedDuration> {
    let [first, last] = days.around(date)?;
    Some(last.duration_since(first))
}

/// The occupied time on one day of the week, in one month. January is 1, and Monday is 0.
fn total_minutes(hours: &[Hours], month: i8, weekday: i8) -> u32 {
    hours
        .iter()
        .map(|hours| u32::from(hours.minutes_on(month, weekday)))
        .sum()
}
