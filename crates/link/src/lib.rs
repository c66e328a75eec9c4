//! What passes between a site and the cloud: the messages, their topics and the MQTT connection.

mod connection;
mod dial;
mod exchange;
pub mod parts;
mod tls;
mod uplink;
pub mod wire;

pub use connection::{Connection, Incoming, Lost};
pub use dial::{Broker, Dialler, HttpProxy, Options};
pub use exchange::{Dropped, Exchange, KeyMaker, Traffic};
pub use tls::{Tls, TlsError};
pub use uplink::{Link, Subscriber, Subscription, Uplink};

const PREFIX: &str = "hushvent/v1";
pub const MAX_SITE_BYTES: usize = 64;

/// Whether `site` is safe as one level of a topic.
pub fn is_site_id(site: &str) -> bool {
    (1..=MAX_SITE_BYTES).contains(&site.len())
        && site
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b))
}

pub fn topic(site: &str, kind: wire::Kind) -> String {
    topic_named(site, kind.name())
}

pub fn topic_named(site: &str, name: &str) -> String {
    format!("{PREFIX}/{site}/{name}")
}

pub fn forecast_topic(region: &str) -> String {
    topic_named(region, "forecast")
}

/// A topic's site, and its last level.
pub fn split_topic(topic: &str) -> Option<(&str, &str)> {
    let rest = topic.strip_prefix(PREFIX)?.strip_prefix('/')?;
    let (site, name) = rest.split_once('/')?;
    is_site_id(site).then_some((site, name))
}

pub fn parse_topic(topic: &str) -> Option<(&str, wire::Kind)> {
    let (site, name) = split_topic(topic)?;
    let mut kinds = wire::Kind::ALL.into_iter();
    Some((site, kinds.find(|kind| kind.name() == name)?))
}
