//! What an operator, or a call to shed load, changes of a zone's schedule for a while.

use crate::calendar::{Band, Demands, Schedule};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Adjustment {
    /// It is left to its own controller.
    pub is_paused: bool,
    /// Whether it is occupied, whatever its schedule says.
    pub occupied: Option<bool>,
    /// Its band is so much warmer.
    pub shift_k: f64,
    /// And so much wider at each end.
    pub widen_k: f64,
}

impl Adjustment {
    /// The day plan was made for another band or other hours.
    pub fn voids_plan(self) -> bool {
        self.occupied == Some(false) || self.shift_k != 0.0 || self.widen_k != 0.0
    }

    pub fn shifted(self, band: Band) -> Band {
        Band {
            min_c: band.min_c + self.shift_k,
            max_c: band.max_c + self.shift_k,
        }
    }

    pub fn band(self, band: Band) -> Band {
        let Band { min_c, max_c } = self.shifted(band);
        Band {
            min_c: min_c - self.widen_k,
            max_c: max_c + self.widen_k,
        }
    }

    /// What is asked for in place of `scheduled`. People who are `found` get their band at any hour.
    pub fn demands(self, schedule: &Schedule, scheduled: Demands, is_found: bool) -> Demands {
        let empty = schedule.when_empty();
        let within_empty = |band: Band| {
            let Band { min_c, max_c } = self.band(band);
            Band {
                min_c: min_c.max(empty.min_c),
                max_c: max_c.min(empty.max_c),
            }
        };
        if is_found || scheduled.occupied && self.occupied != Some(false) {
            let band = self.band(schedule.band);
            Demands {
                occupied: true,
                limits: band,
                plain: band,
                opens_in_s: Some(0),
            }
        } else if self.occupied == Some(false) || scheduled.opens_in_s.is_none() {
            Demands {
                occupied: false,
                limits: empty,
                plain: empty,
                opens_in_s: None,
            }
        } else {
            Demands {
                limits: within_empty(scheduled.limits),
                plain: within_empty(scheduled.plain),
                ..scheduled
            }
        }
    }
}
