//! Finds how low a CO2 sensor reads. Such a one starves its zone, and gives itself away by showing less than fresh air.

/// A reading this far below fresh air is seldom noise.
const TOO_LOW_PPM: f64 = 25.0;
/// What each such reading adds, so that no few wild ones do much.
const RISE_PPM: f64 = 2.0;
/// What every other takes off, in case the sensor has been set right.
const FALL_PPM: f64 = 0.02;
/// A sensor that is further out is the diagnosis's affair.
const MOST_PPM: f64 = 150.0;

/// It only ever raises a reading, so at worst it costs some air.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Zero {
    pub low_by_ppm: f64,
}

impl Zero {
    pub(crate) fn new(low_by_ppm: f64) -> Self {
        Self {
            low_by_ppm: low_by_ppm.clamp(0.0, MOST_PPM),
        }
    }

    /// Takes a reading's excess over fresh air, and gives the true one.
    pub(crate) fn correct(&mut self, excess_ppm: f64) -> f64 {
        let change_ppm = if excess_ppm + self.low_by_ppm < -TOO_LOW_PPM {
            RISE_PPM
        } else {
            -FALL_PPM
        };
        *self = Self::new(self.low_by_ppm + change_ppm);
        excess_ppm + self.low_by_ppm
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn a_night_shows_a_low_sensor_and_leaves_a_sound_or_high_one_alone() {
        let after_a_week = |error_ppm: f64| {
            let (mut zero, mut random) = (Zero::default(), StdRng::seed_from_u64(1));
            for step in 0..7 * 288 {
                let people_ppm = if (96..240).contains(&(step % 288)) {
                    300.0
                } else {
                    0.0
                };
                zero.correct(people_ppm + error_ppm + random.random_range(-17.0..17.0));
            }
            zero.low_by_ppm
        };
        assert!((45.0..60.0).contains(&after_a_week(-60.0)));
        assert!(after_a_week(0.0) < 5.0 && after_a_week(80.0) == 0.0);
    }
}
