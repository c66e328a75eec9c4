//! Decides when a zone that air alone cannot hold in its band goes back to its own controller, which may have heat.

use hushvent_site::calendar::Band;

/// A distance from the band's edge, kept for some time.
struct Spell {
    kelvin: f64,
    steps: usize,
}

/// A starved reheat coil shows at once, but a warm room may be pulling down.
const COLD: Spell = Spell {
    kelvin: 0.15,
    steps: 2,
};
const HOT: Spell = Spell {
    kelvin: 0.3,
    steps: 6,
};
/// A reading that has moved more than this in a step is no evidence, until it has stayed there.
const JUMP_K: f64 = 1.5;

/// A zone is taken again once it has been this far inside its band for so many steps.
const RECOVERED: Spell = Spell {
    kelvin: 0.5,
    steps: 6,
};
/// The least stay with its own controller. It doubles with each relapse, so that nothing flaps.
const FIRST_STAY: usize = 12;
const LONGEST_STAY: usize = 48;
/// A zone that has needed air for its CO2 is kept for this many steps more, since that air is what cooled it.
const AIRED_STEPS: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Side {
    Cold,
    Hot,
}

/// What is known of a zone in one step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prospect {
    pub band: Band,
    /// As read, since an estimate still rings for some steps after a wild reading.
    pub temperature_c: f64,
    /// The coldest and the warmest that its air could soon make it.
    pub within_reach_c: [f64; 2],
    pub needs_air: bool,
    pub flow_kg_s: Option<f64>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Saturation {
    left: Option<Side>,
    /// Steps in a row that speak for a change, and steps since the last change.
    evidence: usize,
    since_change: usize,
    stay: usize,
    aired_steps_left: usize,
    /// What its own controller last gave it while it was cold.
    own_flow_kg_s: f64,
    is_cold: bool,
    last_c: Option<f64>,
}

impl Saturation {
    pub(super) fn is_saturated(&self) -> bool {
        self.left.is_some()
    }

    /// A cold zone that is kept for its CO2 gets no less than its own controller gave it, so its coil is not starved.
    pub(super) fn floor_kg_s(&self) -> f64 {
        if self.is_cold {
            self.own_flow_kg_s
        } else {
            0.0
        }
    }

    pub(super) fn note(&mut self, prospect: Prospect) {
        let Prospect {
            band: Band { min_c, max_c },
            temperature_c,
            within_reach_c: [coldest_c, warmest_c],
            ..
        } = prospect;
        self.since_change += 1;
        self.aired_steps_left = if prospect.needs_air {
            AIRED_STEPS
        } else {
            self.aired_steps_left.saturating_sub(1)
        };
        if self
            .last_c
            .replace(temperature_c)
            .is_some_and(|last_c| (temperature_c - last_c).abs() > JUMP_K)
        {
            self.evidence = 0;
            return;
        }
        let is_cold = temperature_c < min_c - COLD.kelvin && warmest_c < min_c;
        self.is_cold = is_cold || self.is_cold && temperature_c < min_c + RECOVERED.kelvin;

        let Some(side) = self.left else {
            let is_hot = temperature_c > max_c + HOT.kelvin && coldest_c > max_c;
            self.evidence = if is_cold || is_hot {
                self.evidence + 1
            } else {
                0
            };
            let needed = if is_hot { HOT.steps } else { COLD.steps };
            if self.evidence >= needed && self.aired_steps_left == 0 {
                let is_relapse = self.since_change < LONGEST_STAY;
                self.stay = if is_relapse {
                    (2 * self.stay).clamp(FIRST_STAY, LONGEST_STAY)
                } else {
                    FIRST_STAY
                };
                self.change_to(Some(if is_hot { Side::Hot } else { Side::Cold }));
            }
            return;
        };
        let has_recovered = match side {
            Side::Cold => temperature_c > min_c + RECOVERED.kelvin.min((max_c - min_c) / 3.0),
            Side::Hot => coldest_c < max_c - HOT.kelvin,
        };
        if side == Side::Cold {
            self.own_flow_kg_s = prospect.flow_kg_s.unwrap_or(0.0);
        }
        self.evidence = if has_recovered { self.evidence + 1 } else { 0 };
        if prospect.needs_air || self.evidence >= RECOVERED.steps && self.since_change >= self.stay
        {
            self.change_to(None);
        }
    }

    fn change_to(&mut self, left: Option<Side>) {
        self.left = left;
        self.evidence = 0;
        self.since_change = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a zone is out after each step at these temperatures, which its air cannot raise.
    fn outs(steps: impl IntoIterator<Item = (f64, bool)>) -> Vec<bool> {
        let mut saturation = Saturation::default();
        let outs = steps.into_iter().map(|(temperature_c, needs_air)| {
            let within_reach_c = [temperature_c - 2.0, temperature_c];
            saturation.note(Prospect {
                band: Band {
                    min_c: 21.0,
                    max_c: 24.0,
                },
                temperature_c,
                within_reach_c,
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
    fn wild_readings_hand_nothing_back() {
        assert!(
            !outs([23.0, 8.0, 8.5, 23.0, 12.0, 23.0].map(|celsius| (celsius, false)))
                .contains(&true)
        );
    }
}
