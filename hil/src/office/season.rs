//! The changeover between heating and cooling, for equipment that can do only one at a time.

/// The changeover follows the mean outdoor temperature of about this long.
const MEAN_S: f64 = 86_400.0;
const HEATS_BELOW_C: f64 = 14.0;
const COOLS_ABOVE_C: f64 = 17.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Changeover {
    mean_outdoor_c: Option<f64>,
    pub is_heating: bool,
}

impl Changeover {
    pub(super) fn follow(&mut self, outdoor_c: f64, seconds: f64) {
        let mean_c = self.mean_outdoor_c.get_or_insert(outdoor_c);
        *mean_c += (outdoor_c - *mean_c) * seconds / MEAN_S;
        if *mean_c < HEATS_BELOW_C {
            self.is_heating = true;
        } else if *mean_c > COOLS_ABOVE_C {
            self.is_heating = false;
        }
    }
}
