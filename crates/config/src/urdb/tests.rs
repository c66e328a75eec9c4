use hushvent_site::tariff::Quarter;
use jiff::{ToSpan, civil::date};
use serde_json::json;

use super::*;

fn tariff() -> Value {
    let afternoons: Vec<u8> = (0..24)
        .map(|hour| u8::from((12..18).contains(&hour)))
        .collect();
    json!({
        "energyratestructure": [[{ "rate": 0.08, "adj": 0.02, "max": 1000 }, { "rate": "0.05" }], [{ "rate": 0.2 }]],
        "energyweekdayschedule": vec![&afternoons; 12],
        "energyweekendschedule": vec![[0; 24]; 12],
        "flatdemandstructure": [[{ "rate": 10 }]],
        "flatdemandmonths": vec![0; 12],
        "demandreactivepowercharge": 0.4,
        "lookbackpercent": 0.5,
    })
}

#[test]
fn a_wrapped_file_is_priced_and_what_cannot_be_is_named() {
    let tariff = parse(&json!({ "items": [tariff()] }).to_string()).unwrap();
    // A Monday at 100 kW: 2,400 kWh, a quarter of them in the afternoon, and the rest with their share of the first tier.
    let load: Vec<Quarter> = date(2026, 7, 6)
        .at(0, 0, 0, 0)
        .series(15.minutes())
        .take(96)
        .map(|time| Quarter::new(time, 100.0))
        .collect();
    let bill = tariff.bill(&load);
    assert!(
        (bill.energy - (600.0 * 0.2 + 750.0 * 0.1 + 1050.0 * 0.05)).abs() < 1e-9
            && bill.demand == 1000.0,
        "{bill:?}"
    );
    assert!(
        matches!(&tariff.unpriced[..], [first, second] if first.contains("reactive") && second == NO_HOLIDAYS)
            && tariff.ratchet.is_some()
    );
}

#[test]
fn a_broken_file_names_what_is_wrong() {
    for (key, value, cause) in [
        (
            "energyweekendschedule",
            json!(vec![[2; 24]; 12]),
            "no price",
        ),
        (
            "energyweekendschedule",
            json!(vec![[-1; 24]; 12]),
            "no price",
        ),
        ("flatdemandmonths", json!(vec![0.5; 12]), "has a price"),
        ("energyweekdayschedule", json!([[0]]), "12 months"),
        ("energyratestructure", json!([[0.1], [0.2]]), "bare value"),
        (
            "flatdemandstructure",
            json!([[{ "rate": "ten" }]]),
            "number",
        ),
    ] {
        let mut broken = tariff();
        broken[key] = value;
        assert!(
            parse(&broken.to_string())
                .is_err_and(|error| error.contains(key) && error.contains(cause)),
            "{key}"
        );
    }
}

/// A tariff of 0.2 for each kWh, with these fields added or replaced.
fn plain(fields: Value) -> Tariff {
    let mut tariff = json!({
        "energyratestructure": [[{ "rate": 0.2 }]],
        "energyweekdayschedule": vec![[0; 24]; 12],
        "energyweekendschedule": vec![[0; 24]; 12],
    });
    for (key, value) in fields.as_object().unwrap() {
        tariff[key] = value.clone();
    }
    parse(&tariff.to_string()).unwrap()
}

/// June and July 2026.
fn summer(kw: impl Fn(jiff::civil::DateTime) -> f64) -> Vec<Quarter> {
    let times = date(2026, 6, 1).at(0, 0, 0, 0).series(15.minutes());
    times
        .take(61 * 96)
        .map(|time| Quarter::new(time, kw(time)))
        .collect()
}

#[test]
fn exports_are_credited_by_the_tariff_s_rules() {
    // Each day imports 180 kWh and exports 180 kWh.
    let load = summer(|time| {
        if (10..16).contains(&time.hour()) {
            -30.0
        } else {
            10.0
        }
    });
    let selling = json!([[{ "rate": 0.2, "sell": 0.04 }]]);
    for (fields, expected) in [
        (
            json!({ "dgrules": "Net Billing Instantaneous", "energyratestructure": selling }),
            864.0,
        ),
        (json!({ "energyratestructure": selling }), 864.0),
        (
            json!({ "dgRules": "Net Metering", "energyratestructure": selling }),
            0.0,
        ),
        (json!({ "dgrules": "Net Billing Instantaneous" }), 1080.0),
    ] {
        let june = plain(fields.clone()).bill(&load).months[0].energy;
        assert!((june - expected).abs() < 1e-6, "{fields}: {june}");
    }
}

#[test]
fn warnings_about_export_credits_go_with_the_credits() {
    let tiers = json!([[{ "rate": 0.2, "max": 9, "sell": 0.04 }, { "rate": 0.1, "sell": 0.02 }]]);
    for (fields, warning) in [
        (
            json!({ "dgrules": "Net Billing Instantaneous" }),
            NO_CREDITS,
        ),
        (json!({ "energyratestructure": tiers }), TIERED_CREDITS),
    ] {
        let mut tariff = plain(fields);
        assert_eq!(tariff.unpriced, [warning]);
        forget_export_credits(&mut tariff);
        assert!(tariff.unpriced.is_empty());
        assert_eq!(tariff.energy[0].export, None);
    }
}

#[test]
fn a_scheduled_demand_charge_with_all_hours_is_ratcheted() {
    let tariff = plain(json!({
        "demandratestructure": [[{ "rate": 15 }]],
        "demandweekdayschedule": vec![[0; 24]; 12],
        "demandweekendschedule": vec![[0; 24]; 12],
        "lookbackpercent": 0.8,
    }));
    let bill = tariff.bill(&summer(|time| if time.month() == 6 { 100.0 } else { 20.0 }));
    assert_eq!(bill.months[1].demand, 1200.0);
    assert_eq!(tariff.unpriced, [""; 0]);
}

#[test]
fn the_steps_of_a_block_count_from_its_start() {
    let tariff = plain(json!({ "energyratestructure": [[
        { "unit": "kWh/kW", "max": 125, "rate": 0 },
        { "unit": "kWh", "max": 3000, "rate": 0.12 },
        { "unit": "kWh", "rate": 0.07 },
        { "unit": "kWh/kW", "max": 400, "rate": 0 },
        { "unit": "kWh", "max": 6000, "rate": 0.06 },
        { "unit": "kWh", "rate": 0.05 },
        { "unit": "kWh", "rate": 0.04 },
    ]] }));
    // June has 72,000 kWh. The blocks end at 12,500 and 40,000 kWh.
    let expected =
        3000.0 * 0.12 + 9500.0 * 0.07 + 6000.0 * 0.06 + 21_500.0 * 0.05 + 32_000.0 * 0.04;
    let june = tariff.bill(&summer(|_| 100.0)).months[0].energy;
    assert!((june - expected).abs() < 1e-6, "{june}");
    assert_eq!(tariff.unpriced, [""; 0]);
}

#[test]
fn what_is_not_priced_as_written_is_named() {
    let tiers = |tiers: Value| json!({ "energyratestructure": [tiers] });
    for (fields, warning) in [
        (json!({ "enddate": 1_483_228_800 }), "ended on 2017-01-01"),
        (
            json!({ "endDate": { "$date": "2017-01-01T08:00:00Z" } }),
            "ended on 2017-01-01",
        ),
        (
            json!({ "startdate": 1_798_761_600 }),
            "begins on 2027-01-01",
        ),
        (json!({ "demandReactPwrCharge": 0.25 }), "reactive"),
        (json!({ "flatDemandUnits": "kVA" }), "kVA"),
        (json!({ "demandwindow": 5 }), "5 minutes"),
        (json!({ "dgrules": "Buy All Sell All" }), "buys all"),
        (
            json!({ "demandattrs": [{ "Transmission": "$2/kW" }] }),
            "demandattrs",
        ),
        (
            tiers(json!([{ "rate": 0.1 }, { "rate": 0.2, "max": 9 }])),
            "without an end",
        ),
        (
            tiers(
                json!([{ "rate": 0.3, "max": 500 }, { "rate": 0.2, "max": 200, "unit": "kWh/kW" }, { "rate": 0.1 }]),
            ),
            "may nest them",
        ),
    ] {
        let today = date(2026, 6, 1);
        let warnings = plain(fields).warnings(today, today, false);
        assert!(
            warnings.iter().any(|text| text.contains(warning)),
            "{warning}: {warnings:?}"
        );
    }
    assert_eq!(plain(json!({ "demandwindow": 30 })).demand_window_s, 1800);
}
