//! Finds how low a CO2 sensor reads. A sensor that reads low starves its zone of air, and gives
//! itself away by showing less than fresh air when the zone is empty.

use crate::tuning::TUNING;

/// What is added to a sensor's readings. It is never negative, so at worst it costs some air.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SensorOffset {
    low_by_ppm: f64,
}

impl SensorOffset {
    pub(super) fn new(low_by_ppm: f64) -> Self {
        Self {
            low_by_ppm: low_by_ppm.clamp(0.0, TUNING.sensor_offset.max_ppm),
        }
    }

    pub(super) fn low_by_ppm(self) -> f64 {
        self.low_by_ppm
    }

    /// Learns from a reading's excess over fresh air.
    pub(super) fn update(&mut self, read_excess_ppm: f64) {
        let tuning = &TUNING.sensor_offset;
        let change_ppm = if read_excess_ppm + self.low_by_ppm < -tuning.too_low_ppm {
            tuning.rise_ppm
        } else {
            -tuning.fall_ppm
        };
        *self = Self::new(self.low_by_ppm + change_ppm);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn a_night_shows_a_low_sensor_and_leaves_a_true_or_high_one_alone() {
        let after_a_week = |error_ppm: f64| {
            let mut offset = SensorOffset::default();
            let mut random = StdRng::seed_from_u64(1);
            for step in 0..7 * 288 {
                let people_ppm = if (96..240).contains(&(step % 288)) {
                    300.0
                } else {
                    0.0
                };
                offset.update(people_ppm + error_ppm + random.random_range(-17.0..17.0));
            }
            offset.low_by_ppm()
        };
        assert!((45.0..60.0).contains(&after_a_week(-60.0)));
        assert!(after_a_week(0.0) < 5.0 && after_a_week(80.0) == 0.0);
    }
}
