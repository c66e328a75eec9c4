//! What `/calendar` gives.

use anyhow::Context;
use hushvent_site::calendar::local;

use super::query::Query;
use crate::{Settings, calendar::Agenda, overrides};

/// `settings` are those of the last step, which have the calendar files' events.
pub(super) fn of(
    settings: &Settings,
    query: Query,
    problems: Vec<String>,
) -> anyhow::Result<Agenda> {
    let answer = overrides::call(settings, None)?;
    let time_s = answer
        .time_s
        .context("the gateway has not made a step yet")?;
    let today = local(&settings.site.time_zone, time_s).date();
    let first = query.parsed("from", "2027-01-04")?.unwrap_or(today);
    let count = query.parsed("days", "14")?.unwrap_or(Agenda::DEFAULT_DAYS);
    let agenda = Agenda::new(&settings.site, &answer.overrides, today, first, count);
    let mut agenda = agenda.map_err(anyhow::Error::msg)?;
    agenda.problems = problems;
    Ok(agenda)
}
