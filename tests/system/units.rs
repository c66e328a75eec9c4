//! The rig's buildings of rooftop units and of fan coils, from their example files to their faults.

use hushvent_hil::{Fault, Pace, STEPS_PER_DAY, Scenario, SharedRig, Weather};
use serde_json::Value;

use crate::{
    closed_loop::run,
    commands,
    site::{Bus, Site},
};

const HOUR: usize = 12;

async fn rooftop_units(bus: Bus) -> Site {
    let rig = SharedRig::of_rooftop_units(Scenario::with_zones(5), Pace::Lockstep(0));
    let example = include_str!("../../configs/rooftops.toml");
    Site::of_example(bus, rig, example, "--rooftops").await
}

async fn fan_coils_in_winter(bus: Bus) -> Site {
    let scenario = Scenario {
        weather: Weather::fresno_july().varied(0, -28.0, 0.3),
        ..Scenario::with_zones(3)
    };
    let rig = SharedRig::of_fan_coils(scenario, Pace::Lockstep(0));
    let example = include_str!("../../configs/fan-coils.toml");
    Site::of_example(bus, rig, example, "--fan-coils").await
}

/// Runs a fault-free day, which must be comfortable and end with all released. Returns how many
/// outputs were held at noon.
async fn run_a_day(site: &Site) -> usize {
    let (mut held, mut worst_k, mut worst_ppm) = (0, 0.0_f64, 0.0_f64);
    let reports = run(site, site.settings(), STEPS_PER_DAY, |step, _| {
        let rig = site.rig.lock();
        if step == 12 * HOUR {
            held = rig.office_commands().len();
        }
        if !(8 * HOUR..19 * HOUR).contains(&step) {
            return;
        }
        for zone in &rig.simulation.truth {
            worst_k = worst_k.max(21.0 - zone.temperature_c);
            worst_k = worst_k.max(zone.temperature_c - 24.0);
            worst_ppm = worst_ppm.max(zone.co2_ppm);
        }
    })
    .await;
    assert!(worst_k < 1.2, "{worst_k} K outside the band");
    assert!(worst_ppm < 1150.0, "{worst_ppm} ppm");
    for report in &reports {
        assert!(report.bad_points.is_empty(), "{:?}", report.bad_points);
    }
    assert!(site.rig.lock().office_commands().is_empty());
    held
}

#[tokio::test]
async fn rooftop_units_are_controlled_on_either_bus_and_a_watched_zone_is_not() {
    // Only the example has a watched zone.
    for (bus, commanded_zones) in [(Bus::Bacnet, 4), (Bus::Tcp, 5)] {
        let site = rooftop_units(bus).await;
        assert_eq!(run_a_day(&site).await, 4 * commanded_zones, "{bus:?}");
    }
}

#[tokio::test]
async fn fan_coils_and_radiators_are_controlled_on_either_bus() {
    for bus in [Bus::Bacnet, Bus::Tcp] {
        let site = fan_coils_in_winter(bus).await;
        assert_eq!(run_a_day(&site).await, 3 + 2 + 1, "{bus:?}");
    }
}

#[tokio::test]
async fn a_locked_out_boiler_leaves_no_point_bad_and_nothing_held() {
    let site = fan_coils_in_winter(Bus::Tcp).await;
    site.play(&[Fault::BoilerLockedOut]);
    let reports = run(&site, site.settings(), 12 * HOUR, |_, _| {}).await;
    assert!(reports.last().unwrap().bad_points.is_empty());
    let rig = site.rig.lock();
    assert!(rig.simulation.truth[0].temperature_c < 19.0 && rig.office_commands().is_empty());
}

/// The faults that `simulate` finds with these flags, each as its equipment and its kind.
async fn faults_found(flags: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let result = commands::json(folder.path(), &format!("simulate {flags}"), 0).await;
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let faults = result["faults"].as_array().unwrap().iter();
    faults
        .map(|fault| text(&fault["equipment"]) + " " + &text(&fault["kind"]))
        .collect()
}

#[tokio::test]
async fn each_broken_unit_is_named_in_its_own_words_and_no_other_is() {
    let summer = "--rooftops --zones 5 --days 8 --fault dead-compressor=1 --fault short-cycling=3 \
        --fault resistance-stuck-on=4 --fault fan-left-on=5";
    let found = faults_found(summer).await;
    for fault in [
        "Z1 no-cooling",
        "Z3 short-cycling",
        "Z4 auxiliary-heat",
        "Z5 runs-unoccupied",
    ] {
        assert!(found.iter().any(|own| own == fault), "{fault}: {found:?}");
    }
    assert!(!found.iter().any(|own| own.starts_with("Z2")), "{found:?}");

    let winter = "--rooftops --zones 2 --days 5 --warmer -28 --fault dead-burner=1";
    let found = faults_found(winter).await;
    assert!(found.iter().any(|own| own == "Z1 no-heating"), "{found:?}");
    assert!(!found.iter().any(|own| own.starts_with("Z2")), "{found:?}");
}

#[tokio::test]
async fn the_demo_s_report_lists_each_kind_of_unit() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "demo --fan-coils --zones 3 --days 1 --report units.html";
    let result = commands::json(folder.path(), flags, 0).await;
    let units = &result["hushvent"]["units"];
    assert!(units[0]["equipment"] == "fan-coil" && units[0]["fan_h"].as_f64() > Some(11.9));
    assert!(units[2]["equipment"] == "radiator" && units[2]["fan_h"] == 0.0);
    let page = std::fs::read_to_string(folder.path().join("units.html")).unwrap();
    assert!(page.contains("fan-coil") && page.contains("fan hours"));
}

#[tokio::test]
async fn staggering_is_compared_over_seeds() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "simulate --rooftops --zones 3 --days 1 --seed 7 --compare-staggering 2";
    let result = commands::json(folder.path(), flags, 0).await;
    let [first, second] = [0, 1].map(|index| &result["seeds"][index]);
    assert!(first["seed"] == 7 && second["seed"] == 8);
    assert_ne!(
        first["own_controls"]["bill"],
        second["own_controls"]["bill"]
    );
    for control in ["staggered", "unstaggered", "own_controls"] {
        assert_eq!(
            first[control]["peak_kw"],
            first[control]["mean_daily_peak_kw"]
        );
    }
}
