//! Shows the operator what is going on: the status page, metrics and health, and the feed to the history.

mod last_day;
mod metrics;
mod monitor;
mod past_day;
mod routes;
mod tally;

pub use monitor::{Monitor, Room, Status};
pub use tally::Tally;

use hushvent_service::http::Page;

pub const GATEWAY_PORT: u16 = 8470;
