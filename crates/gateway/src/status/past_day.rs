//! One day of a zone or an air handler, and the operator's log, as the page shows them from the
//! history.

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};
use hushvent_site::{Site, calendar::local};
use jiff::civil::Date;
use serde::Serialize;

use super::last_day::{hour_of_day, to_f32};
use crate::{
    Settings,
    history::{COLUMNS, HANDLER_COLUMNS, History, Logged, MORE_COLUMNS, Selection, Step},
    tuning::TUNING,
};

/// What `/history` gives.
#[derive(Default, Serialize)]
pub(super) struct PastDay {
    /// The time of each point of the lines, on the building's clock.
    hours: Vec<f32>,
    /// The lines, by their names in the exported CSV.
    lines: BTreeMap<&'static str, Vec<Option<f32>>>,
    /// Each hour at which the equipment's state changed, and the state from then on.
    spells: Vec<(f32, State)>,
    events: Vec<Logged>,
}

/// In JSON it is a list of its three values.
#[derive(Clone, Default, PartialEq, Serialize)]
#[serde(into = "[Option<String>; 3]")]
struct State {
    status: Option<String>,
    fault: Option<String>,
    overrides: Option<String>,
}

impl From<State> for [Option<String>; 3] {
    fn from(state: State) -> Self {
        [state.status, state.fault, state.overrides]
    }
}

impl PastDay {
    /// After a long gap in the history, the last spell must not seem to have gone on.
    fn mark_gap_before(&mut self, hour: f32, max_gap_h: f32) {
        if let Some(&last_hour) = self.hours.last()
            && hour - last_hour > max_gap_h
        {
            let no_record = State {
                status: Some("no-record".into()),
                ..State::default()
            };
            self.spells.push((last_hour, no_record));
        }
    }

    /// The step has only the row of the equipment that was asked for, if it has any.
    fn add(&mut self, hour: f32, step: Step) {
        let state = if let Some(zone) = step.zones.into_iter().next() {
            self.add_values(COLUMNS, zone.values);
            self.add_values(MORE_COLUMNS, zone.more);
            State {
                status: Some(zone.status),
                fault: zone.fault,
                overrides: zone.overrides,
            }
        } else if let Some(handler) = step.handlers.into_iter().next() {
            self.add_values(HANDLER_COLUMNS, handler.values);
            State {
                status: handler.status,
                fault: handler.fault,
                overrides: None,
            }
        } else {
            return;
        };
        self.add_values(["outdoor", "power"], [step.outdoor_c, step.power_w]);
        self.hours.push(hour);
        if self.spells.last().is_none_or(|(_, last)| *last != state) {
            self.spells.push((hour, state));
        }
    }

    fn add_values<const N: usize>(&mut self, names: [&'static str; N], values: [Option<f64>; N]) {
        for (name, value) in names.into_iter().zip(values) {
            self.lines.entry(name).or_default().push(to_f32(value));
        }
    }
}

/// `query` has the `name` of a zone or an air handler, and a `day`.
pub(super) fn of(settings: &Settings, query: &str) -> anyhow::Result<PastDay> {
    let site = &settings.site;
    let date: Date = parameter(query, "day")?
        .parse()
        .context("give a day like 2026-07-01")?;
    let span_ms = midnight_ms(site, date)?..midnight_ms(site, date.tomorrow()?)?;
    let name = parameter(query, "name")?;
    let mut selection = Selection {
        span_ms,
        is_by_building: true,
        names: vec![name.clone()],
        least_apart_ms: TUNING.outputs.page.point_spacing_ms,
    };
    let history = open_history(settings)?;
    let mut day = read_steps(&history, &selection, settings)?;

    // What happened to a zone's air handler often explains the zone's day.
    if let Some(zone) = site.zones.iter().find(|zone| zone.name() == name)
        && let Some(handler) = zone.handler
    {
        selection.names.push(site.handlers[handler].name.clone());
    }
    day.events = history.events(&selection, TUNING.outputs.page.max_events_shown)?;
    Ok(day)
}

/// What `/log` gives: the latest events of the whole site.
pub(super) fn log(settings: &Settings) -> anyhow::Result<Vec<Logged>> {
    let history = open_history(settings)?;
    let everything = Selection::since(i64::MIN);
    Ok(history.events(&everything, TUNING.outputs.page.max_events_shown)?)
}

fn read_steps(
    history: &History,
    selection: &Selection,
    settings: &Settings,
) -> anyhow::Result<PastDay> {
    let tuning = &TUNING.outputs.page;
    let max_gap_s = (tuning.max_gap_steps * settings.control.step_s).max(tuning.max_gap_s);
    let max_gap_h = max_gap_s as f32 / 3600.0;

    let mut day = PastDay::default();
    let mut last_ms = i64::MIN;
    history.for_each(selection, |step| {
        let time_ms = step.building_ms.unwrap_or(step.time_ms);
        // A simulated building may have had this day before. Only its last run is shown.
        if time_ms < last_ms {
            day = PastDay::default();
        }
        last_ms = time_ms;
        let hour = hour_of_day(local(&settings.site.time_zone, time_ms / 1000));
        day.mark_gap_before(hour, max_gap_h);
        day.add(hour, step);
        Ok(())
    })?;
    Ok(day)
}

fn open_history(settings: &Settings) -> anyhow::Result<History> {
    ensure!(
        settings.keep_history.is_some(),
        "no history is kept, since `history.enabled` is off"
    );
    History::open(&settings.state_dir)
}

fn parameter(query: &str, wanted_key: &str) -> anyhow::Result<String> {
    for (key, value) in form_urlencoded::parse(query.as_bytes()) {
        if key == wanted_key {
            return Ok(value.into_owned());
        }
    }
    bail!("give `{wanted_key}`")
}

fn midnight_ms(site: &Site, date: Date) -> anyhow::Result<i64> {
    let midnight = date.to_zoned_datetime(site.time_zone.clone())?;
    Ok(midnight.timestamp().as_millisecond())
}
