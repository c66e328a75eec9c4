//! The coming hours as the plan sees them: their weather, people, comfort bands and prices.

mod prices;
mod weather;

use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use hushvent_site::{
    Site, Zone,
    calendar::{Band, Schedule, local},
    tariff::QUARTER_HOUR_S,
};
pub(crate) use prices::{bounded_price, price, usage};
use weather::OutdoorForecast;
pub(crate) use weather::{is_fresh, recent_range_c, sunshine_w_m2, yesterday_c};

use crate::{
    learn::{Conditions, Log, PastConditions, Weather},
    tuning::TUNING,
};

/// One stretch of the plan. Each ends on the hour, and all but the first last an hour.
pub(crate) struct Slot {
    pub start_s: i64,
    pub end_s: i64,
    pub hours: f64,
    pub outdoor_c: f64,
    /// One for each of the site's schedules.
    pub schedules: Vec<ScheduleSlot>,
    /// The price of a kWh of electricity.
    pub price: f64,
    /// The price that the plan goes by. See [`bounded_price`].
    pub bounded_price: f64,
    pub billing_month: i32,
}

/// What one schedule means in one slot.
pub(crate) struct ScheduleSlot {
    pub conditions: Conditions,
    /// The temperatures between which a zone must be at the slot's end.
    pub limits: Band,
    /// The time from the slot's start to the occupied hours, if they begin within a day.
    pub opens_in_s: Option<i64>,
}

impl Slot {
    pub(crate) fn schedule_of(&self, zone: &Zone) -> &ScheduleSlot {
        &self.schedules[zone.schedule]
    }
}

/// The slots from `now_s`, when it is `outdoor_c` outdoors.
pub(crate) fn slots(
    site: &Site,
    log: &Log,
    past: &PastConditions,
    forecast: &Forecast,
    now_s: i64,
    outdoor_c: f64,
) -> Vec<Slot> {
    let tuning = &TUNING.day_plan.horizon;
    let tariff = site.prices();
    let usage = usage(log);
    let outdoors = OutdoorForecast::new(forecast, log, now_s, outdoor_c);
    let first_end_s = (now_s + tuning.min_first_slot_s).div_euclid(HOUR_S) * HOUR_S + HOUR_S;

    let mut slots = Vec::new();
    let mut start_s = now_s;
    let mut weather_before = past.latest_weather;
    for hour in 0..tuning.planned_hours {
        let end_s = first_end_s + hour * HOUR_S;
        let middle_s = start_s.midpoint(end_s);
        let hours = (end_s - start_s) as f64 / HOUR_S as f64;
        let weather = Weather::following(
            weather_before,
            hours,
            outdoors.temperature_c(middle_s),
            sunshine_w_m2(forecast, log, end_s - HOUR_S),
        );
        let price = price(site, usage, forecast, start_s, end_s);
        slots.push(Slot {
            start_s,
            end_s,
            hours,
            outdoor_c: weather.outdoor_c,
            schedules: schedule_slots(site, weather, start_s, end_s),
            price,
            bounded_price: bounded_price(site, price),
            billing_month: tariff.month_of(local(&site.time_zone, middle_s)),
        });
        start_s = end_s;
        weather_before = Some(weather);
    }
    slots
}

fn schedule_slots(site: &Site, weather: Weather, start_s: i64, end_s: i64) -> Vec<ScheduleSlot> {
    let conditions = weather.conditions(site, start_s, end_s);
    let mut slots = Vec::with_capacity(conditions.len());
    for (schedule, conditions) in site.schedules.iter().zip(conditions) {
        slots.push(ScheduleSlot {
            conditions,
            limits: limits_at(site, schedule, end_s),
            opens_in_s: opens_in_s(site, schedule, start_s),
        });
    }
    slots
}

/// The plan sets temperatures only at the slots' ends. So the occupied band must hold at the ends
/// on both sides of any occupied time.
fn limits_at(site: &Site, schedule: &Schedule, time_s: i64) -> Band {
    let margin = TUNING.day_plan.horizon.band_margin_quarters;
    for quarter in -margin..=margin {
        if schedule.is_occupied(local(&site.time_zone, time_s + quarter * QUARTER_HOUR_S)) {
            return schedule.band;
        }
    }
    schedule.demands(&site.time_zone, time_s).limits
}

fn opens_in_s(site: &Site, schedule: &Schedule, time_s: i64) -> Option<i64> {
    (0..24 * HOUR_S)
        .step_by(QUARTER_HOUR_S as usize)
        .find(|ahead_s| schedule.is_occupied(local(&site.time_zone, time_s + ahead_s)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{MONDAY_S, site};

    fn slots_from(minute: i64) -> Vec<Slot> {
        let site = site();
        let log = Log::default();
        let past = PastConditions::new(&site, &log);
        let now_s = MONDAY_S + 60 * minute;
        slots(&site, &log, &past, &Forecast::default(), now_s, 10.0)
    }

    #[test]
    fn the_first_slot_ends_on_the_hour_and_is_longer_than_a_quarter() {
        assert_eq!(slots_from(30)[0].hours, 0.5);
        assert_eq!(slots_from(45)[0].hours, 1.25);
        assert_eq!(slots_from(45)[1].hours, 1.0);
    }

    #[test]
    fn the_band_holds_from_the_slot_that_ends_at_the_opening_to_the_one_at_the_closing() {
        let slots = slots_from(0);
        let band = site().schedules[0].band;
        let has_band = [5, 6, 18, 19].map(|hour| slots[hour].schedules[0].limits == band);
        assert_eq!(has_band, [false, true, true, false]);
        assert_eq!(slots[5].schedules[0].opens_in_s, Some(2 * HOUR_S));
    }
}
