//! The thermal loops and the CO2 loops of a whole building.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use hushvent_site::{Building, Construction, FlowDuties, FlowReference};
use nalgebra::DMatrix;

use crate::{
    co2::Co2Loop,
    estimates::Estimates,
    network,
    readings::{Estimate, Readings},
    settings::Settings,
    solve::Solve,
    thermal::ThermalLoop,
    tuning::TUNING,
};

/// Estimates the building's state, and poses the problems whose answers are flow plans.
#[derive(Debug, Clone)]
pub struct Controller {
    settings: Settings,
    /// One for each group of zones.
    thermal: Vec<ThermalLoop>,
    /// One for each zone.
    co2: Vec<Co2Loop>,
    estimates: Vec<Estimate>,
    /// The last good reading.
    outdoor_c: Option<f64>,
    /// The steps for which a plan may be replayed.
    replay: usize,
    plain_rounds: Arc<AtomicU64>,
}

impl Controller {
    /// `replay` is the number of steps for which a plan may have to serve.
    pub fn new(building: &Building, settings: &Settings, replay: usize) -> Self {
        let duties = vec![FlowDuties::CONSTANT; building.zones.len()];
        Self::with_duties(building, &duties, settings, replay)
    }

    /// Poses only the problems that the zones' `duties` call for.
    pub(crate) fn with_duties(
        building: &Building,
        duties: &[FlowDuties],
        settings: &Settings,
        replay: usize,
    ) -> Self {
        let building = with_plausible_air(building);
        let thermal = network::groups(&building, settings.group_size)
            .iter()
            .map(|zones| ThermalLoop::new(&building, zones, duties, settings, replay))
            .collect();

        // A site with nothing to ask still asks about its first zone, so that its sends go on.
        let has_problem = duties.iter().any(|zone| zone.tempers || zone.ventilates);
        let mut co2 = Vec::new();
        for (zone, (space, duties)) in building.zones.iter().zip(duties).enumerate() {
            let is_posed = duties.ventilates || (!has_problem && zone == 0);
            co2.push(Co2Loop::new(space, is_posed, settings, replay));
        }

        let first_guess = Estimate {
            temperature_c: settings.comfort.target_c,
            co2_ppm: settings.comfort.supply_ppm,
        };
        Self {
            settings: settings.clone(),
            thermal,
            co2,
            estimates: vec![first_guess; building.zones.len()],
            outdoor_c: None,
            replay,
            plain_rounds: Arc::default(),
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
            zone.set_reference(*reference);
        }
    }

    pub(crate) fn set_sensor_lags(&mut self, lags_s: &[f64]) {
        for group in &mut self.thermal {
            group.set_sensor_lags(lags_s);
        }
    }

    /// The filters' states, filed under the zones' `names`.
    pub(crate) fn export(&self, names: &[String]) -> Estimates {
        let mut estimates = Estimates::default();
        for group in &self.thermal {
            estimates.thermal.extend(group.export(names));
        }
        for (zone, name) in self.co2.iter().zip(names) {
            estimates.co2.extend(zone.export(name));
        }
        estimates
    }

    /// Returns how many zones' temperatures were taken over.
    pub(crate) fn import(&mut self, names: &[String], estimates: &Estimates) -> usize {
        for (zone, name) in self.co2.iter_mut().zip(names) {
            zone.import(name, &estimates.co2);
        }
        let mut zones_taken = 0;
        for group in &mut self.thermal {
            zones_taken += group.import(names, &estimates.thermal);
        }
        zones_taken
    }

    /// Forgets the estimates, after a gap in which anything may have happened.
    pub fn restart(&mut self) {
        for group in &mut self.thermal {
            group.restart();
        }
        for zone in &mut self.co2 {
            zone.restart();
        }
    }

    /// Moves the estimates on by one step. Every value given must be finite.
    pub fn observe(&mut self, outdoor_c: Option<f64>, zones: &[Readings]) {
        self.outdoor_c = outdoor_c.or(self.outdoor_c);
        let outdoor_c = self.outdoor_c.unwrap_or(self.settings.comfort.target_c);

        // A group sees each of its neighbours at its reading, or else at its last estimate. The
        // new estimates are stored only afterwards, so the order of the groups does not matter.
        for (estimate, readings) in self.estimates.iter_mut().zip(zones) {
            if let Some(reading_c) = readings.temperature_c {
                estimate.temperature_c = reading_c;
            }
        }
        for group in &mut self.thermal {
            group.observe(outdoor_c, &self.estimates, zones);
        }
        for group in &self.thermal {
            group.write_estimates(&mut self.estimates);
        }

        for (zone, (co2, readings)) in self.co2.iter_mut().zip(zones).enumerate() {
            co2.observe(readings);
            self.estimates[zone].co2_ppm = co2.estimate_ppm();
        }
    }

    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// Where each zone will be after `steps` under its flow in `flows_kg_s`.
    pub fn predict(&self, flows_kg_s: &[f64], steps: usize) -> Vec<Estimate> {
        let mut predicted = self.estimates.clone();
        for group in &self.thermal {
            group.write_predictions(flows_kg_s, steps, &mut predicted);
        }
        for (zone, estimate) in predicted.iter_mut().enumerate() {
            estimate.co2_ppm = self.predict_ppm(zone, flows_kg_s[zone], steps);
        }
        predicted
    }

    pub(crate) fn predict_ppm(&self, zone: usize, flow_kg_s: f64, steps: usize) -> f64 {
        self.co2[zone].predict_ppm(flow_kg_s, steps)
    }

    /// How many rounds of its solves have been done in the clear.
    #[doc(hidden)]
    pub fn plain_rounds(&self) -> u64 {
        self.plain_rounds.load(Ordering::Relaxed)
    }

    /// One iteration multiplies each of these by its vector from [`Solve::vectors`].
    pub fn matrices(&self) -> Vec<DMatrix<f64>> {
        let thermal = self.thermal.iter().filter_map(ThermalLoop::qp);
        let co2 = self.co2.iter().filter_map(Co2Loop::qp);
        thermal.chain(co2).map(|qp| qp.matrix().clone()).collect()
    }

    pub fn begin_solve(&self) -> Solve<'_> {
        Solve::begin(
            &self.thermal,
            &self.co2,
            &self.estimates,
            &self.settings,
            &self.plain_rounds,
        )
    }
}

/// The building, with the heat capacity of each zone's air limited to what is plausible.
fn with_plausible_air(building: &Building) -> Building {
    let mut building = building.clone();
    for space in &mut building.zones {
        let typical = Construction::typical(space.floor_area_m2, space.volume_m3);
        let max_j_k = TUNING.thermal.max_air_capacity_ratio * typical.air_j_k;
        space.construction.air_j_k = space.construction.air_j_k.min(max_j_k);
    }
    building
}
