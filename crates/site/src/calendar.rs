//! Opening hours, holidays, and the band that goes with each state.

use std::str::FromStr;

use jiff::{
    Timestamp,
    civil::{Date, DateTime},
    tz::TimeZone,
};

const DAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const DAY_MINUTES: u16 = 1440;
/// Whatever is planned, set-points close in on the occupied band at least this fast, in kelvin an hour.
const LEAST_RECOVERY: Band = Band { min_c: 2.5, max_c: 4.0 };
/// Without a plan they start earlier, so that even a heavy building is ready.
const PLAIN_RECOVERY: Band = Band { min_c: 1.0, max_c: 2.0 };
/// In empty hours most plant runs only when a zone has passed its set-point, so that is kept inside the setback.
const CYCLING_MARGIN_K: f64 = 1.5;
const LOOK_AHEAD_MINUTES: i64 = 480;

pub fn local(time_zone: &TimeZone, time_s: i64) -> DateTime {
    time_zone.to_datetime(Timestamp::from_second(time_s).unwrap_or_default())
}

/// The same hours on some days of the week, like `Mon-Fri 07:00-19:00`. They may run past midnight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hours {
    /// The days on which they begin. Bit 0 is Monday.
    days: u8,
    from_minute: u16,
    minutes: u16,
}

fn parse_days(text: &str) -> Option<u8> {
    let day = |name: &str| {
        let name = name.trim().to_lowercase();
        DAYS.iter().position(|day| name.len() >= 2 && day.starts_with(&name))
    };
    text.split(',').try_fold(0, |days, part| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let (first, last) = (day(first)?, day(last)?);
        Some((0..=(last + 7 - first) % 7).fold(days, |days, later| days | 1 << ((first + later) % 7)))
    })
}

fn parse_minute(text: &str) -> Option<u16> {
    let (hour, minute) = text.trim().split_once(':')?;
    let (hour, minute) = (hour.parse::<u8>().ok()?, minute.parse::<u8>().ok().filter(|_| minute.len() == 2)?);
    Some(60 * u16::from(hour) + u16::from(minute)).filter(|&total| minute < 60 && total <= DAY_MINUTES)
}

impl FromStr for Hours {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.replace('–', "-");
        let (days, times) = text.split_at(text.find(|c: char| c.is_ascii_digit()).unwrap_or(text.len()));
        let days = if days.trim().is_empty() { Some(0x7f) } else { parse_days(days) };
        let times = times.split_once('-').and_then(|(from, to)| parse_minute(from).zip(parse_minute(to)));
        match (days, times) {
            (None, _) => Err("write the days like \"Mon-Fri\" or \"Sat,Sun\", or leave them out for every day".into()),
            (_, None) => Err("write it like \"Mon-Fri 07:00-19:00\", on the 24-hour clock".into()),
            (_, Some((from, to))) if from == to || from == DAY_MINUTES => {
                Err("give it some length; a whole day is \"00:00-24:00\"".into())
            }
            (Some(days), Some((from, to))) => Ok(Self {
                days,
                from_minute: from,
                minutes: if to > from { to - from } else { to + DAY_MINUTES - from },
            }),
        }
    }
}

impl Hours {
    pub const ALWAYS: Self = Self { days: 0x7f, from_minute: 0, minutes: DAY_MINUTES };

    fn begin_on(self, date: Date) -> bool {
        self.days >> date.weekday().to_monday_zero_offset() & 1 == 1
    }

    /// The day on which the spell that `time` is in began.
    pub fn spell_at(self, time: DateTime) -> Option<Date> {
        let minute = 60 * time.hour() as u16 + time.minute() as u16;
        let (date, elapsed) = match minute.checked_sub(self.from_minute) {
            Some(elapsed) => (time.date(), elapsed),
            None => (time.date().yesterday().ok()?, minute + DAY_MINUTES - self.from_minute),
        };
        (elapsed < self.minutes && self.begin_on(date)).then_some(date)
    }

    pub fn overlap(self, other: Self) -> bool {
        const WEEK: i32 = 7 * DAY_MINUTES as i32;
        let starts = |hours: Self| {
            let days = (0..7).filter(move |day| hours.days >> day & 1 == 1);
            days.map(move |day| day * i32::from(DAY_MINUTES) + i32::from(hours.from_minute))
        };
        let begins_within =
            |a: Self, b: Self| starts(a).any(|x| starts(b).any(|y| (x - y).rem_euclid(WEEK) < b.minutes.into()));
        begins_within(self, other) || begins_within(other, self)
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
        match (date(first).zip(date(last)), date(&format!("2000-{}", text.trim()))) {
            (Some((first, last)), _) if first <= last => Ok(Self::Span(first, last)),
            (_, Some(date)) => Ok(Self::Yearly { month: date.month(), day: date.day() }),
            _ => Err("write \"2026-12-25\", \"2026-12-24..2027-01-01\", or \"12-25\" for every year".into()),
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
}

impl Schedule {
    pub fn always(band: Band) -> Self {
        Self { occupied: vec![Hours::ALWAYS], holidays: Vec::new(), band, setback: band }
    }

    fn is_holiday(&self, date: Date) -> bool {
        self.holidays.iter().any(|holiday| holiday.includes(date))
    }

    pub fn is_occupied(&self, time: DateTime) -> bool {
        self.occupied.iter().any(|hours| hours.spell_at(time).is_some_and(|date| !self.is_holiday(date)))
    }

    pub fn kind_of_day(&self, date: Date) -> KindOfDay {
        let minutes_on = |day: i8| -> u32 {
            self.occupied.iter().filter(|hours| hours.days >> day & 1 == 1).map(|hours| u32::from(hours.minutes)).sum()
        };
        let longest = (0..7).map(minutes_on).max().unwrap_or(0);
        match minutes_on(date.weekday().to_monday_zero_offset()) {
            minutes if minutes == 0 || self.is_holiday(date) => KindOfDay::Closed,
            minutes if 10 * minutes < 9 * longest => KindOfDay::Short,
            _ => KindOfDay::Full,
        }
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
        let opens_in = ahead.find(|minutes| self.is_occupied(local(time_zone, time_s + 60 * minutes)));
        let empty = self.when_empty();
        let closing_in = |rate: Band| {
            // It is in the band a step early, since a set-point takes that long to act.
            let Some(hours) = opens_in.map(|minutes| (minutes - 5).max(0) as f64 / 60.0) else { return empty };
            Band {
                min_c: empty.min_c.max(self.band.min_c - rate.min_c * hours),
                max_c: empty.max_c.min(self.band.max_c + rate.max_c * hours),
            }
        };
        Demands { occupied: opens_in == Some(0), limits: closing_in(LEAST_RECOVERY), plain: closing_in(PLAIN_RECOVERY) }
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
            holidays: holidays.iter().map(|holiday| holiday.parse().unwrap()).collect(),
            band: Band { min_c: 21.0, max_c: 24.0 },
            setback: Band { min_c: 15.0, max_c: 30.0 },
        }
    }

    #[test]
    fn hours_run_past_midnight_and_a_holiday_cancels_the_spell_that_begins_on_it() {
        let nights = schedule("Thu-Fri 22:00-06:00", &["12-25", "2026-12-31..2027-01-01"]);
        let is_occupied = |time| nights.is_occupied(at(time));
        assert!(is_occupied("2026-12-18T22:00") && is_occupied("2026-12-19T05:59") && !is_occupied("2026-12-19T06:00"));
        assert!(
            is_occupied("2026-12-25T03:00") && !is_occupied("2026-12-25T23:00") && !is_occupied("2026-12-26T03:00")
        );
        assert!(!is_occupied("2026-12-31T23:00") && is_occupied("2027-01-07T23:00"));
        for nonsense in ["", "Mon", "Mon 7-19", "Mo-Xy 07:00-19:00", "07:00-07:00", "07:00-24:01", "07:60-19:00"] {
            assert!(nonsense.parse::<Hours>().is_err(), "{nonsense}");
        }
    }

    #[test]
    fn a_schedule_follows_daylight_saving_and_is_in_its_band_when_people_come() {
        let days = schedule("07:00-19:00", &[]);
        let demands = |time| days.demands(&chicago(), second(time));
        assert!(!demands("2026-03-07T12:55Z").occupied && demands("2026-03-07T13:00Z").occupied);
        assert!(!demands("2026-03-08T11:55Z").occupied && demands("2026-03-08T12:00Z").occupied);
        assert_eq!(demands("2026-03-08T11:55Z").limits, days.band);
        assert_eq!(demands("2026-03-08T03:00Z").limits, Band { min_c: 16.5, max_c: 28.5 });
    }
}
