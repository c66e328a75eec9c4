//! The coming weather, by the forecast or else by the last days.

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::calendar::Band;

use crate::{
    learn::{Hour, Log},
    tuning::TUNING,
};

/// Whether the forecast reaches far enough ahead to plan by.
pub(crate) fn is_fresh(forecast: &Forecast, time_s: i64) -> bool {
    let mut hours = 1..=TUNING.day_plan.horizon.min_forecast_hours;
    hours.all(|hour| forecast.temperature_c(time_s + hour * HOUR_S).is_some())
}

/// The sunshine in the hour from `start_s`. Without a forecast it is yesterday's.
pub(crate) fn sunshine_w_m2(forecast: &Forecast, log: &Log, start_s: i64) -> f64 {
    if let Some(forecast_w_m2) = forecast.sunshine_w_m2(start_s + HOUR_S) {
        return forecast_w_m2;
    }
    same_hour(log, start_s).map_or(0.0, |hour| hour.sunshine_w_m2.into())
}

/// The outdoor temperature at this time yesterday.
pub(crate) fn yesterday_c(log: &Log, time_s: i64) -> Option<f64> {
    let hour = same_hour(log, time_s.div_euclid(HOUR_S) * HOUR_S)?;
    Some(hour.outdoor_c.into())
}

/// The range of the outdoor temperature over the last day, up to the present `outdoor_c`.
pub(crate) fn recent_range_c(log: &Log, outdoor_c: f64) -> Band {
    let mut range = Band {
        min_c: outdoor_c,
        max_c: outdoor_c,
    };
    for hour in log.hours.iter().rev().take(24) {
        range.min_c = range.min_c.min(hour.outdoor_c.into());
        range.max_c = range.max_c.max(hour.outdoor_c.into());
    }
    range
}

/// The latest logged hour that began at the same time of day as `start_s`.
fn same_hour(log: &Log, start_s: i64) -> Option<&Hour> {
    let look_back_hours = TUNING.day_plan.horizon.look_back_hours;
    let mut recent = log.hours.iter().rev().take(look_back_hours);
    recent.find(|hour| (start_s - hour.start_s) % (24 * HOUR_S) == 0)
}

/// The coming outdoor temperature, corrected so that it starts from the measured one.
pub(super) struct OutdoorForecast<'a> {
    forecast: &'a Forecast,
    log: &'a Log,
    now_s: i64,
    now_c: f64,
    believable: Band,
}

impl<'a> OutdoorForecast<'a> {
    pub(super) fn new(forecast: &'a Forecast, log: &'a Log, now_s: i64, now_c: f64) -> Self {
        let recent = recent_range_c(log, now_c);
        let max_change_k = TUNING.day_plan.horizon.max_weather_change_k;
        Self {
            forecast,
            log,
            now_s,
            now_c,
            believable: Band {
                min_c: recent.min_c - max_change_k,
                max_c: recent.max_c + max_change_k,
            },
        }
    }

    pub(super) fn temperature_c(&self, time_s: i64) -> f64 {
        let present_error_k = self.now_c - self.uncorrected_c(self.now_s);
        let ahead_h = (time_s - self.now_s) as f64 / HOUR_S as f64;
        let remaining_share = (-ahead_h / TUNING.day_plan.horizon.forecast_error_fade_h).exp();
        self.uncorrected_c(time_s) + remaining_share * present_error_k
    }

    fn uncorrected_c(&self, time_s: i64) -> f64 {
        match self.forecast.temperature_c(time_s) {
            Some(forecast_c) => forecast_c.clamp(self.believable.min_c, self.believable.max_c),
            None => yesterday_c(self.log, time_s).unwrap_or(self.now_c),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{MONDAY_S, assert_near, forecast};

    #[test]
    fn the_forecast_s_present_error_fades_to_37_percent_in_eight_hours() {
        let forecast = forecast("temperature", |_| 10.0);
        let log = Log::default();
        let outdoors = OutdoorForecast::new(&forecast, &log, MONDAY_S, 12.0);
        assert_near(outdoors.temperature_c(MONDAY_S), 12.0, 1e-9);
        let later_c = outdoors.temperature_c(MONDAY_S + 8 * HOUR_S);
        assert_near(later_c, 10.0 + 2.0 * 0.3679, 1e-3);
    }

    #[test]
    fn a_forecast_is_believed_within_twenty_kelvin_of_the_last_day() {
        let forecast = forecast("temperature", |hour| if hour < 3 { 10.0 } else { 45.0 });
        let log = Log::default();
        let outdoors = OutdoorForecast::new(&forecast, &log, MONDAY_S, 10.0);
        assert_near(outdoors.temperature_c(MONDAY_S + 8 * HOUR_S), 30.0, 1e-9);
    }

    #[test]
    fn without_a_forecast_the_weather_is_yesterday_s() {
        let mut log = Log::default();
        log.push(Hour {
            start_s: MONDAY_S + 12 * HOUR_S,
            outdoor_c: 25.0,
            sunshine_w_m2: 700.0,
            ..Hour::default()
        });
        let noon_s = MONDAY_S + 36 * HOUR_S;
        assert_eq!(yesterday_c(&log, noon_s + 1800), Some(25.0));
        assert_eq!(yesterday_c(&log, noon_s + HOUR_S), None);
        assert_eq!(sunshine_w_m2(&Forecast::default(), &log, noon_s), 700.0);
    }
}
