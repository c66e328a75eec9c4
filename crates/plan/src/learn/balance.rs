//! A zone's heat balance over one stretch of time, and the temperatures that it acts on.

/// The time by which each mass trails the air: furniture and linings, and then the structure. The
/// conductances in a stored model file mean these masses.
const MASS_LAGS_H: [f64; 2] = [2.5, 16.0];

/// The temperatures of a zone's air and of its masses.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ThermalState {
    pub air_c: f64,
    pub masses_c: [f64; Self::MASSES],
}

impl ThermalState {
    pub(crate) const MASSES: usize = MASS_LAGS_H.len();

    pub(crate) fn at_rest(air_c: f64) -> Self {
        Self {
            air_c,
            masses_c: [air_c; Self::MASSES],
        }
    }

    /// The share of the way to the air's mean temperature that a mass goes in this time.
    pub(crate) fn approach(mass: usize, hours: f64) -> f64 {
        hours / (MASS_LAGS_H[mass] + hours / 2.0)
    }

    /// The state after `hours` in which the air had a mean of `mean_c` and ended at `end_c`.
    pub(crate) fn after(self, hours: f64, mean_c: f64, end_c: f64) -> Self {
        let mut masses_c = self.masses_c;
        for (mass, mass_c) in masses_c.iter_mut().enumerate() {
            *mass_c += Self::approach(mass, hours) * (mean_c - *mass_c);
        }
        Self {
            air_c: end_c,
            masses_c,
        }
    }

    /// The state after `hours` in which the air moved evenly to `end_c`.
    pub(crate) fn after_ramp(self, hours: f64, end_c: f64) -> Self {
        self.after(hours, self.air_c.midpoint(end_c), end_c)
    }

    /// The mean temperature of a mass on the way from this state to `end`.
    pub(super) fn mean_mass_c(self, end: Self, mass: usize) -> f64 {
        self.masses_c[mass].midpoint(end.masses_c[mass])
    }
}

/// A zone model under given conditions. For each m² of floor, the air must bring:
///
/// ```text
/// heat = capacity × rise + conductance × mean air − Σ masses × mean mass − offset
/// ```
#[derive(Debug, Clone, Copy)]
pub(crate) struct Balance {
    /// The heat that raises the air by a kelvin within the stretch.
    pub capacity_w_m2_k: f64,
    /// From the air to everything else, the masses included.
    pub conductance_w_m2_k: f64,
    pub masses_w_m2_k: [f64; ThermalState::MASSES],
    /// The gains, and what the surroundings would give to air at 0 °C.
    pub offset_w_m2: f64,
}

impl Balance {
    /// The heat that takes a zone evenly from `start` to `end_c` in `hours`.
    pub(crate) fn heat_w_m2(&self, start: ThermalState, end_c: f64, hours: f64) -> f64 {
        let end = start.after_ramp(hours, end_c);
        let stored_in_air = self.capacity_w_m2_k * (end_c - start.air_c);
        let conducted = self.conductance_w_m2_k * start.air_c.midpoint(end_c);
        let from_masses: f64 = (0..ThermalState::MASSES)
            .map(|mass| self.masses_w_m2_k[mass] * start.mean_mass_c(end, mass))
            .sum();
        stored_in_air + conducted - from_masses - self.offset_w_m2
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::assert_near;

    #[test]
    fn the_light_mass_follows_the_air_much_sooner_than_the_heavy_one() {
        // Of 3.3 K, they go 1 / (2.5 + 0.5) and 1 / (16 + 0.5) in an hour.
        let state = ThermalState::at_rest(20.0).after(1.0, 23.3, 24.0);
        assert_near(state.masses_c[0], 21.1, 1e-9);
        assert_near(state.masses_c[1], 20.2, 1e-9);
    }

    #[test]
    fn warming_a_zone_takes_heat_for_its_air_its_masses_and_its_losses() {
        // The zone loses 1 W/m² for each kelvin above 10 °C outdoors, and gains 4 W/m².
        let balance = Balance {
            capacity_w_m2_k: 2.0,
            conductance_w_m2_k: 3.0 + 1.0,
            masses_w_m2_k: [3.0, 0.0],
            offset_w_m2: 10.0 + 4.0,
        };
        let start = ThermalState::at_rest(20.0);
        assert_near(balance.heat_w_m2(start, 20.0, 1.0), 10.0 - 4.0, 1e-9);
        // On the way to 26 °C the air's mean is 23 °C, and the light mass's is 20.5 °C.
        let expected = 2.0 * 6.0 + 3.0 * 2.5 + 13.0 - 4.0;
        assert_near(balance.heat_w_m2(start, 26.0, 1.0), expected, 1e-9);
    }
}
