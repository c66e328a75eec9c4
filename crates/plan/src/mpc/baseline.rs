//! Whether a plan is worth following. What it spends early is certain, but what it saves later is
//! only as certain as the model. The baseline keeps each zone to its limits and no more.

use hushvent_site::{Site, calendar::Band};

use super::{
    demand::highest_powers_w, first_pass::linearise, linear::LinearSlot, problem::MpcProblem,
};
use crate::{
    trajectory::{Segment, Stage, Trajectory},
    tuning::TUNING,
};

/// The plan, if it is clearly cheaper or more comfortable than the baseline. Otherwise the
/// baseline.
pub(super) fn plan_or_baseline(
    problem: &MpcProblem,
    plan: Trajectory,
    plan_linear: &[LinearSlot],
) -> Trajectory {
    let lead_s = plan.lead_s.min(problem.site.warm_up_s);
    let baseline_linear = linearise(problem, lead_s);
    let baseline = baseline_trajectory(problem.site, &plan, &baseline_linear, lead_s);

    let plan_bill = itemised_bill(problem, &plan, plan_linear);
    let baseline_bill = itemised_bill(problem, &baseline, &baseline_linear);
    let model_error = problem.models.plant.relative_error;
    let is_better = is_clearly_cheaper(&plan_bill, &baseline_bill, model_error)
        || is_more_comfortable(problem, &plan, &baseline);
    if is_better && problem.job.is_followed {
        plan
    } else {
        baseline
    }
}

/// The zones' unplanned outcomes, with the plan's times and prices.
fn baseline_trajectory(
    site: &Site,
    plan: &Trajectory,
    linear: &[LinearSlot],
    lead_s: i64,
) -> Trajectory {
    let mut baseline = plan.clone();
    baseline.lead_s = lead_s;
    for (stage, slot) in baseline.stages.iter_mut().zip(linear) {
        for (id, terms) in slot.zones.iter_enumerated() {
            stage.zones[id] = Segment {
                end_c: terms.unplanned.end_c,
                heat_w_m2: terms.unplanned.heat_w_m2,
                heats: false,
                cools: false,
                follows_setpoints: terms.follows_setpoints,
                // Stored heat has its value whether or not any is stored on purpose.
                heat_value: stage.zones[id].heat_value,
            };
        }
        stage.power_w = mean_power(site, stage, slot).electric_w;
    }
    baseline
}

struct Power {
    electric_w: f64,
    gas_w: f64,
}

fn mean_power(site: &Site, stage: &Stage, slot: &LinearSlot) -> Power {
    let mut power = Power {
        electric_w: slot.plant_w + slot.other_loads_w,
        gas_w: 0.0,
    };
    for (id, zone) in site.zones.iter_enumerated() {
        let heat_w = zone.space.floor_area_m2 * stage.zones[id].heat_w_m2;
        let terms = &slot.zones[id].terminal;
        let rates = if heat_w > 0.0 {
            terms.heating
        } else {
            terms.cooling
        };
        power.electric_w += heat_w.abs() * rates.electric;
        power.gas_w += heat_w.abs() * rates.gas;
        if let Some(backup) = terms.backup {
            let extra_w_m2 = backup.extra_w_m2(stage.zones[id].heat_w_m2);
            power.electric_w += zone.space.floor_area_m2 * extra_w_m2;
        }
    }
    power
}

/// The cost of each slot's energy, and then of each demand charge, in thousandths of the currency.
fn itemised_bill(problem: &MpcProblem, trajectory: &Trajectory, linear: &[LinearSlot]) -> Vec<f64> {
    let mut items = Vec::new();
    let mut electric_w = Vec::new();
    for (index, slot) in problem.slots.iter().enumerate() {
        let power = mean_power(problem.site, &trajectory.stages[index], &linear[index]);
        let prices = problem.prices_in(slot);
        items.push(slot.hours * (prices.electricity * power.electric_w + prices.gas * power.gas_w));
        electric_w.push(power.electric_w);
    }
    let highest_w = highest_powers_w(&electric_w, linear);
    for charge in &problem.charges {
        items.push(charge.cost(&highest_w));
    }
    items
}

/// Whether the plan saves more than the model could be wrong by, on all the cost that it moves.
fn is_clearly_cheaper(plan_bill: &[f64], baseline_bill: &[f64], model_error: f64) -> bool {
    let mut saved = 0.0;
    let mut moved = 0.0;
    for (plan_cost, baseline_cost) in plan_bill.iter().zip(baseline_bill) {
        let saving = baseline_cost - plan_cost;
        saved += saving;
        moved += saving.abs();
    }
    saved > model_error * moved
}

/// Whether the plan keeps some occupied zone clearly nearer to its limits at some time.
fn is_more_comfortable(problem: &MpcProblem, plan: &Trajectory, baseline: &Trajectory) -> bool {
    for (index, slot) in problem.slots.iter().enumerate() {
        for (id, zone) in problem.site.zones.iter_enumerated() {
            let scheduled = slot.schedule_of(zone);
            let is_occupied = scheduled.conditions.occupied_share > 0.0;
            let plan_k = outside_k(scheduled.limits, plan.stages[index].zones[id].end_c);
            let baseline_k = outside_k(scheduled.limits, baseline.stages[index].zones[id].end_c);
            if is_occupied && baseline_k > plan_k + TUNING.day_plan.choice.comfort_gain_k {
                return true;
            }
        }
    }
    false
}

fn outside_k(limits: Band, zone_c: f64) -> f64 {
    (limits.min_c - zone_c).max(zone_c - limits.max_c).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plan_must_save_more_than_the_model_s_error_on_what_it_moves() {
        // It spends 40 more early and 60 less later. So it saves 20, and moves 100.
        let plan = [140.0, 40.0];
        let baseline = [100.0, 100.0];
        assert!(is_clearly_cheaper(&plan, &baseline, 0.19));
        assert!(!is_clearly_cheaper(&plan, &baseline, 0.21));
    }

    #[test]
    fn a_plan_that_changes_nothing_is_not_cheaper() {
        assert!(!is_clearly_cheaper(&[100.0], &[100.0], 0.0));
    }
}
