//! Comfort and air use, from the building's true state.

use crate::{STEP_S, ZoneState, physics::AIR_J_KG_K};

/// A step is a violation if any zone is outside the limits.
#[derive(Debug, Clone, PartialEq)]
pub struct Score {
    pub band_c: (f64, f64),
    pub limit_ppm: f64,
    pub steps: usize,
    pub worst_k: f64,
    pub worst_ppm: f64,
    /// The sensible heat taken from outdoor air to bring it down to the supply temperature.
    pub cooling_kwh: f64,
    temperature_violations: usize,
    co2_violations: usize,
    mean_flows: f64,
}

impl Default for Score {
    fn default() -> Self {
        Self::new((22.0, 25.0), 800.0)
    }
}

impl Score {
    pub fn new(band_c: (f64, f64), limit_ppm: f64) -> Self {
        Self {
            band_c,
            limit_ppm,
            steps: 0,
            worst_k: 0.0,
            worst_ppm: 0.0,
            cooling_kwh: 0.0,
            temperature_violations: 0,
            co2_violations: 0,
            mean_flows: 0.0,
        }
    }

    /// How far the worst zone is outside the temperature band, and above the CO2 limit.
    pub fn excess(&self, zones: &[ZoneState]) -> (f64, f64) {
        zones.iter().fold((0.0, 0.0), |(kelvin, ppm), zone| {
            let outside =
                (self.band_c.0 - zone.temperature_c).max(zone.temperature_c - self.band_c.1);
            (
                outside.max(kelvin),
                (zone.co2_ppm - self.limit_ppm).max(ppm),
            )
        })
    }

    pub(crate) fn add(&mut self, zones: &[ZoneState], outdoor_c: f64, supply_c: f64) {
        let (kelvin, ppm) = self.excess(zones);
        let flow: f64 = zones.iter().map(|zone| zone.flow_kg_s).sum();
        self.steps += 1;
        self.temperature_violations += usize::from(kelvin > 0.0);
        self.co2_violations += usize::from(ppm > 0.0);
        self.worst_k = self.worst_k.max(kelvin);
        self.worst_ppm = self.worst_ppm.max(ppm);
        self.mean_flows += flow / zones.len() as f64;
        self.cooling_kwh +=
            flow * AIR_J_KG_K * (outdoor_c - supply_c).max(0.0) * f64::from(STEP_S) / 3.6e6;
    }

    pub fn temperature_violation_pct(&self) -> f64 {
        self.per_step(100.0 * self.temperature_violations as f64)
    }

    pub fn co2_violation_pct(&self) -> f64 {
        self.per_step(100.0 * self.co2_violations as f64)
    }

    pub fn mean_flow_kg_s(&self) -> f64 {
        self.per_step(self.mean_flows)
    }

    fn per_step(&self, total: f64) -> f64 {
        total / self.steps.max(1) as f64
    }
}
