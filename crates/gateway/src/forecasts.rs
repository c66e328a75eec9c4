//! Gets the forecast from its file, from Open-Meteo or from the provider. A bad forecast leaves the
//! last good one in place.

use std::{
    sync::mpsc::{self, Receiver},
    time::Instant,
};

use hushvent_base::Secret;
use hushvent_forecast::{Forecast, open_meteo};
use hushvent_link::Link;

use crate::{Settings, file_stamp::FileStamp, tuning::TUNING};

/// A forecast that has just arrived, or why it cannot be read.
type Offer = Result<Forecast, String>;

#[derive(Default)]
pub(crate) struct Forecasts {
    /// The state of the forecast file when it was last read.
    file_stamp: Option<FileStamp>,
    file: Latest,
    download: Download,
    /// From the provider or from Open-Meteo.
    weather: Latest,
}

/// The last good forecast from one source.
#[derive(Default)]
struct Latest {
    good: Option<Forecast>,
    /// Why a newer one was not taken.
    fault: Option<String>,
}

/// Asks Open-Meteo on a thread of its own, so that a slow service holds up no step.
#[derive(Default)]
struct Download {
    url: Option<Secret>,
    client: open_meteo::Client,
    under_way: Option<Receiver<Downloaded>>,
    due: Option<Instant>,
    failures: u32,
}

/// The thread gives the client back, for the next download.
struct Downloaded {
    client: open_meteo::Client,
    offer: Offer,
}

impl Forecasts {
    /// Forgets the sources that new settings no longer have, and has the file read again.
    pub(crate) fn reconfigure(&mut self, settings: &Settings) {
        self.file_stamp = None;
        if settings.forecast.file.is_none() {
            self.file = Latest::default();
        }
        if settings.forecast.url.is_none() && settings.cloud.region.is_none() {
            self.weather = Latest::default();
        }
    }

    pub(crate) fn fault(&self) -> Option<&str> {
        self.file.fault.as_deref().or(self.weather.fault.as_deref())
    }

    /// The forecast, if it has changed.
    pub(crate) fn poll(
        &mut self,
        settings: &Settings,
        link: &mut impl Link,
        time_s: i64,
    ) -> Option<Forecast> {
        let mut has_changed = false;
        if let Some(offer) = self.poll_file(settings) {
            has_changed |= self.file.consider(offer, time_s);
        }
        if let Some(offer) = self.poll_weather(settings, link) {
            has_changed |= self.weather.consider(offer, time_s);
        }
        if has_changed { self.combined() } else { None }
    }

    fn poll_file(&mut self, settings: &Settings) -> Option<Offer> {
        let stamp = FileStamp::of(settings.forecast.file.as_ref()?)?;
        if self.file_stamp == Some(stamp) {
            return None;
        }
        self.file_stamp = Some(stamp);
        settings.read_forecast()
    }

    fn poll_weather(&mut self, settings: &Settings, link: &mut impl Link) -> Option<Offer> {
        if let Some(url) = &settings.forecast.url {
            return self.download.poll(url);
        }
        let message = link.take_forecast()?;
        Some(Forecast::decode(&message))
    }

    /// Where there are both, the file gives only the prices.
    fn combined(&self) -> Option<Forecast> {
        match (&self.weather.good, &self.file.good) {
            (Some(weather), Some(file)) => Some(weather.clone().with_prices(file)),
            (Some(only), None) | (None, Some(only)) => Some(only.clone()),
            (None, None) => None,
        }
    }
}

impl Latest {
    /// Returns whether the offer was taken.
    fn consider(&mut self, offer: Offer, time_s: i64) -> bool {
        match offer {
            Ok(forecast) if forecast.reaches(time_s) || self.good.is_none() => {
                self.good = Some(forecast);
                self.fault = None;
            }
            Ok(_) => self.fault = Some("it says nothing of the time to come".into()),
            Err(fault) => self.fault = Some(fault),
        }
        self.fault.is_none()
    }
}

impl Download {
    /// Returns the result of a download that has ended, or else starts one if that is due.
    fn poll(&mut self, url: &Secret) -> Option<Offer> {
        if let Some(under_way) = &self.under_way {
            let downloaded = under_way.try_recv().ok()?;
            return Some(self.finish(downloaded));
        }

        let has_new_url = self.url.as_ref() != Some(url);
        let is_due = self.due.is_none_or(|due| Instant::now() >= due);
        if !has_new_url && !is_due {
            return None;
        }
        match self.start(url.clone()) {
            Ok(()) => None,
            Err(error) => Some(Err(error.to_string())),
        }
    }

    fn start(&mut self, url: Secret) -> std::io::Result<()> {
        self.url = Some(url.clone());
        let mut client = std::mem::take(&mut self.client);
        let (done, under_way) = mpsc::channel();
        let fetch = move || {
            let offer = client.fetch(url.expose());
            // Nobody listens if the gateway has stopped meanwhile.
            let _ = done.send(Downloaded { client, offer });
        };
        std::thread::Builder::new()
            .name("forecast".into())
            .spawn(fetch)?;
        self.under_way = Some(under_way);
        Ok(())
    }

    fn finish(&mut self, downloaded: Downloaded) -> Offer {
        let pause = if downloaded.offer.is_ok() {
            self.failures = 0;
            TUNING.step.forecast_refresh
        } else {
            self.failures += 1;
            open_meteo::retry_after(self.failures)
        };
        self.due = Some(Instant::now() + pause);
        self.client = downloaded.client;
        self.under_way = None;
        downloaded.offer
    }
}
