//! The price of a kWh of electricity, by a price feed or else by the tariff.

use hushvent_forecast::Forecast;
use hushvent_site::{Site, calendar::local, tariff::Usage};

use crate::{learn::Log, tuning::TUNING};

const MONTH_DAYS: f64 = 30.0;

/// What a month would use, if it were like the logged hours. That decides a tiered rate's tier.
pub(crate) fn usage(log: &Log) -> Usage {
    let mut metered_hours = 0;
    let mut sum_kw = 0.0;
    let mut peak_kw: f64 = 1.0;
    for billed_w in log.hours.iter().filter_map(|hour| hour.billed_w()) {
        let billed_kw = billed_w / 1e3;
        metered_hours += 1;
        sum_kw += billed_kw;
        peak_kw = peak_kw.max(billed_kw);
    }
    let mean_kw = sum_kw / f64::from(metered_hours.max(1));
    Usage {
        energy_kwh: 24.0 * MONTH_DAYS * mean_kw,
        peak_kw,
        days: MONTH_DAYS,
    }
}

/// The mean price of one more kWh from `from_s` to `to_s`.
pub(crate) fn price(site: &Site, usage: Usage, forecast: &Forecast, from_s: i64, to_s: i64) -> f64 {
    // Without a tariff, a feed has nothing to be checked against, and is not used.
    if let Some(tariff) = &site.tariff
        && let Some(feed_price) = forecast.mean_price(from_s, to_s)
    {
        return feed_price + tariff.added;
    }
    let tariff = site.prices();
    let price_after = |quarters: i64| {
        let time_s = from_s + (to_s - from_s) * quarters / 4;
        tariff.electricity_at(local(&site.time_zone, time_s), usage)
    };
    price_after(1).midpoint(price_after(3))
}

/// A price within the range that the plan can sensibly act on.
pub(crate) fn bounded_price(site: &Site, price: f64) -> f64 {
    let tuning = &TUNING.day_plan.horizon;
    let usual = site.prices().electricity;
    price.clamp(
        tuning.min_price_factor * usual,
        tuning.max_price_factor * usual,
    )
}

#[cfg(test)]
mod tests {
    use hushvent_base::HOUR_S;
    use hushvent_site::tariff::Rate;

    use super::*;
    use crate::{
        fixtures::{MONDAY_S, assert_near, forecast, site},
        learn::Hour,
    };

    fn price_at_noon(site: &Site, forecast: &Forecast) -> f64 {
        let noon_s = MONDAY_S + 12 * HOUR_S;
        price(site, Usage::default(), forecast, noon_s, noon_s + HOUR_S)
    }

    #[test]
    fn a_month_uses_720_times_the_mean_hour() {
        let mut log = Log::default();
        log.push(Hour::billed(0, 2000.0));
        log.push(Hour::billed(HOUR_S, 6000.0));
        assert_eq!(usage(&log).energy_kwh, 720.0 * 4.0);
        assert_eq!(usage(&log).peak_kw, 6.0);
    }

    #[test]
    fn an_hour_that_is_half_on_peak_has_the_mean_of_the_two_prices() {
        let mut site = site();
        let on_peak = Rate::new("on peak", "12:30-18:00".parse().unwrap(), 0.3);
        site.tariff.as_mut().unwrap().energy.push(on_peak);
        assert_near(price_at_noon(&site, &Forecast::default()), 0.2, 1e-12);
    }

    #[test]
    fn a_feed_s_price_gets_the_tariff_s_surcharge_and_needs_a_tariff() {
        let feed = forecast("price", |_| 0.25);
        let mut site = site();
        site.tariff.as_mut().unwrap().added = 0.05;
        assert_near(price_at_noon(&site, &feed), 0.3, 1e-6);
        site.tariff = None;
        assert_eq!(price_at_noon(&site, &feed), 1.0);
    }

    #[test]
    fn the_plan_takes_a_price_as_a_twentieth_to_twenty_times_the_usual_one() {
        assert_near(bounded_price(&site(), -1.0), 0.005, 1e-12);
        assert_near(bounded_price(&site(), 0.3), 0.3, 1e-12);
        assert_near(bounded_price(&site(), 9.0), 2.0, 1e-12);
    }
}
