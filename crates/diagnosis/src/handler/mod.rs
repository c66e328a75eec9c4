//! The checks of an air handler. Those of its coils, dampers and sensors follow the fault
//! conditions of ASHRAE Guideline 36, which the comments cite as FC 1 to FC 15.

mod coils;
mod damper;
mod evidence;
mod hunting;
mod learnt;
mod operation;
mod outdoor_air;
mod reset;
mod sensors;
mod sequence;
mod setpoints;
mod share;
#[cfg(test)]
mod tests;
mod unoccupied;

use evidence::HandlerEvidence;
use hushvent_base::Units;
use hushvent_site::HandlerView;
pub(crate) use operation::Operation;
use serde::{Deserialize, Serialize};

use crate::{
    check::Check,
    lost_sensors,
    state::HandlerDiagnosis,
    watch::{Step, Verdict, Watches},
};

/// What the site as a whole tells an air handler's checks.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings {
    /// Whether it ran during the step, in hours for which it was scheduled.
    pub is_serving: bool,
    /// The outdoor temperature, unless its sensor may have frozen.
    pub outdoor_c: Option<f64>,
    pub units: Units,
}

/// What the checks have gathered over days. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct HandlerHistory {
    thermometers: sensors::Thermometers,
    idle_rise: learnt::Norm,
    damper_curve: damper::DamperCurve,
    hunting: share::Share,
    unoccupied: share::Share,
    supply_setpoint: reset::Setpoint,
    pressure_setpoint: reset::Setpoint,
}

pub(crate) fn check(view: HandlerView, surroundings: Surroundings, state: &mut HandlerDiagnosis) {
    let HandlerDiagnosis {
        watches,
        history,
        operation,
    } = state;
    let step = Step::of(view.image);
    let is_judged = surroundings.is_serving && view.in_force().is_some();
    let lost = lost_sensors::of_handler(view, is_judged);
    watches.record(Check::SensorLost, step, lost);
    let frozen = history.thermometers.check(view, surroundings.units);
    watches.record(Check::TemperatureFrozen, step, frozen);

    let air = history.thermometers.trusted(view, surroundings.outdoor_c);
    operation.follow(view, air);
    let handler = HandlerEvidence {
        view,
        readings: view.readings(),
        air: operation.air,
        operation,
        is_serving: surroundings.is_serving,
        units: surroundings.units,
    };

    let unoccupied = unoccupied::judge(&handler, &mut history.unoccupied);
    watches.record(Check::RunsUnoccupied, step, unoccupied);
    if let Some(soak) = coils::judge_heat_at_rest(&handler, air) {
        watches.record(Check::HeatingValveAtRest, step, soak);
    }
    if operation.is_settled() {
        check_parts(&handler, history, watches);
        check_control(&handler, history, watches);
    }
    if is_judged {
        check_setpoints(&handler, history, watches);
    }
}

/// Compares each coil's and damper's effect with its command. The order matters: a later check
/// holds back if an earlier one explains what it sees.
fn check_parts(handler: &HandlerEvidence, history: &mut HandlerHistory, watches: &mut Watches) {
    let step = handler.step();
    watches.record(Check::MixedAirSensor, step, sensors::judge_mixed(handler));
    watches.record(Check::ReturnAirSensor, step, sensors::judge_return(handler));
    if !watches.is_suspected(Check::MixedAirSensor) && !watches.is_open(Check::ReturnAirSensor) {
        coils::check_leaks(handler, &mut history.idle_rise, watches);
        damper::check(handler, &mut history.damper_curve, watches);
    }
    // A coil that fails matters too much to wait for a sensor's repair.
    coils::check_delivery(handler, watches);
}

/// Judges the controller's own commands.
fn check_control(handler: &HandlerEvidence, history: &mut HandlerHistory, watches: &mut Watches) {
    let mut record = |check, verdict: Verdict| watches.record(check, handler.step(), verdict);
    record(Check::Economizer, sequence::judge_economizer_shut(handler));
    record(
        Check::EconomizerOpen,
        sequence::judge_economizer_open(handler),
    );
    record(
        Check::HeatingAndCooling,
        sequence::judge_both_coils(handler),
    );
    record(
        Check::Hunting,
        hunting::judge(handler, &mut history.hunting),
    );
    record(Check::DuctPressure, setpoints::judge_duct_pressure(handler));
}

/// These are judged only while it serves occupied zones and no operator holds it.
fn check_setpoints(handler: &HandlerEvidence, history: &mut HandlerHistory, watches: &mut Watches) {
    let mut record = |check, verdict: Verdict| watches.record(check, handler.step(), verdict);
    record(Check::SupplyTemperature, setpoints::judge_supply(handler));
    record(Check::OutdoorAir, outdoor_air::judge_shortage(handler));
    record(Check::ExcessOutdoorAir, outdoor_air::judge_excess(handler));
    let supply = reset::judge_supply(handler, &mut history.supply_setpoint);
    record(Check::SupplyNotReset, supply);
    let pressure = reset::judge_pressure(handler, &mut history.pressure_setpoint);
    record(Check::PressureNotReset, pressure);
}
