//! `[schedules]`, and the time by which they run.

use hushvent_base::Measure;
use hushvent_site::{
    Comfort,
    calendar::{Band, Dated, Exception, Hours, Schedule},
};
use jiff::tz::TimeZone;

use crate::{Result, quantity::ROUNDING, section::Entry};

const MAX_SCHEDULES: usize = 64;
const MAX_HOURS: usize = 64;
/// This limits a schedule's holidays, and its exceptions.
const MAX_DATES: usize = 1024;
/// Heating and cooling set-points are never closer than this.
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
            ..Dated::default()
        },
        band: occupied_band,
        setback,
    })
}

/// A list of hours that must not be empty.
fn hours(entry: &Entry, example: &str) -> Result<Vec<Hours>> {
    let hours = entry.each(MAX_HOURS, |hours| hours.parsed(str::parse))?;
    if hours.is_empty() {
        let help = format!("add `occupied = [\"{example}\"]`");
        return Err(entry.error("there are no hours", help));
    }
    Ok(hours)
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
