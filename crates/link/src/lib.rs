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
    format!("{PREFIX}/{site}/{}", kind.name())
}

pub fn forecast_topic(region: &str) -> String {
    format!("{PREFIX}/{region}/forecast")
}

pub fn parse_topic(topic: &str) -> Option<(&str, wire::Kind)> {
    let (site, name) = topic
        .strip_prefix(PREFIX)?
        .strip_prefix('/')?
        .split_once('/')?;
    Some((
        site,
        wire::Kind::ALL
            .into_iter()
            .find(|kind| kind.name() == name)?,
    ))
    .filter(|_| is_site_id(site))
}
