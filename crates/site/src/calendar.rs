//! Opening hours, holidays, and the band that goes with each state.

use std::str::FromStr;

use jiff::{
    Timestamp,
    civil::{Date, DateTime},
    tz::TimeZone,
};

const DAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
const MONTHS: [&str; 12] = [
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
];
const ALL_DAYS: u16 = 0x7f;
const ALL_MONTHS: u16 = 0xfff;
const DAY_MINUTES: u16 = 1440;
/// Whatever is planned, set-points close in on the occupied band at least this fast, in kelvin an hour.
const LEAST_RECOVERY: Band = Band {
    min_c: 2.5,
    max_c: 4.0,
};
/// Without a plan they start earlier, so that even a heavy building is ready.
const PLAIN_RECOVERY: Band = Band {
    min_c: 1.0,
    max_c: 2.0,
};
/// In empty hours most plant runs only when a zone has passed its set-point, so that is kept inside the setback.
const CYCLING_MARGIN_K: f64 = 1.5;
const LOOK_AHEAD_MINUTES: i64 = 480;
/// A zone that is this far outside its setback is in danger. On a side that has no setback, the second gives the limit.
pub const DANGER_MARGIN_K: f64 = 3.0;
const DANGER_WITHOUT_SETBACK: Band = Band {
    min_c: 10.0,
    max_c: 35.0,
};

pub fn local(time_zone: &TimeZone, time_s: i64) -> DateTime {
    time_zone.to_datetime(Timestamp::from_second(time_s).unwrap_or_default())
}

/// The same hours on some days, like `Mon-Fri 07:00-19:00` or `Jun-Sep Sat 10:00-16:00`. They may run past midnight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hours {
    /// The months and the days in which they begin. Bit 0 is January, and Monday.
    months: u16,
    days: u16,
    from_minute: u16,
    minutes: u16,
}

/// Like `Mon-Fri` or `Nov-Feb,Jul`, as a bit for each of `names`. Each is given by `letters` of its letters at least.
fn parse_names(text: &str, names: &[&str], letters: usize) -> Option<u16> {
    let place = |name: &str| {
        let name = name.trim().to_lowercase();
        names
            .iter()
            .position(|known| name.len() >= letters && known.starts_with(&name))
    };
    text.split(',').try_fold(0, |bits, part| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let (first, last, count) = (place(first)?, place(last)?, names.len());
        Some(
            (0..=(last + count - first) % count)
                .fold(bits, |bits, later| bits | 1 << ((first + later) % count)),
        )
    })
}

/// Months and then days, either of which may be left out.
fn parse_dates(text: &str) -> Option<(u16, u16)> {
    let all_if_none = |text: &str, names: &[&str], letters, all| {
        if text.trim().is_empty() {
            Some(all)
        } else {
            parse_names(text, names, letters)
        }
    };
    let mut splits = [0, text.len()]
        .into_iter()
        .chain(text.match_indices(' ').map(|(at, _)| at));
    splits.find_map(|at| {
        all_if_none(&text[..at], &MONTHS, 3, ALL_MONTHS).zip(all_if_none(
            &text[at..],
            &DAYS,
            2,
            ALL_DAYS,
        ))
    })
}

fn parse_minute(text: &str) -> Option<u16> {
    let (hour, minute) = text.trim().split_once(':')?;
    let (hour, minute) = (
        hour.parse::<u8>().ok()?,
        minute.parse::<u8>().ok().filter(|_| minute.len() == 2)?,
    );
    Some(60 * u16::from(hour) + u16::from(minute))
        .filter(|&total| minute < 60 && total <= DAY_MINUTES)
}

impl FromStr for Hours {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.replace('–', "-");
        let (days, times) = text.split_at(
            text.find(|c: char| c.is_ascii_digit())
                .unwrap_or(text.len()),
        );
        let days = parse_dates(days);
        let times = times
            .split_once('-')
            .and_then(|(from, to)| parse_minute(from).zip(parse_minute(to)));
        match (days, times) {
            (None, _) => Err("write the days like \"Mon-Fri\" or \"Sat,Sun\", or leave them out for every day; months go first, like \"Jun-Sep\"".into()),
            (_, None) => Err("write it like \"Mon-Fri 07:00-19:00\", on the 24-hour clock".into()),
            (_, Some((from, to))) if from == to || from == DAY_MINUTES => {
                Err("give it some length; a whole day is \"00:00-24:00\"".into())
            }
            (Some((months, days)), Some((from, to))) => Ok(Self { months, days,
                from_minute: from,
                minutes: if to > from { to - from } else { to + DAY_MINUTES - from },
            }),
        }
    }
}

impl Hours {
    pub const ALWAYS: Self = Self {
        months: ALL_MONTHS,
        days: ALL_DAYS,
        from_minute: 0,
        minutes: DAY_MINUTES,
    };

    /// Whole hours of one month's weekdays or weekends. January is 0.
    pub fn of_month(month: usize, on_weekends: bool, hours: std::ops::Range<u16>) -> Self {
        Self {
            months: 1 << month,
            days: if on_weekends { 0x60 } else { 0x1f },
            from_minute: 60 * hours.start,
            minutes: 60 * (hours.end - hours.start),
        }
    }

    fn has_month(self, date: Date) -> bool {
        self.months >> (date.month() - 1) & 1 == 1
    }

    fn begin_on(self, date: Date) -> bool {
        self.has_month(date) && self.days >> date.weekday().to_monday_zero_offset() & 1 == 1
    }

    /// The day on which the spell that `time` is in began.
    pub fn spell_at(self, time: DateTime) -> Option<Date> {
        let minute = 60 * time.hour() as u16 + time.minute() as u16;
        let (date, elapsed) = match minute.checked_sub(self.from_minute) {
            Some(elapsed) => (time.date(), elapsed),
            None => (
                time.date().yesterday().ok()?,
                minute + DAY_MINUTES - self.from_minute,
            ),
        };
        (elapsed < self.minutes && self.begin_on(date)).then_some(date)
    }

    pub fn overlap(self, other: Self) -> bool {
        const WEEK: i32 = 7 * DAY_MINUTES as i32;
        let starts = |hours: Self| {
            let days = (0..7).filter(move |day| hours.days >> day & 1 == 1);
            days.map(move |day| day * i32::from(DAY_MINUTES) + i32::from(hours.from_minute))
        };
        let begins_within = |a: Self, b: Self| {
            starts(a).any(|x| starts(b).any(|y| (x - y).rem_euclid(WEEK) < b.minutes.into()))
        };
        self.months & other.months != 0
            && (begins_within(self, other) || begins_within(other, self))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Holiday {
    Yearly { month: i8, day: i8 },
    Span(Date, Date),
}

impl FromStr for Holiday {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let date = |text: &str| text.trim().parse::<Date>().ok();
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        match (
            date(first).zip(date(last)),
            date(&format!("2000-{}", text.trim())),
        ) {
            (Some((first, last)), _) if first <= last => Ok(Self::Span(first, last)),
            (_, Some(date)) => Ok(Self::Yearly {
                month: date.month(),
                day: date.day(),
            }),
            _ => Err(
                "write \"2026-12-25\", \"2026-12-24..2027-01-01\", or \"12-25\" for every year"
                    .into(),
            ),
        }
    }
}

impl Holiday {
    fn includes(self, date: Date) -> bool {
        match self {
            Self::Yearly { month, day } => (date.month(), date.day()) == (month, day),
            Self::Span(first, last) => (first..=last).contains(&date),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Band {
    pub min_c: f64,
    pub max_c: f64,
}

impl Band {
    pub fn middle_c(self) -> f64 {
        self.min_c.midpoint(self.max_c)
    }
}

/// Days differ in how many people they bring. This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum KindOfDay {
    Full,
    Short,
    Closed,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    pub occupied: Vec<Hours>,
    pub holidays: Vec<Holiday>,
    pub band: Band,
    pub setback: Band,
}

/// What a schedule asks for at one moment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Demands {
    pub occupied: bool,
    /// No set-point is ever outside this.
    pub limits: Band,
    /// The set-points when there is no plan.
    pub plain: Band,
    /// How long it is until the occupied hours, if they are near.
    pub opens_in_s: Option<i64>,
}

impl Schedule {
    pub fn always(band: Band) -> Self {
        Self {
            occupied: vec![Hours::ALWAYS],
            holidays: Vec::new(),
            band,
            setback: band,
        }
    }

    fn is_holiday(&self, date: Date) -> bool {
        self.holidays.iter().any(|holiday| holiday.includes(date))
    }

    pub fn is_occupied(&self, time: DateTime) -> bool {
        self.occupied.iter().any(|hours| {
            hours
                .spell_at(time)
                .is_some_and(|date| !self.is_holiday(date))
        })
    }

    pub fn kind_of_day(&self, date: Date) -> KindOfDay {
        let minutes_on = |day: i8| -> u32 {
            self.occupied
                .iter()
                .filter(|hours| hours.has_month(date) && hours.days >> day & 1 == 1)
                .map(|hours| u32::from(hours.minutes))
                .sum()
        };
        let longest = (0..7).map(minutes_on).max().unwrap_or(0);
        match minutes_on(date.weekday().to_monday_zero_offset()) {
            minutes if minutes == 0 || self.is_holiday(date) => KindOfDay::Closed,
            minutes if 10 * minutes < 9 * longest => KindOfDay::Short,
            _ => KindOfDay::Full,
        }
    }

    /// Beyond these a zone is too cold or too hot, at any hour.
    pub fn danger_limits(&self) -> Band {
        let mut limits = Band {
            min_c: self.setback.min_c - DANGER_MARGIN_K,
            max_c: self.setback.max_c + DANGER_MARGIN_K,
        };
        if self.setback.min_c == self.band.min_c {
            limits.min_c = limits.min_c.min(DANGER_WITHOUT_SETBACK.min_c);
        }
        if self.setback.max_c == self.band.max_c {
            limits.max_c = limits.max_c.max(DANGER_WITHOUT_SETBACK.max_c);
        }
        limits
    }

    /// The limits while the occupied hours are far off.
    pub fn when_empty(&self) -> Band {
        Band {
            min_c: self.band.min_c.min(self.setback.min_c + CYCLING_MARGIN_K),
            max_c: self.band.max_c.max(self.setback.max_c - CYCLING_MARGIN_K),
        }
    }

    pub fn demands(&self, time_zone: &TimeZone, time_s: i64) -> Demands {
        let mut ahead = (0..=LOOK_AHEAD_MINUTES).step_by(5);
        let opens_in =
            ahead.find(|minutes| self.is_occupied(local(time_zone, time_s + 60 * minutes)));
        let empty = self.when_empty();
        let closing_in = |rate: Band| {
            // It is in the band a step early, since a set-point takes that long to act.
            let Some(hours) = opens_in.map(|minutes| (minutes - 5).max(0) as f64 / 60.0) else {
                return empty;
            };
            Band {
                min_c: empty.min_c.max(self.band.min_c - rate.min_c * hours),
                max_c: empty.max_c.min(self.band.max_c + rate.max_c * hours),
            }
        };
        Demands {
            occupied: opens_in == Some(0),
            limits: closing_in(LEAST_RECOVERY),
            plain: closing_in(PLAIN_RECOVERY),
            opens_in_s: opens_in.map(|minutes| 60 * minutes),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chicago() -> TimeZone {
        TimeZone::posix("CST6CDT,M3.2.0,M11.1.0").unwrap()
    }

    fn at(time: &str) -> DateTime {
        time.parse().unwrap()
    }

    fn second(time: &str) -> i64 {
        time.parse::<jiff::Timestamp>().unwrap().as_second()
    }

    fn schedule(hours: &str, holidays: &[&str]) -> Schedule {
        Schedule {
            occupied: vec![hours.parse().unwrap()],
            holidays: holidays
                .iter()
                .map(|holiday| holiday.parse().unwrap())
                .collect(),
            band: Band {
                min_c: 21.0,
                max_c: 24.0,
            },
            setback: Band {
                min_c: 15.0,
                max_c: 30.0,
            },
        }
    }

    #[test]
    fn hours_run_past_midnight_and_a_holiday_cancels_the_spell_that_begins_on_it() {
        let nights = schedule("Thu-Fri 22:00-06:00", &["12-25", "2026-12-31..2027-01-01"]);
        let is_occupied = |time| nights.is_occupied(at(time));
        assert!(
            is_occupied("2026-12-18T22:00")
                && is_occupied("2026-12-19T05:59")
                && !is_occupied("2026-12-19T06:00")
        );
        assert!(
            is_occupied("2026-12-25T03:00")
                && !is_occupied("2026-12-25T23:00")
                && !is_occupied("2026-12-26T03:00")
        );
        assert!(!is_occupied("2026-12-31T23:00") && is_occupied("2027-01-07T23:00"));
        for nonsense in [
            "",
            "Mon",
            "Mon 7-19",
            "Mo-Xy 07:00-19:00",
            "07:00-07:00",
            "07:00-24:01",
            "07:60-19:00",
        ] {
            assert!(nonsense.parse::<Hours>().is_err(), "{nonsense}");
        }
    }

    #[test]
    fn hours_may_begin_with_months() {
        let within =
            |hours: &str, time| hours.parse::<Hours>().unwrap().spell_at(at(time)).is_some();
        assert!(
            within("Jun-Sep Mon-Fri 12:00-18:00", "2026-09-30T12:00")
                && !within("Jun-Sep Mon-Fri 12:00-18:00", "2026-10-01T12:00")
        );
        assert!(
            within("Nov-Feb, Jul 22:00-06:00", "2026-03-01T05:00")
                && !within("Mar Sat, Sun 10:00-11:00", "2026-03-02T10:00")
        );
        assert!(
            !"Jun 12:00-18:00"
                .parse::<Hours>()
                .unwrap()
                .overlap("Jul 12:00-18:00".parse().unwrap())
        );
    }

    #[test]
    fn a_schedule_follows_daylight_saving_and_is_in_its_band_when_people_come() {
        let days = schedule("07:00-19:00", &[]);
        let demands = |time| days.demands(&chicago(), second(time));
        assert!(!demands("2026-03-07T12:55Z").occupied && demands("2026-03-07T13:00Z").occupied);
        assert!(!demands("2026-03-08T11:55Z").occupied && demands("2026-03-08T12:00Z").occupied);
        assert_eq!(demands("2026-03-08T11:55Z").limits, days.band);
        assert_eq!(
            demands("2026-03-08T03:00Z").limits,
            Band {
                min_c: 16.5,
                max_c: 28.5
            }
        );
    }
}
