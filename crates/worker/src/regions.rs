//! Fetches each region's forecast and prices, on a thread of its own.

use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use bytes::Bytes;
use hushvent_base::Secret;
use hushvent_forecast::{Forecast, MAX_FILE_BYTES, TableOptions, open_meteo};

use tokio::sync::mpsc;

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
    pub tables: TableOptions,
    pub refresh: Duration,
}

impl Region {
    fn read(&self, path: &Path) -> Result<Forecast, String> {
        let table = hushvent_tables::read_text(path, MAX_FILE_BYTES)
            .and_then(|text| Forecast::parse_table(&text, &self.tables));
        table.map_err(|error| format!("{}: {error}", path.display()))
    }

    fn message(&self, client: &mut open_meteo::Client) -> Result<Bytes, String> {
        let mut forecast = match &self.source {
            Source::Url(url) => client.fetch(url.expose())?,
            Source::File(path) => self.read(path)?,
        };
        let now_s = jiff::Timestamp::now().as_second();
        if !forecast.reaches(now_s) {
            return Err("it says nothing of the time to come".into());
        }
        match self.prices.as_ref().map(|path| self.read(path)) {
            Some(Ok(prices)) => forecast = forecast.with_prices(&prices),
            Some(Err(error)) => tracing::warn!(
                region = self.name,
                error,
                "the forecast goes out without prices"
            ),
            None => {}
        }
        Ok(forecast.encode(now_s).into())
    }
}

struct Turn {
    region: Region,
    due: Instant,
    failures: u32,
}

impl Turn {
    /// A region that has a file need not wait for the service.
    fn due_with(&self, client: &open_meteo::Client) -> Instant {
        client
            .ready_at()
            .filter(|_| matches!(self.region.source, Source::Url(_)))
            .map_or(self.due, |ready| ready.max(self.due))
    }
}

/// Gives each region's name and message whenever it is renewed, until nobody listens.
pub(super) fn watch(
    regions: Vec<Region>,
) -> std::io::Result<mpsc::UnboundedReceiver<(String, Bytes)>> {
    let (renewed, messages) = mpsc::unbounded_channel();
    let mut queue: Vec<Turn> = regions
        .into_iter()
        .map(|region| Turn {
            region,
            due: Instant::now(),
            failures: 0,
        })
        .collect();
    std::thread::Builder::new()
        .name("forecasts".into())
        .spawn(move || {
            let mut client = open_meteo::Client::default();
            while let Some(turn) = queue
                .iter_mut()
                .min_by_key(|turn| turn.due_with(&client))
                .filter(|_| !renewed.is_closed())
            {
                std::thread::sleep(turn.due.saturating_duration_since(Instant::now()));
                let region = &turn.region;
                let pause = match region.message(&mut client) {
                    Ok(message) => {
                        turn.failures = 0;
                        renewed
                            .send((region.name.clone(), message))
                            .map_or(Duration::ZERO, |()| region.refresh)
                    }
                    Err(error) => {
                        tracing::warn!(
                            region = region.name,
                            error,
                            "cannot renew the forecast; the last one stays"
                        );
                        turn.failures += 1;
                        open_meteo::retry_after(turn.failures).min(region.refresh)
                    }
                };
                turn.due = Instant::now() + pause;
            }
        })?;
    Ok(messages)
}
