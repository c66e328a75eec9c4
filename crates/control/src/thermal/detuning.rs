//! Keeps a zone from hunting when its air does more than the model says, or its sensor lags.
//!
//! Either makes the controller overshoot. The cure for both is to count on more from the air, and
//! so to move it less. That changes only how heat is converted to flow, and none of the matrices.

use crate::tuning::TUNING;

#[derive(Debug, Clone)]
pub(super) struct Detuning {
    /// How many times more the air is taken to do than the model says.
    factor: f64,
    /// What the sensor's known lag calls for.
    min_factor: f64,
    last_swing: Option<Swing>,
    /// How many quick swings there have been in a row.
    quick_swings: usize,
    last_reference_c: Option<f64>,
}

/// An excursion of the temperature to one side of its reference.
#[derive(Debug, Clone, Copy)]
struct Swing {
    is_upwards: bool,
    steps_ago: usize,
}

impl Detuning {
    pub(super) fn new(sensor_lag_s: f64) -> Self {
        let min_factor = 1.0 + sensor_lag_s / TUNING.detuning.doubling_lag_s;
        Self {
            factor: min_factor,
            min_factor,
            last_swing: None,
            quick_swings: 0,
            last_reference_c: None,
        }
    }

    pub(super) fn factor(&self) -> f64 {
        self.factor
    }

    /// Keeps the factor within its limits. What is not a number becomes the minimum.
    pub(super) fn set(&mut self, factor: f64) {
        self.factor = factor.max(self.min_factor).min(TUNING.detuning.max_factor);
    }

    /// Takes a step's temperature, and its reference if the flow is there to hold it.
    pub(super) fn update(&mut self, temperature_c: f64, reference_c: Option<f64>) {
        let tuning = &TUNING.detuning;
        self.set(self.factor * (1.0 - tuning.fading_steps.recip()));

        if let Some(reference_c) = reference_c
            && let Some(last_reference_c) = self.last_reference_c
            && (reference_c - last_reference_c).abs() < tuning.swing_k
        {
            self.count_swings(temperature_c - reference_c);
        } else {
            // Swings that come from a fan's starts and stops, or from a reference that jumps, are
            // not hunting.
            self.last_swing = None;
        }
        self.last_reference_c = reference_c;
    }

    fn count_swings(&mut self, error_k: f64) {
        let tuning = &TUNING.detuning;
        if let Some(swing) = &mut self.last_swing {
            swing.steps_ago += 1;
        }
        if error_k.abs() <= tuning.swing_k {
            return;
        }

        let is_upwards = error_k > 0.0;
        match self.last_swing {
            Some(last) if last.is_upwards == is_upwards => return,
            Some(last) if last.steps_ago <= tuning.max_swing_steps => self.quick_swings += 1,
            _ => self.quick_swings = 0,
        }
        self.last_swing = Some(Swing {
            is_upwards,
            steps_ago: 0,
        });
        if self.quick_swings == tuning.swings {
            self.quick_swings = 0;
            self.set(self.factor * tuning.rise);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(errors_k: impl Iterator<Item = f64>) -> f64 {
        let mut detuning = Detuning::new(0.0);
        errors_k.for_each(|error_k| detuning.update(error_k, Some(0.0)));
        detuning.factor()
    }

    #[test]
    fn quick_swings_raise_it_and_a_day_s_course_or_noise_does_not() {
        let wave = |period: f64, size_k: f64| {
            (0..288).map(move |step| size_k * (f64::from(step) / period * 6.3).sin())
        };
        assert!(after(wave(12.0, 0.5)) > 5.0);
        assert_eq!([after(wave(100.0, 1.0)), after(wave(4.0, 0.15))], [1.0; 2]);
    }
}
