//! Adds up what an open fault wastes, and scales that to a month.

use hushvent_base::{HOUR_S, Measure, Units};
use hushvent_site::{
    ProcessImage, Site,
    calendar::{Schedule, local},
    tariff::Usage,
};
use serde::{Deserialize, Serialize};

use super::{
    Findings,
    fault::Cost,
    kinds::Kind,
    power::Power,
    subject::Place,
    waste::{Method, Scene},
};
use crate::tuning::TUNING;

const MONTH_H: f64 = 730.0;
const WEEK_H: i64 = 168;

/// This is part of a stored format.
///
/// Most faults are found in working hours, and waste the most then. So those hours are kept apart
/// from the others, and each is given its share of the week.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Meter {
    scheduled: Mean,
    unscheduled: Mean,
    scheduled_share: Option<f64>,
    /// The units in which to say that the air handler's size is assumed, if it is.
    assumed_size_in: Option<Units>,
}

/// A running mean over the last weeks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Mean {
    hours: f64,
    kw: f64,
    money_per_h: f64,
}

impl Meter {
    /// Adds a step. `level` is that of the check's latest bad verdict.
    pub(super) fn add(&mut self, method: Method, place: Place, level: f64, findings: Findings) {
        let image = findings.image;
        let site = &image.site;
        let schedule = schedule_of(place, image);
        let time = local(&site.time_zone, image.time_s - 1);
        let scene = Scene {
            findings,
            level,
            is_scheduled: schedule.is_occupied(time),
        };
        // A stopped fan wastes nothing, but that alone is no ground for an estimate.
        let is_stopped = matches!(place, Place::Handler(id) if !image.handler(id).is_running());
        if is_stopped && self.scheduled_share.is_none() {
            return;
        }
        let Some(waste) = method.waste(place, scene) else {
            return;
        };
        let Power { electric_w, gas_w } = waste.power;
        if !(electric_w + gas_w).is_finite() {
            return;
        }
        if waste.is_size_assumed {
            self.assumed_size_in = Some(findings.units);
        }
        self.scheduled_share
            .get_or_insert_with(|| scheduled_share(schedule, site, image.time_s));

        let prices = site.prices();
        let electricity = prices.electricity_at(time, Usage::default());
        let step = Mean {
            hours: image.step_s / HOUR_S as f64,
            kw: (electric_w + gas_w) / 1e3,
            money_per_h: (electric_w * electricity + gas_w * prices.gas) / 1e3,
        };
        if scene.is_scheduled {
            self.scheduled.add(step);
        } else {
            self.unscheduled.add(step);
        }
    }

    pub(super) fn cost(&self, kind: &Kind, site: &Site) -> Cost {
        let no_estimate = |reason: String| Cost {
            method: reason,
            ..Cost::default()
        };
        let Some(method) = kind.waste else {
            return no_estimate(kind.why_no_cost().into());
        };
        let Some(share) = self.scheduled_share else {
            return no_estimate(format!("An estimate needs {}.", method.needs()));
        };
        let monthly = |value: fn(&Mean) -> f64| {
            let mean = share * value(&self.scheduled) + (1.0 - share) * value(&self.unscheduled);
            (100.0 * MONTH_H * mean.max(0.0)).round() / 100.0
        };
        let hours = (self.scheduled.hours + self.unscheduled.hours).ceil();
        let pricing = match site.tariff {
            Some(_) => "at the tariff's energy prices, without demand charges",
            None => "and has no price, since there is no tariff",
        };
        let mut words = format!(
            "{} The mean of {hours:.0} h is scaled to a month of the same weather, {pricing}.",
            method.in_words()
        );
        if let Some(units) = self.assumed_size_in {
            let size = Measure::Airflow.in_words(TUNING.repairs.cost.typical_design_kg_s, units);
            words += &format!(" The air handler's size is not known, so this is for {size}.");
        }
        let tariff = site.tariff.as_ref();
        Cost {
            per_month: tariff.map(|_| monthly(|mean| mean.money_per_h)),
            currency: tariff.and_then(|tariff| tariff.currency.clone()),
            kwh_per_month: Some(monthly(|mean| mean.kw)),
            method: words,
        }
    }
}

impl Mean {
    fn add(&mut self, step: Self) {
        self.hours = (self.hours + step.hours).min(TUNING.repairs.cost.memory_h);
        let weight = step.hours / self.hours;
        self.kw += weight * (step.kw - self.kw);
        self.money_per_h += weight * (step.money_per_h - self.money_per_h);
    }
}

/// An air handler goes by its own schedule, or else by that of its first zone.
fn schedule_of(place: Place, image: &ProcessImage) -> &Schedule {
    let site = &image.site;
    let position = match place {
        Place::Zone(id) => Some(site.zones[id].schedule),
        Place::Handler(id) => {
            let first_zone = image.handler(id).zones().next();
            let own = site.handlers[id].schedule;
            own.or(first_zone.map(|zone| zone.config.schedule))
        }
        Place::Site => None,
    };
    &site.schedules[position.unwrap_or(site.schedules.len() - 1)]
}

/// The share of the coming week that is occupied.
fn scheduled_share(schedule: &Schedule, site: &Site, time_s: i64) -> f64 {
    let is_occupied =
        |hour: &i64| schedule.is_occupied(local(&site.time_zone, time_s + hour * HOUR_S));
    (0..WEEK_H).filter(is_occupied).count() as f64 / WEEK_H as f64
}
