//! What a day's peak is expected to add to the month's demand charges.
//!
//! A month pays for its highest day alone. A peak like those of the last days shares that with all the days that
//! remain, and one above them all bears most of it. So each charge is a few steps, each with its share of the price.

use hushvent_base::{HOUR_S, quantile};
use hushvent_site::{
    Site,
    calendar::{KindOfDay, local},
    tariff::Rate,
};

use crate::{
    Log,
    horizon::{self, Slot},
};

/// An hour's mean lies about this far below its highest quarter.
const HOUR_TO_QUARTER: f64 = 0.95;
/// The shares of the price that are borne above the usual peak of the last days, and above their highest.
const ABOVE_USUAL: f64 = 0.25;
const ABOVE_HIGHEST: f64 = 0.5;
const COMPARED_DAYS: usize = 10;

/// One demand charge in one billing month.
pub(crate) struct Charge {
    /// The places of the slots that it has.
    pub slots: Vec<usize>,
    pub steps: Vec<Step>,
}

/// Each kW above `level_w` costs `price` more than one below.
pub(crate) struct Step {
    pub level_w: f64,
    pub price: f64,
}

pub(crate) fn charges(site: &Site, log: &Log, slots: &[Slot]) -> Vec<Charge> {
    let (tariff, usage) = (site.prices(), horizon::usage(log));
    let mut months: Vec<i32> = slots.iter().map(|slot| slot.month).collect();
    months.dedup();
    let charge = |rate: &Rate, month: i32| {
        let is_charged = |slot: &Slot| {
            slot.month == month
                && rate.applies(local(&site.time_zone, slot.start_s.midpoint(slot.end_s)))
        };
        let own: Vec<usize> = (0..slots.len())
            .filter(|&place| is_charged(&slots[place]))
            .collect();
        let paid_w = HOUR_TO_QUARTER * log.peak.paid_w(&tariff, rate, month);
        let price = rate.marginal_price(paid_w.max(1e3 * usage.peak_kw) / 1e3, usage);
        let each_day = 1.0 / open_days_left(site, slots[*own.first()?].start_s).max(1.0);
        let recent_w = daily_peaks_w(site, log, rate);
        let steps = [
            (0.0, each_day),
            (quantile(recent_w.clone(), 0.5), ABOVE_USUAL),
            (recent_w.into_iter().fold(0.0, f64::max), ABOVE_HIGHEST),
        ];
        let mut borne = 0.0;
        let steps = steps
            .into_iter()
            .filter_map(|(level_w, share): (f64, f64)| {
                let more = share - borne;
                borne = share.max(borne);
                (more > 0.0).then_some(Step {
                    level_w: paid_w.max(level_w),
                    price: more * price,
                })
            });
        (price > 0.0).then(|| Charge {
            slots: own,
            steps: steps.collect(),
        })
    };
    months
        .iter()
        .flat_map(|&month| {
            tariff
                .demand
                .iter()
                .filter_map(move |rate| charge(rate, month))
        })
        .collect()
}

/// In the billing month of `time_s`, with that day.
fn open_days_left(site: &Site, time_s: i64) -> f64 {
    let tariff = site.prices();
    let days = (0..31).map(|day| local(&site.time_zone, time_s + day * 24 * HOUR_S));
    let month = tariff.month_of(local(&site.time_zone, time_s));
    days.filter(|&time| {
        tariff.month_of(time) == month && site.kind_of_day(time.date()) == KindOfDay::Full
    })
    .count() as f64
}

/// The highest hour within the rate's own, for each of the last full days that were the gateway's.
fn daily_peaks_w(site: &Site, log: &Log, rate: &Rate) -> Vec<f64> {
    let hours = log
        .hours
        .iter()
        .filter(|hour| !hour.is_others)
        .filter_map(|hour| {
            let time = local(&site.time_zone, hour.start_s + HOUR_S / 2);
            Some((time.date(), hour.billed_w().filter(|_| rate.applies(time))?))
        });
    let hours: Vec<_> = hours.collect();
    let days = hours
        .chunk_by(|a, b| a.0 == b.0)
        .rev()
        .filter(|day| site.kind_of_day(day[0].0) == KindOfDay::Full);
    days.take(COMPARED_DAYS)
        .map(|day| day.iter().map(|&(_, watts)| watts).fold(0.0, f64::max))
        .collect()
}
