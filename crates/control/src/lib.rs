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
mod zero;

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use co2::Co2Loop;
pub use estimates::Estimates;
use hushvent_site::{Building, Comfort, Construction, FlowDuties, FlowReference};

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
        Self {
            step_s: 300.0,
            horizon: 7,
            iterations: 3,
            group_size: 4,
            comfort: Comfort::default(),
        }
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
    plain_rounds: Arc<AtomicU64>,
}

/// As a multiple of the typical capacity.
const HEAVIEST_AIR: f64 = 3.0;

/// A log can make a zone's air look far heavier than air is, and a controller that believed it would overdrive it.
fn as_controlled(building: &Building) -> Building {
    let mut building = building.clone();
    for space in &mut building.zones {
        let typical = Construction::typical(space.floor_area_m2, space.volume_m3);
        space.construction.air_j_k = space
            .construction
            .air_j_k
            .min(HEAVIEST_AIR * typical.air_j_k);
    }
    building
}

impl Controller {
    pub fn new(building: &Building, settings: &Settings, replay: usize) -> Self {
        Self::with_duties(
            building,
            &vec![FlowDuties::CONSTANT; building.zones.len()],
            settings,
            replay,
        )
    }

    /// Poses only the problems that the zones' `duties` call for.
    pub(crate) fn with_duties(
        building: &Building,
        duties: &[FlowDuties],
        settings: &Settings,
        replay: usize,
    ) -> Self {
        let unknown = Estimate {
            temperature_c: settings.comfort.target_c,
            co2_ppm: settings.comfort.supply_ppm,
        };
        let building = &as_controlled(building);
        let groups = network::groups(building, settings.group_size);
        // A site with nothing to ask still asks for its first zone, so that its sends go on.
        let is_idle = !duties
            .iter()
            .any(|duties| duties.tempers || duties.ventilates);
        let co2 = building
            .zones
            .iter()
            .zip(duties)
            .enumerate()
            .map(|(index, (zone, duties))| {
                Co2Loop::new(
                    zone,
                    duties.ventilates || is_idle && index == 0,
                    settings,
                    replay,
                )
            });
        Self {
            thermal: groups
                .iter()
                .map(|zones| ThermalLoop::new(building, zones, duties, settings, replay))
                .collect(),
            co2: co2.collect(),
            plain_rounds: Arc::default(),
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
        self.thermal
            .iter_mut()
            .for_each(|group| group.expect_lags(lags_s));
    }

    pub(crate) fn predict_ppm(&self, zone: usize, flow_kg_s: f64, steps: usize) -> f64 {
        self.co2[zone].predict(flow_kg_s, steps)
    }

    /// `names` are the zones'.
    pub(crate) fn export(&self, names: &[String]) -> Estimates {
        Estimates {
            thermal: self
                .thermal
                .iter()
                .filter_map(|group| group.export(names))
                .collect(),
            co2: self
                .co2
                .iter()
                .zip(names)
                .filter_map(|(zone, name)| zone.export(name))
                .collect(),
        }
    }

    /// Returns how many zones' temperatures were taken over.
    pub(crate) fn import(&mut self, names: &[String], estimates: &Estimates) -> usize {
        self.co2
            .iter_mut()
            .zip(names)
            .for_each(|(zone, name)| zone.import(name, &estimates.co2));
        self.thermal
            .iter_mut()
            .map(|group| group.import(names, &estimates.thermal))
            .sum()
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
            group.observe(
                self.outdoor_c.unwrap_or(self.settings.comfort.target_c),
                &self.estimates,
                zones,
            );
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
        for (zone, celsius) in self
            .thermal
            .iter()
            .flat_map(|group| group.predict(flows_kg_s, steps))
        {
            predicted[zone] = Estimate {
                temperature_c: celsius,
                co2_ppm: self.co2[zone].predict(flows_kg_s[zone], steps),
            };
        }
        predicted
    }

    fn problems(&self) -> impl Iterator<Item = &Qp> {
        self.thermal
            .iter()
            .flat_map(|group| &group.qp)
            .chain(self.co2.iter().flat_map(|zone| &zone.qp))
    }

    /// How many rounds of its solves have been done in the clear.
    #[doc(hidden)]
    pub fn plain_rounds(&self) -> u64 {
        self.plain_rounds.load(Ordering::Relaxed)
    }

    /// One iteration multiplies each of these by its vector from [`Solve::vectors`].
    pub fn matrices(&self) -> Vec<DMatrix<f64>> {
        self.problems().map(|qp| qp.matrix().clone()).collect()
    }

    pub fn begin_solve(&self) -> Solve<'_> {
        let thermal = self.thermal.iter().filter_map(ThermalLoop::begin);
        let co2 = self
            .co2
            .iter()
            .zip(&self.estimates)
            .filter_map(|(zone, estimate)| zone.begin(estimate.temperature_c));
        Solve {
            controller: self,
            iterates: thermal.chain(co2).collect(),
            remaining: self.settings.iterations,
        }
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
        (self.remaining > 0).then(|| {
            self.iterates
                .iter()
                .map(|iterate| iterate.vector().to_vec())
                .collect()
        })
    }

    pub fn remaining(&self) -> usize {
        self.remaining
    }

    pub fn advance(&mut self, products: &[Vec<f64>]) {
        self.iterates
            .iter_mut()
            .zip(products)
            .for_each(|(iterate, product)| iterate.advance(product));
        self.remaining = self.remaining.saturating_sub(1);
    }

    #[doc(hidden)]
    pub fn advance_on_site(&mut self) {
        self.controller.plain_rounds.fetch_add(1, Ordering::Relaxed);
        self.iterates.iter_mut().for_each(Iterate::advance_on_site);
        self.remaining = self.remaining.saturating_sub(1);
    }

    /// Does the remaining iterations in the clear.
    pub fn finish_on_site(mut self) -> Vec<Plan> {
        (0..self.remaining).for_each(|_| self.advance_on_site());
        self.plans()
    }

    /// Each zone gets the larger of its two flows.
    pub fn plans(&self) -> Vec<Plan> {
        let Controller {
            thermal,
            co2,
            settings,
            ..
        } = self.controller;
        let posed = || thermal.iter().filter(|group| group.qp.is_some());
        let (cooling, ventilation) = self.iterates.split_at(posed().count());
        let mut ventilation = ventilation.iter();
        let plans =
            co2.iter().map(
                |zone| match zone.qp.as_ref().and_then(|_| ventilation.next()) {
                    Some(iterate) => Plan(zone.flows(iterate.inputs())),
                    None => Plan(vec![zone.least_kg_s(); settings.horizon]),
                },
            );
        let mut plans: Vec<Plan> = plans.collect();
        for (group, iterate) in posed().zip(cooling) {
            group.raise_flows(iterate.inputs(), &mut plans);
        }
        plans
    }
}

#[cfg(test)]
mod tests;
