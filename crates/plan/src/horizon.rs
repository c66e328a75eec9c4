//! The conditions of each hour, past and to come: weather, people and prices.

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::{
    Site,
    calendar::{Band, KindOfDay, local},
    tariff::Usage,
};

use super::Log;

const PLANNED_HOURS: i64 = 30;
/// How long outer walls take to follow the weather, and how long sunshine lingers in the zone.
const WALL_HOURS: f64 = 6.0;
const SUN_HOURS: f64 = 3.0;
/// A forecast's present error is expected to fade over this long.
const FORECAST_ERROR_HOURS: f64 = 8.0;
/// A forecast is believed within this of the last day's temperatures.
const MOST_CHANGE_K: f64 = 20.0;
/// The plan weighs a price within these times the usual one. Below nothing, it would heat and cool at once.
const LEAST_PRICE_FACTOR: f64 = 0.05;
const MOST_PRICE_FACTOR: f64 = 20.0;
/// A forecast that ends sooner than this is stale.
const LEAST_FORECAST_HOURS: i64 = 12;

/// What acts on a zone during some time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Conditions {
    pub outdoor_c: f64,
    pub walls_c: f64,
    pub sunshine_w_m2: f64,
    pub stored_sun_w_m2: f64,
    pub hour: usize,
    pub kind: KindOfDay,
    /// The share of the time.
    pub occupied: f64,
}

#[derive(Debug, Clone, Copy, Default)]
struct Weather {
    outdoor_c: f64,
    walls_c: f64,
    sunshine_w_m2: f64,
    stored_sun_w_m2: f64,
}

impl Weather {
    fn following(before: Option<Self>, hours: f64, outdoor_c: f64, sunshine_w_m2: f64) -> Self {
        let before = before.unwrap_or(Self {
            walls_c: outdoor_c,
            ..Self::default()
        });
        Self {
            outdoor_c,
            walls_c: before.walls_c + (outdoor_c - before.walls_c) * hours / WALL_HOURS,
            sunshine_w_m2,
            stored_sun_w_m2: before.stored_sun_w_m2
                + (sunshine_w_m2 - before.stored_sun_w_m2) * hours / SUN_HOURS,
        }
    }

    /// For each schedule.
    fn conditions(self, site: &Site, from_s: i64, to_s: i64) -> Vec<Conditions> {
        let Self {
            outdoor_c,
            walls_c,
            sunshine_w_m2,
            stored_sun_w_m2,
        } = self;
        let quarters = [1, 3, 5, 7]
            .map(|eighths| local(&site.time_zone, from_s + (to_s - from_s) * eighths / 8));
        let each = site.schedules.iter().map(|schedule| Conditions {
            outdoor_c,
            walls_c,
            sunshine_w_m2,
            stored_sun_w_m2,
            hour: quarters[1].hour() as usize,
            kind: schedule.kind_of_day(quarters[1].date()),
            occupied: quarters
                .iter()
                .filter(|&&time| schedule.is_occupied(time))
                .count() as f64
                / 4.0,
        });
        each.collect()
    }
}

/// The conditions of the logged hours.
pub(crate) struct Past {
    hours: Vec<Vec<Conditions>>,
    last: Option<Weather>,
}

impl Past {
    pub(crate) fn new(site: &Site, log: &Log) -> Self {
        let mut last = None;
        let hours = log.hours.iter().map(|hour| {
            let weather =
                Weather::following(last, 1.0, hour.outdoor_c.into(), hour.sunshine_w_m2.into());
            last.insert(weather)
                .conditions(site, hour.start_s, hour.start_s + HOUR_S)
        });
        Self {
            hours: hours.collect(),
            last,
        }
    }

    pub(crate) fn conditions(&self, place: usize, schedule: usize) -> Conditions {
        self.hours[place][schedule]
    }
}

/// One stretch of the plan. All but the first are an hour.
pub(crate) struct Slot {
    pub start_s: i64,
    pub end_s: i64,
    pub hours: f64,
    /// For each schedule: the conditions, and the limits at the end.
    pub conditions: Vec<Conditions>,
    pub limits: Vec<Band>,
    /// For each schedule, how long it is from the start until the occupied hours, if they are within the day.
    pub opens_in_s: Vec<Option<i64>>,
    pub price: f64,
    /// The price as the plan weighs it.
    pub weight: f64,
    pub month: i32,
}

pub(crate) fn is_fresh(forecast: &Forecast, time_s: i64) -> bool {
    (1..=LEAST_FORECAST_HOURS).all(|hour| forecast.temperature_c(time_s + hour * HOUR_S).is_some())
}

/// The latest logged hour at this time of day, within the last three days.
fn same_hour(log: &Log, start_s: i64) -> Option<(f64, f64)> {
    let found = log
        .hours
        .iter()
        .rev()
        .take(72)
        .find(|hour| (start_s - hour.start_s) % (24 * HOUR_S) == 0)?;
    Some((found.outdoor_c.into(), found.sunshine_w_m2.into()))
}

/// In the hour from `start_s`. Without a forecast it is yesterday's.
pub(crate) fn sunshine_w_m2(forecast: &Forecast, log: &Log, start_s: i64) -> f64 {
    forecast
        .sunshine_w_m2(start_s + HOUR_S)
        .or(same_hour(log, start_s).map(|(_, sun)| sun))
        .unwrap_or(0.0)
}

/// The lowest and the highest outdoor temperature of the last day.
pub(crate) fn recent_range_c(log: &Log, outdoor_c: f64) -> (f64, f64) {
    let recent = log
        .hours
        .iter()
        .rev()
        .take(24)
        .map(|hour| f64::from(hour.outdoor_c));
    recent.fold((outdoor_c, outdoor_c), |(low, high), celsius| {
        (low.min(celsius), high.max(celsius))
    })
}

/// The outdoor temperature at this time yesterday.
pub(crate) fn yesterday_c(log: &Log, time_s: i64) -> Option<f64> {
    same_hour(log, time_s.div_euclid(HOUR_S) * HOUR_S).map(|(celsius, _)| celsius)
}

/// What a month would use, if it were like the logged hours.
pub(crate) fn usage(log: &Log) -> Usage {
    const DAYS: f64 = 30.0;
    let kw: Vec<f64> = log
        .hours
        .iter()
        .filter_map(|hour| Some(hour.billed_w()? / 1e3))
        .collect();
    let mean_kw = kw.iter().sum::<f64>() / kw.len().max(1) as f64;
    Usage {
        energy_kwh: 24.0 * DAYS * mean_kw,
        peak_kw: kw.into_iter().fold(1.0, f64::max),
        days: DAYS,
    }
}

/// The mean price of one more kWh over some time. Without a tariff, a feed has nothing to be checked against.
pub(crate) fn price(site: &Site, usage: Usage, forecast: &Forecast, from_s: i64, to_s: i64) -> f64 {
    let tariff = site.prices();
    let own = || {
        let [a, b] = [1, 3].map(|quarters| {
            tariff.electricity_at(
                local(&site.time_zone, from_s + (to_s - from_s) * quarters / 4),
                usage,
            )
        });
        a.midpoint(b)
    };
    forecast
        .mean_price(from_s, to_s)
        .filter(|_| site.tariff.is_some())
        .map_or_else(own, |price| price + tariff.added)
}

pub(crate) fn weight(site: &Site, price: f64) -> f64 {
    let usual = site.prices().electricity;
    price.clamp(LEAST_PRICE_FACTOR * usual, MOST_PRICE_FACTOR * usual)
}

pub(crate) fn slots(
    site: &Site,
    log: &Log,
    past: &Past,
    forecast: &Forecast,
    now_s: i64,
    outdoor_c: f64,
) -> Vec<Slot> {
    let (tariff, usage) = (site.prices(), usage(log));
    let (lowest_c, highest_c) = recent_range_c(log, outdoor_c);

    let expected_c = |time_s: i64| {
        let forecast_c = forecast.temperature_c(time_s);
        forecast_c.map_or(yesterday_c(log, time_s).unwrap_or(outdoor_c), |celsius| {
            celsius.clamp(lowest_c - MOST_CHANGE_K, highest_c + MOST_CHANGE_K)
        })
    };
    let error_k = outdoor_c - expected_c(now_s);

    let first_end_s = (now_s + HOUR_S / 4).div_euclid(HOUR_S) * HOUR_S + HOUR_S;
    let (mut from_s, mut weather) = (now_s, past.last);
    let slots = (0..PLANNED_HOURS).map(|hour| {
        let end_s = first_end_s + hour * HOUR_S;
        let (start_s, middle_s) = (from_s, from_s.midpoint(end_s));
        from_s = end_s;
        let hours = (end_s - start_s) as f64 / HOUR_S as f64;
        let fading = (-((middle_s - now_s) as f64) / HOUR_S as f64 / FORECAST_ERROR_HOURS).exp();
        let sunshine = sunshine_w_m2(forecast, log, end_s - HOUR_S);
        let own = *weather.insert(Weather::following(
            weather,
            hours,
            expected_c(middle_s) + fading * error_k,
            sunshine,
        ));

        let limits = site.schedules.iter().map(|schedule| {
            let mut around =
                (-3..=3).map(|quarter| local(&site.time_zone, end_s + quarter * HOUR_S / 4));
            let is_near_occupied = around.any(|time| schedule.is_occupied(time));
            if is_near_occupied {
                schedule.band
            } else {
                schedule.demands(&site.time_zone, end_s).limits
            }
        });
        let opens_in_s = site.schedules.iter().map(|schedule| {
            (0..24 * HOUR_S)
                .step_by(HOUR_S as usize / 4)
                .find(|ahead_s| schedule.is_occupied(local(&site.time_zone, start_s + ahead_s)))
        });
        let price = price(site, usage, forecast, start_s, end_s);
        Slot {
            start_s,
            end_s,
            hours,
            opens_in_s: opens_in_s.collect(),
            conditions: own.conditions(site, start_s, end_s),
            limits: limits.collect(),
            price,
            weight: weight(site, price),
            month: tariff.month_of(local(&site.time_zone, middle_s)),
        }
    });
    slots.collect()
}
