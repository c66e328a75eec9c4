use hushvent::lab::{
    identify::{Columns, Finding, Log, identify},
    report, simulate,
};
use hushvent_hil::{Occupancy, Scenario, Simulation, Weather};
use rand::{SeedableRng, rngs::StdRng};

use crate::site::{load, unwired};

/// What the first zone's sensors log under the gateway, with an offset on each.
fn finding(scenario: Scenario, days: usize) -> Finding {
    let machine = load(&unwired(4)).unwrap().machine(StdRng::seed_from_u64(1)).unwrap();
    let mut moments = simulate::run(machine, Simulation::new(scenario), 288 * days, None).unwrap().moments;
    for moment in &mut moments {
        moment.zones.clone_from(&moment.sensors);
        (moment.zones[0].co2_ppm, moment.zones[0].temperature_c) =
            (moment.zones[0].co2_ppm - 60.0, moment.zones[0].temperature_c + 0.3);
    }
    let (mut csv, columns) = (Vec::new(), Columns::default());
    report::write_trace(&mut csv, &hushvent_hil::zone_names(4), &moments).unwrap();
    identify(
        "SW",
        &Log::parse(str::from_utf8(&csv).unwrap(), &columns).unwrap().segments("SW", None).unwrap(),
        (Some(90.0), None),
    )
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
            cooling_w += (1006.0 * zone.flow_kg_s * (zone.temperature_c - 14.0) - cooling_w) / 500.0;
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
fn the_rig_s_volume_and_heat_loss_come_back() {
    let (found, heat_loss_w_k) = (finding(Scenario::with_zones(4), 28), rig_heat_loss_w_k());
    println!("the rig loses {heat_loss_w_k:.1} W/K; found {:?} W/K and {:?} m3", found.heat_loss_w_k, found.volume_m3);
    assert_eq!(found.doubts, [""; 0]);
    assert!(
        (found.volume_m3.unwrap() / 270.0 - 1.0).abs() < 0.2
            && (found.heat_loss_w_k.unwrap() / heat_loss_w_k - 1.0).abs() < 0.2
    );
}

#[test]
fn data_that_cannot_support_a_fit_gets_none() {
    assert!(finding(Scenario::with_zones(4), 2).doubts[0].contains("a fit needs 3"));
    let empty = finding(
        Scenario { occupancy: Occupancy::parse_csv("Z1\n0", &["Z1".into()]).unwrap(), ..Scenario::with_zones(4) },
        4,
    );
    assert!(empty.model.volume_m3.is_none() && empty.doubts[0].starts_with("no volume"));
}
