use std::sync::Arc;

use hushvent_base::Units;
use hushvent_site::{
    calendar::{Band, Schedule},
    *,
};

use super::*;

const STEP_S: i64 = 300;
/// The steps in an hour.
const HOUR: usize = 12;

/// Four VAV boxes with reheat behind one air handler, occupied from 07:00 to 19:00. It starts at
/// 09:00, after an hour in which all was well.
struct Building {
    site: Site,
    time_s: i64,
    readings: SiteReadings,
    in_force: Commands,
    adjustments: PerZone<Adjustment>,
    equipment: Equipment<ZoneDiagnosis, HandlerDiagnosis>,
    site_wide: SiteDiagnosis,
}

impl Building {
    fn new() -> Self {
        let band = Band {
            min_c: 21.0,
            max_c: 24.0,
        };
        let points = ZonePoints {
            co2: Some(0),
            flow: Some(0),
            temperature_setpoints: Some(SetpointPair {
                heating: 0,
                cooling: 1,
            }),
            ..ZonePoints::default()
        };
        let zone = |name| Zone {
            handler: Some(HandlerId::from(0)),
            terminal: Terminal::Vav(VavBox {
                reheat: Some(Fuel::Gas),
                ..VavBox::default()
            }),
            ..Zone::new(Space::typical(name, 100.0, 300.0, 0.1, 1.0), points)
        };
        let handler = AirHandler {
            name: "AHU".into(),
            heating: Some(Fuel::Gas),
            ..AirHandler::default()
        };
        let schedule = Schedule {
            occupied: vec!["07:00-19:00".parse().unwrap()],
            holidays: Vec::new(),
            name: String::new(),
            dated: Default::default(),
            band,
            setback: band,
        };
        let site = Site::new(
            schedule,
            ["a", "b", "c", "d"].map(zone).into(),
            vec![handler],
        );
        let zone = ZoneReadings {
            temperature_c: Some(22.5),
            co2_ppm: Some(500.0),
            supply_c: Some(14.0),
            discharge_c: Some(14.0),
            flow_kg_s: Some(0.2),
            enabled: Some(true),
            ..ZoneReadings::default()
        };
        let handler = HandlerReadings {
            supply_c: Some(14.0),
            outdoor_air_kg_s: Some(0.3),
            running: Some(true),
            ..HandlerReadings::default()
        };
        let readings = SiteReadings {
            outdoor_c: Some(20.0),
            zones: site.per_zone(zone),
            handlers: site.per_handler(handler),
            ..SiteReadings::default()
        };
        let in_force = Commands {
            zones: site.per_zone(Some(ZoneCommand {
                min_flow_kg_s: Some(0.2),
                setpoints: Some(band),
                ..ZoneCommand::default()
            })),
            handlers: site.per_handler(Some(HandlerCommand {
                supply_c: Some(14.0),
                outdoor_air_kg_s: Some(0.3),
                ..HandlerCommand::default()
            })),
        };
        let mut building = Self {
            adjustments: site.per_zone(Adjustment::default()),
            equipment: Equipment::new(&site, |_| Default::default(), |_| Default::default()),
            site_wide: SiteDiagnosis::default(),
            site,
            time_s: 8 * 3600,
            readings,
            in_force,
        };
        building.run(HOUR);
        building
    }

    /// Moves the clock on by a step, and gives that step's image.
    fn next_image(&mut self) -> ProcessImage {
        self.time_s += STEP_S;
        let site = Arc::new(self.site.clone());
        let mut image = ProcessImage::new(site, self.time_s, STEP_S as f64, self.readings.clone());
        image.in_force = self.in_force.clone();
        image.adjustments = self.adjustments.clone();
        image
    }

    fn records(&self) -> Records<'_> {
        Records {
            site: &self.site,
            zones: self.equipment.zones.iter().collect(),
            handlers: self.equipment.handlers.iter().collect(),
            site_wide: &self.site_wide,
        }
    }

    fn open_faults(&self) -> Vec<String> {
        names(&self.records().open_faults())
    }

    fn health(&self) -> Vec<ZoneHealth> {
        self.records().health().raw
    }

    /// Checks the equipment for so many steps, and gives the faults that are then open.
    fn run(&mut self, steps: usize) -> Vec<String> {
        let supply_ppm = self.site.per_zone(420.0);
        for _ in 0..steps {
            let image = self.next_image();
            let state = self.equipment.lend();
            check_equipment(
                &image,
                &supply_ppm,
                Units::Metric,
                state,
                &mut self.site_wide,
            );
        }
        self.open_faults()
    }

    /// The same as `run`, for the checks that go on at all hours.
    fn run_unattended(&mut self, steps: usize, devices: &[DeviceEvidence]) -> Vec<String> {
        let stuffy_zones = self.site.per_zone(false);
        for _ in 0..steps {
            let image = self.next_image();
            self.site_wide
                .check_meters(&self.site, &self.readings, Step::of(&image));
            check_dangers(&image, &stuffy_zones, Units::Metric, self.equipment.lend());
            self.site_wide.check_devices(&image, devices);
        }
        self.open_faults()
    }

    /// Moves the first zone's temperature slowly, as a room does.
    fn warm_to(&mut self, celsius: f64) {
        let from_c = self.readings.zones.raw[0].temperature_c.unwrap();
        for step in 1..=4 {
            self.readings.zones.raw[0].temperature_c =
                Some(from_c + (celsius - from_c) * f64::from(step) / 4.0);
            self.run(1);
        }
    }
}

fn names(faults: &[Fault]) -> Vec<String> {
    faults
        .iter()
        .map(|fault| format!("{} {}", fault.equipment, fault.kind))
        .collect()
}

type Breakage = (&'static str, usize, fn(&mut Building));

/// Each with the fault that it is, and the hours within which that is named.
const BREAKAGES: [Breakage; 9] = [
    ("a starved-box", 1, |building| {
        building.readings.zones.raw[0].flow_kg_s = Some(0.05)
    }),
    ("a stuck-damper", 2, |building| {
        building.readings.zones.raw[0].flow_kg_s = Some(0.9)
    }),
    ("a stuck-damper", 2, |building| building.warm_to(26.0)),
    ("a no-reheat", 2, |building| building.warm_to(19.0)),
    ("a reheat-stuck-on", 3, |building| {
        building.warm_to(23.0);
        building.readings.zones.raw[0].discharge_c = Some(35.0);
    }),
    ("a not-following", 3, |building| {
        building.readings.zones.raw[0].discharge_c = None;
        building.warm_to(18.0);
    }),
    ("a sensor-lost", 2, |building| {
        building.readings.zones.raw[0].co2_ppm = None
    }),
    ("AHU supply-temperature", 3, |building| {
        building.readings.handlers.raw[0].supply_c = Some(19.0)
    }),
    ("AHU outdoor-air", 2, |building| {
        building.readings.handlers.raw[0].outdoor_air_kg_s = Some(0.1)
    }),
];

#[test]
fn each_fault_is_named_alone_and_in_time_and_outlasts_being_stored() {
    for (fault, hours, break_it) in BREAKAGES {
        let mut building = Building::new();
        break_it(&mut building);
        assert_eq!(building.run(1), [""; 0], "{fault}");
        assert_eq!(building.run(hours * HOUR), [fault]);
        let json = serde_json::to_string(&StoredDiagnosis::gather(&building.records())).unwrap();
        let stored: StoredDiagnosis = serde_json::from_str(&json).unwrap();
        let positions = [0, 1, 2, 3].map(Some);
        assert_eq!(
            stored.open_faults(&building.site, &positions),
            building.records().open_faults()
        );
    }
}

#[test]
fn nothing_is_said_of_a_handler_that_is_off_or_of_what_an_operator_holds() {
    for (fault, hours, break_it) in BREAKAGES {
        let (mut off, mut held) = (Building::new(), Building::new());
        off.readings.handlers.raw[0].running = Some(false);
        held.in_force = Commands::none(&held.site);
        for building in [&mut off, &mut held] {
            break_it(building);
        }
        assert_eq!(off.run(2 * hours * HOUR), [""; 0], "{fault}");
        // No command can explain a sensor that gives no reading.
        let expected = Vec::from_iter((fault == "a sensor-lost").then_some(fault));
        assert_eq!(held.run(2 * hours * HOUR), expected);
    }
}

#[test]
fn a_stuck_box_is_not_cleared_by_being_asked_for_less_but_by_moving() {
    let mut building = Building::new();
    building.readings.zones.raw[0].flow_kg_s = Some(0.1);
    building.run(HOUR);
    building.in_force.zones.raw[0]
        .as_mut()
        .unwrap()
        .min_flow_kg_s = Some(0.1);
    assert_eq!(building.run(HOUR), ["a starved-box"]);
    assert!(building.health()[0].is_starved && building.health()[1] == ZoneHealth::default());
    building.readings.zones.raw[0].flow_kg_s = Some(0.3);
    assert_eq!(building.run(3), [""; 0]);
}

#[test]
fn a_jump_is_the_sensor_s_unless_the_air_explains_it_and_a_jump_back_clears_it() {
    for (discharge_c, faults) in [(14.0, &["a temperature-sensor"][..]), (35.0, &[])] {
        let mut building = Building::new();
        building.readings.zones.raw[0].temperature_c = Some(24.5);
        building.readings.zones.raw[0].discharge_c = Some(discharge_c);
        assert_eq!(building.run(3), faults);
        building.readings.zones.raw[0].temperature_c = Some(22.5);
        building.readings.zones.raw[0].discharge_c = Some(14.0);
        assert_eq!(building.run(3), [""; 0]);
    }
}

#[test]
fn a_sensor_that_stands_apart_in_a_still_building_is_named_only_in_mild_weather() {
    for (outdoor_c, faults) in [(20.0, &["a temperature-sensor"][..]), (0.0, &[])] {
        let mut building = Building::new();
        building.time_s = 19 * 3600;
        building.readings.outdoor_c = Some(outdoor_c);
        building.readings.handlers.raw[0].running = Some(false);
        building.warm_to(25.5);
        assert_eq!(building.run(11 * HOUR), faults);
    }
}

#[test]
fn co2_that_never_falls_is_the_sensor_s_but_not_in_a_room_that_keeps_it_for_want_of_air() {
    let mut building = Building::new();
    building.readings.zones.raw[0].co2_ppm = Some(950.0);
    building.run(9 * HOUR);
    building.readings.handlers.raw[0].running = Some(false);
    assert_eq!(building.run(60 * HOUR), [""; 0]);
    building.readings.handlers.raw[0].running = Some(true);
    assert_eq!(building.run(HOUR), ["a co2-sensor"]);
    building.readings.zones.raw[0].co2_ppm = Some(500.0);
    assert_eq!(building.run(2 * HOUR), [""; 0]);
    building.readings.zones.raw[0].co2_ppm = Some(320.0);
    assert_eq!(building.run(4 * HOUR), ["a co2-sensor"]);
}

#[test]
fn a_zone_that_asks_in_vain_for_most_of_forty_hours_loses_its_say() {
    let mut building = Building::new();
    building.warm_to(24.6);
    building.readings.zones.raw[0].flow_kg_s = Some(1.0);
    assert_eq!(building.run(2 * 24 * HOUR), [""; 0]);
    assert_eq!(building.run(24 * HOUR), ["a cannot-keep-up"]);
    assert!(building.health()[0].is_rogue);
}

#[test]
fn a_zone_is_too_cold_after_an_hour_3_kelvin_below_its_setback_even_with_the_fan_off() {
    let mut building = Building::new();
    building.site.schedules[0].setback = Band {
        min_c: 15.0,
        max_c: 30.0,
    };
    building.readings.handlers.raw[0].running = Some(false);
    building.readings.zones.raw[0].temperature_c = Some(11.9);
    building.readings.zones.raw[1].temperature_c = Some(12.1);
    building.readings.zones.raw[2].temperature_c = Some(33.1);
    assert_eq!(building.run_unattended(HOUR - 1, &[]), [""; 0]);
    assert_eq!(building.run_unattended(1, &[]), ["a too-cold", "c too-hot"]);

    building.readings.zones.raw[0].temperature_c = Some(12.5);
    building.readings.zones.raw[2].temperature_c = Some(31.0);
    assert_eq!(building.run_unattended(HOUR, &[]), ["a too-cold"]);
}

#[test]
fn a_meter_is_frozen_only_if_it_stays_the_same_while_the_plant_does_not() {
    let mut building = Building::new();
    building.site.points.meters.plant = Some(0);
    building.readings.meters.plant_w = Some(4000.0);
    assert_eq!(building.run_unattended(24 * HOUR, &[]), [""; 0]);

    building.readings.handlers.raw[0].running = Some(false);
    assert_eq!(
        building.run_unattended(2 * HOUR, &[]),
        ["meter.power meter-frozen"]
    );
    building.readings.meters.plant_w = Some(0.0);
    assert_eq!(building.run_unattended(24 * HOUR, &[]), [""; 0]);
    building.readings.handlers.raw[0].running = Some(true);
    assert_eq!(
        building.run_unattended(2 * HOUR, &[]),
        ["meter.power meter-frozen"]
    );
}

#[test]
fn a_silent_device_is_one_fault_after_a_quarter_of_an_hour_and_old_commands_are_one_at_once() {
    let silent = DeviceEvidence {
        name: "east".into(),
        silence: Some("no answer".into()),
        old_commands: Vec::new(),
    };
    let orphaned = DeviceEvidence {
        name: "west".into(),
        silence: None,
        old_commands: vec!["a.heating_setpoint".into()],
    };
    let (mut building, devices) = (Building::new(), [silent, orphaned]);
    assert_eq!(building.run_unattended(2, &devices), ["west old-commands"]);
    assert_eq!(
        building.run_unattended(1, &devices),
        ["east device-silent", "west old-commands"]
    );
}

#[test]
fn when_most_coils_are_cold_their_zones_keep_their_say() {
    let health_with = |cold_coils: usize| {
        let mut building = Building::new();
        for step in 1..=8 {
            for zone in &mut building.readings.zones.raw[..cold_coils] {
                zone.temperature_c = Some(22.5 - 0.5 * f64::from(step));
            }
            building.run(1);
        }
        assert_eq!(building.run(2 * HOUR).len(), cold_coils);
        let health = building.health()[0];
        (health.is_rogue, health.lacks_heat)
    };
    assert_eq!(
        [health_with(1), health_with(3)],
        [(true, false), (false, true)]
    );
}

#[test]
fn failing_ventilation_clears_at_the_midnight_after_ten_scheduled_hours_of_good_air() {
    let mut building = Building::new();
    building.time_s = 14 * 3600;
    let mut is_open_after = |steps: usize, is_stuffy: bool| {
        for _ in 0..steps {
            let image = building.next_image();
            let stuffy_zones = building.site.per_zone(is_stuffy);
            check_dangers(
                &image,
                &stuffy_zones,
                Units::Metric,
                building.equipment.lend(),
            );
        }
        building.open_faults().contains(&"a ventilation".into())
    };
    assert!(is_open_after(HOUR, true));
    assert!(is_open_after(33 * HOUR - 1, false));
    assert!(!is_open_after(1, false));
}

#[test]
fn a_coil_is_freezing_only_while_its_fan_runs() {
    for (is_running, faults) in [(true, &["AHU freezing"][..]), (false, &[])] {
        let mut building = Building::new();
        building.readings.handlers.raw[0].running = Some(is_running);
        building.readings.handlers.raw[0].mixed_c = Some(1.0);
        assert_eq!(building.run_unattended(HOUR, &[]), faults);
    }
}

#[test]
fn a_zone_at_4_degrees_is_too_cold_however_low_its_setback_is() {
    let mut building = Building::new();
    building.site.schedules[0].setback = Band {
        min_c: 5.0,
        max_c: 30.0,
    };
    building.readings.zones.raw[0].temperature_c = Some(3.9);
    assert_eq!(building.run_unattended(HOUR, &[]), ["a too-cold"]);
}

#[test]
fn a_zone_that_an_override_has_closed_is_not_judged() {
    let mut building = Building::new();
    building.adjustments.raw[0].occupied = Some(false);
    building.readings.zones.raw[0].flow_kg_s = Some(0.05);
    assert_eq!(building.run(2 * HOUR), [""; 0]);
}

#[test]
fn a_terminal_that_cannot_heat_is_not_blamed_for_a_cold_zone() {
    let mut building = Building::new();
    building.site.zones.raw[0].terminal = Terminal::Vav(VavBox::default());
    building.warm_to(19.0);
    assert_eq!(building.run(4 * HOUR), [""; 0]);
}

#[test]
fn only_an_economizer_explains_excess_outdoor_air_that_is_not_heated() {
    for (has_economizer, faults) in [(true, &[][..]), (false, &["AHU outdoor-air"])] {
        let mut building = Building::new();
        let handler = &mut building.site.handlers.raw[0];
        handler.has_economizer = has_economizer;
        handler.outdoor_air_kg_s = Some(Limits { min: 0.1, max: 0.4 });
        // 0.5 kg/s is 1.67 times the setpoint of 0.3, and 63% of the terminals' 0.8.
        building.readings.handlers.raw[0].outdoor_air_kg_s = Some(0.5);
        building.readings.handlers.raw[0].mixed_c = Some(8.0);
        assert_eq!(building.run(2 * HOUR), ["AHU outdoor-air"]);
        building.readings.handlers.raw[0].mixed_c = Some(14.0);
        assert_eq!(building.run(HOUR), faults);
    }
}

#[test]
fn the_stored_format_is_kept_and_a_zone_takes_its_faults_to_its_new_name() {
    let watch = r#"{"since_s":60,"age_s":1.0,"bad_s":2.0,"mended_s":3.0,"is_open":true,
        "level":0.5,"evidence":"e"}"#;
    let version_1 = format!(
        r#""zones":[{{"name":"old","watches":{{"starved":{watch}}},
            "effort":{{"running_s":4.0,"in_vain_s":5.0}},
            "thermometer":{{"samples":[{{"time_s":6,"celsius":7.0,"heat_w_m2":8.0}}],
                "still_s":9.0}},
            "co2":{{"last_ppm":1.0,"level_ppm":2.0,"source":3.0,"flow_kg_s":4.0,"aired_s":5.0}}}}],
        "handlers":{{"AHU":{{"freezing":{watch}}},"gone":{{"freezing":{watch}}}}},"outdoor":{{}}"#
    );
    let stored: StoredDiagnosis = serde_json::from_str(&format!("{{{version_1}}}")).unwrap();
    let faults = stored.open_faults(&Building::new().site, &[None, Some(0), None, None]);
    assert_eq!(names(&faults), ["AHU freezing", "b starved-box"]);

    let mut renamed = Site::clone(&Building::new().site);
    renamed.handlers.raw[0].name = "RTU".into();
    // Two names have gone, so it is not known which of them is the new one.
    assert_eq!(stored.open_faults(&renamed, &[None; 4]), []);
    let one_handler =
        format!(r#"{{"zones":[],"handlers":{{"AHU":{{"freezing":{watch}}}}},"outdoor":{{}}}}"#);
    let stored: StoredDiagnosis = serde_json::from_str(&one_handler).unwrap();
    let faults = stored.open_faults(&renamed, &[None; 4]);
    assert_eq!(names(&faults), ["RTU freezing"]);

    let mut version_2 = format!(
        r#"{{{version_1},"devices":{{"east":{{"device-silent":{watch}}}}},
        "meters":{{"meter.gas":{{"watches":{{}},"watts":1.0,"load":0.5}}}}}}"#
    );
    version_2.retain(|letter| !letter.is_whitespace());
    let stored: StoredDiagnosis = serde_json::from_str(&version_2).unwrap();
    assert_eq!(serde_json::to_string(&stored).unwrap(), version_2);
}

#[test]
fn a_fan_powered_box_s_dead_coil_is_not_hidden_by_the_air_from_its_ceiling() {
    let mut building = Building::new();
    building.site.zones.raw[0].terminal = Terminal::Vav(VavBox {
        reheat: Some(Fuel::Gas),
        is_fan_powered: true,
        ..VavBox::default()
    });
    building.warm_to(19.0);
    building.readings.zones.raw[0].discharge_c = Some(18.3);
    let faults = building.run(2 * HOUR);
    assert!(faults.iter().any(|fault| fault.ends_with("no-reheat")));
}

#[test]
fn a_zone_s_fault_is_dropped_when_its_sensor_is_unwired() {
    let mut building = Building::new();
    building.readings.zones.raw[0].flow_kg_s = Some(0.05);
    assert_eq!(building.run(HOUR), ["a starved-box"]);
    building.site.zones.raw[0].points.flow = None;
    building.readings.zones.raw[0].flow_kg_s = None;
    assert_eq!(building.run(1), [""; 0]);
}

#[test]
fn return_air_that_is_far_from_its_zones_is_the_sensor_s() {
    for (return_c, faults) in [(24.5, &[][..]), (28.0, &["AHU temperature-sensor"])] {
        let mut building = Building::new();
        building.site.handlers.raw[0].points.return_temperature = Some(0);
        building.readings.handlers.raw[0].return_c = Some(return_c);
        assert_eq!(building.run(3 * HOUR), faults);
    }
}
