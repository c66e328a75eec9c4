//! A zone's setpoints, mode, reference and airflows, without a day-ahead plan.

use hushvent_site::{Co2Reference, Fuel, Goal, Site, Terminal, VavBox};

use super::office::{NINE_AM, Office, SATURDAY, assert_near, band, site};

const QUARTER_TO_FIVE: i64 = 4 * 60 + 45;

#[test]
fn the_setpoints_close_in_from_the_setback_to_the_band() {
    let setpoints_at = |minute| Office::new(site()).step(minute).targets[0].setpoints;
    // While the zone is empty they are 1.5 K inside the setback.
    assert_eq!(setpoints_at(0), band(16.5, 28.5));
    // They are meant for 04:55, two hours before the band is due at 06:55. Heating closes in by
    // 1 K an hour, and cooling by 2 K.
    assert_eq!(setpoints_at(QUARTER_TO_FIVE), band(19.0, 28.0));
    assert_eq!(setpoints_at(NINE_AM), band(21.0, 24.0));
}

#[test]
fn a_site_with_a_target_has_its_setpoints_half_a_kelvin_either_side_of_that() {
    let mut office = Office::new(Site {
        goal: Goal::Target,
        ..site()
    });
    // The zone can spare 900 W, and its minimum airflow removes only 604 W, so it needs no reheat.
    office.set_zones_c(24.0);
    let target = office.step(NINE_AM).targets[0];
    assert_eq!(target.setpoints, band(23.0, 24.0));
    assert_eq!(target.reference.temperature_c, Some(23.5));
}

#[test]
fn shedding_load_widens_the_setpoints() {
    let mut office = Office::new(site());
    office.adjustment.widen_k = 2.0;
    assert_eq!(office.step(NINE_AM).targets[0].setpoints, band(19.0, 26.0));
}

#[test]
fn people_who_are_found_at_the_weekend_get_their_band_and_their_air() {
    let mut office = Office::new(site());
    office.is_found = true;
    let target = office.step(SATURDAY).targets[0];
    assert!(target.is_on);
    assert_eq!(target.setpoints, band(21.0, 24.0));
    assert_eq!(target.min_flow_kg_s, 0.06);
}

#[test]
fn the_air_is_on_one_step_before_people_come() {
    let min_flow_at = |minute| Office::new(site()).step(minute).targets[0].min_flow_kg_s;
    assert_eq!(min_flow_at(6 * 60 + 50), 0.0);
    assert_eq!(min_flow_at(6 * 60 + 55), 0.06);
}

#[test]
fn a_zone_that_falls_behind_the_ramp_starts_its_air_handler_for_good_and_for_all() {
    // The ramp is at 21 - 130 / 60 = 18.83 °C, and a zone calls 0.15 K below that.
    let mut warm_enough = Office::new(site());
    warm_enough.set_zones_c(18.7);
    assert!(!warm_enough.step(QUARTER_TO_FIVE).targets[0].is_on);

    let mut office = Office::new(site());
    office.zones[0].temperature_c = Some(18.6);
    let targets = office.step(QUARTER_TO_FIVE).targets;
    assert!(targets[0].is_on && !targets[1].is_on);

    office.set_zones_c(23.0);
    let targets = office.step(QUARTER_TO_FIVE + 5).targets;
    assert!(targets[0].is_on && targets[1].is_on);
}

#[test]
fn a_zone_below_its_setback_is_served_for_eight_hours_even_if_it_has_a_fault() {
    let mut office = Office::new(site());
    office.health.is_rogue = true;
    office.set_zones_c(15.0 - 0.6);
    assert!(office.step(SATURDAY).targets[0].is_on);
    office.set_zones_c(17.0);
    assert!(office.step(SATURDAY + 475).targets[0].is_on);
    assert!(!office.step(SATURDAY + 480).targets[0].is_on);
}

#[test]
fn the_airflow_of_a_warm_zone_aims_just_inside_its_cooling_setpoint() {
    let reference = Office::new(site()).step(NINE_AM).targets[0].reference;
    assert_eq!(reference.temperature_c, Some(24.0 - 0.25));
    assert_eq!(reference.supply_c, Some(14.0));
    assert_eq!(reference.co2, Co2Reference::Ppm(420.0 + 0.97 * 580.0));
}

#[test]
fn the_airflow_of_a_cold_zone_counts_on_what_its_own_terminal_can_give() {
    let mut site = site();
    site.zones.raw[0].terminal = Terminal::Vav(VavBox {
        reheat: Some(Fuel::Gas),
        max_discharge_c: 40.0,
        heating_flow_share: 0.5,
        ..VavBox::default()
    });
    let mut office = Office::new(site);
    office.set_zones_c(20.0);
    let reference = office.step(NINE_AM).targets[0].reference;
    assert_eq!(reference.temperature_c, Some(21.0));
    assert_eq!(reference.supply_c, Some(40.0));
    assert_eq!(reference.max_tempering_kg_s, 0.5 * 0.6);
}

#[test]
fn a_terminal_with_its_own_loop_gets_its_ventilation_as_a_minimum() {
    let min_flow_for = |flow_kg_s: f64| {
        let mut site = site();
        site.zones.raw[0].points.flow_setpoint = None;
        site.zones.raw[0].points.min_flow_setpoint = Some(0);
        let mut office = Office::new(site);
        office.flow_control_kg_s = Some(flow_kg_s);
        office.step(NINE_AM).zone.unwrap().min_flow_kg_s
    };
    // Half of the deadband is 0.015 * 0.6 = 0.009 kg/s above the minimum of 0.06 kg/s.
    assert_eq!(min_flow_for(0.068), Some(0.06));
    assert_eq!(min_flow_for(0.07), Some(0.07));
}

#[test]
fn the_heating_airflow_of_a_cold_zone_rises_by_a_quarter_of_its_range_in_a_step() {
    let mut site = site();
    site.zones.raw[0].points.heating_min_flow_setpoint = Some(3);
    let mut office = Office::new(site);
    office.set_zones_c(20.0);
    // Its range is 0.06 to 0.6 * 0.6 = 0.36 kg/s, and the step is 300 s of 1200 s.
    let command = office.step(NINE_AM).zone.unwrap();
    assert_near(command.heating_flow_kg_s, 0.06 + 0.25 * 0.3);
}

#[test]
fn once_a_fan_has_started_and_stopped_again_its_zones_spare_it() {
    let mut office = Office::new(site());
    office.set_zones_c(25.0);
    for (minute, is_running) in [(0, false), (5, false), (10, true)] {
        office.handler.running = Some(is_running);
        let step = office.step(SATURDAY + minute);
        assert_eq!(step.targets[0].setpoints, band(16.5, 28.5));
        assert_eq!(step.zone.unwrap().flow_kg_s, Some(0.0));
    }
    office.handler.running = Some(false);
    let step = office.step(SATURDAY + 15);
    assert_eq!(step.targets[0].setpoints, band(15.5, 29.5));
    // At 1 K above its band, a zone gets half of 30% of its maximum airflow.
    assert_near(step.zone.unwrap().flow_kg_s, 0.5 * 0.3 * 0.6);
}

#[test]
fn a_fan_that_is_found_running_in_empty_hours_has_had_its_one_start() {
    let mut office = Office::new(site());
    office.handler.running = Some(true);
    office.step(SATURDAY);
    office.step(SATURDAY + 5);
    office.handler.running = Some(false);
    let step = office.step(SATURDAY + 10);
    assert_eq!(step.targets[0].setpoints, band(15.5, 29.5));
}
