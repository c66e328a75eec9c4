//! The forecast as far as it can be believed, and the outdoor temperature when its sensor is lost.

use std::sync::Arc;

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;

use super::Supervisor;
use crate::horizon;

/// A forecast that is further than this from the sensor is in another unit, or for another place. It is believed again
/// within the second.
const DOUBTED_K: f64 = 15.0;
const BELIEVED_K: f64 = 8.0;

#[derive(Default)]
pub(super) struct Weather {
    offered: Arc<Forecast>,
    pub believed: Arc<Forecast>,
    /// Whether `offered` has been weighed.
    is_weighed: bool,
    temperature_doubt: Option<String>,
    price_doubt: Option<String>,
    outdoor_c: Option<f64>,
}

impl Supervisor {
    pub fn set_forecast(&mut self, forecast: Forecast) {
        self.weather.offered = forecast.into();
        self.weather.is_weighed = false;
    }

    pub(super) fn reweigh_forecast(&mut self) {
        self.weather.is_weighed = false;
    }

    pub(super) fn observe_weather(&mut self) {
        let (weather, measured_c) = (&mut self.weather, self.readings.outdoor_c);
        let doubts_before = (
            weather.temperature_doubt.is_some(),
            weather.price_doubt.is_some(),
        );
        match measured_c
            .zip(weather.offered.temperature_c(self.time_s))
            .map(|(measured, offered)| (measured - offered).abs())
        {
            Some(apart_k @ DOUBTED_K..) => {
                weather.temperature_doubt.get_or_insert(format!(
                    "it is {apart_k:.0} K from the outdoor sensor; check its unit and its place"
                ));
            }
            Some(..BELIEVED_K) => weather.temperature_doubt = None,
            _ => {}
        }
        if !weather.is_weighed {
            weather.price_doubt = self
                .site
                .tariff
                .as_ref()
                .and_then(|tariff| weather.offered.doubt_of_prices(tariff.electricity));
        }
        let doubts = (
            weather.temperature_doubt.is_some(),
            weather.price_doubt.is_some(),
        );
        if !std::mem::replace(&mut weather.is_weighed, true) || doubts != doubts_before {
            weather.believed = weather.offered.without(doubts.0, doubts.1).into();
        }
        let expected_c = || {
            weather
                .believed
                .temperature_c(self.time_s)
                .or(horizon::yesterday_c(&self.log, self.time_s))
        };
        weather.outdoor_c = measured_c.or_else(expected_c).or(weather.outdoor_c);
    }

    /// Measured, or else by the forecast, or else yesterday's.
    pub fn outdoor_c(&self) -> Option<f64> {
        self.weather.outdoor_c
    }

    /// Why a part of the forecast is not used.
    pub fn forecast_doubt(&self) -> Option<&str> {
        self.weather
            .price_doubt
            .as_deref()
            .or(self.weather.temperature_doubt.as_deref())
    }

    pub fn lacks_forecast(&self) -> bool {
        self.plans() && !horizon::is_fresh(&self.weather.believed, self.time_s)
    }

    pub fn sunshine_w_m2(&self) -> Option<f64> {
        self.weather
            .believed
            .sunshine_w_m2(self.time_s + HOUR_S / 2)
    }
}
