//! Shows the operator what is going on: the status page, metrics and health, and the feed to the history.

mod http;
mod metrics;
mod monitor;

use std::net::SocketAddr;

pub use http::{Page, fetch, serve};
pub use metrics::worker_page;
pub use monitor::{Monitor, Status};

use crate::link::Secret;

pub const GATEWAY_PORT: u16 = 8470;
pub const WORKER_PORT: u16 = 8471;

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    /// Names by which the page may be asked for, besides `localhost` and any IP address.
    pub hosts: Vec<String>,
}
