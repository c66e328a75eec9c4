//! A fleet of simulated sites.

use std::{cell::RefCell, time::Duration};

use hushvent_field::{Fault, Hold, Layout, Measurement, Snapshot, Standing};
use hushvent_hil::Simulation;
pub use hushvent_laboratory::load::{Options, Tally};
use hushvent_laboratory::{load, rig_field::imagined_hold};

use crate::compat::{
    field::Field,
    gateway::{Settings, Wiring},
};

pub async fn run(options: Options) -> anyhow::Result<Tally> {
    load::run(options, hushvent_link::Options::default()).await
}

/// The rig's physics as a field, without any protocol. Each poll moves it on by a step.
pub struct SimulatedField {
    pub simulation: Simulation,
    pub commands: RefCell<Vec<Option<f64>>>,
    layout: Layout,
    wiring: Wiring,
}

impl SimulatedField {
    /// `settings` are for the rig over BACnet.
    pub fn new(simulation: Simulation, settings: &Settings) -> Self {
        let commands = vec![None; settings.layout.outputs.len()].into();
        Self {
            simulation,
            commands,
            layout: settings.layout.to_current(),
            wiring: settings.wiring.clone(),
        }
    }
}

impl Field for SimulatedField {
    async fn poll(&mut self, _: Duration) -> Snapshot {
        let commands = self.commands.get_mut();
        self.simulation.step(&commands[..self.wiring.zones.len()]);
        let mut values = vec![1.0; self.layout.inputs.len()];
        values[self.wiring.outdoor] = self.simulation.outdoor_c;
        for (wiring, zone) in self.wiring.zones.iter().zip(&self.simulation.sensors) {
            values[wiring.temperature] = zone.temperature_c;
            values[wiring.co2] = zone.co2_ppm;
            values[wiring.supply] = self.simulation.supply_c();
            wiring
                .flow
                .into_iter()
                .for_each(|flow| values[flow] = zone.flow_kg_s);
        }
        Snapshot {
            inputs: values
                .into_iter()
                .map(|value| Measurement {
                    reading: Ok(value),
                    latency: Duration::ZERO,
                })
                .collect(),
            outputs: commands
                .iter()
                .map(|command| Standing {
                    forgotten: command.is_none(),
                    overridden: None,
                })
                .collect(),
        }
    }

    async fn claim(&self, output: usize) -> Result<Hold, Fault> {
        imagined_hold(&self.layout, output)
    }

    async fn write(&self, output: usize, value: f64) -> Result<(), Fault> {
        self.commands.borrow_mut()[output] = Some(value);
        Ok(())
    }

    async fn release(&self, hold: &Hold) -> Result<(), Fault> {
        let output = self
            .layout
            .outputs
            .iter()
            .position(|output| output.name == hold.name)
            .ok_or(Fault::StillHeld)?;
        self.commands.borrow_mut()[output] = None;
        Ok(())
    }
}
