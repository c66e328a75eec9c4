//! From the meter's readings to the day that is stored, and to the month's bill.

use hushvent_config::{Document, gateway_settings};
use hushvent_gateway::{Report, Settings, status::Tally};
use hushvent_trial::{Day, Month};
use jiff::{Timestamp, civil::date};

const FILE: &str = r#"
site = { id = "office", time_zone = "UTC" }
control.solver = "site"
outdoor.temperature = 10
devices.bms = { protocol = "bacnet", address = "127.0.0.1", instance = 1001 }

[[zones]]
name = "only"
floor_area = 90
volume = 270
min_flow = 0.02
max_flow = 0.6
supply_temperature = 14
temperature = { device = "bms", object = "analog-input:1" }

[tariff]
electricity = 0.1
export = 0.04
demand = 10
demand_interval = "30min"
periods = [{ hours = "17:00-19:00", electricity = 0.5 }]
"#;

fn settings() -> Settings {
    gateway_settings(&Document::new("gateway.toml", FILE)).unwrap()
}

/// Runs Monday 13 July 2026, and returns the stored day. `meter` is given each step's number.
fn monday(settings: &Settings, meter: impl Fn(i64, &mut Report)) -> Day {
    let midnight: Timestamp = "2026-07-13T00:00Z".parse().unwrap();
    let mut tally = Tally::default();
    let mut stored = None;
    for step in 0..=288 {
        let is_on_peak = (17..19).contains(&(step / 12));
        let mut report = Report {
            building_ms: midnight.as_millisecond() + 300_000 * (step + 1),
            price: Some(if is_on_peak { 0.5 } else { 0.1 }),
            ..Report::default()
        };
        meter(step, &mut report);
        stored = tally.add(settings, &report).or(stored);
    }
    stored.unwrap().1
}

fn july(settings: &Settings, day: Day) -> Month {
    Month::of(date(2026, 7, 1), &[], &[day], settings.site.tariff.as_ref()).unwrap()
}

fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-6, "{found} for {expected}");
}

#[test]
fn a_day_has_the_tariff_s_demand_interval_and_export_credit() {
    let settings = settings();
    let day = monday(&settings, |step, report| {
        report.power_w = Some(match step {
            108..111 => 100e3,
            144..156 => -20e3,
            _ => 20e3,
        });
    });
    let month = july(&settings, day);
    assert_near(month.demand_charge, 10.0 * 60.0);
    assert_near(
        month.electricity_cost,
        440.0 * 0.1 + 40.0 * 0.5 - 20.0 * 0.04,
    );
    assert!(month.warnings.is_empty(), "{:?}", month.warnings);
}

#[test]
fn a_count_that_moves_hourly_is_priced_in_the_hour_that_it_is_for() {
    let settings = settings();
    let day = monday(&settings, |step, report| {
        // The power that such a counter shows lags, and must not be billed.
        report.power_w = Some(1e6);
        let rise = report.counted.billed.insert(Default::default());
        if step % 12 == 11 {
            rise.kwh = if (17..19).contains(&(step / 12)) {
                80.0
            } else {
                20.0
            };
            rise.span_s = 3600;
        }
    });
    assert_near(day.cost, 440.0 * 0.1 + 160.0 * 0.5);
    let month = july(&settings, day);
    assert_near(month.bill, 440.0 * 0.1 + 160.0 * 0.5 + 10.0 * 80.0);
    assert!(month.warnings[0].contains("peak may be too low"));
}
