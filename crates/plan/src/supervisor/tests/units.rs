//! The setpoints and modes of rooftop units and radiators, without a day-ahead plan.

use hushvent_site::{Fuel, ModeOutput, Site, Terminal, Unit, calendar::Hours, tariff::Rate};

use super::office::{Office, SATURDAY, assert_near, site};

const QUARTER_TO_FIVE: i64 = 4 * 60 + 45;

fn site_with(unit: Unit) -> Site {
    let mut site = site();
    for zone in &mut site.zones {
        zone.handler = None;
        zone.terminal = Terminal::Unit(unit);
        zone.points.flow_setpoint = None;
        zone.points.occupancy_command = Some(ModeOutput {
            output: 0,
            occupied: 1.0,
            unoccupied: 0.0,
        });
    }
    site
}

fn with_demand_charge(mut site: Site) -> Site {
    let demand = Rate::new("demand", Hours::ALWAYS, 20.0);
    site.tariff.as_mut().unwrap().demand.push(demand);
    site
}

/// Each zone's heating setpoint. The schedule's own ramp is at 19 °C at a quarter to five.
fn heating_c(site: Site, zones_c: f64, minute: i64) -> [f64; 2] {
    let mut office = Office::new(site);
    office.set_zones_c(zones_c);
    let targets = office.step(minute).targets;
    [targets[0].setpoints.min_c, targets[1].setpoints.min_c]
}

#[test]
fn electric_units_recover_one_after_another_against_a_demand_charge() {
    let electric = || site_with(Unit::rooftop(Some(Fuel::Electric), 0.5));
    let [first_c, second_c] = heating_c(with_demand_charge(electric()), 18.0, QUARTER_TO_FIVE);
    assert_near(first_c, 19.0);
    // It is 40 minutes ahead, at 1 K an hour.
    assert_near(second_c, 19.0 + 40.0 / 60.0);

    let turned_off = Site {
        staggers: false,
        ..with_demand_charge(electric())
    };
    let burners = with_demand_charge(site_with(Unit::rooftop(Some(Fuel::Gas), 0.5)));
    for site in [electric(), turned_off, burners] {
        assert_eq!(heating_c(site, 18.0, QUARTER_TO_FIVE), [19.0; 2]);
    }
}

#[test]
fn a_radiator_starts_early_by_its_lag() {
    let site = site_with(Unit::radiator(Fuel::Gas, 90.0));
    assert_eq!(heating_c(site, 18.0, QUARTER_TO_FIVE), [19.75; 2]);
}

#[test]
fn a_heat_pump_s_setpoint_stays_within_a_kelvin_of_its_zone_until_people_are_due() {
    let site = || site_with(Unit::rooftop(Some(Fuel::HeatPump), 0.5));
    assert_eq!(heating_c(site(), 17.0, QUARTER_TO_FIVE), [18.0; 2]);
    assert_eq!(heating_c(site(), 10.0, QUARTER_TO_FIVE), [16.5; 2]);
    assert_eq!(heating_c(site(), 17.0, 6 * 60 + 45), [21.0; 2]);
}

#[test]
fn a_fan_whose_mode_is_not_commanded_is_spared_over_the_weekend() {
    for fuel in [Fuel::Gas, Fuel::HeatPump] {
        let mut site = site_with(Unit::rooftop(Some(fuel), 0.5));
        for zone in &mut site.zones {
            zone.points.occupancy_command = None;
        }
        assert_eq!(heating_c(site, 17.0, SATURDAY), [15.5; 2]);
    }
}

#[test]
fn a_unit_that_loses_its_heat_is_stopped_again() {
    let mut office = Office::new(site_with(Unit::rooftop(Some(Fuel::Gas), 0.5)));
    office.set_zones_c(12.0);
    assert!(office.step(SATURDAY).targets[0].is_on);
    office.health.lacks_heat = true;
    assert!(!office.step(SATURDAY + 5).targets[0].is_on);
}

#[test]
fn a_unit_that_cannot_heat_is_not_run_for_a_cold_zone() {
    let is_on = |heating| {
        let mut office = Office::new(site_with(Unit::rooftop(heating, 0.5)));
        office.set_zones_c(12.0);
        office.step(SATURDAY).targets[0].is_on
    };
    assert!(is_on(Some(Fuel::Gas)));
    assert!(!is_on(None));
}
