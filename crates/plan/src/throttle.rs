//! Keeps a set-point from being written more often than it needs. Controllers store them in flash.

/// One vendor allows a write every ten minutes.
const LEAST_INTERVAL_S: i64 = 600;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct WriteThrottle {
    /// The value, and since when.
    held: Option<(f64, i64)>,
}

impl WriteThrottle {
    /// Follows `wanted` in moves of more than `deadband`, ten minutes apart. It is within `limits` at once.
    pub(crate) fn follow(
        &mut self,
        wanted: f64,
        deadband: f64,
        [low, high]: [f64; 2],
        time_s: i64,
    ) -> f64 {
        let wanted = wanted.min(high).max(low);
        // A value that has come to rest at a limit gets there exactly.
        let is_worth_it = |value: f64| {
            (wanted - value).abs()
                > if wanted == low || wanted == high {
                    0.0
                } else {
                    deadband
                }
        };
        let stays = |&(value, since): &(f64, i64)| {
            (low..=high).contains(&value)
                && ((0..LEAST_INTERVAL_S).contains(&(time_s - since)) || !is_worth_it(value))
        };
        self.held
            .insert(self.held.filter(stays).unwrap_or((wanted, time_s)))
            .0
    }

    pub(crate) fn value(&self) -> Option<f64> {
        self.held.map(|(value, _)| value)
    }
}
