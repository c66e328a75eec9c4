use hushvent_site::{calendar::Band, *};
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::{
    People, ZonePresence,
    fixtures::{BAND, OUTDOOR_AIR_KG_S, image, readings, site},
};

const NIGHT_S: i64 = 20 * 3600;

/// The guards' state for the three zones and their air handler.
struct Guards(Equipment<ZoneGuards, HandlerGuards>);

impl Default for Guards {
    fn default() -> Self {
        Self(Equipment::new(
            &site(),
            |_| ZoneGuards::default(),
            |_| HandlerGuards::default(),
        ))
    }
}

impl Guards {
    /// Makes one step, in which every zone has the same `health`.
    fn apply(
        &mut self,
        image: &ProcessImage,
        outdoor_c: f64,
        people: [People; 3],
        health: ZoneHealth,
        planned: Commands,
    ) -> Commands {
        let findings = Findings {
            health: &image.site.per_zone(health),
            people: &people.into_iter().collect(),
            outdoor_c: Some(outdoor_c),
        };
        apply_guards(image, findings, self.0.lend(), planned).commands
    }
}

fn commands(flows: [f64; 3], outdoor_air_kg_s: f64, occupied: bool) -> Commands {
    let zone = |kg_s| {
        Some(ZoneCommand {
            min_flow_kg_s: Some(kg_s),
            setpoints: Some(Band {
                min_c: 15.0,
                max_c: 30.0,
            }),
            occupied: Some(occupied),
            ..ZoneCommand::default()
        })
    };
    let handler = HandlerCommand {
        supply_c: Some(18.0),
        outdoor_air_kg_s: Some(outdoor_air_kg_s),
        occupied: Some(occupied),
        ..HandlerCommand::default()
    };
    Commands {
        zones: flows.into_iter().map(zone).collect(),
        handlers: vec![Some(handler)].into(),
    }
}

fn guarded(
    guards: &mut Guards,
    time_s: i64,
    outdoor_c: f64,
    readings: &SiteReadings,
    people: [People; 3],
    commands: Commands,
) -> Commands {
    let image = image(&site(), time_s, readings);
    guards.apply(&image, outdoor_c, people, ZoneHealth::default(), commands)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn whatever_is_wanted_people_get_air_and_the_coil_does_not_freeze(
        steps in prop::collection::vec(
            (prop::array::uniform3(0.0..1.2), 0.0..0.6, -60.0..20.0, any::<bool>(), 0..3_usize),
            1..12,
        ),
    ) {
        let mut guards = Guards::default();
        for (step, (flows, outdoor_air_kg_s, outdoor_c, mode, zone)) in (0..).zip(steps) {
            let mut people = [People::Absent; 3];
            people[zone] = People::Found;
            let wanted = commands(flows, outdoor_air_kg_s, mode);
            let readings = readings(600.0);
            let told = guarded(&mut guards, 300 * step, outdoor_c, &readings, people, wanted);
            let handler = told.handlers.raw[0].unwrap();
            let own = told.zones.raw[zone].unwrap();
            prop_assert!(
                own.min_flow_kg_s >= Some(0.2)
                    && own.setpoints == Some(BAND)
                    && own.occupied == Some(true)
            );
            prop_assert!(
                handler.occupied == Some(true)
                    && handler.outdoor_air_kg_s >= Some(OUTDOOR_AIR_KG_S.min)
            );
            let flows = told.zones.iter().map(|zone| zone.unwrap().min_flow_kg_s.unwrap());
            prop_assert!(flows.clone().all(|kg_s| kg_s <= 1.2));
            let share = (handler.outdoor_air_kg_s.unwrap() / flows.sum::<f64>()).min(1.0);
            prop_assert!(21.0 + share * (outdoor_c - 21.0) >= MIN_MIXED_AIR_C - 1e-9);
        }
    }

    #[test]
    fn in_an_empty_building_a_fan_keeps_each_mode_for_half_an_hour(
        wanted in prop::collection::vec(any::<bool>(), 60),
    ) {
        let mut guards = Guards::default();
        let modes = (0..).zip(wanted).map(|(step, mode)| {
            let wanted = commands([0.0; 3], 0.0, mode);
            let people = [People::Absent; 3];
            let told = guarded(&mut guards, 300 * step, 20.0, &readings(600.0), people, wanted);
            told.handlers.raw[0].unwrap().occupied
        });
        let modes: Vec<_> = modes.collect();
        let spells: Vec<usize> = modes.chunk_by(|a, b| a == b).map(<[_]>::len).collect();
        prop_assert!(
            spells.len() > 2 && spells[1..spells.len() - 1].iter().all(|&steps| steps >= 6),
            "{spells:?}"
        );
    }
}

#[test]
fn in_mild_dry_weather_the_guards_change_nothing_for_an_empty_building() {
    let wanted = commands([0.0, 0.1, 0.5], 0.5, false);
    assert_eq!(
        guarded(
            &mut Guards::default(),
            0,
            6.0,
            &readings(600.0),
            [People::Absent; 3],
            wanted.clone()
        ),
        wanted
    );
}

#[test]
fn mixed_air_that_is_colder_than_it_should_be_brings_more_return_air() {
    let flow_kg_s = |mixed_c| {
        let mut readings = readings(600.0);
        readings.handlers.raw[0].mixed_c = mixed_c;
        guarded(
            &mut Guards::default(),
            0,
            -18.0,
            &readings,
            [People::Expected; 3],
            commands([0.2; 3], 0.2, true),
        )
        .zones
        .raw[0]
            .unwrap()
            .min_flow_kg_s
            .unwrap()
    };
    assert!(
        flow_kg_s(None) == 0.2 && flow_kg_s(Some(-5.0)) > 0.32,
        "{}",
        flow_kg_s(Some(-5.0))
    );
}

#[test]
fn air_at_the_limit_of_humidity_gets_the_coldest_supply() {
    let mut readings = readings(600.0);
    readings.zones.raw[1].humidity_pct = Some(65.0);
    let told = guarded(
        &mut Guards::default(),
        0,
        25.0,
        &readings,
        [People::Expected; 3],
        commands([0.2; 3], 0.2, true),
    );
    assert_eq!(told.handlers.raw[0].unwrap().supply_c, Some(13.0));
}

#[test]
fn a_button_that_cannot_be_read_leaves_the_mode_to_the_building() {
    let mut site = site();
    site.handlers.raw[0].points.occupancy = Some(0);
    let mut readings = readings(600.0);
    let found = [Some(false), Some(true), None].map(|state| {
        readings.handlers.raw[0].occupancy = state;
        let image = image(&site, NIGHT_S, &readings);
        ZonePresence::default().observe(image.zone(ZoneId::from(0)), ZoneHealth::default(), 420.0)
    });
    assert_eq!(found, [People::Absent, People::Found, People::Unknown]);
    let told = guarded(
        &mut Guards::default(),
        0,
        20.0,
        &readings,
        [People::Unknown; 3],
        commands([0.0; 3], 0.0, false),
    );
    assert_eq!(
        (
            told.handlers.raw[0].unwrap().occupied,
            told.zones.raw[0].unwrap().occupied
        ),
        (None, None)
    );
}

/// What an air handler is told when people are in, and `damper_pct` and 100 Pa are wanted.
fn campus_told(
    outdoor_c: f64,
    readings: &SiteReadings,
    health: ZoneHealth,
    damper_pct: f64,
) -> HandlerCommand {
    let mut site = site();
    site.handlers.raw[0] = AirHandler {
        outdoor_damper_pct: Some(Limits {
            min: 15.0,
            max: 60.0,
        }),
        duct_pressure_pa: Some(Limits {
            min: 100.0,
            max: 375.0,
        }),
        ..AirHandler::default()
    };
    let mut commands = commands([0.2; 3], 0.0, true);
    commands.handlers.raw[0] = Some(HandlerCommand {
        outdoor_damper_pct: Some(damper_pct),
        duct_pressure_pa: Some(100.0),
        ..HandlerCommand::default()
    });
    let image = image(&site, 0, readings);
    let told = Guards::default().apply(&image, outdoor_c, [People::Expected; 3], health, commands);
    told.handlers.raw[0].unwrap()
}

#[test]
fn an_outdoor_damper_yields_to_frost_but_never_below_its_least() {
    let told = |outdoor_c, pct| {
        campus_told(outdoor_c, &readings(600.0), ZoneHealth::default(), pct)
            .outdoor_damper_pct
            .unwrap()
    };
    assert_eq!(
        [
            told(10.0, 60.0),
            told(10.0, 0.0),
            told(-19.0, 60.0),
            told(-80.0, 60.0)
        ],
        [60.0, 15.0, 32.0, 15.0]
    );
}

#[test]
fn frost_through_a_shut_damper_is_diluted_unless_that_would_keep_a_cycling_fan_running() {
    let is_diluted = |hour: i64, running, occupied| {
        let mut readings = readings(450.0);
        readings.handlers.raw[0] = HandlerReadings {
            running,
            outdoor_air_kg_s: Some(0.3),
            ..HandlerReadings::default()
        };
        let mut wanted = commands([0.0; 3], 0.0, false);
        wanted.handlers.raw[0].as_mut().unwrap().occupied = occupied;
        let told = guarded(
            &mut Guards::default(),
            hour * 3600,
            -11.0,
            &readings,
            [People::Absent; 3],
            wanted,
        );
        told.zones
            .iter()
            .flatten()
            .filter_map(|zone| zone.min_flow_kg_s)
            .sum::<f64>()
            >= 0.6
    };
    assert!(is_diluted(5, Some(true), None) && is_diluted(1, Some(true), Some(true)));
    assert!(!is_diluted(1, Some(true), None) && !is_diluted(5, Some(true), Some(false)));
    assert!(!is_diluted(5, Some(false), None) && !is_diluted(5, None, None));
}

#[test]
fn people_who_lack_air_get_the_full_pressure_unless_their_box_is_known_to_be_stuck() {
    let told = |flow_kg_s, is_stuck| {
        let mut readings = readings(600.0);
        readings.zones.raw[2].flow_kg_s = Some(flow_kg_s);
        campus_told(
            20.0,
            &readings,
            ZoneHealth {
                is_stuck,
                ..ZoneHealth::default()
            },
            20.0,
        )
        .duct_pressure_pa
        .unwrap()
    };
    assert_eq!(
        [told(0.2, false), told(0.1, false), told(0.1, true)],
        [100.0, 375.0, 100.0]
    );
}

#[test]
fn an_airflow_that_swings_is_held_near_its_crest_and_a_single_drop_is_not() {
    let told = |wanted: &[f64]| {
        let mut guards = Guards::default();
        let steps = (0..).zip(wanted).map(|(step, &kg_s)| {
            let wanted = commands([kg_s; 3], 0.0, false);
            let told = guarded(
                &mut guards,
                300 * step,
                20.0,
                &readings(450.0),
                [People::Absent; 3],
                wanted,
            );
            told.zones.raw[0].unwrap().min_flow_kg_s.unwrap()
        });
        steps.last().unwrap()
    };
    assert_eq!(told(&[0.8, 0.8, 0.0]), 0.0);
    assert_eq!(told(&[0.8, 0.0, 0.8, 0.0, 0.8, 0.0]), 0.8 - 0.024);
}

/// The air handler's command for people in every zone, at 10 °C outdoors, where 18 °C and 100 Pa
/// are wanted.
fn handler_told(
    guards: &mut Guards,
    readings: &SiteReadings,
    health: ZoneHealth,
) -> HandlerCommand {
    let mut site = site();
    site.handlers.raw[0].outdoor_air_kg_s = None;
    site.handlers.raw[0].duct_pressure_pa = Some(Limits {
        min: 100.0,
        max: 300.0,
    });
    let mut commands = commands([0.2; 3], 0.0, true);
    commands.handlers.raw[0] = Some(HandlerCommand {
        supply_c: Some(18.0),
        duct_pressure_pa: Some(100.0),
        ..Default::default()
    });
    let image = image(&site, 0, readings);
    let told = guards.apply(&image, 10.0, [People::Expected; 3], health, commands);
    told.handlers.raw[0].unwrap()
}

#[test]
fn where_outdoor_air_is_not_commanded_rising_co2_cools_the_supply_air_to_open_the_economizer() {
    let supply_c = |ppm| {
        handler_told(
            &mut Guards::default(),
            &readings(ppm),
            ZoneHealth::default(),
        )
        .supply_c
        .unwrap()
    };
    assert_eq!([700.0, 880.0, 1000.0].map(supply_c), [18.0, 15.5, 13.0]);
}

#[test]
fn people_who_are_far_too_warm_get_cold_air_though_their_zone_has_lost_its_say() {
    let supply_c = |zone_c| {
        let mut readings = readings(600.0);
        readings.zones.raw[0].temperature_c = Some(zone_c);
        let health = ZoneHealth {
            is_rogue: true,
            ..ZoneHealth::default()
        };
        handler_told(&mut Guards::default(), &readings, health)
            .supply_c
            .unwrap()
    };
    assert_eq!([25.0, 26.5, 28.0].map(supply_c), [18.0, 15.5, 13.0]);
}

#[test]
fn a_pressure_that_was_too_low_is_not_gone_back_to() {
    let (mut guards, mut readings) = (Guards::default(), readings(600.0));
    let mut pressure_pa = |flow_kg_s| {
        readings.zones.raw[0].flow_kg_s = Some(flow_kg_s);
        handler_told(&mut guards, &readings, ZoneHealth::default())
            .duct_pressure_pa
            .unwrap()
    };
    assert_eq!([0.2, 0.1, 0.2].map(&mut pressure_pa), [100.0, 300.0, 290.0]);
    assert_eq!((0..50).map(|_| pressure_pa(0.2)).last(), Some(140.0));
}

#[test]
fn a_zone_that_stays_cold_gets_its_heating_airflow_unless_it_brings_no_heat() {
    let mut site = site();
    site.zones.raw[0].terminal = Terminal::Vav(VavBox {
        reheat: Some(Fuel::Gas),
        ..VavBox::default()
    });
    let flow_kg_s = |zone_c, discharge_c| {
        let mut readings = readings(600.0);
        readings.zones.raw[0].temperature_c = Some(zone_c);
        readings.zones.raw[0].discharge_c = discharge_c;
        let mut commands = commands([0.2; 3], 0.2, true);
        commands.zones.raw[0] = Some(ZoneCommand {
            flow_kg_s: Some(0.2),
            ..ZoneCommand::default()
        });
        let image = image(&site, 0, &readings);
        let mut guards = Guards::default();
        for _ in 0..24 {
            commands = guards.apply(
                &image,
                10.0,
                [People::Expected; 3],
                ZoneHealth::default(),
                commands,
            );
        }
        commands.zones.raw[0].unwrap().flow_kg_s.unwrap()
    };
    assert_eq!(
        [
            flow_kg_s(20.6, None),
            flow_kg_s(19.0, None),
            flow_kg_s(19.0, Some(13.0))
        ],
        [0.2, 0.72, 0.2]
    );
}

#[test]
fn co2_does_not_cool_the_supply_air_without_an_economizer_or_by_a_false_sensor() {
    let supply_c = |has_economizer, co2_error_ppm| {
        let mut site = site();
        site.handlers.raw[0].outdoor_air_kg_s = None;
        site.handlers.raw[0].has_economizer = has_economizer;
        let image = image(&site, 0, &readings(1000.0));
        let health = ZoneHealth {
            co2_error_ppm,
            ..ZoneHealth::default()
        };
        let planned = commands([0.2; 3], 0.0, true);
        let told = Guards::default().apply(&image, 10.0, [People::Expected; 3], health, planned);
        told.handlers.raw[0].unwrap().supply_c
    };
    assert_eq!(supply_c(true, None), Some(13.0));
    assert_eq!(supply_c(false, None), Some(18.0));
    assert_eq!(supply_c(true, Some(300.0)), Some(18.0));
}

#[test]
fn a_fan_that_runs_within_the_sites_warm_up_time_has_its_frost_diluted() {
    // It is 03:00, four hours before opening, and 0.3 kg/s leak in at -11 °C.
    let flow_kg_s = |warm_up_hours: i64| {
        let mut site = site();
        site.warm_up_s = warm_up_hours * 3600;
        let mut readings = readings(450.0);
        readings.handlers.raw[0].running = Some(true);
        readings.handlers.raw[0].outdoor_air_kg_s = Some(0.3);
        let image = image(&site, 3 * 3600, &readings);
        let mut planned = commands([0.0; 3], 0.0, false);
        planned.handlers.raw[0].as_mut().unwrap().occupied = None;
        let health = ZoneHealth::default();
        let told = Guards::default().apply(&image, -11.0, [People::Absent; 3], health, planned);
        told.zones.raw[0].unwrap().min_flow_kg_s.unwrap()
    };
    assert_eq!(flow_kg_s(3), 0.0);
    // The total must be 0.3 * (21 + 11) / (21 - 5) = 0.6 kg/s, or 16.7% of 3 * 1.2 kg/s. The next
    // step of 2% is 18%, which gives each zone 0.216 kg/s.
    assert!((flow_kg_s(4) - 0.216).abs() < 1e-9);
}
