//! The limits of temperature and CO2.

use crate::calendar::Band;

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Comfort {
    pub target_c: f64,
    pub min_c: f64,
    pub max_c: f64,
    pub limit_ppm: f64,
    pub supply_ppm: f64,
}

impl Comfort {
    #[doc(hidden)]
    pub fn band(&self) -> Band {
        Band {
            min_c: self.min_c,
            max_c: self.max_c,
        }
    }

    /// The CO2 level that lies `share` of the way from fresh air to the limit.
    #[doc(hidden)]
    pub fn part_way_ppm(&self, share: f64) -> f64 {
        self.supply_ppm + share * (self.limit_ppm - self.supply_ppm)
    }
}

impl Default for Comfort {
    fn default() -> Self {
        Self {
            target_c: 23.5,
            min_c: 22.0,
            max_c: 25.0,
            limit_ppm: 800.0,
            supply_ppm: 420.0,
        }
    }
}
