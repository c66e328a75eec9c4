//! Shows the operator what is going on: the status page, metrics and health, and the feed to the history.

mod last_day;
mod metrics;
mod monitor;

pub use metrics::worker_page;
pub use monitor::{Monitor, Status};

pub use crate::http::{Page, Settings, fetch, serve};

pub const GATEWAY_PORT: u16 = 8470;
pub const WORKER_PORT: u16 = 8471;
