//! The CO2 of one zone. The state is the excess over fresh air, and what the occupants add in a step, in ppm.

use hushvent_base::{AIR_KG_M3, ramp};
use hushvent_site::{Co2Reference, Comfort, FlowReference, Space};
use nalgebra::{DMatrix, DVector};

use super::{
    Iterate, Qp, Readings, Settings, Weights,
    estimates::{Estimated, checksum},
    filter::Filter,
    zero::Zero,
};

const WEIGHTS: Weights = Weights {
    effort: 1e-3,
    movement: 1.0,
};
const SENSOR_NOISE_PPM: f64 = 10.0;
const AIR_DRIFT_PPM: f64 = 1.0;
const GENERATION_DRIFT_PPM: f64 = 6.0;
const RANGE_PPM: f64 = 2500.0;
/// Below this excess, dividing by it would turn noise into flow.
const LEAST_EXCESS_PPM: f64 = 50.0;
/// The reference, as a share of the way from the supply air to the limit.
const AIM: f64 = 0.8;
/// Fresh air also cools, so a zone at the bottom of its band is allowed closer to the limit.
const AIM_WHEN_COLD: f64 = 0.98;
/// Between these shares of the way from the target to the bottom of the band, the one aim gives way to the other.
const COLD_FROM: f64 = 0.2;
const COLD_TO: f64 = 0.825;

#[derive(Debug, Clone)]
pub(crate) struct Co2Loop {
    /// A zone whose CO2 cannot be answered is only observed.
    pub qp: Option<Qp>,
    pub(super) reference: FlowReference,
    space: Space,
    comfort: Comfort,
    /// Air changes a step for each kg/s.
    gain: f64,
    flow_kg_s: f64,
    filter: Option<Filter>,
    zero: Zero,
}

impl Co2Loop {
    pub(crate) fn new(zone: &Space, ventilates: bool, settings: &Settings, replay: usize) -> Self {
        let gain = settings.step_s / (AIR_KG_M3 * zone.volume_m3);
        let (a, b) = (
            DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 0.0, 1.0]),
            DMatrix::from_row_slice(2, 1, &[1.0, 0.0]),
        );
        let removal = gain * zone.max_flow_kg_s * RANGE_PPM;
        let qp = ventilates.then(|| {
            Qp::new(
                &a,
                &b,
                settings.horizon,
                replay,
                WEIGHTS,
                &[RANGE_PPM, removal],
                &[removal],
            )
        });
        Self {
            qp,
            reference: FlowReference::constant(zone, &settings.comfort),
            space: zone.clone(),
            comfort: settings.comfort,
            gain,
            flow_kg_s: zone.min_flow_kg_s,
            filter: None,
            zero: Zero::default(),
        }
    }

    pub(crate) fn restart(&mut self) {
        self.filter = None;
    }

    fn model(&self) -> u32 {
        checksum(&[self.gain, self.comfort.supply_ppm])
    }

    pub(crate) fn export(&self, name: &str) -> Option<Estimated> {
        let belief = self.filter.as_ref()?.belief();
        Some(Estimated {
            zones: vec![name.into()],
            model: self.model(),
            belief,
            detunings: Vec::new(),
            low_by_ppm: Some(self.zero.low_by_ppm),
        })
    }

    pub(crate) fn import(&mut self, name: &str, all: &[Estimated]) {
        let own = all
            .iter()
            .find(|own| own.zones == [name] && own.model == self.model());
        self.zero = own
            .and_then(|own| own.low_by_ppm)
            .map_or(self.zero, Zero::new);
        let mut filter = filter_at([0.0; 2]);
        if own.is_some_and(|own| filter.believe(&own.belief)) {
            self.filter = Some(filter);
        }
    }

    fn state(&self) -> (f64, f64) {
        self.filter.as_ref().map_or((0.0, 0.0), |filter| {
            (filter.kalman.state[0], filter.kalman.state[1])
        })
    }

    /// The shares of the excess and of the step's generation that are left after a step.
    fn dilution(&self, flow_kg_s: f64) -> (f64, f64) {
        let changes = (self.gain * flow_kg_s).max(1e-9);
        ((-changes).exp(), -(-changes).exp_m1() / changes)
    }

    fn step(&self, excess: f64, flow_kg_s: f64) -> f64 {
        let (old, new) = self.dilution(flow_kg_s);
        old * excess + new * self.state().1 + (1.0 - old) * self.recirculated()
    }

    /// The supply air's own excess.
    fn recirculated(&self) -> f64 {
        self.reference.supply_ppm - self.comfort.supply_ppm
    }

    pub(crate) fn least_kg_s(&self) -> f64 {
        self.reference.least_flow_kg_s
    }

    /// Returns the new estimate.
    pub(crate) fn observe(&mut self, readings: &Readings) -> f64 {
        self.flow_kg_s = readings.flow_kg_s.unwrap_or(self.space.min_flow_kg_s);
        let (old, new) = self.dilution(self.flow_kg_s);
        let brought = DVector::from_row_slice(&[(1.0 - old) * self.recirculated(), 0.0]);
        let excess = readings
            .co2_ppm
            .map(|ppm| self.zero.correct(ppm - self.comfort.supply_ppm));
        match (&mut self.filter, excess) {
            (Some(filter), _) => {
                let a = DMatrix::from_row_slice(2, 2, &[old, new, 0.0, 1.0]);
                filter
                    .kalman
                    .predict(&a * &filter.kalman.state + brought, &a);
                excess
                    .into_iter()
                    .for_each(|excess| filter.correct(0, 1, excess, SENSOR_NOISE_PPM));
            }
            (None, Some(excess)) => {
                self.filter = Some(filter_at([excess, self.gain * self.flow_kg_s * excess]))
            }
            (None, None) => {}
        }
        self.state().0 + self.comfort.supply_ppm
    }

    pub(crate) fn predict(&self, flow_kg_s: f64, steps: usize) -> f64 {
        (0..steps).fold(self.state().0, |excess, _| self.step(excess, flow_kg_s))
            + self.comfort.supply_ppm
    }

    fn reference_excess(&self, temperature_c: f64) -> f64 {
        let Comfort {
            target_c,
            min_c,
            limit_ppm,
            supply_ppm,
            ..
        } = self.comfort;
        match self.reference.co2 {
            Co2Reference::None => limit_ppm - supply_ppm,
            Co2Reference::Ppm(ppm) => ppm - supply_ppm,
            Co2Reference::ByTemperature => {
                let coldness = (target_c - temperature_c) / (target_c - min_c);
                (limit_ppm - supply_ppm)
                    * ramp(coldness, (COLD_FROM, AIM), (COLD_TO, AIM_WHEN_COLD))
            }
        }
    }

    pub(crate) fn begin(&self, temperature_c: f64) -> Option<Iterate<'_>> {
        let qp = self.qp.as_ref()?;
        let ((excess, generation), reference) =
            (self.state(), self.reference_excess(temperature_c));
        let removal = |flow_kg_s: f64, excess: f64| {
            -self.gain * flow_kg_s * (excess - self.recirculated()).max(0.0)
        };
        // Clean air now does not limit what can be removed once the excess has risen.
        let bounds = (
            removal(self.space.max_flow_kg_s, excess.max(reference)),
            removal(self.least_kg_s(), excess),
        );
        Some(qp.begin(
            &[excess, generation],
            &[reference],
            &[removal(self.flow_kg_s, excess)],
            &[-generation],
            vec![bounds],
        ))
    }

    /// Turns planned removal into flows, along the path that the zone will take.
    pub(crate) fn flows(&self, inputs: &[f64]) -> Vec<f64> {
        let (mut excess, generation) = self.state();
        let is_free = self.reference.co2 != Co2Reference::None;
        let most_kg_s = if is_free {
            self.space.max_flow_kg_s
        } else {
            self.least_kg_s()
        };
        let flows = inputs.iter().map(|input| {
            let mean_excess = excess + (generation + input) / 2.0 - self.recirculated();
            let flow = (-input / (self.gain * mean_excess.max(LEAST_EXCESS_PPM)))
                .max(self.least_kg_s())
                .min(most_kg_s);
            excess = self.step(excess, flow);
            flow
        });
        flows.collect()
    }
}

fn filter_at(state: [f64; 2]) -> Filter {
    let [state, doubt, drift] = [
        state,
        [SENSOR_NOISE_PPM; 2],
        [AIR_DRIFT_PPM, GENERATION_DRIFT_PPM],
    ]
    .map(|pair| DVector::from_row_slice(&pair));
    Filter::new(state, doubt, drift)
}
