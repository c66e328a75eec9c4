//! Whether mechanical cooling is worth starting.
//!
//! A chiller takes much power as soon as any coil asks for the least cooling, since its pumps and
//! its tower start with it. In mild weather it can be cheaper to move more air that is a little
//! warmer. All air handlers share the chiller, so that is decided for all of them at once.

use super::{EnergyPrices, SupplyProblem};
use crate::{learn::PlantModel, tuning::TUNING};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Chiller {
    #[default]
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
