//! `[schedules]`, and the time by which they run.

use hushvent_base::Measure;
use hushvent_site::{
    Comfort,
    calendar::{Band, Schedule},
};
use jiff::tz::TimeZone;

use crate::{Result, quantity::ROUNDING, section::Entry};

const MAX_SCHEDULES: usize = 64;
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
