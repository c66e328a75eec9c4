//! Hours that come back every week, like those of a schedule or of a tariff's rate.

mod parse;

use std::ops::Range;

use jiff::civil::{Date, DateTime};
pub(super) use parse::{parse_month, parse_weekday};

const ALL_MONTHS: u16 = 0b1111_1111_1111;
const WEEKDAYS: u16 = 0b001_1111;
const WEEKEND: u16 = 0b110_0000;
const ALL_DAYS: u16 = WEEKDAYS | WEEKEND;
pub(super) const DAY_MINUTES: u16 = 24 * 60;
const WEEK_MINUTES: i32 = 7 * DAY_MINUTES as i32;

/// The same hours on some days, like `Mon-Fri 07:00-19:00` or `Jun-Sep Sat 10:00-16:00`. Each day's
/// hours are a spell. A spell may run past midnight, and belongs to the day on which it begins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hours {
    /// A bit for each month. Bit 0 is January.
    months: u16,
    /// A bit for each day of the week. Bit 0 is Monday.
    days: u16,
    /// The minute of the day at which a spell begins.
    from_minute: u16,
    /// The length of a spell.
    minutes: u16,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Overlap {
    /// Only where a spell runs on from the last night of its months into the other's first day.
    AtMonthEnd,
    Weekly,
}

impl Hours {
    pub const ALWAYS: Self = Self {
        months: ALL_MONTHS,
        days: ALL_DAYS,
        from_minute: 0,
        minutes: DAY_MINUTES,
    };

    /// Whether some month is in none of `all`.
    pub(crate) fn are_seasonal(all: &[Self]) -> bool {
        all.iter().fold(0, |months, hours| months | hours.months) != ALL_MONTHS
    }

    /// Whole hours of one month's weekdays or weekends. January is 0.
    pub fn of_month(month: usize, on_weekends: bool, hours: Range<u16>) -> Self {
        Self {
            months: 1 << month,
            days: if on_weekends { WEEKEND } else { WEEKDAYS },
            from_minute: 60 * hours.start,
            minutes: 60 * (hours.end - hours.start),
        }
    }

    /// If `time` is in a spell, this gives the day on which that spell began.
    pub fn spell_at(self, time: DateTime) -> Option<Date> {
        let mut date = time.date();
        let mut minute = minute_of_day(time);
        if minute < self.from_minute {
            // Today's spell has not begun, but yesterday's may still last.
            date = date.yesterday().ok()?;
            minute += DAY_MINUTES;
        }
        let is_within = minute - self.from_minute < self.minutes;
        (is_within && self.begins_on(date)).then_some(date)
    }

    /// When both apply at once, if they ever do.
    pub fn overlap(self, other: Self) -> Option<Overlap> {
        self.begins_within(other).max(other.begins_within(self))
    }

    /// The length of the spell on one day of the week, in one month. January is 1, and Monday is 0.
    pub(super) fn minutes_on(self, month: i8, weekday: i8) -> u16 {
        if self.has_month(month) && self.has_weekday(weekday) {
            self.minutes
        } else {
            0
        }
    }

    fn begins_on(self, date: Date) -> bool {
        self.has_month(date.month()) && self.has_weekday(date.weekday().to_monday_zero_offset())
    }

    fn has_month(self, month: i8) -> bool {
        self.months & (1 << (month - 1)) != 0
    }

    /// The minutes of a day that its spell has, if one begins on it.
    pub fn spell_on(self, date: Date) -> Option<Range<u16>> {
        let end_minute = DAY_MINUTES.min(self.from_minute + self.minutes);
        self.begins_on(date).then_some(self.from_minute..end_minute)
    }

    /// The minutes of the day at which a spell begins and ends.
    pub(super) fn edges(self) -> [u16; 2] {
        let end_minute = self.from_minute + self.minutes;
        [self.from_minute, end_minute % DAY_MINUTES]
    }

    fn has_weekday(self, weekday: i8) -> bool {
        self.days & (1 << weekday) != 0
    }

    /// Whether one of its spells begins during one of `other`'s.
    fn begins_within(self, other: Self) -> Option<Overlap> {
        if !self.begins_within_in_week(other) {
            return None;
        }
        if self.months & other.months != 0 {
            return Some(Overlap::Weekly);
        }
        let begins_next_day = self.from_minute < other.from_minute;
        let months_after = (other.months << 1 | other.months >> 11) & ALL_MONTHS;
        (begins_next_day && self.months & months_after != 0).then_some(Overlap::AtMonthEnd)
    }

    fn begins_within_in_week(self, other: Self) -> bool {
        for start in self.starts_in_week() {
            for other_start in other.starts_in_week() {
                let minutes_later = (start - other_start).rem_euclid(WEEK_MINUTES);
                if minutes_later < i32::from(other.minutes) {
                    return true;
                }
            }
        }
        false
    }

    /// When its spells begin, in minutes from the start of Monday.
    fn starts_in_week(self) -> impl Iterator<Item = i32> {
        let days = (0..7).filter(move |&day| self.has_weekday(day));
        days.map(move |day| i32::from(day) * i32::from(DAY_MINUTES) + i32::from(self.from_minute))
    }
}

pub(super) fn minute_of_day(time: DateTime) -> u16 {
    60 * time.hour() as u16 + time.minute() as u16
}
