//! A worker's file.

use std::time::Duration;

use hushvent_forecast::{Forecast, TableOptions};
use hushvent_link::{is_site_id, wire::MAX_MESSAGE_BYTES};
use hushvent_worker::{Limits, Region, Settings, Source};

use crate::{
    Document, Result, calendar, forecast, mqtt,
    section::{Entry, Section},
    status,
};

const SECTIONS: &[&str] = &["mqtt", "worker", "status", "regions"];
const MAX_REGIONS: usize = 1024;

pub fn worker_settings(document: &Document) -> Result<Settings> {
    let layers = document.layers(SECTIONS)?;
    let root = Section::root(&layers).only(SECTIONS)?;
    let (broker, link) = mqtt::broker(&root.get("mqtt").section(mqtt::KEYS)?)?;
    let defaults = Settings::new(broker);
    let worker = root.get("worker").section(&[
        "group",
        "threads",
        "cache_mb",
        "queue_mb",
        "max_message_mb",
        "requests_per_minute",
    ])?;
    let megabytes = |key, most: usize, default| {
        Ok(worker
            .get(key)
            .whole(1..=most)?
            .map_or(default, |mb| mb << 20))
    };
    let limits = Limits {
        threads: worker
            .get("threads")
            .whole(1..=1024)?
            .unwrap_or(defaults.limits.threads),
        cache_bytes: megabytes("cache_mb", usize::MAX >> 24, defaults.limits.cache_bytes)?,
        queue_bytes: megabytes("queue_mb", usize::MAX >> 24, defaults.limits.queue_bytes)?,
        message_bytes: megabytes(
            "max_message_mb",
            MAX_MESSAGE_BYTES >> 20,
            defaults.limits.message_bytes,
        )?,
        requests_per_minute: worker.get("requests_per_minute").whole(1..=1_000_000)?,
    };
    let group = worker.get("group").parsed(|name| {
        is_site_id(name)
            .then(|| name.into())
            .ok_or(mqtt::ID_HELP.into())
    })?;
    Ok(Settings {
        group: group.unwrap_or(defaults.group),
        limits,
        status: status::status(&root.get("status"), hushvent_worker::WORKER_PORT, &[])?,
        link,
        regions: regions(&root.get("regions"))?,
        ..defaults
    })
}

fn regions(entry: &Entry) -> Result<Vec<Region>> {
    let all = entry.map()?;
    if all.keys().len() > MAX_REGIONS {
        return Err(entry.error(
            "there are too many regions",
            format!("the limit is {MAX_REGIONS}"),
        ));
    }
    all.keys()
        .into_iter()
        .map(|name| region(name, &all.get(name)))
        .collect()
}

fn region(name: &str, entry: &Entry) -> Result<Region> {
    if !is_site_id(name) {
        return Err(entry.error("this name cannot be in a topic", mqtt::ID_HELP));
    }
    let section = entry.section(&[
        "url",
        "file",
        "prices",
        "time_zone",
        "price_unit",
        "refresh",
    ])?;
    let (url, file, prices) = (
        section.get("url"),
        section.get("file"),
        section.get("prices"),
    );
    let tables = TableOptions {
        time_zone: calendar::time_zone(&section.get("time_zone"))?,
        price_unit: section.get("price_unit").parsed(str::parse)?,
    };
    for table in [&file, &prices] {
        table.file(|path| Forecast::read(path, &tables))?;
    }
    let source = match (forecast::url(&url)?, file.path()?) {
        (Some(url), None) => Source::Url(url),
        (None, Some(path)) => Source::File(path),
        _ => {
            return Err(entry.error(
                "a region has one source of weather",
                "give either `url` or `file`",
            ));
        }
    };
    let refresh = section
        .get("refresh")
        .duration(1.0..=86_400.0)?
        .unwrap_or(Duration::from_secs(3600));
    Ok(Region {
        name: name.into(),
        source,
        prices: prices.path()?,
        tables,
        refresh,
    })
}
