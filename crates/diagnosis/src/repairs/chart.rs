//! A fault's chart: the readings that show it, over the day up to its latest evidence.

use std::collections::VecDeque;

use hushvent_base::Units;
use hushvent_site::{PerHandler, PerZone, ProcessImage};
use serde::{Deserialize, Serialize};

use super::{signal::Signal, subject::Place};
use crate::tuning::TUNING;

/// A chart in the units that people are shown. This is a wire format.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Chart {
    pub times_ms: Vec<i64>,
    pub panels: Vec<Panel>,
}

/// The lines that share a unit.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Panel {
    pub unit: &'static str,
    pub series: Vec<Line>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Line {
    pub name: &'static str,
    /// One for each of the chart's times.
    pub values: Vec<Option<f64>>,
}

/// The metric values behind a chart. This is part of a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Trace {
    times_s: Vec<i64>,
    lines: Vec<TracedLine>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct TracedLine {
    signal: Signal,
    values: Vec<Option<f32>>,
}

/// The last day of every zone and air handler, so that a chart can show what led up to a fault.
#[derive(Debug, Clone, Default)]
pub(crate) struct LastDays {
    sampled_s: Option<i64>,
    zones: PerZone<LastDay>,
    handlers: PerHandler<LastDay>,
    /// The mean of the zones, and the weather.
    site: LastDay,
}

#[derive(Debug, Clone, Default)]
struct LastDay {
    name: String,
    samples: VecDeque<Sample>,
}

#[derive(Debug, Clone)]
struct Sample {
    time_s: i64,
    /// In the order of [`Signal::ALL`], with NaN for what is not known.
    values: [f32; Signal::ALL.len()],
}

impl LastDays {
    pub(super) fn add(&mut self, image: &ProcessImage) {
        let time_s = image.time_s;
        let site = &image.site;
        let not_due = 0..TUNING.repairs.chart.interval_s;
        let is_due = self
            .sampled_s
            .is_none_or(|sampled_s| !not_due.contains(&(time_s - sampled_s)));
        if !is_due {
            return;
        }
        self.sampled_s = Some(time_s);

        let zones = &mut self.zones.raw;
        zones.resize_with(site.zones.len(), LastDay::default);
        for zone in image.zones() {
            self.zones[zone.id].add(zone.config.name(), time_s, |signal| signal.of_zone(zone));
        }
        let handlers = &mut self.handlers.raw;
        handlers.resize_with(site.handlers.len(), LastDay::default);
        for handler in image.handlers() {
            let value = |signal: Signal| signal.of_handler(handler);
            self.handlers[handler.id].add(&handler.config.name, time_s, value);
        }
        self.site.add("", time_s, |signal| of_site(signal, image));
    }

    /// There is none if none of the signals has a value.
    pub(super) fn trace(&self, place: Place, signals: &[Signal]) -> Option<Trace> {
        let samples = match place {
            Place::Zone(id) => &self.zones.get(id)?.samples,
            Place::Handler(id) => &self.handlers.get(id)?.samples,
            Place::Site => &self.site.samples,
        };
        let mut lines = Vec::new();
        for &signal in signals {
            let known = |sample: &Sample| {
                let value = sample.values[signal as usize];
                value.is_finite().then(|| (value * 1e3).round() / 1e3)
            };
            if samples.iter().any(|sample| known(sample).is_some()) {
                let values = samples.iter().map(known).collect();
                lines.push(TracedLine { signal, values });
            }
        }
        if lines.is_empty() {
            return None;
        }
        let times_s = samples.iter().map(|sample| sample.time_s).collect();
        Some(Trace { times_s, lines })
    }
}

impl LastDay {
    fn add(&mut self, name: &str, time_s: i64, value: impl Fn(Signal) -> Option<f64>) {
        // A reload may have put other equipment in this place, and a clock may have been set back.
        let is_later = self.samples.back().is_none_or(|last| last.time_s < time_s);
        if self.name != name || !is_later {
            name.clone_into(&mut self.name);
            self.samples.clear();
        }
        let is_old = |sample: &Sample| time_s - sample.time_s >= TUNING.repairs.chart.span_s;
        while self.samples.front().is_some_and(is_old) {
            self.samples.pop_front();
        }
        let values = Signal::ALL.map(|signal| value(signal).unwrap_or(f64::NAN) as f32);
        self.samples.push_back(Sample { time_s, values });
    }
}

fn of_site(signal: Signal, image: &ProcessImage) -> Option<f64> {
    let values: Vec<f64> = match signal {
        Signal::Outdoor => return image.readings.outdoor_c,
        Signal::Electricity => return image.readings.billed_w(&image.site),
        Signal::Gas => return image.readings.meters.gas_w,
        Signal::Zone | Signal::Discharge => {
            let zones = image.zones();
            zones.filter_map(|zone| signal.of_zone(zone)).collect()
        }
        Signal::Supply => {
            let handlers = image.handlers();
            handlers.filter_map(|own| signal.of_handler(own)).collect()
        }
        _ => return None,
    };
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

impl Trace {
    pub(super) fn end_s(&self) -> i64 {
        self.times_s.last().copied().unwrap_or(0)
    }

    /// Whether it has enough samples to replace `old`. After a restart, the first few samples do
    /// not replace a whole day's.
    pub(super) fn outdates(&self, old: &Self) -> bool {
        let needed = old.times_s.len().min(TUNING.repairs.chart.min_samples);
        self.times_s.len() >= needed
    }

    pub(super) fn chart(&self, units: Units) -> Chart {
        let mut panels: Vec<Panel> = Vec::new();
        for traced in &self.lines {
            let measure = traced.signal.measure();
            let shown = |value: f32| (measure.shown(value.into(), units) * 1e3).round() / 1e3;
            let line = Line {
                name: traced.signal.name(),
                values: traced.values.iter().map(|value| value.map(shown)).collect(),
            };
            let unit = measure.symbol(units);
            match panels.iter_mut().find(|panel| panel.unit == unit) {
                Some(panel) => panel.series.push(line),
                None => panels.push(Panel {
                    unit,
                    series: vec![line],
                }),
            }
        }
        let times_s = self.times_s.iter();
        Chart {
            times_ms: times_s.map(|time_s| time_s.saturating_mul(1000)).collect(),
            panels,
        }
    }
}
