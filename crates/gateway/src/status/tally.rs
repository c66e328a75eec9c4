//! Sums the steps into days, for a trial's report and a month's.

use hushvent_control::machine::ZoneStatus;
use hushvent_site::{
    Site,
    calendar::local,
    tariff::{QUARTER_HOUR_S, Usage},
};
use hushvent_trial::{Arm, Day};
use jiff::civil::Date;

use crate::{
    Holder, Mode, Report, Settings, ZoneReport,
    history::{Days, History},
};

/// A zone's day counts as uncomfortable, or as stuffy, from so much.
const UNCOMFORTABLE_K_H: f32 = 3.0;
const STUFFY_PPM_H: f32 = 300.0;

/// Counts of zones. A whole day's say nothing of when anyone was in.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Yesterday {
    pub uncomfortable: usize,
    pub stuffy: usize,
}

fn days_of(mode: Mode) -> Days {
    if matches!(mode, Mode::Trial(_)) {
        Days::OfTrial
    } else {
        Days::Others
    }
}

/// The share of the zones that a fault or an operator keeps from being under the day's arm. Up to a quarter, those with a
/// lost sensor or a stuck box do not count: that is how the building is, under either arm.
fn handed_back(report: &Report) -> f64 {
    let share = |is_such: &dyn Fn(&ZoneReport) -> bool| {
        report.zones.iter().filter(|zone| is_such(zone)).count() as f64
            / report.zones.len().max(1) as f64
    };
    let is_held = |zone: &ZoneReport| {
        // Under either arm, a day with an override is not like the others.
        zone.write_fault.is_some()
            || zone.holder > Holder::Hushvent
            || zone.adjustment != Default::default()
            || report.is_disabled
    };
    let broken = share(&|zone| {
        !is_held(zone) && (zone.status == ZoneStatus::BadSensor || zone.ignores_commands)
    });
    match report.shadow {
        true => share(&is_held),
        false => {
            share(&|zone| {
                is_held(zone)
                    || zone.is_faulted()
                    || zone.protection.is_some() && zone.holder == Holder::Building
            }) - if broken <= 0.25 { broken } else { 0.0 }
        }
    }
}

#[derive(Default)]
pub struct Tally {
    day: Option<Day>,
    /// Those that it is one of.
    days: Option<Days>,
    quarter: Quarter,
    pub(super) yesterday: Yesterday,
}

/// The present quarter of an hour.
#[derive(Default)]
struct Quarter {
    number: i64,
    energy_kwh: f64,
    metered_h: f64,
}

impl Quarter {
    /// Takes it into the day's peaks.
    fn close(&self, site: &Site, day: &mut Day) {
        let (kw, time) = (
            self.energy_kwh / self.metered_h.max(0.25),
            local(&site.time_zone, self.number * QUARTER_HOUR_S),
        );
        day.peak_kw = day.peak_kw.max(kw);
        for rate in site
            .tariff
            .iter()
            .flat_map(|tariff| &tariff.demand)
            .filter(|rate| rate.applies(time))
        {
            let cost = day.demand.entry(rate.name.clone()).or_default();
            *cost = cost.max(rate.cost(
                kw,
                Usage {
                    peak_kw: kw,
                    days: 30.0,
                    ..Usage::default()
                },
            ));
        }
    }
}

impl Tally {
    /// Goes on with the day that was last stored.
    pub(super) fn resume(settings: &Settings, history: Option<&History>) -> Self {
        let days = days_of(settings.mode);
        Self {
            day: history.and_then(|history| history.days(days, 1).ok()?.pop()),
            days: Some(days),
            ..Self::default()
        }
    }

    /// Takes the step that has ended with `report`. Every quarter of an hour it returns the day so far, to be stored.
    pub fn add(&mut self, settings: &Settings, report: &Report) -> Option<(Days, Day)> {
        if report.clock_is_behind {
            return None;
        }
        let time_zone = &settings.site.time_zone;
        // A step that ends at midnight belongs to the day before.
        let (time_s, hours) = (
            report.building_ms / 1000 - 1,
            settings.control.step_s / 3600.0,
        );
        let time = local(time_zone, time_s);
        let (date, days) = (time.date(), days_of(settings.mode));
        let arm = match settings.mode {
            Mode::Trial(schedule) => schedule.arm(date),
            Mode::Shadow => Arm::OwnControls,
            Mode::Control => Arm::Hushvent,
        };
        let former_days = self.days.replace(days).unwrap_or(days);
        let quarter = time_s.div_euclid(QUARTER_HOUR_S);
        let ended = self
            .day
            .as_mut()
            .filter(|_| quarter != self.quarter.number || former_days != days)
            .map(|day| {
                self.quarter.close(&settings.site, day);
                (former_days, day.clone())
            });
        if let Some(day) = self.day.as_ref().filter(|day| day.date != date) {
            self.yesterday = Yesterday {
                uncomfortable: day
                    .zones
                    .values()
                    .filter(|zone| zone.outside_band_k_h >= UNCOMFORTABLE_K_H)
                    .count(),
                stuffy: day
                    .zones
                    .values()
                    .filter(|zone| zone.above_limit_ppm_h >= STUFFY_PPM_H)
                    .count(),
            };
        }
        if quarter != self.quarter.number {
            self.quarter = Quarter {
                number: quarter,
                ..Quarter::default()
            };
        }

        let day = self
            .day
            .take()
            .filter(|day| former_days == days && day.date == date && day.is_of(&settings.id))
            .unwrap_or_else(|| {
                let start = |date: Date| date.to_zoned_datetime(time_zone.clone()).ok();
                let length = date
                    .tomorrow()
                    .ok()
                    .and_then(|next| Some(start(next)?.duration_since(&start(date)?)));
                Day::new(
                    date,
                    arm,
                    settings.site.kind_of_day(date),
                    length.map_or(24.0, |length| length.as_secs_f64() / 3600.0),
                )
            });
        let day = self.day.insert(day);
        day.site.get_or_insert_with(|| settings.id.clone());
        day.seen_h += hours;
        if !report.has_whole_records() {
            day.doubted_h += hours;
        }
        day.faults.extend(
            report
                .faults
                .iter()
                .map(|fault| format!("{}: {}", fault.equipment, fault.summary)),
        );
        // A new seed can change the arm in the middle of a day.
        day.handed_back_h += hours
            * if day.arm == arm {
                handed_back(report)
            } else {
                1.0
            };
        day.sunshine_kwh_m2 += report.sunshine_w_m2.unwrap_or(0.0) * hours / 1e3;
        let outdoor_c = &mut day.outdoor_c[time.hour() as usize];
        *outdoor_c = report
            .outdoor_c
            .or(report.estimated_outdoor_c)
            .map(|celsius| celsius as f32)
            .or(*outdoor_c);
        add_comfort(day, report, settings.control.comfort.limit_ppm, hours);
        if let Some(gas_kwh) = report.gas_w.map(|watts| watts * hours / 1e3) {
            let gas = day.gas.get_or_insert_default();
            gas.metered_h += hours;
            gas.energy_kwh += gas_kwh;
            gas.cost += gas_kwh
                * settings
                    .site
                    .tariff
                    .as_ref()
                    .map_or(0.0, |tariff| tariff.gas);
        }
        if let Some(energy_kwh) = report.power_w.map(|watts| watts * hours / 1e3) {
            day.metered_h += hours;
            day.energy_kwh += energy_kwh;
            day.cost += energy_kwh * report.price.unwrap_or(0.0);
            self.quarter.energy_kwh += energy_kwh;
            self.quarter.metered_h += hours;
        }
        ended
    }
}

fn add_comfort(day: &mut Day, report: &Report, limit_ppm: f64, hours: f64) {
    for zone in report.zones.iter().filter(|zone| zone.occupied) {
        let [min_c, max_c] = zone.band_c;
        let outside_k = zone.temperature_c.map_or(0.0, |celsius| {
            (min_c - celsius).max(celsius - max_c).max(0.0)
        });
        let above_ppm = zone.co2_ppm.map_or(0.0, |ppm| (ppm - limit_ppm).max(0.0));
        let own = day.zones.entry(zone.name.clone()).or_default();
        own.outside_band_k_h += (outside_k * hours) as f32;
        own.above_limit_ppm_h += (above_ppm * hours) as f32;
    }
}
