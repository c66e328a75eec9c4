//! The temperatures of one group of zones: their observer, and their problem.
//!
//! The state is that of the group's [`Network`], with each temperature relative to the site's
//! target. A name that ends in `_k` is such a temperature. `air` is a zone's position in the group,
//! which is also the position of its air in the state.

mod detuning;
mod member;

use hushvent_site::{Building, FlowDuties, FlowReference};
use nalgebra::{DMatrix, DVector};

use self::{
    detuning::Detuning,
    member::{Member, SupplyAir},
};
use crate::{
    estimates::{Estimated, checksum},
    filter::{Belief, Filter},
    network::Network,
    plan::Plan,
    qp::{Iterate, Qp, Span},
    readings::{Estimate, Readings},
    settings::Settings,
    tuning::{TUNING, ThermalDeviations},
};

#[derive(Debug, Clone)]
pub(crate) struct ThermalLoop {
    members: Vec<Member>,
    network: Network,
    filter: Filter,
    /// A group in which no zone's temperature is held by its airflow is only observed.
    qp: Option<Qp>,
    /// When the references are given, as shares of the replay.
    knots: &'static [f64],
    target_c: f64,
    /// From this level on, CO2 may be what sets a zone's flow.
    crowded_ppm: f64,
}

impl ThermalLoop {
    /// `zones` are the group's positions in `building` and in `duties`.
    pub(crate) fn new(
        building: &Building,
        zones: &[usize],
        duties: &[FlowDuties],
        settings: &Settings,
        replay: usize,
    ) -> Self {
        let network = Network::new(building, zones, settings.step_s);
        let members: Vec<Member> = zones
            .iter()
            .map(|&zone| Member::new(zone, &building.zones[zone], settings))
            .collect();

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
        let tempers = zones.iter().any(|&zone| duties[zone].tempers);
        Self {
            qp: tempers.then(|| pose_problem(&network, &members, span)),
            filter: blank_filter(&network),
            members,
            network,
            knots,
            target_c: settings.comfort.target_c,
            crowded_ppm: settings.comfort.part_way_ppm(TUNING.detuning.crowded_share),
        }
    }

    pub(crate) fn qp(&self) -> Option<&Qp> {
        self.qp.as_ref()
    }

    pub(crate) fn restart(&mut self) {
        self.filter = blank_filter(&self.network);
        for member in &mut self.members {
            member.is_seen = false;
        }
    }

    pub(crate) fn set_references(&mut self, references: &[FlowReference]) {
        for member in &mut self.members {
            member.reference = references[member.zone];
        }
    }

    pub(crate) fn set_sensor_lags(&mut self, lags_s: &[f64]) {
        for member in &mut self.members {
            let lag_s = lags_s.get(member.zone).copied().unwrap_or(0.0);
            member.detuning = Detuning::new(lag_s);
        }
    }

    /// Moves the filter on by one step. Both lists are of the whole building.
    pub(crate) fn observe(
        &mut self,
        outdoor_c: f64,
        estimates: &[Estimate],
        readings: &[Readings],
    ) {
        for member in &mut self.members {
            member.read_supply(&readings[member.zone]);
        }
        self.set_surroundings(outdoor_c, estimates);

        let next = self.step(self.filter.state(), |member| member.supply);
        let derivative = self.step_derivative();
        self.filter.predict(next, &derivative);

        for air in 0..self.members.len() {
            let readings = &readings[self.members[air].zone];
            if let Some(reading_c) = readings.temperature_c {
                self.correct(air, reading_c);
                self.watch_for_hunting(air, reading_c, readings.co2_ppm);
            }
        }
    }

    /// The outdoor air and the neighbours are known, so they are set and not estimated.
    fn set_surroundings(&mut self, outdoor_c: f64, estimates: &[Estimate]) {
        let outdoors = self.network.outdoor_state();
        let state = self.filter.state_mut();
        state[outdoors] = outdoor_c - self.target_c;
        for (position, &zone) in self.network.neighbours.iter().enumerate() {
            state[outdoors + 1 + position] = estimates[zone].temperature_c - self.target_c;
        }
    }

    /// The state after one step in which each zone gets the air that `supply_of` gives.
    ///
    /// The heat that the air brings depends on the zone's mean temperature during the step, which
    /// depends on that heat. With `free` for where the zone would end without air,
    ///
    /// ```text
    /// input = pull (supply − mean)
    /// mean  = w end + (1 − w) start
    /// end   = free + effect × input
    /// ```
    ///
    /// and these are solved for `input`. The weight `w` is one half, unless the flow is so strong
    /// that the zone would then overshoot the supply air's temperature.
    fn step(&self, state: &DVector<f64>, supply_of: impl Fn(&Member) -> SupplyAir) -> DVector<f64> {
        let mut next = &self.network.a * state;
        for (air, member) in self.members.iter().enumerate() {
            let supply = supply_of(member);
            let pull = member.gain() * supply.flow_kg_s;
            let effect = self.network.input_effect(air);
            let end_weight = (1.0 - 1.0 / (pull * effect)).max(0.5);
            let gap_k =
                supply.temperature_k - end_weight * next[air] - (1.0 - end_weight) * state[air];
            let input = pull * gap_k / (1.0 + pull * end_weight * effect);
            next.axpy(input, &self.network.b.column(air), 1.0);
        }
        next
    }

    /// Roughly the derivative of [`Self::step`] by the state. It is `A`, except that airflow
    /// flushes part of any error out of a zone's air.
    fn step_derivative(&self) -> DMatrix<f64> {
        let mut derivative = self.network.a.clone();
        for (air, member) in self.members.iter().enumerate() {
            let flushing = self.network.input_effect(air) * member.gain() * member.supply.flow_kg_s;
            derivative.row_mut(air).unscale_mut(1.0 + flushing);
        }
        derivative
    }

    fn correct(&mut self, air: usize, reading_c: f64) {
        let reading_k = reading_c - self.target_c;
        let heat = self.network.heat_state(air);
        if !self.members[air].is_seen {
            self.members[air].is_seen = true;
            // Taking the zone to be at rest lets the first plan carry on with the present flow.
            self.filter.state_mut()[air] = reading_k;
            let missing_heat = self.input_at_rest(air) - self.present_input(air);
            self.filter.state_mut()[heat] += missing_heat;
        }
        let noise_k = TUNING.thermal.sensor_noise_k;
        self.filter.correct(air, heat, reading_k, noise_k);
    }

    fn watch_for_hunting(&mut self, air: usize, reading_c: f64, co2_ppm: Option<f64>) {
        let input_before = self.present_input(air);

        let member = &mut self.members[air];
        let is_crowded = co2_ppm.is_some_and(|ppm| ppm >= self.crowded_ppm);
        // Under a schedule the fan stops, and the swings that follow are not the loop's.
        let is_fan_stopped = member.reference.moves && member.supply.flow_kg_s <= 0.0;
        let held_reference_c = if is_crowded || is_fan_stopped {
            None
        } else {
            member.reference.temperature_c
        };
        member.detuning.update(reading_c, held_reference_c);

        // A new detuning changes what the present flow is taken to do. The unexplained heat takes
        // up the difference, or else the next plan's flow would jump.
        let input_change = self.present_input(air) - input_before;
        self.filter.state_mut()[self.network.heat_state(air)] -= input_change;
    }

    fn present_input(&self, air: usize) -> f64 {
        let member = &self.members[air];
        member.input(member.supply, self.filter.state()[air])
    }

    /// The input that would hold a zone where it is.
    fn input_at_rest(&self, air: usize) -> f64 {
        let state = self.filter.state();
        let without_air_k = self.network.a.row(air).tr_dot(state);
        (state[air] - without_air_k) / self.network.input_effect(air)
    }

    /// Writes the members' temperatures into the building's list.
    pub(crate) fn write_estimates(&self, estimates: &mut [Estimate]) {
        self.write_temperatures(self.filter.state(), estimates);
    }

    /// The same for the temperatures after `steps` at constant flows, with the present supply air.
    pub(crate) fn write_predictions(
        &self,
        flows_kg_s: &[f64],
        steps: usize,
        predictions: &mut [Estimate],
    ) {
        let mut state = self.filter.state().clone();
        for _ in 0..steps {
            state = self.step(&state, |member| SupplyAir {
                flow_kg_s: flows_kg_s[member.zone],
                ..member.supply
            });
        }
        self.write_temperatures(&state, predictions);
    }

    fn write_temperatures(&self, state: &DVector<f64>, estimates: &mut [Estimate]) {
        for (air, member) in self.members.iter().enumerate() {
            estimates[member.zone].temperature_c = state[air] + self.target_c;
        }
    }

    /// Starts from the inputs that hold the zones at rest, which are seldom far from the answer.
    pub(crate) fn begin_solve(&self) -> Option<Iterate<'_>> {
        let qp = self.qp.as_ref()?;
        let state = self.filter.state();

        let mut references = Vec::new();
        for &knot in self.knots {
            references.extend(self.members.iter().map(|member| member.reference_k(knot)));
        }
        let mut last_inputs = Vec::new();
        let mut guess = Vec::new();
        let mut bounds = Vec::new();
        for (air, member) in self.members.iter().enumerate() {
            last_inputs.push(self.present_input(air));
            guess.push(self.input_at_rest(air));
            bounds.push(member.input_bounds(state[air]));
        }
        Some(qp.begin(state.as_slice(), &references, &last_inputs, &guess, bounds))
    }

    /// Turns the planned heat into flows, and raises the building's `plans` to them.
    ///
    /// The flow for a given heat depends on the zone's temperature at the time, so the model
    /// follows the zones along the flows that they will really get.
    pub(crate) fn raise_flows(&self, inputs: &[f64], plans: &mut [Plan]) {
        let mut state = self.filter.state().clone();
        for (step, inputs) in inputs.chunks(self.members.len()).enumerate() {
            for (air, member) in self.members.iter().enumerate() {
                if member.reference.temperature_c.is_none() {
                    continue;
                }
                let mut flow_kg_s = member.flow_for(inputs[air], state[air]);
                // Only the first step is cut. Cutting them all would make the later flows swing.
                if step == 0 {
                    flow_kg_s *= member.useful_share(state[air]);
                }
                let planned_kg_s = &mut plans[member.zone].0[step];
                *planned_kg_s = planned_kg_s.max(member.limit_flow(flow_kg_s));
            }
            state = self.step(&state, |member| {
                member.planned_supply(plans[member.zone].0[step])
            });
        }
    }

    /// The filter's state, once every member has been seen. `names` are of the whole building.
    pub(crate) fn export(&self, names: &[String]) -> Option<Estimated> {
        if !self.members.iter().all(|member| member.is_seen) {
            return None;
        }
        let detunings = self.members.iter().map(|member| member.detuning.factor());
        Some(Estimated {
            zones: self.member_names(names).cloned().collect(),
            model: self.model_checksum(),
            belief: self.shifted(self.filter.belief(), self.target_c),
            detunings: detunings.collect(),
            low_by_ppm: None,
        })
    }

    /// Takes over the state that is of the same zones under the same model, if there is one.
    /// Returns for how many zones it did.
    pub(crate) fn import(&mut self, names: &[String], all: &[Estimated]) -> usize {
        let model = self.model_checksum();
        let is_own = |stored: &&Estimated| {
            stored.model == model && stored.zones.iter().eq(self.member_names(names))
        };
        let Some(stored) = all.iter().find(is_own) else {
            return 0;
        };
        let belief = self.shifted(stored.belief.clone(), -self.target_c);
        let is_restored = self.filter.restore(&belief);
        if !is_restored {
            return 0;
        }
        for member in &mut self.members {
            member.is_seen = true;
        }
        for (member, &factor) in self.members.iter_mut().zip(&stored.detunings) {
            member.detuning.set(factor);
        }
        self.members.len()
    }

    fn member_names<'a>(&self, names: &'a [String]) -> impl Iterator<Item = &'a String> {
        self.members.iter().map(|member| &names[member.zone])
    }

    fn model_checksum(&self) -> u32 {
        checksum(self.network.a.as_slice())
    }

    /// Adds `kelvin` to the air and the walls. They are stored in degrees Celsius, so that they
    /// stay true if the target changes.
    fn shifted(&self, mut belief: Belief, kelvin: f64) -> Belief {
        for temperature in belief.state.iter_mut().take(self.network.nodes) {
            *temperature += kelvin;
        }
        belief
    }
}

fn pose_problem(network: &Network, members: &[Member], span: Span) -> Qp {
    let input_ranges: Vec<f64> = members.iter().map(Member::input_range).collect();
    // Every state is a temperature, except the unexplained heats, which are like the inputs.
    let mut state_ranges = vec![TUNING.thermal.range_k; network.a.nrows()];
    for (air, &input_range) in input_ranges.iter().enumerate() {
        state_ranges[network.heat_state(air)] = input_range;
    }
    Qp::over_span(
        &network.a,
        &network.b,
        span,
        TUNING.thermal.weights,
        &state_ranges,
        &input_ranges,
    )
}

/// A filter that takes every temperature to be at the target, with no unexplained heat.
fn blank_filter(network: &Network) -> Filter {
    Filter::new(
        DVector::zeros(network.a.nrows()),
        for_each_state(network, &TUNING.thermal.initial_doubt_k),
        for_each_state(network, &TUNING.thermal.drift_k),
    )
}

fn for_each_state(network: &Network, deviations: &ThermalDeviations) -> DVector<f64> {
    let zones = network.b.ncols();
    DVector::from_fn(network.a.nrows(), |state, _| {
        if state < zones {
            deviations.air
        } else if state < network.nodes {
            deviations.wall
        } else if state < network.outdoor_state() {
            deviations.unexplained_heat
        } else {
            // The surroundings are known.
            0.0
        }
    })
}
