//! The real building's buses: every device, polled side by side.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use futures_util::future::join_all;
use hushvent_bacnet::Units;
use hushvent_base::locked;
use tokio::{
    sync::oneshot,
    time::{Instant, timeout},
};

use super::{
    Claim, Conversion, Fault, Field, Grid, Held, Hold, Inspection, Layout, Measurement, Occasion,
    Place, Point, Snapshot, Source, Standing, Target,
    answer::Raw,
    port::{Answers, Driver, Port, Questions, other_protocol},
    ports::Ports,
    quality::Judge,
    read_back::ReadBack,
    wires::{System, Wires},
};

/// How long a poll waits for a device that was away, once the others have answered.
const GRACE: Duration = Duration::from_millis(100);

/// No thermostat keeps its setpoints further apart than this.
const WIDEST_GAP_K: f64 = 3.5;

/// A device and its points, as indices into the layout.
struct Polled {
    port: Arc<Port>,
    questions: Arc<Questions>,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
}

/// What came of polling one device.
struct Outcome {
    answers: Result<Answers, Fault>,
    latency: Duration,
    was_away: bool,
}

enum Asked {
    Answered(Outcome),
    /// With why the device was away.
    Probed(Fault, oneshot::Receiver<Result<Answers, Fault>>),
}

impl Asked {
    async fn outcome(self) -> Outcome {
        match self {
            Self::Answered(outcome) => outcome,
            Self::Probed(fault, probe) => {
                let answers = timeout(GRACE, probe)
                    .await
                    .ok()
                    .and_then(Result::ok)
                    .unwrap_or(Err(fault));
                Outcome {
                    answers,
                    latency: Duration::ZERO,
                    was_away: true,
                }
            }
        }
    }
}

#[derive(Default)]
struct Wired {
    layout: Layout,
    devices: BTreeMap<String, Polled>,
    /// One for each output.
    read_backs: Mutex<Vec<ReadBack>>,
}

pub struct Buses {
    wired: Arc<Wired>,
    ports: Arc<Mutex<Ports>>,
    judges: Vec<Judge>,
}

impl Buses {
    /// Opens nothing until it is needed.
    pub fn new(layout: Layout) -> Self {
        Self::on(Arc::new(System), layout)
    }

    pub fn layout(&self) -> &Layout {
        &self.wired.layout
    }

    pub fn on(wires: Arc<dyn Wires>, layout: Layout) -> Self {
        let mut buses = Self {
            wired: Arc::default(),
            ports: Arc::new(Ports::new(wires).into()),
            judges: Vec::new(),
        };
        buses.rewire(layout);
        buses
    }

    /// The same devices, to command while this is polling. It does not follow a `rewire`.
    pub fn share(&self) -> Self {
        Self {
            wired: self.wired.clone(),
            ports: self.ports.clone(),
            judges: self.judges.clone(),
        }
    }

    /// Takes a new layout, keeping the connections that it shares with the old one.
    pub fn rewire(&mut self, layout: Layout) {
        let old = std::mem::take(&mut self.wired);
        let judge_of = |input: &super::Input| {
            let known = old
                .layout
                .inputs
                .iter()
                .position(|old| old.source == input.source);
            known.map_or_else(Judge::default, |index| self.judges[index].clone())
        };
        self.judges = layout.inputs.iter().map(judge_of).collect();
        let read_back_of = |output| {
            let known = (0..old.layout.outputs.len())
                .find(|&was| layout.is_same_point(output, &old.layout, was));
            known
                .filter(|_| !layout.outputs[output].skip_read_back)
                .map(|was| locked(&old.read_backs)[was].clone())
                .unwrap_or_default()
        };
        let read_backs = Mutex::new((0..layout.outputs.len()).map(read_back_of).collect());
        drop(old);

        let mut points: BTreeMap<&str, (Questions, Vec<usize>, Vec<usize>)> = BTreeMap::new();
        for (index, input) in layout.inputs.iter().enumerate() {
            let Source::Point(point) = &input.source else {
                continue;
            };
            let (questions, inputs, _) = points.entry(&point.device).or_default();
            inputs.push(index);
            questions.inputs.push(point.place.clone());
            if let Place::Bacnet { object, .. } = point.place
                && input.accept_overridden
            {
                questions.lenient.push(object);
            }
        }
        for (index, output) in layout.outputs.iter().enumerate() {
            let (questions, _, outputs) = points.entry(&output.point.device).or_default();
            outputs.push(index);
            questions.outputs.push(output.point.place.clone());
        }

        let mut ports = locked(&self.ports);
        ports.configure(&layout);
        let devices = points
            .into_iter()
            .map(|(name, (questions, inputs, outputs))| {
                let port = ports.get(&layout.devices[name], layout.line(name));
                (
                    name.to_owned(),
                    Polled {
                        port,
                        questions: questions.into(),
                        inputs,
                        outputs,
                    },
                )
            });
        self.wired = Arc::new(Wired {
            devices: devices.collect(),
            layout,
            read_backs,
        });
    }

    /// From now on answers as a BACnet device, if the layout gives the gateway an instance.
    pub async fn join_network(&self, name: &str) {
        let identity = self.wired.layout.identity.as_ref();
        let client = locked(&self.ports).own_client(identity.map(|(_, network)| network));
        if let Some((client, (instance, _))) = client.zip(identity)
            && let Err(fault) = client.answer_as(*instance, name).await
        {
            tracing::warn!("cannot answer as BACnet device {instance}: {fault}");
        }
    }

    /// Gives the gateway's own device these objects, and tells their subscribers.
    pub async fn publish(&self, objects: crate::bacnet::OwnObjects) {
        let client = locked(&self.ports).own();
        if let Some(client) = client {
            client.publish(objects).await;
        }
    }

    /// What has been written to them since this was last asked.
    pub fn take_writes(&self) -> Vec<crate::bacnet::OwnWrite> {
        locked(&self.ports)
            .own()
            .map(|client| client.take_writes())
            .unwrap_or_default()
    }

    fn port_of(&self, point: &Point) -> Arc<Port> {
        let Wired {
            layout, devices, ..
        } = &*self.wired;
        match devices.get(&point.device) {
            Some(polled) => polled.port.clone(),
            None => {
                locked(&self.ports).get(&layout.devices[&point.device], layout.line(&point.device))
            }
        }
    }

    /// Reads a simulated building's clock.
    pub async fn read_tick(&self, point: &Point) -> Result<f64, Fault> {
        let read = async |driver: &Driver| match (driver, &point.place) {
            (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => {
                device.read_number(object).await
            }
            (Driver::Modbus(device), Place::Modbus(register)) => device.read_once(register).await,
            _ => Err(other_protocol()),
        };
        let tick = self.port_of(point).try_once(read).await?;
        if tick.is_finite() {
            Ok(tick)
        } else {
            Err(Fault::NotFinite)
        }
    }

    /// Tells a simulated building that the step is done. It is no command, so it has no priority and no record.
    pub async fn write_done(&self, point: &Point, tick: f64) -> Result<(), Fault> {
        let write = async |driver: &Driver| match (driver, &point.place) {
            (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => {
                device.write(object, Some(tick), None).await
            }
            (Driver::Modbus(device), Place::Modbus(register)) => device.write(register, tick).await,
            _ => Err(other_protocol()),
        };
        self.port_of(point).try_once(write).await
    }

    /// Live devices are waited for. Those that were away are probed in the background.
    async fn ask_all(&self, read_back: &[Vec<usize>]) -> Vec<Outcome> {
        let devices = || self.wired.devices.values();
        let all_away = devices().all(|polled| polled.port.outage().is_some());
        let asked = join_all(
            devices()
                .zip(read_back)
                .map(|(polled, held)| self.ask(polled, held, all_away)),
        )
        .await;
        join_all(asked.into_iter().map(Asked::outcome)).await
    }

    /// The `held` outputs are read after the inputs, as if they were more of them.
    async fn ask(
        &self,
        Polled {
            port, questions, ..
        }: &Polled,
        held: &[usize],
        all_away: bool,
    ) -> Asked {
        let mut questions = questions.clone();
        for &output in held {
            let place = self.wired.layout.outputs[output].point.place.clone();
            let questions = Arc::make_mut(&mut questions);
            if let Place::Bacnet { object, .. } = place {
                questions.lenient.push(object);
            }
            questions.inputs.push(place);
        }
        let (outage, start) = (port.outage(), Instant::now());
        match outage {
            Some(fault) if !all_away || port.shares_bus() => {
                Asked::Probed(fault, locked(&self.ports).probe(port, &questions))
            }
            _ => {
                let answers = port.poll(&questions).await;
                Asked::Answered(Outcome {
                    answers,
                    latency: start.elapsed(),
                    was_away: outage.is_some(),
                })
            }
        }
    }

    /// For each device, the outputs that only a read of their value can show to be still in force.
    fn due_read_backs(&self) -> Vec<Vec<usize>> {
        let read_backs = locked(&self.wired.read_backs);
        let due = |polled: &Polled| {
            polled
                .outputs
                .iter()
                .copied()
                .filter(|&output| read_backs[output].is_due())
                .collect()
        };
        self.wired.devices.values().map(due).collect()
    }

    fn is_lost(&self, output: usize, found: Raw) -> bool {
        let blank = match &self.wired.layout.outputs[output].point.place {
            Place::Modbus(register) => register.offset,
            Place::Bacnet { .. } => 0.0,
        };
        locked(&self.wired.read_backs)[output].is_lost(found.map(|(value, _)| value), blank)
    }

    fn output_conversion(
        &self,
        index: usize,
        on_device: Option<Units>,
    ) -> Result<Conversion, Fault> {
        let layout = &self.wired.layout;
        let output = &layout.outputs[index];
        output.quantity.resolve(
            output.point.unit,
            on_device.filter(|_| !output.override_unit),
        )
    }

    async fn conversion(&self, driver: &Driver, output: usize) -> Result<Conversion, Fault> {
        let on_device = match (driver, &self.wired.layout.outputs[output].point.place) {
            (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => device.units(object).await?,
            _ => None,
        };
        self.output_conversion(output, on_device)
    }
}

fn measure(layout: &Layout, index: usize, raw: Raw) -> Result<f64, Fault> {
    let input = &layout.inputs[index];
    let (value, on_device) = raw?;
    if let Some(bit) = input.bit {
        return Ok((value as i64 >> bit & 1) as f64);
    }
    let configured = if let Source::Point(point) = &input.source {
        point.unit
    } else {
        None
    };
    Ok(input
        .quantity
        .resolve(configured, on_device.filter(|_| !input.override_unit))?
        .to_ours(value))
}

impl Field for Buses {
    async fn poll(&mut self, now: Duration) -> Snapshot {
        locked(&self.ports).close_idle();
        let read_back = self.due_read_backs();
        let outcomes = self.ask_all(&read_back).await;
        let wired = self.wired.clone();
        let layout = &wired.layout;

        let unread = layout.inputs.iter().map(|input| Measurement {
            reading: if let Source::Constant(value) = input.source {
                Ok(value)
            } else {
                Err(Fault::Timeout)
            },
            latency: Duration::ZERO,
        });
        let mut snapshot = Snapshot {
            inputs: unread.collect(),
            outputs: vec![Standing::default(); layout.outputs.len()],
        };
        for (
            (polled, held),
            Outcome {
                answers,
                latency,
                was_away,
            },
        ) in wired.devices.values().zip(read_back).zip(outcomes)
        {
            let (mut raws, standings) =
                answers.unwrap_or_else(|fault| (vec![Err(fault); polled.inputs.len()], Vec::new()));
            let found = raws.split_off(polled.inputs.len().min(raws.len()));
            for (&index, raw) in polled.inputs.iter().zip(raws) {
                let value = measure(layout, index, raw);
                let reading = value
                    .and_then(|value| self.judges[index].judge(&layout.inputs[index], value, now));
                snapshot.inputs[index] = Measurement { reading, latency };
            }
            for (asked, &index) in polled.outputs.iter().enumerate() {
                let (standing, units) = standings.get(asked).copied().unwrap_or_default();
                let overridden = standing.overridden.and_then(|(priority, value)| {
                    let value = self.output_conversion(index, units).ok()?.to_ours(value);
                    value.is_finite().then_some((priority, value))
                });
                snapshot.outputs[index] = Standing {
                    forgotten: standing.forgotten || was_away,
                    overridden,
                };
            }
            for (index, found) in held.into_iter().zip(found).filter(|_| !was_away) {
                snapshot.outputs[index].forgotten |= self.is_lost(index, found);
            }
        }
        snapshot
    }

    async fn inspect(&self, index: usize) -> Result<Inspection, Fault> {
        let layout = &self.wired.layout;
        let output = &layout.outputs[index];
        let look = async |driver: &Driver| {
            let mut found = match (driver, &output.point.place) {
                (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => {
                    device.inspect(object, output.release_value).await?
                }
                (Driver::Modbus(device), Place::Modbus(register)) => {
                    let value = match output.release_value {
                        Some(_) if output.skip_read_back => None,
                        _ => {
                            device
                                .inspect(
                                    register,
                                    output.release_value,
                                    layout.least_on_device(index),
                                )
                                .await?
                        }
                    };
                    Inspection {
                        value,
                        grid: register.grid(),
                        ..Inspection::default()
                    }
                }
                _ => return Err(other_protocol()),
            };
            found.grid = output
                .resolution
                .map(|step| Grid { origin: 0.0, step })
                .or(found.grid);
            Ok(found.converted(self.conversion(driver, index).await?))
        };
        self.port_of(&output.point).look(look).await
    }

    async fn claim(&self, index: usize, claim: Claim) -> Result<Hold, Fault> {
        let layout = &self.wired.layout;
        let output = &layout.outputs[index];
        let take = async |driver: &Driver| {
            self.conversion(driver, index).await?;
            match (driver, &output.point.place) {
                (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => {
                    device
                        .take(object, output.release_value, claim == Claim::MayBeOurs)
                        .await
                }
                (Driver::Modbus(device), Place::Modbus(register)) => {
                    device
                        .take(
                            register,
                            output.release_value,
                            layout.least_on_device(index),
                        )
                        .await
                }
                _ => Err(other_protocol()),
            }
        };
        let target = self
            .port_of(&output.point)
            .command(Occasion::Step, take)
            .await?;
        let has_array = matches!(
            target,
            Target::Bacnet {
                release_value: None,
                ..
            }
        );
        // A controller may clear its heartbeat, as its way of watching it.
        if !has_array && !output.skip_read_back && !output.is_heartbeat {
            locked(&self.wired.read_backs)[index] = ReadBack::of_held_point();
        }
        Ok(Hold {
            name: output.name.clone(),
            target,
        })
    }

    async fn write(&self, index: usize, value: f64) -> Result<(), Fault> {
        let outputs = &self.wired.layout.outputs;
        let output = &outputs[index];
        let partner = output
            .partner
            .map(|partner| &outputs[partner].point)
            .filter(|other| other.device == output.point.device);
        let write = async |driver: &Driver| {
            let conversion = self.conversion(driver, index).await?;
            let raw = Some(conversion.to_device(value))
                .filter(|raw| raw.is_finite())
                .ok_or(Fault::NotFinite)?;
            let on_device =
                |difference: f64| (conversion.to_device(value + difference) - raw).abs();
            let tolerance = on_device(output.quantity.tolerance());
            match (driver, &output.point.place) {
                (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => {
                    if let Some(&Point {
                        place: Place::Bacnet { object: other, .. },
                        ..
                    }) = partner
                    {
                        device.expect_push(other, raw, on_device(WIDEST_GAP_K));
                    }
                    device.command_within(object, raw, tolerance).await?;
                }
                (Driver::Modbus(device), Place::Modbus(register)) => {
                    device.write(register, raw).await?
                }
                _ => return Err(other_protocol()),
            }
            locked(&self.wired.read_backs)[index].wrote(raw, tolerance)
        };
        self.port_of(&output.point)
            .command(Occasion::Step, write)
            .await
    }

    async fn hand_back(&self, all: &[Held], occasion: Occasion) -> Vec<Result<(), Fault>> {
        let Some(first) = all.first() else {
            return Vec::new();
        };
        let port = {
            let mut ports = locked(&self.ports);
            if occasion == Occasion::Last {
                ports.end_probes();
            }
            ports.get(&first.hold.target.device(), first.terms.line)
        };
        for output in all
            .iter()
            .filter_map(|held| held.output(&self.wired.layout))
        {
            locked(&self.wired.read_backs)[output].forget();
        }
        port.hand_back(all, occasion).await
    }
}
