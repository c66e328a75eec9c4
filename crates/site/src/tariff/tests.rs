use jiff::{ToSpan, civil::date};

use super::*;
use crate::calendar::Hours;

/// The first four months of 2026.
fn load(kw: impl Fn(DateTime) -> f64) -> Vec<Quarter> {
    let times = date(2026, 1, 1)
        .at(0, 0, 0, 0)
        .series(15.minutes())
        .take_while(|time| time.month() <= 4);
    times.map(|time| Quarter { time, kw: kw(time) }).collect()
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
    let tiers = vec![
        Tier {
            price: 0.1,
            up_to: 200.0,
            per: Per::Kilowatt,
        },
        Tier::endless(0.05),
    ];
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
