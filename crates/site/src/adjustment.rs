//! What an operator, or a call to shed load, changes of a zone's schedule for a while.

use crate::calendar::{Band, Demands, Schedule};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Adjustment {
    /// The zone is left to the existing controls.
    pub is_paused: bool,
    /// Whether the zone is occupied, whatever its schedule says.
    pub occupied: Option<bool>,
    /// Its band is moved up by this much.
    pub shift_k: f64,
    /// Its band is widened by this much at each end.
    pub widen_k: f64,
}

impl Adjustment {
    /// Whether the day-ahead plan no longer fits, since it was made for another band or other hours.
    pub fn voids_plan(self) -> bool {
        self.is_closed() || self.shift_k != 0.0 || self.widen_k != 0.0
    }

    fn is_closed(self) -> bool {
        self.occupied == Some(false)
    }

    pub fn shifted(self, band: Band) -> Band {
        Band {
            min_c: band.min_c + self.shift_k,
            max_c: band.max_c + self.shift_k,
        }
    }

    /// The band, shifted and widened.
    pub fn band(self, band: Band) -> Band {
        let shifted = self.shifted(band);
        Band {
            min_c: shifted.min_c - self.widen_k,
            max_c: shifted.max_c + self.widen_k,
        }
    }

    /// What is demanded in place of `scheduled`, which already has the closures and the bookings.
    /// People who are found get their band at any hour.
    pub fn demands(self, schedule: &Schedule, scheduled: Demands, is_found: bool) -> Demands {
        if is_found || scheduled.occupied {
            let band = self.band(schedule.band);
            return Demands {
                occupied: true,
                limits: band,
                plain: band,
                opens_in_s: Some(0),
            };
        }

        let empty = schedule.when_empty();
        if scheduled.opens_in_s.is_none() {
            return Demands {
                occupied: false,
                limits: empty,
                plain: empty,
                opens_in_s: None,
            };
        }

        // The ramp before opening is adjusted too, but never beyond the limits of the empty hours.
        let adjust_ramp = |ramp: Band| {
            let adjusted = self.band(ramp);
            Band {
                min_c: adjusted.min_c.max(empty.min_c),
                max_c: adjusted.max_c.min(empty.max_c),
            }
        };
        Demands {
            limits: adjust_ramp(scheduled.limits),
            plain: adjust_ramp(scheduled.plain),
            ..scheduled
        }
    }
}
