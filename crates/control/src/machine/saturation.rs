//! Decides when a zone that air alone cannot hold in its band is released to the existing controls,
//! which may have heat, and when it is taken again.

use hushvent_site::calendar::Band;

use crate::tuning::TUNING;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Side {
    Cold,
    Hot,
}

/// The coldest and the warmest that a zone's air could soon make it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reach {
    coldest_c: f64,
    warmest_c: f64,
}

impl Reach {
    pub(super) fn between(one_c: f64, other_c: f64) -> Self {
        Self {
            coldest_c: one_c.min(other_c),
            warmest_c: one_c.max(other_c),
        }
    }
}

/// What is known of a zone in one step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prospect {
    pub band: Band,
    /// As read, since an estimate still rings for some steps after a wild reading.
    pub temperature_c: f64,
    pub reach: Reach,
    /// Its CO2 will soon be near the limit unless the gateway gives it air.
    pub needs_air: bool,
    pub flow_kg_s: Option<f64>,
}

impl Prospect {
    /// The zone is below its band, and no flow would bring it back.
    fn is_too_cold(&self) -> bool {
        self.temperature_c < self.band.min_c - TUNING.saturation.cold.kelvin
            && self.reach.warmest_c < self.band.min_c
    }

    /// The zone is above its band, and no flow would bring it back.
    fn is_too_hot(&self) -> bool {
        self.temperature_c > self.band.max_c + TUNING.saturation.hot.kelvin
            && self.reach.coldest_c > self.band.max_c
    }

    fn has_recovered_from(&self, side: Side) -> bool {
        let tuning = &TUNING.saturation;
        match side {
            Side::Cold => {
                let width_k = self.band.max_c - self.band.min_c;
                let max_margin_k = width_k / tuning.recovery_band_divisor;
                self.temperature_c > self.band.min_c + tuning.recovered.kelvin.min(max_margin_k)
            }
            Side::Hot => self.reach.coldest_c < self.band.max_c - tuning.hot.kelvin,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Saturation {
    /// While the zone is released, the side on which it left its band.
    released: Option<Side>,
    /// Steps in a row that speak for releasing the zone, or for taking it again.
    evidence_steps: usize,
    /// Steps since the zone was last released or taken.
    steps_since_change: usize,
    /// The minimum length of the latest release.
    stay_steps: usize,
    /// Steps for which the zone is still kept because it needed air.
    aired_steps_left: usize,
    /// What the existing controls last gave the zone while it was released for being cold.
    released_flow_kg_s: f64,
    /// The zone has been too cold, and is not yet well inside its band.
    is_cold: bool,
    last_c: Option<f64>,
}

impl Saturation {
    pub(super) fn is_saturated(&self) -> bool {
        self.released.is_some()
    }

    /// A cold zone that is kept for its CO2 gets no less air than the existing controls gave it, so
    /// that its reheat coil is not starved.
    pub(super) fn floor_kg_s(&self) -> f64 {
        if self.is_cold {
            self.released_flow_kg_s
        } else {
            0.0
        }
    }

    pub(super) fn update(&mut self, prospect: Prospect) {
        let tuning = &TUNING.saturation;
        self.steps_since_change += 1;
        self.aired_steps_left = if prospect.needs_air {
            tuning.aired_steps
        } else {
            self.aired_steps_left.saturating_sub(1)
        };

        let has_jumped = self
            .last_c
            .is_some_and(|last_c| (prospect.temperature_c - last_c).abs() > tuning.jump_k);
        self.last_c = Some(prospect.temperature_c);
        if has_jumped {
            self.evidence_steps = 0;
            return;
        }

        let is_near_bottom = prospect.temperature_c < prospect.band.min_c + tuning.recovered.kelvin;
        self.is_cold = prospect.is_too_cold() || (self.is_cold && is_near_bottom);
        match self.released {
            None => self.consider_releasing(&prospect),
            Some(side) => self.consider_taking_again(&prospect, side),
        }
    }

    fn consider_releasing(&mut self, prospect: &Prospect) {
        let tuning = &TUNING.saturation;
        let side = if prospect.is_too_hot() {
            Side::Hot
        } else if prospect.is_too_cold() {
            Side::Cold
        } else {
            self.evidence_steps = 0;
            return;
        };
        self.evidence_steps += 1;
        let needed_steps = match side {
            Side::Hot => tuning.hot.steps,
            Side::Cold => tuning.cold.steps,
        };
        if self.evidence_steps < needed_steps || self.aired_steps_left > 0 {
            return;
        }

        let is_relapse = self.steps_since_change < tuning.max_stay_steps;
        self.stay_steps = if is_relapse {
            (2 * self.stay_steps).clamp(tuning.first_stay_steps, tuning.max_stay_steps)
        } else {
            tuning.first_stay_steps
        };
        self.change_to(Some(side));
    }

    fn consider_taking_again(&mut self, prospect: &Prospect, side: Side) {
        if side == Side::Cold {
            self.released_flow_kg_s = prospect.flow_kg_s.unwrap_or(0.0);
        }
        if prospect.has_recovered_from(side) {
            self.evidence_steps += 1;
        } else {
            self.evidence_steps = 0;
        }
        let has_settled = self.evidence_steps >= TUNING.saturation.recovered.steps
            && self.steps_since_change >= self.stay_steps;
        if prospect.needs_air || has_settled {
            self.change_to(None);
        }
    }

    fn change_to(&mut self, released: Option<Side>) {
        self.released = released;
        self.evidence_steps = 0;
        self.steps_since_change = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a zone is out after each step at these temperatures, which its air cannot raise.
    fn outs(steps: impl IntoIterator<Item = (f64, bool)>) -> Vec<bool> {
        let mut saturation = Saturation::default();
        let outs = steps.into_iter().map(|(temperature_c, needs_air)| {
            let reach = Reach::between(temperature_c - 2.0, temperature_c);
            saturation.update(Prospect {
                band: Band {
                    min_c: 21.0,
                    max_c: 24.0,
                },
                temperature_c,
                reach,
                needs_air,
                flow_kg_s: None,
            });
            saturation.is_saturated()
        });
        outs.collect()
    }

    #[test]
    fn a_cold_zone_is_left_to_its_own_heat_and_does_not_flap() {
        let outs = outs(
            [(20.7, false); 2]
                .into_iter()
                .chain([(21.0, false); 40])
                .chain([(22.0, false); 7]),
        );
        assert!(!outs[0] && outs[1..47].iter().all(|&out| out) && !outs[47]);
    }

    #[test]
    fn a_zone_that_needs_its_air_is_kept_or_taken_again() {
        assert!(!outs([(19.0, true); 30]).contains(&true));
        assert_eq!(
            outs([false, false, true, false].map(|needs_air| (19.0, needs_air))),
            [false, true, false, false]
        );
    }

    #[test]
    fn wild_readings_release_nothing() {
        assert!(
            !outs([23.0, 8.0, 8.5, 23.0, 12.0, 23.0].map(|celsius| (celsius, false)))
                .contains(&true)
        );
    }
}
