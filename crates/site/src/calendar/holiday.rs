//! A day or a range of days, once or in every year.

use std::str::FromStr;

use jiff::civil::{Date, Weekday};

use super::hours::{parse_month, parse_weekday};

/// A yearly holiday is read as a date in a leap year, so that it may be 29 February.
const LEAP_YEAR: i16 = 2000;
const ORDINALS: [(&str, &str, i8); 5] = [
    ("1st", "first", 1),
    ("2nd", "second", 2),
    ("3rd", "third", 3),
    ("4th", "fourth", 4),
    ("last", "last", -1),
];
const HELP: &str = "write \"2026-12-25\" or \"2026-12-24..2027-01-01\"; for every year, \"12-25\", \
                    \"12-24..01-01\" or \"4th Thu of Nov\"";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Holiday {
    /// From the first day to the last in every year. The range may cross New Year.
    Yearly { first: DayOfYear, last: DayOfYear },
    /// A month's first to fourth such weekday in every year. The last is -1.
    Weekday { month: i8, nth: i8, day: Weekday },
    /// From the first date to the last, both included.
    Span(Date, Date),
}

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct DayOfYear {
    month: i8,
    day: i8,
}

impl DayOfYear {
    fn of(date: Date) -> Self {
        Self {
            month: date.month(),
            day: date.day(),
        }
    }
}

impl Holiday {
    pub fn includes(self, date: Date) -> bool {
        match self {
            Self::Yearly { first, last } => {
                let day = DayOfYear::of(date);
                if first <= last {
                    first <= day && day <= last
                } else {
                    first <= day || day <= last
                }
            }
            Self::Weekday { month, nth, day } => {
                date.month() == month && date.nth_weekday_of_month(nth, day).ok() == Some(date)
            }
            Self::Span(first, last) => (first..=last).contains(&date),
        }
    }

    /// The first and the last day of the range that has `date`, if one has.
    pub fn around(self, date: Date) -> Option<[Date; 2]> {
        if !self.includes(date) {
            return None;
        }
        match self {
            Self::Yearly { first, last } => {
                let day = DayOfYear::of(date);
                let first_year = date.year() - i16::from(day < first);
                let last_year = date.year() + i16::from(day > last);
                // Without a 29 February, a range begins the day after it, or ends the day before.
                let first = Date::new(first_year, first.month, first.day)
                    .or_else(|_| Date::new(first_year, 3, 1));
                let last = Date::new(last_year, last.month, last.day)
                    .or_else(|_| Date::new(last_year, 2, 28));
                Some([first.unwrap_or(date), last.unwrap_or(date)])
            }
            Self::Weekday { .. } => Some([date, date]),
            Self::Span(first, last) => Some([first, last]),
        }
    }
}

impl FromStr for Holiday {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        if let (Some(first), Some(last)) = (parse_date(first), parse_date(last)) {
            if last < first {
                return Err("put the earlier date first".into());
            }
            return Ok(Self::Span(first, last));
        }
        if let (Some(first), Some(last)) = (parse_day_of_year(first), parse_day_of_year(last)) {
            return Ok(Self::Yearly { first, last });
        }
        parse_weekday_of_month(text).ok_or_else(|| HELP.into())
    }
}

fn parse_date(text: &str) -> Option<Date> {
    text.trim().parse().ok()
}

fn parse_day_of_year(text: &str) -> Option<DayOfYear> {
    parse_date(&format!("{LEAP_YEAR}-{}", text.trim())).map(DayOfYear::of)
}

/// Reads text like "4th Thu of Nov" or "last Monday in May".
fn parse_weekday_of_month(text: &str) -> Option<Holiday> {
    let text = text.to_lowercase();
    let words: Vec<&str> = text.split_whitespace().collect();
    let [ordinal, day, "of" | "in", month] = words[..] else {
        return None;
    };
    let (_, _, nth) = ORDINALS
        .into_iter()
        .find(|&(short, long, _)| ordinal == short || ordinal == long)?;
    Some(Holiday::Weekday {
        month: parse_month(month)?,
        nth,
        day: parse_weekday(day)?,
    })
}
