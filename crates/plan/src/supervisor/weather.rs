//! The forecast as far as it can be believed, and the outdoor temperature when its sensor is lost.

use std::sync::Arc;

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::{ProcessImage, Site};

use crate::{horizon, learn::Log, tuning::TUNING};

#[derive(Default)]
pub struct Weather {
    offered: Forecast,
    /// The offered forecast without its doubted parts.
    believed: Arc<Forecast>,
    /// Whether the offered forecast has been checked against the present tariff.
    is_checked: bool,
    temperature_doubt: Option<String>,
    price_doubt: Option<String>,
    last_outdoor_c: Option<f64>,
}

impl Weather {
    /// The forecast is checked, and then used, from the next observed step on.
    pub fn set_forecast(&mut self, forecast: Forecast) {
        self.offered = forecast;
        self.is_checked = false;
    }

    /// Why a part of the forecast is not used.
    pub fn forecast_doubt(&self) -> Option<&str> {
        let doubt = self.price_doubt.as_deref();
        doubt.or(self.temperature_doubt.as_deref())
    }

    pub fn sunshine_w_m2(&self, time_s: i64) -> Option<f64> {
        self.believed.sunshine_w_m2(time_s + HOUR_S / 2)
    }

    pub(crate) fn forecast(&self) -> &Arc<Forecast> {
        &self.believed
    }

    /// The forecast's prices must be checked again, since the tariff may have changed.
    pub(crate) fn reload(&mut self) {
        self.is_checked = false;
    }

    /// Returns the outdoor temperature: as measured, or else as forecast, or else yesterday's, or
    /// else the last that was known.
    pub(crate) fn observe(&mut self, image: &ProcessImage, log: &Log) -> Option<f64> {
        self.check_forecast(image);
        self.last_outdoor_c = image
            .readings
            .outdoor_c
            .or_else(|| self.believed.temperature_c(image.time_s))
            .or_else(|| horizon::yesterday_c(log, image.time_s))
            .or(self.last_outdoor_c);
        self.last_outdoor_c
    }

    fn check_forecast(&mut self, image: &ProcessImage) {
        let doubted_temperatures = self.temperature_doubt.is_some();
        self.check_temperature(image);
        let doubts_temperatures = self.temperature_doubt.is_some();
        if self.is_checked && doubts_temperatures == doubted_temperatures {
            return;
        }
        if !self.is_checked {
            self.price_doubt = self.doubt_of_prices(&image.site);
            self.is_checked = true;
        }
        let doubts_prices = self.price_doubt.is_some();
        self.believed = Arc::new(self.offered.without(doubts_temperatures, doubts_prices));
    }

    fn check_temperature(&mut self, image: &ProcessImage) {
        let tuning = &TUNING.supervision.planning;
        let forecast_c = self.offered.temperature_c(image.time_s);
        let (Some(measured_c), Some(forecast_c)) = (image.readings.outdoor_c, forecast_c) else {
            return;
        };
        let apart_k = (measured_c - forecast_c).abs();
        if apart_k < tuning.forecast_believed_k {
            self.temperature_doubt = None;
        } else if apart_k >= tuning.forecast_doubted_k && self.temperature_doubt.is_none() {
            self.temperature_doubt =
                Some("it is far from the outdoor sensor; check its unit and its place".into());
        }
    }

    fn doubt_of_prices(&self, site: &Site) -> Option<String> {
        let tariff = site.tariff.as_ref()?;
        self.offered.doubt_of_prices(tariff.electricity)
    }
}
