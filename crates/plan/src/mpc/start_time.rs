//! Optimum start: how long before the occupied hours the air handlers may start.

use hushvent_base::HOUR_S;
use hushvent_site::ZoneId;

use super::{
    first_pass::linearise, formulation::Formulation, linear::LinearSlot, optimise::similar_groups,
    problem::MpcProblem,
};
use crate::tuning::TUNING;

/// What the best plan for one start time costs, in the program's units.
struct Cost {
    /// Energy, demand charges and discomfort.
    total: f64,
    /// The plant's electricity alone.
    plant_energy: f64,
}

/// While no start is near, the last choice stands.
pub(super) fn choose_lead_s(problem: &MpcProblem) -> Result<i64, &'static str> {
    let tuning = &TUNING.day_plan.choice;
    let mut best_lead_s = match &problem.job.last_plan {
        Some(plan) => plan.lead_s,
        None => tuning.first_lead_s,
    };
    let Some(opens_in_s) = next_opening_in_s(problem) else {
        return Ok(best_lead_s);
    };

    let sample = similar_groups(problem.site, tuning.sampled_zones).swap_remove(0);
    let mut best_total = None;
    for lead_s in candidate_leads_s(opens_in_s) {
        let cost = cost_with_lead(problem, &sample, lead_s)?;
        let min_saving = tuning.min_start_saving * cost.plant_energy;
        if best_total.is_none_or(|best| cost.total < best - min_saving) {
            best_lead_s = lead_s;
            best_total = Some(cost.total);
        }
    }
    Ok(best_lead_s)
}

/// The time until the first opening for which the gateway has yet to start an air handler.
fn next_opening_in_s(problem: &MpcProblem) -> Option<i64> {
    let site = problem.site;
    site.zones
        .iter_enumerated()
        .filter(|&(id, zone)| site.commands_mode(zone) && !problem.job.zones[id].is_started)
        .filter_map(|(_, zone)| problem.slots[0].schedule_of(zone).opens_in_s)
        .filter(|&opens_in_s| opens_in_s > 0)
        .min()
}

/// The leads to try, from the shortest to one that starts at once. There are none while the
/// opening is further off than the longest lead.
fn candidate_leads_s(opens_in_s: i64) -> Vec<i64> {
    let mut leads_s = Vec::new();
    for lead_h in TUNING.day_plan.choice.leads_h {
        let lead_s = lead_h * HOUR_S;
        if lead_s >= opens_in_s {
            leads_s.push(opens_in_s.max(HOUR_S));
            return leads_s;
        }
        leads_s.push(lead_s);
    }
    Vec::new()
}

/// A zone whose VAV box is too small for its occupied hours gains only tenths of a kelvin from a
/// night of heating or cooling. So what it goes without after opening is no reason to start early.
/// It is for a unit, which would make up for a late start with its resistance heat.
fn accept_overloads(problem: &MpcProblem, linear: &mut [LinearSlot]) {
    for (index, slot) in problem.slots.iter().enumerate() {
        for (id, zone) in problem.site.zones.iter_enumerated() {
            let is_already_open = slot.schedule_of(zone).opens_in_s == Some(0);
            if is_already_open && zone.terminal.unit().is_none() {
                let terms = &mut linear[index].zones[id];
                terms.bounds.min_c = terms.bounds.min_c.min(terms.unplanned.end_c);
                terms.bounds.max_c = terms.bounds.max_c.max(terms.unplanned.end_c);
            }
        }
    }
}

fn cost_with_lead(
    problem: &MpcProblem,
    zones: &[ZoneId],
    lead_s: i64,
) -> Result<Cost, &'static str> {
    let mut linear = linearise(problem, lead_s);
    accept_overloads(problem, &mut linear);
    let formulation = Formulation::new(problem, &linear, zones);
    let time_limit = TUNING.day_plan.program.trial_time_limit;
    let solution = formulation.program.solve(time_limit)?;

    // The program's cost leaves out what the fans and the chiller take just by running.
    let mut fixed_cost = 0.0;
    let mut plant_energy = 0.0;
    for (index, slot) in problem.slots.iter().enumerate() {
        let price = slot.hours * slot.bounded_price / problem.usual_prices.electricity;
        let power = solution.value_of_sum(&formulation.slots[index].power);
        fixed_cost += price * formulation.share_of(linear[index].plant_w);
        plant_energy += price * (power - formulation.share_of(linear[index].other_loads_w));
    }
    Ok(Cost {
        total: solution.cost + fixed_cost,
        plant_energy,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leads_are_tried_up_to_a_start_at_once() {
        assert_eq!(candidate_leads_s(9000), [3600, 7200, 9000]);
        assert_eq!(candidate_leads_s(900), [3600]);
        assert_eq!(candidate_leads_s(13 * HOUR_S).len(), 7);
        assert!(candidate_leads_s(14 * HOUR_S).is_empty());
    }
}
