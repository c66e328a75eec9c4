//! Turns commands into values that the devices can keep: within their limits, on their steps, and far enough apart.

use hushvent_field::Inspection;
use hushvent_site::calendar::Band;

fn within_limits(point: Inspection, value: f64) -> f64 {
    let least = point.least.map_or(f64::NEG_INFINITY, |least| {
        point.grid.map_or(least, |grid| grid.at_least(least))
    });
    let most = point.most.map_or(f64::INFINITY, |most| {
        point.grid.map_or(most, |grid| grid.at_most(most))
    });
    value.max(least).min(most)
}

pub(crate) fn nearest(point: Inspection, value: f64) -> f64 {
    within_limits(point, point.grid.map_or(value, |grid| grid.nearest(value)))
}

/// For a least flow, or heating.
pub(crate) fn at_least(point: Inspection, value: f64) -> f64 {
    within_limits(point, point.grid.map_or(value, |grid| grid.at_least(value)))
}

/// For cooling.
pub(crate) fn at_most(point: Inspection, value: f64) -> f64 {
    within_limits(point, point.grid.map_or(value, |grid| grid.at_most(value)))
}

/// A heating and a cooling set-point.
#[derive(Clone, Copy)]
pub(crate) struct Pair {
    pub heating: Inspection,
    pub cooling: Inspection,
}

impl Pair {
    /// `neutral` made `gap_k` wide and put on the steps. It stays within `band` if that has room for it.
    pub(crate) fn neutral(self, neutral: Band, gap_k: f64, band: Band) -> Band {
        let more_k = (gap_k - (neutral.max_c - neutral.min_c)).max(0.0);
        let gap_k = neutral.max_c - neutral.min_c + more_k;
        let max_c = at_least(self.cooling, neutral.max_c + more_k / 2.0)
            .min(at_most(self.cooling, band.max_c));
        let min_c = at_most(self.heating, max_c - gap_k).max(at_least(self.heating, band.min_c));
        Band {
            min_c,
            max_c: max_c.max(at_least(self.cooling, min_c + gap_k - 1e-9)),
        }
    }

    /// Rounds towards comfort, but never into `neutral`.
    pub(crate) fn fit(self, setpoints: Band, neutral: Band) -> Band {
        Band {
            min_c: at_least(self.heating, setpoints.min_c).min(neutral.min_c),
            max_c: at_most(self.cooling, setpoints.max_c).max(neutral.max_c),
        }
    }
}

/// A box's one set-point, with its dead band around it.
#[derive(Clone, Copy)]
pub(crate) struct Single {
    pub point: Inspection,
    pub gap_k: f64,
}

impl Single {
    /// The dead band lies within `wanted`, and follows the zone so that it floats there. It stays at `last_c` until the
    /// zone is half way to an edge that is not wanted.
    pub(crate) fn fit(self, wanted: Band, zone_c: Option<f64>, last_c: Option<f64>) -> f64 {
        const LEAST_MOVE_K: f64 = 0.25;
        let low = at_least(self.point, wanted.min_c + self.gap_k / 2.0 - 1e-9);
        let high = at_most(self.point, wanted.max_c - self.gap_k / 2.0 + 1e-9);
        if low > high {
            return nearest(self.point, wanted.middle_c());
        }
        let zone_c = zone_c.or(last_c).unwrap_or(wanted.middle_c());
        let is_near =
            |last_c: &f64| (zone_c - last_c).abs() <= (self.gap_k / 4.0).max(LEAST_MOVE_K);
        last_c
            .filter(is_near)
            .unwrap_or(nearest(self.point, zone_c))
            .clamp(low, high)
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
