//! A worker's file.

use super::{Document, Result, mqtt, status};
use crate::{
    cloud::{Limits, Settings},
    link::{is_site_id, wire::MAX_MESSAGE_BYTES},
};

const SECTIONS: &[&str] = &["mqtt", "worker", "status"];

pub fn cloud(document: &Document) -> Result<Settings> {
    let layers = document.layers(SECTIONS)?;
    let root = layers.root().only(SECTIONS)?;
    let defaults = Settings::new(mqtt::broker(&root.get("mqtt").section(mqtt::KEYS)?)?);
    let worker = root.get("worker").section(&[
        "group",
        "threads",
        "cache_mb",
        "queue_mb",
        "max_message_mb",
        "requests_per_minute",
    ])?;
    let megabytes = |key, most: usize, default| Ok(worker.get(key).whole(1..=most)?.map_or(default, |mb| mb << 20));
    let limits = Limits {
        threads: worker.get("threads").whole(1..=1024)?.unwrap_or(defaults.limits.threads),
        cache_bytes: megabytes("cache_mb", usize::MAX >> 24, defaults.limits.cache_bytes)?,
        queue_bytes: megabytes("queue_mb", usize::MAX >> 24, defaults.limits.queue_bytes)?,
        message_bytes: megabytes("max_message_mb", MAX_MESSAGE_BYTES >> 20, defaults.limits.message_bytes)?,
        requests_per_minute: worker.get("requests_per_minute").whole(1..=1_000_000)?,
    };
    let group = worker
        .get("group")
        .parsed(|name| is_site_id(name).then(|| name.into()).ok_or(super::gateway::ID_HELP.into()))?;
    Ok(Settings {
        group: group.unwrap_or(defaults.group),
        limits,
        status: status::status(&root.get("status"), crate::status::WORKER_PORT)?,
        ..defaults
    })
}
