//! A page of the operator's log.

use super::query::{Query, open_history};
use crate::{
    Settings,
    history::{LogFilter, Logged},
    tuning::TUNING,
};

/// What `/log` gives: the newest lines, newest first. The query may narrow them to one piece of
/// equipment's `name`, to a `day`, to those that have all the `words`, and to those `before` an id.
/// It may ask for no more than `limit` lines.
pub(super) fn page(settings: &Settings, query: Query) -> anyhow::Result<Vec<Logged>> {
    let mut filter = LogFilter {
        words: query.text("words").unwrap_or_default(),
        ..LogFilter::default()
    };
    if let Some(name) = query.text("name") {
        filter.equipment.push(Some(name));
    }
    if let Some(span_ms) = query.day_ms(&settings.site)? {
        filter.span_ms = span_ms;
    }
    if let Some(id) = query.parsed("before", "1200")? {
        filter.before_id = id;
    }
    let max_lines = TUNING.outputs.page.max_events_shown;
    let limit = query.parsed("limit", "100")?.unwrap_or(max_lines);
    Ok(open_history(settings)?.log(&filter, limit.min(max_lines))?)
}
