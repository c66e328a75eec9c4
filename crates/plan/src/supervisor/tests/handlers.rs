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
    // The maximum goes from 18 °C at 55% to 13 °C at 61%.
    office.handler.return_humidity_pct = Some(58.0);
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
    // It rises from 0.064 kg/s at 884 ppm to 0.162 kg/s at 976.8 ppm.
    assert_near(outdoor_kg_s(Some(500.0), Some(500.0)), 0.064);
    assert_near(outdoor_kg_s(Some(930.4), Some(500.0)), 0.113);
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
