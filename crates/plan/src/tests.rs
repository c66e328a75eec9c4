use hushvent_base::HOUR_S;
use hushvent_forecast::{Forecast, TableOptions};
use hushvent_site::{
    Tariff,
    calendar::{Band, Schedule, local},
    *,
};
use jiff::{civil::DateTime, tz::TimeZone};

use super::{throttle::WriteThrottle, *};
use crate::learn::Peak;

fn at(time: &str) -> DateTime {
    time.parse().unwrap()
}

fn second(time: &str) -> i64 {
    time.parse::<jiff::Timestamp>().unwrap().as_second()
}

fn schedule(hours: &str, holidays: &[&str]) -> Schedule {
    Schedule {
        occupied: vec![hours.parse().unwrap()],
        holidays: holidays
            .iter()
            .map(|holiday| holiday.parse().unwrap())
            .collect(),
        band: Band {
            min_c: 21.0,
            max_c: 24.0,
        },
        setback: Band {
            min_c: 15.0,
            max_c: 30.0,
        },
    }
}

#[test]
fn the_peak_is_a_quarter_of_an_hour_s_mean_and_begins_anew_on_the_billing_day() {
    let (tariff, mut peak) = (
        Tariff {
            billing_day: 31,
            ..Tariff::default()
        },
        Peak::default(),
    );
    let month = |time| tariff.month_of(at(time));
    assert!(
        month("2026-02-27T23:59") == month("2026-01-31T00:00")
            && month("2026-02-28T00:00") > month("2026-02-27")
    );
    for (step, watts) in (1..).zip([100.0, 100.0, 700.0, 200.0, 200.0, 200.0, 0.0]) {
        peak.note(
            &tariff,
            &TimeZone::UTC,
            second("2026-02-10T00:00Z") + 300 * step,
            watts,
        );
    }
    assert_eq!(
        [
            peak.in_month(month("2026-02-10")),
            peak.in_month(month("2026-03-10"))
        ],
        [300.0, 0.0]
    );
}

#[test]
fn a_set_point_is_rewritten_every_ten_minutes_at_most_unless_its_limits_move() {
    let mut throttle = WriteThrottle::default();
    let mut follow = |wanted, low, time_s| throttle.follow(wanted, 0.1, [low, 24.0], time_s);
    assert_eq!(
        [
            follow(20.0, 15.0, 0),
            follow(21.0, 15.0, 300),
            follow(21.0, 15.0, 600)
        ],
        [20.0, 20.0, 21.0]
    );
    assert_eq!(
        [follow(21.05, 15.0, 1200), follow(21.0, 22.0, 1201)],
        [21.0, 22.0]
    );
}

/// Two boxes with reheat behind one handler.
fn site() -> Site {
    let zone = |name: &str| Zone {
        handler: Some(0),
        reheat: Some(Fuel::Electric),
        ..Zone::new(
            Space::typical(name, 90.0, 270.0, 0.06, 0.6),
            ZonePoints {
                co2: Some(0),
                flow_setpoint: Some(0),
                temperature_setpoints: Some(SetpointPair {
                    heating: 1,
                    cooling: 2,
                }),
                ..ZonePoints::default()
            },
        )
    };
    Site {
        time_zone: TimeZone::UTC,
        max_humidity_pct: 65.0,
        shed_k: Site::SHED_K,
        goal: Goal::Cost,
        comfort: Comfort {
            limit_ppm: 1000.0,
            ..Comfort::default()
        },
        tariff: Some(Tariff {
            electricity: 0.1,
            gas: 0.04,
            ..Tariff::default()
        }),
        schedules: vec![schedule("Mon-Fri 07:00-19:00", &[])],
        walls: Vec::new(),
        points: SitePoints::default(),
        zones: vec![zone("north"), zone("south")],
        handlers: vec![Handler {
            name: "AHU".into(),
            heating: Some(Fuel::Gas),
            supply_c: Some([13.0, 18.0]),
            outdoor_air_kg_s: Some([0.064, 0.162]),
            ..Handler::default()
        }],
    }
}

const MONDAY: &str = "2023-07-03T00:00Z";

/// An office at 23 °C, whose provider sends this temperature and this price for each hour from Monday's start.
fn supervisor(hour: impl Fn(i64) -> (f64, f64)) -> Supervisor {
    supervisor_of(site(), hour)
}

fn supervisor_of(site: Site, hour: impl Fn(i64) -> (f64, f64)) -> Supervisor {
    let row = |index: i64| {
        let (time, (celsius, price)) = (
            local(&TimeZone::UTC, second(MONDAY) + index * HOUR_S),
            hour(index),
        );
        format!("{time},{celsius},{price}\n")
    };
    let table = format!(
        "time,temperature,price\n{}",
        (0..72).map(row).collect::<String>()
    );
    let mut supervisor = Supervisor::new(site.into(), Log::default(), &[None; 2]);
    supervisor.set_forecast(
        Forecast::parse_table(
            &table,
            &TableOptions {
                time_zone: TimeZone::UTC,
                price_unit: None,
            },
        )
        .unwrap(),
    );
    supervisor
}

/// The first zone's set-points, and whether it is occupied.
fn step(supervisor: &mut Supervisor, minute: i64, plans: bool) -> (Band, bool) {
    let zone = ZoneReadings {
        temperature_c: Some(23.0),
        supply_c: Some(14.0),
        ..Default::default()
    };
    let (zones, handlers) = (vec![zone; 2], vec![HandlerReadings::default()]);
    let readings = SiteReadings {
        outdoor_c: Some(32.0),
        zones,
        handlers,
        ..SiteReadings::default()
    };
    supervisor.observe(
        second(MONDAY) + 60 * minute,
        300.0,
        readings,
        &[Trust::default(); 2],
    );
    if let Some(job) = supervisor.poll_job().filter(|_| plans) {
        supervisor.handle_planned(job.run());
        assert_eq!(supervisor.plan_fault(), None);
    }
    let target = supervisor.guide(&[false; 2], &[Adjustment::default(); 2], 3600)[0];
    (target.setpoints, target.occupied)
}

#[test]
fn no_forecast_or_price_moves_a_set_point_outside_the_band() {
    let mut supervisor =
        supervisor(|hour| [(-70.0, 1e6), (60.0, -1e6), (60.0, 1e6)][hour as usize % 3]);
    for minute in (0..1440).step_by(5) {
        let (Band { min_c, max_c }, occupied) = step(&mut supervisor, minute, true);
        let (low, high) = if occupied { (21.0, 24.0) } else { (15.0, 30.0) };
        assert!(
            low <= min_c && min_c + 1.0 <= max_c && max_c <= high,
            "{min_c} to {max_c} at minute {minute}"
        );
    }
}

#[test]
fn the_plan_cools_ahead_of_dear_hours_and_not_otherwise() {
    let cooling_c = |dear: f64| {
        let mut supervisor =
            supervisor(|hour| (32.0, if (14..18).contains(&hour) { dear } else { 0.1 }));
        (12 * 60..13 * 60)
            .step_by(5)
            .map(|minute| step(&mut supervisor, minute, true).0.max_c)
            .last()
            .unwrap()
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
        site.zones
            .iter_mut()
            .for_each(|zone| zone.space.max_flow_kg_s = max_flow_kg_s);
        let mut supervisor = supervisor_of(site, |_| (32.0, 0.1));
        step(&mut supervisor, 8 * 60, true);
        supervisor.stages()[..10]
            .iter()
            .map(|stage| stage.zones[0].end_c)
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
    let mut supervisor = supervisor(|_| (32.0, 0.1));
    step(&mut supervisor, 0, true);
    step(&mut supervisor, 11 * 60, false);
    assert!(!supervisor.stages().is_empty() && !supervisor.lacks_forecast());
    assert_eq!(
        step(&mut supervisor, 13 * 60, false).0,
        Band {
            min_c: 21.0,
            max_c: 24.0
        }
    );
    assert!(supervisor.stages().is_empty());
    step(&mut supervisor, 65 * 60, true);
    assert!(supervisor.lacks_forecast() && !supervisor.stages().is_empty());
}

#[test]
fn hours_in_which_a_handler_did_not_start_for_its_zones_are_not_counted_on_a_week_later() {
    let obeys_at_five = |running| {
        let mut supervisor = supervisor(|_| (-10.0, 0.1));
        let zone = ZoneReadings {
            temperature_c: Some(15.0),
            supply_c: Some(14.0),
            ..Default::default()
        };
        let handlers = vec![HandlerReadings {
            running: Some(running),
            ..Default::default()
        }];
        let readings = SiteReadings {
            outdoor_c: Some(-10.0),
            zones: vec![zone; 2],
            handlers,
            ..SiteReadings::default()
        };
        for minute in (5 * 60..6 * 60).step_by(5).chain([7 * 1440]) {
            supervisor.observe(
                second(MONDAY) + 60 * minute,
                300.0,
                readings.clone(),
                &[Trust::default(); 2],
            );
            supervisor.guide(&[false; 2], &[Adjustment::default(); 2], 3600);
            let commands = supervisor.commands(&[Some(0.0); 2], &[true; 2]);
            supervisor.note_guarded(&commands);
            supervisor.note_in_force(&commands, &commands);
        }
        let job = supervisor.poll_job().unwrap();
        supervisor.handle_planned(job.run());
        [2, 5, 6].map(|hour| supervisor.stages()[hour].zones[0].obeys)
    };
    assert_eq!(
        [obeys_at_five(true), obeys_at_five(false)],
        [[true; 3], [false, false, true]]
    );
}

#[test]
fn a_trend_gives_the_model_that_a_gateway_then_starts_from() {
    let zone = site().zones.swap_remove(0);
    // A light zone that loses 150 W/K, in weather that changes from day to day.
    let steps = (0..20 * 288).map(|step| {
        let outdoor_c = 5.0 + 8.0 * (step as f64 / 170.0).sin();
        TrendStep {
            time_s: 300 * step,
            temperature_c: 21.0,
            outdoor_c,
            heat_w: 150.0 * (21.0 - outdoor_c) - 400.0,
        }
    });
    let fitted = fit_trend(&zone, schedule("00:00-24:00", &[]), 300.0, steps);
    let loss_w_k = |balance: HeatBalance| balance.losses_w_k[0] + balance.losses_w_k[2];
    assert!((loss_w_k(fitted) - 150.0).abs() < 8.0, "{fitted:?}");

    let (site, log) = (site(), Log::default());
    let unlearnt = learn::ZoneModel::fit(
        &Zone {
            heat_balance: Some(fitted),
            ..zone
        },
        0,
        &log,
        &horizon::Past::new(&site, &log),
    );
    assert!((loss_w_k(unlearnt.fabric(90.0)) - loss_w_k(fitted)).abs() < 0.1);
}
