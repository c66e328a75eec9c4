//! Whether mechanical cooling is worth starting.
//!
//! A chiller takes much power as soon as any coil asks for the least cooling, since its pumps and
//! its tower start with it. In mild weather it can be cheaper to move more air that is a little
//! warmer. All air handlers share the chiller, so that is decided for all of them at once.

use hushvent_site::{HandlerView, ProcessImage};

use super::{EnergyPrices, SupplyProblem};
use crate::{learn::PlantModel, tuning::TUNING};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Chiller {
    Off,
    On,
}

/// If the chiller is better off, this raises each air handler's coldest supply air to what its
/// economizer can make. `before` is its present state, which is favoured against cycling.
pub(crate) fn choose_chiller(
    problems: &mut [&mut SupplyProblem],
    before: Option<Chiller>,
    plant: &PlantModel,
    prices: EnergyPrices,
) -> Chiller {
    let mut without_chiller = Vec::with_capacity(problems.len());
    for problem in problems.iter() {
        let Some(limits) = problem.limits_without_chiller() else {
            return Chiller::On;
        };
        without_chiller.push(SupplyProblem {
            limits,
            ..SupplyProblem::clone(problem)
        });
    }

    let mut saved_by_chiller_w = 0.0;
    for (with, without) in problems.iter().zip(&without_chiller) {
        if with.limits != without.limits {
            saved_by_chiller_w += without.best(plant, prices).cost_w;
            saved_by_chiller_w -= with.best(plant, prices).cost_w;
        }
    }
    let hysteresis = TUNING.day_plan.air_side.chiller_hysteresis;
    let factor = match before {
        Some(Chiller::Off) => 1.0 + hysteresis,
        Some(Chiller::On) => 1.0 - hysteresis,
        None => 1.0,
    };
    if saved_by_chiller_w > factor * plant.chiller_w() {
        return Chiller::On;
    }
    for (problem, without) in problems.iter_mut().zip(without_chiller) {
        problem.limits = without.limits;
    }
    Chiller::Off
}

/// Whether the chiller runs under Guideline 36's reset, which takes no account of it.
pub(crate) fn chiller_by_rules(problems: &[SupplyProblem], prices: EnergyPrices) -> Chiller {
    let needs_chiller = |problem: &SupplyProblem| match problem.limits_without_chiller() {
        Some(limits) => problem.by_rules(prices) < limits.min,
        None => true,
    };
    if problems.iter().any(needs_chiller) {
        Chiller::On
    } else {
        Chiller::Off
    }
}

/// The chiller's state as the supply air shows it. A fan cannot give air colder than it takes in.
pub(crate) fn observed_chiller(image: &ProcessImage, outdoor_c: Option<f64>) -> Chiller {
    let fan_heat_k = TUNING.day_plan.air_side.fan_heat_k;
    let is_cooling = |handler: HandlerView| match (handler.readings().supply_c, outdoor_c) {
        (Some(supply_c), Some(outdoor_c)) => supply_c < outdoor_c + fan_heat_k,
        _ => false,
    };
    let mut running = image.handlers().filter(|handler| handler.is_running());
    if running.any(is_cooling) {
        Chiller::On
    } else {
        Chiller::Off
    }
}
