//! Reads weather in EnergyPlus's format.

use hushvent_tables::{Error, Row, Table};

use crate::almanac::{DAYS_BEFORE_MONTH, Hour, Place};

/// A value is held over a gap of this many hours at most.
const LONGEST_GAP_H: usize = 4;
const SOLAR_CONSTANT_W_M2: f64 = 1367.0;
/// Below this height of the sun, all its light is taken to be diffuse.
const LOWEST_SUN: f64 = 0.065;

/// One hour's rows. EPW marks a missing temperature with 99.9, and missing sunshine with 9999.
struct Logged {
    day_of_year: u32,
    dry_bulb_c: Option<f64>,
    global_w_m2: Option<f64>,
    direct_w_m2: Option<f64>,
    diffuse_w_m2: Option<f64>,
}

impl Logged {
    fn read(table: &Table, rows: &[Row], hour: usize) -> Result<Self, Error> {
        for row in rows {
            if table.whole(row, 3, "hour", 24)? as usize != hour + 1 {
                return Err(row.error(format!(
                    "expected hour {}; the file needs every hour's rows, in order",
                    hour + 1
                )));
            }
        }
        let last = &rows[rows.len() - 1];
        let (month, day) = (
            table.whole(last, 1, "month", 12)?.max(1),
            table.whole(last, 2, "day", 31)?,
        );
        let dry_bulb_c = match table.number(last, 6, "dry-bulb temperature")? {
            celsius @ -70.0..=70.0 => Some(celsius),
            99.0.. => None,
            celsius => {
                return Err(last.error(format!("dry-bulb temperature {celsius} is not in °C")));
            }
        };
        let sunshine = |column: usize, what: &str| {
            let mut known: Vec<f64> = rows
                .iter()
                .map(|row| table.number(row, column, what))
                .collect::<Result<_, _>>()?;
            known.retain(|&w_m2| w_m2 < 2000.0);
            let mean = known.iter().map(|w_m2| w_m2.max(0.0)).sum::<f64>() / known.len() as f64;
            Ok::<_, Error>((!known.is_empty()).then_some(mean))
        };
        Ok(Self {
            day_of_year: DAYS_BEFORE_MONTH[month as usize - 1] + day,
            dry_bulb_c,
            global_w_m2: sunshine(13, "global radiation")?,
            direct_w_m2: sunshine(14, "direct radiation")?,
            diffuse_w_m2: sunshine(15, "diffuse radiation")?,
        })
    }

    /// Direct and diffuse, with the sun this far `up`. What is missing comes from the global radiation.
    fn sunshine_w_m2(&self, up: f64) -> Option<[f64; 2]> {
        let (global, diffuse) = match (self.global_w_m2, self.direct_w_m2, self.diffuse_w_m2) {
            (_, Some(direct), Some(diffuse)) => return Some([direct, diffuse]),
            (global, ..) if up < LOWEST_SUN => return Some([0.0, global.unwrap_or(0.0)]),
            (global, _, Some(diffuse)) => (global?, diffuse),
            (global, Some(direct), None) => (global?, (global? - direct * up).max(0.0)),
            (global, None, None) => (
                global?,
                global? * diffuse_share(global? / (SOLAR_CONSTANT_W_M2 * up)),
            ),
        };
        Some([
            ((global - diffuse) / up).clamp(0.0, SOLAR_CONSTANT_W_M2),
            diffuse,
        ])
    }
}

/// The correlation of Erbs, Klein and Duffie (1982).
fn diffuse_share(clearness: f64) -> f64 {
    match clearness {
        ..0.22 => 1.0 - 0.09 * clearness,
        0.8.. => 0.165,
        _ => [12.336, -16.638, 4.388, -0.1604, 0.9511]
            .iter()
            .fold(0.0, |sum, factor| sum * clearness + factor),
    }
}

/// Holds a value over a short gap.
struct Bridge<T> {
    what: &'static str,
    last: Option<T>,
    gap_h: usize,
    held_h: usize,
}

impl<T: Copy> Bridge<T> {
    fn new(what: &'static str) -> Self {
        Self {
            what,
            last: None,
            gap_h: 0,
            held_h: 0,
        }
    }

    fn over(&mut self, value: Option<T>, row: &Row) -> Result<T, Error> {
        self.gap_h = if value.is_some() { 0 } else { self.gap_h + 1 };
        self.held_h += usize::from(value.is_none());
        self.last = value.or(self.last);
        self.last
            .filter(|_| self.gap_h <= LONGEST_GAP_H)
            .ok_or_else(|| {
                row.error(format!(
                    "the {} is missing at the start, or for over {LONGEST_GAP_H} hours; fill it in",
                    self.what
                ))
            })
    }

    fn report(&self) {
        if self.held_h > 0 {
            tracing::warn!(
                "weather: hours that lack their {}, and get the one before: {}",
                self.what,
                self.held_h
            );
        }
    }
}

pub(crate) fn parse(text: &str) -> Result<(Place, Vec<Hour>), Error> {
    let table = Table::parse(text, "EPW LOCATION row", |keys| {
        keys[0] == "location" && keys.len() >= 9
    })?;
    let location = |column, what| table.number(&table.heading, column, what);
    let (latitude, longitude, zone) = (
        location(6, "latitude")?,
        location(7, "longitude")?,
        location(8, "time zone")?,
    );
    if latitude.abs() > 90.0 || longitude.abs() > 180.0 || zone.abs() > 14.0 {
        return Err(table
            .heading
            .error("latitude, longitude or time zone is out of range"));
    }
    let place = Place {
        latitude: latitude.to_radians(),
        solar_offset_h: longitude / 15.0 - zone,
    };

    let first = table
        .rows
        .iter()
        .position(|row| row.text(0).starts_with(|c: char| c.is_ascii_digit()));
    let rows = &table.rows[first.unwrap_or(table.rows.len())..];
    let per_hour = rows
        .iter()
        .take_while(|row| row.text(3) == rows[0].text(3))
        .count()
        .max(1);
    let (mut temperature, mut sunshine) = (Bridge::new("temperature"), Bridge::new("sunshine"));
    let (mut hours, mut derived_h) = (Vec::new(), 0);
    for (index, own) in rows.chunks(per_hour).enumerate() {
        let logged = Logged::read(&table, own, index % 24)?;
        let [up, ..] = place.sun(logged.day_of_year, (index % 24) as f64 + 0.5);
        let [direct_w_m2, diffuse_w_m2] = sunshine.over(logged.sunshine_w_m2(up), &own[0])?;
        let dry_bulb_c = temperature.over(logged.dry_bulb_c, &own[0])?;
        let is_whole = logged.direct_w_m2.and(logged.diffuse_w_m2).is_some();
        derived_h +=
            usize::from(!is_whole && logged.global_w_m2.is_some_and(|global| global > 0.0));
        hours.push(Hour {
            day_of_year: logged.day_of_year,
            dry_bulb_c,
            direct_w_m2,
            diffuse_w_m2,
        });
    }
    if rows.is_empty() || !rows.len().is_multiple_of(24 * per_hour) {
        return Err(Error::Content(format!(
            "expected whole days of {} rows, found {} rows",
            24 * per_hour,
            rows.len()
        )));
    }

    temperature.report();
    sunshine.report();
    if derived_h > 0 {
        tracing::warn!(
            "weather: hours whose direct and diffuse sunshine come from the global radiation: {derived_h}"
        );
    }
    Ok((place, hours))
}

#[cfg(test)]
mod tests {
    use crate::Weather;

    fn epw(temperature: impl Fn(u32) -> f64) -> String {
        let rows = (1..=24).map(|h| {
            format!(
                "2001,7,1,{h},0,x,{},0,0,0,0,0,0,0,9999,-0.00\n",
                temperature(h)
            )
        });
        format!(
            "LOCATION,\"Town, north\",-,-,-,1,45.5,8,1,250\nCOMMENTS 1,none\n{}",
            rows.collect::<String>()
        )
    }

    #[test]
    fn missing_values_are_not_taken_for_weather() {
        let sky = Weather::parse_epw(&epw(|h| if h == 13 { 99.9 } else { 20.5 }))
            .unwrap()
            .at(12.9 * 3600.0);
        assert_eq!((sky.outdoor_c, sky.roof_w_m2), (20.5, 0.0));
    }

    #[test]
    fn a_spreadsheet_s_copy_is_the_same_weather() {
        let text = epw(|h| f64::from(h) + 0.5);
        let copy = text.replace(',', ";").replace('.', ",").to_lowercase();
        assert_eq!(
            Weather::parse_epw(&copy).unwrap(),
            Weather::parse_epw(&text).unwrap()
        );
    }

    #[test]
    fn a_long_gap_is_refused() {
        let error = Weather::parse_epw(&epw(|h| if h > 2 { 99.9 } else { 20.5 }))
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with("line 9: the temperature is missing"),
            "{error}"
        );
        assert!(
            Weather::parse_epw(&epw(|_| 20.0).replace("0,9999,-0.00", "9999,9999,9999")).is_err()
        );
    }

    #[test]
    fn global_radiation_stands_in_for_the_rest() {
        let sky = Weather::parse_epw(&epw(|_| 20.0).replace("0,9999,-0.00", "800,9999,9999"))
            .unwrap()
            .at(12.5 * 3600.0);
        assert!((sky.roof_w_m2 - 800.0).abs() < 1.0 && sky.walls_w_m2[0] > 1.5 * sky.walls_w_m2[2]);
    }

    #[test]
    fn half_hours_are_joined() {
        let hourly = epw(f64::from);
        let twice =
            |line: &str| format!("{line}\n").repeat(if line.starts_with("2001") { 2 } else { 1 });
        assert_eq!(
            Weather::parse_epw(&hourly.lines().map(twice).collect::<String>()).unwrap(),
            Weather::parse_epw(&hourly).unwrap()
        );
    }

    #[test]
    fn a_lost_row_is_named() {
        let error =
            Weather::parse_epw(&epw(|_| 20.0).replace("2001,7,1,5,", "2001,7,1,6,")).unwrap_err();
        assert!(
            error.to_string().starts_with("line 7: expected hour 5"),
            "{error}"
        );
    }
}
