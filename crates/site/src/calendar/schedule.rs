//! A schedule: when its zones are occupied, and the temperatures that they are owed at each hour.

use jiff::tz::TimeZone;

use super::{dated::Dated, holiday::Holiday, hours::Hours, time::local};

/// Whatever is planned, setpoints close in on the occupied band at least this fast.
const MIN_RECOVERY: Recovery = Recovery {
    heating_k_per_h: 2.5,
    cooling_k_per_h: 4.0,
};
/// Without a plan they start earlier and move more slowly, so that even a heavy building is ready.
const PLAIN_RECOVERY: Recovery = Recovery {
    heating_k_per_h: 1.0,
    cooling_k_per_h: 2.0,
};
/// In empty hours most plant runs only once a zone has passed its setpoint. So the setpoints are
/// kept this far inside the setback.
const CYCLING_MARGIN_K: f64 = 1.5;
/// The next occupied hours are looked for this far ahead, in steps of the second length.
const LOOK_AHEAD_MINUTES: i64 = 480;
const STEP_MINUTES: i64 = 5;
/// A zone that is this far outside its setback is in danger.
pub const DANGER_MARGIN_K: f64 = 3.0;
/// On a side of the band that has no setback, danger begins no nearer than this.
const DANGER_WITHOUT_SETBACK: Band = Band {
    min_c: 10.0,
    max_c: 35.0,
};

/// A range of temperatures, or a heating and a cooling setpoint.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Band {
    pub min_c: f64,
    pub max_c: f64,
}

impl Band {
    pub fn middle_c(self) -> f64 {
        self.min_c.midpoint(self.max_c)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    /// The schedule of zones that name none has no name.
    pub name: String,
    pub occupied: Vec<Hours>,
    pub holidays: Vec<Holiday>,
    pub dated: Dated,
    /// The temperatures that are allowed in the occupied hours.
    pub band: Band,
    /// The temperatures that are allowed in the empty hours.
    pub setback: Band,
}

/// What a schedule asks for at one moment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Demands {
    pub occupied: bool,
    /// No setpoint is ever outside this.
    pub limits: Band,
    /// The setpoints when there is no plan.
    pub plain: Band,
    /// How long it is until the occupied hours, if they are near.
    pub opens_in_s: Option<i64>,
}

/// How fast the setpoints move from the setback to the occupied band.
#[derive(Clone, Copy)]
struct Recovery {
    heating_k_per_h: f64,
    cooling_k_per_h: f64,
}

impl Schedule {
    /// A schedule that is occupied at all hours.
    pub fn always(band: Band) -> Self {
        Self {
            name: String::new(),
            occupied: vec![Hours::ALWAYS],
            holidays: Vec::new(),
            dated: Dated::default(),
            band,
            setback: band,
        }
    }

    /// Beyond these limits a zone is too cold or too hot, at any hour.
    pub fn danger_limits(&self) -> Band {
        let mut limits = Band {
            min_c: self.setback.min_c - DANGER_MARGIN_K,
            max_c: self.setback.max_c + DANGER_MARGIN_K,
        };
        if self.setback.min_c == self.band.min_c {
            limits.min_c = limits.min_c.min(DANGER_WITHOUT_SETBACK.min_c);
        }
        if self.setback.max_c == self.band.max_c {
            limits.max_c = limits.max_c.max(DANGER_WITHOUT_SETBACK.max_c);
        }
        limits
    }

    /// The limits of the setpoints while the occupied hours are far off.
    pub fn when_empty(&self) -> Band {
        Band {
            min_c: self.band.min_c.min(self.setback.min_c + CYCLING_MARGIN_K),
            max_c: self.band.max_c.max(self.setback.max_c - CYCLING_MARGIN_K),
        }
    }

    pub fn demands(&self, time_zone: &TimeZone, time_s: i64) -> Demands {
        let opens_in_minutes = self.minutes_until_occupied(time_zone, time_s);
        Demands {
            occupied: opens_in_minutes == Some(0),
            limits: self.recovering_band(MIN_RECOVERY, opens_in_minutes),
            plain: self.recovering_band(PLAIN_RECOVERY, opens_in_minutes),
            opens_in_s: opens_in_minutes.map(|minutes| 60 * minutes),
        }
    }

    /// The same demands, with the setpoints as they will be `head_start_s` later on their way to
    /// the occupied band.
    pub fn ahead_by(&self, demands: Demands, head_start_s: i64) -> Demands {
        let minutes_left = demands
            .opens_in_s
            .map(|opens_in_s| (opens_in_s - head_start_s).max(0) / 60);
        Demands {
            limits: self.recovering_band(MIN_RECOVERY, minutes_left),
            plain: self.recovering_band(PLAIN_RECOVERY, minutes_left),
            ..demands
        }
    }

    /// This is 0 in the occupied hours, and `None` while they are far off.
    fn minutes_until_occupied(&self, time_zone: &TimeZone, time_s: i64) -> Option<i64> {
        (0..=LOOK_AHEAD_MINUTES)
            .step_by(STEP_MINUTES as usize)
            .find(|minutes| self.is_occupied(local(time_zone, time_s + 60 * minutes)))
    }

    /// The setpoints on their way from the setback to the occupied band.
    fn recovering_band(&self, recovery: Recovery, opens_in_minutes: Option<i64>) -> Band {
        let empty = self.when_empty();
        let Some(minutes) = opens_in_minutes else {
            return empty;
        };
        // The setpoints reach the band a step early, since a setpoint takes that long to act.
        let hours_left = (minutes - STEP_MINUTES).max(0) as f64 / 60.0;
        let heating_c = self.band.min_c - recovery.heating_k_per_h * hours_left;
        let cooling_c = self.band.max_c + recovery.cooling_k_per_h * hours_left;
        Band {
            min_c: empty.min_c.max(heating_c),
            max_c: empty.max_c.min(cooling_c),
        }
    }
}
