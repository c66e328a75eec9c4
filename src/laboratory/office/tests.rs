use hushvent_gateway::Solver;
use hushvent_hil::Weather;

use super::*;
use crate::{
    config::{Document, gateway_settings},
    laboratory::rig_config::{Connection, office_text},
};

const HOUR: usize = 12;
/// Warmer than Fresno's July by so much.
const SUMMER: f64 = 0.0;
const SPRING: f64 = -10.0;
const WINTER: f64 = -30.0;
const FROST: f64 = -48.0;

/// An office with modes, from Monday's midnight. It follows the plain schedule unless it `plans`.
fn office(warmer_k: f64, plans: bool) -> Simulator<Box<dyn hushvent_control::trigger::Policy>> {
    let text = office_text(&Connection::UNUSED, 4, 1883, true)
        .replace("goal = \"cost\"", if plans { "goal = \"cost\"" } else { "" });
    let settings = Settings { solver: Solver::Site, ..gateway_settings(&Document::new("", text)).unwrap() };
    let scenario = Scenario {
        weather: Weather::fresno_july().varied(0, warmer_k, 1.0 + warmer_k / 60.0),
        ..Scenario::with_zones(4)
    };
    let machine = settings.machine(StdRng::seed_from_u64(1)).unwrap();
    Simulator::new(settings.clone(), machine, simulation(&settings, scenario), start_s(&settings).unwrap())
}

fn run<P: hushvent_control::trigger::Policy>(
    office: &mut Simulator<P>,
    faults: &[Fault],
    steps: usize,
    mut each: impl FnMut(&Simulator<P>),
) {
    office.field().simulation.get_mut().faults = faults.into();
    for _ in 0..steps {
        office.step();
        each(office);
    }
}

fn open_faults<P>(office: &Simulator<P>) -> Vec<String> {
    office.cycle.report.faults.iter().map(|fault| format!("{} {}", fault.equipment, fault.kind)).collect()
}

#[test]
fn each_fault_of_the_equipment_is_named_and_clears_when_it_is_mended() {
    let cases = [
        (Fault::DamperShut(1), SUMMER, "SE starved-box", 2),
        (Fault::DamperOpen(1), WINTER, "SE stuck-damper", 24),
        (Fault::NoReheat(1), WINTER, "SE no-reheat", 6),
        (Fault::ReheatStuckOn(1), SUMMER, "SE reheat-stuck-on", 6),
        (Fault::StaysUnoccupied(1), SUMMER, "SE stuck-damper", 6),
        (Fault::Overloaded(1), SUMMER, "SE cannot-keep-up", 72),
        (Fault::ReadsWarm(1), SPRING, "SE temperature-sensor", 1),
        (Fault::Co2High(0), SPRING, "SW co2-sensor", 30),
        (Fault::Co2High(0), WINTER, "SW co2-sensor", 30),
        (Fault::NotANumber(1), SPRING, "SE sensor-lost", 2),
        (Fault::NoOutdoorSensor, SPRING, "outdoor sensor-lost", 2),
        (Fault::NoCooling, SUMMER, "AHU-1 supply-temperature", 3),
        (Fault::OutdoorDamperShut, SUMMER, "AHU-1 outdoor-air", 2),
        (Fault::OutdoorDamperOpen, WINTER, "AHU-1 outdoor-air", 24),
        (Fault::OutdoorDamperOpen, FROST, "AHU-1 freezing", 1),
    ];
    let wrong = cases.into_iter().filter_map(|(fault, warmer_k, named, hours)| {
        let mut office = office(warmer_k, false);
        run(&mut office, &[], 11 * HOUR, |_| {});
        let mut raised = Vec::new();
        run(&mut office, &[fault], hours * HOUR, |office| raised.extend(open_faults(office)));
        raised.sort();
        raised.dedup();
        let is_of_another = |fault: &String| fault.split(' ').next() != named.split(' ').next();
        let is_named = raised.contains(&named.into()) && !raised.iter().any(is_of_another);
        run(&mut office, &[], (24 + 2 * hours) * HOUR, |_| {});
        let left = open_faults(&office);
        (!is_named || !left.is_empty()).then(|| format!("{fault:?} raised {raised:?}, and left {left:?}"))
    });
    assert_eq!(wrong.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_sound_office_has_no_fault_and_no_frost_and_starts_its_fan_for_the_day_alone() {
    for warmer_k in [SUMMER, SPRING, FROST] {
        let (mut office, mut modes) = (office(warmer_k, true), Vec::new());
        run(&mut office, &[], 3 * STEPS_PER_DAY, |office| {
            assert_eq!(open_faults(office), [""; 0], "{warmer_k}");
            let simulation = office.simulation();
            let handler = &simulation.office.as_ref().unwrap().handlers[0];
            assert!(!handler.running || handler.mixed_c > 3.0, "{} °C in step {}", handler.mixed_c, simulation.steps());
            modes.push(handler.mode == Some(true));
        });
        modes.dedup();
        assert!(
            (2..=4).contains(&modes.iter().filter(|&&is_on| is_on).count()) || warmer_k == FROST,
            "{warmer_k}: {modes:?}"
        );
    }
}

#[test]
fn people_who_stay_late_or_press_the_button_get_air_and_their_band() {
    for fault in [Fault::Overtime(0), Fault::Button(1)] {
        let (mut office, zone) = (office(SUMMER, true), usize::from(fault == Fault::Button(1)));
        run(&mut office, &[], 19 * HOUR, |_| {});
        run(&mut office, &[fault], HOUR, |_| {});
        run(&mut office, &[fault], 3 * HOUR, |office| {
            let truth = office.simulation().truth[zone];
            assert!(
                truth.co2_ppm < 1100.0 && truth.temperature_c < 24.6 && truth.flow_kg_s >= 0.059,
                "{fault:?}: {truth:?}"
            );
        });
        run(&mut office, &[], 3 * HOUR, |_| {});
        assert_eq!(office.cycle.report.handlers[0].occupied_mode, Some(false), "{fault:?}");
    }
}

#[test]
fn a_broken_or_unseen_zone_does_not_chill_its_handler() {
    let supply_c = |faults: &[Fault]| {
        let mut office = office(WINTER, true);
        run(&mut office, &[], 11 * HOUR, |_| {});
        run(&mut office, faults, 4 * HOUR, |_| {});
        office.cycle.report.handlers[0].supply_c.unwrap()
    };
    let sound_c = supply_c(&[]);
    for faults in
        [&[Fault::NotANumber(1)][..], &[Fault::NoOutdoorSensor], &[Fault::DamperShut(1), Fault::Overloaded(1)]]
    {
        assert!(
            supply_c(faults) > sound_c - 1.0 && sound_c > 16.0,
            "{faults:?}: {} beside {sound_c}",
            supply_c(faults)
        );
    }
}

#[test]
fn a_spike_of_the_meter_stays_out_of_the_peak() {
    let (mut office, mut spikes) = (office(SUMMER, true), 0);
    run(&mut office, &[Fault::MeterSpike], 4 * STEPS_PER_DAY, |office| spikes += office.cycle.report.bad_points.len());
    assert!(spikes == 1 && office.cycle.report.peak_w.is_some_and(|watts| (5e3..2e4).contains(&watts)));
}
