//! Day-ahead model predictive control (MPC).
//!
//! The plant's power is not linear in the airflows and the supply air temperature, and a running
//! fan has a cost whatever it does. So a plan is made in steps:
//!
//! 1. [`start_time`] tries a few times at which the air handlers might start, and takes the one
//!    with the lowest bill.
//! 2. [`first_pass`] follows the building through the coming hours, and prices a watt of heating
//!    and of cooling in each.
//! 3. What is left is a convex program, which [`formulation`] writes down and [`optimise`] solves.
//! 4. [`baseline`] keeps the result only if it clearly beats plain operation.

mod baseline;
mod demand;
mod first_pass;
mod formulation;
mod linear;
mod operating_point;
mod optimise;
mod problem;
mod program;
mod start_time;
mod unit_terms;
mod vav_terms;
mod zone_terms;

use std::sync::Arc;

use problem::MpcProblem;

use crate::{
    job::{Job, Planned},
    learn::{Models, PastConditions},
    review::review,
    trajectory::Trajectory,
};

impl Job {
    pub fn run(self) -> Planned {
        let past = PastConditions::new(&self.site, &self.log);
        let models = match &self.models {
            Some(models) => Arc::clone(models),
            None => Arc::new(Models::fit(&self.site, &self.log, &past)),
        };
        let trajectory = plan(&MpcProblem::new(&self, &models, &past));
        Planned {
            back_off: review(&self.site, &self.log, &models.plant),
            site: self.site,
            models,
            trajectory,
        }
    }
}

fn plan(problem: &MpcProblem) -> Result<Trajectory, &'static str> {
    let lead_s = start_time::choose_lead_s(problem)?;
    let linear = first_pass::linearise(problem, lead_s);
    let optimised = optimise::optimise(problem, &linear, lead_s)?;
    let mut trajectory = baseline::plan_or_baseline(problem, optimised, &linear);
    demand::mark_peak_limits(&problem.charges, &linear, &mut trajectory.stages);
    Ok(trajectory)
}

#[cfg(test)]
mod tests;
