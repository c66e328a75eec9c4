//! Resets the duct static pressure by trim and respond, in the manner of ASHRAE Guideline 36.

use hushvent_site::{Limits, Zone, ZoneReadings, calendar::Band};

use crate::tuning::TUNING;

/// What a terminal makes of the pressure. A more pressing request compares as greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Request {
    Ample,
    Enough,
    Hold,
    /// It counts as this many requests for more pressure.
    More(usize),
}

impl Request {
    /// `setpoint_kg_s` is the terminal's airflow setpoint, or else its minimum airflow.
    pub(crate) fn of(
        zone: &Zone,
        readings: ZoneReadings,
        setpoint_kg_s: Option<f64>,
        setpoints: Band,
    ) -> Self {
        let tuning = &TUNING.supervision.pressure;
        let shortfalls = match (readings.flow_kg_s, setpoint_kg_s) {
            (Some(flow_kg_s), Some(setpoint_kg_s)) => shortfalls(zone, flow_kg_s, setpoint_kg_s),
            _ => 0,
        };
        if let Some(damper_pct) = readings.damper_pct {
            return Self::by_damper(damper_pct, shortfalls);
        }
        let Some(flow_kg_s) = readings.flow_kg_s else {
            // A terminal that cannot be seen may be short of air.
            return Self::More(1);
        };

        let is_too_warm = readings
            .temperature_c
            .is_some_and(|zone_c| zone_c > setpoints.max_c + tuning.too_warm_k);
        if shortfalls > 0 {
            Self::More(shortfalls)
        } else if flow_kg_s >= tuning.full_flow_share * zone.space.max_flow_kg_s {
            Self::Hold
        } else if is_too_warm {
            Self::More(1)
        } else {
            Self::Enough
        }
    }

    fn by_damper(damper_pct: f64, shortfalls: usize) -> Self {
        let tuning = &TUNING.supervision.pressure;
        if damper_pct >= tuning.open_pct {
            Self::More(shortfalls.max(1))
        } else if damper_pct >= tuning.nearly_open_pct {
            Self::Hold
        } else if damper_pct >= tuning.half_shut_pct {
            Self::Enough
        } else {
            Self::Ample
        }
    }

    fn count(self) -> usize {
        match self {
            Self::More(count) => count,
            Self::Ample | Self::Enough | Self::Hold => 0,
        }
    }
}

/// How many of the thresholds below its setpoint an airflow falls short of.
fn shortfalls(zone: &Zone, flow_kg_s: f64, setpoint_kg_s: f64) -> usize {
    let tuning = &TUNING.supervision.pressure;
    let resolvable_kg_s = setpoint_kg_s - tuning.flow_error_share * zone.space.max_flow_kg_s;
    let shares = tuning.shortfall_shares.iter();
    shares
        .filter(|&&share| flow_kg_s < (share * setpoint_kg_s).min(resolvable_kg_s))
        .count()
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PressureReset {
    /// How far the setpoint is below its maximum, as a share of its range.
    lowered: f64,
    next_trim_s: i64,
}

impl PressureReset {
    /// Returns the setpoint in pascals. There are no `requests` while the fan is stopped.
    pub(crate) fn follow(&mut self, requests: &[Request], limits_pa: Limits, time_s: i64) -> f64 {
        let tuning = &TUNING.supervision.pressure;
        match requests.iter().max() {
            Some(Request::More(_)) => self.respond(requests, time_s),
            Some(Request::Hold) => {}
            Some(Request::Enough) => self.trim_if_due(tuning.trim, time_s),
            Some(Request::Ample) => self.trim_if_due(tuning.fast_trim, time_s),
            None => self.lowered = self.lowered.min(tuning.max_lowered_at_start),
        }
        self.lowered = self.lowered.clamp(0.0, 1.0);
        limits_pa.max - self.lowered * (limits_pa.max - limits_pa.min)
    }

    fn respond(&mut self, requests: &[Request], time_s: i64) {
        let tuning = &TUNING.supervision.pressure;
        let count: usize = requests.iter().map(|request| request.count()).sum();
        self.lowered -= (tuning.response * count as f64).min(tuning.max_response);
        self.next_trim_s = time_s + tuning.rest_after_response_s;
    }

    fn trim_if_due(&mut self, trim: f64, time_s: i64) {
        let tuning = &TUNING.supervision.pressure;
        // A longer wait than any that is ever set means that the clock has been put back.
        let wait_s = self.next_trim_s - time_s;
        if (1..=tuning.rest_after_response_s).contains(&wait_s) {
            return;
        }
        self.lowered += trim;
        self.next_trim_s = time_s + tuning.trim_interval_s;
    }
}

#[cfg(test)]
mod tests {
    use hushvent_site::{Space, ZonePoints};

    use super::*;

    /// The request of a terminal of 1 kg/s whose airflow setpoint is 0.5 kg/s.
    fn request(damper_pct: Option<f64>, flow_kg_s: Option<f64>) -> Request {
        let space = Space::typical("office", 90.0, 270.0, 0.1, 1.0);
        let readings = ZoneReadings {
            damper_pct,
            flow_kg_s,
            ..ZoneReadings::default()
        };
        let setpoints = Band {
            min_c: 21.0,
            max_c: 24.0,
        };
        let zone = Zone::new(space, ZonePoints::default());
        Request::of(&zone, readings, Some(0.5), setpoints)
    }

    fn follow_pa(reset: &mut PressureReset, requests: &[Request], time_s: i64) -> f64 {
        let limits_pa = Limits {
            min: 100.0,
            max: 300.0,
        };
        reset.follow(requests, limits_pa, time_s).round()
    }

    #[test]
    fn a_terminal_requests_by_its_damper_or_else_by_its_airflow() {
        // The thresholds are 0.45, 0.35 and 0.25 kg/s, and 0.3 is below two of them.
        assert_eq!(request(Some(96.0), Some(0.3)), Request::More(2));
        assert_eq!(request(Some(85.0), Some(0.3)), Request::Hold);
        assert_eq!(request(Some(40.0), Some(0.5)), Request::Ample);
        assert_eq!(request(None, Some(0.3)), Request::More(2));
        assert_eq!(request(None, Some(0.5)), Request::Enough);
        assert_eq!(request(None, None), Request::More(1));
    }

    #[test]
    fn the_pressure_is_trimmed_every_ten_minutes_and_rests_after_a_response() {
        // Of a range of 200 Pa, a fast trim is 24 Pa, a trim 8 Pa, and a response 16 Pa.
        let mut reset = PressureReset::default();
        assert_eq!(follow_pa(&mut reset, &[Request::Ample], 0), 276.0);
        assert_eq!(follow_pa(&mut reset, &[Request::Ample], 300), 276.0);
        assert_eq!(follow_pa(&mut reset, &[Request::Enough], 600), 268.0);
        assert_eq!(follow_pa(&mut reset, &[Request::More(1)], 900), 284.0);
        assert_eq!(follow_pa(&mut reset, &[Request::Ample], 2400), 284.0);
        assert_eq!(follow_pa(&mut reset, &[Request::Ample], 2700), 260.0);
    }

    #[test]
    fn a_stopped_fan_starts_again_from_the_middle_of_the_range() {
        let mut reset = PressureReset {
            lowered: 0.9,
            next_trim_s: 0,
        };
        assert_eq!(follow_pa(&mut reset, &[], 0), 200.0);
    }
}
