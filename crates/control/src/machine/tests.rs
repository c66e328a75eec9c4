use hushvent_site::Space;
use rand::{SeedableRng, rngs::StdRng};

use super::*;
use crate::trigger::{self, Threshold};

/// One zone with flows from 0.02 to 0.6 kg/s, which may change by 0.3 kg/s in a step.
fn machine(name: &str) -> Machine<Threshold> {
    let building = Building {
        zones: vec![Space::typical(name, 90.0, 270.0, 0.02, 0.6)],
        walls: Vec::new(),
    };
    let settings = trigger::Settings::periodic(12);
    let trigger = Trigger::new(None, settings, StdRng::seed_from_u64(1));
    Machine::new(building, &Settings::default(), trigger)
}

/// A step in which the zone is cool and empty, and so wants its minimum flow.
fn step(machine: &mut Machine<Threshold>, feedback: ZoneFeedback) -> Command {
    let zone = ZoneInputs {
        readings: Readings {
            temperature_c: Some(22.5),
            co2_ppm: Some(420.0),
            supply_c: Some(14.0),
            flow_kg_s: Some(0.02),
        },
        enabled: Some(true),
    };
    let cause = machine.begin(&StepInputs {
        outdoor_c: Some(22.5),
        zones: vec![zone].into(),
        references: machine.references().into(),
        elapsed: 1,
        is_late: false,
    });
    if cause.is_some() {
        let plans = machine.controller().begin_solve().finish_on_site();
        machine.accept(plans, true);
    }
    machine.finish(&vec![feedback].into()).raw[0]
}

#[test]
fn a_withdrawn_zone_is_released_for_as_long_as_it_is_withdrawn() {
    let mut machine = machine("a");
    let withdrawn = ZoneFeedback {
        is_withdrawn: true,
        ..ZoneFeedback::default()
    };
    let command = step(&mut machine, withdrawn);
    assert_eq!(command.status, ZoneStatus::NotObeyed);
    assert_eq!(command.flow_kg_s, None);

    let command = step(&mut machine, ZoneFeedback::default());
    assert_eq!(command.flow_kg_s, Some(0.02));
}

#[test]
fn a_command_stays_within_reach_of_the_actual_airflow() {
    let stuck = ZoneFeedback {
        actual_airflow_kg_s: Some(0.5),
        ..ZoneFeedback::default()
    };
    // The zone wants 0.02 kg/s, but can only come down to 0.5 − 0.3.
    let flow_kg_s = step(&mut machine("a"), stuck).flow_kg_s.unwrap();
    assert!((flow_kg_s - 0.2).abs() < 1e-12);
}

#[test]
fn a_renamed_zone_keeps_its_plan_and_its_estimates_and_a_new_one_asks_at_once() {
    let after_reload = |former_names: FormerNames| {
        let mut old = machine("a");
        step(&mut old, ZoneFeedback::default());
        let mut new = machine("b");
        new.inherit_renamed(old, &former_names);
        new
    };
    let renamed = after_reload([("b".into(), "a".into())].into());
    assert!(!renamed.is_due(1));
    assert_eq!(renamed.estimates().thermal[0].zones, ["b"]);

    let replaced = after_reload(FormerNames::new());
    assert!(replaced.is_due(1));
    assert!(replaced.estimates().thermal.is_empty());
}
