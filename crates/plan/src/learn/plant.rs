//! The power that fans, cooling and heating take.

use hushvent_base::AIR_J_KG_K;
use hushvent_site::Fuel;
use serde::{Deserialize, Serialize};

use super::{
    Log,
    regression::{Prior, Terms, fit},
};

const BOILER_EFFICIENCY: f64 = 0.8;
/// What the model misses in an hour, for each m² of floor.
const ERROR_W_M2: f64 = 1.5;
/// Outdoor air above this temperature is taken to bring moisture that the coil must condense.
const MOIST_C: f64 = 15.0;
const RATED_OUTDOOR_C: f64 = 25.0;

/// What the plant is doing, in terms to each of which its power is proportional. This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Duty {
    /// The most flow of the fans that run, their flow, and that times the square of its share of the most.
    fans_kg_s: [f64; 3],
    /// The coils' sensible cooling, that times the tens of kelvin by which it is hot outside, and a measure of moisture.
    cooling_w: [f64; 3],
    electric_heat_w: f64,
    gas_heat_w: f64,
}

impl Duty {
    pub(crate) fn add(&mut self, other: &Self, factor: f64) {
        for part in 0..3 {
            self.fans_kg_s[part] += factor * other.fans_kg_s[part];
            self.cooling_w[part] += factor * other.cooling_w[part];
        }
        self.electric_heat_w += factor * other.electric_heat_w;
        self.gas_heat_w += factor * other.gas_heat_w;
    }

    pub(crate) fn add_heat(&mut self, fuel: Option<Fuel>, watts: f64) {
        match fuel {
            Some(Fuel::Electric) => self.electric_heat_w += watts,
            Some(Fuel::Gas) => self.gas_heat_w += watts,
            None => {}
        }
    }

    pub(crate) fn add_air(&mut self, flow_kg_s: f64, most_kg_s: f64) {
        let fans_kg_s = [most_kg_s, flow_kg_s, flow_kg_s * (flow_kg_s / most_kg_s).powi(2)];
        self.add(&Self { fans_kg_s, ..Self::default() }, 1.0);
    }

    pub(crate) fn add_cooling(&mut self, watts: f64, outdoor_kg_s: f64, outdoor_c: f64) {
        let moisture = watts.min(AIR_J_KG_K * outdoor_kg_s * (outdoor_c - MOIST_C).max(0.0));
        let cooling_w = [watts, watts * (outdoor_c - RATED_OUTDOOR_C).max(0.0) / 10.0, moisture];
        self.add(&Self { cooling_w, ..Self::default() }, 1.0);
    }

    pub(crate) fn gas_w(&self) -> f64 {
        self.gas_heat_w / BOILER_EFFICIENCY
    }

    fn terms(&self) -> impl Iterator<Item = f64> {
        self.fans_kg_s.into_iter().chain(self.cooling_w).chain([self.electric_heat_w])
    }
}

/// Watts of electricity for each term of a [`Duty`], and last those that are always used.
#[derive(Debug, Clone)]
pub(crate) struct PlantModel(Vec<f64>);

impl PlantModel {
    /// Starts from a fan of 1.6 kW for each kg/s at full flow, and cooling with a coefficient of performance of 3.3.
    pub(crate) fn fit(log: &Log, floor_area_m2: f64) -> Self {
        let priors = [
            Prior::positive(50.0, 50.0),
            Prior { least: 100.0, ..Prior::positive(250.0, 200.0) },
            Prior { least: 400.0, ..Prior::positive(1300.0, 400.0) },
            Prior { least: 0.1, ..Prior::positive(0.3, 0.1) },
            Prior::positive(0.07, 0.05),
            Prior::positive(0.1, 0.15),
            Prior { least: 0.25, ..Prior::positive(1.0, 0.1) },
            Prior::positive(0.0, floor_area_m2),
        ];
        let metered = log.hours.iter().enumerate().filter_map(|(place, hour)| {
            let (duty, watts) = hour.plant?;
            let terms: Terms = duty.terms().chain([1.0]).enumerate().collect();
            Some((terms, f64::from(watts), log.weight(place) / (ERROR_W_M2 * floor_area_m2).powi(2)))
        });
        let metered: Vec<_> = metered.collect();
        Self(fit(&priors, metered.iter().map(|(terms, watts, weight)| (terms, *watts, *weight))))
    }

    /// Beyond what is always used.
    pub(crate) fn electric_w(&self, duty: &Duty) -> f64 {
        duty.terms().zip(&self.0).map(|(term, watts)| term * watts).sum()
    }

    pub(crate) fn standing_w(&self) -> f64 {
        self.0[self.0.len() - 1]
    }
}
