//! Reads hours from text like `Jun-Sep Mon-Fri 12:00-18:00`.

use std::str::FromStr;

use jiff::civil::Weekday;

use super::{ALL_DAYS, ALL_MONTHS, DAY_MINUTES, Hours};

const BAD_DATES: &str = "write the days like \"Mon-Fri\" or \"Sat,Sun\", or leave them out for \
                         every day; months go first, like \"Jun-Sep\"";
const BAD_TIMES: &str = "write it like \"Mon-Fri 07:00-19:00\", on the 24-hour clock";
const NO_LENGTH: &str = "give it some length; a whole day is \"00:00-24:00\"";

const MONTHS: Names = Names {
    in_order: &[
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ],
    min_letters: 3,
    all_bits: ALL_MONTHS,
};
const DAYS: Names = Names {
    in_order: &[
        "monday",
        "tuesday",
        "wednesday",
        "thursday",
        "friday",
        "saturday",
        "sunday",
    ],
    min_letters: 2,
    all_bits: ALL_DAYS,
};

impl FromStr for Hours {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.replace('–', "-");
        let first_digit = text.find(|letter: char| letter.is_ascii_digit());
        let (dates, times) = text.split_at(first_digit.unwrap_or(text.len()));
        let dates = parse_dates(dates).ok_or(BAD_DATES)?;

        let (from, to) = times.split_once('-').ok_or(BAD_TIMES)?;
        let from_minute = parse_minute_of_day(from).ok_or(BAD_TIMES)?;
        let mut to_minute = parse_minute_of_day(to).ok_or(BAD_TIMES)?;
        if from_minute == to_minute || from_minute == DAY_MINUTES {
            return Err(NO_LENGTH.into());
        }
        if to_minute < from_minute {
            // The hours run past midnight.
            to_minute += DAY_MINUTES;
        }
        Ok(Self {
            months: dates.months,
            days: dates.days,
            from_minute,
            minutes: to_minute - from_minute,
        })
    }
}

/// A bit for each month, and one for each day of the week.
struct Dates {
    months: u16,
    days: u16,
}

/// Reads months and then days, either of which may be left out. Both lists may have spaces in them,
/// so each place at which the months might end is tried.
fn parse_dates(text: &str) -> Option<Dates> {
    let spaces = text.match_indices(' ').map(|(position, _)| position);
    for end_of_months in [0, text.len()].into_iter().chain(spaces) {
        let (months, days) = text.split_at(end_of_months);
        if let Some(months) = MONTHS.parse_list(months)
            && let Some(days) = DAYS.parse_list(days)
        {
            return Some(Dates { months, days });
        }
    }
    None
}

/// January is 1.
pub(crate) fn parse_month(name: &str) -> Option<i8> {
    Some(MONTHS.position(name)? as i8 + 1)
}

pub(crate) fn parse_weekday(name: &str) -> Option<Weekday> {
    Weekday::from_monday_zero_offset(DAYS.position(name)? as i8).ok()
}

/// Reads a time from `0:00` to `24:00`.
fn parse_minute_of_day(text: &str) -> Option<u16> {
    let (hour, minute) = text.trim().split_once(':')?;
    if minute.len() != 2 {
        return None;
    }
    let hour: u8 = hour.parse().ok()?;
    let minute: u8 = minute.parse().ok()?;
    let minute_of_day = 60 * u16::from(hour) + u16::from(minute);
    (minute < 60 && minute_of_day <= DAY_MINUTES).then_some(minute_of_day)
}

/// The names of the months, or of the days of the week.
struct Names {
    in_order: &'static [&'static str],
    /// A name may be shortened to this many letters.
    min_letters: usize,
    all_bits: u16,
}

impl Names {
    /// Reads a list like `Mon-Fri` or `Nov-Feb,Jul`, as a bit for each name. An empty list stands
    /// for all the names.
    fn parse_list(&self, text: &str) -> Option<u16> {
        if text.trim().is_empty() {
            return Some(self.all_bits);
        }
        let mut bits = 0;
        for range in text.split(',') {
            bits |= self.parse_range(range)?;
        }
        Some(bits)
    }

    /// Reads one name, or a range. A range may go round the end of the year or of the week.
    fn parse_range(&self, text: &str) -> Option<u16> {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let mut position = self.position(first)?;
        let last_position = self.position(last)?;
        let mut bits = 1 << position;
        while position != last_position {
            position = (position + 1) % self.in_order.len();
            bits |= 1 << position;
        }
        Some(bits)
    }

    fn position(&self, name: &str) -> Option<usize> {
        let name = name.trim().to_lowercase();
        if name.len() < self.min_letters {
            return None;
        }
        self.in_order
            .iter()
            .position(|full| full.starts_with(&name))
    }
}
