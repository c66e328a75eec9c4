use hushvent_config::{Document, gateway_settings};
use hushvent_gateway::Solver;
use hushvent_hil::Weather;

use super::*;
use crate::rig_config::{Connection, OfficeKind, office_text};

type Simulated = Simulator<Box<dyn hushvent_control::trigger::Policy>>;

const HOUR: usize = 12;
/// Warmer than Fresno's July by so much.
const SUMMER: f64 = 0.0;
const SPRING: f64 = -10.0;
const WINTER: f64 = -30.0;
const FROST: f64 = -48.0;

/// An office with modes, from Monday's midnight. It follows the plain schedule unless it `plans`.
fn office(warmer_k: f64, plans: bool) -> Simulated {
    let text = office_text(&Connection::UNUSED, 4, 1883, OfficeKind::WithModes);
    simulated(
        text.replace(
            "goal = \"cost\"",
            if plans { "goal = \"cost\"" } else { "" },
        ),
        warmer_k,
    )
}

/// The same as most buildings are, without the lines that have one of these words.
fn campus(warmer_k: f64, without: &[&str]) -> Simulated {
    let text = office_text(&Connection::UNUSED, 4, 1883, OfficeKind::Campus);
    let lines = text.lines().filter(|line| {
        !without
            .iter()
            .any(|key| line.starts_with(&format!("{key} = {{ device")))
    });
    simulated(lines.collect::<Vec<_>>().join("\n"), warmer_k)
}

fn simulated(text: String, warmer_k: f64) -> Simulated {
    let settings = Settings {
        solver: Solver::Site,
        ..gateway_settings(&Document::new("", text)).unwrap()
    };
    let scenario = Scenario {
        weather: Weather::fresno_july().varied(0, warmer_k, 1.0 + warmer_k / 60.0),
        ..Scenario::with_zones(4)
    };
    let machine = settings.machine(StdRng::seed_from_u64(1)).unwrap();
    Simulator::new(
        settings.clone(),
        machine,
        simulation(&settings, scenario),
        start_s(&settings).unwrap(),
    )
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
    office
        .cycle
        .report
        .faults
        .iter()
        .map(|fault| format!("{} {}", fault.equipment, fault.kind))
        .collect()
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
    let wrong = cases
        .into_iter()
        .filter_map(|(fault, warmer_k, named, hours)| {
            let mut office = office(warmer_k, false);
            run(&mut office, &[], 11 * HOUR, |_| {});
            let mut raised = Vec::new();
            run(&mut office, &[fault], hours * HOUR, |office| {
                raised.extend(open_faults(office))
            });
            raised.sort();
            raised.dedup();
            let is_of_another = |fault: &String| fault.split(' ').next() != named.split(' ').next();
            let is_named = raised.contains(&named.into()) && !raised.iter().any(is_of_another);
            run(&mut office, &[], (24 + 2 * hours) * HOUR, |_| {});
            let left = open_faults(&office);
            (!is_named || !left.is_empty())
                .then(|| format!("{fault:?} raised {raised:?}, and left {left:?}"))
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
            assert!(
                !handler.running || handler.mixed_c > 3.0,
                "{} °C in step {}",
                handler.mixed_c,
                simulation.steps()
            );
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
        // The day-ahead plan may start it again for the next morning.
        let mut has_stopped = false;
        run(&mut office, &[], 3 * HOUR, |office| {
            has_stopped |= office.cycle.report.handlers[0].occupied_mode == Some(false)
        });
        assert!(
            has_stopped && !office.cycle.report.zones[zone].occupied,
            "{fault:?}"
        );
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
    for faults in [
        &[Fault::NotANumber(1)][..],
        &[Fault::NoOutdoorSensor],
        &[Fault::DamperShut(1), Fault::Overloaded(1)],
    ] {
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
    run(
        &mut office,
        &[Fault::MeterSpike],
        4 * STEPS_PER_DAY,
        |office| spikes += office.cycle.report.bad_points.len(),
    );
    assert!(
        spikes == 1
            && office
                .cycle
                .report
                .peak_w
                .is_some_and(|watts| (5e3..2e4).contains(&watts))
    );
}

fn equipment(office: &Simulated) -> Office {
    office.simulation().office.clone().unwrap()
}

/// Between 08:00 and 19:00.
fn is_at_work<P: hushvent_control::trigger::Policy>(office: &Simulator<P>) -> bool {
    (8 * HOUR..19 * HOUR).contains(&(office.simulation().steps() % STEPS_PER_DAY))
}

#[test]
fn boxes_with_one_set_point_keep_their_band_and_their_air_in_few_writes() {
    for warmer_k in [SUMMER, WINTER, FROST] {
        let (mut office, mut setpoints) = (campus(warmer_k, &[]), Vec::new());
        run(&mut office, &[], 2 * STEPS_PER_DAY, |office| {
            let (equipment, simulation) = (equipment(office), office.simulation());
            setpoints.push(equipment.terminals[0].setpoint_c);
            assert_eq!(open_faults(office), [""; 0], "{warmer_k}");
            for zone in simulation.truth.iter().filter(|_| is_at_work(office)) {
                let is_well = (20.0..24.8).contains(&zone.temperature_c)
                    && zone.flow_kg_s > 0.055
                    && zone.co2_ppm < 1150.0;
                assert!(
                    is_well && equipment.handlers[0].mixed_c > 3.0,
                    "{warmer_k}: {zone:?} in step {}",
                    simulation.steps()
                );
            }
        });
        setpoints.dedup();
        assert!(
            setpoints.len() < 2 * 72,
            "{warmer_k}: {} writes",
            setpoints.len()
        );
    }
}

#[test]
fn the_pressure_reset_saves_a_fan_s_energy_starves_no_box_and_ignores_a_broken_one() {
    let two_days = |without: &[&str], faults: &[Fault]| {
        let (mut office, mut short_steps) = (campus(SUMMER, without), 0);
        let before_kwh = equipment(&office).handlers[0].fan_kwh;
        run(&mut office, faults, 2 * STEPS_PER_DAY, |office| {
            let (equipment, simulation) = (equipment(office), office.simulation());
            let mut sound = equipment
                .terminals
                .iter()
                .zip(&simulation.truth)
                .skip(faults.len());
            short_steps += usize::from(
                is_at_work(office)
                    && sound.any(|(terminal, zone)| {
                        zone.flow_kg_s < 0.9 * terminal.vav_box().unwrap().wanted_kg_s
                    }),
            );
        });
        let expected = if faults.is_empty() {
            &[][..]
        } else {
            &["SW starved-box", "SW ventilation"]
        };
        assert_eq!(open_faults(&office), expected, "{without:?}");
        (
            equipment(&office).handlers[0].fan_kwh - before_kwh,
            short_steps,
        )
    };
    let (fixed_kwh, _) = two_days(&["duct_pressure_setpoint"], &[]);
    for (without, faults, most_short) in [
        (&[][..], &[][..], 2),
        (&[], &[Fault::DamperShut(0)], 2),
        (&["damper"], &[], 26),
    ] {
        let (kwh, short_steps) = two_days(without, faults);
        println!(
            "without {without:?}, with {faults:?}: {kwh:.1} of {fixed_kwh:.1} kWh, and {short_steps} steps short"
        );
        assert!(
            kwh < 0.85 * fixed_kwh && short_steps <= most_short,
            "{without:?} {faults:?}: {kwh} of {fixed_kwh}, {short_steps}"
        );
    }
}

#[test]
fn a_damper_stays_at_the_design_s_position_until_something_shows_that_less_is_enough() {
    let at_four = |without: &[&str]| {
        let mut office = campus(SUMMER + 4.0, without);
        run(&mut office, &[], 16 * HOUR, |_| {});
        equipment(&office).handlers[0].clone()
    };
    assert_eq!(
        at_four(&["co2", "mixed_temperature"]).damper_setpoint_pct,
        Some(50.0)
    );
    let learnt = at_four(&["co2"]);
    assert!(
        learnt.damper_setpoint_pct < Some(50.0)
            && learnt.outdoor_air_kg_s > learnt.design_outdoor_kg_s,
        "{learnt:?}"
    );
}

#[test]
fn a_shed_drops_the_power_and_makes_no_new_peak_and_the_building_can_switch_the_gateway_off() {
    // The plant's mean power in the two hours, and the month's peak on the building's meter at the end of the day.
    let powers_kw = |sheds: bool| {
        let (mut office, mut plant_kw) = (campus(SUMMER, &[]), 0.0);
        run(&mut office, &[], STEPS_PER_DAY + 13 * HOUR, |_| {});
        office
            .field()
            .simulation
            .get_mut()
            .office
            .as_mut()
            .unwrap()
            .sheds = sheds;
        run(&mut office, &[], 2 * HOUR, |office| {
            plant_kw += equipment(office).electric_w / 1e3 / (2 * HOUR) as f64
        });
        office
            .field()
            .simulation
            .get_mut()
            .office
            .as_mut()
            .unwrap()
            .sheds = false;
        run(&mut office, &[], 5 * HOUR, |_| {});
        let peak_kw = office.cycle.report.peak_w.unwrap() / 1e3;

        office
            .field()
            .simulation
            .get_mut()
            .office
            .as_mut()
            .unwrap()
            .enables = false;
        office.step();
        assert!(
            equipment(&office).handlers[0].mode.is_none()
                && equipment(&office).terminals[0].setpoint_c.is_none()
        );
        (plant_kw, peak_kw)
    };
    let ((usual_kw, usual_peak_kw), (shed_kw, peak_kw)) = (powers_kw(false), powers_kw(true));
    println!(
        "{usual_kw:.2} kW falls to {shed_kw:.2}; the peak is {usual_peak_kw:.2} without, and {peak_kw:.2} with it"
    );
    assert!(shed_kw < 0.75 * usual_kw && peak_kw <= usual_peak_kw);
}

#[test]
fn the_cloud_s_plans_serve_an_office_about_as_well_as_solving_in_every_step() {
    let text = office_text(&Connection::UNUSED, 4, 1883, OfficeKind::Obliging);
    let [on_site, in_the_cloud] = [Solver::Site, Solver::SimulatedCloud].map(|solver| {
        let settings = Settings {
            solver,
            ..gateway_settings(&Document::new("", text.clone())).unwrap()
        };
        compare(&settings, Scenario::with_zones(4), 7 * STEPS_PER_DAY, &[]).unwrap()
    });
    assert!(
        in_the_cloud.corrections_pct < 15.0,
        "{}",
        in_the_cloud.corrections_pct
    );
    assert!(in_the_cloud.hushvent.bill < 1.03 * on_site.hushvent.bill);
    assert!(in_the_cloud.hushvent.discomfort_k_h < on_site.hushvent.discomfort_k_h + 0.5);
}
