use jiff::{Timestamp, ToSpan, civil::date, tz::TimeZone};

use super::*;
use crate::calendar::Hours;

/// The first four months of 2026.
fn load(kw: impl Fn(DateTime) -> f64) -> Vec<Quarter> {
    let times = date(2026, 1, 1)
        .at(0, 0, 0, 0)
        .series(15.minutes())
        .take_while(|time| time.month() <= 4);
    times.map(|time| Quarter::new(time, kw(time))).collect()
}

#[test]
fn a_ratchet_bills_a_share_of_the_highest_peak_that_it_looks_back_on() {
    let ratchet = Ratchet {
        shares: [0.8; 12],
        months_back: 2,
        counts: [true; 12],
    };
    let tariff = Tariff {
        demand: vec![Rate::new("", Hours::ALWAYS, 10.0)],
        ratchet: Some(ratchet),
        ..Tariff::default()
    };
    let bill = tariff.bill(&load(|time| {
        [500.0, 300.0, 450.0, 100.0][time.month() as usize - 1]
    }));
    // February has 80% of January's 500, and March has its own.
    // April no longer sees January, and has 80% of March's 450.
    assert_eq!(
        bill.months
            .iter()
            .map(|month| month.billed_kw)
            .collect::<Vec<_>>(),
        [500.0, 400.0, 450.0, 360.0]
    );
    assert_eq!(bill.demand, 17_100.0);
}

#[test]
fn a_period_s_demand_charge_comes_on_top_and_only_in_its_season() {
    let evening = Rate::new("evening", "Feb-Mar 16:00-21:00".parse().unwrap(), 30.0);
    let tariff = Tariff {
        demand: vec![Rate::new("", Hours::ALWAYS, 15.0), evening],
        ..Tariff::default()
    };
    let bill = tariff.bill(&load(|time| if time.hour() == 12 { 200.0 } else { 100.0 }));
    assert_eq!(bill.demand, 4.0 * 15.0 * 200.0 + 2.0 * 30.0 * 100.0);
}

#[test]
fn a_tier_may_end_at_so_many_hours_of_the_peak() {
    let end = Limit {
        amount: 200.0,
        per: Per::Kilowatt,
    };
    let tiers = vec![Tier::new(0.1, end), Tier::endless(0.05)];
    let tariff = Tariff {
        energy: vec![Rate {
            tiers,
            ..Rate::new("", Hours::ALWAYS, 0.0)
        }],
        ..Tariff::default()
    };
    let january = &tariff.bill(&load(|_| 10.0)).months[0];
    assert!(
        (january.energy - (2000.0 * 0.1 + 5440.0 * 0.05)).abs() < 1e-6,
        "{january:?}"
    );
    let price = |energy_kwh| {
        tariff.electricity_at(
            DateTime::default(),
            Usage {
                energy_kwh,
                peak_kw: 10.0,
                days: 31.0,
            },
        )
    };
    assert_eq!([price(1999.0), price(2001.0)], [0.1, 0.05]);
}

fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-6, "{found} for {expected}");
}

#[test]
fn a_holiday_has_sunday_s_energy_price_and_sets_no_on_peak_demand() {
    let on_peak: Hours = "Mon-Fri 14:00-20:00".parse().unwrap();
    let tariff = Tariff {
        electricity: 0.1,
        energy: vec![Rate::new("on peak", on_peak, 0.5)],
        demand: vec![Rate::new("on peak", on_peak, 10.0)],
        holidays: vec!["01-01".parse().unwrap()],
        ..Tariff::default()
    };
    let afternoon = |day| date(2026, 1, day).at(15, 0, 0, 0);
    assert_eq!(tariff.electricity_at(afternoon(1), Usage::default()), 0.1);
    assert_eq!(tariff.electricity_at(afternoon(2), Usage::default()), 0.5);

    let load = load(|time| if time == afternoon(1) { 90.0 } else { 20.0 });
    assert_eq!(tariff.bill(&load).months[0].demand, 10.0 * 20.0);
}

#[test]
fn demand_is_the_mean_over_the_tariff_s_interval() {
    let burst = date(2026, 1, 5).at(9, 15, 0, 0);
    let load = load(|time| if time == burst { 100.0 } else { 20.0 });
    for (demand_window_s, expected_kw) in [(900, 100.0), (1800, 60.0), (3600, 40.0)] {
        let tariff = Tariff {
            demand: vec![Rate::new("", Hours::ALWAYS, 10.0)],
            demand_window_s,
            ..Tariff::default()
        };
        assert_eq!(tariff.bill(&load).months[0].demand, 10.0 * expected_kw);
    }
}

#[test]
fn a_demand_interval_follows_the_local_clock() {
    let tariff = Tariff {
        demand_window_s: 3600,
        ..Tariff::default()
    };
    let india = TimeZone::posix("IST-5:30").unwrap();
    let second = |time: &str| time.parse::<Timestamp>().unwrap().as_second();
    assert_eq!(
        tariff.window_start_s(&india, second("2026-01-05T09:50+05:30")),
        second("2026-01-05T09:00+05:30")
    );
}

#[test]
fn exports_earn_their_credit_or_else_are_netted() {
    // Each day imports 180 kWh, and exports 60 kWh before noon and 60 kWh after it.
    let load = load(|time| match time.hour() {
        9..15 => -20.0,
        _ => 10.0,
    });
    let mut tariff = Tariff {
        electricity: 0.2,
        ..Tariff::default()
    };
    let netted = tariff.bill(&load);
    assert_near(netted.months[0].energy, 31.0 * 60.0 * 0.2);
    assert!(tariff.warnings(Date::MIN, Date::MAX, true)[0].contains("net metering"));

    tariff.export = Some(0.04);
    tariff.energy.push(Rate {
        export: Some(0.1),
        ..Rate::new("afternoon", "12:00-18:00".parse().unwrap(), 0.2)
    });
    let credited = tariff.bill(&load);
    let daily = 180.0 * 0.2 - 60.0 * 0.04 - 60.0 * 0.1;
    assert_near(credited.months[0].energy, 31.0 * daily);
    assert_near(credited.months[0].exported_kwh, 31.0 * 120.0);
    assert!(tariff.warnings(Date::MIN, Date::MAX, true).is_empty());
}

#[test]
fn the_hour_that_comes_twice_is_two_demand_intervals() {
    let tariff = Tariff {
        demand_window_s: 3600,
        ..Tariff::default()
    };
    let hour = [0, 15, 30, 45].map(|minute| date(2026, 10, 25).at(2, minute, 0, 0));
    let load = [hour, hour].concat().into_iter();
    let load: Vec<Quarter> = load.map(|time| Quarter::new(time, 20.0)).collect();
    let month = &tariff.bill(&load).months[0];
    assert_eq!([month.energy_kwh, month.peak_kw], [40.0, 20.0]);
}

#[test]
fn each_day_of_a_month_keeps_the_prices_that_it_had() {
    let on_peak: Hours = "12:00-18:00".parse().unwrap();
    let day = |day, electricity, demand, kw| {
        let tariff = Tariff {
            electricity,
            demand: vec![Rate::new("on peak", on_peak, demand)],
            ..Tariff::default()
        };
        let noon = date(2026, 1, day).at(12, 0, 0, 0);
        let mut account = Account::default();
        account.add_energy(&tariff, noon, Exchange::net(100.0), None);
        account.add_energy(&tariff, noon, Exchange::net(10.0), Some(1.0));
        account.add_demand(&tariff, noon, kw);
        account
    };
    let mut month = day(1, 0.1, 10.0, 50.0);
    month.merge(&day(2, 0.2, 12.0, 40.0));
    let charges = month.charges(0.0);
    assert_near(charges.energy, 10.0 + 20.0 + 2.0 * 10.0);
    assert_near(charges.demand, 12.0 * 50.0);
}
