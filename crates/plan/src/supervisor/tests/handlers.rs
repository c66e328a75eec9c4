//! An air handler's commands.

use hushvent_site::{Limits, ModeOutput, Site};

use super::office::{NINE_AM, Office, SATURDAY, assert_near, site};

#[test]
fn an_air_handler_none_of_whose_zones_is_controlled_is_released() {
    let mut office = Office::new(site());
    office.flow_control_kg_s = None;
    assert_eq!(office.step(NINE_AM).handler, None);
}

#[test]
fn an_air_handler_is_off_and_takes_in_no_outdoor_air_while_its_zones_are_empty() {
    let mut site = site();
    site.handlers.raw[0].points.occupancy_command = Some(ModeOutput {
        output: 3,
        occupied: 1.0,
        unoccupied: 0.0,
    });
    let mut office = Office::new(site);
    assert_eq!(office.step(NINE_AM).handler.unwrap().occupied, Some(true));
    let command = office.step(SATURDAY).handler.unwrap();
    assert_eq!(command.occupied, Some(false));
    assert_eq!(command.outdoor_air_kg_s, Some(0.0));
}

#[test]
fn the_supply_air_follows_the_weather_by_a_kelvin_at_a_time_when_no_zone_can_be_asked() {
    let mut office = Office::new(site());
    office.set_zones_c(None);
    office.outdoor_humidity_pct = Some(10.0);
    // The reset goes from 18 °C at 16 °C outside to 13 °C at 21 °C outside.
    office.outdoor_c = Some(18.5);
    assert_near(office.step(NINE_AM).handler.unwrap().supply_c, 15.5);
    office.outdoor_c = Some(32.0);
    assert_near(office.step(NINE_AM + 10).handler.unwrap().supply_c, 14.5);
}

#[test]
fn humid_return_air_lowers_the_maximum_supply_air_temperature() {
    let mut office = Office::new(site());
    // The maximum goes from 18 °C at 59% to 13 °C at 63%.
    office.handler.return_humidity_pct = Some(61.0);
    let limits = office.step(NINE_AM).conditions.supply_limits_c.raw[0];
    assert_near(limits.unwrap().max, 15.5);
}

#[test]
fn the_outdoor_air_follows_the_stuffiest_zone_and_covers_lost_sensors() {
    let outdoor_kg_s = |north_ppm, south_ppm| {
        let mut office = Office::new(site());
        office.zones[0].co2_ppm = north_ppm;
        office.zones[1].co2_ppm = south_ppm;
        office.step(NINE_AM).handler.unwrap().outdoor_air_kg_s
    };
    // It rises from 0.064 kg/s at 907.2 ppm to 0.162 kg/s at 994.2 ppm.
    assert_near(outdoor_kg_s(Some(500.0), Some(500.0)), 0.064);
    assert_near(outdoor_kg_s(Some(950.7), Some(500.0)), 0.113);
    // A lost sensor stands for half of the floor.
    assert_near(outdoor_kg_s(Some(500.0), None), 0.113);
    assert_near(outdoor_kg_s(None, None), 0.162);
}

/// The position after 90 minutes of a damper that gives 1% of outdoor air for each percent.
fn damper_pct(mut site: Site, outdoor_c: f64) -> f64 {
    site.handlers.raw[0].outdoor_air_kg_s = None;
    site.handlers.raw[0].outdoor_damper_pct = Some(Limits {
        min: 5.0,
        max: 40.0,
    });
    let mut office = Office::new(site);
    office.is_written = true;
    office.outdoor_c = Some(outdoor_c);
    for zone in &mut office.zones {
        zone.flow_kg_s = Some(0.5);
    }
    let mut position_pct = 40.0;
    for minute in (0..90).step_by(5) {
        office.handler.outdoor_air_kg_s = Some(position_pct / 100.0);
        let command = office.step(NINE_AM + minute).handler.unwrap();
        position_pct = command.outdoor_damper_pct.unwrap();
    }
    position_pct
}

#[test]
fn a_damper_that_has_been_learnt_closes_to_what_the_design_occupancy_needs() {
    // 0.0009 * 180 = 0.162 kg/s is needed, and each percent is counted on for 0.0085 kg/s. That
    // makes 19.1%, which is rounded up.
    assert_eq!(damper_pct(site(), 32.0), 20.0);

    // At 0.0012 kg/s for each m² it is 25.4%.
    let mut school = site();
    school.handlers.raw[0].ventilation.full_kg_s_m2 = 0.0012;
    assert_eq!(damper_pct(school, 32.0), 26.0);
}

#[test]
fn mild_weather_teaches_nothing_of_a_damper_that_an_economizer_may_have_opened() {
    assert_eq!(damper_pct(site(), 18.0), 40.0);

    let mut without_economizer = site();
    without_economizer.handlers.raw[0].has_economizer = false;
    assert_eq!(damper_pct(without_economizer, 18.0), 20.0);
}

#[test]
fn a_rogue_zone_does_not_hold_the_duct_pressure_up() {
    let pressure_pa = |is_rogue| {
        let mut site = site();
        site.handlers.raw[0].duct_pressure_pa = Some(Limits {
            min: 100.0,
            max: 300.0,
        });
        let mut office = Office::new(site);
        office.zones[0].damper_pct = Some(100.0);
        office.health.is_rogue = is_rogue;
        office.step(NINE_AM).handler.unwrap().duct_pressure_pa
    };
    assert_near(pressure_pa(false), 300.0);
    assert_near(pressure_pa(true), 300.0 - 0.12 * 200.0);
}

#[test]
fn the_outdoor_air_opens_ahead_of_a_class_that_is_coming_in() {
    let outdoor_kg_s = |before_ppm| {
        let mut office = Office::new(site());
        office.zones[1].co2_ppm = Some(500.0);
        office.zones[0].co2_ppm = Some(before_ppm);
        office.step(NINE_AM);
        office.zones[0].co2_ppm = Some(850.0);
        office.step(NINE_AM + 10).handler.unwrap().outdoor_air_kg_s
    };
    assert_near(outdoor_kg_s(830.0), 0.064);
    // A rise of 150 ppm, less 35 for noise, would pass the limit within two more steps.
    assert_near(outdoor_kg_s(700.0), 0.162);
}

/// The supply setpoint on a cold night, after the existing controls have supplied this air.
fn night_setpoint_c(supply_c: f64) -> Option<f64> {
    let mut office = Office::new(site());
    office.outdoor_c = Some(-12.0);
    office.set_zones_c(16.0);
    office.handler.supply_c = Some(supply_c);
    office.step(SATURDAY);
    office.step(SATURDAY + 5).handler.unwrap().supply_c
}

#[test]
fn the_supply_air_is_left_to_a_warm_up_mode_but_not_to_one_that_chills_cold_zones() {
    assert_eq!(night_setpoint_c(32.0), None);
    assert_eq!(night_setpoint_c(12.8), Some(18.0));
}

#[test]
fn the_supply_air_is_released_while_the_fan_is_off_for_the_night() {
    let mut office = Office::new(site());
    assert!(office.step(NINE_AM).handler.unwrap().supply_c.is_some());
    office.handler.running = Some(false);
    assert_eq!(office.step(SATURDAY).handler.unwrap().supply_c, None);
}

#[test]
fn an_economizer_need_not_ventilate_once_the_existing_minimum_is_seen_to_be_enough() {
    let needed_kg_s = |outdoor_air_kg_s| {
        let mut site = site();
        site.handlers.raw[0].outdoor_air_kg_s = None;
        let mut office = Office::new(site);
        office.handler.outdoor_air_kg_s = outdoor_air_kg_s;
        office.handler.return_c = Some(23.0);
        let conditions = office.step(NINE_AM).conditions;
        conditions.economizer_ventilation_kg_s().raw[0]
    };
    // Without a CO2 sensor, 180 m² need 0.0009 kg/s each.
    assert_near(needed_kg_s(None), 0.162);
    assert_near(needed_kg_s(Some(0.05)), 0.162);
    assert_near(needed_kg_s(Some(0.17)), 0.0);
}

/// An office that was heated early on Monday, and has then had this outdoor air for two hours.
fn after_an_early_start(outdoor_air_kg_s: f64) -> Office {
    let mut office = Office::new(site());
    office.is_written = true;
    office.outdoor_c = Some(-5.0);
    office.set_zones_c(19.0);
    office.handler.outdoor_air_kg_s = Some(outdoor_air_kg_s);
    for minute in (6 * 60..NINE_AM).step_by(5) {
        office.step(minute);
    }
    office
}

#[test]
fn a_warm_up_that_early_heating_has_kept_from_ending_is_left_to_the_existing_controls() {
    let mut office = after_an_early_start(0.0);
    let mut has_setpoints = |minute| office.step(minute).zone.unwrap().setpoints.is_some();
    assert!(!has_setpoints(NINE_AM));
    assert!(!has_setpoints(1440 + 6 * 60));
    assert!(has_setpoints(1440 + NINE_AM));
    assert!(has_setpoints(29 * 1440 + 6 * 60));
}

#[test]
fn a_fan_that_trips_after_early_heating_is_not_taken_for_a_stuck_warm_up() {
    let mut office = Office::new(site());
    office.is_written = true;
    office.set_zones_c(19.0);
    office.handler.outdoor_air_kg_s = Some(0.0);
    for minute in (6 * 60..NINE_AM).step_by(5) {
        office.handler.running = Some(minute < 7 * 60 + 15);
        office.step(minute);
    }
    assert_eq!(office.back_offs(NINE_AM), [""; 0]);
}

#[test]
fn without_a_sensor_of_outdoor_air_one_crowded_room_is_not_taken_for_a_stuck_warm_up() {
    let backs_off = |levels_ppm: [f64; 2]| {
        let mut office = Office::new(site());
        office.is_written = true;
        office.set_zones_c(19.0);
        for (zone, ppm) in office.zones.iter_mut().zip(levels_ppm) {
            zone.co2_ppm = Some(ppm);
        }
        for minute in (6 * 60..NINE_AM).step_by(5) {
            office.step(minute);
        }
        !office.back_offs(NINE_AM).is_empty()
    };
    assert!(backs_off([1400.0, 1400.0]));
    assert!(!backs_off([1400.0, 600.0]));
}

#[test]
fn an_air_handler_that_ventilates_after_early_heating_stays_commanded() {
    let mut office = after_an_early_start(0.1);
    assert!(office.step(NINE_AM).zone.unwrap().setpoints.is_some());
    assert!(office.step(1440 + 6 * 60).zone.unwrap().setpoints.is_some());
    assert_eq!(office.back_offs(1440), [""; 0]);
}

/// An office whose duct had `existing_pa` for two days, and then `ours_pa` under the gateway.
fn after_two_pressures(existing_pa: f64, ours_pa: f64) -> Office {
    let mut site = site();
    site.handlers.raw[0].duct_pressure_pa = Some(Limits {
        min: 100.0,
        max: 300.0,
    });
    let mut office = Office::new(site);
    for zone in &mut office.zones {
        zone.flow_kg_s = Some(0.3);
    }
    for minute in (0..4 * 1440).step_by(5) {
        office.is_written = minute >= 2 * 1440;
        let pressure_pa = if office.is_written {
            ours_pa
        } else {
            existing_pa
        };
        office.handler.duct_pressure_pa = Some(pressure_pa);
        office.step(minute);
    }
    office
}

#[test]
fn a_duct_pressure_that_the_existing_controls_reset_better_is_left_to_them_for_four_weeks() {
    let friday = 4 * 1440 + NINE_AM;
    let is_commanded = |office: &mut Office, minute| {
        let command = office.step(minute).handler.unwrap();
        command.duct_pressure_pa.is_some()
    };
    assert!(is_commanded(&mut after_two_pressures(250.0, 180.0), friday));

    let mut office = after_two_pressures(150.0, 180.0);
    assert!(!is_commanded(&mut office, friday));
    assert!(office.back_offs(friday)[0].starts_with("AHU: the existing controls keep the duct"));
    assert!(is_commanded(&mut office, friday + 28 * 1440));
}
