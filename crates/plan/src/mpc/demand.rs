//! What a day's peak is expected to add to the month's demand charges.
//!
//! A month pays for its highest day alone. A peak like those of the last days shares that cost with
//! all the days that remain, and a peak above them all bears most of it. So each charge is a few
//! steps, each with its share of the price.

use hushvent_base::{HOUR_S, quantile, ramp};
use hushvent_site::{
    Site, Tariff,
    calendar::{KindOfDay, local},
    tariff::{QUARTER_HOUR_S, Rate, Usage},
};
use jiff::civil::Date;

use super::linear::LinearSlot;
use crate::{
    horizon::{self, Slot},
    learn::Log,
    trajectory::Stage,
    tuning::TUNING,
};

/// One demand charge in one billing month.
pub(super) struct DemandCharge {
    /// The indices of the slots in which it applies.
    pub slots: Vec<usize>,
    pub steps: Vec<PriceStep>,
}

/// Each kW above `level_w` costs `price` more than a kW below it.
#[derive(Debug, PartialEq)]
pub(super) struct PriceStep {
    pub level_w: f64,
    pub price: f64,
}

impl DemandCharge {
    /// What these powers, one for each slot, add to the charge, in thousandths of the currency.
    pub(super) fn cost(&self, powers_w: &[f64]) -> f64 {
        let charged_w = self.slots.iter().map(|&index| powers_w[index]);
        let peak_w = charged_w.fold(0.0, f64::max);
        let step_cost = |step: &PriceStep| step.price * (peak_w - step.level_w).max(0.0);
        self.steps.iter().map(step_cost).sum()
    }
}

/// The highest power in each slot, given its mean. Lights and plugs come on at once, but the plant
/// eases off slowly, so at a slot's start it is halfway between its last mean and its next.
pub(super) fn highest_powers_w(means_w: &[f64], linear: &[LinearSlot]) -> Vec<f64> {
    let plant_w = |index: usize| means_w[index] - linear[index].other_loads_w;
    let mut highest_w = means_w.to_vec();
    for (index, power_w) in highest_w.iter_mut().enumerate() {
        if has_load_step(linear, index) {
            *power_w += (plant_w(index - 1) - plant_w(index)).max(0.0) / 2.0;
        }
    }
    highest_w
}

/// Whether the other loads rise at this slot's start.
pub(super) fn has_load_step(linear: &[LinearSlot], index: usize) -> bool {
    index > 0 && linear[index].other_loads_w > linear[index - 1].other_loads_w
}

/// Gives each stage the lowest of the peaks that the plan expects to be billed for in it.
pub(super) fn mark_peak_limits(
    charges: &[DemandCharge],
    linear: &[LinearSlot],
    stages: &mut [Stage],
) {
    let means_w: Vec<f64> = stages.iter().map(|stage| stage.power_w).collect();
    let highest_w = highest_powers_w(&means_w, linear);
    for charge in charges {
        let paid_w = charge.steps.first().map_or(0.0, |step| step.level_w);
        let planned_w = charge.slots.iter().map(|&index| highest_w[index]);
        let peak_w = planned_w.fold(paid_w, f64::max);
        for &index in &charge.slots {
            let limit_w = &mut stages[index].peak_limit_w;
            *limit_w = Some(limit_w.unwrap_or(peak_w).min(peak_w));
        }
    }
}

/// The charges that apply in any of these slots.
pub(super) fn charges(site: &Site, log: &Log, slots: &[Slot]) -> Vec<DemandCharge> {
    let usage = horizon::usage(log);
    let mut months: Vec<i32> = slots.iter().map(|slot| slot.billing_month).collect();
    months.dedup();

    let mut charges = Vec::new();
    for month in months {
        for rate in &site.prices().demand {
            if let Some(charge) = charge(site, log, usage, slots, rate, month) {
                charges.push(charge);
            }
        }
    }
    charges
}

fn charge(
    site: &Site,
    log: &Log,
    usage: Usage,
    slots: &[Slot],
    rate: &Rate,
    month: i32,
) -> Option<DemandCharge> {
    let tariff = site.prices();
    let mut charged_slots = Vec::new();
    for (index, slot) in slots.iter().enumerate() {
        let middle = local(&site.time_zone, slot.start_s.midpoint(slot.end_s));
        if slot.billing_month == month && tariff.applies(rate, middle) {
            charged_slots.push(index);
        }
    }
    let first_slot = &slots[*charged_slots.first()?];

    let paid_w = hour_to_window(&tariff) * log.peak.paid_w(&tariff, rate, month);
    let expected_peak_kw = paid_w.max(1e3 * usage.peak_kw) / 1e3;
    let price = rate.marginal_price(expected_peak_kw, usage);
    if price <= 0.0 {
        return None;
    }
    let days_left = full_days_left(site, first_slot.start_s);
    Some(DemandCharge {
        slots: charged_slots,
        steps: price_steps(price, paid_w, days_left, recent_peaks_w(site, log, rate)),
    })
}

/// An hour's mean power, as a share of that of its highest demand interval.
fn hour_to_window(tariff: &Tariff) -> f64 {
    let of_a_quarter = (
        QUARTER_HOUR_S as f64,
        TUNING.day_plan.demand.hour_to_quarter,
    );
    let of_an_hour = (HOUR_S as f64, 1.0);
    ramp(tariff.demand_window_s as f64, of_a_quarter, of_an_hour)
}

/// Nothing up to `paid_w` costs anything more, since the month is billed for that already.
fn price_steps(
    price: f64,
    paid_w: f64,
    days_left: usize,
    recent_peaks_w: Vec<f64>,
) -> Vec<PriceStep> {
    let tuning = &TUNING.day_plan.demand;
    let highest_w = recent_peaks_w.iter().copied().fold(0.0, f64::max);
    let median_w = quantile(recent_peaks_w, 0.5);

    let mut steps = Vec::new();
    let mut share_so_far = 0.0;
    let has_recent_days = highest_w > 0.0;
    let record_share = if has_recent_days {
        tuning.share_above_record
    } else {
        tuning.share_above_highest
    };
    for (level_w, share) in [
        (0.0, 1.0 / days_left.max(1) as f64),
        (median_w, tuning.share_above_median),
        (highest_w, tuning.share_above_highest),
        (tuning.record_factor * highest_w, record_share),
    ] {
        if share > share_so_far {
            steps.push(PriceStep {
                level_w: paid_w.max(level_w),
                price: (share - share_so_far) * price,
            });
            share_so_far = share;
        }
    }
    steps
}

/// The full working days in the rest of the billing month, counting that of `time_s`.
fn full_days_left(site: &Site, time_s: i64) -> usize {
    let tariff = site.prices();
    let month = tariff.month_of(local(&site.time_zone, time_s));
    (0..31)
        .map(|day| local(&site.time_zone, time_s + day * 24 * HOUR_S))
        .filter(|&time| tariff.month_of(time) == month)
        .filter(|time| site.kind_of_day(time.date()) == KindOfDay::Full)
        .count()
}

/// The highest hour within the rate's own hours, for each of the last full working days on which
/// the gateway was in control.
fn recent_peaks_w(site: &Site, log: &Log, rate: &Rate) -> Vec<f64> {
    struct ChargedHour {
        date: Date,
        power_w: f64,
    }
    let tariff = site.prices();
    let mut hours = Vec::new();
    for hour in &log.hours {
        let middle = local(&site.time_zone, hour.start_s + HOUR_S / 2);
        if !hour.is_baseline
            && tariff.applies(rate, middle)
            && let Some(power_w) = hour.billed_w()
        {
            let date = middle.date();
            hours.push(ChargedHour { date, power_w });
        }
    }
    hours
        .chunk_by(|a, b| a.date == b.date)
        .rev()
        .filter(|day| site.kind_of_day(day[0].date) == KindOfDay::Full)
        .take(TUNING.day_plan.demand.compared_days)
        .map(|day| day.iter().map(|hour| hour.power_w).fold(0.0, f64::max))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        fixtures::{MONDAY_S, assert_near, site},
        learn::Hour,
    };

    fn step(level_w: f64, price: f64) -> PriceStep {
        PriceStep { level_w, price }
    }

    #[test]
    fn a_higher_peak_bears_a_larger_share_of_the_price() {
        // Of 100 a kW, a day bears 5, then 25 above the median, 50 above the highest, and 90 from
        // 2% above that.
        let steps = price_steps(100.0, 3000.0, 20, vec![4000.0, 9000.0, 5000.0]);
        let expected = [
            (3000.0, 5.0),
            (5000.0, 20.0),
            (9000.0, 25.0),
            (9180.0, 40.0),
        ];
        assert_eq!(steps.len(), expected.len());
        for (step, (level_w, price)) in steps.iter().zip(expected) {
            assert_near(step.level_w, level_w, 1e-6);
            assert_near(step.price, price, 1e-6);
        }
    }

    #[test]
    fn lights_that_come_on_meet_the_plant_before_it_has_eased_off() {
        let slot = |other_loads_w| LinearSlot {
            zones: Default::default(),
            plant_w: 0.0,
            other_loads_w,
        };
        // The plant takes 60, 20 and 10 kW. At the second slot's start it is still at 40.
        let linear = [slot(10_000.0), slot(70_000.0), slot(70_000.0)];
        let highest_w = highest_powers_w(&[70_000.0, 90_000.0, 80_000.0], &linear);
        assert_eq!(highest_w, [70_000.0, 110_000.0, 80_000.0]);
    }

    #[test]
    fn the_last_day_of_a_month_bears_the_whole_price() {
        let steps = price_steps(16.0, 3000.0, 1, vec![4000.0]);
        assert_eq!(steps, [step(3000.0, 16.0)]);
    }

    #[test]
    fn only_the_highest_of_a_charge_s_own_slots_costs() {
        // 6 kW are 3 kW above the first step and 1 kW above the second.
        let charge = DemandCharge {
            slots: vec![1, 2],
            steps: vec![step(3000.0, 2.0), step(5000.0, 2.0), step(9000.0, 4.0)],
        };
        assert_eq!(charge.cost(&[20_000.0, 6000.0, 4000.0]), 8000.0);
    }

    #[test]
    fn july_2023_has_21_working_days_from_its_first_monday() {
        assert_eq!(full_days_left(&site(), MONDAY_S), 21);
    }

    #[test]
    fn recent_peaks_leave_out_other_hours_weekends_and_a_trial_s_baseline() {
        let mut log = Log::default();
        let hour = |hour: i64, power_w| Hour::billed(MONDAY_S + hour * HOUR_S, power_w);
        log.push(hour(-10, 7000.0));
        log.push(hour(8, 9000.0));
        log.push(hour(13, 4000.0));
        log.push(hour(14, 5000.0));
        log.push(Hour {
            is_baseline: true,
            ..hour(24 + 14, 8000.0)
        });
        let afternoon = Rate::new("afternoon", "12:00-18:00".parse().unwrap(), 10.0);
        assert_eq!(recent_peaks_w(&site(), &log, &afternoon), [5000.0]);
    }
}
