//! The duct's pressure, by trim and respond in the manner of ASHRAE Guideline 36. Steps are shares of its range.

use hushvent_site::{Zone, ZoneReadings, calendar::Band};

/// A damper beyond the first asks for more. While one is beyond the second the pressure stays, and while none is beyond
/// the third it falls faster.
const OPEN_PCT: f64 = 95.0;
const NEARLY_OPEN_PCT: f64 = 82.0;
const HALF_SHUT_PCT: f64 = 60.0;
/// A flow below each of these shares of what it is told counts as one more request.
const SHORT_SHARES: [f64; 3] = [0.9, 0.7, 0.5];
/// Of its most flow: what a sensor cannot resolve, and what is as good as all.
const FLOW_ERROR: f64 = 0.03;
const FULL_FLOW: f64 = 0.9;
const TOO_WARM_K: f64 = 0.4;

const TRIM: f64 = 0.04;
const FAST_TRIM: f64 = 0.12;
const RESPONSE: f64 = 0.08;
const MOST_RESPONSE: f64 = 0.3;
const TRIM_INTERVAL_S: i64 = 600;
/// Flows alone show a lack only once it is there, so it is not looked for again at once.
const REST_AFTER_RESPONSE_S: i64 = 1800;

/// What a box makes of the pressure. The more pressing is the greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Request {
    Ample,
    Enough,
    Hold,
    More(u8),
}

impl Request {
    /// `told_kg_s` is its flow set-point, or else its minimum.
    pub(crate) fn of(
        zone: &Zone,
        readings: ZoneReadings,
        told_kg_s: Option<f64>,
        setpoints: Band,
    ) -> Self {
        let most_kg_s = zone.space.max_flow_kg_s;
        let shortfalls = readings.flow_kg_s.zip(told_kg_s).map_or(0, |(flow, told)| {
            SHORT_SHARES
                .iter()
                .filter(|&&share| flow < (share * told).min(told - FLOW_ERROR * most_kg_s))
                .count() as u8
        });
        let is_too_warm = readings
            .temperature_c
            .is_some_and(|celsius| celsius > setpoints.max_c + TOO_WARM_K);
        match (readings.damper_pct, readings.flow_kg_s) {
            (Some(OPEN_PCT..), _) => Self::More(shortfalls.max(1)),
            (Some(NEARLY_OPEN_PCT..), _) => Self::Hold,
            (Some(HALF_SHUT_PCT..), _) => Self::Enough,
            (Some(_), _) => Self::Ample,
            (None, Some(_)) if shortfalls > 0 => Self::More(shortfalls),
            (None, Some(flow)) if flow >= FULL_FLOW * most_kg_s => Self::Hold,
            (None, Some(_)) if is_too_warm => Self::More(1),
            (None, Some(_)) => Self::Enough,
            // A box that cannot be seen may be short.
            (None, None) => Self::More(1),
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PressureReset {
    /// Below the most.
    lowered: f64,
    next_trim_s: i64,
}

impl PressureReset {
    /// `requests` are those of the boxes that have a say, while the fan runs.
    pub(crate) fn follow(
        &mut self,
        requests: &[Request],
        [least_pa, most_pa]: [f64; 2],
        time_s: i64,
    ) -> f64 {
        let is_due = !(1..=REST_AFTER_RESPONSE_S).contains(&(self.next_trim_s - time_s));
        match requests.iter().max() {
            Some(Request::More(_)) => {
                let count = |request: &Request| {
                    if let Request::More(count) = request {
                        f64::from(*count)
                    } else {
                        0.0
                    }
                };
                self.lowered -=
                    (RESPONSE * requests.iter().map(count).sum::<f64>()).min(MOST_RESPONSE);
                self.next_trim_s = time_s + REST_AFTER_RESPONSE_S;
            }
            Some(request @ (Request::Enough | Request::Ample)) if is_due => {
                self.lowered += if *request == Request::Ample {
                    FAST_TRIM
                } else {
                    TRIM
                };
                self.next_trim_s = time_s + TRIM_INTERVAL_S;
            }
            Some(_) => {}
            // A start needs more than the evening before did.
            None => self.lowered = self.lowered.min(0.5),
        }
        self.lowered = self.lowered.clamp(0.0, 1.0);
        most_pa - self.lowered * (most_pa - least_pa)
    }
}
