//! Solves the convex program, and reads the plan from its solution.

use hushvent_site::{Site, ZoneId};

use super::{formulation::Formulation, linear::LinearSlot, problem::MpcProblem, program::Solution};
use crate::{
    trajectory::{Segment, Stage, Trajectory},
    tuning::TUNING,
};

/// The solver's time and memory grow faster than the number of zones. So a large site's zones are
/// dealt like cards into similar groups, and each group is planned with its share of the peak.
pub(super) fn similar_groups(site: &Site, max_zones: usize) -> Vec<Vec<ZoneId>> {
    let mut sorted: Vec<ZoneId> = site.zones.keys().collect();
    sorted.sort_by_key(|&id| {
        let zone = &site.zones[id];
        (zone.schedule, zone.handler, zone.space.floor_area_m2 as u64)
    });
    let group_count = sorted.len().div_ceil(max_zones);
    let mut groups = vec![Vec::new(); group_count];
    for (position, id) in sorted.into_iter().enumerate() {
        groups[position % group_count].push(id);
    }
    groups
}

pub(super) fn optimise(
    problem: &MpcProblem,
    linear: &[LinearSlot],
    lead_s: i64,
) -> Result<Trajectory, &'static str> {
    let tuning = &TUNING.day_plan.program;
    let mut stages = Vec::with_capacity(problem.slots.len());
    for slot in &problem.slots {
        stages.push(Stage {
            end_s: slot.end_s,
            price: slot.price,
            marginal_price: slot.bounded_price,
            power_w: 0.0,
            peak_limit_w: None,
            zones: problem.site.per_zone(Segment::default()),
        });
    }

    let groups = similar_groups(problem.site, tuning.max_zones);
    for group in &groups {
        let time_limit = tuning.time_limit / groups.len() as u32;
        let formulation = Formulation::new(problem, linear, group);
        let solution = formulation.program.solve(time_limit)?;
        add_to_stages(problem, linear, &formulation, &solution, &mut stages);
    }

    let initial_states = problem.initial_states.iter();
    Ok(Trajectory {
        start_s: problem.job.time_s,
        start_c: initial_states.map(|state| state.air_c).collect(),
        stages,
        lead_s,
    })
}

/// Adds one group's power, its share of the peak's price, and its zones' segments.
fn add_to_stages(
    problem: &MpcProblem,
    linear: &[LinearSlot],
    formulation: &Formulation,
    solution: &Solution,
    stages: &mut [Stage],
) {
    let usual_price = problem.usual_prices.electricity;
    let negligible_w_m2 = TUNING.day_plan.program.negligible_w_m2;
    for (index, stage) in stages.iter_mut().enumerate() {
        let variables = &formulation.slots[index];
        let hours = problem.slots[index].hours;

        let peak_rows = variables.peak_rows.iter();
        let peak_cost: f64 = peak_rows.map(|&row| solution.saving_by_relaxing(row)).sum();
        stage.marginal_price += formulation.site_share * peak_cost / hours * usual_price;
        stage.power_w += solution.value_of_sum(&variables.power) * formulation.mean_area_m2;

        for zone in &variables.zones {
            let heating_w_m2 = solution.value(zone.heating_w_m2);
            let cooling_w_m2 = solution.value(zone.cooling_w_m2);
            let free_heat_saving = solution.saving_by_lowering(zone.heat_balance);
            let weighted_hours = formulation.weight_of(problem, zone.id) * hours;
            stage.zones[zone.id] = Segment {
                end_c: solution.value(zone.end_c),
                heat_w_m2: heating_w_m2 - cooling_w_m2,
                heats: heating_w_m2 > negligible_w_m2,
                cools: cooling_w_m2 > negligible_w_m2,
                follows_setpoints: linear[index].zones[zone.id].follows_setpoints,
                heat_value: free_heat_saving / weighted_hours * usual_price,
            };
        }
    }
}
