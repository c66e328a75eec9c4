//! The temperature of one group of zones. Temperatures here are relative to the target.

use hushvent_base::{AIR_J_KG_K, ramp};
use hushvent_site::{Building, FlowDuties, FlowReference, Space};
use nalgebra::DVector;

use super::{
    Estimate, Iterate, Plan, Qp, Readings, Settings, Weights,
    detuning::Detuning,
    estimates::{Estimated, checksum},
    filter::{Belief, Filter},
    network::Network,
    qp::Span,
};

const WEIGHTS: Weights = Weights {
    effort: 1e-3,
    movement: 2.0,
};
const SENSOR_NOISE_K: f64 = 0.06;
const AIR_DRIFT_K: f64 = 0.03;
const WALL_DRIFT_K: f64 = 0.01;
const HEAT_DRIFT_K: f64 = 0.04;
/// How far from the target a temperature can matter.
const RANGE_K: f64 = 32.0;
/// Supply air this close to the zone's temperature does nothing for it.
const USELESS_GAP_K: f64 = 1.0;
/// From this near to an edge of its band to this far beyond, air that pushes a zone that way is cut to this share.
const NEAR_EDGE_K: f64 = 0.2;
const BEYOND_EDGE_K: f64 = 0.3;
const SHARE_BEYOND_EDGE: f64 = 0.4;
/// From this share of the way to its limit, CO2 may set the flow. Swings are then the crowd's, and no hunting.
const CROWDED: f64 = 0.6;

/// One zone of a group.
#[derive(Debug, Clone)]
struct Member {
    index: usize,
    space: Space,
    /// By the model: kelvin a step, for each kg/s and each kelvin between supply and zone.
    modelled_gain: f64,
    detuning: Detuning,
    supply: f64,
    flow_kg_s: f64,
    seen: bool,
    reference: FlowReference,
}

impl Member {
    fn gain(&self) -> f64 {
        self.modelled_gain * self.detuning.factor()
    }

    /// A plan moves its flows gently, and so would go on pushing a zone that has suddenly left its band. `gap` is
    /// from the zone to its air.
    fn useful_share(&self, temperature_c: f64, gap: f64) -> f64 {
        let band = self.reference.band;
        let beyond_k = if gap < 0.0 {
            band.min_c - temperature_c
        } else {
            temperature_c - band.max_c
        };
        ramp(
            beyond_k,
            (-NEAR_EDGE_K, 1.0),
            (BEYOND_EDGE_K, SHARE_BEYOND_EDGE),
        )
    }

    /// The least and the most flow with which its temperature is held.
    fn flows_kg_s(&self) -> [f64; 2] {
        [
            self.reference.least_flow_kg_s,
            self.reference.most_tempering_kg_s,
        ]
    }
}

#[derive(Debug, Clone)]
pub(crate) struct ThermalLoop {
    /// A group none of whose boxes takes a flow is only observed.
    pub qp: Option<Qp>,
    /// When the references are given, as shares of the replay.
    knots: &'static [f64],
    members: Vec<Member>,
    network: Network,
    filter: Filter,
    target_c: f64,
    crowded_ppm: f64,
}

impl ThermalLoop {
    pub(crate) fn new(
        building: &Building,
        zones: &[usize],
        duties: &[FlowDuties],
        settings: &Settings,
        replay: usize,
    ) -> Self {
        let network = Network::new(building, zones, settings.step_s);
        let members = zones.iter().map(|&index| {
            let zone = building.zones[index].clone();
            let modelled_gain = AIR_J_KG_K * settings.step_s / zone.construction.air_j_k;
            Member {
                index,
                modelled_gain,
                detuning: Detuning::new(0.0),
                supply: 0.0,
                flow_kg_s: zone.min_flow_kg_s,
                reference: FlowReference::constant(&zone, &settings.comfort),
                space: zone,
                seen: false,
            }
        });
        let members: Vec<Member> = members.collect();
        let input_ranges: Vec<f64> = members
            .iter()
            .map(|member| member.gain() * member.space.max_flow_kg_s * RANGE_K)
            .collect();
        let mut state_ranges = vec![RANGE_K; network.a.nrows()];
        state_ranges[network.nodes..][..members.len()].copy_from_slice(&input_ranges);
        let looks_ahead = zones.iter().any(|&zone| duties[zone].looks_ahead);
        let knots = if looks_ahead {
            &FlowReference::KNOTS
        } else {
            &FlowReference::KNOTS[..1]
        };
        let span = Span {
            horizon: settings.horizon,
            replay,
            knots: knots.len(),
        };
        let qp = zones.iter().any(|&zone| duties[zone].tempers).then(|| {
            Qp::looking_ahead(
                &network.a,
                &network.b,
                span,
                WEIGHTS,
                &state_ranges,
                &input_ranges,
            )
        });
        let (target_c, crowded_ppm) = (
            settings.comfort.target_c,
            settings.comfort.part_way_ppm(CROWDED),
        );
        Self {
            qp,
            knots,
            filter: blank_filter(&network),
            members,
            network,
            target_c,
            crowded_ppm,
        }
    }

    pub(crate) fn restart(&mut self) {
        self.filter = blank_filter(&self.network);
        self.members
            .iter_mut()
            .for_each(|member| member.seen = false);
    }

    pub(crate) fn set_references(&mut self, references: &[FlowReference]) {
        self.members
            .iter_mut()
            .for_each(|member| member.reference = references[member.index]);
    }

    pub(crate) fn expect_lags(&mut self, lags_s: &[f64]) {
        for member in &mut self.members {
            member.detuning = Detuning::new(lags_s.get(member.index).copied().unwrap_or(0.0));
        }
    }

    /// The air that a plan counts on, which with reheat is not the air that is entering now.
    fn planned_supply(&self, member: &Member) -> f64 {
        member
            .reference
            .supply_c
            .map_or(member.supply, |celsius| celsius - self.target_c)
    }

    /// Adds `kelvin` to every temperature in a belief.
    fn shifted(&self, mut belief: Belief, kelvin: f64) -> Belief {
        belief
            .state
            .iter_mut()
            .take(self.network.nodes)
            .for_each(|temperature| *temperature += kelvin);
        belief
    }

    pub(crate) fn export(&self, names: &[String]) -> Option<Estimated> {
        self.members
            .iter()
            .all(|member| member.seen)
            .then(|| Estimated {
                zones: self
                    .members
                    .iter()
                    .map(|member| names[member.index].clone())
                    .collect(),
                model: checksum(self.network.a.as_slice()),
                belief: self.shifted(self.filter.belief(), self.target_c),
                detunings: self
                    .members
                    .iter()
                    .map(|member| member.detuning.factor())
                    .collect(),
                low_by_ppm: None,
            })
    }

    /// Returns for how many zones there was an estimate.
    pub(crate) fn import(&mut self, names: &[String], all: &[Estimated]) -> usize {
        let model = checksum(self.network.a.as_slice());
        let own_names = || self.members.iter().map(|member| &names[member.index]);
        let Some(own) = all
            .iter()
            .find(|own| own.model == model && own.zones.iter().eq(own_names()))
        else {
            return 0;
        };
        if !self
            .filter
            .believe(&self.shifted(own.belief.clone(), -self.target_c))
        {
            return 0;
        }
        self.members
            .iter_mut()
            .for_each(|member| member.seen = true);
        self.members
            .iter_mut()
            .zip(&own.detunings)
            .for_each(|(member, &factor)| member.detuning.set(factor));
        self.members.len()
    }

    pub(crate) fn observe(
        &mut self,
        outdoor_c: f64,
        estimates: &[Estimate],
        readings: &[Readings],
    ) {
        for member in &mut self.members {
            let readings = readings[member.index];
            member.supply = readings
                .supply_c
                .map_or(member.supply, |celsius| celsius - self.target_c);
            member.flow_kg_s = readings.flow_kg_s.unwrap_or(member.space.min_flow_kg_s);
        }
        let (heat, boundaries) = (self.network.nodes, self.network.nodes + self.members.len());
        let neighbours = self
            .network
            .neighbours
            .iter()
            .map(|&zone| estimates[zone].temperature_c);
        for (i, celsius) in std::iter::once(outdoor_c).chain(neighbours).enumerate() {
            self.filter.kalman.state[boundaries + i] = celsius - self.target_c;
        }
        let next = self.step(&self.filter.kalman.state, |_, member| {
            (member.flow_kg_s, member.supply)
        });
        let mut slope = self.network.a.clone();
        for (air, member) in self.members.iter().enumerate() {
            slope
                .row_mut(air)
                .unscale_mut(1.0 + self.network.b[(air, air)] * member.gain() * member.flow_kg_s);
        }
        self.filter.kalman.predict(next, &slope);
        for air in 0..self.members.len() {
            let Some(reading) = readings[self.members[air].index].temperature_c else {
                continue;
            };
            if !std::mem::replace(&mut self.members[air].seen, true) {
                // Taking the zone to be at rest lets the first plan carry on with the present flow.
                self.filter.kalman.state[air] = reading - self.target_c;
                self.filter.kalman.state[heat + air] +=
                    self.input_at_rest(air) - self.present_input(air);
            }
            self.filter
                .correct(air, heat + air, reading - self.target_c, SENSOR_NOISE_K);
            self.watch_for_hunting(air, reading, readings[self.members[air].index].co2_ppm);
        }
    }

    fn watch_for_hunting(&mut self, air: usize, reading_c: f64, co2_ppm: Option<f64>) {
        let is_crowded = co2_ppm.is_some_and(|ppm| ppm >= self.crowded_ppm);
        let before = self.present_input(air);
        let member = &mut self.members[air];
        // Under a schedule the fan stops, and the swings that follow are not the loop's.
        let is_stopped = member.reference.moves && member.flow_kg_s <= 0.0;
        let reference_c = member.reference.temperature_c;
        member.detuning.note(
            reading_c,
            reference_c.filter(|_| !is_crowded && !is_stopped),
        );
        // What the air is now taken to do besides, the unexplained heat must undo, or the flow would jump.
        let change = self.present_input(air) - before;
        self.filter.kalman.state[self.network.nodes + air] -= change;
    }

    fn present_input(&self, air: usize) -> f64 {
        let member = &self.members[air];
        member.gain() * member.flow_kg_s * (member.supply - self.filter.kalman.state[air])
    }

    /// The input that would hold a zone where it is.
    fn input_at_rest(&self, air: usize) -> f64 {
        let state = &self.filter.kalman.state;
        (state[air] - self.network.a.row(air).tr_dot(state)) / self.network.b[(air, air)]
    }

    /// One step of the bilinear model. `supplied` gives each member's flow, and the temperature of that air.
    fn step(
        &self,
        state: &DVector<f64>,
        mut supplied: impl FnMut(usize, &Member) -> (f64, f64),
    ) -> DVector<f64> {
        let mut next = &self.network.a * state;
        for (air, member) in self.members.iter().enumerate() {
            let (flow_kg_s, supply) = supplied(air, member);
            let (pull, effect) = (member.gain() * flow_kg_s, self.network.b[(air, air)]);
            // The supply works against the step's mean temperature, weighted to its end where that keeps it stable.
            let late = (1.0 - 1.0 / (pull * effect)).max(0.5);
            let input = pull * (supply - late * next[air] - (1.0 - late) * state[air])
                / (1.0 + pull * late * effect);
            next.axpy(input, &self.network.b.column(air), 1.0);
        }
        next
    }

    pub(crate) fn temperatures(&self) -> impl Iterator<Item = (usize, f64)> {
        self.members
            .iter()
            .zip(&self.filter.kalman.state)
            .map(|(member, air)| (member.index, air + self.target_c))
    }

    pub(crate) fn predict(
        &self,
        flows_kg_s: &[f64],
        steps: usize,
    ) -> impl Iterator<Item = (usize, f64)> + use<'_> {
        let state = (0..steps).fold(self.filter.kalman.state.clone(), |state, _| {
            self.step(&state, |_, member| {
                (flows_kg_s[member.index], member.supply)
            })
        });
        self.members
            .iter()
            .enumerate()
            .map(move |(air, member)| (member.index, state[air] + self.target_c))
    }

    pub(crate) fn begin(&self) -> Option<Iterate<'_>> {
        let qp = self.qp.as_ref()?;
        let bounds = self
            .members
            .iter()
            .zip(&self.filter.kalman.state)
            .map(|(member, air)| {
                let [least, most] = member
                    .flows_kg_s()
                    .map(|flow| member.gain() * flow * (self.planned_supply(member) - air));
                // Warm supply air turns the box round.
                (least.min(most), least.max(most))
            });
        let each =
            |value: &dyn Fn(usize) -> f64| (0..self.members.len()).map(value).collect::<Vec<_>>();
        let (last, guess) = (
            each(&|air| self.present_input(air)),
            each(&|air| self.input_at_rest(air)),
        );
        let references = self.knots.iter().flat_map(|&share| {
            let ahead = self
                .members
                .iter()
                .map(move |member| member.reference.temperature_after(share));
            ahead.map(|celsius| celsius.map_or(0.0, |celsius| celsius - self.target_c))
        });
        let references: Vec<f64> = references.collect();
        Some(qp.begin(
            self.filter.kalman.state.as_slice(),
            &references,
            &last,
            &guess,
            bounds.collect(),
        ))
    }

    /// Turns planned heat into flows, along the path that the zones will take, where that is more than `plans` has.
    pub(crate) fn raise_flows(&self, inputs: &[f64], plans: &mut [Plan]) {
        let mut state = self.filter.kalman.state.clone();
        for (step, inputs) in inputs.chunks(self.members.len()).enumerate() {
            state = self.step(&state, |air, member| {
                let (supply, [least, most]) = (self.planned_supply(member), member.flows_kg_s());
                let gap = supply - state[air];
                let flow =
                    inputs[air] * gap / (member.gain() * gap.abs().max(USELESS_GAP_K).powi(2));
                // Along the whole path, the cut would make the later flows swing.
                let flow = if step == 0 {
                    flow * member.useful_share(state[air] + self.target_c, gap)
                } else {
                    flow
                };
                let planned = &mut plans[member.index].0[step];
                if member.reference.temperature_c.is_some() {
                    *planned = planned.max(flow.max(least).min(most));
                }
                (*planned, supply)
            });
        }
    }
}

fn blank_filter(network: &Network) -> Filter {
    let (size, zones) = network.b.shape();
    let by_kind = |air, wall, heat| {
        DVector::from_fn(size, |i, _| match i {
            _ if i < zones => air,
            _ if i < network.nodes => wall,
            _ if i < network.nodes + zones => heat,
            _ => 0.0,
        })
    };
    Filter::new(
        DVector::zeros(size),
        by_kind(1.0, 1.0, 0.2),
        by_kind(AIR_DRIFT_K, WALL_DRIFT_K, HEAT_DRIFT_K),
    )
}
