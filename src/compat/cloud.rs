//! The worker.

use hushvent_link::{Broker, Options};
use hushvent_service::http;
pub use hushvent_worker::{Counts, Health, Limits};
use tokio::sync::watch;

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub broker: Broker,
    /// Workers of one group share the requests among them.
    pub group: String,
    pub limits: Limits,
    pub status: Option<http::Settings>,
    pub extras: Extras,
}

/// The settings that only a file can give.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Extras {
    link: Options,
    regions: Vec<hushvent_worker::Region>,
}

impl Settings {
    pub fn new(broker: Broker) -> Self {
        Self::of(hushvent_worker::Settings::new(broker))
    }

    pub(super) fn of(settings: hushvent_worker::Settings) -> Self {
        let hushvent_worker::Settings {
            broker,
            link,
            group,
            limits,
            status,
            regions,
        } = settings;
        Self {
            broker,
            group,
            limits,
            status,
            extras: Extras { link, regions },
        }
    }
}

/// Serves on a thread of its own, for as long as its health is watched.
pub fn start(settings: Settings) -> std::io::Result<watch::Receiver<Health>> {
    let Settings {
        broker,
        group,
        limits,
        status,
        extras: Extras { link, regions },
    } = settings;
    hushvent_worker::start(hushvent_worker::Settings {
        broker,
        link,
        group,
        limits,
        status,
        regions,
    })
}
