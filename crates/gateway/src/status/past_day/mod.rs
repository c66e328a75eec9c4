//! One day of a zone or an air handler, read from the history, with which an operator can answer a
//! complaint.

mod control;
mod excursions;

use std::{collections::BTreeMap, ops::Range};

use anyhow::Context;
use control::{ControlSpell, State, Timeline};
use excursions::{Excursion, Excursions};
use hushvent_field::Source;
use hushvent_site::calendar::local;
use serde::Serialize;

use super::{
    last_day::{hour_of_day, to_f32},
    query::{Query, open_history},
};
use crate::{
    Settings,
    history::{
        COLUMNS, HANDLER_COLUMNS, History, LogFilter, Logged, MORE_COLUMNS, Milestone, Selection,
        Step, UNIT_COLUMNS,
    },
    tuning::TUNING,
};

/// What `/history` gives. All times are the building's.
#[derive(Default, Serialize)]
pub(super) struct PastDay {
    /// The day's two midnights.
    span_ms: [i64; 2],
    /// The time of each point of the lines.
    times_ms: Vec<i64>,
    /// The same as hours on the clock, which repeat when the clocks go back.
    hours: Vec<f32>,
    /// The lines, by their columns' names in the history.
    lines: BTreeMap<&'static str, Vec<Option<f32>>>,
    /// Points that are further apart than this have an outage between them.
    max_gap_ms: i64,
    /// Who was in control, from the day's start to its end or to now.
    control: Vec<ControlSpell>,
    /// `control` in the form that earlier releases gave, kept for their clients: each spell's
    /// first hour, and its status, fault and overrides.
    spells: Vec<(f32, [Option<String>; 3])>,
    /// When a zone was outside its band, above its CO2 limit, or without a reading.
    excursions: Vec<Excursion>,
    events: Vec<Logged>,
}

/// How far apart the history's steps are.
#[derive(Clone, Copy)]
struct Cadence {
    step_ms: i64,
    /// Anything longer is an outage.
    max_gap_ms: i64,
}

impl Cadence {
    fn of(settings: &Settings) -> Self {
        let tuning = &TUNING.outputs.page;
        let step_s = settings.control.step_s;
        let max_gap_s = (tuning.max_gap_steps * step_s).max(tuning.max_gap_s);
        Self {
            step_ms: (1e3 * step_s) as i64,
            max_gap_ms: (1e3 * max_gap_s) as i64,
        }
    }
}

/// The query has the `name` of a zone or an air handler, and a `day`. `now_ms` is the building's
/// time.
pub(super) fn of(settings: &Settings, query: Query, now_ms: i64) -> anyhow::Result<PastDay> {
    let span_ms = query.day_ms(&settings.site)?.context("give `day`")?;
    let name = query.text("name").context("give `name`")?;
    let history = open_history(settings)?;

    let reading = read_day(&history, settings, &name, &span_ms)?;
    let first_recorded_ms = reading.first_recorded_ms;
    let mut day = reading.finish(now_ms);

    let filter = LogFilter {
        span_ms,
        equipment: related_equipment(settings, &name),
        ..LogFilter::default()
    };
    day.events = history.log(&filter, TUNING.outputs.page.max_events_shown)?;
    day.events
        .retain(|line| line.recorded_ms >= first_recorded_ms);
    Ok(day)
}

/// What happened to the site, to a zone's air handler or to its controller often explains its day.
fn related_equipment(settings: &Settings, name: &str) -> Vec<Option<String>> {
    let site = &settings.site;
    let mut related = vec![None, Some(name.to_owned())];
    if let Some(zone) = site.zones.iter().find(|zone| zone.name() == name)
        && let Some(handler) = zone.handler
    {
        related.push(Some(site.handlers[handler].name.clone()));
    }
    let prefix = format!("{name}.");
    for input in &settings.layout.inputs {
        if let Source::Point(point) = &input.source
            && input.name.starts_with(&prefix)
        {
            related.push(Some(point.device.clone()));
        }
    }
    related
}

fn read_day<'a>(
    history: &History,
    settings: &'a Settings,
    name: &str,
    span_ms: &Range<i64>,
) -> anyhow::Result<Reading<'a>> {
    let selection = Selection {
        span_ms: span_ms.clone(),
        is_by_building: true,
        names: vec![name.to_owned()],
        least_apart_ms: 0,
    };
    let at_midnight = history.last_milestone(span_ms.start)?;
    let mut reading = Reading::new(settings, span_ms, at_midnight);

    // The newest comes first, so the next one is always at the list's end.
    let mut milestones = history.milestones(span_ms.clone(), usize::MAX)?;
    history.for_each(&selection, |step| {
        while let Some(line) = milestones.pop_if(|line| line.recorded_ms <= step.time_ms) {
            reading.add_milestone(&line);
        }
        reading.add_step(step);
        Ok(())
    })?;
    while let Some(line) = milestones.pop() {
        reading.add_milestone(&line);
    }
    Ok(reading)
}

/// A day while its steps are being read.
struct Reading<'a> {
    settings: &'a Settings,
    day: PastDay,
    timeline: Timeline,
    excursions: Excursions,
    latest_ms: i64,
    /// What was recorded before this belongs to an earlier run of a simulated building.
    first_recorded_ms: i64,
}

impl<'a> Reading<'a> {
    fn new(settings: &'a Settings, span_ms: &Range<i64>, at_midnight: Option<Milestone>) -> Self {
        let cadence = Cadence::of(settings);
        Self {
            settings,
            day: PastDay {
                span_ms: [span_ms.start, span_ms.end],
                max_gap_ms: cadence.max_gap_ms,
                ..PastDay::default()
            },
            timeline: Timeline::new(cadence, span_ms.start, at_midnight),
            excursions: Excursions::new(cadence, settings.control.comfort.limit_ppm),
            latest_ms: span_ms.start,
            first_recorded_ms: i64::MIN,
        }
    }

    /// A simulated building may have had this day before. Only its last run is shown.
    fn move_to(&mut self, time_ms: i64, recorded_ms: i64) {
        if time_ms < self.latest_ms {
            let [start_ms, end_ms] = self.day.span_ms;
            *self = Self::new(self.settings, &(start_ms..end_ms), None);
            self.first_recorded_ms = recorded_ms;
        }
        self.latest_ms = time_ms;
    }

    fn add_milestone(&mut self, line: &Logged) {
        self.move_to(line.time_ms, line.recorded_ms);
        if let Some(milestone) = Milestone::of(&line.event) {
            self.timeline.add_milestone(line.time_ms, milestone);
        }
    }

    /// The step has only the row of the equipment that was asked for, if it has any.
    fn add_step(&mut self, step: Step) {
        let time_ms = step.building_ms.unwrap_or(step.time_ms);
        self.move_to(time_ms, step.time_ms);
        let Some(state) = State::of(&step) else {
            return;
        };
        if let Some(zone) = step.zones.first() {
            self.excursions.add(time_ms, zone);
        }

        let has_changed = self.timeline.add_step(time_ms, state);
        let is_point_due = match self.day.times_ms.last() {
            Some(last_ms) => time_ms - last_ms >= TUNING.outputs.page.point_spacing_ms,
            None => true,
        };
        if has_changed || is_point_due {
            let hour = self.hour_of(time_ms);
            self.day.add_point(time_ms, hour, &step);
        }
    }

    fn finish(mut self, now_ms: i64) -> PastDay {
        let [_, midnight_ms] = self.day.span_ms;
        let end_ms = now_ms.max(self.latest_ms).min(midnight_ms);
        self.day.control = self.timeline.spells(end_ms);
        self.day.excursions = self.excursions.all(end_ms);
        for spell in &self.day.control {
            let state = spell.state.clone();
            let hour = self.hour_of(spell.from_ms);
            let values = [state.status, state.fault, state.overrides];
            self.day.spells.push((hour, values));
        }
        self.day
    }

    fn hour_of(&self, time_ms: i64) -> f32 {
        hour_of_day(local(&self.settings.site.time_zone, time_ms / 1000))
    }
}

impl PastDay {
    fn add_point(&mut self, time_ms: i64, hour: f32, step: &Step) {
        self.times_ms.push(time_ms);
        self.hours.push(hour);
        if let Some(zone) = step.zones.first() {
            self.add_values(COLUMNS, zone.values);
            self.add_values(MORE_COLUMNS, zone.more);
            self.add_values(UNIT_COLUMNS, zone.unit);
        } else if let Some(handler) = step.handlers.first() {
            self.add_values(HANDLER_COLUMNS, handler.values);
        }
        self.add_values(["outdoor", "power"], [step.outdoor_c, step.power_w]);
    }

    fn add_values<const N: usize>(&mut self, names: [&'static str; N], values: [Option<f64>; N]) {
        for (name, value) in names.into_iter().zip(values) {
            self.lines.entry(name).or_default().push(to_f32(value));
        }
    }
}
