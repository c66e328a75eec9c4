//! Time stamps, in the usual spellings, as seconds since 1970.

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

use crate::number::Number;

const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];
/// A spreadsheet's day number for 1 January 1970.
const SPREADSHEET_EPOCH: f64 = 25_569.0;
const DAY_S: f64 = 86_400.0;
/// Hours from UTC. CST is taken for North America's; a given zone overrules any of these.
const ABBREVIATIONS: [(f32, &str); 20] = [
    (-10.0, "hst"),
    (-9.0, "akst"),
    (-8.0, "pst akdt"),
    (-7.0, "mst pdt"),
    (-6.0, "cst mdt"),
    (-5.0, "est cdt"),
    (-4.0, "ast edt"),
    (-3.0, "adt"),
    (0.0, "gmt wet"),
    (1.0, "cet mez bst west"),
    (2.0, "cest mesz eet sast"),
    (3.0, "eest msk"),
    (8.0, "sgt hkt awst"),
    (9.0, "jst kst"),
    (9.5, "acst"),
    (10.0, "aest"),
    (10.5, "acdt"),
    (11.0, "aedt"),
    (12.0, "nzst"),
    (13.0, "nzdt"),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// How times that do not say so themselves are to be read.
#[derive(Debug, Clone, Default)]
pub enum Clock {
    /// They are in a zone without daylight saving.
    #[default]
    Unknown,
    In(TimeZone),
    /// Every time is the wall clock's, whatever its offset, and dates are in the order that keeps them closest.
    AsWritten,
    /// Like `AsWritten`, for a meter's intervals. Rows with the same time are all kept, since an
    /// hour comes twice in autumn. Dates that are equally close in two orders are refused.
    OfMeter,
}

/// The index of the offending stamp, and what is wrong with it.
pub(crate) type TimeError = (usize, String);

#[derive(Debug, Clone, Copy)]
pub(crate) enum Stamp {
    Number(f64),
    /// Seconds from midnight, with no date.
    TimeOfDay(f64),
    Date(Parts),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Parts {
    /// As written. A month's name has become its number.
    date: [u16; 3],
    /// What the spelling itself says.
    order: Option<DateOrder>,
    milliseconds: u32,
    offset_minutes: Option<i16>,
    is_abbreviated: bool,
}

/// The offset in minutes that `text` gives, if any, and whether it does so by a name. `None` if it is no zone at all.
fn parse_zone(text: &str) -> Option<(Option<i16>, bool)> {
    let text = text.split(['[', '(']).next()?;
    let named = ABBREVIATIONS
        .iter()
        .find(|(_, names)| names.split(' ').any(|name| name == text));
    match text
        .trim_start_matches("utc")
        .trim_start_matches("gmt")
        .replace(':', "")
    {
        _ if text.is_empty() => Some((None, false)),
        _ if let Some((hours, _)) = named => Some((Some((60.0 * hours) as i16), text != "gmt")),
        zero if zero.is_empty() || zero == "z" => Some((Some(0), false)),
        signed if signed.starts_with(['+', '-']) => {
            let number = signed
                .parse::<i16>()
                .ok()
                .filter(|number| (-1400..=1400).contains(number))?;
            let minutes = if signed.len() <= 3 {
                60 * number
            } else {
                number / 100 * 60 + number % 100
            };
            Some((Some(minutes), false))
        }
        name => (name.len() <= 5 && name.bytes().all(|byte| byte.is_ascii_alphabetic()))
            .then_some((None, false)),
    }
}

/// Seconds from midnight, and what follows them.
fn parse_clock(text: &str) -> Option<(f64, String)> {
    let (clock, rest) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c))
            .unwrap_or(text.len()),
    );
    let fields = clock
        .split(':')
        .filter(|field| !field.is_empty())
        .map(|field| field.replace(',', ".").parse().ok());
    let fields: Vec<f64> = fields.collect::<Option<_>>()?;
    let field = |index: usize| fields.get(index).copied().unwrap_or(0.0);
    let rest = rest.replace([' ', '.', '\u{202f}', '\u{a0}'], "");
    let (hour, rest) = match (rest.strip_prefix("am"), rest.strip_prefix("pm")) {
        (Some(rest), _) => (field(0) % 12.0, rest),
        (_, Some(rest)) => (field(0) % 12.0 + 12.0, rest),
        _ => (field(0), &*rest),
    };
    let is_sane = hour <= 24.0 && field(1) < 60.0 && field(2) < 61.0;
    is_sane.then(|| (hour * 3600.0 + field(1) * 60.0 + field(2), rest.into()))
}

fn parse_date(cell: &str) -> Option<Stamp> {
    let text = cell.to_lowercase();
    let clock_at = text.find(':').map_or(text.len(), |colon| {
        text[..colon]
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .len()
    });
    let (date, clock) = text.split_at(clock_at);
    let (seconds, zone) = parse_clock(clock)?;
    let (offset_minutes, is_abbreviated) = parse_zone(&zone)?;
    if date.is_empty() {
        return (!clock.is_empty()).then_some(Stamp::TimeOfDay(seconds));
    }

    let date = date.strip_suffix('t').unwrap_or(date);
    let month = |word: &str| {
        MONTHS
            .iter()
            .position(|name| word.starts_with(name))
            .map(|index| index as u16 + 1)
    };
    let words = date.split(|c: char| !c.is_alphanumeric());
    let words: Vec<&str> = words
        .filter(|word| word.parse::<u16>().is_ok() || month(word).is_some())
        .collect();
    let &[first, second, _] = &words[..] else {
        return None;
    };
    let order = match () {
        () if first.len() == 4 && month(first).is_none() => Some(DateOrder::Ymd),
        () if month(first).is_some() => Some(DateOrder::Mdy),
        () if month(second).is_some() || date.contains('.') => Some(DateOrder::Dmy),
        () => None,
    };
    let date = [0, 1, 2].map(|index| {
        month(words[index])
            .or(words[index].parse().ok())
            .unwrap_or(0)
    });
    let parts = Parts {
        date,
        order,
        milliseconds: (1e3 * seconds).round() as u32,
        offset_minutes,
        is_abbreviated,
    };
    ORDERS
        .iter()
        .any(|&order| parts.civil(order).is_some())
        .then_some(Stamp::Date(parts))
}

const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

impl Stamp {
    pub(crate) fn parse(cell: &str) -> Option<Self> {
        match Number::parse(cell) {
            Some(Number::Sure(number, _) | Number::Doubtful(number, _)) => {
                (number.abs() < 1e14).then_some(Self::Number(number))
            }
            // A span, as ENTSO-E writes its hours, counts from its start.
            None => cell
                .split_once(" - ")
                .or_else(|| cell.split_once(" – "))
                .or_else(|| cell.split_once(" to "))
                .filter(|(start, _)| start.contains(':'))
                .and_then(|(start, _)| parse_date(start))
                .or_else(|| parse_date(cell)),
        }
    }

    pub(crate) fn offset_s(&self) -> Option<f64> {
        let Self::Date(parts) = self else { return None };
        Some(60.0 * f64::from(parts.offset_minutes?))
    }

    /// Whether it is written as 24:00, which only the end of an interval is.
    pub(crate) fn is_end_of_day(&self) -> bool {
        matches!(self, Self::Date(parts) if f64::from(parts.milliseconds) == 1e3 * DAY_S)
    }

    /// Whether it has an offset in figures, or is in UTC.
    pub(crate) fn has_offset(&self) -> bool {
        matches!(self, Self::Date(parts) if parts.offset_minutes.is_some() && !parts.is_abbreviated)
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }
}

impl Parts {
    fn civil(&self, order: DateOrder) -> Option<DateTime> {
        let [a, b, c] = self.date;
        let (year, month, day) = match self.order.unwrap_or(order) {
            DateOrder::Dmy => (c, b, a),
            DateOrder::Mdy => (c, a, b),
            DateOrder::Ymd => (a, b, c),
        };
        let year = i16::try_from(if year < 100 { 2000 + year } else { year })
            .ok()
            .filter(|&year| year >= 1900)?;
        let date =
            jiff::civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        DateTime::from(date)
            .checked_add(std::time::Duration::from_millis(self.milliseconds.into()))
            .ok()
    }
}

/// Some files that stamp each interval with its end give the day's last one 00:00 of that same day.
pub(crate) fn move_midnights_to_end_of_day(stamps: &mut [Stamp]) {
    const DAY_MS: u32 = 86_400_000;
    const LAST_HOUR_MS: std::ops::Range<u32> = DAY_MS - 3_600_000..DAY_MS;
    for index in 0..stamps.len() {
        let Stamp::Date(own) = stamps[index] else {
            continue;
        };
        let is_late_that_day = |stamp: &Stamp| matches!(stamp, Stamp::Date(other) if other.date == own.date && LAST_HOUR_MS.contains(&other.milliseconds));
        let neighbours = index.saturating_sub(1)..stamps.len().min(index + 2);
        if own.milliseconds == 0 && stamps[neighbours].iter().any(is_late_that_day) {
            stamps[index] = Stamp::Date(Parts {
                milliseconds: DAY_MS,
                ..own
            });
        }
    }
}

/// The date that a spreadsheet's whole number of days stands for.
pub(crate) fn spreadsheet_date(cell: &str) -> Option<jiff::civil::Date> {
    let days = cell
        .parse::<u32>()
        .ok()
        .filter(|days| (30_000..70_000).contains(days))?;
    let midnight_s = (f64::from(days) - SPREADSHEET_EPOCH) * DAY_S;
    let midnight = Timestamp::from_second(midnight_s as i64).ok()?;
    Some(TimeZone::UTC.to_datetime(midnight).date())
}

/// Plain numbers are seconds, or milliseconds since 1970, or a spreadsheet's days.
fn from_numbers(mut numbers: Vec<f64>) -> Vec<f64> {
    let all_within =
        |range: std::ops::Range<f64>| numbers.iter().all(|number| range.contains(number));
    let (origin, unit_s) = if all_within(1e11..1e14) {
        (0.0, 1e-3)
    } else if all_within(3e4..7e4) && numbers.iter().any(|number| number.fract() != 0.0) {
        (SPREADSHEET_EPOCH, DAY_S)
    } else {
        (0.0, 1.0)
    };
    numbers
        .iter_mut()
        .for_each(|number| *number = ((*number - origin) * unit_s).round());
    numbers
}

/// A time that is half a day before the last one is on the next day.
fn from_times_of_day(mut times: Vec<f64>) -> Vec<f64> {
    for index in 1..times.len() {
        times[index] += DAY_S
            * ((times[index - 1] - times[index]) / DAY_S - 0.5)
                .ceil()
                .max(0.0);
    }
    times
}

fn settle_order<'a>(
    dates: impl Iterator<Item = &'a Parts> + Clone,
    clock: &Clock,
) -> Result<DateOrder, TimeError> {
    let span = |order: DateOrder| {
        let (mut first, mut last) = (DateTime::MAX, DateTime::MIN);
        for (index, parts) in dates.clone().enumerate() {
            let time = parts.civil(order).ok_or(index)?;
            (first, last) = (first.min(time), last.max(time));
        }
        Ok(last.duration_since(first))
    };
    let Some(open) = dates.clone().position(|parts| parts.order.is_none()) else {
        return Ok(DateOrder::Ymd);
    };
    let spans: [Result<_, usize>; 3] = ORDERS.map(span);
    let possible: Vec<_> = ORDERS
        .into_iter()
        .zip(spans)
        .filter_map(|(order, span)| Some((order, span.ok()?)))
        .collect();
    let Some(&(closest, least)) = possible.iter().min_by_key(|(_, span)| *span) else {
        let index = spans
            .into_iter()
            .filter_map(Result::err)
            .max()
            .unwrap_or(open);
        return Err((
            index,
            "its date is in another order than those before it".into(),
        ));
    };
    let (usual, span) = possible[0];
    // A year of two digits rarely comes first, unless the days would otherwise be years apart.
    let is_rival = |&(order, _): &(DateOrder, _)| {
        let differs = dates
            .clone()
            .any(|parts| parts.civil(order) != parts.civil(usual));
        differs && (order != DateOrder::Ymd || order == closest && span > 20 * least)
    };
    let is_close = closest != DateOrder::Ymd || span > 20 * least;
    let is_as_close = |&(order, span): &(DateOrder, _)| {
        order != closest && order != DateOrder::Ymd && span == least
    };
    match clock {
        _ if !possible[1..].iter().any(is_rival) => Ok(usual),
        Clock::AsWritten if is_close => Ok(closest),
        Clock::OfMeter if is_close && !possible.iter().any(is_as_close) => Ok(closest),
        _ => {
            let remedy = "write it like 2026-07-01, or give `identify` or `bill` a `--date-order`";
            Err((
                open,
                format!("the order of day, month and year is ambiguous; {remedy}"),
            ))
        }
    }
}

fn from_dates<'a>(
    dates: impl DoubleEndedIterator<Item = &'a Parts> + Clone,
    order: Option<DateOrder>,
    clock: &Clock,
) -> Result<Vec<f64>, TimeError> {
    let order = order.map_or_else(|| settle_order(dates.clone(), clock), Ok)?;
    // Some systems export the newest row first.
    let [first, last] =
        [dates.clone().next(), dates.clone().next_back()].map(|parts| parts?.civil(order));
    let direction = if first > last { -1.0 } else { 1.0 };
    let seconds = |time: Timestamp| time.as_millisecond() as f64 / 1e3;

    let (mut times, mut before) = (Vec::new(), None::<f64>);
    for (index, parts) in dates.enumerate() {
        let impossible = || (index, "there is no such date".to_owned());
        let civil = parts.civil(order).ok_or_else(impossible)?;
        let offset_minutes = parts.offset_minutes.filter(|_| match clock {
            Clock::Unknown => true,
            Clock::In(_) => !parts.is_abbreviated,
            Clock::AsWritten | Clock::OfMeter => false,
        });
        let zone = if let (Clock::In(zone), None) = (clock, offset_minutes) {
            zone
        } else {
            &TimeZone::UTC
        };
        let readings = zone.to_ambiguous_timestamp(civil);
        let (earlier, later) = readings
            .earlier()
            .ok()
            .zip(readings.later().ok())
            .ok_or_else(impossible)?;
        if zone.to_datetime(earlier) != civil {
            times.push(f64::NAN);
            continue;
        }

        let both = if direction > 0.0 {
            [earlier, later]
        } else {
            [later, earlier]
        };
        let [first, second] =
            both.map(|time| seconds(time) - 60.0 * f64::from(offset_minutes.unwrap_or(0)));
        let back_s = before.map_or(-1.0, |before| (before - first) * direction);
        if matches!(clock, Clock::Unknown)
            && offset_minutes.is_none()
            && (2400.0..3600.0).contains(&back_s)
        {
            return Err((
                index,
                "the clock goes back an hour; give `--time-zone`, like Europe/Berlin".into(),
            ));
        }
        times.push(*before.insert(if back_s >= 0.0 { second } else { first }));
    }
    Ok(times)
}

/// The stamps must be alike. A time that summer time skips becomes NaN.
pub(crate) fn resolve(
    stamps: &[Stamp],
    order: Option<DateOrder>,
    clock: &Clock,
) -> Result<Vec<f64>, TimeError> {
    let numbers = stamps.iter().filter_map(|stamp| match stamp {
        Stamp::Number(number) | Stamp::TimeOfDay(number) => Some(*number),
        Stamp::Date(_) => None,
    });
    let dates = stamps.iter().filter_map(|stamp| {
        if let Stamp::Date(parts) = stamp {
            Some(parts)
        } else {
            None
        }
    });
    match stamps.first() {
        Some(Stamp::Date(_)) => from_dates(dates, order, clock),
        Some(Stamp::TimeOfDay(_)) => Ok(from_times_of_day(numbers.collect())),
        _ => Ok(from_numbers(numbers.collect())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(
        cells: &[&str],
        order: Option<DateOrder>,
        zone: Option<&TimeZone>,
    ) -> Result<Vec<f64>, TimeError> {
        let stamps: Vec<Stamp> = cells
            .iter()
            .map(|cell| Stamp::parse(cell).unwrap())
            .collect();
        resolve(
            &stamps,
            order,
            &zone.cloned().map_or(Clock::Unknown, Clock::In),
        )
    }

    #[test]
    fn the_usual_spellings_are_one_instant() {
        for cell in [
            "2026-07-21 14:05",
            "2026-07-21T14:05:00Z",
            "2026-07-21 22:05 +08:00",
            "2026-07-21T08:35:00.000-0530",
            "2026/07/21 14:05:00",
            "21.07.2026 14:05",
            "21/07/2026 14:05",
            "7/21/26 2:05 PM",
            "21-Jul-26 2:05:00 PM UTC",
            "21-Jul-26 9:05:00 AM CDT",
            "21.07.2026 16:05 MESZ",
            "Tue, July 21, 2026 14:05",
            "1784642700",
            "1784642700000",
            "46224.586806",
        ] {
            assert_eq!(
                times(&[cell], None, None),
                Ok(vec![1_784_642_700.0]),
                "{cell}"
            );
        }
    }

    #[test]
    fn an_ambiguous_date_is_an_error_until_something_settles_it() {
        assert!(
            times(&["01/02/2026 00:00"], None, None)
                .unwrap_err()
                .1
                .contains("ambiguous")
        );
        let february = times(&["2026-02-01 00:00"], None, None).unwrap()[0];
        assert_eq!(
            times(&["01/02/2026 00:00"], Some(DateOrder::Dmy), None).unwrap()[0],
            february
        );
        assert_eq!(
            times(&["01/02/2026 00:00", "13/02/2026 00:00"], None, None).unwrap()[0],
            february
        );
    }

    #[test]
    fn a_short_year_may_come_first() {
        assert!(
            times(&["26/07/26 04:45", "26/07/27 04:45"], None, None)
                .unwrap_err()
                .1
                .contains("ambiguous")
        );
        let days = times(&["26/07/26 04:45", "27/07/26 04:45"], None, None).unwrap();
        assert_eq!(days[1] - days[0], DAY_S);
    }

    #[test]
    fn abbreviations_carry_a_log_through_the_repeated_hour() {
        let both = times(
            &["01-Nov-26 1:55:00 AM CDT", "01-Nov-26 1:00:00 AM CST"],
            None,
            None,
        )
        .unwrap();
        assert_eq!(both[1] - both[0], 300.0);
    }

    #[test]
    fn the_repeated_hour_needs_its_time_zone() {
        let cells = [
            "2026-10-25 02:30",
            "2026-10-25 02:45",
            "2026-10-25 02:00",
            "2026-10-25 02:15",
            "2026-10-25 02:30",
            "2026-10-25 02:45",
        ];
        assert!(
            times(&cells, None, None)
                .unwrap_err()
                .1
                .contains("--time-zone")
        );
        let berlin = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        assert!(
            times(&cells, None, Some(&berlin))
                .unwrap()
                .windows(2)
                .all(|pair| pair[1] - pair[0] == 900.0)
        );
    }
}
