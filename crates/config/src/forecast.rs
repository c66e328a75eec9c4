//! `[forecast]`, and what it shares with a worker's regions.

use hushvent_base::Secret;
use hushvent_gateway::ForecastSources;
use hushvent_link::is_site_id;

use crate::{
    Result,
    mqtt::ID_HELP,
    section::{Entry, Section},
};

/// It is never shown, since it may hold a key.
pub(crate) fn url(entry: &Entry) -> Result<Option<Secret>> {
    let is_url = |text: &str| {
        text.parse::<ureq::http::Uri>()
            .is_ok_and(|uri| matches!(uri.scheme_str(), Some("http" | "https")))
    };
    match entry.text()? {
        Some(text) if !is_url(&text) => {
            Err(entry.error("this is not a URL", "start it with https://"))
        }
        text => Ok(text.map(Secret::new)),
    }
}

/// The site's own sources, or else the provider's region. The file is not read here: whatever a job has left in it must
/// not keep the gateway from starting.
pub(crate) fn forecast(root: &Section) -> Result<(ForecastSources, Option<String>)> {
    let section = root
        .get("forecast")
        .section(&["file", "url", "region", "price_unit"])?;
    let sources = ForecastSources {
        file: section.get("file").path()?,
        price_unit: section.get("price_unit").parsed(str::parse)?,
        url: url(&section.get("url"))?,
    };
    let region = section.get("region");
    if sources.file.is_some() || sources.url.is_some() {
        region.forbid(
            "the forecast already comes from a file or a URL",
            "keep those, or `region`",
        )?;
    }
    Ok((
        sources,
        region.parsed(|name| is_site_id(name).then(|| name.into()).ok_or(ID_HELP.into()))?,
    ))
}
