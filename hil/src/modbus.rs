//! The rig as a Modbus server, over TCP, RTU over TCP, or a serial line. `docs/rig.md` has the register map.

use std::{
    io,
    net::SocketAddr,
    pin::Pin,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use tokio::net::{TcpListener, TcpStream};
use tokio_modbus::{
    ExceptionCode, Request, Response, SlaveRequest,
    server::{Service, rtu, rtu_over_tcp, tcp},
};
use tokio_serial::SerialStream;

pub use crate::office_points::REGISTERS_PER_ZONE;
use crate::{Fault, OfficePoint, Rig, SharedRig, echo::Adapter, fault::active, thermostat_flow};

pub const OUTDOOR: u16 = 9000;
/// `tick` among the input registers, and `done` among the holding registers.
pub const CLOCK: u16 = 9002;
/// In a setpoint register: the zone runs on its own thermostat.
pub const AUTOMATIC: u16 = 0xffff;
const NO_VALUE: u16 = 0x8000;

struct Connection {
    rig: SharedRig,
    last_request: Mutex<Instant>,
    _counted: Arc<()>,
}

impl Connection {
    fn new(rig: SharedRig, counter: Arc<()>) -> Self {
        Self {
            rig,
            last_request: Mutex::new(Instant::now()),
            _counted: counter,
        }
    }
}

impl Service for Connection {
    type Request = SlaveRequest<'static>;
    type Response = Option<Response>;
    type Exception = ExceptionCode;
    type Future = Pin<Box<dyn Future<Output = Result<Option<Response>, ExceptionCode>> + Send>>;

    fn call(&self, request: Self::Request) -> Self::Future {
        let mut rig = self.rig.lock();
        let last = std::mem::replace(
            &mut *self
                .last_request
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
            Instant::now(),
        );
        let too_soon =
            active!(rig, NeedsPause).is_some_and(|ms| last.elapsed() < Duration::from_millis(ms));
        let (answer, late_ms) = if too_soon {
            (Ok(None), None)
        } else {
            serve(&mut rig, &request)
        };
        Box::pin(async move {
            if let Some(ms) = late_ms {
                tokio::time::sleep(Duration::from_millis(ms)).await;
            }
            answer
        })
    }
}

/// Serves Modbus TCP or, with `rtu_frames`, RTU over TCP.
pub async fn serve_tcp(listener: TcpListener, rtu_frames: bool, rig: SharedRig) -> io::Result<()> {
    let connections = Arc::new(());
    let accept = |stream: TcpStream, _: SocketAddr| {
        let refused = rig.lock().has(Fault::OneConnection) && Arc::strong_count(&connections) > 1;
        let accepted = (!refused && stream.set_nodelay(true).is_ok()).then(|| {
            (
                Connection::new(rig.clone(), connections.clone()),
                Adapter::new(stream, rig.clone()),
            )
        });
        std::future::ready(Ok(accepted))
    };
    let log = |error| tracing::debug!(%error, "a Modbus connection ended");
    if rtu_frames {
        rtu_over_tcp::Server::new(listener)
            .serve(&accept, log)
            .await
    } else {
        tcp::Server::new(listener).serve(&accept, log).await
    }
}

pub async fn serve_serial(port: SerialStream, rig: SharedRig) -> io::Result<()> {
    rtu::Server::new(port)
        .serve_forever(Connection::new(rig, Arc::default()))
        .await
}

/// The answer, if there is one, and how many milliseconds it takes.
pub fn serve(
    rig: &mut Rig,
    asked: &SlaveRequest,
) -> (Result<Option<Response>, ExceptionCode>, Option<u64>) {
    let is_dead =
        rig.has(Fault::Offline) || rig.has(Fault::Dead(usize::from(asked.slave).wrapping_sub(1)));
    let answer = if is_dead || !rig.admit() {
        Ok(None)
    } else if active!(rig, Busy).is_some_and(|every| !rig.requests.is_multiple_of(every)) {
        Err(ExceptionCode::ServerDeviceBusy)
    } else {
        answer(rig, &asked.request).map(Some)
    };
    (answer, active!(rig, Late).or(active!(rig, Latency)))
}

fn answer(rig: &mut Rig, request: &Request) -> Result<Response, ExceptionCode> {
    let only = active!(rig, OnlyFunction);
    match *request {
        Request::ReadInputRegisters(start, count) => {
            read(start, count, |at| input(rig, at)).map(Response::ReadInputRegisters)
        }
        Request::ReadHoldingRegisters(start, count) => {
            read(start, count, |at| holding(rig, at)).map(Response::ReadHoldingRegisters)
        }
        Request::ReadDiscreteInputs(start, count) => {
            let fan = |zone: u16| {
                (usize::from(zone) < rig.names.len())
                    .then(|| vec![!rig.has(Fault::FanOff(zone.into()))])
            };
            read(start, count, fan).map(Response::ReadDiscreteInputs)
        }
        Request::ReadCoils(0, 1) => Ok(Response::ReadCoils(vec![rig.heartbeat])),
        Request::WriteSingleCoil(0, value) => {
            rig.set_heartbeat(value);
            Ok(Response::WriteSingleCoil(0, value))
        }
        Request::ReadCoils(..) | Request::WriteSingleCoil(..) => {
            Err(ExceptionCode::IllegalDataAddress)
        }
        Request::WriteSingleRegister(at, word) if only != Some(16) => {
            write(rig, at, &[word]).map(|()| Response::WriteSingleRegister(at, word))
        }
        Request::WriteMultipleRegisters(at, ref words) if only != Some(6) => {
            write(rig, at, words).map(|()| Response::WriteMultipleRegisters(at, words.len() as u16))
        }
        _ => Err(ExceptionCode::IllegalFunction),
    }
}

/// Refuses a read across an unmapped register, or of half a value.
fn read<T>(
    start: u16,
    count: u16,
    value_at: impl Fn(u16) -> Option<Vec<T>>,
) -> Result<Vec<T>, ExceptionCode> {
    let mut items = Vec::new();
    while items.len() < count.into() {
        items.extend(
            start
                .checked_add(items.len() as u16)
                .and_then(&value_at)
                .ok_or(ExceptionCode::IllegalDataAddress)?,
        );
    }
    if items.len() == usize::from(count) {
        Ok(items)
    } else {
        Err(ExceptionCode::IllegalDataAddress)
    }
}

/// Turns big-endian words into the device's order, and back.
fn ordered(rig: &Rig, words: &[u16]) -> Vec<u16> {
    let mut words: Vec<u16> = words
        .iter()
        .map(|&word| {
            if rig.has(Fault::SwappedBytes) {
                word.swap_bytes()
            } else {
                word
            }
        })
        .collect();
    if rig.has(Fault::SwappedWords) {
        words.reverse();
    }
    words
}

fn long(rig: &Rig, bits: u32) -> Vec<u16> {
    ordered(rig, &[(bits >> 16) as u16, bits as u16])
}

fn zone_at(rig: &Rig, address: u16) -> Option<(usize, u16)> {
    Some((
        usize::from(address / REGISTERS_PER_ZONE),
        address % REGISTERS_PER_ZONE,
    ))
    .filter(|&(zone, _)| zone < rig.names.len())
}

fn input(rig: &Rig, address: u16) -> Option<Vec<u16>> {
    let hundredths = |celsius: f64| {
        let degrees = if rig.has(Fault::Fahrenheit) {
            celsius * 1.8 + 32.0
        } else {
            celsius
        };
        ordered(rig, &[(100.0 * degrees).round() as i16 as u16])
    };
    if let Some(point) = OfficePoint::at_register(rig.simulation.office.as_ref(), false, address) {
        let value = rig.office_value(point);
        return Some(if point.0.is_temperature() {
            hundredths(value)
        } else {
            ordered(rig, &[counts(point, value)])
        });
    }
    Some(match (address, zone_at(rig, address)) {
        (OUTDOOR, _) if rig.has(Fault::NoOutdoorSensor) => ordered(rig, &[NO_VALUE]),
        (OUTDOOR, _) => hundredths(rig.simulation.outdoor_c),
        (CLOCK, _) => long(rig, rig.tick() as u32),
        (_, Some((zone, 0))) if rig.has(Fault::SensorFault(zone)) => ordered(rig, &[NO_VALUE]),
        (_, Some((zone, 0))) => hundredths(rig.shown[zone].temperature_c),
        (_, Some((_, 1))) => hundredths(rig.simulation.supply_c()),
        (_, Some((zone, 2))) if rig.has(Fault::NotANumber(zone)) => long(rig, f32::NAN.to_bits()),
        (_, Some((zone, 2))) => long(rig, (rig.shown[zone].co2_ppm as f32).to_bits()),
        (_, Some((zone, 4))) => long(rig, (rig.shown[zone].flow_kg_s as f32).to_bits()),
        (_, Some((zone, 7))) => ordered(
            rig,
            &[0x0100 | u16::from(!rig.has(Fault::FanOff(zone))) << 2],
        ),
        _ => return None,
    })
}

fn counts(point: OfficePoint, value: f64) -> u16 {
    (value / point.0.scale()).round() as u16
}

fn holding(rig: &Rig, address: u16) -> Option<Vec<u16>> {
    if let Some(point) = OfficePoint::at_register(rig.simulation.office.as_ref(), true, address) {
        let is_switch = point.object().is_binary();
        let value = if is_switch {
            Some(rig.office_value(point))
        } else {
            rig.office_command(point)
        };
        return Some(ordered(
            rig,
            &[value.map_or(AUTOMATIC, |value| counts(point, value))],
        ));
    }
    match (address, zone_at(rig, address)) {
        (CLOCK, _) => Some(long(rig, rig.done as i32 as u32)),
        (_, Some((zone, 0))) if !rig.has(Fault::Unreadable) => {
            Some(ordered(rig, &[setpoint_as_read(rig, zone)]))
        }
        _ => None,
    }
}

fn setpoint_as_read(rig: &Rig, zone: usize) -> u16 {
    let grams = |flow: f64| (1000.0 * flow).round() as u16;
    let lag = Duration::from_millis(active!(rig, ReadsLate).unwrap_or(0));
    match (rig.replaced[zone], rig.registers[zone]) {
        _ if rig.has(Fault::WriteOnly) => 0,
        (Some((old, since)), _) if since.elapsed() < lag => old,
        (_, Some((flow, _))) => grams(flow),
        (_, None) if rig.has(Fault::ReadsOwnValue) => {
            grams(thermostat_flow(rig.shown[zone].temperature_c, 0.6))
        }
        (_, None) => AUTOMATIC,
    }
}

fn write(rig: &mut Rig, address: u16, words: &[u16]) -> Result<(), ExceptionCode> {
    if let (Some(point), &[word]) = (
        OfficePoint::at_register(rig.simulation.office.as_ref(), true, address),
        &ordered(rig, words)[..],
    ) {
        let value = (word != AUTOMATIC).then(|| f64::from(word) * point.0.scale());
        return rig
            .command_office(point, 16, value)
            .then_some(())
            .ok_or(ExceptionCode::IllegalDataValue);
    }
    match (address, zone_at(rig, address), &ordered(rig, words)[..]) {
        (CLOCK, _, &[high, low]) => rig.set_done((u32::from(high) << 16 | u32::from(low)).into()),
        (_, Some((zone, 0)), &[grams_per_s]) => {
            let flow = match grams_per_s {
                AUTOMATIC => None,
                _ => Some(
                    rig.accept(zone, f64::from(grams_per_s) / 1000.0)
                        .ok_or(ExceptionCode::IllegalDataValue)?,
                ),
            };
            rig.writes += usize::from(flow.is_none());
            rig.replaced[zone] = Some((setpoint_as_read(rig, zone), tokio::time::Instant::now()));
            rig.registers[zone] = flow.map(|flow| (flow, rig.simulation.steps()));
        }
        _ => return Err(ExceptionCode::IllegalDataAddress),
    }
    Ok(())
}
