//! What weather is made of: the hours' records, and the place, from which the sun's course follows.

use std::f64::consts::TAU;

pub(crate) const DAYS_BEFORE_MONTH: [u32; 12] =
    [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Hour {
    pub day_of_year: u32,
    /// At the end of the hour.
    pub dry_bulb_c: f64,
    pub direct_w_m2: f64,
    pub diffuse_w_m2: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Place {
    pub latitude: f64,
    /// Solar time less local standard time.
    pub solar_offset_h: f64,
}

impl Place {
    /// How far the sun stands upwards, to the south and to the west.
    pub(crate) fn sun(self, day_of_year: u32, time_h: f64) -> [f64; 3] {
        let declination = 0.409 * (TAU * f64::from(284 + day_of_year) / 365.0).sin();
        let (sin_hour, cos_hour) = (TAU * (time_h + self.solar_offset_h - 12.0) / 24.0).sin_cos();
        let ((sin_lat, cos_lat), (sin_dec, cos_dec)) =
            (self.latitude.sin_cos(), declination.sin_cos());
        let up = sin_lat * sin_dec + cos_lat * cos_dec * cos_hour;
        [
            up,
            sin_lat * cos_dec * cos_hour - cos_lat * sin_dec,
            cos_dec * sin_hour,
        ]
    }
}
