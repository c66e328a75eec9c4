//! `[schedules]`, and the time by which they run.

use hushvent_site::{
    Comfort,
    calendar::{Band, Schedule},
};
use jiff::{civil::Date, tz::TimeZone};

use crate::{Result, section::Entry};

const MAX_SCHEDULES: usize = 64;
/// Heating and cooling set-points are never closer than this.
const NARROWEST_BAND_K: f64 = 1.0;

pub(crate) fn time_zone(entry: &Entry) -> Result<TimeZone> {
    let named = |name: &str| {
        TimeZone::get(name).map_err(|_| "use an IANA name, like \"America/Chicago\"".into())
    };
    Ok(entry.parsed(named)?.unwrap_or_else(TimeZone::system))
}

/// Midnight at the start of the date, in seconds since 1970.
pub(crate) fn midnight(entry: &Entry, time_zone: &TimeZone) -> Result<Option<i64>> {
    entry.parsed(|text| {
        let midnight = text
            .parse::<Date>()
            .and_then(|date| date.to_zoned_datetime(time_zone.clone()));
        midnight
            .map(|time| time.timestamp().as_second())
            .map_err(|_| "write a date like \"2026-01-12\"".into())
    })
}

fn band(entry: &Entry, default: Band) -> Result<Band> {
    let section = entry.section(&["min", "max"])?;
    let band = Band {
        min_c: section
            .get("min")
            .number(5.0..=40.0)?
            .unwrap_or(default.min_c),
        max_c: section
            .get("max")
            .number(5.0..=40.0)?
            .unwrap_or(default.max_c),
    };
    if band.max_c - band.min_c < NARROWEST_BAND_K {
        let problem = format!(
            "{} to {} leaves no room between heating and cooling",
            band.min_c, band.max_c
        );
        return Err(entry.error(problem, "set `max` at least 1 above `min`, in °C"));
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
    let schedule = |name: &str| {
        let section = all
            .get(name)
            .section(&["occupied", "holidays", "temperature", "setback"])?;
        let occupied = section
            .get("occupied")
            .each(64, |hours| hours.parsed(str::parse))?;
        if occupied.is_empty() {
            return Err(section.get("occupied").error(
                "there are no hours",
                "add `occupied = [\"Mon-Fri 07:00-19:00\"]`",
            ));
        }
        let occupied_band = band(
            &section.get("temperature"),
            Band {
                min_c: comfort.min_c,
                max_c: comfort.max_c,
            },
        )?;
        let setback = band(&section.get("setback"), occupied_band)?;
        if setback.min_c > occupied_band.min_c || setback.max_c < occupied_band.max_c {
            return Err(section.get("setback").error(
                "the band for empty hours is narrower than that for occupied ones",
                "make `setback` include `temperature`",
            ));
        }
        let holidays = section
            .get("holidays")
            .each(1024, |holiday| holiday.parsed(str::parse))?;
        Ok((
            name.to_owned(),
            Schedule {
                occupied,
                holidays,
                band: occupied_band,
                setback,
            },
        ))
    };
    all.keys().into_iter().map(schedule).collect()
}
