//! The building's BACnet devices, without the wire. Each output has a priority array, which outlives the gateway.

use std::{cell::RefCell, collections::BTreeMap, time::Duration};

use hushvent_field::{
    Claim, Fault, Field, Held, Hold, Inspection, Judge, Layout, Measurement, Occasion, Reading,
    Snapshot, Source, Standing,
};
use hushvent_gateway::Settings;
use hushvent_hil::Simulation;

use super::{configuration::device_name, equipment::Equipment, incident::What, world::World};
use crate::rig_field::{RigField, imagined_hold};

const OPERATOR_PRIORITY: u8 = 8;
const GATEWAY_PRIORITY: u8 = 10;
/// What an operator puts in a zone's outputs.
const OPERATOR_VALUES: [(&str, f64); 4] = [
    ("heating_setpoint", 20.0),
    ("cooling_setpoint", 25.0),
    ("temperature_setpoint", 22.0),
    ("flow_setpoint", 0.25),
];

/// An output, with the two slots of its priority array that are in use.
#[derive(Debug, Clone)]
pub(super) struct Output {
    pub equipment: Equipment,
    pub key: String,
    pub operator: Option<f64>,
    pub gateway: Option<f64>,
    /// The gateway's slot was written by a computer that has since died.
    pub is_orphaned: bool,
}

struct Input {
    equipment: Equipment,
    key: String,
    is_dead: bool,
    frozen_at: Option<f64>,
    judge: Judge,
}

pub(super) struct Devices {
    pub rig: RigField,
    /// Every point that is ever wired, in the order of `inputs` and `outputs`.
    all: Layout,
    inputs: Vec<Input>,
    pub outputs: RefCell<Vec<Output>>,
    /// The points of the present configuration, and their places among all.
    wired: Layout,
    wired_inputs: Vec<usize>,
    wired_outputs: Vec<usize>,
    down: Vec<Equipment>,
}

fn key_of(point_name: &str) -> String {
    point_name.rsplit('.').next().unwrap_or_default().into()
}

impl Devices {
    /// `settings` must have all of the world's equipment.
    pub(super) fn new(world: &World, settings: &Settings, simulation: Simulation) -> Self {
        let owners: BTreeMap<String, Equipment> = world
            .equipment()
            .map(|owner| (device_name(owner), owner))
            .collect();
        let inputs = settings.layout.inputs.iter().map(|input| Input {
            equipment: if let Source::Point(point) = &input.source {
                owners[&point.device]
            } else {
                Equipment::Site
            },
            key: key_of(&input.name),
            is_dead: false,
            frozen_at: None,
            judge: Judge::default(),
        });
        let outputs = settings.layout.outputs.iter().map(|output| Output {
            equipment: owners[&output.point.device],
            key: key_of(&output.name),
            operator: None,
            gateway: None,
            is_orphaned: false,
        });
        Self {
            rig: RigField::new(settings, simulation),
            all: settings.layout.clone(),
            inputs: inputs.collect(),
            outputs: RefCell::new(outputs.collect()),
            wired: Layout::default(),
            wired_inputs: Vec::new(),
            wired_outputs: Vec::new(),
            down: Vec::new(),
        }
    }

    pub(super) fn rewire(&mut self, layout: &Layout) {
        let inputs = layout.inputs.iter().map(|input| {
            self.all
                .inputs
                .iter()
                .position(|own| own.source == input.source)
        });
        self.wired_inputs = inputs.flatten().collect();
        let outputs = layout.outputs.iter().map(|output| {
            self.all
                .outputs
                .iter()
                .position(|own| own.point == output.point)
        });
        self.wired_outputs = outputs.flatten().collect();
        self.wired = layout.clone();
    }

    /// A new process has seen no reading yet.
    pub(super) fn forget_readings(&mut self) {
        for input in &mut self.inputs {
            input.judge = Judge::default();
        }
    }

    pub(super) fn orphan_commands(&mut self) {
        for output in self.outputs.get_mut() {
            output.is_orphaned = output.gateway.is_some();
        }
    }

    /// What `release --force` does.
    pub(super) fn clear_orphans(&mut self) {
        for output in self
            .outputs
            .get_mut()
            .iter_mut()
            .filter(|output| output.is_orphaned)
        {
            output.gateway = None;
            output.is_orphaned = false;
        }
    }

    /// Gives the devices the faults and the operator's commands of a step.
    pub(super) fn prepare(&mut self, world: &World, step: usize) {
        self.down = world
            .equipment()
            .filter(|&device| world.has(step, What::DeviceDown(device)))
            .collect();
        for (index, input) in self.inputs.iter_mut().enumerate() {
            let is_it = |zone: usize, key: &str| {
                input.equipment == Equipment::Zone(zone) && input.key == key
            };
            let present_value = input.frozen_at.or(self.rig.input(index));
            let mut frozen_at = None;
            let mut is_dead = false;
            for what in world.during(step) {
                match what {
                    What::SensorDead { zone, key } if is_it(zone, key) => is_dead = true,
                    What::SensorFrozen { zone, key } if is_it(zone, key) => {
                        frozen_at = present_value
                    }
                    What::MeterFrozen { at_zero: true } if input.key == "power" => {
                        frozen_at = Some(0.0)
                    }
                    What::MeterFrozen { at_zero: false } if input.key == "power" => {
                        frozen_at = present_value
                    }
                    _ => {}
                }
            }
            input.frozen_at = frozen_at;
            input.is_dead = is_dead;
        }
        for output in self.outputs.get_mut() {
            let Equipment::Zone(zone) = output.equipment else {
                continue;
            };
            output.operator = None;
            if world.has(step, What::OverriddenAtBas { zone }) {
                output.operator = OPERATOR_VALUES
                    .iter()
                    .find(|(key, _)| *key == output.key)
                    .map(|&(_, value)| value);
            }
        }
    }

    /// Lets a step pass under the strongest command of each output.
    pub(super) fn advance(&mut self) {
        for (index, output) in self.outputs.get_mut().iter().enumerate() {
            self.rig.set(index, output.operator.or(output.gateway));
        }
        self.rig.advance();
    }

    fn reach(&self, device: Equipment) -> Result<(), Fault> {
        if self.down.contains(&device) {
            Err(Fault::Timeout)
        } else {
            Ok(())
        }
    }

    fn read(&mut self, place: usize, now: Duration) -> Reading {
        self.reach(self.inputs[place].equipment)?;
        let input = &mut self.inputs[place];
        if input.is_dead {
            return Err(Fault::NoValue);
        }
        let value = input
            .frozen_at
            .or(self.rig.input(place))
            .ok_or(Fault::NoValue)?;
        input.judge.judge(&self.all.inputs[place], value, now)
    }

    fn standing(&self, place: usize) -> Standing {
        let output = &self.outputs.borrow()[place];
        if self.reach(output.equipment).is_err() {
            return Standing {
                forgotten: true,
                overridden: None,
            };
        }
        Standing {
            forgotten: output.gateway.is_none(),
            overridden: output.operator.map(|value| (OPERATOR_PRIORITY, value)),
        }
    }

    /// The output at this place among all, if its device answers.
    fn reached(&self, place: usize) -> Result<Output, Fault> {
        let output = self.outputs.borrow()[place].clone();
        self.reach(output.equipment)?;
        Ok(output)
    }

    fn fill_gateway_slot(&self, place: usize, value: Option<f64>) -> Result<(), Fault> {
        let output = self.reached(place)?;
        self.outputs.borrow_mut()[place] = Output {
            gateway: value,
            is_orphaned: false,
            ..output
        };
        Ok(())
    }
}

impl Field for &mut Devices {
    async fn poll(&mut self, now: Duration) -> Snapshot {
        let mut snapshot = Snapshot::default();
        for place in self.wired_inputs.clone() {
            snapshot.inputs.push(Measurement {
                reading: self.read(place, now),
                latency: Duration::ZERO,
            });
        }
        snapshot.outputs = self
            .wired_outputs
            .iter()
            .map(|&place| self.standing(place))
            .collect();
        snapshot
    }

    async fn inspect(&self, output: usize) -> Result<Inspection, Fault> {
        let place = self.wired_outputs[output];
        let slots = self.reached(place)?;
        let own = self.rig.inspect(place).await?;
        Ok(Inspection {
            value: slots.operator.or(slots.gateway).or(own.value),
            in_own_slot: slots.gateway,
            ..own
        })
    }

    async fn claim(&self, output: usize, claim: Claim) -> Result<Hold, Fault> {
        let slots = self.reached(self.wired_outputs[output])?;
        match slots.gateway {
            Some(value) if claim == Claim::IfFree => Err(Fault::Occupied {
                priority: GATEWAY_PRIORITY,
                value,
            }),
            _ => imagined_hold(&self.wired, output),
        }
    }

    async fn write(&self, output: usize, value: f64) -> Result<(), Fault> {
        self.fill_gateway_slot(self.wired_outputs[output], Some(value))
    }

    async fn hand_back(&self, all: &[Held], _: Occasion) -> Vec<Result<(), Fault>> {
        let release = |held: &Held| {
            self.fill_gateway_slot(held.output(&self.all).ok_or(Fault::StillHeld)?, None)
        };
        all.iter().map(release).collect()
    }
}
