//! Fetches each region's forecast and prices, on a thread of its own.

use std::{
    io::Read,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use bytes::Bytes;
use hushvent_base::Secret;
use hushvent_forecast::{Forecast, MAX_FILE_BYTES};
use jiff::tz::TimeZone;
use tokio::sync::mpsc;

const PATIENCE: Duration = Duration::from_secs(20);
const RETRY: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, PartialEq)]
pub enum Source {
    /// Of Open-Meteo's hourly JSON. It may hold a key.
    Url(Secret),
    File(PathBuf),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Region {
    pub name: String,
    pub source: Source,
    pub prices: Option<PathBuf>,
    /// Of the files' times that have no offset.
    pub time_zone: TimeZone,
    pub refresh: Duration,
}

fn download(url: &str) -> Result<Vec<u8>, String> {
    let mut config = ureq::Agent::config_builder().timeout_global(Some(PATIENCE)).http_status_as_error(false);
    if url.parse::<ureq::http::Uri>().is_ok_and(|uri| uri.host().is_some_and(hushvent_base::is_loopback)) {
        config = config.proxy(None);
    }
    let response = config.build().new_agent().get(url).call().map_err(|error| error.to_string())?;
    // The service explains a bad request in its body.
    if !matches!(response.status().as_u16(), 200 | 400) {
        return Err(format!("the service answers with status {}", response.status().as_u16()));
    }
    let mut body = Vec::new();
    response
        .into_body()
        .into_reader()
        .take(MAX_FILE_BYTES)
        .read_to_end(&mut body)
        .map_err(|error| error.to_string())?;
    Ok(body)
}

impl Region {
    fn read(&self, path: &Path) -> Result<Forecast, String> {
        let table = hushvent_tables::read_text(path, MAX_FILE_BYTES)
            .and_then(|text| Forecast::parse_table(&text, &self.time_zone));
        table.map_err(|error| format!("{}: {error}", path.display()))
    }

    fn message(&self) -> Result<Bytes, String> {
        let mut forecast = match &self.source {
            Source::Url(url) => Forecast::parse_open_meteo(&download(url.expose())?)?,
            Source::File(path) => self.read(path)?,
        };
        match self.prices.as_ref().map(|path| self.read(path)) {
            Some(Ok(prices)) => forecast = forecast.with_prices(&prices),
            Some(Err(error)) => tracing::warn!(region = self.name, error, "the forecast goes out without prices"),
            None => {}
        }
        Ok(forecast.encode(jiff::Timestamp::now().as_second()).into())
    }
}

/// Gives each region's name and message whenever it is renewed, until nobody listens.
pub(super) fn watch(regions: Vec<Region>) -> std::io::Result<mpsc::UnboundedReceiver<(String, Bytes)>> {
    let (renewed, messages) = mpsc::unbounded_channel();
    let mut queue: Vec<(Instant, Region)> = regions.into_iter().map(|region| (Instant::now(), region)).collect();
    std::thread::Builder::new().name("forecasts".into()).spawn(move || {
        while let Some((due, region)) = queue.iter_mut().min_by_key(|(due, _)| *due).filter(|_| !renewed.is_closed()) {
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            let pause = match region.message() {
                Ok(message) => renewed.send((region.name.clone(), message)).map_or(Duration::ZERO, |()| region.refresh),
                Err(error) => {
                    tracing::warn!(region = region.name, error, "cannot renew the forecast; the last one stays");
                    RETRY.min(region.refresh)
                }
            };
            *due = Instant::now() + pause;
        }
    })?;
    Ok(messages)
}
