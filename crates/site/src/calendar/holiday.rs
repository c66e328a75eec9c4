//! Days on which a schedule's occupied hours do not begin.

use std::str::FromStr;

use jiff::civil::Date;

/// A yearly holiday is read as a date in a leap year, so that it may be 29 February.
const LEAP_YEAR: i16 = 2000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Holiday {
    Yearly {
        month: i8,
        day: i8,
    },
    /// From the first date to the last, both included.
    Span(Date, Date),
}

impl Holiday {
    pub(super) fn includes(self, date: Date) -> bool {
        match self {
            Self::Yearly { month, day } => date.month() == month && date.day() == day,
            Self::Span(first, last) => (first..=last).contains(&date),
        }
    }
}

impl FromStr for Holiday {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        if let Some(first) = parse_date(first)
            && let Some(last) = parse_date(last)
            && first <= last
        {
            return Ok(Self::Span(first, last));
        }
        if let Some(date) = parse_date(&format!("{LEAP_YEAR}-{}", text.trim())) {
            return Ok(Self::Yearly {
                month: date.month(),
                day: date.day(),
            });
        }
        Err("write \"2026-12-25\", \"2026-12-24..2027-01-01\", or \"12-25\" for every year".into())
    }
}

fn parse_date(text: &str) -> Option<Date> {
    text.trim().parse().ok()
}
