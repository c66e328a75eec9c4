//! Believes a temperature outside its plausible range where there is good reason to. A room at 2 °C
//! is a danger, and must not pass for a bad sensor.

use hushvent_field::{Fault, Snapshot};
use hushvent_site::{PerZone, Site};

use crate::tuning::TUNING;

/// What a zone's temperature sensor has lately shown.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Thermometer {
    believed_c: Option<f64>,
    /// The last reading, if that was outside the plausible range.
    last_implausible_c: Option<f64>,
    /// Where such readings have stood since they last jumped or drifted.
    standing_c: f64,
    /// For how long they have stood below the range in mild weather.
    stuck_s: f64,
    /// Whether the sensor gave no value at all in the last step.
    was_lost: bool,
}

/// Turns the implausible temperatures that are to be believed into good readings.
pub(crate) fn accept_credible(
    site: &Site,
    step_s: f64,
    snapshot: &mut Snapshot,
    thermometers: PerZone<&mut Thermometer>,
) {
    let outdoor = &snapshot.inputs[site.points.outdoor_temperature];
    let outdoor_c = outdoor.reading.as_ref().ok().copied();
    let is_mild = outdoor_c.is_some_and(|celsius| celsius > TUNING.step.thermometer.mild_outdoor_c);
    let mild_s = if is_mild { step_s } else { 0.0 };
    for (zone, thermometer) in site.zones.iter().zip(thermometers) {
        let reading = &mut snapshot.inputs[zone.points.temperature].reading;
        thermometer.review(reading, mild_s);
    }

    let Some(outdoor_c) = outdoor_c else {
        return;
    };
    for handler in &site.handlers {
        if let Some(input) = handler.points.mixed_temperature {
            review_duct_air(&mut snapshot.inputs[input].reading, outdoor_c);
        }
        let input = handler.points.supply_temperature;
        review_duct_air(&mut snapshot.inputs[input].reading, outdoor_c);
    }
}

/// Air in a duct can become as cold as the outdoor air at once.
fn review_duct_air(reading: &mut Result<f64, Fault>, outdoor_c: f64) {
    let coldest_c = outdoor_c - TUNING.step.thermometer.duct_error_k;
    if let Err(Fault::Implausible { value, low, .. }) = *reading
        && (coldest_c..low).contains(&value)
    {
        *reading = Ok(value);
    }
}

impl Thermometer {
    fn believing(celsius: f64) -> Self {
        Self {
            believed_c: Some(celsius),
            ..Self::default()
        }
    }

    fn review(&mut self, reading: &mut Result<f64, Fault>, mild_s: f64) {
        if let Ok(celsius) = *reading {
            *self = Self::believing(celsius);
        } else if let Err(Fault::Implausible { value, low, .. }) = *reading {
            let is_believed = self.believes(value, low, mild_s);
            if is_believed {
                *reading = Ok(value);
            }
            self.was_lost = false;
        } else {
            self.was_lost = true;
        }
    }

    /// Judges a reading outside the plausible range, which begins at `low_c`. The step had `mild_s`
    /// seconds of mild weather.
    fn believes(&mut self, celsius: f64, low_c: f64, mild_s: f64) -> bool {
        let tuning = &TUNING.step.thermometer;
        let is_near = |before_c: f64| (celsius - before_c).abs() <= tuning.gradual_k;
        let has_jumped = !self.last_implausible_c.is_some_and(is_near);
        let drift_k = (celsius - self.standing_c).abs();
        let has_drifted = !has_jumped && drift_k >= tuning.telling_drift_k;
        self.last_implausible_c = Some(celsius);
        if has_jumped || has_drifted {
            self.standing_c = celsius;
            self.stuck_s = 0.0;
        } else if celsius < low_c {
            self.stuck_s += mild_s;
        }

        let is_gradual = self.believed_c.is_some_and(is_near);
        // After a start or an outage there is nothing to compare with. A dead input reads exactly
        // 0, but seldom a little more.
        let is_first = self.believed_c.is_none() || self.was_lost;
        let is_chilly_start = is_first && celsius > 0.0 && celsius < low_c;
        let is_possible = tuning.possible_c.contains(&celsius) && self.stuck_s < tuning.stuck_s;
        // A server room without cooling can pass any limit, but only gradually.
        let is_overheating = is_gradual && celsius > *tuning.possible_c.end();
        let is_believed =
            is_overheating || is_possible && (is_gradual || is_chilly_start || has_drifted);
        if is_believed {
            self.believed_c = Some(celsius);
        }
        is_believed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Which of these readings, all outside the plausible range, are believed.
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
    fn a_room_that_overheats_gradually_is_believed_and_a_sensor_that_jumps_there_is_not() {
        let readings_c = [59.5, 60.5, 62.0];
        assert_eq!(
            believed(Thermometer::believing(58.0), &readings_c),
            [true; 3]
        );
        assert_eq!(
            believed(Thermometer::believing(21.0), &[62.0, 62.5]),
            [false; 2]
        );
    }

    #[test]
    fn a_room_that_has_chilled_while_its_sensor_was_lost_is_believed_at_once() {
        let lost = Thermometer {
            was_lost: true,
            ..Thermometer::believing(21.0)
        };
        assert_eq!(believed(lost, &[4.8]), [true]);
        assert_eq!(believed(lost, &[0.0]), [false]);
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
