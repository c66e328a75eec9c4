//! The temperature of one group of zones. Temperatures here are relative to the target.

use nalgebra::DVector;

use super::{
    AIR_J_KG_K, Aim, Building, Estimate, Iterate, Plan, Qp, Readings, Settings, Weights, Zone,
    caution::Caution,
    estimates::{Estimated, checksum},
    kalman::{Belief, Kalman},
    network::Network,
};

const WEIGHTS: Weights = Weights { effort: 1e-3, movement: 2.0 };
const SENSOR_NOISE_K: f64 = 0.06;
const AIR_DRIFT_K: f64 = 0.03;
const WALL_DRIFT_K: f64 = 0.01;
const HEAT_DRIFT_K: f64 = 0.04;
/// How far from the target a temperature can matter.
const RANGE_K: f64 = 32.0;
/// Supply air this close to the zone's temperature does nothing for it.
const USELESS_GAP_K: f64 = 1.0;
/// From this share of the way to its limit, CO2 may set the flow. Swings are then the crowd's, and no hunting.
const CROWDED: f64 = 0.6;

#[derive(Debug, Clone)]
struct Room {
    index: usize,
    zone: Zone,
    /// By the model: kelvin a step, for each kg/s and each kelvin between supply and zone.
    modelled_gain: f64,
    caution: Caution,
    supply: f64,
    flow_kg_s: f64,
    seen: bool,
    aim: Option<Aim>,
}

impl Room {
    fn gain(&self) -> f64 {
        self.modelled_gain * self.caution.factor()
    }

    /// The least and the most flow with which its temperature is held.
    fn flows_kg_s(&self) -> [f64; 2] {
        let own = [self.zone.min_flow_kg_s, self.zone.max_flow_kg_s];
        self.aim.map_or(own, |aim| [aim.least_flow_kg_s, aim.most_tempering_kg_s])
    }
}

#[derive(Debug, Clone)]
pub struct ThermalLoop {
    pub qp: Qp,
    rooms: Vec<Room>,
    network: Network,
    filter: Kalman,
    target_c: f64,
    crowded_ppm: f64,
}

impl ThermalLoop {
    pub fn new(building: &Building, zones: &[usize], settings: &Settings, replay: usize) -> Self {
        let network = Network::new(building, zones, settings.step_s);
        let rooms = zones.iter().map(|&index| {
            let zone = building.zones[index].clone();
            let modelled_gain = AIR_J_KG_K * settings.step_s / zone.construction.air_j_k;
            Room {
                index,
                modelled_gain,
                caution: Caution::new(0.0),
                supply: 0.0,
                flow_kg_s: zone.min_flow_kg_s,
                zone,
                seen: false,
                aim: None,
            }
        });
        let rooms: Vec<Room> = rooms.collect();
        let input_ranges: Vec<f64> = rooms.iter().map(|room| room.gain() * room.zone.max_flow_kg_s * RANGE_K).collect();
        let mut state_ranges = vec![RANGE_K; network.a.nrows()];
        state_ranges[network.nodes..][..rooms.len()].copy_from_slice(&input_ranges);
        let qp = Qp::new(&network.a, &network.b, settings.horizon, replay, WEIGHTS, &state_ranges, &input_ranges);
        let (target_c, crowded_ppm) = (settings.comfort.target_c, settings.comfort.part_way_ppm(CROWDED));
        Self { qp, filter: blank_filter(&network), rooms, network, target_c, crowded_ppm }
    }

    pub fn restart(&mut self) {
        self.filter = blank_filter(&self.network);
        self.rooms.iter_mut().for_each(|room| room.seen = false);
    }

    pub fn guide(&mut self, aims: &[Option<Aim>]) {
        self.rooms.iter_mut().for_each(|room| room.aim = aims[room.index]);
    }

    pub fn expect_lags(&mut self, lags_s: &[f64]) {
        for room in &mut self.rooms {
            room.caution = Caution::new(lags_s.get(room.index).copied().unwrap_or(0.0));
        }
    }

    /// The air that a plan counts on, which with reheat is not the air that is entering now.
    fn planned_supply(&self, room: &Room) -> f64 {
        room.aim.map_or(room.supply, |aim| aim.supply_c - self.target_c)
    }

    /// Adds `kelvin` to every temperature in a belief.
    fn shifted(&self, mut belief: Belief, kelvin: f64) -> Belief {
        belief.state.iter_mut().take(self.network.nodes).for_each(|temperature| *temperature += kelvin);
        belief
    }

    pub fn export(&self, names: &[String]) -> Option<Estimated> {
        self.rooms.iter().all(|room| room.seen).then(|| Estimated {
            zones: self.rooms.iter().map(|room| names[room.index].clone()).collect(),
            model: checksum(self.network.a.as_slice()),
            belief: self.shifted(self.filter.belief(), self.target_c),
            cautions: self.rooms.iter().map(|room| room.caution.factor()).collect(),
        })
    }

    /// Returns for how many zones there was an estimate.
    pub fn import(&mut self, names: &[String], all: &[Estimated]) -> usize {
        let model = checksum(self.network.a.as_slice());
        let own_names = || self.rooms.iter().map(|room| &names[room.index]);
        let Some(own) = all.iter().find(|own| own.model == model && own.zones.iter().eq(own_names())) else { return 0 };
        if !self.filter.believe(&self.shifted(own.belief.clone(), -self.target_c)) {
            return 0;
        }
        self.rooms.iter_mut().for_each(|room| room.seen = true);
        self.rooms.iter_mut().zip(&own.cautions).for_each(|(room, &factor)| room.caution.set(factor));
        self.rooms.len()
    }

    pub fn observe(&mut self, outdoor_c: f64, estimates: &[Estimate], readings: &[Readings]) {
        for room in &mut self.rooms {
            let readings = readings[room.index];
            room.supply = readings.supply_c.map_or(room.supply, |celsius| celsius - self.target_c);
            room.flow_kg_s = readings.flow_kg_s.unwrap_or(room.zone.min_flow_kg_s);
        }
        let (heat, boundaries) = (self.network.nodes, self.network.nodes + self.rooms.len());
        let neighbours = self.network.neighbours.iter().map(|&zone| estimates[zone].temperature_c);
        for (i, celsius) in std::iter::once(outdoor_c).chain(neighbours).enumerate() {
            self.filter.state[boundaries + i] = celsius - self.target_c;
        }
        let next = self.step(&self.filter.state, |_, room| (room.flow_kg_s, room.supply));
        let mut slope = self.network.a.clone();
        for (air, room) in self.rooms.iter().enumerate() {
            slope.row_mut(air).unscale_mut(1.0 + self.network.b[(air, air)] * room.gain() * room.flow_kg_s);
        }
        self.filter.predict(next, &slope);
        for air in 0..self.rooms.len() {
            let Some(reading) = readings[self.rooms[air].index].temperature_c else { continue };
            if !std::mem::replace(&mut self.rooms[air].seen, true) {
                // Taking the zone to be at rest lets the first plan carry on with the present flow.
                self.filter.state[air] = reading - self.target_c;
                self.filter.state[heat + air] += self.input_at_rest(air) - self.present_input(air);
            }
            self.filter.correct(air, heat + air, reading - self.target_c, SENSOR_NOISE_K);
            self.watch_for_hunting(air, reading, readings[self.rooms[air].index].co2_ppm);
        }
    }

    fn watch_for_hunting(&mut self, air: usize, reading_c: f64, co2_ppm: Option<f64>) {
        let is_crowded = co2_ppm.is_some_and(|ppm| ppm >= self.crowded_ppm);
        let before = self.present_input(air);
        let room = &mut self.rooms[air];
        let reference_c = room.aim.map_or(Some(self.target_c), |aim| aim.reference_c.filter(|_| room.flow_kg_s > 0.0));
        room.caution.note(reading_c, reference_c.filter(|_| !is_crowded));
        // What the air is now taken to do besides, the unexplained heat must undo, or the flow would jump.
        let change = self.present_input(air) - before;
        self.filter.state[self.network.nodes + air] -= change;
    }

    fn present_input(&self, air: usize) -> f64 {
        let room = &self.rooms[air];
        room.gain() * room.flow_kg_s * (room.supply - self.filter.state[air])
    }

    /// The input that would hold a zone where it is.
    fn input_at_rest(&self, air: usize) -> f64 {
        let state = &self.filter.state;
        (state[air] - self.network.a.row(air).tr_dot(state)) / self.network.b[(air, air)]
    }

    /// One step of the bilinear model. `supplied` gives each room's flow, and the temperature of that air.
    fn step(&self, state: &DVector<f64>, mut supplied: impl FnMut(usize, &Room) -> (f64, f64)) -> DVector<f64> {
        let mut next = &self.network.a * state;
        for (air, room) in self.rooms.iter().enumerate() {
            let (flow_kg_s, supply) = supplied(air, room);
            let (pull, effect) = (room.gain() * flow_kg_s, self.network.b[(air, air)]);
            // The supply works against the step's mean temperature, weighted to its end where that keeps it stable.
            let late = (1.0 - 1.0 / (pull * effect)).max(0.5);
            let input = pull * (supply - late * next[air] - (1.0 - late) * state[air]) / (1.0 + pull * late * effect);
            next.axpy(input, &self.network.b.column(air), 1.0);
        }
        next
    }

    pub fn temperatures(&self) -> impl Iterator<Item = (usize, f64)> {
        self.rooms.iter().zip(&self.filter.state).map(|(room, air)| (room.index, air + self.target_c))
    }

    pub fn predict(&self, flows_kg_s: &[f64], steps: usize) -> impl Iterator<Item = (usize, f64)> + use<'_> {
        let state = (0..steps).fold(self.filter.state.clone(), |state, _| {
            self.step(&state, |_, room| (flows_kg_s[room.index], room.supply))
        });
        self.rooms.iter().enumerate().map(move |(air, room)| (room.index, state[air] + self.target_c))
    }

    pub fn begin(&self) -> Iterate<'_> {
        let bounds = self.rooms.iter().zip(&self.filter.state).map(|(room, air)| {
            let [least, most] = room.flows_kg_s().map(|flow| room.gain() * flow * (self.planned_supply(room) - air));
            // Warm supply air turns the box round.
            (least.min(most), least.max(most))
        });
        let each = |value: &dyn Fn(usize) -> f64| (0..self.rooms.len()).map(value).collect::<Vec<_>>();
        let (last, guess) = (each(&|air| self.present_input(air)), each(&|air| self.input_at_rest(air)));
        let references = each(&|air| {
            self.rooms[air].aim.and_then(|aim| aim.reference_c).map_or(0.0, |celsius| celsius - self.target_c)
        });
        self.qp.begin(self.filter.state.as_slice(), &references, &last, &guess, bounds.collect())
    }

    /// Turns planned heat into flows, along the path that the zones will take, where that is more than `plans` has.
    pub fn raise_flows(&self, inputs: &[f64], plans: &mut [Plan]) {
        let mut state = self.filter.state.clone();
        for (step, inputs) in inputs.chunks(self.rooms.len()).enumerate() {
            state = self.step(&state, |air, room| {
                let (supply, [least, most]) = (self.planned_supply(room), room.flows_kg_s());
                let gap = supply - state[air];
                let flow = inputs[air] * gap / (room.gain() * gap.abs().max(USELESS_GAP_K).powi(2));
                let planned = &mut plans[room.index].0[step];
                if room.aim.is_none_or(|aim| aim.reference_c.is_some()) {
                    *planned = planned.max(flow.max(least).min(most));
                }
                (*planned, supply)
            });
        }
    }
}

fn blank_filter(network: &Network) -> Kalman {
    let (size, zones) = network.b.shape();
    let by_kind = |air, wall, heat| {
        DVector::from_fn(size, |i, _| match i {
            _ if i < zones => air,
            _ if i < network.nodes => wall,
            _ if i < network.nodes + zones => heat,
            _ => 0.0,
        })
    };
    Kalman::new(DVector::zeros(size), by_kind(1.0, 1.0, 0.2), by_kind(AIR_DRIFT_K, WALL_DRIFT_K, HEAT_DRIFT_K))
}
