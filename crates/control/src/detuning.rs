//! Keeps a zone from hunting when its air does more than the model says, or its sensor shows that late.
//!
//! Either makes the controller overshoot. The cure for both is to count on more from the air, and so move it less.

/// A temperature that swings this far about its reference, so many times in a row and each within so many steps, hunts.
const SWING_K: f64 = 0.25;
const SWINGS: usize = 4;
const LONGEST_SWING: usize = 18;
/// Each such run of swings raises the detuning by this factor.
const RISE: f64 = 1.6;
const MOST: f64 = 10.0;
/// Detuning fades over about so many steps, in case its cause has gone.
const FADING_STEPS: f64 = 4000.0;
/// A sensor that is known to lag by this much doubles it from the start.
const DOUBLING_LAG_S: f64 = 1200.0;

#[derive(Debug, Clone)]
pub(super) struct Detuning {
    /// How many times more the air is taken to do than the model says.
    factor: f64,
    least: f64,
    /// Whether the last swing was upwards, and the steps since.
    last_swing: Option<(bool, usize)>,
    swings: usize,
    reference_c: Option<f64>,
}

impl Detuning {
    pub(crate) fn new(sensor_lag_s: f64) -> Self {
        let least = 1.0 + sensor_lag_s / DOUBLING_LAG_S;
        Self {
            factor: least,
            least,
            last_swing: None,
            swings: 0,
            reference_c: None,
        }
    }

    pub(crate) fn factor(&self) -> f64 {
        self.factor
    }

    /// What is not a number leaves the least.
    pub(crate) fn set(&mut self, factor: f64) {
        self.factor = factor.max(self.least).min(MOST);
    }

    /// Takes a step's temperature, and its reference if the flow is there to hold it.
    pub(crate) fn note(&mut self, temperature_c: f64, reference_c: Option<f64>) {
        self.set(self.factor * (1.0 - FADING_STEPS.recip()));
        // Swings that come from a fan's starts and stops, or from a reference that jumps, are no hunting.
        let both = std::mem::replace(&mut self.reference_c, reference_c).zip(reference_c);
        let Some((_, reference_c)) =
            both.filter(|(before_c, now_c)| (now_c - before_c).abs() < SWING_K)
        else {
            self.last_swing = None;
            return;
        };
        self.last_swing = self.last_swing.map(|(upwards, steps)| (upwards, steps + 1));
        if (temperature_c - reference_c).abs() <= SWING_K {
            return;
        }

        let upwards = temperature_c > reference_c;
        match self.last_swing {
            Some((last, _)) if last == upwards => return,
            Some((_, steps)) if steps <= LONGEST_SWING => self.swings += 1,
            _ => self.swings = 0,
        }
        self.last_swing = Some((upwards, 0));
        if self.swings == SWINGS {
            self.swings = 0;
            self.set(self.factor * RISE);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(errors_k: impl Iterator<Item = f64>) -> f64 {
        let mut detuning = Detuning::new(0.0);
        errors_k.for_each(|error_k| detuning.note(error_k, Some(0.0)));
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
