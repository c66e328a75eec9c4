//! Fetches Open-Meteo's forecast, within the limits of its free service.

use std::{
    io::Read,
    time::{Duration, Instant},
};

use jiff::tz::TimeZone;

use crate::{Entry, Forecast, MAX_FILE_BYTES};

/// Its licence asks for this, with a link, wherever its data are shown.
pub const CREDIT: &str = "Weather data by Open-Meteo.com";
const PATIENCE: Duration = Duration::from_secs(20);
/// It allows 600 calls a minute and 10,000 a day. So many may be made at once, and then one in this time.
const LEAST_SPACING: Duration = Duration::from_millis(110);
const BURST: u32 = 900;
const SUSTAINED_SPACING: Duration = Duration::from_millis(9600);
/// The pause after a failure doubles from the first to the second.
const FIRST_RETRY: Duration = Duration::from_secs(60);
const LONGEST_RETRY: Duration = Duration::from_secs(3600);

/// Keeps all the calls of one process within the limits.
#[derive(Debug, Default)]
pub struct Client {
    next_call: Option<Instant>,
    /// When the calls so far will have been made up for, at the sustained rate.
    even_at: Option<Instant>,
    refusals: u32,
}

/// The pause after so many failures in a row.
pub fn retry_after(failures: u32) -> Duration {
    (FIRST_RETRY * (1 << failures.saturating_sub(1).min(8))).min(LONGEST_RETRY)
}

impl Client {
    /// No call may be made before this.
    pub fn ready_at(&self) -> Option<Instant> {
        self.next_call
    }

    /// A call with a key is paid for, and has no daily limit.
    fn note_call(&mut self, now: Instant, has_key: bool) {
        let even_at = self.even_at.map_or(now, |at| at.max(now))
            + if has_key {
                Duration::ZERO
            } else {
                SUSTAINED_SPACING
            };
        let spent = even_at
            .duration_since(now)
            .saturating_sub(BURST * SUSTAINED_SPACING);
        self.even_at = Some(even_at);
        self.next_call = Some(now + spent.max(LEAST_SPACING));
    }

    fn note_refusal(&mut self, now: Instant, asked_for: Option<Duration>) {
        self.refusals += 1;
        self.next_call = Some(
            now + retry_after(self.refusals)
                .max(asked_for.unwrap_or_default().min(24 * LONGEST_RETRY)),
        );
    }

    /// Waits until a call may be made.
    pub fn fetch(&mut self, url: &str) -> Result<Forecast, String> {
        std::thread::sleep(self.next_call.map_or(Duration::ZERO, |at| {
            at.saturating_duration_since(Instant::now())
        }));
        self.note_call(Instant::now(), url.contains("apikey="));
        let mut config = ureq::Agent::config_builder()
            .timeout_global(Some(PATIENCE))
            .http_status_as_error(false);
        if url
            .parse::<ureq::http::Uri>()
            .is_ok_and(|uri| uri.host().is_some_and(hushvent_base::is_loopback))
        {
            config = config.proxy(None);
        }
        let response = config
            .build()
            .new_agent()
            .get(url)
            .call()
            .map_err(|error| error.to_string())?;
        match response.status().as_u16() {
            // The service explains a bad request in its body.
            200 | 400 => self.refusals = 0,
            429 => {
                let seconds = response
                    .headers()
                    .get("retry-after")
                    .and_then(|value| value.to_str().ok()?.parse().ok());
                self.note_refusal(Instant::now(), seconds.map(Duration::from_secs));
                return Err("the service says that it has had too many calls".into());
            }
            status => return Err(format!("the service answers with status {status}")),
        }
        let mut body = Vec::new();
        response
            .into_body()
            .into_reader()
            .take(MAX_FILE_BYTES)
            .read_to_end(&mut body)
            .map_err(|error| error.to_string())?;
        parse(&body)
    }
}

/// The answer to a request for `hourly=temperature_2m,shortwave_radiation`, in either format of time.
pub fn parse(json: &[u8]) -> Result<Forecast, String> {
    let answer: serde_json::Value =
        serde_json::from_slice(json).map_err(|error| format!("it is not JSON: {error}"))?;
    if let Some(reason) = answer["reason"].as_str() {
        return Err(format!(
            "the service says: {}",
            hushvent_tables::printable(reason)
        ));
    }
    let hourly = &answer["hourly"];
    let has_temperatures = hourly["temperature_2m"]
        .as_array()
        .is_some_and(|all| all.iter().any(|value| value.is_number()));
    let (Some(times), true) = (hourly["time"].as_array(), has_temperatures) else {
        return Err(
            "it has no hourly temperatures; ask for hourly=temperature_2m,shortwave_radiation"
                .into(),
        );
    };
    let offset_s = answer["utc_offset_seconds"]
        .as_i64()
        .unwrap_or(0)
        .clamp(-86_400, 86_400);
    let is_fahrenheit = answer["hourly_units"]["temperature_2m"]
        .as_str()
        .is_some_and(|unit| unit.ends_with('F'));
    let entries = times.iter().enumerate().filter_map(|(hour, time)| {
        let local = || {
            TimeZone::UTC
                .to_timestamp(time.as_str()?.parse().ok()?)
                .ok()
        };
        let degrees = hourly["temperature_2m"][hour].as_f64();
        Some(Entry {
            time: time
                .as_i64()
                .or_else(|| Some(local()?.as_second() - offset_s))?,
            temperature: degrees.map(|degrees| {
                if is_fahrenheit {
                    (degrees - 32.0) / 1.8
                } else {
                    degrees
                }
            }),
            sunshine: hourly["shortwave_radiation"][hour].as_f64(),
            price: None,
        })
    });
    Forecast::checked(entries.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn however_many_calls_are_wanted_the_limits_of_a_minute_and_a_day_are_kept() {
        let (mut client, start) = (Client::default(), Instant::now());
        let calls = std::iter::repeat_with(|| {
            let now = client.ready_at().unwrap_or(start);
            client.note_call(now, false);
            now - start
        });
        let calls: Vec<Duration> = calls.take_while(|after| after.as_secs() < 86_400).collect();
        assert!(
            (9000..=10_000).contains(&calls.len()) && calls[600].as_secs() >= 60,
            "{}",
            calls.len()
        );
    }

    #[test]
    fn a_refusal_stops_every_call_for_as_long_as_it_asks_and_ever_longer() {
        let (mut client, now) = (Client::default(), Instant::now());
        let pauses = [None, None, Some(900), None].map(|seconds| {
            client.note_refusal(now, seconds.map(Duration::from_secs));
            (client.ready_at().unwrap() - now).as_secs()
        });
        assert_eq!(pauses, [60, 120, 900, 480]);
    }
}
