//! Looks at each output before it is first written, and now and then while it is not held.

use futures_util::future::join_all;
use hushvent_field::{Fault, Field, Inspection, Snapshot, Source};
use hushvent_site::Site;

use crate::Settings;

/// An output that is not held is looked at again after so many steps.
const REPEAT_STEPS: usize = 12;

/// What an output is for, in our units.
#[derive(Debug, Clone, Copy)]
struct Role {
    /// Any such point holds a value within this.
    plausible: [f64; 2],
    /// The gateway must be able to write some value within this.
    essential: [f64; 2],
    /// And may want to write any within this.
    wanted: [f64; 2],
}

#[derive(Debug, Clone, Default)]
struct Proof {
    role: Option<Role>,
    /// For one of a pair, the heating and the cooling output.
    pair: Option<[usize; 2]>,
    found: Option<Result<Inspection, Fault>>,
    age_steps: usize,
}

/// One for each output.
#[derive(Debug, Clone, Default)]
pub struct Proofs(Vec<Proof>);

fn roles(site: &Site) -> impl Iterator<Item = (usize, Role)> {
    let flow = |least: f64, most: f64, highest: f64| Role {
        plausible: [-0.1 * highest, 3.0 * highest],
        essential: [least, most],
        wanted: [least, most],
    };
    let zones = site.zones.iter().flat_map(move |zone| {
        let (band, neutral, space) = (
            site.schedules[zone.schedule].band,
            site.neutral(zone),
            &zone.space,
        );
        let flows = flow(
            space.min_flow_kg_s,
            space.max_flow_kg_s,
            space.max_flow_kg_s,
        );
        let temperature = |plausible, essential: [f64; 2], edge: f64| Role {
            plausible,
            essential,
            wanted: [edge; 2],
        };
        let pair = zone.points.temperature_setpoints;
        let single_c = [
            band.min_c + zone.setpoint_gap_k / 2.0,
            band.max_c - zone.setpoint_gap_k / 2.0,
        ];
        [
            (zone.points.flow_setpoint, flows),
            (
                zone.points.min_flow_setpoint,
                Role {
                    wanted: [space.min_flow_kg_s; 2],
                    ..flows
                },
            ),
            (
                zone.points.heating_min_flow_setpoint,
                Role {
                    wanted: [zone.most_heating_flow_kg_s(); 2],
                    ..flows
                },
            ),
            (
                zone.points.temperature_setpoint,
                Role {
                    plausible: [8.0, 38.0],
                    essential: single_c,
                    wanted: single_c,
                },
            ),
            (
                pair.map(|pair| pair.heating),
                temperature([4.0, 35.0], [band.min_c, neutral.min_c], band.min_c),
            ),
            (
                pair.map(|pair| pair.cooling),
                temperature([12.0, 45.0], [neutral.max_c, band.max_c], band.max_c),
            ),
        ]
    });
    let handlers = site.handlers_zones().flat_map(move |(index, zones)| {
        let handler = &site.handlers[index];
        let most_kg_s = zones
            .iter()
            .map(|&zone| site.zones[zone].space.max_flow_kg_s)
            .sum();
        let [least, most] = handler.outdoor_air_kg_s.unwrap_or_default();
        let within = |plausible, limits: Option<[f64; 2]>| Role {
            plausible,
            essential: limits.unwrap_or_default(),
            wanted: limits.unwrap_or_default(),
        };
        [
            (
                handler.points.supply_temperature_setpoint,
                within([4.0, 50.0], handler.supply_c),
            ),
            (
                handler.points.outdoor_damper_setpoint,
                within([0.0, 100.0], handler.outdoor_damper_pct),
            ),
            // A building's pressure is a twentieth of a duct's, and its set-point has much the same name.
            (
                handler.points.duct_pressure_setpoint,
                within([25.0, 2000.0], handler.duct_pressure_pa),
            ),
            (
                handler.points.outdoor_air_setpoint,
                flow(least, most, most_kg_s),
            ),
        ]
    });
    zones
        .chain(handlers)
        .filter_map(|(output, role)| Some((output?, role)))
}

/// Whether an output's device has just answered a poll. Nothing can be said of one that has no input.
fn is_answering(settings: &Settings, snapshot: &Snapshot, output: usize) -> Option<bool> {
    let device = &settings.layout.outputs[output].point.device;
    let mut inputs = settings.layout.inputs.iter().zip(&snapshot.inputs);
    let (_, measured) = inputs.find(
        |(input, _)| matches!(&input.source, Source::Point(point) if point.device == *device),
    )?;
    Some(!measured.reading.as_ref().is_err_and(Fault::is_outage))
}

impl Proofs {
    pub(crate) fn new(settings: &Settings) -> Self {
        let mut proofs = vec![Proof::default(); settings.layout.outputs.len()];
        for (output, role) in roles(&settings.site) {
            proofs[output].role = Some(role);
        }
        for pair in settings
            .site
            .zones
            .iter()
            .filter_map(|zone| zone.points.temperature_setpoints)
        {
            pair.outputs()
                .into_iter()
                .for_each(|output| proofs[output].pair = Some(pair.outputs()));
        }
        Self(proofs)
    }

    /// Looks at every output once.
    pub async fn of(settings: &Settings, field: &impl Field) -> Self {
        let mut proofs = Self::new(settings);
        proofs.inspect(field, (0..proofs.0.len()).collect()).await;
        proofs
    }

    async fn inspect(&mut self, field: &impl Field, outputs: Vec<usize>) {
        let all = join_all(outputs.iter().map(|&output| field.inspect(output))).await;
        for (output, found) in outputs.into_iter().zip(all) {
            self.0[output].found = Some(found);
            self.0[output].age_steps = 0;
        }
    }

    fn is_unseen(&self, output: usize) -> bool {
        self.0[output]
            .found
            .as_ref()
            .is_none_or(|found| found.as_ref().is_err_and(Fault::is_outage))
    }

    /// Before a step's writes. It asks no device that is away, since that would hold them up.
    pub(crate) async fn inspect_new(
        &mut self,
        settings: &Settings,
        field: &impl Field,
        snapshot: &Snapshot,
    ) {
        let is_due = |&output: &usize| {
            self.is_unseen(output)
                && is_answering(settings, snapshot, output)
                    .unwrap_or(self.0[output].found.is_none())
        };
        self.inspect(field, (0..self.0.len()).filter(is_due).collect())
            .await;
    }

    /// After a step's writes.
    pub(crate) async fn inspect_again(
        &mut self,
        settings: &Settings,
        field: &impl Field,
        snapshot: &Snapshot,
        is_held: impl Fn(usize) -> bool,
    ) {
        let mut due = Vec::new();
        for output in 0..self.0.len() {
            // Limits that cut commands short may have been raised since.
            let is_settled = is_held(output)
                && self.0[output].found.as_ref().is_some_and(Result::is_ok)
                && self.caveat(settings, output).is_none();
            let (is_unseen, proof) = (self.is_unseen(output), &mut self.0[output]);
            proof.age_steps = if is_settled { 0 } else { proof.age_steps + 1 };
            if let (Some(Ok(found)), true) = (&mut proof.found, is_held(output)) {
                // What it holds now says nothing of what it will hold once it is released.
                found.value = None;
                found.in_own_slot = None;
            }
            let age_steps = proof.age_steps;
            let is_due = is_unseen && age_steps > 1
                || age_steps >= REPEAT_STEPS
                || self.has_old_command(output);
            if is_due && is_answering(settings, snapshot, output) != Some(false) {
                due.push(output);
            }
        }
        self.inspect(field, due.clone()).await;
        for output in due.into_iter().filter(|&output| is_held(output)) {
            if let Some(Ok(found)) = &mut self.0[output].found {
                found.in_own_slot = None;
            }
        }
    }

    /// Whether an output that is not held has been seen with a command at the gateway's priority.
    pub fn has_old_command(&self, output: usize) -> bool {
        self.found(output).in_own_slot.is_some()
    }

    /// Why an output could not be looked at.
    pub(crate) fn failure(&self, output: usize) -> Option<&Fault> {
        self.0[output].found.as_ref()?.as_ref().err()
    }

    /// Has an output looked at again in this step, since another writer seems to have it.
    pub(crate) fn doubt(&mut self, output: usize) {
        self.0[output].age_steps = REPEAT_STEPS;
    }

    /// What is known of an output that has been seen.
    pub fn found(&self, output: usize) -> Inspection {
        match self.0[output].found {
            Some(Ok(found)) => found,
            _ => Inspection::default(),
        }
    }

    /// What is held stays so, unless its limits turn out to leave no room.
    pub(crate) fn may_write(&self, settings: &Settings, output: usize, is_held: bool) -> bool {
        if is_held {
            self.lack_of_room(settings, output).is_none()
        } else {
            self.is_proved(settings, output)
        }
    }

    fn lack_of_room(&self, settings: &Settings, output: usize) -> Option<String> {
        let [low, high] = self.0[output].role?.essential;
        self.shortfall(settings, output, [high, low])
    }

    pub(crate) fn is_proved(&self, settings: &Settings, output: usize) -> bool {
        self.0[output].found.is_some() && self.unfitness(settings, output).is_none()
    }

    /// Why an output must not be written.
    pub fn unfitness(&self, settings: &Settings, output: usize) -> Option<String> {
        let Proof {
            role, pair, found, ..
        } = &self.0[output];
        let found = match found.as_ref()? {
            Ok(found) => found,
            Err(fault) => return Some(fault.to_string()),
        };
        let (
            Role {
                plausible: [low, high],
                ..
            },
            shown,
        ) = ((*role)?, |value| {
            settings.output_value_in_words(output, value)
        });
        if let Some(value) = found.value.filter(|value| !(low..=high).contains(value)) {
            return Some(format!(
                "it holds {}, which does not fit its role; check the point and its unit",
                shown(value)
            ));
        }
        if let Some([Some(heating_c), Some(cooling_c)]) =
            pair.map(|pair| pair.map(|output| self.found(output).value))
            && heating_c > cooling_c
        {
            return Some(format!(
                "heating is set to {} and cooling to {}, so the two seem to be swapped",
                shown(heating_c),
                shown(cooling_c)
            ));
        }
        self.lack_of_room(settings, output)
    }

    /// Why an output cannot take all that may be wanted of it. It is then given the nearest value that it takes.
    pub fn caveat(&self, settings: &Settings, output: usize) -> Option<String> {
        self.shortfall(settings, output, self.0[output].role?.wanted)
    }

    /// Unless the device goes down to the first value, and up to the second.
    fn shortfall(
        &self,
        settings: &Settings,
        output: usize,
        [down_to, up_to]: [f64; 2],
    ) -> Option<String> {
        const ROUNDING: f64 = 1e-3;
        let (Inspection { least, most, .. }, shown) = (self.found(output), |value| {
            settings.output_value_in_words(output, value)
        });
        let too_high = least
            .filter(|&least| least > down_to + ROUNDING)
            .map(|least| {
                format!(
                    "it takes no less than {}, and {} is needed",
                    shown(least),
                    shown(down_to)
                )
            });
        too_high.or(most.filter(|&most| most < up_to - ROUNDING).map(|most| {
            format!(
                "it takes only up to {}, and {} is needed",
                shown(most),
                shown(up_to)
            )
        }))
    }
}
