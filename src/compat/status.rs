//! The status page, metrics and health.

use std::net::SocketAddr;

pub use hushvent_gateway::status::GATEWAY_PORT;
pub use hushvent_service::http::{Page, Settings, fetch, serve};
use hushvent_site::Comfort;
pub use hushvent_worker::{WORKER_PORT, worker_page};
use serde::{Deserialize, Serialize};

use super::gateway::{self, Report};

/// What `/status` and `hushvent status --json` give.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub version: u32,
    pub site: String,
    pub scheme: String,
    pub trigger: String,
    pub comfort: Comfort,
    pub healthy: bool,
    /// The last step and the last send, since 1970. With `[clock]` these run at the simulated building's pace.
    pub time_ms: i64,
    pub last_send_ms: Option<i64>,
    /// Who controls each zone, and why.
    pub control: Vec<(String, String)>,
    #[serde(flatten)]
    pub report: Report,
}

pub struct Monitor {
    /// Where the page is, if it could be served.
    pub address: Option<SocketAddr>,
    current: hushvent_gateway::status::Monitor,
}

impl Monitor {
    /// Whatever fails here is logged and done without.
    pub fn start(settings: &gateway::Settings) -> Self {
        let current = hushvent_gateway::status::Monitor::start(&settings.into());
        Self {
            address: current.address,
            current,
        }
    }

    pub fn observe(&self, settings: &gateway::Settings, report: &Report) {
        self.current.observe(&settings.into(), &report.to_current());
    }
}
