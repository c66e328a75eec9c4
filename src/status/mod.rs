//! Shows the operator what is going on: the status page, metrics and health, and the feed to the history.

mod last_day;
mod metrics;
mod monitor;
mod tally;

pub use hushvent_worker::worker_page;
pub use monitor::{Monitor, Status};

pub use hushvent_service::http::{Page, Settings, fetch, serve};

pub const GATEWAY_PORT: u16 = 8470;
pub const WORKER_PORT: u16 = 8471;
