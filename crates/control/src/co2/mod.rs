//! The CO2 of one zone: its observer, and its problem.
//!
//! There are two states, both in ppm: the zone's excess over fresh air, and the generation, which
//! is what the occupants add in a step. The generation is taken to stay as it is.
//!
//! The observer knows the flow, so it uses the exact solution of the CO2 balance. The problem's
//! input is the change that the air makes in a step, which is negative. In that input the model is
//! linear:
//!
//! ```text
//! [ excess'     ]   [ 1  1 ] [ excess     ]   [ 1 ]
//! [ generation' ] = [ 0  1 ] [ generation ] + [ 0 ] input
//! ```

mod sensor_offset;

use hushvent_base::{AIR_KG_M3, Co2Retention, ramp};
use hushvent_site::{Co2Reference, Comfort, FlowReference, Space};
use nalgebra::{DMatrix, DVector};

use self::sensor_offset::SensorOffset;
use crate::{
    estimates::{Estimated, checksum},
    filter::Filter,
    plan::Plan,
    qp::{Iterate, Qp},
    readings::Readings,
    settings::Settings,
    tuning::TUNING,
};

/// The positions of the two states.
const EXCESS: usize = 0;
const GENERATION: usize = 1;

#[derive(Debug, Clone)]
pub(crate) struct Co2Loop {
    space: Space,
    comfort: Comfort,
    reference: FlowReference,
    /// Air changes in a step, for each kg/s.
    gain: f64,
    /// The flow in the last step.
    flow_kg_s: f64,
    /// There is none until the first reading.
    filter: Option<Filter>,
    sensor_offset: SensorOffset,
    /// A zone whose airflow does not answer to its CO2 is only observed.
    qp: Option<Qp>,
}

impl Co2Loop {
    pub(crate) fn new(space: &Space, is_posed: bool, settings: &Settings, replay: usize) -> Self {
        let gain = settings.step_s / (AIR_KG_M3 * space.volume_m3);
        let max_air_changes = gain * space.max_flow_kg_s;
        Self {
            space: space.clone(),
            comfort: settings.comfort,
            reference: FlowReference::constant(space, &settings.comfort),
            gain,
            flow_kg_s: space.min_flow_kg_s,
            filter: None,
            sensor_offset: SensorOffset::default(),
            qp: is_posed.then(|| pose_problem(max_air_changes, settings.horizon, replay)),
        }
    }

    pub(crate) fn qp(&self) -> Option<&Qp> {
        self.qp.as_ref()
    }

    pub(crate) fn restart(&mut self) {
        self.filter = None;
    }

    pub(crate) fn set_reference(&mut self, reference: FlowReference) {
        self.reference = reference;
    }

    pub(crate) fn min_flow_kg_s(&self) -> f64 {
        self.reference.min_flow_kg_s
    }

    pub(crate) fn estimate_ppm(&self) -> f64 {
        self.state(EXCESS) + self.comfort.supply_ppm
    }

    /// Until the first reading, the zone is taken to be empty and full of fresh air.
    fn state(&self, position: usize) -> f64 {
        match &self.filter {
            Some(filter) => filter.state()[position],
            None => 0.0,
        }
    }

    /// The supply air's own excess, which comes from the return air in it.
    fn supply_excess_ppm(&self) -> f64 {
        self.reference.supply_ppm - self.comfort.supply_ppm
    }

    fn retention(&self, flow_kg_s: f64) -> Co2Retention {
        Co2Retention::after(self.gain * flow_kg_s)
    }

    /// The excess that the supply air brings in place of the air that it flushes out.
    fn supplied_ppm(&self, retention: Co2Retention) -> f64 {
        (1.0 - retention.of_excess) * self.supply_excess_ppm()
    }

    /// The excess after one step at this flow.
    fn step(&self, excess_ppm: f64, flow_kg_s: f64) -> f64 {
        let retention = self.retention(flow_kg_s);
        retention.of_excess * excess_ppm
            + retention.of_generated * self.state(GENERATION)
            + self.supplied_ppm(retention)
    }

    /// Moves the filter on by one step.
    pub(crate) fn observe(&mut self, readings: &Readings) {
        self.flow_kg_s = readings.flow_kg_s.unwrap_or(self.space.min_flow_kg_s);
        self.advance_filter();
        if let Some(reading_ppm) = readings.co2_ppm {
            self.correct_filter(reading_ppm);
        }
    }

    /// This is [`Self::step`] as a matrix, which the filter needs for its covariance.
    fn advance_filter(&mut self) {
        let retention = self.retention(self.flow_kg_s);
        let supplied = DVector::from_row_slice(&[self.supplied_ppm(retention), 0.0]);
        if let Some(filter) = &mut self.filter {
            let rows = [[retention.of_excess, retention.of_generated], [0.0, 1.0]];
            let a = DMatrix::from_row_slice(2, 2, rows.as_flattened());
            let next = &a * filter.state() + supplied;
            filter.predict(next, &a);
        }
    }

    fn correct_filter(&mut self, reading_ppm: f64) {
        let read_excess_ppm = reading_ppm - self.comfort.supply_ppm;
        self.sensor_offset.update(read_excess_ppm);
        let excess_ppm = read_excess_ppm + self.sensor_offset.low_by_ppm();

        if let Some(filter) = &mut self.filter {
            filter.correct(EXCESS, GENERATION, excess_ppm, TUNING.co2.sensor_noise_ppm);
        } else {
            // The zone is taken to be at rest, so that people add what the air carries away.
            let generation_ppm = self.gain * self.flow_kg_s * excess_ppm;
            self.filter = Some(new_filter(excess_ppm, generation_ppm));
        }
    }

    /// The level after `steps` at a constant flow.
    pub(crate) fn predict_ppm(&self, flow_kg_s: f64, steps: usize) -> f64 {
        let mut excess_ppm = self.state(EXCESS);
        for _ in 0..steps {
            excess_ppm = self.step(excess_ppm, flow_kg_s);
        }
        excess_ppm + self.comfort.supply_ppm
    }

    /// The excess that the zone is to have, when it is at this temperature.
    fn reference_excess_ppm(&self, temperature_c: f64) -> f64 {
        let comfort = &self.comfort;
        let allowed_ppm = comfort.limit_ppm - comfort.supply_ppm;
        match self.reference.co2 {
            Co2Reference::None => allowed_ppm,
            Co2Reference::Ppm(ppm) => ppm - comfort.supply_ppm,
            Co2Reference::ByTemperature => {
                let tuning = &TUNING.co2;
                let coldness =
                    (comfort.target_c - temperature_c) / (comfort.target_c - comfort.min_c);
                let aim = ramp(
                    coldness,
                    (tuning.cold_from, tuning.aim),
                    (tuning.cold_to, tuning.aim_when_cold),
                );
                allowed_ppm * aim
            }
        }
    }

    /// The problem's input: the change that this flow makes in a step to a zone with this excess.
    fn input(&self, flow_kg_s: f64, excess_ppm: f64) -> f64 {
        -self.gain * flow_kg_s * (excess_ppm - self.supply_excess_ppm()).max(0.0)
    }

    /// Starts from the input that removes just what people generate.
    pub(crate) fn begin_solve(&self, temperature_c: f64) -> Option<Iterate<'_>> {
        let qp = self.qp.as_ref()?;
        let excess_ppm = self.state(EXCESS);
        let generation_ppm = self.state(GENERATION);
        let reference_ppm = self.reference_excess_ppm(temperature_c);

        // Little can be removed from clean air, but that is no limit once the excess has risen.
        let min_input = self.input(self.space.max_flow_kg_s, excess_ppm.max(reference_ppm));
        let max_input = self.input(self.min_flow_kg_s(), excess_ppm);
        let last_input = self.input(self.flow_kg_s, excess_ppm);
        Some(qp.begin(
            &[excess_ppm, generation_ppm],
            &[reference_ppm],
            &[last_input],
            &[-generation_ppm],
            vec![(min_input, max_input)],
        ))
    }

    /// Turns the planned removal into flows, along the path that the zone will take.
    pub(crate) fn plan(&self, inputs: &[f64]) -> Plan {
        let min_kg_s = self.min_flow_kg_s();
        let max_kg_s = if self.reference.co2 == Co2Reference::None {
            min_kg_s
        } else {
            self.space.max_flow_kg_s
        };
        let generation_ppm = self.state(GENERATION);

        let mut excess_ppm = self.state(EXCESS);
        let mut flows_kg_s = Vec::with_capacity(inputs.len());
        for &input in inputs {
            let mid_step_ppm = excess_ppm + (generation_ppm + input) / 2.0;
            let gap_ppm = (mid_step_ppm - self.supply_excess_ppm()).max(TUNING.co2.min_excess_ppm);
            let wanted_kg_s = -input / (self.gain * gap_ppm);
            let flow_kg_s = wanted_kg_s.max(min_kg_s).min(max_kg_s);
            flows_kg_s.push(flow_kg_s);
            excess_ppm = self.step(excess_ppm, flow_kg_s);
        }
        Plan(flows_kg_s)
    }

    /// The filter's state, once there has been a reading.
    pub(crate) fn export(&self, name: &str) -> Option<Estimated> {
        let filter = self.filter.as_ref()?;
        Some(Estimated {
            zones: vec![name.into()],
            model: self.model_checksum(),
            belief: filter.belief(),
            detunings: Vec::new(),
            low_by_ppm: Some(self.sensor_offset.low_by_ppm()),
        })
    }

    /// Takes over the state that is of the same zone under the same model, if there is one.
    pub(crate) fn import(&mut self, name: &str, all: &[Estimated]) {
        let model = self.model_checksum();
        let is_own = |stored: &&Estimated| stored.model == model && stored.zones == [name];
        let Some(stored) = all.iter().find(is_own) else {
            return;
        };
        if let Some(low_by_ppm) = stored.low_by_ppm {
            self.sensor_offset = SensorOffset::new(low_by_ppm);
        }
        let mut filter = new_filter(0.0, 0.0);
        let is_restored = filter.restore(&stored.belief);
        if is_restored {
            self.filter = Some(filter);
        }
    }

    fn model_checksum(&self) -> u32 {
        checksum(&[self.gain, self.comfort.supply_ppm])
    }
}

/// `max_air_changes` are those of one step at the zone's maximum flow.
fn pose_problem(max_air_changes: f64, horizon: usize, replay: usize) -> Qp {
    let tuning = &TUNING.co2;
    let a = DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 0.0, 1.0]);
    let b = DMatrix::from_row_slice(2, 1, &[1.0, 0.0]);
    // The generation has the input's range, since more than that could not be removed anyway.
    let input_range = max_air_changes * tuning.range_ppm;
    let state_ranges = [tuning.range_ppm, input_range];
    Qp::new(
        &a,
        &b,
        horizon,
        replay,
        tuning.weights,
        &state_ranges,
        &[input_range],
    )
}

fn new_filter(excess_ppm: f64, generation_ppm: f64) -> Filter {
    let tuning = &TUNING.co2;
    let state = DVector::from_row_slice(&[excess_ppm, generation_ppm]);
    let doubt = DVector::from_element(2, tuning.sensor_noise_ppm);
    let drift = DVector::from_row_slice(&[tuning.level_drift_ppm, tuning.generation_drift_ppm]);
    Filter::new(state, doubt, drift)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// It holds 300 kg of air, so 1 kg/s is one air change in a step of 300 s.
    fn zone() -> Co2Loop {
        let space = Space::typical("a", 90.0, 250.0, 0.02, 0.6);
        Co2Loop::new(&space, true, &Settings::default(), 12)
    }

    #[test]
    fn without_air_a_zone_gains_what_the_air_was_carrying_away() {
        // 0.2 air changes of an excess of 400 ppm carry away 80 ppm a step: 820 + 2 × 80 = 980.
        let mut zone = zone();
        zone.observe(&Readings {
            co2_ppm: Some(820.0),
            flow_kg_s: Some(0.2),
            ..Readings::default()
        });
        assert!((zone.predict_ppm(0.2, 2) - 820.0).abs() < 1e-6);
        assert!((zone.predict_ppm(0.0, 2) - 980.0).abs() < 1e-3);
    }

    #[test]
    fn a_cold_zone_is_allowed_closer_to_the_limit() {
        // The limit is 380 ppm above fresh air. 80% of that is 304, and 98% is 372.4.
        assert!((zone().reference_excess_ppm(23.5) - 304.0).abs() < 1e-9);
        assert!((zone().reference_excess_ppm(22.0) - 372.4).abs() < 1e-9);
    }
}
