use hushvent_site::{
    calendar::{Band, Schedule},
    *,
};
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

const BAND: Band = Band {
    min_c: 21.0,
    max_c: 24.0,
};
const OUTDOOR_AIR_KG_S: [f64; 2] = [0.2, 0.6];
const NIGHT_S: i64 = 20 * 3600;

/// Three boxes behind one handler, occupied from 07:00 to 19:00.
fn site() -> Site {
    let points = ZonePoints {
        co2: Some(0),
        ..ZonePoints::default()
    };
    let zone = Zone {
        handler: Some(0),
        ..Zone::new(Space::typical("room", 200.0, 600.0, 0.2, 1.2), points)
    };
    let handler = Handler {
        name: "AHU".into(),

        supply_c: Some([13.0, 18.0]),
        outdoor_air_kg_s: Some(OUTDOOR_AIR_KG_S),
        ..Handler::default()
    };
    let schedule = Schedule {
        occupied: vec!["07:00-19:00".parse().unwrap()],
        holidays: Vec::new(),
        band: BAND,
        setback: Band {
            min_c: 15.0,
            max_c: 30.0,
        },
    };
    Site {
        comfort: Comfort {
            limit_ppm: 1000.0,
            ..Comfort::default()
        },
        ..Site::new(schedule, vec![zone; 3], vec![handler])
    }
}

fn readings(co2_ppm: f64) -> SiteReadings {
    let zone = ZoneReadings {
        temperature_c: Some(21.0),
        co2_ppm: Some(co2_ppm),
        ..ZoneReadings::default()
    };
    SiteReadings {
        zones: vec![zone; 3],
        handlers: vec![HandlerReadings::default()],
        ..SiteReadings::default()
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
        zones: flows.map(zone).into(),
        handlers: vec![Some(handler)],
    }
}

fn guarded(
    guards: &mut Guards,
    time_s: i64,
    outdoor_c: f64,
    readings: &SiteReadings,
    people: [People; 3],
    mut commands: Commands,
) -> Commands {
    let now = Situation {
        site: &site(),
        time_s,
        readings,
        outdoor_c: Some(outdoor_c),
        people: &people,
        trust: &[Trust::default(); 3],
        adjustments: &[Adjustment::default(); 3],
    };
    guards.apply(now, &mut commands);
    commands
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn whatever_is_wanted_people_get_air_and_the_coil_does_not_freeze(
        steps in prop::collection::vec((prop::array::uniform3(0.0..1.2), 0.0..0.6, -60.0..20.0, any::<bool>(), 0..3_usize), 1..12),
    ) {
        let mut guards = Guards::default();
        for (step, (flows, outdoor_air_kg_s, outdoor_c, mode, zone)) in (0..).zip(steps) {
            let mut people = [People::Absent; 3];
            people[zone] = People::Found;
            let told = guarded(&mut guards, 300 * step, outdoor_c, &readings(600.0), people, commands(flows, outdoor_air_kg_s, mode));
            let (handler, own) = (told.handlers[0].unwrap(), told.zones[zone].unwrap());
            prop_assert!(own.min_flow_kg_s >= Some(0.2) && own.setpoints == Some(BAND) && own.occupied == Some(true));
            prop_assert!(handler.occupied == Some(true) && handler.outdoor_air_kg_s >= Some(OUTDOOR_AIR_KG_S[0]));
            let flows = told.zones.iter().map(|zone| zone.unwrap().min_flow_kg_s.unwrap());
            prop_assert!(flows.clone().all(|kg_s| kg_s <= 1.2));
            let share = (handler.outdoor_air_kg_s.unwrap() / flows.sum::<f64>()).min(1.0);
            prop_assert!(21.0 + share * (outdoor_c - 21.0) >= LEAST_MIXED_C - 1e-9);
        }
    }

    #[test]
    fn in_an_empty_building_a_fan_keeps_each_mode_for_half_an_hour(wanted in prop::collection::vec(any::<bool>(), 60)) {
        let mut guards = Guards::default();
        let modes = (0..).zip(wanted).map(|(step, mode)| {
            guarded(&mut guards, 300 * step, 20.0, &readings(600.0), [People::Absent; 3], commands([0.0; 3], 0.0, mode)).handlers[0].unwrap().occupied
        });
        let spells: Vec<usize> = modes.collect::<Vec<_>>().chunk_by(|a, b| a == b).map(<[_]>::len).collect();
        prop_assert!(spells.len() > 2 && spells[1..spells.len() - 1].iter().all(|&steps| steps >= 6), "{spells:?}");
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
        readings.handlers[0].mixed_c = mixed_c;
        guarded(
            &mut Guards::default(),
            0,
            -18.0,
            &readings,
            [People::Expected; 3],
            commands([0.2; 3], 0.2, true),
        )
        .zones[0]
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
    readings.zones[1].humidity_pct = Some(65.0);
    let told = guarded(
        &mut Guards::default(),
        0,
        25.0,
        &readings,
        [People::Expected; 3],
        commands([0.2; 3], 0.2, true),
    );
    assert_eq!(told.handlers[0].unwrap().supply_c, Some(13.0));
}

#[test]
fn a_button_that_cannot_be_read_leaves_the_mode_to_the_building() {
    let mut site = site();
    site.handlers[0].points.occupancy = Some(0);
    let mut readings = readings(600.0);
    let found = [Some(false), Some(true), None].map(|state| {
        readings.handlers[0].occupancy = state;
        Presence::default().observe(
            &site,
            NIGHT_S,
            &readings,
            &[Trust::default(); 3],
            &[Adjustment::default(); 3],
            |_| 420.0,
        )[0]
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
            told.handlers[0].unwrap().occupied,
            told.zones[0].unwrap().occupied
        ),
        (None, None)
    );
}

/// The steps of a night in which a zone is served, if `people` of each step are in it.
fn served(start_ppm: f64, people: impl Fn(i64) -> f64) -> Vec<i64> {
    let (site, mut presence, mut ppm) = (site(), Presence::default(), start_ppm);
    let steps = (0..120).filter(|&step| {
        let noise = [-15.0, 20.0, 0.0, -20.0, 15.0][step as usize % 5];
        let is_served = presence.observe(
            &site,
            NIGHT_S + 300 * step,
            &readings(ppm + noise),
            &[Trust::default(); 3],
            &[Adjustment::default(); 3],
            |_| 420.0,
        )[0]
        .are_in();
        ppm += (5.4 * people(step) + if is_served { 0.3 } else { 0.0 } * (420.0 - ppm)) * 300.0
            / 720.0;
        is_served
    });
    steps.collect()
}

#[test]
fn co2_shows_a_crowd_at_once_and_a_few_people_in_the_end_and_lets_go_when_they_leave() {
    let crowd = served(700.0, |step| if step < 48 { 30.0 } else { 0.0 });
    assert!(
        crowd[0] <= 2 && crowd.len() as i64 == crowd[crowd.len() - 1] - crowd[0] + 1,
        "{crowd:?}"
    );
    assert!((48..66).contains(&crowd[crowd.len() - 1]), "{crowd:?}");
    assert!(served(900.0, |_| 2.0)[0] < 24);
    assert_eq!(served(1100.0, |_| 0.0), []);
}

/// What a handler with a damper and a duct is told, when people are in and this much is wanted of each.
fn campus_told(
    outdoor_c: f64,
    readings: &SiteReadings,
    trust: Trust,
    damper_pct: f64,
) -> HandlerCommand {
    let mut site = site();
    site.handlers[0] = Handler {
        outdoor_damper_pct: Some([15.0, 60.0]),
        duct_pressure_pa: Some([100.0, 375.0]),
        ..Handler::default()
    };
    let mut commands = commands([0.2; 3], 0.0, true);
    commands.handlers[0] = Some(HandlerCommand {
        outdoor_damper_pct: Some(damper_pct),
        duct_pressure_pa: Some(100.0),
        ..HandlerCommand::default()
    });
    let now = Situation {
        site: &site,
        time_s: 0,
        readings,
        outdoor_c: Some(outdoor_c),
        people: &[People::Expected; 3],
        trust: &[trust; 3],
        adjustments: &[Adjustment::default(); 3],
    };
    Guards::default().apply(now, &mut commands);
    commands.handlers[0].unwrap()
}

#[test]
fn an_outdoor_damper_yields_to_frost_but_never_below_its_least() {
    let told = |outdoor_c, pct| {
        campus_told(outdoor_c, &readings(600.0), Trust::default(), pct)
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
        readings.handlers[0] = HandlerReadings {
            running,
            outdoor_air_kg_s: Some(0.3),
            ..HandlerReadings::default()
        };
        let mut wanted = commands([0.0; 3], 0.0, false);
        wanted.handlers[0].as_mut().unwrap().occupied = occupied;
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
        readings.zones[2].flow_kg_s = Some(flow_kg_s);
        campus_told(
            20.0,
            &readings,
            Trust {
                is_stuck,
                ..Trust::default()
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
            told.zones[0].unwrap().min_flow_kg_s.unwrap()
        });
        steps.last().unwrap()
    };
    assert_eq!(told(&[0.8, 0.8, 0.0]), 0.0);
    assert_eq!(told(&[0.8, 0.0, 0.8, 0.0, 0.8, 0.0]), 0.8 - 0.024);
}

/// The air handler's command for people in every zone, at 10 °C outdoors, where 18 °C and 100 Pa are wanted.
fn handler_told(guards: &mut Guards, readings: &SiteReadings, trust: Trust) -> HandlerCommand {
    let mut site = site();
    site.handlers[0].outdoor_air_kg_s = None;
    site.handlers[0].duct_pressure_pa = Some([100.0, 300.0]);
    let mut commands = commands([0.2; 3], 0.0, true);
    commands.handlers[0] = Some(HandlerCommand {
        supply_c: Some(18.0),
        duct_pressure_pa: Some(100.0),
        ..Default::default()
    });
    let now = Situation {
        site: &site,
        time_s: 0,
        readings,
        outdoor_c: Some(10.0),
        people: &[People::Expected; 3],
        trust: &[trust; 3],
        adjustments: &[Adjustment::default(); 3],
    };
    guards.apply(now, &mut commands);
    commands.handlers[0].unwrap()
}

#[test]
fn where_outdoor_air_is_not_commanded_rising_co2_cools_the_supply_air_to_open_the_economizer() {
    let supply_c = |ppm| {
        handler_told(&mut Guards::default(), &readings(ppm), Trust::default())
            .supply_c
            .unwrap()
    };
    assert_eq!([700.0, 880.0, 1000.0].map(supply_c), [18.0, 15.5, 13.0]);
}

#[test]
fn people_who_are_far_too_warm_get_cold_air_though_their_zone_has_lost_its_say() {
    let supply_c = |zone_c| {
        let mut readings = readings(600.0);
        readings.zones[0].temperature_c = Some(zone_c);
        let trust = Trust {
            is_hopeless: true,
            ..Trust::default()
        };
        handler_told(&mut Guards::default(), &readings, trust)
            .supply_c
            .unwrap()
    };
    assert_eq!([25.0, 26.5, 28.0].map(supply_c), [18.0, 15.5, 13.0]);
}

#[test]
fn a_pressure_that_was_too_low_is_not_gone_back_to() {
    let (mut guards, mut readings) = (Guards::default(), readings(600.0));
    let mut pressure_pa = |flow_kg_s| {
        readings.zones[0].flow_kg_s = Some(flow_kg_s);
        handler_told(&mut guards, &readings, Trust::default())
            .duct_pressure_pa
            .unwrap()
    };
    assert_eq!([0.2, 0.1, 0.2].map(&mut pressure_pa), [100.0, 300.0, 290.0]);
    assert_eq!((0..50).map(|_| pressure_pa(0.2)).last(), Some(140.0));
}

#[test]
fn a_zone_that_stays_cold_gets_its_heating_airflow_unless_it_brings_no_heat() {
    let mut site = site();
    site.zones[0].reheat = Some(Fuel::Gas);
    let flow_kg_s = |zone_c, discharge_c| {
        let mut readings = readings(600.0);
        readings.zones[0].temperature_c = Some(zone_c);
        readings.zones[0].discharge_c = discharge_c;
        let mut commands = commands([0.2; 3], 0.2, true);
        commands.zones[0] = Some(ZoneCommand {
            flow_kg_s: Some(0.2),
            ..ZoneCommand::default()
        });
        let now = Situation {
            site: &site,
            time_s: 0,
            readings: &readings,
            outdoor_c: Some(10.0),
            people: &[People::Expected; 3],
            trust: &[Trust::default(); 3],
            adjustments: &[Adjustment::default(); 3],
        };
        let mut guards = Guards::default();
        (0..24).for_each(|_| guards.apply(now, &mut commands));
        commands.zones[0].unwrap().flow_kg_s.unwrap()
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
