//! Compares the cost of the gateway's working days with that of days under the existing controls.
//! Those come from shadow mode, a trial or a pause.

use hushvent_base::HOUR_S;
use hushvent_site::{
    Site,
    calendar::{KindOfDay, local},
    tariff::Usage,
};
use jiff::civil::DateTime;

use crate::{
    horizon,
    learn::{Hour, Log, PlantModel, Strategy},
    tuning::TUNING,
};

/// A month's demand charge is shared among about this many working days.
const WORKING_DAYS: f64 = 21.0;
/// A day on which the clocks go forward has only this many.
const MIN_HOURS: usize = 23;

#[derive(Debug, Clone, Copy)]
pub(super) struct Day {
    pub strategy: Strategy,
    pub outdoor_c: f64,
    pub cost: f64,
}

struct LocalHour<'a> {
    middle: DateTime,
    logged: &'a Hour,
}

/// The full working days that were metered throughout, and run by one strategy.
pub(super) fn working_days(site: &Site, log: &Log, plant: &PlantModel) -> Vec<Day> {
    let mut hours = Vec::with_capacity(log.hours.len());
    for logged in &log.hours {
        let middle = local(&site.time_zone, logged.start_s + HOUR_S / 2);
        hours.push(LocalHour { middle, logged });
    }
    let usage = horizon::usage(log);
    hours
        .chunk_by(|a, b| a.middle.date() == b.middle.date())
        .filter(|day| day.len() >= MIN_HOURS)
        .filter(|day| site.kind_of_day(day[0].middle.date()) == KindOfDay::Full)
        .filter_map(|day| summarise(site, day, usage, plant))
        .collect()
}

fn summarise(site: &Site, hours: &[LocalHour], usage: Usage, plant: &PlantModel) -> Option<Day> {
    let outdoor_c: f64 = hours
        .iter()
        .map(|hour| f64::from(hour.logged.outdoor_c))
        .sum();
    Some(Day {
        strategy: sole_strategy(site, hours)?,
        outdoor_c: outdoor_c / hours.len() as f64,
        cost: energy_cost(site, hours, usage, plant)? + demand_cost(site, hours, usage),
    })
}

/// Only the occupied hours count, since the gateway may release everything at night.
fn sole_strategy(site: &Site, hours: &[LocalHour]) -> Option<Strategy> {
    let schedule = &site.schedules[site.main_schedule()];
    let mut occupied = hours
        .iter()
        .filter(|hour| schedule.is_occupied(hour.middle));
    let strategy = occupied.next()?.logged.strategy?;
    let is_sole = occupied.all(|hour| hour.logged.strategy == Some(strategy));
    is_sole.then_some(strategy)
}

/// Gas that is not metered is taken from the model, so that a change of fuel is not a saving.
fn energy_cost(site: &Site, hours: &[LocalHour], usage: Usage, plant: &PlantModel) -> Option<f64> {
    let tariff = site.prices();
    let mut cost = 0.0;
    for hour in hours {
        let billed = hour.logged.billed_meter()?;
        let gas_w = match hour.logged.gas {
            Some(metered) => metered.power_w.into(),
            None => plant.gas_w(&billed.duty),
        };
        cost += tariff.electricity_at(hour.middle, usage) * f64::from(billed.power_w) / 1e3;
        cost += tariff.gas * gas_w / 1e3;
    }
    Some(cost)
}

/// The day's share of each demand charge, if every working day were like it.
fn demand_cost(site: &Site, hours: &[LocalHour], usage: Usage) -> f64 {
    let tariff = site.prices();
    let mut cost = 0.0;
    for rate in &tariff.demand {
        let charged = hours
            .iter()
            .filter(|hour| tariff.applies(rate, hour.middle));
        let powers_w = charged.filter_map(|hour| hour.logged.billed_w());
        let peak_kw = powers_w.fold(0.0, f64::max) / 1e3;
        cost += rate.marginal_price(peak_kw, usage) * peak_kw / WORKING_DAYS;
    }
    cost
}

/// How much more the days under `strategy` have cost than the existing controls' days of similar
/// weather, as a share. It is `None` if they are too few, or if the excess may well be chance.
pub(super) fn clear_excess(days: &[Day], strategy: Strategy) -> Option<f64> {
    let tuning = &TUNING.review;
    let under = |strategy| days.iter().filter(move |day| day.strategy == strategy);
    let is_similar = |a: &Day, b: &Day| (a.outdoor_c - b.outdoor_c).abs() <= tuning.similar_k;

    let mut excesses = Vec::new();
    for ours in under(strategy) {
        let similar = under(Strategy::ExistingControls).filter(|theirs| is_similar(ours, theirs));
        let costs: Vec<f64> = similar.map(|theirs| theirs.cost).collect();
        // With solar panels a day can cost nothing, and a share of that means nothing.
        if !costs.is_empty() && mean(&costs) > 0.0 {
            excesses.push(ours.cost / mean(&costs) - 1.0);
        }
    }
    let their_days = under(Strategy::ExistingControls)
        .filter(|theirs| under(strategy).any(|ours| is_similar(ours, theirs)))
        .count();
    if excesses.len() < tuning.min_days || their_days < tuning.min_days {
        return None;
    }

    // The existing controls' days are taken to scatter as much as ours.
    let excess = mean(&excesses);
    let squares: f64 = excesses.iter().map(|each| (each - excess).powi(2)).sum();
    let variance = squares / (excesses.len() - 1) as f64;
    let standard_error = (variance / excesses.len() as f64 + variance / their_days as f64).sqrt();
    (excess > tuning.standard_errors * standard_error).then_some(excess)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
