//! Model predictive control of air flow. It knows neither sockets, clocks nor ciphers.

mod co2;
mod detuning;
mod estimates;
mod filter;
pub mod machine;
mod network;
mod qp;
mod thermal;
pub mod trigger;

use co2::Co2Loop;
pub use estimates::Estimates;
use hushvent_site::{Building, Comfort, Construction, FlowReference};

use nalgebra::DMatrix;
pub use network::Network;
pub use qp::{Iterate, Qp, Weights};
use thermal::ThermalLoop;

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub step_s: f64,
    pub horizon: usize,
    pub iterations: usize,
    /// The most zones in one thermal problem.
    pub group_size: usize,
    pub comfort: Comfort,
}

impl Default for Settings {
    fn default() -> Self {
        Self { step_s: 300.0, horizon: 7, iterations: 3, group_size: 4, comfort: Comfort::default() }
    }
}

/// One zone's good readings. `flow_kg_s` is what flowed since the last ones.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Readings {
    pub temperature_c: Option<f64>,
    pub co2_ppm: Option<f64>,
    pub supply_c: Option<f64>,
    pub flow_kg_s: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub temperature_c: f64,
    pub co2_ppm: f64,
}

/// One zone's flows in kg/s, from the step in which they were planned.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan(Vec<f64>);

impl Plan {
    /// Silence may outlast the horizon: the last entry is held.
    pub fn flow_kg_s(&self, age: usize) -> f64 {
        self.0[age.min(self.0.len() - 1)]
    }

    /// This plan, but nowhere further than `most_kg_s` from `other`.
    pub(crate) fn within(&self, other: &Self, most_kg_s: f64) -> Self {
        Self(
            self.0.iter().zip(&other.0).map(|(own, other)| own.max(other - most_kg_s).min(other + most_kg_s)).collect(),
        )
    }
}

/// Estimates the building's state, and poses the problems whose answers are flow plans.
#[derive(Debug, Clone)]
pub struct Controller {
    settings: Settings,
    thermal: Vec<ThermalLoop>,
    co2: Vec<Co2Loop>,
    estimates: Vec<Estimate>,
    outdoor_c: Option<f64>,
    /// The steps for which a plan may be replayed.
    replay: usize,
}

/// As a multiple of the typical capacity.
const HEAVIEST_AIR: f64 = 3.0;

/// A log can make a zone's air look far heavier than air is, and a controller that believed it would overdrive it.
fn as_controlled(building: &Building) -> Building {
    let mut building = building.clone();
    for space in &mut building.zones {
        let typical = Construction::typical(space.floor_area_m2, space.volume_m3);
        space.construction.air_j_k = space.construction.air_j_k.min(HEAVIEST_AIR * typical.air_j_k);
    }
    building
}

impl Controller {
    pub fn new(building: &Building, settings: &Settings, replay: usize) -> Self {
        let unknown = Estimate { temperature_c: settings.comfort.target_c, co2_ppm: settings.comfort.supply_ppm };
        let building = &as_controlled(building);
        let groups = network::groups(building, settings.group_size);
        Self {
            thermal: groups.iter().map(|zones| ThermalLoop::new(building, zones, settings, replay)).collect(),
            co2: building.zones.iter().map(|zone| Co2Loop::new(zone, settings, replay)).collect(),
            estimates: vec![unknown; building.zones.len()],
            outdoor_c: None,
            settings: settings.clone(),
            replay,
        }
    }

    pub fn is_for(&self, settings: &Settings, replay: usize) -> bool {
        self.settings == *settings && self.replay == replay
    }

    pub(crate) fn set_references(&mut self, references: &[FlowReference]) {
        for group in &mut self.thermal {
            group.set_references(references);
        }
        for (zone, reference) in self.co2.iter_mut().zip(references) {
            zone.reference = *reference;
        }
    }

    pub(crate) fn expect_lags(&mut self, lags_s: &[f64]) {
        self.thermal.iter_mut().for_each(|group| group.expect_lags(lags_s));
    }

    pub(crate) fn predict_ppm(&self, zone: usize, flow_kg_s: f64, steps: usize) -> f64 {
        self.co2[zone].predict(flow_kg_s, steps)
    }

    /// `names` are the zones'.
    pub(crate) fn export(&self, names: &[String]) -> Estimates {
        Estimates {
            thermal: self.thermal.iter().filter_map(|group| group.export(names)).collect(),
            co2: self.co2.iter().zip(names).filter_map(|(zone, name)| zone.export(name)).collect(),
        }
    }

    /// Returns how many zones' temperatures were taken over.
    pub(crate) fn import(&mut self, names: &[String], estimates: &Estimates) -> usize {
        self.co2.iter_mut().zip(names).for_each(|(zone, name)| zone.import(name, &estimates.co2));
        self.thermal.iter_mut().map(|group| group.import(names, &estimates.thermal)).sum()
    }

    /// Forgets the estimates, after a gap in which anything may have happened.
    pub fn restart(&mut self) {
        self.thermal.iter_mut().for_each(ThermalLoop::restart);
        self.co2.iter_mut().for_each(Co2Loop::restart);
    }

    /// Moves the estimates on by one step. Every value given must be finite.
    pub fn observe(&mut self, outdoor_c: Option<f64>, zones: &[Readings]) {
        self.outdoor_c = outdoor_c.or(self.outdoor_c);
        for (estimate, readings) in self.estimates.iter_mut().zip(zones) {
            estimate.temperature_c = readings.temperature_c.unwrap_or(estimate.temperature_c);
        }
        for group in &mut self.thermal {
            group.observe(self.outdoor_c.unwrap_or(self.settings.comfort.target_c), &self.estimates, zones);
        }
        for (zone, celsius) in self.thermal.iter().flat_map(ThermalLoop::temperatures) {
            self.estimates[zone].temperature_c = celsius;
        }
        for ((co2, estimate), readings) in self.co2.iter_mut().zip(&mut self.estimates).zip(zones) {
            estimate.co2_ppm = co2.observe(readings);
        }
    }

    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// Where each zone will be after `steps` under its flow in `flows_kg_s`.
    pub fn predict(&self, flows_kg_s: &[f64], steps: usize) -> Vec<Estimate> {
        let mut predicted = self.estimates.clone();
        for (zone, celsius) in self.thermal.iter().flat_map(|group| group.predict(flows_kg_s, steps)) {
            predicted[zone] =
                Estimate { temperature_c: celsius, co2_ppm: self.co2[zone].predict(flows_kg_s[zone], steps) };
        }
        predicted
    }

    fn problems(&self) -> impl Iterator<Item = &Qp> {
        self.thermal.iter().map(|group| &group.qp).chain(self.co2.iter().map(|zone| &zone.qp))
    }

    /// One iteration multiplies each of these by its vector from [`Solve::vectors`].
    pub fn matrices(&self) -> Vec<DMatrix<f64>> {
        self.problems().map(|qp| qp.matrix().clone()).collect()
    }

    pub fn begin_solve(&self) -> Solve<'_> {
        let thermal = self.thermal.iter().map(ThermalLoop::begin);
        let co2 = self.co2.iter().zip(&self.estimates).map(|(zone, estimate)| zone.begin(estimate.temperature_c));
        Solve { controller: self, iterates: thermal.chain(co2).collect(), remaining: self.settings.iterations }
    }
}

/// The fast gradient method under way, on every problem at once. Whoever drives it supplies the products.
pub struct Solve<'a> {
    controller: &'a Controller,
    iterates: Vec<Iterate<'a>>,
    remaining: usize,
}

impl Solve<'_> {
    /// The vectors to multiply next, each entry within ±1, until the fixed number of iterations is done.
    pub fn vectors(&self) -> Option<Vec<Vec<f64>>> {
        (self.remaining > 0).then(|| self.iterates.iter().map(|iterate| iterate.vector().to_vec()).collect())
    }

    pub fn remaining(&self) -> usize {
        self.remaining
    }

    pub fn advance(&mut self, products: &[Vec<f64>]) {
        self.iterates.iter_mut().zip(products).for_each(|(iterate, product)| iterate.advance(product));
        self.remaining = self.remaining.saturating_sub(1);
    }

    #[doc(hidden)]
    pub fn advance_on_site(&mut self) {
        self.iterates.iter_mut().for_each(Iterate::advance_on_site);
        self.remaining = self.remaining.saturating_sub(1);
    }

    /// The plans if these were the last iteration's products. Nothing else that is made from them is left in memory.
    #[doc(hidden)]
    pub fn plans_after(&self, products: &[Vec<f64>]) -> Vec<Plan> {
        let mut last = Solve { iterates: self.iterates.clone(), ..*self };
        last.advance(products);
        let plans = last.plans();
        last.iterates.iter_mut().for_each(Iterate::wipe);
        plans
    }

    /// Does the remaining iterations in the clear.
    pub fn finish_on_site(mut self) -> Vec<Plan> {
        for iterate in &mut self.iterates {
            (0..self.remaining).for_each(|_| iterate.advance_on_site());
        }
        self.plans()
    }

    /// Each zone gets the larger of its two flows.
    pub fn plans(&self) -> Vec<Plan> {
        let Controller { thermal, co2, .. } = self.controller;
        let (cooling, ventilation) = self.iterates.split_at(thermal.len());
        let mut plans: Vec<Plan> =
            co2.iter().zip(ventilation).map(|(zone, iterate)| Plan(zone.flows(iterate.inputs()))).collect();
        for (group, iterate) in thermal.iter().zip(cooling) {
            group.raise_flows(iterate.inputs(), &mut plans);
        }
        plans
    }
}

#[cfg(test)]
mod tests;
