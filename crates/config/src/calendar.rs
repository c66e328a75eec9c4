//! `[schedules]`, and the time by which they run.

use hushvent_base::Measure;
use hushvent_site::{
    Comfort,
    calendar::{Band, CalendarFile, Dated, Exception, Hours, Meaning, Phrase, Rule, Schedule},
};
use jiff::tz::TimeZone;

use crate::{Result, quantity::ROUNDING, section::Entry};

const MAX_SCHEDULES: usize = 64;
const MAX_HOURS: usize = 64;
/// This limits a schedule's holidays, and its exceptions.
const MAX_DATES: usize = 1024;
const MAX_CALENDARS: usize = 8;
const MAX_PHRASES: usize = 64;
/// Heating and cooling setpoints are never closer than this.
const NARROWEST_BAND_K: f64 = 1.0;

pub(crate) fn time_zone(entry: &Entry) -> Result<TimeZone> {
    let named = |name: &str| {
        TimeZone::get(name).map_err(|_| "use an IANA name, like \"America/Chicago\"".into())
    };
    Ok(entry.parsed(named)?.unwrap_or_else(TimeZone::system))
}

fn band(entry: &Entry, default: Band) -> Result<Band> {
    let section = entry.section(&["min", "max"])?;
    let band = Band {
        min_c: section
            .get("min")
            .quantity(Measure::Temperature, 5.0..=40.0)?
            .unwrap_or(default.min_c),
        max_c: section
            .get("max")
            .quantity(Measure::Temperature, 5.0..=40.0)?
            .unwrap_or(default.max_c),
    };
    if band.max_c - band.min_c < NARROWEST_BAND_K - ROUNDING {
        let ends = Measure::Temperature.range_in_words(band.min_c, band.max_c, entry.units());
        let narrowest = entry.in_words(Measure::TemperatureDifference, NARROWEST_BAND_K);
        return Err(entry.error(
            format!("{ends} leaves no room between heating and cooling"),
            format!("set `max` at least {narrowest} above `min`"),
        ));
    }
    Ok(band)
}

/// With their names.
pub(crate) fn schedules(entry: &Entry, comfort: &Comfort) -> Result<Vec<(String, Schedule)>> {
    let all = entry.map()?;
    if all.keys().len() > MAX_SCHEDULES {
        return Err(entry.error(
            "there are too many schedules",
            format!("the limit is {MAX_SCHEDULES}"),
        ));
    }
    let mut schedules = Vec::new();
    for name in all.keys() {
        schedules.push((name.to_owned(), schedule(name, &all.get(name), comfort)?));
    }
    Ok(schedules)
}

fn schedule(name: &str, entry: &Entry, comfort: &Comfort) -> Result<Schedule> {
    let section = entry.section(&[
        "occupied",
        "holidays",
        "exceptions",
        "calendars",
        "temperature",
        "setback",
    ])?;
    let occupied = hours(&section.get("occupied"), "Mon-Fri 07:00-19:00")?;
    let occupied_band = band(&section.get("temperature"), comfort.band())?;
    let setback = band(&section.get("setback"), occupied_band)?;
    if setback.min_c > occupied_band.min_c || setback.max_c < occupied_band.max_c {
        return Err(section.get("setback").error(
            "the band for empty hours is narrower than that for occupied ones",
            "make `setback` include `temperature`",
        ));
    }
    let holidays = section
        .get("holidays")
        .each(MAX_DATES, |holiday| holiday.parsed(str::parse))?;
    Ok(Schedule {
        name: name.to_owned(),
        occupied,
        holidays,
        dated: Dated {
            exceptions: exceptions(&section.get("exceptions"))?,
            calendars: section
                .get("calendars")
                .each(MAX_CALENDARS, |entry| calendar_file(entry).map(Some))?,
            ..Dated::default()
        },
        band: occupied_band,
        setback,
    })
}

/// A list of hours that must not be empty.
fn hours(entry: &Entry, example: &str) -> Result<Vec<Hours>> {
    let hours = entry.each(MAX_HOURS, weekly_hours)?;
    if hours.is_empty() {
        let help = format!("add `occupied = [\"{example}\"]`");
        return Err(entry.error("there are no hours", help));
    }
    Ok(hours)
}

/// Reads hours like `Mon-Fri 07:00-19:00`, and warns of those that seem to be on the 12-hour clock.
pub(crate) fn weekly_hours(entry: &Entry) -> Result<Option<Hours>> {
    let hours = entry.parsed(str::parse)?;
    if let Some((hour, minute)) = entry.text()?.as_deref().and_then(doubtful_end) {
        entry.doubt(
            format!("these hours run overnight, until {hour}:{minute:02} the next morning"),
            format!(
                "end them at {}:{minute:02} if you mean p.m., or at {hour:02}:{minute:02} if you mean a.m.",
                hour + 12
            ),
        );
    }
    Ok(hours)
}

/// The hour and the minute at which hours like `7:00-4:00` end. A leading zero shows the 24-hour clock.
fn doubtful_end(text: &str) -> Option<(u8, u8)> {
    let hour_and_minute = |time: &str| -> Option<(u8, u8)> {
        let (hour, minute) = time.trim().split_once(':')?;
        Some((hour.parse().ok()?, minute.parse().ok()?))
    };
    let times = text.trim_start_matches(|letter: char| !letter.is_ascii_digit());
    let (from, to) = times.split_once(['-', '–'])?;
    let (start, end) = (hour_and_minute(from)?, hour_and_minute(to)?);
    let has_leading_zero = to.trim().starts_with('0');
    (end < start && start.0 <= 12 && end.0 < 12 && !has_leading_zero).then_some(end)
}

fn exceptions(entry: &Entry) -> Result<Vec<Exception>> {
    let mut exceptions: Vec<Exception> = Vec::new();
    for item in entry.list(MAX_DATES)? {
        let section = item.section(&["on", "occupied", "note"])?;
        let on = section.get("on");
        let days = on.required("\"2027-02-12\"", |on| on.parsed(str::parse))?;
        if exceptions.iter().any(|earlier| earlier.days == days) {
            return Err(on.error(
                "an earlier exception has the same days",
                "put all their hours in one `occupied` list",
            ));
        }
        exceptions.push(Exception {
            days,
            occupied: hours(&section.get("occupied"), "07:00-12:00")?,
            title: section.get("note").text()?.unwrap_or_default(),
        });
    }
    Ok(exceptions)
}

/// The file is not read here: whatever an export has left in it must not keep the gateway from
/// starting.
fn calendar_file(entry: &Entry) -> Result<CalendarFile> {
    let section = entry.section(&[
        "file",
        "ignored",
        "other_hours",
        "open",
        "closed",
        "locations",
    ])?;
    let file = section.get("file");
    if file.text()?.is_some_and(|text| text.contains("://")) {
        return Err(file.error(
            "this is an address, and not a file",
            "download the calendar with a timer, and name the file that it writes",
        ));
    }
    let path = file.required("\"district.ics\"", Entry::path)?;

    // Where two rules name an event, the one that keeps the building ready comes first.
    let mut rules = rules_of(&section.get("ignored"), &Meaning::Ignored)?;
    for item in section.get("other_hours").list(MAX_PHRASES)? {
        let item = item.section(&["words", "occupied"])?;
        let meaning = Meaning::OtherHours(hours(&item.get("occupied"), "07:00-12:00")?);
        let words = item.get("words");
        let named = rules_of(&words, &meaning)?;
        if named.is_empty() {
            return Err(words.error("there are no words", "add `words = [\"half day\"]`"));
        }
        rules.extend(named);
    }
    rules.extend(rules_of(&section.get("open"), &Meaning::Open)?);
    rules.extend(rules_of(&section.get("closed"), &Meaning::Closed)?);
    if rules.iter().all(|rule| rule.meaning == Meaning::Ignored) {
        return Err(entry.error(
            "no event of this calendar would change anything",
            "say which do, like `closed = [\"no school\"]`; `closed = [\"*\"]` takes every all-day event",
        ));
    }
    Ok(CalendarFile {
        path,
        rules,
        locations: phrases(&section.get("locations"))?,
    })
}

fn phrases(entry: &Entry) -> Result<Vec<Phrase>> {
    entry.each(MAX_PHRASES, |phrase| phrase.parsed(str::parse))
}

fn rules_of(entry: &Entry, meaning: &Meaning) -> Result<Vec<Rule>> {
    let rule = |phrase| Rule {
        phrase,
        meaning: meaning.clone(),
    };
    Ok(phrases(entry)?.into_iter().map(rule).collect())
}
