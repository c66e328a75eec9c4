//! The last 24 hours, and the charts that the page draws of them and of the plan.

use std::collections::{HashMap, VecDeque};

use hushvent_base::HOUR_S;
use hushvent_site::{Site, calendar::local};
use hushvent_trial::Arm;
use jiff::civil::Date;
use serde::Serialize;

use super::Status;
use crate::{Mode, Settings, history::Step};

pub(super) const DAY_MS: i64 = 86_400_000;
const HOUR_MS: f64 = 3_600_000.0;
const CALENDAR_DAYS: usize = 28;
/// Steps closer together than this share a point.
const POINT_MS: i64 = 55_000;

/// Each zone's temperature, CO2 and flow, in the order of the status's zones.
#[derive(Serialize)]
pub(super) struct Point {
    time_ms: i64,
    sent: bool,
    power_w: Option<f32>,
    zones: Vec<[Option<f32>; 3]>,
}

/// Values, each after its time in hours from now.
type Line = Vec<(f32, Option<f32>)>;

#[derive(Serialize)]
pub(super) struct SiteCharts {
    /// The building's time of day now.
    hour: f32,
    date: Date,
    /// Whose the coming days are, in a trial.
    calendar: Vec<(Date, Arm)>,
    sends: Vec<f32>,
    power_w: Line,
    planned_w: Line,
    price: Line,
}

#[derive(Serialize)]
pub(super) struct ZoneCharts {
    temperature_c: Line,
    co2_ppm: Line,
    flow_kg_s: Line,
    planned_c: Line,
    /// The schedule's, from each quarter of an hour on.
    bands_c: Vec<(f32, [f64; 2])>,
}

#[derive(Default)]
pub(super) struct LastDay {
    points: VecDeque<Point>,
    names: Vec<String>,
}

fn hours(from_ms: i64, to_ms: i64) -> f32 {
    ((to_ms - from_ms) as f64 / HOUR_MS) as f32
}

/// A value for each stage of the plan, at its end.
fn planned(status: &Status, values: impl Iterator<Item = f32>) -> Line {
    let report = &status.report;
    report
        .plan
        .iter()
        .zip(values)
        .map(|(stage, value)| (hours(report.building_ms, stage.end_ms), Some(value)))
        .collect()
}

impl LastDay {
    pub(super) fn points(&self) -> &VecDeque<Point> {
        &self.points
    }

    pub(super) fn add(&mut self, site: &Site, step: &Step) {
        let names = site.zones.iter().map(|zone| &zone.space.name);
        if !self.names.iter().eq(names.clone()) {
            *self = Self {
                points: VecDeque::new(),
                names: names.cloned().collect(),
            };
        }
        let rows: HashMap<&str, _> = step
            .zones
            .iter()
            .map(|zone| (&*zone.name, zone.values))
            .collect();
        let zones = self.names.iter().map(|name| {
            let [celsius, ppm, _, flow, _] = rows.get(&**name).copied().unwrap_or_default();
            [celsius, ppm, flow].map(|value| Some(value? as f32))
        });
        let (time_ms, sent, power_w) = (
            step.time_ms,
            step.sent.is_some(),
            step.power_w.map(|watts| watts as f32),
        );
        match self.points.back_mut() {
            Some(last) if (0..POINT_MS).contains(&(time_ms - last.time_ms)) => last.sent |= sent,
            _ => self.points.push_back(Point {
                time_ms,
                sent,
                power_w,
                zones: zones.collect(),
            }),
        }
        self.points
            .retain(|point| (0..DAY_MS).contains(&(time_ms - point.time_ms)));
    }

    fn line(&self, status: &Status, value: impl Fn(&Point) -> Option<f32>) -> Line {
        self.points
            .iter()
            .map(|point| (hours(status.time_ms, point.time_ms), value(point)))
            .collect()
    }

    pub(super) fn of_site(&self, status: &Status, settings: &Settings) -> SiteCharts {
        let report = &status.report;
        let time = local(&settings.site.time_zone, report.building_ms / 1000);
        let days = time
            .date()
            .series(jiff::Span::new().days(1))
            .take(CALENDAR_DAYS);
        SiteCharts {
            date: time.date(),
            calendar: if let Mode::Trial(schedule) = settings.mode {
                days.map(|date| (date, schedule.arm(date))).collect()
            } else {
                Vec::new()
            },
            hour: f32::from(time.hour()) + f32::from(time.minute()) / 60.0,
            sends: self
                .points
                .iter()
                .filter(|point| point.sent)
                .map(|point| hours(status.time_ms, point.time_ms))
                .collect(),
            power_w: self.line(status, |point| point.power_w),
            planned_w: planned(status, report.plan.iter().map(|stage| stage.power_w as f32)),
            price: planned(status, report.plan.iter().map(|stage| stage.price as f32)),
        }
    }

    pub(super) fn of_zone(&self, zone: usize, status: &Status, site: &Site) -> Option<ZoneCharts> {
        let report = &status.report;
        let schedule = &site.schedules[site.zones.get(zone)?.schedule];
        let (now_s, quarter_s) = (report.building_ms / 1000, HOUR_S / 4);
        let bands_c = (-96..=96)
            .map(|quarter| (now_s / quarter_s + quarter) * quarter_s)
            .map(|time_s| {
                let band = if schedule.is_occupied(local(&site.time_zone, time_s)) {
                    schedule.band
                } else {
                    schedule.setback
                };
                (hours(1000 * now_s, 1000 * time_s), [band.min_c, band.max_c])
            });
        let [temperature_c, co2_ppm, flow_kg_s] =
            [0, 1, 2].map(|which| self.line(status, |point| point.zones.get(zone)?[which]));
        let planned_c = planned(status, report.zones.get(zone)?.planned_c.iter().copied());
        Some(ZoneCharts {
            temperature_c,
            co2_ppm,
            flow_kg_s,
            planned_c,
            bands_c: bands_c.collect(),
        })
    }
}
