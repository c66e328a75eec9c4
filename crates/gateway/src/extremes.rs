//! Believes a temperature beyond its plausible range where there is good reason to. A room at 2 °C is a danger, and must
//! not pass for a bad sensor.

use hushvent_base::HOUR_S;
use hushvent_field::{Fault, Snapshot};
use hushvent_site::Site;

/// No room is ever outside this. Open and shorted sensors mostly read beyond it.
const POSSIBLE_C: std::ops::RangeInclusive<f64> = -35.0..=60.0;
/// A reading that is within this of the last one has got there gradually.
const GRADUAL_K: f64 = 2.0;
/// A reading that was doubted is believed once it has drifted this far, which one from a broken sensor does not.
const TELLING_DRIFT_K: f64 = 0.25;
/// While it is warmer than this outdoors, a reading below the range must drift that far within `STUCK_S`.
const MILD_C: f64 = 15.0;
const STUCK_S: f64 = 3.0 * HOUR_S as f64;
/// Air in a duct can be as cold as the outdoors at once, and its sensor may be off by this much.
const OUTDOOR_ERROR_K: f64 = 5.0;

/// One for each zone.
#[derive(Debug, Clone, Default)]
pub(crate) struct Extremes(Vec<Thermometer>);

#[derive(Debug, Clone, Copy, Default)]
struct Thermometer {
    believed_c: Option<f64>,
    /// The last reading outside the range.
    last_c: Option<f64>,
    /// Where such readings have stood since they last jumped or drifted, and for how long in mild weather.
    standing_c: f64,
    stuck_s: f64,
}

impl Extremes {
    /// `former` is each zone's place in the site as it was before a reload.
    pub(crate) fn carry_on(&mut self, former: &[Option<usize>]) {
        self.0 = former
            .iter()
            .map(|was| {
                was.and_then(|was| self.0.get(was).copied())
                    .unwrap_or_default()
            })
            .collect();
    }

    /// Turns the implausible readings that are to be believed into good ones.
    pub(crate) fn believe(&mut self, site: &Site, snapshot: &mut Snapshot, seconds: f64) {
        let outdoor_c = snapshot.inputs[site.points.outdoor_temperature]
            .reading
            .as_ref()
            .ok()
            .copied();
        let mild_s = if outdoor_c > Some(MILD_C) {
            seconds
        } else {
            0.0
        };
        self.0.resize(site.zones.len(), Thermometer::default());
        for (zone, thermometer) in site.zones.iter().zip(&mut self.0) {
            let reading = &mut snapshot.inputs[zone.points.temperature].reading;
            match *reading {
                Ok(celsius) => *thermometer = Thermometer::believing(celsius),
                Err(Fault::Implausible { value, low, .. })
                    if thermometer.believes(value, low, mild_s) =>
                {
                    *reading = Ok(value)
                }
                Err(_) => {}
            }
        }

        let Some(outdoor_c) = outdoor_c else { return };
        let of_handlers = site.handlers.iter().map(|handler| handler.points);
        for input in of_handlers.flat_map(|points| {
            points
                .mixed_temperature
                .into_iter()
                .chain([points.supply_temperature])
        }) {
            let reading = &mut snapshot.inputs[input].reading;
            if let Err(Fault::Implausible { value, low, .. }) = *reading
                && (outdoor_c - OUTDOOR_ERROR_K..low).contains(&value)
            {
                *reading = Ok(value);
            }
        }
    }
}

impl Thermometer {
    fn believing(celsius: f64) -> Self {
        Self {
            believed_c: Some(celsius),
            ..Self::default()
        }
    }

    /// Takes a reading outside the plausible range, which begins at `low_c`. The step had `mild_s` of mild weather.
    fn believes(&mut self, celsius: f64, low_c: f64, mild_s: f64) -> bool {
        let is_near = |before_c: f64| (celsius - before_c).abs() <= GRADUAL_K;
        let has_jumped = !self.last_c.replace(celsius).is_some_and(is_near);
        let has_drifted = !has_jumped && (celsius - self.standing_c).abs() >= TELLING_DRIFT_K;
        if has_jumped || has_drifted {
            self.standing_c = celsius;
            self.stuck_s = 0.0;
        } else if celsius < low_c {
            self.stuck_s += mild_s;
        }

        let is_gradual = self.believed_c.is_some_and(is_near);
        // After a start there is nothing to compare with. A dead input reads exactly 0, but seldom a little more.
        let is_chilly_start = self.believed_c.is_none() && celsius > 0.0 && celsius < low_c;
        // A server room without cooling can pass any limit, but only gradually.
        let is_overheating = is_gradual && celsius > *POSSIBLE_C.end();
        let is_possible = is_overheating || POSSIBLE_C.contains(&celsius) && self.stuck_s < STUCK_S;
        let is_believed = is_possible && (is_gradual || is_chilly_start || has_drifted);
        if is_believed {
            self.believed_c = Some(celsius);
        }
        is_believed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Which of these readings, all below 5 °C, are believed.
    fn believed(mut thermometer: Thermometer, readings_c: &[f64]) -> Vec<bool> {
        readings_c
            .iter()
            .map(|&celsius| thermometer.believes(celsius, 5.0, 0.0))
            .collect()
    }

    #[test]
    fn a_room_that_cools_gradually_is_believed_and_a_sensor_that_drops_to_zero_is_not() {
        assert_eq!(
            believed(Thermometer::believing(5.2), &[4.6, 3.0, 1.5, 0.0, -1.0]),
            [true; 5]
        );
        assert_eq!(
            believed(Thermometer::believing(21.0), &[0.0; 5]),
            [false; 5]
        );
        assert_eq!(
            believed(Thermometer::believing(21.0), &[0.0, 0.1, 0.0, 0.1, 0.0]),
            [false; 5]
        );
    }

    #[test]
    fn a_reading_that_stands_near_freezing_in_mild_weather_is_believed_for_three_hours() {
        let mut thermometer = Thermometer::default();
        assert_eq!(
            (0..100)
                .filter(|_| thermometer.believes(0.1, 5.0, 300.0))
                .count(),
            36
        );
    }

    #[test]
    fn after_a_start_a_frozen_room_is_believed_once_its_reading_moves() {
        assert_eq!(believed(Thermometer::default(), &[2.0]), [true]);
        assert_eq!(
            believed(Thermometer::default(), &[-6.0, -6.1, -6.1, -6.2, -6.3]),
            [false, false, false, false, true]
        );
        assert_eq!(
            believed(Thermometer::default(), &[-40.0, -40.1, -40.0, -40.1, -40.0]),
            [false; 5]
        );
    }
}
