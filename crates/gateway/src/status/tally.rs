//! Sums the steps into days, for the measurement and verification of a trial and for a month's
//! report.

use hushvent_control::machine::ZoneStatus;
use hushvent_site::{Adjustment, calendar::local, tariff::QUARTER_HOUR_S};
use hushvent_trial::{Arm, Day};
use jiff::{civil::Date, tz::TimeZone};

use super::electricity::Electricity;
use crate::{
    Holder, Mode, Report, Settings, ZoneReport,
    history::{Days, History},
    report::fault_in_words,
    tuning::TUNING,
};

#[derive(Default)]
pub struct Tally {
    day: Option<Day>,
    /// The series that `day` is stored in: a trial's days, or the others.
    series: Option<Days>,
    /// That of the last step, counted from 1970.
    quarter: Option<i64>,
    electricity: Electricity,
    pub(super) yesterday: Yesterday,
}

impl Tally {
    /// Goes on with the day that was last stored.
    pub(super) fn resume(settings: &Settings, history: Option<&History>) -> Self {
        let series = series_of(settings.mode);
        let mut tally = Self {
            series: Some(series),
            ..Self::default()
        };
        if let Some(history) = history
            && let Ok(mut latest) = history.days(series, 1)
        {
            tally.day = latest.pop();
        }
        tally
    }

    /// Adds the step that has ended with `report`. Once in each quarter of an hour, it returns the
    /// day as it was before this step, to be stored.
    pub fn add(&mut self, settings: &Settings, report: &Report) -> Option<(Days, Day)> {
        if report.clock_is_behind {
            return None;
        }
        // A step that ends at midnight belongs to the day before.
        let time_s = report.building_ms / 1000 - 1;
        let time = local(&settings.site.time_zone, time_s);
        let quarter = time_s.div_euclid(QUARTER_HOUR_S);
        let is_new_quarter = self.quarter.replace(quarter) != Some(quarter);
        let series = series_of(settings.mode);
        let former_series = self.series.unwrap_or(series);
        let is_new_series = series != former_series;
        self.series = Some(series);

        let mut to_store = None;
        if let Some(day) = &mut self.day {
            if is_new_series || day.date != time.date() {
                self.electricity.end_interval(&settings.site, day);
            } else {
                self.electricity.end_whole_interval(&settings.site, day);
            }
            if is_new_quarter || is_new_series {
                to_store = Some((former_series, day.clone()));
            }
            if day.date != time.date() {
                self.yesterday = Yesterday::of(day);
            }
            if is_new_series || day.date != time.date() || !day.is_of(&settings.id) {
                self.day = None;
            }
        }

        let day = self
            .day
            .get_or_insert_with(|| new_day(settings, time.date()));
        let step = TalliedStep {
            settings,
            report,
            hours: settings.control.step_s / 3600.0,
        };
        step.add_coverage(day);
        step.add_weather(day, time.hour() as usize);
        step.add_comfort(day);
        step.add_gas(day);
        self.electricity.add(settings, report, day);
        to_store
    }
}

fn series_of(mode: Mode) -> Days {
    match mode {
        Mode::Trial(_) => Days::OfTrial,
        Mode::Shadow | Mode::Control => Days::Others,
    }
}

fn arm_on(date: Date, mode: Mode) -> Arm {
    match mode {
        Mode::Trial(schedule) => schedule.arm(date),
        Mode::Shadow => Arm::OwnControls,
        Mode::Control => Arm::Hushvent,
    }
}

fn new_day(settings: &Settings, date: Date) -> Day {
    let site = &settings.site;
    let hours = day_length_h(date, &site.time_zone).unwrap_or(24.0);
    let arm = arm_on(date, settings.mode);
    Day::new(date, arm, site.kind_of_day(date), hours)
}

/// A day on which the clocks change has 23 or 25 hours.
fn day_length_h(date: Date, time_zone: &TimeZone) -> Option<f64> {
    let tomorrow = date.tomorrow().ok()?;
    let start = date.to_zoned_datetime(time_zone.clone()).ok()?;
    let end = tomorrow.to_zoned_datetime(time_zone.clone()).ok()?;
    Some(end.duration_since(&start).as_secs_f64() / 3600.0)
}

/// One step, as it is added to its day.
struct TalliedStep<'a> {
    settings: &'a Settings,
    report: &'a Report,
    /// The step's length.
    hours: f64,
}

impl TalliedStep<'_> {
    /// Adds what says how far the day can be relied on.
    fn add_coverage(&self, day: &mut Day) {
        if day.site.is_none() {
            day.site = Some(self.settings.id.clone());
        }
        day.seen_h += self.hours;
        if !self.report.has_whole_records() {
            day.doubted_h += self.hours;
        }
        day.faults
            .extend(self.report.faults.iter().map(fault_in_words));

        // A new seed can change the arm in the middle of a day.
        let share_off_arm = if day.arm == arm_on(day.date, self.settings.mode) {
            share_off_arm(self.report)
        } else {
            1.0
        };
        day.handed_back_h += self.hours * share_off_arm;
    }

    fn add_weather(&self, day: &mut Day, hour_of_day: usize) {
        let sunshine_w_m2 = self.report.sunshine_w_m2.unwrap_or(0.0);
        day.sunshine_kwh_m2 += sunshine_w_m2 * self.hours / 1e3;
        if let Some(outdoor_c) = self.report.outdoor_c.or(self.report.estimated_outdoor_c) {
            day.outdoor_c[hour_of_day] = Some(outdoor_c as f32);
        }
    }

    fn add_comfort(&self, day: &mut Day) {
        let limit_ppm = self.settings.control.comfort.limit_ppm;
        for zone in self.report.zones.iter().filter(|zone| zone.occupied) {
            let [min_c, max_c] = zone.band_c;
            let outside_band_k = match zone.temperature_c {
                Some(zone_c) => (min_c - zone_c).max(zone_c - max_c).max(0.0),
                None => 0.0,
            };
            let above_limit_ppm = match zone.co2_ppm {
                Some(co2_ppm) => (co2_ppm - limit_ppm).max(0.0),
                None => 0.0,
            };
            let zone_day = day.zones.entry(zone.name.clone()).or_default();
            zone_day.outside_band_k_h += (outside_band_k * self.hours) as f32;
            zone_day.above_limit_ppm_h += (above_limit_ppm * self.hours) as f32;
        }
    }

    fn add_gas(&self, day: &mut Day) {
        let Some(gas_w) = self.report.gas_w else {
            return;
        };
        let gas_kwh = match self.report.counted.gas {
            Some(rise) => rise.kwh,
            None => gas_w * self.hours / 1e3,
        };
        let price = match &self.settings.site.tariff {
            Some(tariff) => tariff.gas,
            None => 0.0,
        };
        let gas = day.gas.get_or_insert_default();
        gas.metered_h += self.hours;
        gas.energy_kwh += gas_kwh;
        gas.cost += gas_kwh * price;
    }
}

/// The share of the zones that a fault or an operator keeps from running as the day's arm intends.
fn share_off_arm(report: &Report) -> f64 {
    let mut off_arm = 0_u32;
    let mut broken = 0_u32;
    for zone in &report.zones {
        if is_interfered_with(zone, report) {
            off_arm += 1;
            continue;
        }
        // The other faults matter only while the gateway is meant to be in control.
        if report.shadow {
            continue;
        }
        let is_released_by_protection =
            zone.protection.is_some() && zone.holder == Holder::Building;
        if zone.is_faulted() || is_released_by_protection {
            off_arm += 1;
        }
        if zone.status == ZoneStatus::BadSensor || zone.ignores_commands {
            broken += 1;
        }
    }

    let zone_count = report.zones.len().max(1) as f64;
    let off_arm_share = f64::from(off_arm) / zone_count;
    let broken_share = f64::from(broken) / zone_count;
    // A few lost sensors and stuck VAV boxes are how the building is, under either arm.
    if broken_share <= TUNING.outputs.tally.max_broken_share {
        off_arm_share - broken_share
    } else {
        off_arm_share
    }
}

/// Under either arm, a zone with an override or a failed write is not as on other days.
fn is_interfered_with(zone: &ZoneReport, report: &Report) -> bool {
    zone.write_fault.is_some()
        || matches!(zone.holder, Holder::Unknown | Holder::Operator)
        || zone.adjustment != Adjustment::default()
        || report.is_disabled
}

/// How many zones had a bad last day. Counts for a whole day do not show when anyone was in, so
/// they may go into the metrics.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Yesterday {
    pub uncomfortable: usize,
    pub stuffy: usize,
}

impl Yesterday {
    fn of(day: &Day) -> Self {
        let mut counts = Self::default();
        for zone in day.zones.values() {
            if zone.outside_band_k_h >= TUNING.outputs.tally.uncomfortable_k_h {
                counts.uncomfortable += 1;
            }
            if zone.above_limit_ppm_h >= TUNING.outputs.tally.stuffy_ppm_h {
                counts.stuffy += 1;
            }
        }
        counts
    }
}
