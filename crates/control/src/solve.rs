//! One solve of all of a building's problems, which ends in a plan for each zone.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::{
    co2::Co2Loop, plan::Plan, qp::Iterate, readings::Estimate, settings::Settings,
    thermal::ThermalLoop,
};

/// The fast gradient method under way, on every problem at once. Whoever drives it supplies the
/// products of the matrices and the vectors.
pub struct Solve<'a> {
    thermal: &'a [ThermalLoop],
    co2: &'a [Co2Loop],
    horizon: usize,
    /// One for each loop that has a problem: first the thermal loops, then the CO2 loops.
    iterates: Vec<Iterate<'a>>,
    remaining: usize,
    plain_rounds: &'a AtomicU64,
}

impl<'a> Solve<'a> {
    pub(crate) fn begin(
        thermal: &'a [ThermalLoop],
        co2: &'a [Co2Loop],
        estimates: &[Estimate],
        settings: &Settings,
        plain_rounds: &'a AtomicU64,
    ) -> Self {
        let mut iterates = Vec::with_capacity(thermal.len() + co2.len());
        for group in thermal {
            iterates.extend(group.begin_solve());
        }
        for (zone, estimate) in co2.iter().zip(estimates) {
            iterates.extend(zone.begin_solve(estimate.temperature_c));
        }
        Self {
            thermal,
            co2,
            horizon: settings.horizon,
            iterates,
            remaining: settings.iterations,
            plain_rounds,
        }
    }

    /// The vectors to multiply next, each entry within ±1, until the fixed number of iterations is
    /// done.
    pub fn vectors(&self) -> Option<Vec<Vec<f64>>> {
        if self.remaining == 0 {
            return None;
        }
        let vectors = self
            .iterates
            .iter()
            .map(|iterate| iterate.vector().to_vec());
        Some(vectors.collect())
    }

    pub fn remaining(&self) -> usize {
        self.remaining
    }

    /// Does one iteration, from the product of each matrix and its vector.
    pub fn advance(&mut self, products: &[Vec<f64>]) {
        for (iterate, product) in self.iterates.iter_mut().zip(products) {
            iterate.advance(product);
        }
        self.remaining = self.remaining.saturating_sub(1);
    }

    /// Does one iteration in the clear.
    #[doc(hidden)]
    pub fn advance_on_site(&mut self) {
        self.plain_rounds.fetch_add(1, Ordering::Relaxed);
        for iterate in &mut self.iterates {
            iterate.advance_on_site();
        }
        self.remaining = self.remaining.saturating_sub(1);
    }

    /// Does the remaining iterations in the clear.
    pub fn finish_on_site(mut self) -> Vec<Plan> {
        while self.remaining > 0 {
            self.advance_on_site();
        }
        self.plans()
    }

    /// Each zone gets the larger of two flows: that for its CO2, and that for its temperature.
    pub fn plans(&self) -> Vec<Plan> {
        let posed_groups = self.thermal.iter().filter(|group| group.qp().is_some());
        let (thermal_iterates, co2_iterates) = self.iterates.split_at(posed_groups.clone().count());

        let mut co2_iterates = co2_iterates.iter();
        let mut plans = Vec::with_capacity(self.co2.len());
        for zone in self.co2 {
            if zone.qp().is_some()
                && let Some(iterate) = co2_iterates.next()
            {
                plans.push(zone.plan(iterate.inputs()));
            } else {
                plans.push(Plan(vec![zone.min_flow_kg_s(); self.horizon]));
            }
        }

        for (group, iterate) in posed_groups.zip(thermal_iterates) {
            group.raise_flows(iterate.inputs(), &mut plans);
        }
        plans
    }
}
