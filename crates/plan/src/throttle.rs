//! Keeps a setpoint from being written more often than it needs to be. Controllers store their
//! setpoints in flash memory, which wears.

use hushvent_site::Limits;

use crate::tuning::TUNING;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct WriteThrottle {
    held: Option<Held>,
}

#[derive(Debug, Clone, Copy)]
struct Held {
    value: f64,
    since_s: i64,
}

impl WriteThrottle {
    /// Follows `wanted` in moves of more than `deadband`, with a pause after each. A value that is
    /// outside `limits` moves at once.
    pub(crate) fn follow(
        &mut self,
        wanted: f64,
        deadband: f64,
        limits: Limits,
        time_s: i64,
    ) -> f64 {
        let wanted = wanted.min(limits.max).max(limits.min);
        // A value that has come to rest at a limit gets there exactly.
        let is_at_limit = wanted == limits.min || wanted == limits.max;
        let deadband = if is_at_limit { 0.0 } else { deadband };

        if let Some(held) = self.held {
            let held_s = time_s - held.since_s;
            let is_allowed = (limits.min..=limits.max).contains(&held.value);
            let is_recent = (0..TUNING.supervision.min_write_interval_s).contains(&held_s);
            let is_worth_a_write = (wanted - held.value).abs() > deadband;
            if is_allowed && (is_recent || !is_worth_a_write) {
                return held.value;
            }
        }
        self.held = Some(Held {
            value: wanted,
            since_s: time_s,
        });
        wanted
    }

    pub(crate) fn value(&self) -> Option<f64> {
        self.held.map(|held| held.value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_point_is_rewritten_every_ten_minutes_at_most_unless_its_limits_move() {
        let mut throttle = WriteThrottle::default();
        let mut follow =
            |wanted, min, time_s| throttle.follow(wanted, 0.1, Limits { min, max: 24.0 }, time_s);
        assert_eq!(
            [
                follow(20.0, 15.0, 0),
                follow(21.0, 15.0, 300),
                follow(21.0, 15.0, 600)
            ],
            [20.0, 20.0, 21.0]
        );
        assert_eq!(
            [follow(21.05, 15.0, 1200), follow(21.0, 22.0, 1201)],
            [21.0, 22.0]
        );
    }

    #[test]
    fn a_limit_is_reached_even_from_within_the_deadband() {
        let limits = Limits {
            min: 15.0,
            max: 24.0,
        };
        let mut throttle = WriteThrottle::default();
        throttle.follow(23.95, 0.1, limits, 0);
        assert_eq!(throttle.follow(25.0, 0.1, limits, 600), 24.0);
    }
}
