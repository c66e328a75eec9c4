use hushvent_site::{
    calendar::{Band, Schedule},
    *,
};

use super::*;
use crate::fixtures::image;

const HOUR: usize = 12;
const MODE: ModeOutput = ModeOutput {
    output: 9,
    occupied: 1.0,
    unoccupied: 2.0,
};

/// Two VAV boxes with reheat behind an air handler with every output. It is night, all is well, and
/// nothing is commanded.
struct Building {
    site: Site,
    readings: SiteReadings,
    is_scheduled: bool,
    commandable: Commandable,
    protection: Equipment<ZoneProtection, HandlerProtection>,
}

impl Building {
    fn new() -> Self {
        let points = ZonePoints {
            co2: Some(0),
            flow: Some(0),
            min_flow_setpoint: Some(2),
            temperature_setpoints: Some(SetpointPair {
                heating: 0,
                cooling: 1,
            }),
            ..ZonePoints::default()
        };
        let space = Space::typical("room", 100.0, 300.0, 0.1, 1.0);
        let zone = Zone {
            handler: Some(HandlerId::from(0)),
            terminal: Terminal::Vav(VavBox {
                reheat: Some(Fuel::Gas),
                ..VavBox::default()
            }),
            ..Zone::new(space, points)
        };
        let handler = AirHandler {
            supply_c: Some(Limits {
                min: 13.0,
                max: 18.0,
            }),
            outdoor_air_kg_s: Some(Limits { min: 0.1, max: 0.4 }),
            points: HandlerPoints {
                occupancy_command: Some(MODE),
                ..HandlerPoints::default()
            },
            ..AirHandler::default()
        };
        let setback = Band {
            min_c: 15.0,
            max_c: 30.0,
        };
        let schedule = Schedule {
            occupied: vec!["07:00-19:00".parse().unwrap()],
            setback,
            ..Schedule::always(Band {
                min_c: 21.0,
                max_c: 24.0,
            })
        };
        let mut site = Site::new(schedule, vec![zone; 2], vec![handler]);
        site.comfort.limit_ppm = 1000.0;

        let zone = ZoneReadings {
            temperature_c: Some(20.0),
            co2_ppm: Some(500.0),
            supply_c: Some(18.0),
            flow_kg_s: Some(0.3),
            ..ZoneReadings::default()
        };
        let handler = HandlerReadings {
            supply_c: Some(18.0),
            mixed_c: Some(15.0),
            ..HandlerReadings::default()
        };
        let readings = SiteReadings {
            outdoor_c: Some(10.0),
            zones: vec![zone; 2].into(),
            handlers: vec![handler].into(),
            ..Default::default()
        };
        let commandable = Commandable {
            zones: vec![true; 2].into(),
            handlers: vec![true].into(),
        };
        let protection = Equipment::new(
            &site,
            |_| ZoneProtection::default(),
            |_| HandlerProtection::default(),
        );
        Self {
            site,
            readings,
            is_scheduled: false,
            commandable,
            protection,
        }
    }

    /// What protection makes of no commands at all, after so many steps.
    fn run(&mut self, steps: usize) -> (Commands, Measures) {
        let hour = if self.is_scheduled { 12 } else { 0 };
        let image = image(&self.site, hour * 3600, &self.readings);
        let mut outcome = None;
        for _ in 0..steps {
            watch_dangers(&image, self.protection.lend());
            let planned = Commands::none(&self.site);
            let protected = protect(&image, &self.commandable, self.protection.lend(), planned);
            outcome = Some((protected.commands, protected.measures));
        }
        outcome.unwrap()
    }

    /// A temperature that is new takes two steps, so that the second reading confirms the first.
    fn measure_at(&mut self, zone_c: f64) -> Option<Measure> {
        if self.readings.zones.raw[0].temperature_c != Some(zone_c) {
            self.measure_after_one_reading(zone_c);
        }
        self.measure_after_one_reading(zone_c)
    }

    fn measure_after_one_reading(&mut self, zone_c: f64) -> Option<Measure> {
        self.readings.zones.raw[0].temperature_c = Some(zone_c);
        self.run(1).1.zones.raw[0]
    }
}

#[test]
fn a_cold_zone_that_nothing_else_commands_is_heated_until_it_is_back_in_its_setback() {
    let mut building = Building::new();
    assert_eq!(building.measure_at(13.6), None);
    assert_eq!(building.measure_at(13.4), Some(Measure::Heating));

    let (commands, _) = building.run(48 * HOUR);
    assert_eq!(
        commands.zones.raw[0].unwrap().setpoints,
        Some(Band {
            min_c: 16.5,
            max_c: 28.5
        })
    );
    assert_eq!(commands.zones.raw[1], None);
    let handler = commands.handlers.raw[0].unwrap();
    assert_eq!(
        (handler.occupied, handler.supply_c, handler.outdoor_air_kg_s),
        (Some(true), Some(18.0), Some(0.1))
    );

    assert_eq!(building.measure_at(14.9), Some(Measure::Heating));
    assert_eq!(building.measure_at(15.1), None);
}

#[test]
fn a_zone_near_frost_gets_all_the_warm_supply_air_that_it_can_take() {
    let mut building = Building::new();
    building.readings.zones.raw[0].temperature_c = Some(3.0);
    assert_eq!(
        building.run(2).0.zones.raw[0].unwrap().min_flow_kg_s,
        Some(1.0)
    );
}

#[test]
fn without_a_setback_the_safe_range_is_about_10_to_35_degrees() {
    let mut building = Building::new();
    building.site.schedules[0].setback = building.site.schedules[0].band;
    let measures = [11.6, 11.4, 33.4, 33.6].map(|zone_c| building.measure_at(zone_c));
    assert_eq!(
        measures,
        [None, Some(Measure::Heating), None, Some(Measure::Cooling)]
    );
}

#[test]
fn stopped_equipment_is_never_commanded() {
    let mut building = Building::new();
    building.commandable = Commandable {
        zones: vec![false; 2].into(),
        handlers: vec![false].into(),
    };
    building.readings.zones.raw[0].temperature_c = Some(2.0);
    building.readings.handlers.raw[0].mixed_c = Some(-5.0);
    assert_eq!(
        building.run(1).0,
        Commands {
            zones: vec![None; 2].into(),
            handlers: vec![None].into()
        }
    );
}

#[test]
fn a_hot_zone_whose_reheat_is_stuck_on_is_released_since_its_air_makes_it_hotter() {
    let mut building = Building::new();
    building.readings.zones.raw[0].temperature_c = Some(33.0);
    building.readings.zones.raw[0].discharge_c = Some(40.0);
    assert_eq!(
        building.run(HOUR / 2 + 1).1.zones.raw[0],
        Some(Measure::Cooling)
    );
    let (commands, measures) = building.run(1);
    assert_eq!(measures.zones.raw[0], Some(Measure::ReleasedForTemperature));
    assert_eq!(
        (commands.zones.raw[0], commands.handlers.raw[0]),
        (None, None)
    );
}

#[test]
fn a_crowd_at_night_gets_air_and_a_closed_room_that_has_kept_its_co2_does_not() {
    let mut building = Building::new();
    building.readings.zones.raw[0].co2_ppm = Some(1300.0);
    assert_eq!(building.run(HOUR).1.zones.raw[0], None);

    building.readings.zones.raw[0].co2_ppm = Some(1500.0);
    let (commands, _) = building.run(1);
    let handler = commands.handlers.raw[0].unwrap();
    assert_eq!(
        (handler.occupied, handler.supply_c, handler.outdoor_air_kg_s),
        (Some(true), Some(13.0), Some(0.4))
    );
    assert_eq!(commands.zones.raw[0].unwrap().min_flow_kg_s, Some(1.0));
}

#[test]
fn in_frost_a_stuffy_zone_gets_only_the_outdoor_air_that_leaves_the_mixture_at_5_degrees() {
    let mut building = Building::new();
    building.is_scheduled = true;
    building.readings.outdoor_c = Some(-25.0);
    building.readings.zones.raw[0].co2_ppm = Some(1500.0);
    // A third of the 0.6 kg/s may be at -25 °C, if the rest is at 20.
    let outdoor_kg_s = building.run(1).0.handlers.raw[0]
        .unwrap()
        .outdoor_air_kg_s
        .unwrap();
    assert!((outdoor_kg_s - 0.2).abs() < 1e-9, "{outdoor_kg_s}");
}

#[test]
fn stale_air_that_no_output_can_correct_releases_the_air_handler_in_scheduled_hours_alone() {
    for (is_scheduled, expected) in [
        (true, Measure::ReleasedForAir),
        (false, Measure::Ventilating),
    ] {
        let mut building = Building::new();
        building.is_scheduled = is_scheduled;
        building.site.handlers.raw[0].outdoor_air_kg_s = None;
        building.readings.zones.raw[0].co2_ppm = Some(1700.0);
        let (commands, measures) = building.run(HOUR);
        assert_eq!(measures.handlers.raw[0], Some(expected));
        assert_eq!(commands.handlers.raw[0].is_none(), is_scheduled);
    }
}

#[test]
fn a_co2_sensor_that_reads_high_all_day_is_allowed_400_ppm_and_no_more() {
    let mut building = Building::new();
    building.is_scheduled = true;
    building.readings.zones.raw[0].co2_ppm = Some(1150.0);
    building.run(24 * HOUR);
    let mut measure_at = |ppm| {
        building.readings.zones.raw[0].co2_ppm = Some(ppm);
        building.run(1).1.zones.raw[0]
    };
    assert_eq!(
        [measure_at(1590.0), measure_at(1610.0)],
        [None, Some(Measure::Ventilating)]
    );
}

#[test]
fn a_freezing_coil_gets_less_outdoor_air_and_in_empty_hours_its_fan_is_then_let_go() {
    for (is_scheduled, later) in [
        (true, Measure::WarmingCoil),
        (false, Measure::ReleasedForCoil),
    ] {
        let mut building = Building::new();
        building.is_scheduled = is_scheduled;
        building.readings.handlers.raw[0].mixed_c = Some(-10.0);
        let handler = building.run(1).0.handlers.raw[0].unwrap();
        assert_eq!(
            (handler.supply_c, handler.outdoor_air_kg_s),
            (Some(18.0), Some(0.1))
        );
        assert_eq!(building.run(HOUR).1.handlers.raw[0], Some(later));
    }
}

#[test]
fn frost_under_the_existing_controls_is_no_reason_to_give_up_afterwards() {
    let mut building = Building::new();
    building.readings.zones.raw[0].temperature_c = Some(12.0);
    building.readings.handlers.raw[0].mixed_c = Some(0.0);
    building.commandable = Commandable {
        zones: vec![false; 2].into(),
        handlers: vec![false].into(),
    };
    building.run(HOUR);
    building.commandable = Building::new().commandable;
    assert_eq!(building.run(1).1.zones.raw[0], Some(Measure::Heating));
}

#[test]
fn a_stuffy_zone_does_not_end_the_heating_of_a_cold_one() {
    let mut building = Building::new();
    building.is_scheduled = true;
    building.site.handlers.raw[0].outdoor_air_kg_s = None;
    building.readings.zones.raw[0].co2_ppm = Some(1700.0);
    building.readings.zones.raw[1].temperature_c = Some(12.0);
    assert_eq!(
        building.run(2 * HOUR).1.zones.raw[1],
        Some(Measure::Heating)
    );
}

#[test]
fn heating_outlasts_a_few_missed_readings() {
    let mut building = Building::new();
    building.measure_at(13.0);
    building.readings.zones.raw[0].temperature_c = None;
    assert_eq!(building.run(3).1.zones.raw[0], Some(Measure::Heating));
    assert_eq!(building.run(3).1.zones.raw[0], None);
}

#[test]
fn a_zone_whose_damper_stays_shut_does_not_chill_the_others() {
    let mut building = Building::new();
    building.readings.zones.raw[0].temperature_c = Some(33.0);
    building.readings.zones.raw[0].flow_kg_s = Some(0.0);
    assert_eq!(
        building.run(HOUR / 2).1.handlers.raw[0],
        Some(Measure::Cooling)
    );
    assert_eq!(building.run(HOUR / 2).1.handlers.raw[0], None);
}

#[test]
fn without_an_economizer_a_stuffy_zone_gets_outdoor_air_but_no_colder_supply_air() {
    let mut building = Building::new();
    building.is_scheduled = true;
    building.site.handlers.raw[0].has_economizer = false;
    building.readings.zones.raw[0].co2_ppm = Some(1500.0);
    let handler = building.run(1).0.handlers.raw[0].unwrap();
    assert_eq!(handler.outdoor_air_kg_s, Some(0.4));
    assert_eq!(handler.supply_c, None);
}

/// The first zone has been at 28 °C for 35 minutes, with its maximum airflow of air at 13 °C.
fn building_with_a_suspect_coil(takes_flow: bool) -> Building {
    let mut building = Building::new();
    building.site.zones.raw[0].points.flow_setpoint = takes_flow.then_some(3);
    let readings = &mut building.readings.zones.raw[0];
    readings.temperature_c = Some(28.0);
    readings.supply_c = Some(13.0);
    readings.flow_kg_s = Some(1.0);
    assert_eq!(building.run(7).1.zones.raw[0], None);
    building
}

#[test]
fn a_hot_zone_that_cools_with_less_air_keeps_less_air() {
    let mut building = building_with_a_suspect_coil(true);
    assert_eq!(building.measure_at(28.0), Some(Measure::LimitingAirflow));
    for _ in 0..5 * HOUR {
        assert_eq!(building.measure_at(24.0), Some(Measure::LimitingAirflow));
    }
}

#[test]
fn a_hot_zone_that_warms_with_less_air_gets_its_air_back_at_once() {
    let mut building = building_with_a_suspect_coil(true);
    assert_eq!(building.measure_at(28.0), Some(Measure::LimitingAirflow));
    for _ in 0..5 * HOUR {
        assert_eq!(building.measure_at(28.6), None);
    }
}

#[test]
fn at_night_a_terminal_with_its_own_loop_is_tested_by_releasing_its_air_handler() {
    let mut building = building_with_a_suspect_coil(false);
    let release = Some(Measure::ReleasedForTemperature);
    assert_eq!(building.run(1).1.handlers.raw[0], release);
    assert_eq!(building.measure_at(32.0), Some(Measure::Cooling));
}

#[test]
fn one_wild_reading_neither_begins_nor_ends_a_danger() {
    let mut building = Building::new();
    let heating = Some(Measure::Heating);
    let measures =
        [20.0, 40.0, 20.0, 8.0, 8.0, 20.0].map(|zone_c| building.measure_after_one_reading(zone_c));
    assert_eq!(measures, [None, None, None, None, heating, heating]);
}

#[test]
fn a_unit_with_a_dead_burner_and_no_fan_status_is_released_within_a_quarter_of_an_hour() {
    let mut building = Building::new();
    let zone = &mut building.site.zones.raw[0];
    zone.handler = None;
    zone.terminal = Terminal::Unit(Unit::rooftop(Some(Fuel::Gas), 0.5));
    zone.points.flow = None;
    building.readings.zones.raw[0].discharge_c = Some(6.0);
    assert_eq!(building.measure_at(12.0), Some(Measure::Heating));
    let (_, measures) = building.run(3);
    assert_eq!(measures.zones.raw[0], Some(Measure::ReleasedForTemperature));
}

#[test]
fn a_unit_without_a_discharge_sensor_is_released_if_its_empty_zone_stays_too_hot() {
    let mut building = Building::new();
    let zone = &mut building.site.zones.raw[0];
    zone.handler = None;
    zone.terminal = Terminal::Unit(Unit::rooftop(Some(Fuel::Gas), 0.5));
    zone.points.flow = None;
    building.readings.zones.raw[0].discharge_c = None;
    assert_eq!(building.measure_at(40.0), Some(Measure::Cooling));
    let (_, measures) = building.run(7);
    assert_eq!(measures.zones.raw[0], Some(Measure::ReleasedForTemperature));
}
