//! One day of a zone or a handler, and the log, as the page shows them from the history.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use hushvent_site::calendar::local;
use jiff::civil::Date;
use serde::Serialize;

use crate::{
    Settings,
    history::{COLUMNS, HANDLER_COLUMNS, History, Logged, MORE_COLUMNS, Selection, Step},
};

const POINT_MS: i64 = 55_000;
/// A gap in the history that is longer than both of these is shown as a spell of its own.
const LONGEST_GAP_STEPS: f64 = 2.5;
const LONGEST_GAP_S: f64 = 300.0;
const MOST_EVENTS: usize = 300;

#[derive(Default, Serialize)]
pub(super) struct PastDay {
    /// On the building's clock, for each point of the lines.
    hours: Vec<f32>,
    /// By their names in the CSV.
    lines: BTreeMap<&'static str, Vec<Option<f32>>>,
    /// From each hour on: its status, its fault and its overrides.
    spells: Vec<(f32, [Option<String>; 3])>,
    events: Vec<Logged>,
}

impl PastDay {
    /// After a long gap, the last spell must not seem to have gone on.
    fn mark_gap_before(&mut self, hour: f32, longest_gap_h: f32) {
        if let Some(&last_hour) = self
            .hours
            .last()
            .filter(|&&last_hour| hour - last_hour > longest_gap_h)
        {
            self.spells
                .push((last_hour, [Some("no-record".into()), None, None]));
        }
    }

    fn add(&mut self, hour: f32, step: Step) {
        let (zone, handler) = (
            step.zones.into_iter().next(),
            step.handlers.into_iter().next(),
        );
        let (of_zone, of_handler) = (
            zone.clone().unwrap_or_default(),
            handler.clone().unwrap_or_default(),
        );
        let (values, states): (Vec<_>, _) = match (zone, handler) {
            (Some(_), _) => {
                let values = COLUMNS
                    .into_iter()
                    .zip(of_zone.values)
                    .chain(MORE_COLUMNS.into_iter().zip(of_zone.more));
                (
                    values.collect(),
                    [Some(of_zone.status), of_zone.fault, of_zone.overrides],
                )
            }
            (None, Some(_)) => (
                HANDLER_COLUMNS.into_iter().zip(of_handler.values).collect(),
                [of_handler.status, of_handler.fault, None],
            ),
            (None, None) => return,
        };
        for (name, value) in values
            .into_iter()
            .chain([("outdoor", step.outdoor_c), ("power", step.power_w)])
        {
            self.lines
                .entry(name)
                .or_default()
                .push(value.map(|value| value as f32));
        }
        self.hours.push(hour);
        if self.spells.last().is_none_or(|(_, last)| *last != states) {
            self.spells.push((hour, states));
        }
    }
}

fn open(settings: &Settings) -> anyhow::Result<History> {
    ensure!(
        settings.keep_history.is_some(),
        "no history is kept, since `history.enabled` is off"
    );
    History::open(&settings.state_dir)
}

/// `query` has a `name` and a `day`.
pub(super) fn of(settings: &Settings, query: &str) -> anyhow::Result<PastDay> {
    let asked = |key: &str| {
        let mut pairs = form_urlencoded::parse(query.as_bytes());
        pairs
            .find(|(own, _)| own == key)
            .map(|(_, value)| value.into_owned())
            .with_context(|| format!("give `{key}`"))
    };
    let (date, time_zone): (Date, _) = (
        asked("day")?
            .parse()
            .context("give a day like 2026-07-01")?,
        &settings.site.time_zone,
    );
    let midnight_ms = |date: Date| {
        anyhow::Ok(
            date.to_zoned_datetime(time_zone.clone())?
                .timestamp()
                .as_millisecond(),
        )
    };
    let span_ms = midnight_ms(date)?..midnight_ms(date.tomorrow()?)?;
    let mut selection = Selection {
        span_ms,
        is_by_building: true,
        names: vec![asked("name")?],
        least_apart_ms: POINT_MS,
    };

    let (history, mut day, mut last_ms) = (open(settings)?, PastDay::default(), i64::MIN);
    let longest_gap_h =
        (LONGEST_GAP_STEPS * settings.control.step_s).max(LONGEST_GAP_S) as f32 / 3600.0;
    history.for_each(&selection, |step| {
        let time_ms = step.building_ms.unwrap_or(step.time_ms);
        // A simulated building may have had this day before.
        if std::mem::replace(&mut last_ms, time_ms) > time_ms {
            day = PastDay::default();
        }
        let time = local(time_zone, time_ms / 1000);
        let hour = f32::from(time.hour()) + f32::from(time.minute()) / 60.0;
        day.mark_gap_before(hour, longest_gap_h);
        day.add(hour, step);
        Ok(())
    })?;
    let site = &settings.site;
    let handler = site
        .zones
        .iter()
        .find(|zone| zone.name() == selection.names[0])
        .and_then(|zone| zone.handler);
    selection
        .names
        .extend(handler.map(|handler| site.handlers[handler].name.clone()));
    day.events = history.events(&selection, MOST_EVENTS)?;
    Ok(day)
}

pub(super) fn log(settings: &Settings) -> anyhow::Result<Vec<Logged>> {
    Ok(open(settings)?.events(&Selection::since(i64::MIN), MOST_EVENTS)?)
}
