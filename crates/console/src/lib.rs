//! The owner's fleet console: one private view of many buildings.
//!
//! A [`Fleet`] holds each site's last digest and the commands that have been given, and has no I/O.
//! The [`Registry`] keeps it in SQLite, where the command line and the daemon both reach it. The
//! daemon, [`serve`], feeds it from the broker. The page, the metrics, the CSV files and the alarms
//! are all made from the [`view`]s.

mod alarms;
mod daemon;
mod export;
mod fleet;
mod issued;
mod metrics;
mod registry;
mod request;
mod routes;
mod site;
mod store;
#[cfg(test)]
mod tests;
pub mod view;

use std::path::PathBuf;

pub use daemon::serve;
pub use export::Table;
pub use fleet::Fleet;
use hushvent_link::{Broker, Options};
use hushvent_service::http;
pub use issued::Target;
use jiff::tz::TimeZone;
pub use registry::Registry;
pub use request::Request;

pub const CONSOLE_PORT: u16 = 8472;

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    /// What its alarms and its page call the fleet.
    pub name: String,
    pub state_dir: PathBuf,
    /// The owner's, for the times that are shown and for the weekly digest.
    pub time_zone: TimeZone,
    pub broker: Broker,
    pub link: Options,
    pub status: Option<http::Settings>,
    pub control: http::Control,
    pub alerts: hushvent_alerts::Settings,
}

/// The wall clock's time, since 1970.
pub fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// Like "2027-01-04 09:10:00".
pub fn time_in_words(time_ms: i64, time_zone: &TimeZone) -> String {
    let time = jiff::Timestamp::from_millisecond(time_ms).unwrap_or_default();
    time_zone.to_datetime(time).strftime("%F %T").to_string()
}
