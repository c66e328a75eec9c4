//! Turns commands into values that the devices can keep: within their limits, at their resolution,
//! and with heating and cooling far enough apart.

use hushvent_field::Inspection;
use hushvent_site::{Season, calendar::Band};

use crate::tuning::TUNING;

/// It keeps an error of floating-point arithmetic from moving a setpoint by a whole increment.
const ROUNDING_K: f64 = 1e-9;

pub(super) fn nearest(point: Inspection, value: f64) -> f64 {
    let rounded = point.grid.map_or(value, |grid| grid.nearest(value));
    within_limits(point, rounded)
}

/// Rounds up, which is the safe side for a minimum airflow or a heating setpoint.
pub(super) fn at_least(point: Inspection, value: f64) -> f64 {
    within_limits(point, round_up(point, value))
}

/// Rounds down, which is the safe side for a cooling setpoint.
pub(super) fn at_most(point: Inspection, value: f64) -> f64 {
    within_limits(point, round_down(point, value))
}

fn round_up(point: Inspection, value: f64) -> f64 {
    point.grid.map_or(value, |grid| grid.at_least(value))
}

fn round_down(point: Inspection, value: f64) -> f64 {
    point.grid.map_or(value, |grid| grid.at_most(value))
}

fn within_limits(point: Inspection, value: f64) -> f64 {
    let min = match point.least {
        Some(limit) => round_up(point, limit),
        None => f64::NEG_INFINITY,
    };
    let max = match point.most {
        Some(limit) => round_down(point, limit),
        None => f64::INFINITY,
    };
    value.max(min).min(max)
}

/// The points of a thermostat that has a heating and a cooling setpoint.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub heating: Inspection,
    pub cooling: Inspection,
}

impl Pair {
    /// Widens `neutral` to at least `min_gap_k`, and rounds it to the points' resolution. The
    /// result stays within `band` if that has room for it.
    pub(super) fn neutral(self, neutral: Band, min_gap_k: f64, band: Band) -> Band {
        let width_k = neutral.max_c - neutral.min_c;
        let widening_k = (min_gap_k - width_k).max(0.0);
        let gap_k = width_k + widening_k;

        let max_cooling_c = at_most(self.cooling, band.max_c);
        let cooling_c = at_least(self.cooling, neutral.max_c + widening_k / 2.0).min(max_cooling_c);
        let min_heating_c = at_least(self.heating, band.min_c);
        let heating_c = at_most(self.heating, cooling_c - gap_k).max(min_heating_c);
        // Where the band is narrower than the gap, it is cooling that gives way.
        let min_cooling_c = at_least(self.cooling, heating_c + gap_k - ROUNDING_K);
        Band {
            min_c: heating_c,
            max_c: cooling_c.max(min_cooling_c),
        }
    }

    /// Rounds the setpoints towards comfort, but never into `neutral`.
    pub(super) fn fit(self, setpoints: Band, neutral: Band) -> Band {
        Band {
            min_c: at_least(self.heating, setpoints.min_c).min(neutral.min_c),
            max_c: at_most(self.cooling, setpoints.max_c).max(neutral.max_c),
        }
    }
}

/// The point of a thermostat that has one setpoint, with a deadband of `gap_k` around it.
#[derive(Clone, Copy)]
pub(super) struct Single {
    pub point: Inspection,
    pub gap_k: f64,
}

impl Single {
    /// The setpoint whose deadband lies within `wanted`. It follows the zone's temperature, so that
    /// the zone floats within `wanted` without heating or cooling. To save writes, it stays at
    /// `last_c` until the zone is half way to an edge of the deadband.
    pub(super) fn fit(self, wanted: Band, zone_c: Option<f64>, last_c: Option<f64>) -> f64 {
        let min_c = at_least(self.point, wanted.min_c + self.gap_k / 2.0 - ROUNDING_K);
        let max_c = at_most(self.point, wanted.max_c - self.gap_k / 2.0 + ROUNDING_K);
        if min_c > max_c {
            return nearest(self.point, wanted.middle_c());
        }

        let zone_c = zone_c.or(last_c).unwrap_or(wanted.middle_c());
        let tolerance_k = (self.gap_k / 4.0).max(TUNING.step.dispatch.min_setpoint_move_k);
        let setpoint_c = match last_c {
            Some(last_c) if (zone_c - last_c).abs() <= tolerance_k => last_c,
            _ => nearest(self.point, zone_c),
        };
        setpoint_c.clamp(min_c, max_c)
    }

    /// A unit that only heats needs just the bottom of `wanted`, and one that only cools the top.
    pub(super) fn fit_season(self, wanted: Band, season: Season) -> f64 {
        match season {
            Season::Heating => at_least(self.point, wanted.min_c - ROUNDING_K),
            Season::Cooling => at_most(self.point, wanted.max_c + ROUNDING_K),
        }
    }
}

#[cfg(test)]
mod tests {
    use hushvent_field::Grid;

    use super::*;

    #[test]
    fn one_set_point_follows_its_zone_in_few_moves_with_its_dead_band_inside_the_band() {
        let point = Inspection {
            grid: Some(Grid {
                origin: 0.0,
                step: 0.5,
            }),
            ..Inspection::default()
        };
        let (single, mut last_c) = (Single { point, gap_k: 2.0 }, None);
        let fitted = [19.0, 22.4, 22.6, 22.9, 23.1, 26.0, 22.6, 21.9].map(|zone_c| {
            *last_c.insert(single.fit(
                Band {
                    min_c: 21.0,
                    max_c: 24.0,
                },
                Some(zone_c),
                last_c,
            ))
        });
        assert_eq!(fitted, [22.0, 22.0, 22.5, 22.5, 23.0, 23.0, 23.0, 22.0]);
        assert_eq!(
            single.fit(
                Band {
                    min_c: 21.2,
                    max_c: 24.0
                },
                Some(20.0),
                None
            ),
            22.5
        );
        assert_eq!(
            single.fit(
                Band {
                    min_c: 22.0,
                    max_c: 23.0
                },
                Some(26.0),
                None
            ),
            22.5
        );
    }

    #[test]
    fn whole_degrees_fahrenheit_stay_in_the_band_and_keep_their_gap() {
        let point = Inspection {
            grid: Some(Grid {
                origin: -32.0 / 1.8,
                step: 1.0 / 1.8,
            }),
            ..Inspection::default()
        };
        let (pair, band) = (
            Pair {
                heating: point,
                cooling: point,
            },
            Band {
                min_c: 21.0,
                max_c: 24.0,
            },
        );
        let fahrenheit = |wanted: Band, gap_k| {
            let fitted = pair.fit(
                wanted,
                pair.neutral(
                    Band {
                        min_c: 23.0,
                        max_c: 24.0,
                    },
                    gap_k,
                    band,
                ),
            );
            [fitted.min_c, fitted.max_c].map(|celsius| ((1.8 * celsius + 32.0) * 1e6).round() / 1e6)
        };
        assert_eq!(fahrenheit(band, 0.0), [70.0, 75.0]);
        assert_eq!(
            fahrenheit(
                Band {
                    min_c: 23.0,
                    max_c: 24.0
                },
                0.0
            ),
            [73.0, 75.0]
        );
        assert_eq!(
            fahrenheit(
                Band {
                    min_c: 23.0,
                    max_c: 24.0
                },
                2.2
            ),
            [71.0, 75.0]
        );
    }
}
