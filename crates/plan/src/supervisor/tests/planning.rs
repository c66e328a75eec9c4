//! How the setpoints follow the day-ahead plan, and when that is made and dropped.

use hushvent_site::{
    Site,
    calendar::{Band, Spell, local},
};

use super::office::{Office, second, site};
use crate::Stage;

/// An office without a fan status, whose provider sends a temperature and a price for each hour.
fn planning_office(site: Site, hour: impl Fn(i64) -> (f64, f64)) -> Office {
    let mut office = Office::new(site);
    office.handler.running = None;
    office.plans = true;
    office.set_forecast(hour);
    office
}

fn stages(office: &Office, minute: i64) -> &[Stage] {
    office.supervisor.plan.stages(second(minute))
}

#[test]
fn no_forecast_or_price_moves_a_set_point_outside_the_band() {
    let mut office = planning_office(site(), |hour| {
        [(-70.0, 1e6), (60.0, -1e6), (60.0, 1e6)][hour as usize % 3]
    });
    for minute in (0..1440).step_by(5) {
        let target = office.step(minute).targets[0];
        let Band { min_c, max_c } = target.setpoints;
        let (low, high) = if target.occupied {
            (21.0, 24.0)
        } else {
            (15.0, 30.0)
        };
        assert!(
            low <= min_c && min_c + 1.0 <= max_c && max_c <= high,
            "{min_c} to {max_c} at minute {minute}"
        );
    }
}

#[test]
fn the_plan_cools_ahead_of_dear_hours_and_not_otherwise() {
    let cooling_c = |dear: f64| {
        let mut office = planning_office(site(), |hour| {
            (32.0, if (14..18).contains(&hour) { dear } else { 0.1 })
        });
        let mut cooling_c = f64::NAN;
        for minute in (12 * 60..13 * 60).step_by(5) {
            cooling_c = office.step(minute).targets[0].setpoints.max_c;
        }
        cooling_c
    };
    assert!(
        cooling_c(2.0) < 23.5 && cooling_c(0.1) > 23.9,
        "{} {}",
        cooling_c(2.0),
        cooling_c(0.1)
    );
}

#[test]
fn the_plan_foresees_discomfort_only_where_the_coldest_air_at_full_flow_is_too_little() {
    let warmest_c = |max_flow_kg_s: f64| {
        let mut site = site();
        for zone in &mut site.zones {
            zone.space.max_flow_kg_s = max_flow_kg_s;
        }
        let mut office = planning_office(site, |_| (32.0, 0.1));
        office.step(8 * 60);
        stages(&office, 8 * 60)[..10]
            .iter()
            .map(|stage| stage.zones.raw[0].end_c)
            .fold(0.0, f64::max)
    };
    assert!(
        warmest_c(0.14) < 24.01 && warmest_c(0.12) > 24.2,
        "{} {}",
        warmest_c(0.14),
        warmest_c(0.12)
    );
}

#[test]
fn a_plan_that_is_not_renewed_stays_for_half_a_day_and_then_gives_way_to_the_schedule() {
    let lacks_forecast = |office: &Office, minute| office.supervisor.lacks_forecast(second(minute));
    let mut office = planning_office(site(), |_| (32.0, 0.1));
    office.step(0);
    office.plans = false;
    office.step(11 * 60);
    assert!(!stages(&office, 11 * 60).is_empty() && !lacks_forecast(&office, 11 * 60));
    assert_eq!(
        office.step(13 * 60).targets[0].setpoints,
        Band {
            min_c: 21.0,
            max_c: 24.0
        }
    );
    assert!(stages(&office, 13 * 60).is_empty());
    office.plans = true;
    office.step(65 * 60);
    assert!(lacks_forecast(&office, 65 * 60) && !stages(&office, 65 * 60).is_empty());
}

#[test]
fn hours_in_which_a_handler_did_not_start_for_its_zones_are_not_counted_on_a_week_later() {
    let obeys_at_five = |running| {
        let mut office = Office::new(site());
        office.set_forecast(|_| (-10.0, 0.1));
        office.outdoor_c = Some(-10.0);
        office.set_zones_c(15.0);
        office.handler.running = Some(running);
        office.is_written = true;
        for minute in (5 * 60..6 * 60).step_by(5) {
            office.step(minute);
        }
        office.plans = true;
        office.step(7 * 1440);
        [2, 5, 6].map(|hour| stages(&office, 7 * 1440)[hour].zones.raw[0].follows_setpoints)
    };
    assert_eq!(
        [obeys_at_five(true), obeys_at_five(false)],
        [[true; 3], [false, false, true]]
    );
}

#[test]
fn a_reload_keeps_the_log_and_drops_the_plan_only_if_the_site_has_changed() {
    let mut office = planning_office(site(), |_| (32.0, 0.1));
    for minute in (5..=60).step_by(5) {
        office.step(minute);
    }
    office.reload(site());
    assert!(!stages(&office, 60).is_empty());

    office.reload(Site {
        shed_k: 1.0,
        ..site()
    });
    assert!(stages(&office, 60).is_empty());
    assert_eq!(office.supervisor.learning.log().newest_s(), Some(second(0)));
}

#[test]
fn a_booking_is_planned_for_at_once_and_only_in_its_own_zone() {
    const SATURDAY: i64 = 5 * 24 * 60;
    let site = site();
    let at = |hour: i64| local(&site.time_zone, second(SATURDAY + 60 * hour));
    let mut bookings = site.per_zone(Vec::new());
    bookings.raw[1].push(Spell {
        from: at(18),
        until: at(21),
        is_open: true,
        title: String::new(),
    });
    let mut office = planning_office(site.clone(), |_| (-5.0, 0.1));
    office.outdoor_c = Some(-5.0);
    office.set_zones_c(17.0);
    let planned_c = |office: &Office| {
        let mut stages = stages(office, SATURDAY + 12 * 60 + 5).iter();
        let last_before = stages.find(|stage| stage.end_s >= second(SATURDAY + 18 * 60));
        last_before.unwrap().zones.raw[1].end_c
    };
    office.step(SATURDAY + 12 * 60);
    assert!(planned_c(&office) < 19.0, "{}", planned_c(&office));

    office.foreseen = Some(site.foreseeing(&bookings).into());
    office.step(SATURDAY + 12 * 60 + 5);
    assert!(planned_c(&office) > 20.5, "{}", planned_c(&office));

    let targets = office.step(SATURDAY + 17 * 60 + 30).targets;
    let heating_c = [0, 1].map(|zone| targets[zone].setpoints.min_c);
    assert!(heating_c[0] < 17.0 && heating_c[1] > 19.5, "{heating_c:?}");
    assert!(!targets[1].occupied && office.step(SATURDAY + 18 * 60).targets[1].occupied);
}

#[test]
fn a_gateway_whose_days_cost_more_falls_back_on_the_rules_and_then_releases_the_supply_air() {
    let mut site = site();
    site.points.meters.building = Some(0);
    let mut office = Office::new(site);
    for zone in &mut office.zones {
        zone.flow_kg_s = Some(0.3);
    }
    // Each week ends with a plan, and so with a review.
    let mut run_week = |week: i64, is_written, power_w| {
        office.is_written = is_written;
        office.meters.building_w = Some(power_w);
        let monday = week * 7 * 1440;
        let next_monday = monday + 7 * 1440;
        for minute in (monday..next_monday).step_by(5) {
            office.plans = minute == next_monday - 5;
            office.step(minute);
        }
        office.plans = false;
        office.is_found = true;
        let command = office.step(next_monday).handler.unwrap();
        office.is_found = false;
        (office.back_offs(next_monday).concat(), command.supply_c)
    };
    assert_eq!(run_week(0, false, 5000.0).0, "");

    let (said, supply_c) = run_week(1, true, 5490.0);
    assert!(said.starts_with("days under the day-ahead plan have cost 10% more"));
    assert!(supply_c.is_some());

    let (said, supply_c) = run_week(2, true, 5490.0);
    assert!(said.starts_with("even without the day-ahead plan"));
    assert_eq!(supply_c, None);
}
