//! The last 24 hours, and the charts that the page draws of them and of the day-ahead plan.

use std::collections::{HashMap, VecDeque};

use hushvent_base::HOUR_S;
use hushvent_site::{Site, Zone, ZoneId, calendar::local};
use hushvent_trial::Arm;
use jiff::civil::{Date, DateTime};
use serde::Serialize;

use super::{document::Status, peaks::DailyPeaks};
use crate::{Mode, Report, Settings, history::Step, tuning::TUNING};

pub(super) const HOUR_MS: i64 = 1000 * HOUR_S;
pub(super) const DAY_MS: i64 = 24 * HOUR_MS;
const QUARTER_HOUR_S: i64 = HOUR_S / 4;
const QUARTERS_PER_DAY: i64 = 96;

#[derive(Default)]
pub(super) struct LastDay {
    /// The oldest comes first.
    points: VecDeque<Point>,
    /// The zones whose samples each point has, in order.
    zone_names: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Point {
    time_ms: i64,
    /// Whether the cloud was asked.
    sent: bool,
    power_w: Option<f32>,
    zones: Vec<ZoneSample>,
}

/// In JSON it is a list of its three values, which keeps a day of a large site small.
#[derive(Clone, Copy, Default, Serialize)]
#[serde(into = "[Option<f32>; 3]")]
struct ZoneSample {
    temperature_c: Option<f32>,
    co2_ppm: Option<f32>,
    flow_kg_s: Option<f32>,
}

impl From<ZoneSample> for [Option<f32>; 3] {
    fn from(sample: ZoneSample) -> Self {
        [sample.temperature_c, sample.co2_ppm, sample.flow_kg_s]
    }
}

/// A line of a chart. Each entry is a time in hours from now, and the value then.
type Line = Vec<(f32, Option<f32>)>;

/// What `/site` gives.
#[derive(Serialize)]
pub(super) struct SiteCharts {
    /// The building's time from which the lines' hours are counted.
    time_ms: i64,
    /// The building's time of day now.
    hour: f32,
    date: Date,
    /// In a trial, whose the coming days are.
    calendar: Vec<(Date, Arm)>,
    /// When the cloud was asked, in hours from now.
    sends: Vec<f32>,
    power_w: Line,
    planned_w: Line,
    price: Line,
    /// Today's highest demand so far, measured as the month's peak is.
    peak_today_w: Option<f64>,
    /// The day on which the month's peak was set, if the gateway still knows it.
    peak_date: Option<Date>,
}

/// What `/zones/N` gives.
#[derive(Serialize)]
pub(super) struct ZoneCharts {
    /// The building's time from which the lines' hours are counted.
    time_ms: i64,
    temperature_c: Line,
    co2_ppm: Line,
    flow_kg_s: Line,
    planned_c: Line,
    /// The schedule's minimum and maximum, from each quarter of an hour on.
    bands_c: Vec<(f32, [f64; 2])>,
}

impl LastDay {
    pub(super) fn points(&self) -> &VecDeque<Point> {
        &self.points
    }

    /// Adds a step, and drops what is more than a day older. It starts afresh if the zones changed.
    pub(super) fn add(&mut self, site: &Site, step: &Step) {
        if !self.zone_names.iter().eq(site.zones.iter().map(Zone::name)) {
            self.points.clear();
            self.zone_names = site.zone_names();
        }

        let was_sent = step.sent.is_some();
        let same_point_ms = 0..TUNING.outputs.page.point_spacing_ms;
        if let Some(last) = self.points.back_mut()
            && same_point_ms.contains(&(step.time_ms - last.time_ms))
        {
            last.sent |= was_sent;
        } else {
            let zones = self.zone_samples(step);
            self.points.push_back(Point {
                time_ms: step.time_ms,
                sent: was_sent,
                power_w: to_f32(step.power_w),
                zones,
            });
        }
        self.points
            .retain(|point| (0..DAY_MS).contains(&(step.time_ms - point.time_ms)));
    }

    /// A step from the history may have other zones, or have them in another order.
    fn zone_samples(&self, step: &Step) -> Vec<ZoneSample> {
        let mut by_name = HashMap::new();
        for row in &step.zones {
            let [temperature_c, co2_ppm, _supply_c, flow_kg_s, _command_kg_s] = row.values;
            let sample = ZoneSample {
                temperature_c: to_f32(temperature_c),
                co2_ppm: to_f32(co2_ppm),
                flow_kg_s: to_f32(flow_kg_s),
            };
            by_name.insert(&row.name, sample);
        }
        self.zone_names
            .iter()
            .map(|name| by_name.get(name).copied().unwrap_or_default())
            .collect()
    }

    pub(super) fn site_charts(
        &self,
        status: &Status,
        settings: &Settings,
        peaks: &DailyPeaks,
    ) -> SiteCharts {
        let report = &status.report;
        let now = local(&settings.site.time_zone, report.building_ms / 1000);
        let sends = self.points.iter().filter(|point| point.sent);
        let planned_w = report.plan.iter().map(|stage| stage.power_w as f32);
        let prices = report.plan.iter().map(|stage| stage.price as f32);
        SiteCharts {
            time_ms: report.building_ms,
            hour: hour_of_day(now),
            date: now.date(),
            calendar: trial_calendar(settings.mode, now.date()),
            sends: sends
                .map(|point| hours_between(status.time_ms, point.time_ms))
                .collect(),
            power_w: self.past_line(status, |point| point.power_w),
            planned_w: planned_line(report, planned_w),
            price: planned_line(report, prices),
            peak_today_w: peaks.on(now.date()),
            peak_date: report.peak_w.and_then(|peak_w| peaks.date_of(peak_w)),
        }
    }

    /// `position` is the zone's place in the status.
    pub(super) fn zone_charts(
        &self,
        position: usize,
        status: &Status,
        site: &Site,
    ) -> Option<ZoneCharts> {
        let report = &status.report;
        let zone = site.zones.get(ZoneId::from(position))?;
        let planned_c = &report.zones.get(position)?.planned_c;
        let sample = |point: &Point| point.zones.get(position).copied().unwrap_or_default();
        Some(ZoneCharts {
            time_ms: report.building_ms,
            temperature_c: self.past_line(status, |point| sample(point).temperature_c),
            co2_ppm: self.past_line(status, |point| sample(point).co2_ppm),
            flow_kg_s: self.past_line(status, |point| sample(point).flow_kg_s),
            planned_c: planned_line(report, planned_c.iter().copied()),
            bands_c: scheduled_bands(site, zone, report.building_ms / 1000),
        })
    }

    fn past_line(&self, status: &Status, value: impl Fn(&Point) -> Option<f32>) -> Line {
        self.points
            .iter()
            .map(|point| (hours_between(status.time_ms, point.time_ms), value(point)))
            .collect()
    }
}

/// `values` has one for each stage of the plan, which is drawn at the stage's end.
fn planned_line(report: &Report, values: impl Iterator<Item = f32>) -> Line {
    let mut line = Vec::new();
    for (stage, value) in report.plan.iter().zip(values) {
        let hours_ahead = hours_between(report.building_ms, stage.end_ms);
        line.push((hours_ahead, Some(value)));
    }
    line
}

/// A zone's band from a day before `now_s` to a day after.
fn scheduled_bands(site: &Site, zone: &Zone, now_s: i64) -> Vec<(f32, [f64; 2])> {
    let schedule = site.schedule_of(zone);
    let this_quarter = now_s / QUARTER_HOUR_S;
    let mut bands = Vec::new();
    for offset in -QUARTERS_PER_DAY..=QUARTERS_PER_DAY {
        let time_s = (this_quarter + offset) * QUARTER_HOUR_S;
        let band = if schedule.is_occupied(local(&site.time_zone, time_s)) {
            schedule.band
        } else {
            schedule.setback
        };
        let hours_ahead = hours_between(1000 * now_s, 1000 * time_s);
        bands.push((hours_ahead, [band.min_c, band.max_c]));
    }
    bands
}

fn trial_calendar(mode: Mode, today: Date) -> Vec<(Date, Arm)> {
    let Mode::Trial(schedule) = mode else {
        return Vec::new();
    };
    today
        .series(jiff::Span::new().days(1))
        .take(TUNING.outputs.page.calendar_days)
        .map(|date| (date, schedule.arm(date)))
        .collect()
}

/// For example, 09:30 is 9.5.
pub(super) fn hour_of_day(time: DateTime) -> f32 {
    f32::from(time.hour()) + f32::from(time.minute()) / 60.0
}

fn hours_between(from_ms: i64, to_ms: i64) -> f32 {
    ((to_ms - from_ms) as f64 / HOUR_MS as f64) as f32
}

/// A chart needs no more digits, and its JSON is half as long.
pub(super) fn to_f32(value: Option<f64>) -> Option<f32> {
    value.map(|value| value as f32)
}
