//! Gets the forecast from its file, from Open-Meteo or from the provider. One that is bad leaves the last in place.

use std::{
    sync::mpsc::{self, Receiver},
    time::{Duration, Instant, SystemTime},
};

use hushvent_base::Secret;
use hushvent_forecast::{Forecast, open_meteo};
use hushvent_link::Link;

use crate::Settings;

const REFRESH: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub(crate) struct Forecasts {
    /// When the file was changed and how long it was, as last read.
    file_read: Option<(SystemTime, u64)>,
    download: Download,
    /// From the provider or Open-Meteo, and from the file.
    weather: Latest,
    file: Latest,
}

#[derive(Default)]
struct Latest {
    good: Option<Forecast>,
    /// Why the one after it was not taken.
    fault: Option<String>,
}

/// It runs on a thread of its own, so that a slow service holds up no step.
#[derive(Default)]
struct Download {
    url: Option<Secret>,
    client: open_meteo::Client,
    under_way: Option<Receiver<(open_meteo::Client, Result<Forecast, String>)>>,
    due: Option<Instant>,
    failures: u32,
}

impl Latest {
    /// Says whether there is a new forecast.
    fn take(&mut self, offered: Option<Result<Forecast, String>>, time_s: i64) -> bool {
        let Some(offered) = offered else { return false };
        match offered {
            Ok(forecast) if forecast.reaches(time_s) || self.good.is_none() => {
                *self = Self {
                    good: Some(forecast),
                    fault: None,
                }
            }
            Ok(_) => self.fault = Some("it says nothing of the time to come".into()),
            Err(fault) => self.fault = Some(fault),
        }
        self.fault.is_none()
    }
}

impl Download {
    fn poll(&mut self, url: &Secret) -> Option<Result<Forecast, String>> {
        if let Some(under_way) = &self.under_way {
            let (client, result) = under_way.try_recv().ok()?;
            self.failures = if result.is_ok() { 0 } else { self.failures + 1 };
            self.due = Some(
                Instant::now()
                    + if result.is_ok() {
                        REFRESH
                    } else {
                        open_meteo::retry_after(self.failures)
                    },
            );
            self.client = client;
            self.under_way = None;
            return Some(result);
        }
        if self.url.replace(url.clone()).as_ref() != Some(url)
            || self.due.is_none_or(|due| Instant::now() >= due)
        {
            let (mut client, url, (done, under_way)) = (
                std::mem::take(&mut self.client),
                url.clone(),
                mpsc::channel(),
            );
            let fetch = move || {
                let result = client.fetch(url.expose());
                drop(done.send((client, result)));
            };
            match std::thread::Builder::new()
                .name("forecast".into())
                .spawn(fetch)
            {
                Ok(_) => self.under_way = Some(under_way),
                Err(error) => return Some(Err(error.to_string())),
            }
        }
        None
    }
}

impl Forecasts {
    /// Under new settings.
    pub(crate) fn carry_on(&mut self, settings: &Settings) {
        self.file_read = None;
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
        let stamp = settings.forecast.file.as_ref().and_then(|path| {
            std::fs::metadata(path)
                .and_then(|file| Ok((file.modified()?, file.len())))
                .ok()
        });
        let from_file = stamp
            .filter(|&stamp| self.file_read.replace(stamp) != Some(stamp))
            .and_then(|_| settings.read_forecast());
        let from_afar = match &settings.forecast.url {
            Some(url) => self.download.poll(url),
            None => link
                .take_forecast()
                .map(|message| Forecast::decode(&message)),
        };
        let is_new = self.file.take(from_file, time_s) | self.weather.take(from_afar, time_s);
        match (&self.weather.good, &self.file.good) {
            _ if !is_new => None,
            (Some(weather), Some(file)) => Some(weather.clone().with_prices(file)),
            (weather, file) => weather.clone().or_else(|| file.clone()),
        }
    }
}
