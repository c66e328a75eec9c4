//! Books the billed meter's energy to the day, at the times at which it was used.

use hushvent_base::HOUR_S;
use hushvent_site::{Site, calendar::local, tariff::Exchange};
use hushvent_trial::Day;

use crate::{Report, Settings, meters::Rise};

/// A counter that has stood still for longer has its next rise spread over this long.
const LONGEST_SPREAD_S: i64 = 31 * 24 * HOUR_S;

#[derive(Default)]
pub(super) struct Electricity {
    /// The demand interval that is being measured.
    interval: Option<Interval>,
}

struct Interval {
    start_s: i64,
    /// The time up to which its energy is known.
    booked_to_s: i64,
    import_kwh: f64,
    metered_s: i64,
}

/// Energy that was used within one demand interval.
#[derive(Clone, Copy)]
struct Slice {
    from_s: i64,
    to_s: i64,
    exchange: Exchange,
}

impl Electricity {
    /// Adds the step that has ended with `report`.
    pub(super) fn add(&mut self, settings: &Settings, report: &Report, day: &mut Day) {
        let Some(power_w) = report.power_w else {
            return;
        };
        let site = &settings.site;
        let tariff = site.prices();
        let step_s = settings.control.step_s;
        let hours = step_s / 3600.0;
        let rise = report.counted.billed.unwrap_or(Rise {
            kwh: power_w * hours / 1e3,
            span_s: step_s.ceil() as i64,
        });
        if day.account.is_none() {
            day.account = Some(day.to_account());
        }
        day.account.get_or_insert_default().hours += hours;
        day.metered_h += hours;
        if rise.span_s > tariff.demand_window_s {
            day.coarse_kwh += rise.kwh.max(0.0);
        }

        let now_s = report.building_ms / 1000;
        let price = Price::of(site, report.price, now_s - 1);
        let span_s = rise.span_s.min(LONGEST_SPREAD_S);
        let mut from_s = now_s - span_s;
        while from_s < now_s {
            let start_s = tariff.window_start_s(&site.time_zone, from_s);
            // A period may begin within a demand interval, so no slice is longer than a step.
            let to_s = (from_s + step_s.ceil() as i64)
                .min(start_s + tariff.demand_window_s)
                .min(now_s);
            let slice = Slice {
                from_s,
                to_s,
                exchange: Exchange::net(rise.kwh * (to_s - from_s) as f64 / span_s as f64),
            };
            let is_late = to_s <= now_s - step_s.ceil() as i64;
            book_energy(site, slice, price, is_late, day);
            self.book_demand(site, start_s, slice, day);
            from_s = to_s;
        }
    }

    /// Counts the present interval towards the day's peaks, if all of it has passed the meter.
    pub(super) fn end_whole_interval(&mut self, site: &Site, day: &mut Day) {
        let window_s = site.prices().demand_window_s;
        let is_whole = |interval: &Interval| interval.booked_to_s >= interval.start_s + window_s;
        if self.interval.as_ref().is_some_and(is_whole) {
            self.end_interval(site, day);
        }
    }

    pub(super) fn end_interval(&mut self, site: &Site, day: &mut Day) {
        let Some(interval) = self.interval.take() else {
            return;
        };
        let tariff = site.prices();
        // An interval that was only partly metered must not make a peak of a short burst.
        let seconds = interval.metered_s.max(tariff.demand_window_s);
        let demand_kw = interval.import_kwh * 3600.0 / seconds as f64;
        let start = local(&site.time_zone, interval.start_s);
        day.peak_kw = day.peak_kw.max(demand_kw);
        day.account
            .get_or_insert_default()
            .add_demand(&tariff, start, demand_kw);
    }

    fn book_demand(&mut self, site: &Site, start_s: i64, slice: Slice, day: &mut Day) {
        if self
            .interval
            .as_ref()
            .is_some_and(|interval| interval.start_s != start_s)
        {
            self.end_interval(site, day);
        }
        let interval = self.interval.get_or_insert(Interval {
            start_s,
            booked_to_s: start_s,
            import_kwh: 0.0,
            metered_s: 0,
        });
        interval.booked_to_s = slice.to_s;
        interval.import_kwh += slice.exchange.import_kwh;
        interval.metered_s += slice.to_s - slice.from_s;
    }
}

/// The price that the plan has given a step.
#[derive(Clone, Copy)]
struct Price {
    /// Of one more kWh.
    marginal: f64,
    is_of_feed: bool,
}

impl Price {
    /// Without a tariff, energy costs nothing.
    fn of(site: &Site, marginal: Option<f64>, time_s: i64) -> Self {
        let is_of_tariff = |price| site.prices().offers(price, local(&site.time_zone, time_s));
        Self {
            marginal: marginal.unwrap_or(0.0),
            is_of_feed: !marginal.is_some_and(is_of_tariff),
        }
    }
}

/// `is_late` says that the slice is from before the present step.
fn book_energy(site: &Site, slice: Slice, price: Price, is_late: bool, day: &mut Day) {
    let tariff = site.prices();
    let time = local(&site.time_zone, slice.to_s - 1);
    let feed_price = price.is_of_feed.then_some(price.marginal);
    let account = day.account.get_or_insert_default();
    account.add_energy(&tariff, time, slice.exchange, feed_price);

    // What a counter shows late of an earlier day is billed, but must not count against this one.
    if !is_late || time.date() == day.date {
        // A slow counter's rise may reach back into another period.
        let marginal = if price.is_of_feed || tariff.offers(price.marginal, time) {
            price.marginal
        } else {
            tariff.electricity_at(time, Default::default())
        };
        day.energy_kwh += slice.exchange.net_kwh();
        day.cost += slice.exchange.cost(marginal, tariff.export_credit_at(time));
    }
}
