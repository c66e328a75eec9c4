//! Shows the operator what is going on: the status page, the metrics and the health check. It also
//! feeds the history and the alarms.

mod calendar;
mod document;
mod electricity;
mod files;
mod last_day;
mod log;
mod metrics;
mod monitor;
mod past_day;
mod peaks;
mod query;
mod routes;
mod tally;

pub use document::{Room, Status, Tolerance};
pub use monitor::Monitor;
pub use tally::Tally;

pub const GATEWAY_PORT: u16 = 8470;
