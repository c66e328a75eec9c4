use hushvent::{
    control::Construction,
    gateway::Settings,
    lab::{
        identify::{Columns, Finding, Log, Sample, identify},
        report,
        simulate::{self, Outcome},
    },
};
use hushvent_hil::{Occupancy, Scenario, Simulation, Weather, ZoneState};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use rayon::prelude::*;

use crate::{
    commands,
    site::{load, unwired},
};

fn run(settings: &Settings, scenario: Scenario, days: usize) -> Outcome {
    let machine = settings.machine(StdRng::seed_from_u64(1)).unwrap();
    simulate::run(machine, Simulation::new(scenario), 288 * days, None).unwrap()
}

/// Each zone's segments, as its sensors log them under the gateway: with offsets, and on a clock eight hours ahead.
fn logged(scenario: Scenario, days: usize) -> Vec<Vec<Vec<Sample>>> {
    let mut moments = run(&load(&unwired(4)).unwrap(), scenario, days).moments;
    for moment in &mut moments {
        let offset = |zone: &ZoneState| ZoneState {
            co2_ppm: zone.co2_ppm - 60.0,
            temperature_c: zone.temperature_c + 0.3,
            ..*zone
        };
        moment.zones = moment.sensors.iter().map(offset).collect();
    }
    let (mut csv, columns, names) = (Vec::new(), Columns::default(), hushvent_hil::zone_names(4));
    report::write_trace(&mut csv, &names, &moments).unwrap();
    let log = Log::parse(str::from_utf8(&csv).unwrap(), &columns).unwrap();
    let mut zones: Vec<_> = names
        .iter()
        .map(|name| log.segments(name, None).unwrap())
        .collect();
    zones
        .iter_mut()
        .flatten()
        .flatten()
        .for_each(|sample| sample.time_s += 8.0 * 3600.0);
    zones
}

fn finding(segments: &[Vec<Sample>]) -> Finding {
    identify("zone", segments, (Some(90.0), None))
}

/// The further cooling that holds an empty zone's air where it is, for each kelvin that the weather is warmer.
fn rig_heat_loss_w_k() -> f64 {
    let [mild, warm] = [0.0, 5.0].map(|warmer_k| {
        let occupancy = Occupancy::parse_csv("Z1\n0", &["Z1".into()]).unwrap();
        let mut simulation = Simulation::new(Scenario {
            weather: Weather::fresno_july().varied(0, warmer_k, 1.0),
            occupancy,
            ..Scenario::with_zones(4)
        });
        let mut cooling_w = 0.0;
        for _ in 0..288 * 20 {
            let zone = simulation.truth[0];
            cooling_w +=
                (1006.0 * zone.flow_kg_s * (zone.temperature_c - 14.0) - cooling_w) / 500.0;
            simulation.step(
                &simulation
                    .truth
                    .iter()
                    .map(|zone| Some(zone.flow_kg_s + 0.03 * (zone.temperature_c - 23.5)))
                    .collect::<Vec<_>>(),
            );
        }
        cooling_w
    });
    (warm - mild) / 5.0
}

#[test]
fn every_zone_s_volume_and_heat_loss_come_back() {
    let (mut zones, heat_loss_w_k) = (logged(Scenario::with_zones(4), 21), rig_heat_loss_w_k());
    // The last zone's log loses three hours every three days.
    zones[3] = zones[3][0]
        .chunks(3 * 288)
        .map(|days| days[..days.len() - 36].to_vec())
        .collect();
    for found in zones
        .par_iter()
        .map(|segments| finding(segments))
        .collect::<Vec<_>>()
    {
        println!(
            "{heat_loss_w_k:.1} W/K and 270 m3; found {:.1?} and {:.0?}",
            found.heat_loss_w_k, found.volume_m3
        );
        assert_eq!(found.doubts, [""; 0]);
        assert!((found.volume_m3.unwrap() / 270.0 - 1.0).abs() < 0.2);
        assert!((found.heat_loss_w_k.unwrap() / heat_loss_w_k - 1.0).abs() < 0.2);
    }
}

/// Where more air goes with more people, the air can look slow, and a controller that believes it oscillates.
#[test]
fn a_model_fitted_among_crowds_controls_as_well_as_the_typical_one() {
    let crowds = |seed| Scenario {
        occupancy: Occupancy::irregular(4, 10, seed),
        ..Scenario::with_zones(4)
    };
    let typical = load(&unwired(4)).unwrap();
    let mut fitted = typical.clone();
    for (zone, segments) in fitted.building.zones.iter_mut().zip(logged(crowds(1), 10)) {
        zone.construction = finding(&segments)
            .model
            .construction
            .unwrap_or(zone.construction);
    }
    assert!(fitted.building != typical.building);
    let [typical, fitted] = [typical, fitted].map(|settings| run(&settings, crowds(2), 10).summary);
    println!("{typical:?}\n{fitted:?}");
    assert!(fitted.communication_pct < typical.communication_pct + 0.5);
    assert!(fitted.temperature_violation_pct < typical.temperature_violation_pct + 0.2);
}

#[test]
fn data_that_cannot_support_a_fit_gets_none() {
    let week = logged(Scenario::with_zones(4), 7).remove(0).remove(0);
    assert!(finding(&[week[..2 * 288].to_vec()]).doubts[0].contains("a fit needs 3"));

    let scraps: Vec<_> = week.chunks(96).map(<[Sample]>::to_vec).collect();
    let one_weather: Vec<_> = week
        .iter()
        .map(|&sample| Sample {
            outdoor_c: 29.0,
            ..sample
        })
        .collect();
    for segments in [scraps, vec![one_weather]] {
        assert!(finding(&segments).heat_loss_w_k.is_none());
    }

    let (mut random, mut temperature_c) = (StdRng::seed_from_u64(1), 23.0);
    let wandering = week.iter().map(|&sample| {
        temperature_c += random.random_range(-0.1..0.1);
        Sample {
            temperature_c,
            ..sample
        }
    });
    assert!(finding(&[wandering.collect()]).model.construction.is_none());

    let overstated: Vec<_> = week
        .iter()
        .map(|&sample| Sample {
            flow_kg_s: 2.3 * sample.flow_kg_s,
            ..sample
        })
        .collect();
    assert!(finding(&[overstated]).model.volume_m3.is_none());

    let nobody = Occupancy::parse_csv("Z1\n0", &["Z1".into()]).unwrap();
    let empty = finding(
        &logged(
            Scenario {
                occupancy: nobody,
                ..Scenario::with_zones(4)
            },
            4,
        )[0],
    );
    assert!(empty.model.volume_m3.is_none() && empty.doubts[0].starts_with("no volume"));
}

#[test]
fn a_given_volume_is_replaced_only_when_the_log_contradicts_it() {
    let segments = logged(Scenario::with_zones(4), 10).remove(0);
    let [kept, replaced] = [280.0, 400.0].map(|given| {
        identify("zone", &segments, (None, Some(given)))
            .model
            .volume_m3
    });
    assert_eq!(kept, Some(280.0));
    assert!((replaced.unwrap() / 270.0 - 1.0).abs() < 0.2);
}

#[test]
fn the_loop_keeps_its_band_with_a_model_that_is_three_times_off_and_with_slow_sensors() {
    let cases = [
        (3.0, 0.0),
        (1.0 / 3.0, 0.0),
        (1.0, 1200.0),
        (3.0, 1200.0),
        (1.0 / 3.0, 1200.0),
    ];
    cases.par_iter().for_each(|&(factor, lag_s)| {
        let mut settings = load(&unwired(4)).unwrap();
        for zone in &mut settings.building.zones {
            zone.construction =
                Construction::from_values(zone.construction.values().map(|value| factor * value));
        }
        let mut simulation = Simulation::new(Scenario::with_zones(4));
        simulation.lag_sensors(lag_s);
        let outcome = simulate::run(
            settings.machine(StdRng::seed_from_u64(1)).unwrap(),
            simulation,
            5 * 288,
            None,
        )
        .unwrap();

        // The first day is for finding out.
        let later: Vec<&ZoneState> = outcome.moments[288..]
            .iter()
            .map(|moment| &moment.zones[0])
            .collect();
        let travel_kg_s: f64 = later
            .windows(2)
            .map(|pair| (pair[1].flow_kg_s - pair[0].flow_kg_s).abs())
            .sum();
        let zones = outcome.moments[288..]
            .iter()
            .flat_map(|moment| &moment.zones);
        let worst_k = zones
            .map(|zone| (zone.temperature_c - 23.5).abs() - 1.5)
            .fold(0.0, f64::max);
        assert!(
            travel_kg_s / (later.len() as f64) < 0.01 && worst_k < 0.25,
            "{factor}, {lag_s}: {travel_kg_s}, {worst_k}"
        );
    });
}

#[tokio::test]
async fn a_slow_sensor_is_found_without_co2_and_its_model_loads_under_an_awkward_name() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, site) = (folder.path(), unwired(1).replace("\"Z1\"", "\"-1.04\""));
    let mut simulation = Simulation::new(Scenario::with_zones(1));
    simulation.lag_sensors(900.0);
    let mut random = StdRng::seed_from_u64(1);
    let mut moments = Vec::new();
    for _ in 0..6 * 24 {
        let flow_kg_s = random.random_range(0.02..0.25);
        for _ in 0..12 {
            simulation.step(&[Some(flow_kg_s)]);
            moments.push(simulate::Moment {
                zones: simulation.sensors.clone(),
                ..simulate::Moment::of(&simulation, false)
            });
        }
    }
    report::write_trace(
        std::fs::File::create(folder.join("t.csv")).unwrap(),
        &["-1.04".into()],
        &moments,
    )
    .unwrap();

    let found = &commands::json(folder, "identify t.csv --co2 none --floor-area 90", 0).await[0];
    assert!(
        found["zone"] == "-1.04"
            && found["columns"][1]["column"] == "-1.04.flow"
            && found["volume_m3"].is_null()
    );
    assert!(
        (450.0..1500.0).contains(&found["sensor_lag_s"].as_f64().unwrap()),
        "{found}"
    );
    std::fs::write(
        folder.join("site.toml"),
        site + "[control]\nmodel = \"model.toml\"",
    )
    .unwrap();
    assert_eq!(commands::run(folder, "check -c site.toml").await.0, 0);
}
