use std::sync::Arc;

use hushvent_base::Units;
use hushvent_site::{
    calendar::{Band, Schedule},
    *,
};

use crate::*;

const HOUR_S: i64 = 3600;
const DAY_H: i64 = 24;
/// What each coil does to the air with its valve wide open.
const COIL_K: f64 = 20.0;
const FAN_K: f64 = 0.8;

/// An air handler without zones, with ideal loops, that runs from 07:00 to 19:00. Its weather moves
/// a little from step to step.
struct Rig {
    site: Site,
    time_s: i64,
    step_s: i64,
    outdoor_c: f64,
    runs_always: bool,
    stuck_damper: Option<f64>,
    /// Changes what the sensors and commands show.
    fault: fn(&mut HandlerReadings, i64),
    frozen_outdoor_c: Option<f64>,
    constant_inputs: Vec<usize>,
    in_force: HandlerCommand,
    equipment: Equipment<ZoneDiagnosis, HandlerDiagnosis>,
    site_wide: SiteDiagnosis,
}

impl Rig {
    /// It starts at 07:00.
    fn new(outdoor_c: f64) -> Self {
        let schedule = Schedule {
            occupied: vec!["07:00-19:00".parse().unwrap()],
            setback: Band {
                min_c: 15.0,
                max_c: 30.0,
            },
            ..Schedule::always(Band {
                min_c: 21.0,
                max_c: 24.0,
            })
        };
        let handler = AirHandler {
            name: "AHU".into(),
            heating: Some(Fuel::Gas),
            schedule: Some(0),
            points: HandlerPoints {
                supply_temperature: 1,
                running: Some(2),
                mixed_temperature: Some(3),
                return_temperature: Some(4),
                heating_valve: Some(5),
                cooling_valve: Some(6),
                outdoor_damper: Some(7),
                fan_speed: Some(8),
                duct_pressure: Some(9),
                active_supply_temperature_setpoint: Some(10),
                active_duct_pressure_setpoint: Some(11),
                ..HandlerPoints::default()
            },
            ..AirHandler::default()
        };
        let site = Site::new(schedule, Vec::new(), vec![handler]);
        Self {
            equipment: Equipment::new(&site, |_| Default::default(), |_| Default::default()),
            site_wide: SiteDiagnosis::default(),
            site,
            time_s: 7 * HOUR_S,
            step_s: 300,
            outdoor_c,
            runs_always: false,
            stuck_damper: None,
            fault: |_, _| {},
            frozen_outdoor_c: None,
            constant_inputs: Vec::new(),
            in_force: HandlerCommand::default(),
        }
    }

    fn with(outdoor_c: f64, fault: fn(&mut HandlerReadings, i64)) -> Self {
        Self {
            fault,
            ..Self::new(outdoor_c)
        }
    }

    fn readings(&self) -> SiteReadings {
        let ripple_k = 0.1 * (self.time_s as f64 / 1000.0).sin();
        let (outdoor_c, return_c, setpoint_c) = (self.outdoor_c + ripple_k, 23.0 + ripple_k, 13.0);
        let is_open = (7..19).contains(&((self.time_s - 1) / HOUR_S % DAY_H));
        let free_share = (return_c - setpoint_c + FAN_K) / (return_c - outdoor_c);
        let command = if outdoor_c < 20.0 {
            free_share.clamp(0.3, 1.0)
        } else {
            0.3
        };
        let mixed_c = return_c + self.stuck_damper.unwrap_or(command) * (outdoor_c - return_c);
        let coil_pct = 100.0 * (setpoint_c - FAN_K - mixed_c) / COIL_K;
        let mut handler = HandlerReadings {
            running: Some(true),
            supply_c: Some(setpoint_c + ripple_k),
            mixed_c: Some(mixed_c + ripple_k),
            return_c: Some(return_c),
            heating_valve_pct: Some(coil_pct.clamp(0.0, 100.0)),
            cooling_valve_pct: Some((-coil_pct).clamp(0.0, 100.0)),
            outdoor_damper_pct: Some(100.0 * command),
            fan_speed_pct: Some(90.0),
            duct_pressure_pa: Some(250.0),
            supply_setpoint_c: Some(setpoint_c),
            duct_pressure_setpoint_pa: Some(250.0),
            ..HandlerReadings::default()
        };
        if !is_open && !self.runs_always {
            handler = HandlerReadings {
                running: Some(false),
                heating_valve_pct: Some(0.0),
                cooling_valve_pct: Some(0.0),
                outdoor_damper_pct: Some(0.0),
                fan_speed_pct: Some(0.0),
                duct_pressure_pa: Some(0.0),
                ..handler
            };
        }
        (self.fault)(&mut handler, self.time_s);
        SiteReadings {
            outdoor_c: self.frozen_outdoor_c.or(Some(outdoor_c)),
            handlers: self.site.per_handler(handler),
            ..SiteReadings::default()
        }
    }

    /// Gives the faults that are open after so many hours.
    fn run(&mut self, hours: i64) -> Vec<String> {
        let site = Arc::new(self.site.clone());
        for _ in 0..hours * HOUR_S / self.step_s {
            self.time_s += self.step_s;
            let mut image = ProcessImage::new(
                site.clone(),
                self.time_s,
                self.step_s as f64,
                self.readings(),
            );
            image.in_force.handlers = site.per_handler(Some(self.in_force));
            image.constant_inputs = self.constant_inputs.clone();
            let state = self.equipment.lend();
            let supply_ppm = site.per_zone(420.0);
            check_equipment(
                &image,
                &supply_ppm,
                Units::Metric,
                state,
                &mut self.site_wide,
            );
        }
        let name = |fault: &Fault| format!("{} {}", fault.equipment, fault.kind);
        let mut names: Vec<String> = self.records().open_faults().iter().map(name).collect();
        names.sort();
        names
    }

    fn records(&self) -> Records<'_> {
        Records {
            site: &self.site,
            zones: self.equipment.zones.iter().collect(),
            handlers: self.equipment.handlers.iter().collect(),
            site_wide: &self.site_wide,
        }
    }

    fn restart(&mut self) {
        let json = serde_json::to_string(&StoredDiagnosis::gather(&self.records())).unwrap();
        let stored: StoredDiagnosis = serde_json::from_str(&json).unwrap();
        self.equipment.handlers.raw[0] = stored.handler(&self.site, "AHU");
        self.site_wide = stored.site_wide();
    }

    fn points(&mut self) -> &mut HandlerPoints {
        &mut self.site.handlers.raw[0].points
    }
}

const NONE: [&str; 0] = [];

fn shift(reading: &mut Option<f64>, by: f64) {
    *reading = reading.map(|value| value + by);
}

fn dead_cooling_coil(handler: &mut HandlerReadings, _: i64) {
    handler.cooling_valve_pct = Some(100.0);
    handler.supply_c = handler.mixed_c.map(|mixed_c| mixed_c + FAN_K);
}

type Breakage = (f64, &'static [&'static str], fn(&mut HandlerReadings, i64));

/// Each with its outdoor temperature, and the faults that it has after five hours.
const BREAKAGES: [Breakage; 10] = [
    (0.0, &["AHU heating-valve"], |handler, _| {
        shift(&mut handler.mixed_c, -5.0);
        handler.outdoor_damper_pct = Some(70.0);
    }),
    (0.0, &["AHU cooling-valve"], |handler, _| {
        shift(&mut handler.mixed_c, 5.0);
        handler.outdoor_damper_pct = Some(30.0);
        handler.heating_valve_pct = Some(40.0);
    }),
    (
        28.0,
        &["AHU no-cooling", "AHU supply-temperature"],
        dead_cooling_coil,
    ),
    (
        -30.0,
        &["AHU no-heating", "AHU supply-temperature"],
        |handler, _| {
            handler.heating_valve_pct = Some(100.0);
            handler.supply_c = handler.mixed_c;
        },
    ),
    (13.0, &["AHU outdoor-air"], |handler, _| {
        handler.mixed_c = Some(22.0);
        handler.cooling_valve_pct = Some(50.0);
    }),
    (10.0, &["AHU economizer"], |handler, _| {
        handler.mixed_c = Some(20.0);
        handler.outdoor_damper_pct = Some(20.0);
        handler.cooling_valve_pct = Some(40.0);
    }),
    (30.0, &["AHU economizer"], |handler, _| {
        handler.mixed_c = Some(30.0);
        handler.outdoor_damper_pct = Some(100.0);
    }),
    (28.0, &["AHU heating-and-cooling"], |handler, _| {
        handler.heating_valve_pct = Some(20.0)
    }),
    (28.0, &["AHU duct-pressure"], |handler, _| {
        handler.fan_speed_pct = Some(100.0);
        handler.duct_pressure_pa = Some(200.0);
    }),
    (22.0, &["AHU temperature-sensor"], |handler, _| {
        shift(&mut handler.mixed_c, -6.0)
    }),
];

#[test]
fn a_fault_free_air_handler_has_no_fault_in_any_weather() {
    for outdoor_c in [-30.0, -10.0, 0.0, 10.0, 14.0, 19.0, 23.0, 35.0] {
        assert_eq!(Rig::new(outdoor_c).run(9 * DAY_H), NONE, "at {outdoor_c}");
    }
}

#[test]
fn each_part_is_named_alone_at_any_step_and_clears_when_it_is_repaired() {
    for step_s in [60, 300, 900] {
        for (outdoor_c, faults, fault) in BREAKAGES {
            let mut rig = Rig::with(outdoor_c, fault);
            rig.step_s = step_s;
            assert_eq!(rig.run(1), NONE, "{faults:?} in steps of {step_s} s");
            assert_eq!(rig.run(4), faults, "in steps of {step_s} s");
            rig.restart();
            assert_eq!(rig.run(DAY_H), faults, "in steps of {step_s} s");
            rig.fault = |_, _| {};
            assert_eq!(
                rig.run(2 * DAY_H),
                NONE,
                "{faults:?} in steps of {step_s} s"
            );
        }
    }
}

#[test]
fn a_coil_that_works_against_a_leaking_one_is_not_blamed() {
    let mut rig = Rig::with(13.0, |handler, _| {
        handler.cooling_valve_pct = Some(100.0);
        handler.supply_c = Some(22.0);
    });
    assert_eq!(rig.run(4), ["AHU heating-valve", "AHU supply-temperature"]);
}

#[test]
fn a_leak_that_the_cooling_coil_hides_is_named_when_the_fan_stops() {
    let mut rig = Rig::with(28.0, |handler, _| {
        if handler.running == Some(false) {
            shift(&mut handler.mixed_c, 13.0);
        }
    });
    assert_eq!(rig.run(12), NONE);
    assert_eq!(rig.run(1), ["AHU heating-valve"]);
    rig.fault = |_, _| {};
    assert_eq!(rig.run(2 * DAY_H), NONE);

    // Many controllers open the valve then, against frost.
    rig.fault = |handler, _| {
        if handler.running == Some(false) {
            shift(&mut handler.mixed_c, 13.0);
            handler.heating_valve_pct = Some(100.0);
        }
    };
    assert_eq!(rig.run(DAY_H), NONE);
}

#[test]
fn a_coil_that_is_still_cold_at_a_low_airflow_is_no_leak() {
    for (fault, faults) in [
        (
            (|handler, time_s| shut_at_ten(handler, time_s, 10.0)) as fn(&mut HandlerReadings, i64),
            &[][..],
        ),
        (
            |handler, time_s| shut_at_ten(handler, time_s, 100.0),
            &["AHU cooling-valve"],
        ),
    ] {
        assert_eq!(Rig::with(28.0, fault).run(7), faults);
    }

    fn shut_at_ten(handler: &mut HandlerReadings, time_s: i64, fan_pct: f64) {
        handler.fan_speed_pct = Some(fan_pct);
        if time_s > 10 * HOUR_S {
            handler.cooling_valve_pct = Some(0.0);
        }
    }
}

#[test]
fn a_small_leak_is_named_only_against_the_air_handler_s_own_past() {
    // The rise goes from 0.8 to 3.3 K, and Guideline 36 allows 4.2.
    let leak = |handler: &mut HandlerReadings, _| shift(&mut handler.mixed_c, -2.5);
    assert_eq!(Rig::with(0.0, leak).run(5 * DAY_H), NONE);

    let mut rig = Rig::new(0.0);
    rig.run(3 * DAY_H);
    rig.restart();
    rig.fault = leak;
    assert_eq!(rig.run(3), ["AHU heating-valve"]);
}

#[test]
fn a_damper_that_slips_is_named_only_against_the_air_handler_s_own_past() {
    // At a command of 30%, fixed tolerances allow up to 85% of outdoor air.
    let mut rig = Rig::new(35.0);
    rig.stuck_damper = Some(0.7);
    assert_eq!(rig.run(5 * DAY_H), NONE);

    let mut rig = Rig::new(35.0);
    rig.run(3 * DAY_H);
    rig.stuck_damper = Some(0.7);
    assert_eq!(rig.run(3), ["AHU outdoor-air"]);
}

#[test]
fn a_damper_that_is_commanded_shut_at_night_must_recirculate() {
    for (share, faults) in [(0.05, &[][..]), (0.25, &["AHU outdoor-air"])] {
        let mut rig = Rig::with(10.0, |handler, _| handler.outdoor_damper_pct = Some(0.0));
        rig.time_s = 19 * HOUR_S;
        rig.runs_always = true;
        rig.stuck_damper = Some(share);
        assert_eq!(rig.run(3), faults);
    }
}

#[test]
fn a_damper_with_only_a_minimum_in_percent_is_named_when_it_is_stuck_open() {
    for (outdoor_c, faults) in [
        (0.0, &["AHU outdoor-air"][..]),
        (35.0, &["AHU outdoor-air"]),
        // An economizer would be wide open too.
        (12.0, &[]),
    ] {
        let mut rig = Rig::with(outdoor_c, |handler, _| {
            handler.outdoor_damper_pct = None;
            handler.heating_valve_pct = None;
            handler.cooling_valve_pct = None;
        });
        rig.in_force.outdoor_damper_pct = Some(30.0);
        assert_eq!(rig.run(3), NONE);
        rig.stuck_damper = Some(1.0);
        assert_eq!(rig.run(3), faults, "at {outdoor_c}");
        rig.stuck_damper = None;
        assert_eq!(rig.run(1), NONE);
    }
}

#[test]
fn a_fan_that_runs_every_night_is_named_but_not_for_one_night_or_for_a_setback() {
    let mut rig = Rig::new(28.0);
    rig.runs_always = true;
    assert_eq!(rig.run(DAY_H), NONE);
    assert_eq!(rig.run(3 * DAY_H), ["AHU runs-unoccupied"]);
    rig.runs_always = false;
    assert_eq!(rig.run(8 * DAY_H), NONE);

    let mut rig = Rig::with(28.0, |handler, _| shift(&mut handler.return_c, 3.0));
    rig.runs_always = true;
    assert_eq!(rig.run(4 * DAY_H), NONE);
}

#[test]
fn a_loop_hunts_if_it_swings_quickly_for_days() {
    fn swing(handler: &mut HandlerReadings, time_s: i64, period_s: i64) {
        let sign = if time_s % period_s < period_s / 2 {
            1.0
        } else {
            -1.0
        };
        shift(&mut handler.cooling_valve_pct, sign * 15.0);
    }
    for step_s in [60, 300, 900] {
        let mut rig = Rig::with(28.0, |handler, time_s| swing(handler, time_s, 1800));
        rig.step_s = step_s;
        assert_eq!(rig.run(DAY_H), NONE);
        assert_eq!(rig.run(3 * DAY_H), ["AHU hunting"]);
    }
    let mut rig = Rig::with(28.0, |handler, time_s| swing(handler, time_s, 4 * HOUR_S));
    assert_eq!(rig.run(4 * DAY_H), NONE);
}

#[test]
fn a_setpoint_is_named_if_it_never_moves_though_it_could() {
    assert_eq!(Rig::new(28.0).run(14 * DAY_H), NONE);

    let mut rig = Rig::new(5.0);
    assert_eq!(rig.run(14 * DAY_H), ["AHU no-reset"]);
    rig.fault = |handler, _| shift(&mut handler.supply_setpoint_c, 1.0);
    assert_eq!(rig.run(1), NONE);

    let mut rig = Rig::with(28.0, |handler, _| handler.fan_speed_pct = Some(50.0));
    assert_eq!(rig.run(14 * DAY_H), ["AHU no-reset"]);
}

#[test]
fn a_frozen_outdoor_sensor_is_named_and_the_air_handler_is_not_blamed() {
    let mut rig = Rig::new(5.0);
    rig.run(2);
    rig.frozen_outdoor_c = Some(21.1);
    assert_eq!(rig.run(DAY_H - 1), NONE);
    rig.restart();
    assert_eq!(rig.run(2), ["outdoor temperature-sensor"]);
    rig.frozen_outdoor_c = None;
    assert_eq!(rig.run(1), NONE);
}

#[test]
fn a_temperature_that_is_configured_as_a_number_is_not_frozen() {
    for (constant_inputs, faults) in [
        (vec![0], &[][..]),
        (vec![], &["outdoor temperature-sensor"]),
    ] {
        let mut rig = Rig::new(28.0);
        rig.frozen_outdoor_c = Some(28.0);
        rig.constant_inputs = constant_inputs;
        assert_eq!(rig.run(8 * DAY_H), faults);
    }
}

#[test]
fn a_frozen_mixed_air_sensor_is_named_but_not_supply_air_that_is_held_at_its_setpoint() {
    let mut rig = Rig::new(28.0);
    rig.run(DAY_H);
    rig.fault = |handler, _| handler.supply_c = handler.supply_setpoint_c;
    assert_eq!(rig.run(8 * DAY_H), NONE);
    rig.fault = |handler, _| handler.mixed_c = Some(24.0);
    assert_eq!(rig.run(3 * DAY_H), ["AHU temperature-sensor"]);
}

#[test]
fn a_fault_is_dropped_when_its_input_is_unwired_but_not_when_it_has_no_reading() {
    let mut rig = Rig::with(28.0, |handler, time_s| {
        dead_cooling_coil(handler, time_s);
        handler.supply_setpoint_c = None;
    });
    assert_eq!(rig.run(2), ["AHU no-cooling"]);
    rig.fault = |handler, _| {
        handler.cooling_valve_pct = None;
        handler.mixed_c = None;
    };
    assert_eq!(rig.run(2), ["AHU no-cooling", "AHU sensor-lost"]);
    rig.points().cooling_valve = None;
    rig.points().mixed_temperature = None;
    assert_eq!(rig.run(1), NONE);
}

#[test]
fn recirculated_air_may_cool_through_the_casing_only_while_the_fan_is_slow() {
    fn recirculate(handler: &mut HandlerReadings, fan_pct: f64) {
        handler.fan_speed_pct = Some(fan_pct);
        handler.outdoor_damper_pct = Some(0.0);
        handler.mixed_c = handler.return_c;
        handler.supply_c = Some(21.0);
        handler.supply_setpoint_c = Some(21.0);
    }
    let mut slow = Rig::with(5.0, |handler, _| recirculate(handler, 10.0));
    assert_eq!(slow.run(4), NONE);
    let mut fast = Rig::with(5.0, |handler, _| recirculate(handler, 60.0));
    assert_eq!(fast.run(4), ["AHU cooling-valve"]);
}
