use std::sync::Arc;

use hushvent_base::Units;
use hushvent_site::{
    calendar::{Band, Schedule},
    *,
};

use crate::{HandlerDiagnosis, Records, SiteDiagnosis, ZoneDiagnosis, check_equipment};

const HOUR: usize = 12;
const BAND: Band = Band {
    min_c: 21.0,
    max_c: 24.0,
};
const NONE: [&str; 0] = [];

/// One zone with a unit, occupied from 07:00 to 19:00. All is well, and its fan runs.
struct Room {
    site: Site,
    time_s: i64,
    outdoor_c: f64,
    readings: ZoneReadings,
    ours: Option<ZoneCommand>,
    equipment: Equipment<ZoneDiagnosis, HandlerDiagnosis>,
    site_wide: SiteDiagnosis,
}

impl Room {
    fn new(unit: Unit, hour: i64) -> Self {
        let points = ZonePoints {
            temperature_setpoints: Some(SetpointPair {
                heating: 0,
                cooling: 1,
            }),
            running: Some(1),
            cooling_call: Some(2),
            auxiliary_heat: Some(3),
            ..ZonePoints::default()
        };
        let zone = Zone {
            terminal: Terminal::Unit(unit),
            ..Zone::new(Space::typical("room", 100.0, 300.0, 0.1, 0.1), points)
        };
        let schedule = Schedule {
            occupied: vec!["07:00-19:00".parse().unwrap()],
            ..Schedule::always(BAND)
        };
        let site = Site::new(schedule, vec![zone], Vec::new());
        Self {
            equipment: Equipment::new(&site, |_| Default::default(), |_| Default::default()),
            site_wide: SiteDiagnosis::default(),
            site,
            time_s: 3600 * hour,
            outdoor_c: 10.0,
            readings: ZoneReadings {
                temperature_c: Some(22.5),
                enabled: Some(true),
                running: Some(true),
                ..ZoneReadings::default()
            },
            ours: None,
        }
    }

    fn rooftop(heating: Fuel, hour: i64) -> Self {
        Self::new(Unit::rooftop(Some(heating), 0.5), hour)
    }

    /// Gives the kinds of the faults that are open after so many steps, but for the sensors'.
    fn run(&mut self, steps: usize) -> Vec<String> {
        for _ in 0..steps {
            self.time_s += 300;
            let readings = SiteReadings {
                outdoor_c: Some(self.outdoor_c),
                zones: vec![self.readings].into(),
                ..SiteReadings::default()
            };
            let site = Arc::new(self.site.clone());
            let mut image = ProcessImage::new(site, self.time_s, 300.0, readings);
            image.in_force.zones = vec![Some(self.ours.unwrap_or_default())].into();
            image.ours.zones = vec![self.ours].into();
            let supply_ppm = self.site.per_zone(420.0);
            let state = self.equipment.lend();
            check_equipment(
                &image,
                &supply_ppm,
                Units::Metric,
                state,
                &mut self.site_wide,
            );
        }
        let kinds = self
            .records()
            .open_faults()
            .into_iter()
            .map(|fault| fault.kind);
        kinds.filter(|kind| !kind.contains("sensor")).collect()
    }

    fn records(&self) -> Records<'_> {
        Records {
            site: &self.site,
            zones: self.equipment.zones.iter().collect(),
            handlers: self.equipment.handlers.iter().collect(),
            site_wide: &self.site_wide,
        }
    }

    /// Calls for cooling by this pattern, again and again for four hours.
    fn cycle(&mut self, pattern: &[bool]) -> Vec<String> {
        for &is_on in pattern.iter().cycle().take(4 * HOUR) {
            self.readings.cooling_call = Some(is_on);
            self.run(1);
        }
        self.run(0)
    }
}

#[test]
fn a_dead_compressor_is_named_from_the_discharge_air_and_clears_when_it_cools() {
    let mut room = Room::rooftop(Fuel::Gas, 9);
    room.readings.temperature_c = Some(26.0);
    room.readings.discharge_c = Some(27.0);
    assert_eq!(room.run(HOUR - 1), NONE);
    assert_eq!(room.run(1), ["no-cooling"]);
    room.readings.discharge_c = Some(14.0);
    assert_eq!(room.run(3), NONE);
}

#[test]
fn a_call_shows_a_dead_burner_at_night_and_the_unit_is_not_started_in_vain() {
    let mut room = Room::rooftop(Fuel::Gas, 22);
    room.readings.temperature_c = Some(15.0);
    room.readings.discharge_c = Some(15.0);
    assert_eq!(room.run(2 * HOUR), NONE);
    room.readings.heating_call = Some(true);
    assert_eq!(room.run(HOUR), ["no-heating"]);
    assert!(room.records().health().raw[0].lacks_heat);
}

#[test]
fn a_radiator_is_at_fault_only_while_its_cold_zone_gets_no_warmer() {
    let mut room = Room::new(Unit::radiator(Fuel::Gas, 100.0), 7);
    room.readings.running = None;
    for step in 0..3 * HOUR {
        room.readings.temperature_c = Some(16.0 + 0.05 * step as f64);
        assert_eq!(room.run(1), NONE);
    }
    assert_eq!(room.run(2 * HOUR), ["no-heating"]);
}

#[test]
fn a_radiator_that_falls_short_in_hard_frost_is_blamed_only_below_the_setback() {
    let mut room = Room::new(Unit::radiator(Fuel::Gas, 100.0), 7);
    room.site.schedules[0].setback.min_c = 15.0;
    room.readings.running = None;
    room.outdoor_c = -20.0;
    room.readings.temperature_c = Some(16.0);
    assert_eq!(room.run(3 * HOUR), NONE);
    room.readings.temperature_c = Some(14.5);
    assert_eq!(room.run(2 * HOUR), ["no-heating"]);
}

#[test]
fn a_thermostat_that_does_not_call_is_blamed_in_place_of_its_unit() {
    let mut room = Room::rooftop(Fuel::Gas, 9);
    room.readings.temperature_c = Some(26.0);
    room.readings.discharge_c = Some(26.0);
    room.readings.cooling_call = Some(false);
    assert_eq!(room.run(2 * HOUR), ["not-following"]);
}

#[test]
fn a_stage_that_runs_between_two_readings_is_not_taken_for_a_false_sensor() {
    let is_sensor_blamed = |jump_k: f64| {
        let mut room = Room::rooftop(Fuel::Gas, 9);
        room.readings.discharge_c = Some(22.0);
        room.run(4);
        room.readings.temperature_c = Some(22.5 - jump_k);
        room.run(4);
        let faults = room.records().open_faults();
        faults
            .iter()
            .any(|fault| fault.kind == "temperature-sensor")
    };
    assert!(!is_sensor_blamed(2.2));
    assert!(is_sensor_blamed(4.0));
}

#[test]
fn six_starts_an_hour_are_short_cycling_and_four_are_not() {
    assert_eq!(
        Room::rooftop(Fuel::Gas, 9).cycle(&[true, false, false]),
        NONE
    );
    assert_eq!(
        Room::rooftop(Fuel::Gas, 9).cycle(&[true, false]),
        ["short-cycling"]
    );
}

#[test]
fn resistance_heat_is_a_fault_only_in_mild_weather() {
    let mut room = Room::rooftop(Fuel::HeatPump, 9);
    room.readings.auxiliary_heat = Some(true);
    room.outdoor_c = -5.0;
    assert_eq!(room.run(2 * HOUR), NONE);
    room.outdoor_c = 8.0;
    assert_eq!(room.run(HOUR), ["auxiliary-heat"]);
}

#[test]
fn a_fan_that_runs_all_night_is_a_fault_unless_it_serves_the_setback_or_the_gateway() {
    let two_days = 48 * HOUR;
    assert_eq!(
        Room::rooftop(Fuel::Gas, 19).run(two_days),
        ["runs-unoccupied"]
    );

    let mut cold = Room::rooftop(Fuel::Gas, 19);
    cold.readings.temperature_c = Some(15.5);
    cold.readings.discharge_c = Some(35.0);
    assert_eq!(cold.run(two_days), NONE);

    let mut warm = Room::rooftop(Fuel::Gas, 19);
    warm.readings.temperature_c = Some(27.0);
    warm.readings.heating_call = Some(false);
    warm.readings.cooling_call = Some(false);
    assert_eq!(warm.run(4 * HOUR), ["runs-unoccupied"]);

    let mut started = Room::rooftop(Fuel::Gas, 19);
    started.ours = Some(ZoneCommand {
        occupied: Some(true),
        ..ZoneCommand::default()
    });
    assert_eq!(started.run(two_days), NONE);
}
