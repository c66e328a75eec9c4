use hushvent_base::Units;
use hushvent_site::calendar::KindOfDay;
use jiff::{
    Span,
    civil::{Date, Weekday, date},
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{
    day::ZoneDay,
    findings::{LeftOut, Verdict},
    *,
};

fn dates(count: usize) -> impl Iterator<Item = Date> {
    date(2026, 1, 5).series(Span::new().days(1)).take(count)
}

#[test]
fn any_four_weeks_give_each_arm_a_settled_day_of_every_weekday() {
    for seed in 0..200 {
        let schedule = Schedule::new(&seed.to_string());
        for (weekday, arm) in Weekday::Monday
            .cycle_forward()
            .take(7)
            .flat_map(|day| [(day, Arm::Hushvent), (day, Arm::OwnControls)])
        {
            let own: Vec<Date> = dates(28)
                .filter(|day| day.weekday() == weekday && schedule.arm(*day) == arm)
                .collect();
            assert!(
                own.len() == 2
                    && own
                        .iter()
                        .any(|day| schedule.arm(day.yesterday().unwrap()) == arm),
                "{seed}"
            );
        }
    }
}

#[test]
fn a_seed_keeps_its_days_from_release_to_release() {
    let days: String = dates(14)
        .map(|day| {
            if Schedule::new("1").arm(day) == Arm::Hushvent {
                'h'
            } else {
                '.'
            }
        })
        .collect();
    assert_eq!(days, "hhh....hhhhh..");
}

/// Days whose heating follows a wandering weather, with errors that last, and of which hushvent saves this share.
fn trial(seed: u64, count: usize, share: f64) -> Vec<Day> {
    let (mut random, schedule) = (
        StdRng::seed_from_u64(seed),
        Schedule::new(&seed.to_string()),
    );
    let (mut outdoor_c, mut error) = (0.0_f32, 0.0);
    let days = dates(count).map(|date| {
        outdoor_c = 0.7 * outdoor_c + random.random_range(-6.0..6.0);
        error = 0.5 * error + random.random_range(-0.1..0.1);
        let (arm, is_open) = (
            schedule.arm(date),
            date.weekday().to_monday_zero_offset() < 5,
        );
        let load_kwh =
            f64::from(20.0 - outdoor_c) * if is_open { 50.0 } else { 20.0 } * (1.0 + error);
        let energy_kwh = load_kwh
            * if arm == Arm::Hushvent {
                1.0 - share
            } else {
                1.0
            };
        Day {
            seen_h: 24.0,
            metered_h: 24.0,
            energy_kwh,
            cost: 0.1 * energy_kwh,
            outdoor_c: [Some(outdoor_c); 24],
            zones: [(
                "<b>".into(),
                ZoneDay {
                    outside_band_k_h: 1.0,
                    above_limit_ppm_h: 0.0,
                },
            )]
            .into(),
            ..Day::new(
                date,
                arm,
                if is_open {
                    KindOfDay::Full
                } else {
                    KindOfDay::Closed
                },
                24.0,
            )
        }
    });
    days.collect()
}

#[test]
fn the_interval_holds_the_truth_and_no_saving_is_claimed_where_there_is_none() {
    let findings =
        |share: f64| (0..60).map(move |seed| Findings::of(&trial(seed, 56, share)).unwrap());
    let holds = |found: &Findings| {
        found
            .electricity_cost
            .is_some_and(|cost| (cost.saved_pct.low..cost.saved_pct.high).contains(&20.0))
    };
    assert!(findings(0.2).filter(holds).count() >= 55);
    assert!(
        findings(0.2)
            .filter(|found| found.verdict == Verdict::Saves)
            .count()
            >= 57
    );
    assert!(
        findings(0.0)
            .filter(|found| found.verdict != Verdict::NoDifferenceShown)
            .count()
            <= 5
    );
}

#[test]
fn spoilt_days_are_left_out_and_counted() {
    let mut days = trial(1, 56, 0.2);
    days[10].metered_h = 12.0;
    days[20].seen_h = 20.0;
    days[30].handed_back_h = 2.0;
    [10, 20, 30]
        .into_iter()
        .for_each(|spoilt| days[spoilt].cost = 1e6);
    days.remove(40);
    let found = Findings::of(&days).unwrap();
    let LeftOut {
        settling,
        gaps: 2,
        meter_gaps: 1,
        handed_back: 1,
    } = found.left_out
    else {
        panic!("{found:?}")
    };
    assert!(
        found.verdict == Verdict::Saves
            && found.hushvent.days + found.own_controls.days + settling == 52
    );
}

#[test]
fn the_page_says_when_it_cannot_tell_and_keeps_names_as_text() {
    let page = Findings::of(&trial(1, 14, 0.2))
        .unwrap()
        .html("<i>", Units::Us)
        .unwrap();
    assert!(
        page.contains("too few days")
            && page.contains("1.80 °F·h")
            && page.contains("&lt;b&gt;")
            && !page.contains("<i>")
    );
    let unmetered: Vec<Day> = trial(1, 56, 0.2)
        .into_iter()
        .map(|day| Day {
            metered_h: 0.0,
            ..day
        })
        .collect();
    assert_eq!(Findings::of(&unmetered).unwrap().verdict, Verdict::NoMeter);
}

#[test]
fn version_1_of_a_day_opens_whole() {
    let stored = include_str!("../../../tests/fixtures/trial-day-v1.json");
    let day = Day::decode(stored).unwrap();
    assert_eq!(
        serde_json::to_value(day).unwrap(),
        serde_json::from_str::<serde_json::Value>(stored).unwrap()
    );
    assert!(Day::decode(&stored.replace("\"version\": 1", "\"version\": 2")).is_err());
}

#[test]
fn gas_that_comes_back_is_set_against_the_saving_and_only_hushvent_s_own_days_really_save() {
    let mut days = trial(1, 56, 0.2);
    for day in &mut days {
        let energy_kwh = day.energy_kwh * if day.arm == Arm::Hushvent { 1.5 } else { 1.0 };
        day.gas = Some(day::GasDay {
            metered_h: 24.0,
            energy_kwh,
            cost: 0.05 * energy_kwh,
        });
    }
    let findings = Findings::of(&days).unwrap();
    // For each 0.15 under the existing controls, hushvent pays 0.08 for electricity and 0.06 for gas.
    let (whole, really) = (
        findings.energy_cost.unwrap(),
        findings.really_saved.unwrap(),
    );
    assert!(
        (whole.saved_pct.low..whole.saved_pct.high).contains(&(100.0 / 15.0))
            && whole.saved_pct.high < 15.0,
        "{whole:?}"
    );
    assert!((0.35..0.65).contains(&(really.estimate / whole.saved.estimate)));
    assert!(
        findings
            .headline(Units::Metric)
            .contains("electricity and gas")
            && findings.headline(Units::Metric).contains("band")
    );
}

/// A building that was in shadow mode until the end of January, and saves this share from then on.
fn shadowed_then_live(seed: u64, share: f64) -> Vec<Day> {
    let live = |day: Day| {
        let (arm, kept) = if day.date.month() == 1 {
            (Arm::OwnControls, 1.0)
        } else {
            (Arm::Hushvent, 1.0 - share)
        };
        Day {
            arm,
            energy_kwh: kept * day.energy_kwh,
            cost: kept * day.cost,
            ..day
        }
    };
    trial(seed, 55, 0.0).into_iter().map(live).collect()
}

fn february(days: &[Day]) -> Month {
    let tariff = hushvent_site::Tariff {
        currency: Some("€".into()),
        ..Default::default()
    };
    Month::of(date(2026, 2, 1), &[], days, Some(&tariff)).unwrap()
}

#[test]
fn a_month_s_interval_holds_the_truth_and_its_bill_is_the_meter_s() {
    let holds = |seed: &u64| {
        let cost = february(&shadowed_then_live(*seed, 0.2))
            .comparison
            .and_then(|comparison| comparison.cost);
        cost.is_some_and(|cost| (cost.saved_pct.low..cost.saved_pct.high).contains(&20.0))
    };
    assert!(
        (0..60).filter(holds).count() >= 54,
        "{}",
        (0..60).filter(holds).count()
    );
    let mut days = shadowed_then_live(1, 0.2);
    (days[30].demand, days[31].demand) = (
        [("peak".into(), 70.0)].into(),
        [("peak".into(), 50.0)].into(),
    );
    let (month, cost) = (
        february(&days),
        days[27..].iter().map(|day| day.cost).sum::<f64>(),
    );
    assert!(
        (month.bill - cost - 70.0).abs() < 1e-6
            && month.metered_pct == 100.0
            && month.headline().contains(" €")
    );
    let page = month.html("<i>", Units::Metric, Boundary::Plant).unwrap();
    assert!(page.contains("&lt;b&gt;"));
}

#[test]
fn a_month_has_its_days_the_year_so_far_and_its_method() {
    let days = shadowed_then_live(1, 0.2);
    let month = february(&days);
    let daily_kwh: f64 = month.days.iter().map(|day| day.electricity_kwh).sum();
    assert!(month.days.len() == 28 && (daily_kwh - month.electricity_kwh).abs() < 1e-6);

    // January was in shadow mode, so it adds to the bill and not to the saving.
    let year = month.year_so_far.totals;
    let cost: f64 = days.iter().map(|day| day.cost).sum();
    let saving = month.comparison.as_ref().unwrap().cost.unwrap();
    assert!((year.bill - cost).abs() < 1e-6 && year.saved_cost == Some(saving.saved));
    let january = Month::of(date(2026, 1, 1), &[], &days, None).unwrap();
    assert_eq!(
        [&january, &month].map(|each| each.year_so_far.months.len()),
        [1, 2]
    );

    let rows = month.year_rows();
    assert_eq!(rows[2][4], format!("{cost:.0} €"));
    assert_eq!(rows[2][5].matches('€').count(), 3);
    let page = month.html("", Units::Metric, Boundary::Building).unwrap();
    assert_eq!(page.matches("<svg").count(), 2);
    for part in [
        "Option C",
        "Baseline period",
        "Non-routine adjustments",
        "Avoided cost",
    ] {
        assert!(page.contains(part), "{part}");
    }
}

#[test]
fn a_month_without_a_tariff_claims_no_bill() {
    let mut days = shadowed_then_live(1, 0.2);
    for day in &mut days {
        day.cost = 0.0;
    }
    let month = Month::of(date(2026, 2, 1), &[], &days, None).unwrap();
    let headline = month.headline();
    assert!(
        headline.contains("no tariff") && headline.contains("saved"),
        "{headline}"
    );
    let page = month.html("", Units::Metric, Boundary::Plant).unwrap();
    assert!(!page.contains("currency units"));
}

#[test]
fn a_month_claims_nothing_of_weather_or_prices_that_its_baseline_never_had() {
    let changed = |change: fn(&mut Day)| {
        let mut days = shadowed_then_live(1, 0.0);
        days[27..].iter_mut().for_each(change);
        february(&days)
    };
    assert!(
        changed(|day| day.outdoor_c = [Some(25.0); 24])
            .no_comparison
            .unwrap()
            .contains("of which 0 had weather like")
    );
    let cheaper = changed(|day| day.cost *= 0.5).comparison.unwrap();
    assert!(cheaper.is_repriced && cheaper.cost.unwrap().saved.low < 0.0);
}

#[test]
fn a_month_of_stored_days_has_its_tiers_and_the_ratchet() {
    use hushvent_site::{
        Tariff,
        calendar::{Hours, KindOfDay},
        tariff::{Account, Exchange, Limit, Ratchet, Rate, Tier},
    };

    let tariff = Tariff {
        energy: vec![Rate {
            tiers: vec![Tier::new(0.2, Limit::monthly(1000.0)), Tier::endless(0.1)],
            ..Rate::new("", Hours::ALWAYS, 0.2)
        }],
        demand: vec![Rate::new("", Hours::ALWAYS, 10.0)],
        ratchet: Some(Ratchet {
            shares: [0.8; 12],
            months_back: 11,
            counts: [true; 12],
        }),
        ..Tariff::default()
    };
    let stored_day = |(date, peak_kw): (jiff::civil::Date, f64)| {
        let mut account = Account::default();
        account.add_energy(&tariff, date.into(), Exchange::net(700.0), None);
        account.add_demand(&tariff, date.into(), peak_kw);
        let day = Day {
            account: Some(account),
            peak_kw,
            ..Day::new(date, Arm::Hushvent, KindOfDay::Full, 24.0)
        };
        Day::decode(&serde_json::to_string(&day).unwrap()).unwrap()
    };
    let january = date(2027, 1, 1);
    let days = [
        (date(2026, 12, 31), 100.0),
        (january, 40.0),
        (date(2027, 1, 2), 50.0),
    ];
    let month = Month::of(january, &[], &days.map(stored_day), Some(&tariff)).unwrap();
    assert_eq!(
        [month.peak_kw, month.billed_kw, month.demand_charge],
        [50.0, 80.0, 800.0]
    );
    assert!(
        (month.electricity_cost - 240.0).abs() < 1e-9,
        "{}",
        month.electricity_cost
    );
}
