//! The real building: every device, polled side by side.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use futures_util::future::join_all;
use hushvent_bacnet::Units;
use tokio::time::{Instant, timeout_at};

use super::{
    Device, Fault, Field, Hold, Layout, Measurement, Output, Place, Point, Quantity, Snapshot, Source, Standing,
    Target, bacnet, modbus, pool::Pool, quality::Judge, unit::Conversion,
};

/// How long a poll waits for a device that was away, once the others have answered.
const GRACE: Duration = Duration::from_millis(100);
/// For this long after an outage, writes fail at once instead of each waiting out a time-out.
const BACK_OFF: Duration = Duration::from_secs(2);

/// A value as its device gives it.
pub type Raw = Result<(f64, Option<Units>), Fault>;

enum Driver {
    Bacnet(Box<bacnet::Device>),
    Modbus(modbus::Device),
}

/// One device. The lock keeps one request in flight.
struct Port {
    device: Device,
    driver: tokio::sync::Mutex<Driver>,
    outage: Mutex<Option<(Fault, Instant)>>,
}

/// What one device is asked in a poll: indices into the layout, and places.
#[derive(Default)]
struct Questions {
    inputs: (Vec<usize>, Vec<Place>),
    outputs: (Vec<usize>, Vec<Place>),
}

type Answers = (Vec<Raw>, Vec<(Standing, Option<Units>)>);

impl Port {
    fn outage(&self) -> Option<(Fault, Instant)> {
        self.outage.lock().expect("nothing panics under this lock").clone()
    }

    async fn run<T>(
        &self,
        patient: bool,
        action: impl AsyncFnOnce(&mut Driver) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut driver = self.driver.lock().await;
        if let Some((fault, _)) = self.outage().filter(|(_, since)| !patient && since.elapsed() < BACK_OFF) {
            return Err(fault);
        }
        let result = action(&mut driver).await;
        self.note(&result);
        result
    }

    fn note<T>(&self, result: &Result<T, Fault>) {
        let outage = result.as_ref().err().filter(|fault| fault.is_outage());
        *self.outage.lock().expect("nothing panics under this lock") =
            outage.map(|fault| (fault.clone(), Instant::now()));
    }

    async fn poll(self: Arc<Self>, questions: Arc<Questions>) -> (Result<Answers, Fault>, Duration) {
        let start = Instant::now();
        // A device that is away gets one probe at a time.
        let mut driver = match (self.driver.try_lock(), self.outage()) {
            (Ok(driver), _) => driver,
            (Err(_), Some((fault, _))) => return (Err(fault), Duration::ZERO),
            (Err(_), None) => self.driver.lock().await,
        };
        let answers = match &mut *driver {
            Driver::Bacnet(device) => device.poll(&questions.inputs.1, &questions.outputs.1).await,
            Driver::Modbus(device) => device.read(&questions.inputs.1).await.map(|inputs| (inputs, Vec::new())),
        };
        self.note(&answers);
        (answers, start.elapsed())
    }
}

pub struct Plant {
    layout: Layout,
    polled: Vec<(Arc<Port>, Arc<Questions>)>,
    judges: Vec<Judge>,
    ports: RefCell<Vec<Arc<Port>>>,
    networks: RefCell<Pool<bacnet::Network, bacnet::Client>>,
    lines: RefCell<Pool<modbus::Endpoint, modbus::Line>>,
}

impl Plant {
    /// Opens nothing until it is needed.
    pub fn new(layout: Layout) -> Self {
        let mut plant = Self {
            layout: Layout::default(),
            polled: Vec::new(),
            judges: Vec::new(),
            ports: RefCell::default(),
            networks: RefCell::default(),
            lines: RefCell::default(),
        };
        plant.rewire(layout);
        plant
    }

    /// Takes a new layout, keeping the connections that it shares with the old one.
    pub fn rewire(&mut self, layout: Layout) {
        let mut questions: BTreeMap<&str, Questions> = BTreeMap::new();
        for (index, input) in layout.inputs.iter().enumerate() {
            if let Source::Point(point) = &input.source {
                questions.entry(&point.device).or_default().inputs.extend([(index, point.place.clone())]);
            }
        }
        for (index, Output { point, .. }) in layout.outputs.iter().enumerate() {
            questions.entry(&point.device).or_default().outputs.extend([(index, point.place.clone())]);
        }
        self.polled.clear();
        self.close_unused(&layout);
        self.polled = questions
            .into_iter()
            .map(|(name, questions)| (self.port(&layout.devices[name]), questions.into()))
            .collect();
        self.judges = vec![Judge::default(); layout.inputs.len()];
        self.layout = layout;
    }

    /// Drops the connections that only a release needed.
    fn close_unused(&self, layout: &Layout) {
        self.ports.borrow_mut().retain(|port| layout.devices.values().any(|device| *device == port.device));
    }

    fn port(&self, device: &Device) -> Arc<Port> {
        let mut ports = self.ports.borrow_mut();
        if let Some(port) = ports.iter().find(|port| port.device == *device) {
            return port.clone();
        }
        let driver = match device {
            Device::Bacnet(settings) => Driver::Bacnet(
                bacnet::Device::new(
                    settings.clone(),
                    self.networks.borrow_mut().get(&settings.network, bacnet::Client::new),
                )
                .into(),
            ),
            Device::Modbus(settings) => Driver::Modbus(modbus::Device::new(
                settings.clone(),
                self.lines.borrow_mut().get(&settings.line, modbus::Line::new),
            )),
        };
        ports
            .push_mut(Arc::new(Port { device: device.clone(), driver: driver.into(), outage: Mutex::default() }))
            .clone()
    }

    fn port_of(&self, point: &Point) -> Arc<Port> {
        self.port(&self.layout.devices[&point.device])
    }

    /// Reads a simulated building's clock.
    pub async fn read_tick(&self, point: &Point) -> Result<f64, Fault> {
        let read = async |driver: &mut Driver| match (driver, &point.place) {
            (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => device.read_number(object).await,
            (Driver::Modbus(device), place) => Ok(device.read(std::slice::from_ref(place)).await?.remove(0)?.0),
            _ => Err(mismatch()),
        };
        self.port_of(point)
            .run(true, read)
            .await
            .and_then(|tick| if tick.is_finite() { Ok(tick) } else { Err(Fault::NotFinite) })
    }

    /// Tells a simulated building that the step is done. It is no command, so it has no priority and no record.
    pub async fn write_done(&self, point: &Point, tick: f64) -> Result<(), Fault> {
        let write = async |driver: &mut Driver| match (driver, &point.place) {
            (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => device.write(object, Some(tick), None).await,
            (Driver::Modbus(device), Place::Modbus(register)) => device.write(register, tick).await,
            _ => Err(mismatch()),
        };
        self.port_of(point).run(true, write).await
    }
}

fn mismatch() -> Fault {
    Fault::Refused("the point is of another protocol".into())
}

async fn conversion(driver: &mut Driver, quantity: Quantity, point: &Point) -> Result<Conversion, Fault> {
    match (driver, &point.place) {
        (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => {
            quantity.resolve(point.unit, device.units(object).await?)
        }
        _ => quantity.resolve(point.unit, None),
    }
}

impl Field for Plant {
    async fn poll(&mut self, now: Duration) -> Snapshot {
        self.close_unused(&self.layout);
        let outages: Vec<Option<Fault>> =
            self.polled.iter().map(|(port, _)| port.outage().map(|(fault, _)| fault)).collect();
        let mut tasks: Vec<_> =
            self.polled.iter().map(|(port, questions)| tokio::spawn(port.clone().poll(questions.clone()))).collect();
        let all_away = outages.iter().all(Option::is_some);
        let awaited = tasks
            .iter_mut()
            .zip(&outages)
            .map(async |(task, outage)| if all_away || outage.is_none() { task.await.ok() } else { None });
        let (results, deadline) = (join_all(awaited).await, Instant::now() + GRACE);

        let constant =
            |source: &Source| if let Source::Constant(value) = source { Ok(*value) } else { Err(Fault::Timeout) };
        let inputs = self
            .layout
            .inputs
            .iter()
            .map(|input| Measurement { reading: constant(&input.source), latency: Duration::ZERO });
        let mut snapshot =
            Snapshot { inputs: inputs.collect(), outputs: vec![Standing::default(); self.layout.outputs.len()] };
        for (((result, task), outage), (_, questions)) in results.into_iter().zip(tasks).zip(outages).zip(&self.polled)
        {
            let result =
                if result.is_some() { result } else { timeout_at(deadline, task).await.ok().and_then(Result::ok) };
            let was_away = outage.is_some();
            let (answers, latency) = result.unwrap_or((Err(outage.unwrap_or(Fault::Timeout)), Duration::ZERO));
            let (raws, standings) =
                answers.unwrap_or_else(|fault| (vec![Err(fault); questions.inputs.0.len()], Vec::new()));
            for (&index, raw) in questions.inputs.0.iter().zip(raws) {
                let input = &self.layout.inputs[index];
                let Source::Point(point) = &input.source else { continue };
                let value =
                    raw.and_then(|(value, units)| Ok(input.quantity.resolve(point.unit, units)?.to_ours(value)));
                snapshot.inputs[index] = Measurement {
                    reading: value.and_then(|value| self.judges[index].judge(input, value, now)),
                    latency,
                };
            }
            for (asked, &index) in questions.outputs.0.iter().enumerate() {
                let (output, (standing, units)) =
                    (&self.layout.outputs[index], standings.get(asked).copied().unwrap_or_default());
                let overridden = standing.overridden.and_then(|(priority, value)| {
                    Some((priority, output.quantity.resolve(output.point.unit, units).ok()?.to_ours(value)))
                });
                snapshot.outputs[index] = Standing {
                    forgotten: standing.forgotten || was_away,
                    overridden: overridden.filter(|(_, value)| value.is_finite()),
                };
            }
        }
        snapshot
    }

    async fn claim(&self, output: usize) -> Result<Hold, Fault> {
        let Output { name, quantity, point, release_value, .. } = &self.layout.outputs[output];
        let claim = async |driver: &mut Driver| {
            conversion(driver, *quantity, point).await?;
            match (driver, &point.place) {
                (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => device.claim(object, *release_value).await,
                (Driver::Modbus(device), Place::Modbus(register)) => device.claim(register, *release_value).await,
                _ => Err(mismatch()),
            }
        };
        Ok(Hold { name: name.clone(), target: self.port_of(point).run(false, claim).await? })
    }

    async fn write(&self, output: usize, value: f64) -> Result<(), Fault> {
        let Output { quantity, point, .. } = &self.layout.outputs[output];
        let write = async |driver: &mut Driver| {
            let value = Some(conversion(driver, *quantity, point).await?.to_device(value))
                .filter(|value| value.is_finite())
                .ok_or(Fault::NotFinite)?;
            match (driver, &point.place) {
                (Driver::Bacnet(device), &Place::Bacnet { object, .. }) => device.command(object, value).await,
                (Driver::Modbus(device), Place::Modbus(register)) => device.write(register, value).await,
                _ => Err(mismatch()),
            }
        };
        self.port_of(point).run(false, write).await
    }

    async fn release(&self, hold: &Hold) -> Result<(), Fault> {
        let release = async |driver: &mut Driver| match (driver, &hold.target) {
            (Driver::Bacnet(device), &Target::Bacnet { object, release_value, .. }) => {
                device.release(hushvent_bacnet::ObjectId(object), release_value).await
            }
            (Driver::Modbus(device), Target::Modbus { table, address, words, .. }) => {
                device.restore(*table, *address, words).await
            }
            _ => Err(mismatch()),
        };
        self.port(&hold.target.device()).run(false, release).await
    }
}
