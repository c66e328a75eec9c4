//! A thermostat's stages of heating or of cooling, with their differentials and timers.

/// The first stage starts this far beyond the setpoint and stops as far before it: 1 °F in all.
const HALF_DIFFERENTIAL_K: f64 = 0.28;
/// Each further stage starts this much further out, or once the one below has run this long
/// without reaching the setpoint. It then runs until the setpoint is reached.
const INTERSTAGE_K: f64 = 0.7;
const UPSTAGE_S: f64 = 1200.0;
const MINIMUM_ON_S: f64 = 180.0;
const MINIMUM_OFF_S: f64 = 300.0;
/// A unit that short-cycles drops out after this long, and is back after as long again.
const SHORT_CYCLE_S: f64 = 240.0;

#[derive(Debug, Clone, Copy)]
struct Stage {
    is_on: bool,
    /// The time since it last started or stopped.
    age_s: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Stages([Stage; 3]);

impl Default for Stages {
    fn default() -> Self {
        let rested = Stage {
            is_on: false,
            age_s: MINIMUM_OFF_S,
        };
        Self([rested; 3])
    }
}

impl Stage {
    fn follow(&mut self, is_wanted: bool, seconds: f64) {
        let minimum_s = if self.is_on {
            MINIMUM_ON_S
        } else {
            MINIMUM_OFF_S
        };
        self.age_s += seconds;
        if is_wanted != self.is_on && self.age_s >= minimum_s {
            self.is_on = is_wanted;
            self.age_s = 0.0;
        }
    }
}

impl Stages {
    /// `error_k` is how much too cold the zone is, or for cooling how much too warm.
    pub(super) fn follow(&mut self, error_k: f64, seconds: f64) {
        let first = &mut self.0[0];
        let threshold_k = if first.is_on {
            -HALF_DIFFERENTIAL_K
        } else {
            HALF_DIFFERENTIAL_K
        };
        first.follow(error_k > threshold_k, seconds);

        for index in 1..self.0.len() {
            let below = self.0[index - 1];
            let stage = &mut self.0[index];
            let threshold_k = if stage.is_on {
                0.0
            } else if below.age_s >= UPSTAGE_S {
                HALF_DIFFERENTIAL_K
            } else {
                HALF_DIFFERENTIAL_K + INTERSTAGE_K * index as f64
            };
            stage.follow(below.is_on && error_k > threshold_k, seconds);
        }
    }

    /// How many stages it calls for.
    pub(super) fn called(&self, short_cycles: bool) -> usize {
        let has_dropped_out = self.0[0].age_s % (2.0 * SHORT_CYCLE_S) >= SHORT_CYCLE_S;
        if short_cycles && has_dropped_out {
            return 0;
        }
        self.0.iter().take_while(|stage| stage.is_on).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(stages: &mut Stages, error_k: f64, minutes: usize) -> usize {
        for _ in 0..minutes {
            stages.follow(error_k, 60.0);
        }
        stages.called(false)
    }

    #[test]
    fn a_stage_keeps_its_differential_and_its_minimum_times() {
        let stages = &mut Stages::default();
        assert_eq!(after(stages, 0.2, 10), 0);
        assert_eq!(after(stages, 0.4, 1), 1);
        assert_eq!(after(stages, -1.0, 2), 1);
        assert_eq!(after(stages, -0.2, 10), 1);
        assert_eq!(after(stages, -0.4, 1), 0);
        assert_eq!(after(stages, 0.4, 4), 0);
        assert_eq!(after(stages, 0.4, 1), 1);
    }

    #[test]
    fn further_stages_come_with_a_large_error_or_with_time() {
        assert_eq!(after(&mut Stages::default(), 1.2, 1), 2);
        assert_eq!(after(&mut Stages::default(), 2.0, 1), 3);
        assert_eq!(after(&mut Stages::default(), 0.5, 19), 1);
        assert_eq!(after(&mut Stages::default(), 0.5, 22), 2);
    }
}
