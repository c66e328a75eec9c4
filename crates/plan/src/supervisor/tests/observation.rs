//! What is estimated from the readings.

use super::office::{NINE_AM, Office, assert_near, site};

/// Its zones have 800 ppm at 0.3 kg/s and 600 ppm at 0.1 kg/s, so their return air has 750 ppm.
fn office_with_people() -> Office {
    let mut office = Office::new(site());
    office.zones[0].co2_ppm = Some(800.0);
    office.zones[0].flow_kg_s = Some(0.3);
    office.zones[1].co2_ppm = Some(600.0);
    office.zones[1].flow_kg_s = Some(0.1);
    office
}

fn supply_ppm(mut office: Office) -> f64 {
    office.step(NINE_AM).conditions.zones.raw[0].supply_ppm
}

#[test]
fn the_supply_air_is_return_air_mixed_with_the_measured_or_assumed_outdoor_air() {
    assert_near(supply_ppm(office_with_people()), 750.0 - 0.3 * 330.0);

    let mut office = office_with_people();
    office.handler.outdoor_air_kg_s = Some(0.2);
    assert_near(supply_ppm(office), 750.0 - 0.5 * 330.0);
}

#[test]
fn a_false_co2_sensor_is_not_believed() {
    let mut office = office_with_people();
    office.health.co2_error_ppm = Some(300.0);
    assert_near(supply_ppm(office), 420.0);
}

#[test]
fn a_zone_without_a_reading_is_taken_to_be_as_full_as_the_others() {
    let mut office = office_with_people();
    office.zones[1].co2_ppm = None;
    office.zones[1].flow_kg_s = Some(0.3);
    // The first zone generates 0.3 * 380 = 114 ppm kg/s, of which one step passes on a quarter.
    // The return air has 610 ppm, so the supply air has 610 - 0.3 * 190 = 553 ppm.
    office.step(NINE_AM);
    // The second zone holds 324 kg of air, or 1.08 kg for each second of the step.
    let conditions = office.step(NINE_AM + 5).conditions;
    let level_ppm = conditions.handlers.raw[0].zone_co2[1].level_ppm;
    assert_near(level_ppm, (1.08 * 420.0 + 28.5 + 0.3 * 553.0) / 1.38);
}

#[test]
fn reheat_that_is_not_measured_is_assumed_from_the_heating_setpoint() {
    let mut office = Office::new(site());
    // The air goes from 33 °C in a zone at 20.9 °C to the supply's 14 °C in one at 21.3 °C.
    office.zones[0].temperature_c = Some(21.1);
    let zones = office.step(NINE_AM).conditions.zones.raw;
    assert_near(zones[0].entering_c, 23.5);
    assert!(!zones[0].is_entering_known);
    assert_near(zones[1].entering_c, 14.0);
    assert!(zones[1].is_entering_known);
}

#[test]
fn a_terminal_s_own_minimum_is_its_lowest_settled_airflow() {
    let mut site = site();
    site.zones.raw[0].points.flow_setpoint = None;
    let mut office = Office::new(site);
    let mut minimum_after = |minute, flow_kg_s| {
        office.zones[0].flow_kg_s = Some(flow_kg_s);
        let estimate = office.step(NINE_AM + minute).conditions.zones.raw[0].estimate;
        estimate.actual_min_flow_kg_s(0.06)
    };
    assert_near(minimum_after(0, 0.08), 0.06);
    assert_near(minimum_after(5, 0.12), 0.12);
    // It is forgotten by 5% of 0.6 kg/s in a day of 288 steps.
    assert_near(minimum_after(10, 0.5), 0.12 + 0.03 / 288.0);
}

#[test]
fn a_forecast_stands_in_for_a_lost_sensor_unless_it_was_far_from_that() {
    let outdoor_c = |forecast_c: f64| {
        let mut office = Office::new(site());
        office.set_forecast(|_| (forecast_c, 0.1));
        office.step(NINE_AM);
        office.outdoor_c = None;
        office.step(NINE_AM + 5).conditions.outdoor_c
    };
    assert_near(outdoor_c(30.0), 30.0);
    // It is 22 K from the sensor's last 32 °C.
    assert_near(outdoor_c(10.0), 32.0);
}

#[test]
fn a_clock_is_doubted_while_it_is_behind_the_log() {
    let mut office = Office::new(site());
    for minute in (5..=4 * 60).step_by(5) {
        office.step(minute);
    }
    office.step(30);
    assert!(office.supervisor.learning.is_clock_behind());
    office.step(4 * 60 + 5);
    assert!(!office.supervisor.learning.is_clock_behind());
}
