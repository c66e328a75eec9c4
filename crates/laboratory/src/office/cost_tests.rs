//! A fault's estimated cost, beside what it truly adds to the rig's bill for energy.

use std::collections::BTreeMap;

use hushvent_config::{Document, gateway_settings};
use hushvent_hil::Weather;

use super::*;
use crate::rig_config::{
    OfficeKind::{self, RooftopUnits, WithModes},
    office_text,
};

/// Warmer than Fresno's July by so much.
const SUMMER: f64 = 0.0;
const SPRING: f64 = -12.0;
const WINTER: f64 = -30.0;
/// The fault begins on Tuesday, and the week from Thursday is billed.
const FAULT_DAY: usize = 1;
const BILLED_DAYS: std::ops::Range<usize> = 3..10;
const WEEKS_PER_MONTH: f64 = 730.0 / 168.0;

/// The office, the season, the rig's fault, and the kind as which it is named.
type Case = (OfficeKind, f64, Fault, &'static str);

const CASES: &[Case] = &[
    (
        WithModes,
        SUMMER,
        Fault::ReheatStuckOn(1),
        "reheat-stuck-on",
    ),
    (
        WithModes,
        SPRING,
        Fault::ReheatStuckOn(1),
        "reheat-stuck-on",
    ),
    (WithModes, SPRING, Fault::DamperOpen(1), "stuck-damper"),
    (WithModes, WINTER, Fault::DamperOpen(1), "stuck-damper"),
    (WithModes, SUMMER, Fault::OutdoorDamperOpen, "outdoor-air"),
    (WithModes, WINTER, Fault::OutdoorDamperOpen, "outdoor-air"),
    (WithModes, SUMMER, Fault::HandlerLeftOn, "runs-unoccupied"),
    (WithModes, WINTER, Fault::HandlerLeftOn, "runs-unoccupied"),
    (RooftopUnits, SPRING, Fault::FanLeftOn(0), "runs-unoccupied"),
    (
        RooftopUnits,
        SPRING,
        Fault::ResistanceStuckOn(1),
        "auxiliary-heat",
    ),
];

/// Returns a month's bill for energy, and the estimate for the fault of this kind at the end.
fn run((office, warmer_k, fault, kind): Case, mode: Mode, is_broken: bool) -> (f64, Option<f64>) {
    let text = office_text(&Connection::UNUSED, 4, 1883, office).replace("goal = \"cost\"", "");
    let settings = Settings {
        solver: Solver::Site,
        mode,
        ..gateway_settings(&Document::new("", text)).unwrap()
    };
    let scenario = Scenario {
        weather: Weather::fresno_july().varied(0, warmer_k, 1.0 + warmer_k / 60.0),
        ..Scenario::with_zones(4)
    };
    let machine = settings.machine(StdRng::seed_from_u64(1)).unwrap();
    let start_s = start_s(&settings).unwrap();
    let mut bill = Bill::new(&settings, start_s);
    let building = simulation(&settings, scenario);
    let mut simulator = Simulator::new(settings, machine, building, start_s);
    let mut unbilled = 0.0;
    for day in 0..BILLED_DAYS.end {
        if day == FAULT_DAY && is_broken {
            simulator.field().simulation.get_mut().faults = vec![fault];
        }
        if day == BILLED_DAYS.start {
            unbilled = bill.energy_cost;
        }
        for _ in 0..STEPS_PER_DAY {
            simulator.step();
            bill.add(&simulator.simulation());
        }
    }
    let faults = &simulator.cycle.report.faults;
    let named = faults.iter().find(|fault| fault.kind == kind);
    let estimate = named.and_then(|fault| fault.cost.per_month);
    (WEEKS_PER_MONTH * (bill.energy_cost - unbilled), estimate)
}

#[test]
fn a_fault_s_estimated_cost_is_within_a_factor_of_two_of_the_true_one() {
    let mut wrong = Vec::new();
    for mode in [Mode::Shadow, Mode::Control] {
        let mut healthy_bills = BTreeMap::new();
        for &case in CASES {
            let (office, warmer_k, fault, _) = case;
            // In control, the gateway's setbacks leave such an air handler almost nothing to waste.
            if fault == Fault::HandlerLeftOn && mode == Mode::Control {
                continue;
            }
            let healthy = *healthy_bills
                .entry((office as u8, warmer_k as i8))
                .or_insert_with(|| run(case, mode, false).0);
            let (broken, estimate) = run(case, mode, true);
            let truth = broken - healthy;
            let row = format!("{case:?} {mode:?}: true {truth:.0}, estimated {estimate:.0?}");
            println!("{row}");
            if !estimate.is_some_and(|estimate| (0.5..=2.0).contains(&(estimate / truth))) {
                wrong.push(row);
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
