//! What the routes that read the history have in common.

use std::{ops::Range, str::FromStr};

use anyhow::{Context, ensure};
use hushvent_service::http::parameter;
use hushvent_site::Site;
use jiff::civil::Date;

use crate::{Settings, history::History};

/// The part of an address after the question mark. An empty value counts as none.
#[derive(Clone, Copy)]
pub(super) struct Query<'a>(pub &'a str);

impl Query<'_> {
    pub(super) fn text(self, wanted_key: &str) -> Option<String> {
        parameter(self.0, wanted_key)
    }

    /// `example` is shown to whoever gives something else.
    pub(super) fn parsed<T: FromStr>(self, key: &str, example: &str) -> anyhow::Result<Option<T>> {
        let Some(text) = self.text(key) else {
            return Ok(None);
        };
        let value = text.parse().ok();
        let value = value.with_context(|| format!("give a `{key}` like {example}"))?;
        Ok(Some(value))
    }

    /// The two midnights of the `day`, on the building's clock.
    pub(super) fn day_ms(self, site: &Site) -> anyhow::Result<Option<Range<i64>>> {
        let Some(date) = self.parsed::<Date>("day", "2026-07-01")? else {
            return Ok(None);
        };
        let start_ms = midnight_ms(site, date)?;
        let end_ms = midnight_ms(site, date.tomorrow()?)?;
        Ok(Some(start_ms..end_ms))
    }
}

fn midnight_ms(site: &Site, date: Date) -> anyhow::Result<i64> {
    let midnight = date.to_zoned_datetime(site.time_zone.clone())?;
    Ok(midnight.timestamp().as_millisecond())
}

pub(super) fn open_history(settings: &Settings) -> anyhow::Result<History> {
    ensure!(
        settings.keep_history.is_some(),
        "no history is kept, since `history.enabled` is off"
    );
    History::open(&settings.state_dir)
}
