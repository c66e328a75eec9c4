//! Hourly weather, from an EPW file or built in.

use std::{f64::consts::TAU, path::Path, sync::Arc};

use hushvent_tables::{Error, Row, Table, read_text};

const MAX_FILE_BYTES: u64 = 16 << 20;
const DAYS_BEFORE_MONTH: [u32; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
const JULY: u32 = 7;

#[derive(Debug, Clone, Copy, PartialEq)]
struct Hour {
    day_of_year: u32,
    /// At the end of the hour.
    dry_bulb_c: f64,
    direct_w_m2: f64,
    diffuse_w_m2: f64,
}

/// Whole days of weather, which repeat when they run out.
#[derive(Debug, Clone, PartialEq)]
pub struct Weather {
    latitude: f64,
    /// Solar time less local standard time.
    solar_offset_h: f64,
    hours: Arc<[Hour]>,
    first_hour: usize,
}

pub struct Sky {
    pub outdoor_c: f64,
    /// Sunshine on walls that face south, east, north and west.
    pub walls_w_m2: [f64; 4],
    pub roof_w_m2: f64,
}

impl Weather {
    /// Fresno's July, from NREL's TMY3 data.
    pub fn fresno_july() -> Self {
        let rows = include_str!("../data/fresno-july.csv").lines().skip(2).enumerate();
        let hours = rows.map(|(hour, row)| {
            let cells: Vec<f64> = row.split(',').map(|cell| cell.parse().expect("built-in data")).collect();
            Hour {
                day_of_year: 182 + hour as u32 / 24,
                dry_bulb_c: cells[0],
                direct_w_m2: cells[1],
                diffuse_w_m2: cells[2],
            }
        });
        Self {
            latitude: 36.78_f64.to_radians(),
            solar_offset_h: -119.72 / 15.0 + 8.0,
            hours: hours.collect(),
            first_hour: 0,
        }
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse_epw(&read_text(path, MAX_FILE_BYTES)?)
    }

    /// Starts on 1 July if the file has it, else on the file's first day.
    pub fn parse_epw(text: &str) -> Result<Self, Error> {
        let table = Table::parse(text, "EPW LOCATION row", |keys| keys[0] == "location" && keys.len() >= 9)?;
        let location = |column, what| table.number(&table.heading, column, what);
        let (latitude, longitude, zone) =
            (location(6, "latitude")?, location(7, "longitude")?, location(8, "time zone")?);
        if latitude.abs() > 90.0 || longitude.abs() > 180.0 || zone.abs() > 14.0 {
            return Err(table.heading.error("latitude, longitude or time zone is out of range"));
        }
        let mut hours: Vec<Hour> = Vec::new();
        for row in table.rows.iter().skip_while(|row| !row.text(0).starts_with(|c: char| c.is_ascii_digit())) {
            hours.push(Self::parse_hour(&table, row, &hours)?);
        }
        if hours.is_empty() || !hours.len().is_multiple_of(24) {
            return Err(Error::Content(format!("expected whole days of hourly rows, found {} rows", hours.len())));
        }
        let weather = Self {
            latitude: latitude.to_radians(),
            solar_offset_h: longitude / 15.0 - zone,
            hours: hours.into(),
            first_hour: 0,
        };
        Ok(weather.starting_in(JULY).unwrap_or(weather))
    }

    fn parse_hour(table: &Table, row: &Row, before: &[Hour]) -> Result<Hour, Error> {
        let (month, day) = (table.whole(row, 1, "month", 12)?.max(1), table.whole(row, 2, "day", 31)?);
        let expected = before.len() as u32 % 24 + 1;
        if table.whole(row, 3, "hour", 24)? != expected {
            return Err(row.error(format!("expected hour {expected}; the file needs one row an hour, in order")));
        }
        // EPW marks a missing temperature with 99.9 and missing sunshine with 9999.
        let dry_bulb_c = match (table.number(row, 6, "dry-bulb temperature")?, before.last()) {
            (celsius @ -70.0..=70.0, _) => celsius,
            (99.0.., Some(last)) => last.dry_bulb_c,
            (celsius, _) => return Err(row.error(format!("dry-bulb temperature {celsius} is missing or not in °C"))),
        };
        let sunshine =
            |column, what| table.number(row, column, what).map(|w| if w < 2000.0 { w.max(0.0) } else { 0.0 });
        Ok(Hour {
            day_of_year: DAYS_BEFORE_MONTH[month as usize - 1] + day,
            dry_bulb_c,
            direct_w_m2: sunshine(14, "direct radiation")?,
            diffuse_w_m2: sunshine(15, "diffuse radiation")?,
        })
    }

    /// The same weather from the first of `month`, if it has that day.
    pub fn starting_in(&self, month: u32) -> Option<Self> {
        let day = DAYS_BEFORE_MONTH.get(month.checked_sub(1)? as usize)? + 1;
        Some(Self { first_hour: self.hours.iter().rposition(|hour| hour.day_of_year == day)? - 23, ..self.clone() })
    }

    /// Another climate made from this one: `days` later, warmer, and with its sunshine scaled.
    pub fn varied(&self, days: usize, warmer_k: f64, sunshine: f64) -> Self {
        let hours = self.hours.iter().map(|hour| Hour {
            dry_bulb_c: hour.dry_bulb_c + warmer_k,
            direct_w_m2: hour.direct_w_m2 * sunshine,
            ..*hour
        });
        Self { hours: hours.collect(), first_hour: self.first_hour + 24 * days, ..*self }
    }

    /// The sky `seconds` after the first midnight.
    pub(crate) fn at(&self, seconds: f64) -> Sky {
        let time_h = seconds / 3600.0;
        let index = self.first_hour + time_h as usize + self.hours.len();
        let (before, hour) = (self.hours[(index - 1) % self.hours.len()], self.hours[index % self.hours.len()]);
        let declination = 0.409 * (TAU * f64::from(284 + hour.day_of_year) / 365.0).sin();
        let (sin_hour, cos_hour) = (TAU * (time_h + self.solar_offset_h - 12.0) / 24.0).sin_cos();
        let ((sin_lat, cos_lat), (sin_dec, cos_dec)) = (self.latitude.sin_cos(), declination.sin_cos());
        let up = sin_lat * sin_dec + cos_lat * cos_dec * cos_hour;
        let (south, west) = (sin_lat * cos_dec * cos_hour - cos_lat * sin_dec, cos_dec * sin_hour);
        let direct = if up > 0.0 { hour.direct_w_m2 } else { 0.0 };
        let roof_w_m2 = direct * up + hour.diffuse_w_m2;
        // A wall sees half of the sky, and half of the ground, which reflects a fifth.
        let scattered = 0.5 * hour.diffuse_w_m2 + 0.1 * roof_w_m2;
        Sky {
            outdoor_c: before.dry_bulb_c + (hour.dry_bulb_c - before.dry_bulb_c) * time_h.fract(),
            walls_w_m2: [south, -west, -south, west].map(|facing| direct * facing.max(0.0) + scattered),
            roof_w_m2,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn epw(temperature: impl Fn(u32) -> f64) -> String {
        let rows = (1..=24).map(|h| format!("2001,7,1,{h},0,x,{},0,0,0,0,0,0,0,9999,-0.00\n", temperature(h)));
        format!("LOCATION,\"Town, north\",-,-,-,1,45.5,8,1,250\nCOMMENTS 1,none\n{}", rows.collect::<String>())
    }

    #[test]
    fn the_sun_rises_in_the_east() {
        let [morning, evening] = [8.0, 16.0].map(|hour| Weather::fresno_july().at(hour * 3600.0).walls_w_m2);
        assert!(morning[1] > 3.0 * morning[3] && evening[3] > 3.0 * evening[1], "{morning:?} {evening:?}");
    }

    #[test]
    fn missing_values_are_not_taken_for_weather() {
        let sky = Weather::parse_epw(&epw(|h| if h == 13 { 99.9 } else { 20.5 })).unwrap().at(12.9 * 3600.0);
        assert_eq!((sky.outdoor_c, sky.roof_w_m2), (20.5, 0.0));
    }

    #[test]
    fn a_spreadsheet_s_copy_is_the_same_weather() {
        let text = epw(|h| f64::from(h) + 0.5);
        let copy = text.replace(',', ";").replace('.', ",").to_lowercase();
        assert_eq!(Weather::parse_epw(&copy).unwrap(), Weather::parse_epw(&text).unwrap());
    }

    #[test]
    fn a_lost_row_is_named() {
        let error = Weather::parse_epw(&epw(|_| 20.0).replace("2001,7,1,5,", "2001,7,1,6,")).unwrap_err();
        assert!(error.to_string().starts_with("line 7: expected hour 5"), "{error}");
    }
}
