//! The gateway's own cycle against the rig's office, without sockets, beside the office's own controls.

use std::{cell::RefCell, collections::VecDeque, future::pending, time::Duration};

use bytes::Bytes;
use hushvent_crypto as crypto;
use hushvent_crypto::Evaluator;
use hushvent_field::{Device, Fault, Field, Hold, Measurement, Place, Snapshot, Standing, Target};
use hushvent_hil::{Office, OfficePoint, OfficeSignal, STEP_S, Scenario, Simulation};
use hushvent_link::{
    Exchange, Link,
    wire::{Kind, Message},
};
use jiff::civil::{Date, date};
use rand::{SeedableRng, rngs::StdRng};
use tokio::time::Instant;

use super::{bill::Bill, comparison::Comparison, load::Unrecorded, simulate::Moment};
use crate::gateway::{Clock, Custody, Cycle, Mode, Recovered, Settings};

/// The rig's first day is a Monday.
pub const FIRST_DAY: Date = date(2023, 7, 3);

/// Where one of the layout's points is in the rig.
#[derive(Clone, Copy)]
enum Wire {
    /// Always on, or of no effect.
    Loose,
    Outdoor,
    Temperature(usize),
    Co2(usize),
    Flow(usize),
    SupplyCo2(usize),
    Office(OfficePoint),
}

struct OfficeField {
    simulation: RefCell<Simulation>,
    flows: RefCell<Vec<Option<f64>>>,
    settings: Settings,
    inputs: Vec<Wire>,
    outputs: Vec<Wire>,
}

/// Each zone's handler in the rig. Zones without one share one more.
fn served_by(settings: &Settings) -> Vec<usize> {
    let equipment = &settings.wiring.equipment;
    equipment.zones.iter().map(|zone| zone.handler.unwrap_or(equipment.handlers.len())).collect()
}

impl OfficeField {
    fn new(settings: &Settings, simulation: Simulation) -> Self {
        use OfficeSignal::*;
        let (equipment, served_by) = (&settings.wiring.equipment, served_by(settings));
        let (mut inputs, mut outputs) =
            (vec![Wire::Loose; settings.layout.inputs.len()], vec![Wire::Loose; settings.layout.outputs.len()]);
        let wire =
            |all: &mut [Wire], point: Option<usize>, to: Wire| point.into_iter().for_each(|point| all[point] = to);
        let of = |signal, index| Wire::Office(OfficePoint(signal, index));
        wire(&mut inputs, Some(settings.wiring.outdoor), Wire::Outdoor);
        wire(&mut inputs, equipment.meter, of(Power, 0));
        for (index, zone) in equipment.zones.iter().enumerate() {
            wire(&mut inputs, Some(zone.temperature), Wire::Temperature(index));
            wire(&mut inputs, Some(zone.supply_temperature), of(Supply, served_by[index]));
            wire(&mut inputs, zone.co2, Wire::Co2(index));
            wire(&mut inputs, zone.flow, Wire::Flow(index));
            wire(&mut inputs, zone.discharge_temperature, of(Discharge, index));
            wire(&mut outputs, zone.flow_setpoint, Wire::Flow(index));
            wire(&mut outputs, zone.min_flow_setpoint, of(MinFlow, index));
            wire(&mut outputs, zone.temperature_setpoints.map(|pair| pair[0]), of(Heating, index));
            wire(&mut outputs, zone.temperature_setpoints.map(|pair| pair[1]), of(Cooling, index));
        }
        for (index, handler) in equipment.handlers.iter().enumerate() {
            // The first of its zones stands for its return air.
            let first_zone = served_by.iter().position(|&own| own == index).unwrap_or_default();
            wire(&mut inputs, Some(handler.supply_temperature), of(Supply, index));
            wire(&mut inputs, handler.outdoor_air, of(OutdoorAir, index));
            wire(&mut inputs, handler.running, of(Running, index));
            wire(&mut inputs, handler.supply_co2, Wire::SupplyCo2(index));
            wire(&mut inputs, handler.return_co2, Wire::Co2(first_zone));
            wire(&mut outputs, handler.supply_temperature_setpoint, of(SupplySetpoint, index));
            wire(&mut outputs, handler.outdoor_air_setpoint, of(OutdoorAirSetpoint, index));
        }
        let flows = vec![None; equipment.zones.len()].into();
        Self { simulation: simulation.into(), flows, settings: settings.clone(), inputs, outputs }
    }

    fn set(&self, output: usize, value: Option<f64>) {
        match (self.outputs[output], &mut self.simulation.borrow_mut().office) {
            (Wire::Flow(zone), _) => self.flows.borrow_mut()[zone] = value,
            (Wire::Office(point), Some(office)) => point.command(office, value),
            _ => {}
        }
    }
}

impl Field for OfficeField {
    async fn poll(&mut self, _: Duration) -> Snapshot {
        let simulation = self.simulation.get_mut();
        let office = simulation.office.as_ref().expect("it was made with one");
        let inputs = self.inputs.iter().map(|&wire| {
            let value = match wire {
                Wire::Loose => 1.0,
                Wire::Outdoor => simulation.outdoor_c,
                Wire::Temperature(zone) => simulation.sensors[zone].temperature_c,
                Wire::Co2(zone) => simulation.sensors[zone].co2_ppm,
                Wire::Flow(zone) => simulation.sensors[zone].flow_kg_s,
                Wire::SupplyCo2(handler) => office.handlers[handler].supply_ppm,
                Wire::Office(point) => point.own_value(office),
            };
            Measurement { reading: Ok(value), latency: Duration::ZERO }
        });
        Snapshot { inputs: inputs.collect(), outputs: vec![Standing::default(); self.outputs.len()] }
    }

    async fn claim(&self, output: usize) -> Result<Hold, Fault> {
        let output = &self.settings.layout.outputs[output];
        let target = match (self.settings.layout.devices[&output.point.device].clone(), &output.point.place) {
            (Device::Bacnet(device), Place::Bacnet { object, .. }) => {
                Target::Bacnet { device, object: object.0, release_value: None }
            }
            (Device::Modbus(device), Place::Modbus(register)) => {
                let words = vec![0; register.kind.words().into()];
                Target::Modbus { device, table: register.table, address: register.address, words }
            }
            _ => return Err(Fault::NotReleasable),
        };
        Ok(Hold { name: output.name.clone(), target })
    }

    async fn write(&self, output: usize, value: f64) -> Result<(), Fault> {
        self.set(output, Some(value));
        Ok(())
    }

    async fn release(&self, hold: &Hold) -> Result<(), Fault> {
        let output = self.settings.layout.outputs.iter().position(|output| output.name == hold.name);
        output.map(|output| self.set(output, None)).ok_or(Fault::StillHeld)
    }
}

/// A worker that answers at once.
#[derive(Default)]
struct NearbyWorker {
    evaluator: Option<Box<dyn Evaluator>>,
    replies: VecDeque<Bytes>,
}

impl Link for NearbyWorker {
    fn set_model(&mut self, model: Bytes) {
        self.evaluator =
            Message::decode(Kind::Model, model).ok().and_then(|model| crypto::load_model(&model.payload).ok());
    }

    fn send(&mut self, request: Bytes, _: Instant) {
        let reply = Message::decode(Kind::Request, request).ok().and_then(|request| {
            let payload = self.evaluator.as_ref()?.multiply(&request.payload).ok()?.into();
            Some(Message { kind: Kind::Reply, payload, ..request }.encode())
        });
        self.replies.extend(reply);
    }

    async fn receive(&mut self) -> Bytes {
        if let Some(reply) = self.replies.pop_front() { reply } else { pending().await }
    }

    fn reset(&mut self) {}

    fn is_connected(&self) -> bool {
        true
    }
}

fn start_s(settings: &Settings) -> anyhow::Result<i64> {
    Ok(FIRST_DAY.to_zoned_datetime(settings.extras.time_zone.clone())?.timestamp().as_second())
}

/// The rig's office with the handlers of `settings`, and the hours of its first zone.
fn simulation(settings: &Settings, scenario: Scenario) -> Simulation {
    let (mut office, described) = (Office::with_handlers(&scenario.design, &served_by(settings)), settings.office());
    let schedule = &described.schedules[described.rooms[0].schedule];
    for (hours, day) in office.hours.iter_mut().zip(FIRST_DAY.series(jiff::Span::new().days(1))) {
        let open =
            (0..1440).filter(|minute| schedule.is_occupied(day.at((minute / 60) as i8, (minute % 60) as i8, 0, 0)));
        *hours = open.clone().min().zip(open.max()).map(|(first, last)| (60 * first, 60 * (last + 1)));
    }
    Simulation::of_office(scenario, office)
}

/// The office under its own controls, to which the gateway's steps are then added.
pub fn begin_comparison(settings: &Settings, scenario: Scenario, steps: usize) -> anyhow::Result<Comparison> {
    let (mut simulation, mut own_controls) = (simulation(settings, scenario), Bill::new(settings, start_s(settings)?));
    for _ in 0..steps {
        simulation.step(&vec![None; simulation.truth.len()]);
        own_controls.add(&simulation);
    }
    Ok(Comparison::new(Bill::new(settings, start_s(settings)?), own_controls))
}

pub async fn compare(settings: &Settings, scenario: Scenario, steps: usize) -> anyhow::Result<Comparison> {
    let (mut comparison, start_s) = (begin_comparison(settings, scenario.clone(), steps)?, start_s(settings)?);
    // The rig waits for each day plan, as it does for a gateway that follows its clock.
    let point = settings.layout.outputs[0].point.clone();
    let mut settings = Settings { clock: Some(Clock { tick: point.clone(), done: point }), ..settings.clone() };
    settings.extras.forecast_file = None;
    // A file that is still in shadow mode or in a trial is tried as it would control.
    settings.mode = Mode::Control;
    settings.extras.trial = None;

    let machine = settings.machine(StdRng::seed_from_u64(scenario.seed))?;
    let exchange = Exchange::new(machine.controller().matrices(), settings.scheme.clone());
    let custody = Custody::new(Unrecorded, Recovered::default(), &settings.layout);
    let field = OfficeField::new(&settings, simulation(&settings, scenario));
    let mut cycle = Cycle::new(settings, machine, exchange, custody, field, NearbyWorker::default());
    for step in 0..steps {
        cycle.simulated_s = Some(start_s + step as i64 * i64::from(STEP_S));
        let sent = cycle.step(1, None).await.sent.is_some();
        let simulation = cycle.field.simulation.get_mut();
        comparison.moments.push(Moment::of(simulation, sent));
        simulation.step(cycle.field.flows.get_mut());
        comparison.add(simulation, &cycle.report);
    }
    Ok(comparison)
}
