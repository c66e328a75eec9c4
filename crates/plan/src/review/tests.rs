use hushvent_base::HOUR_S;

use super::*;
use crate::{
    fixtures::{MONDAY_S, assert_near, site, typical_plant},
    learn::Hour,
};

/// Adds a day at a constant power and outdoor temperature, counted from Monday.
fn add_day(log: &mut Log, day: i64, strategy: Strategy, outdoor_c: f32, power_w: f32) {
    for hour in 0..24 {
        log.push(Hour {
            strategy: Some(strategy),
            outdoor_c,
            ..Hour::billed(MONDAY_S + (24 * day + hour) * HOUR_S, power_w)
        });
    }
}

/// A working week of 1000 W at 10 °C under the existing controls, and then these planned days.
fn after_planned_days(outdoor_c: f32, powers_w: &[f32]) -> Option<BackOff> {
    let mut log = Log::default();
    for day in 0..5 {
        add_day(&mut log, day, Strategy::ExistingControls, 10.0, 1000.0);
    }
    for (day, &power_w) in (7..).zip(powers_w) {
        add_day(&mut log, day, Strategy::Planned, outdoor_c, power_w);
    }
    review(&site(), &log, &typical_plant())
}

#[test]
fn a_plan_that_costs_more_than_the_existing_controls_did_is_given_up() {
    let back_off = after_planned_days(11.0, &[1100.0, 1050.0, 1150.0, 1100.0]);
    let Some(BackOff::PlanCostsMore { excess }) = back_off else {
        panic!("{back_off:?}");
    };
    assert_near(excess, 0.1, 1e-9);
}

#[test]
fn a_plan_is_kept_if_it_saves_or_if_its_excess_may_be_chance() {
    assert_eq!(after_planned_days(10.0, &[900.0; 5]), None);
    // The mean is 2% more, but the days scatter by 20%.
    let scattered = [820.0, 1220.0, 820.0, 1220.0];
    assert_eq!(after_planned_days(10.0, &scattered), None);
}

#[test]
fn too_few_days_and_days_of_other_weather_prove_nothing() {
    assert_eq!(after_planned_days(10.0, &[1500.0; 3]), None);
    assert_eq!(after_planned_days(0.0, &[1500.0; 5]), None);
}

/// Five working days that were each predicted as `predicted_w`.
fn after_predicting(predicted_w: f32, powers_w: [f32; 5]) -> Option<BackOff> {
    let mut log = Log::default();
    for (day, power_w) in (0..).zip(powers_w) {
        add_day(&mut log, day, Strategy::Planned, 10.0, power_w);
    }
    for hour in &mut log.hours {
        hour.predicted_w = Some(predicted_w);
    }
    review(&site(), &log, &typical_plant())
}

#[test]
fn a_plan_that_misses_the_meter_by_half_is_given_up() {
    let back_off = after_predicting(1500.0, [1000.0; 5]).unwrap();
    assert_eq!(back_off, BackOff::PoorPredictions { error: 0.5 });
    assert!(back_off.to_string().contains("by about 50%"));
    assert_eq!(after_predicting(1200.0, [1000.0; 5]), None);
}

#[test]
fn a_plan_is_not_blamed_for_a_meter_that_nothing_could_predict() {
    let erratic_w = [500.0, 1500.0, 500.0, 1500.0, 500.0];
    assert_eq!(after_predicting(1000.0, erratic_w), None);
}
