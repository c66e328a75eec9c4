//! Hourly weather, from an EPW file or built in.

use std::{path::Path, sync::Arc};

use hushvent_tables::{Error, read_text};

use crate::{
    almanac::{DAYS_BEFORE_MONTH, Hour, Place},
    epw,
};

const MAX_FILE_BYTES: u64 = 16 << 20;
const JULY: u32 = 7;

/// Whole days of weather, which repeat when they run out.
#[derive(Debug, Clone, PartialEq)]
pub struct Weather {
    place: Place,
    hours: Arc<[Hour]>,
    first_hour: usize,
}

pub(crate) struct Sky {
    pub outdoor_c: f64,
    /// Sunshine on walls that face south, east, north and west.
    pub walls_w_m2: [f64; 4],
    pub roof_w_m2: f64,
}

impl Weather {
    /// Fresno's July, from NREL's TMY3 data.
    pub fn fresno_july() -> Self {
        let rows = include_str!("../data/fresno-july.csv")
            .lines()
            .skip(2)
            .enumerate();
        let hours = rows.map(|(hour, row)| {
            let cells: Vec<f64> = row
                .split(',')
                .map(|cell| cell.parse().expect("built-in data"))
                .collect();
            Hour {
                day_of_year: 182 + hour as u32 / 24,
                dry_bulb_c: cells[0],
                direct_w_m2: cells[1],
                diffuse_w_m2: cells[2],
            }
        });
        Self {
            place: Place {
                latitude: 36.78_f64.to_radians(),
                solar_offset_h: -119.72 / 15.0 + 8.0,
            },
            hours: hours.collect(),
            first_hour: 0,
        }
    }

    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse_epw(&read_text(path, MAX_FILE_BYTES)?)
    }

    /// Starts on 1 July if the file has it, else on the file's first day.
    pub fn parse_epw(text: &str) -> Result<Self, Error> {
        let (place, hours) = epw::parse(text)?;
        let weather = Self {
            place,
            hours: hours.into(),
            first_hour: 0,
        };
        Ok(weather.starting_in(JULY).unwrap_or(weather))
    }

    /// The same weather from the first of `month`, if it has that day.
    pub fn starting_in(&self, month: u32) -> Option<Self> {
        let day = DAYS_BEFORE_MONTH.get(month.checked_sub(1)? as usize)? + 1;
        Some(Self {
            first_hour: self
                .hours
                .iter()
                .rposition(|hour| hour.day_of_year == day)?
                - 23,
            ..self.clone()
        })
    }

    /// Another climate made from this one: `days` later, warmer, and with its sunshine scaled.
    pub fn varied(&self, days: usize, warmer_k: f64, sunshine: f64) -> Self {
        let hours = self.hours.iter().map(|hour| Hour {
            dry_bulb_c: hour.dry_bulb_c + warmer_k,
            direct_w_m2: hour.direct_w_m2 * sunshine,
            ..*hour
        });
        Self {
            hours: hours.collect(),
            first_hour: self.first_hour + 24 * days,
            ..*self
        }
    }

    /// The sky `seconds` after the first midnight.
    pub(crate) fn at(&self, seconds: f64) -> Sky {
        let time_h = seconds / 3600.0;
        let index = self.first_hour + time_h as usize + self.hours.len();
        let (before, hour) = (
            self.hours[(index - 1) % self.hours.len()],
            self.hours[index % self.hours.len()],
        );
        let [up, south, west] = self.place.sun(hour.day_of_year, time_h);
        let direct = if up > 0.0 { hour.direct_w_m2 } else { 0.0 };
        let roof_w_m2 = direct * up + hour.diffuse_w_m2;
        // A wall sees half of the sky, and half of the ground, which reflects a fifth.
        let scattered = 0.5 * hour.diffuse_w_m2 + 0.1 * roof_w_m2;
        Sky {
            outdoor_c: before.dry_bulb_c + (hour.dry_bulb_c - before.dry_bulb_c) * time_h.fract(),
            walls_w_m2: [south, -west, -south, west]
                .map(|facing| direct * facing.max(0.0) + scattered),
            roof_w_m2,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sun_rises_in_the_east() {
        let [morning, evening] =
            [8.0, 16.0].map(|hour| Weather::fresno_july().at(hour * 3600.0).walls_w_m2);
        assert!(
            morning[1] > 3.0 * morning[3] && evening[3] > 3.0 * evening[1],
            "{morning:?} {evening:?}"
        );
    }
}
