//! What the plant is doing, in terms to each of which its power is proportional.

use hushvent_base::air_heat_w;
use hushvent_site::Fuel;
use serde::{Deserialize, Serialize};

/// Outdoor air above this temperature is taken to bring moisture that the coil must condense.
const MOIST_OUTDOOR_C: f64 = 15.0;
/// Above this outdoor temperature, a chiller loses efficiency.
const RATED_OUTDOOR_C: f64 = 25.0;
/// Below this outdoor temperature, a heat pump loses efficiency.
const HEAT_PUMP_RATED_OUTDOOR_C: f64 = 8.0;

/// This is part of a stored format, and so are the three temperatures that define its terms.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Duty {
    /// See [`Self::add_fan`].
    fans_kg_s: [f64; 3],
    /// See [`Self::add_cooling`].
    cooling_w: [f64; 3],
    electric_heat_w: f64,
    gas_heat_w: f64,
    /// The airflow of the units' fans that are running.
    #[serde(default, skip_serializing_if = "is_zero")]
    unit_fans_kg_s: f64,
    /// The heat that compressors give, and the same for each 10 K of cold outdoors.
    #[serde(default, skip_serializing_if = "is_zero")]
    pumped_heat_w: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pumped_when_cold_w: f64,
    /// The share of the time in which any air handler needs mechanical cooling.
    #[serde(default, skip_serializing_if = "is_zero")]
    chiller_share: f64,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

impl Duty {
    pub(super) const ELECTRIC_TERMS: usize = 10;

    /// Adds `factor` times another duty.
    pub(crate) fn add(&mut self, other: &Self, factor: f64) {
        for part in 0..3 {
            self.fans_kg_s[part] += factor * other.fans_kg_s[part];
            self.cooling_w[part] += factor * other.cooling_w[part];
        }
        self.electric_heat_w += factor * other.electric_heat_w;
        self.gas_heat_w += factor * other.gas_heat_w;
        self.unit_fans_kg_s += factor * other.unit_fans_kg_s;
        self.pumped_heat_w += factor * other.pumped_heat_w;
        self.pumped_when_cold_w += factor * other.pumped_when_cold_w;
        self.chiller_share += factor * other.chiller_share;
    }

    /// Adds what other equipment does at the same time. One chiller serves them both.
    pub(crate) fn add_alongside(&mut self, other: &Self) {
        let chiller_share = self.chiller_share.max(other.chiller_share);
        self.add(other, 1.0);
        self.chiller_share = chiller_share;
    }

    pub(crate) fn start_chiller(&mut self) {
        self.chiller_share = 1.0;
    }

    pub(crate) fn chiller_share(&self) -> f64 {
        self.chiller_share
    }

    pub(crate) fn add_heat(&mut self, fuel: Fuel, heat_w: f64, outdoor_c: f64) {
        match fuel {
            Fuel::Electric => self.electric_heat_w += heat_w,
            Fuel::Gas => self.gas_heat_w += heat_w,
            Fuel::HeatPump => {
                let cold_k = (HEAT_PUMP_RATED_OUTDOOR_C - outdoor_c).max(0.0);
                self.pumped_heat_w += heat_w;
                self.pumped_when_cold_w += heat_w * cold_k / 10.0;
            }
        }
    }

    /// A unit's fan has one speed, so it takes the same power whenever it runs.
    pub(crate) fn add_unit_fan(&mut self, flow_kg_s: f64) {
        self.unit_fans_kg_s += flow_kg_s;
    }

    /// A running fan takes some power by its size, some by its airflow, and some by the cube of
    /// its airflow.
    pub(crate) fn add_fan(&mut self, flow_kg_s: f64, max_flow_kg_s: f64) {
        let [running, linear, cubic] = &mut self.fans_kg_s;
        *running += max_flow_kg_s;
        *linear += flow_kg_s;
        *cubic += flow_kg_s * (flow_kg_s / max_flow_kg_s).powi(2);
    }

    /// Cooling takes power by the coil's sensible load, more for each 10 K of heat outdoors, and
    /// more for the moisture that warm outdoor air brings.
    pub(crate) fn add_cooling(&mut self, cooling_w: f64, outdoor_kg_s: f64, outdoor_c: f64) {
        let moisture_w = air_heat_w(
            outdoor_kg_s,
            outdoor_c.max(MOIST_OUTDOOR_C),
            MOIST_OUTDOOR_C,
        );
        let [sensible, when_hot, when_moist] = &mut self.cooling_w;
        *sensible += cooling_w;
        *when_hot += cooling_w * (outdoor_c - RATED_OUTDOOR_C).max(0.0) / 10.0;
        *when_moist += cooling_w.min(moisture_w);
    }

    /// The terms that take electricity, in the order of the plant model's coefficients.
    pub(super) fn electric_terms(&self) -> [f64; Self::ELECTRIC_TERMS] {
        let [running, linear, cubic] = self.fans_kg_s;
        let [sensible, when_hot, when_moist] = self.cooling_w;
        [
            running,
            linear,
            cubic,
            sensible,
            when_hot,
            when_moist,
            self.electric_heat_w,
            self.unit_fans_kg_s,
            self.pumped_heat_w,
            self.pumped_when_cold_w,
        ]
    }

    pub(super) fn gas_heat_w(&self) -> f64 {
        self.gas_heat_w
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fan_at_half_its_airflow_has_an_eighth_of_its_cubic_term() {
        let mut duty = Duty::default();
        duty.add_fan(2.0, 4.0);
        assert_eq!(duty.fans_kg_s, [4.0, 2.0, 0.5]);
    }

    #[test]
    fn a_duty_that_was_stored_without_the_terms_of_units_is_read_and_written_unchanged() {
        let stored = r#"{"fans_kg_s":[4.0,2.0,0.5],"cooling_w":[1.0,0.0,0.0],"electric_heat_w":3.0,"gas_heat_w":2.0}"#;
        let duty: Duty = serde_json::from_str(stored).unwrap();
        assert_eq!(serde_json::to_string(&duty).unwrap(), stored);
    }

    #[test]
    fn hot_weather_adds_to_the_cooling_terms() {
        // 30 °C is half of 10 K above the rating. Moisture is 0.5 × 1006 × (30 − 15) = 7545 W.
        let mut duty = Duty::default();
        duty.add_cooling(10_000.0, 0.5, 30.0);
        assert_eq!(duty.cooling_w, [10_000.0, 5000.0, 7545.0]);
    }
}
