//! One connection or serial line, with the turns, time-outs and recovery that `tokio-modbus` leaves to its user.

use std::{
    collections::HashMap,
    io,
    sync::{Arc, Mutex},
    time::Duration,
};

use hushvent_base::locked;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_modbus::{
    ExceptionCode, Request, Response, Slave,
    client::{Client, Context, rtu, tcp},
    prelude::SlaveContext,
};

use super::{Endpoint, LineSettings, Settings, serial::Serial};
use crate::{
    Fault,
    bus::{Bus, Urgency},
    wires::{System, Wires},
};

/// The pauses before a unit that is busy is asked again.
const BUSY_PAUSES_MS: [u64; 4] = [100, 200, 400, 800];
/// A reply is not expected later than this many time-outs after its request.
const LATEST_REPLY: u32 = 3;

enum Open {
    Tcp(Context),
    Rtu(Serial),
}

struct State {
    open: Option<Open>,
    last_used: Instant,
}

/// Requests that an RTU unit has not answered, and may yet.
#[derive(Clone, Copy)]
struct Debt {
    first_asked: Instant,
    last_asked: Instant,
}

pub struct Line {
    endpoint: Endpoint,
    wires: Arc<dyn Wires>,
    bus: Bus,
    state: tokio::sync::Mutex<State>,
    debts: Mutex<HashMap<u8, Debt>>,
}

pub(super) type Reply = Result<Response, ExceptionCode>;

fn unreachable(error: io::Error) -> Fault {
    Fault::Unreachable(error.to_string())
}

impl Line {
    pub fn new(endpoint: Endpoint) -> Self {
        Self::on(Arc::new(System), endpoint)
    }

    pub(crate) fn on(wires: Arc<dyn Wires>, endpoint: Endpoint) -> Self {
        let state = State {
            open: None,
            last_used: Instant::now(),
        };
        Self {
            endpoint,
            wires,
            bus: Bus::new(1),
            state: state.into(),
            debts: Mutex::default(),
        }
    }

    /// The silence of 3.5 characters that separates RTU frames.
    fn frame_gap(&self) -> Duration {
        match self.endpoint {
            Endpoint::Rtu { baud, .. } => {
                Duration::from_secs_f64((38.5 / f64::from(baud)).max(0.00175))
            }
            _ => Duration::ZERO,
        }
    }

    pub async fn call(&self, device: &Settings, request: Request<'_>) -> Result<Reply, Fault> {
        self.call_with(device, LineSettings::default(), request)
            .await
    }

    /// Tries again after a reply that is lost, late, garbled or "busy". Meanwhile the line serves other units.
    pub(super) async fn call_with(
        &self,
        device: &Settings,
        line_settings: LineSettings,
        request: Request<'_>,
    ) -> Result<Reply, Fault> {
        let mut urgency = Urgency::current();
        let mut retries = if urgency.expects_answer() {
            line_settings.retries
        } else {
            0
        };
        let mut busy_pauses = BUSY_PAUSES_MS
            .into_iter()
            .filter(|_| line_settings.retries > 0);
        loop {
            let result = self
                .take_turn(device, line_settings.echo, urgency, request.clone())
                .await;
            match result {
                Ok(Err(ExceptionCode::ServerDeviceBusy | ExceptionCode::Acknowledge)) => {
                    match busy_pauses.next() {
                        Some(milliseconds) => sleep(Duration::from_millis(milliseconds)).await,
                        None => return result,
                    }
                }
                Err(_) | Ok(Err(ExceptionCode::GatewayTargetDevice)) if retries > 0 => {
                    retries -= 1;
                    urgency = urgency.repeated();
                }
                _ => return result,
            }
        }
    }

    /// A failure is tried once more if it may have been the connection's, or another request's, fault.
    async fn take_turn(
        &self,
        device: &Settings,
        echo: bool,
        urgency: Urgency,
        request: Request<'_>,
    ) -> Result<Reply, Fault> {
        // A unit that has not answered gets as long again to do so, before it is asked anything else.
        let debt = locked(&self.debts).get(&device.unit_id).copied();
        if let Some(debt) = debt {
            sleep_until(debt.last_asked + 2 * device.timeout).await;
        }
        let _turn = self.bus.shared_turn(urgency).await;
        let mut state = self.state.lock().await;
        let was_open = state.open.is_some();
        match self
            .attempt(&mut state, device, echo, request.clone())
            .await
        {
            Err(fault) if was_open && fault != Fault::Timeout => {
                self.attempt(&mut state, device, echo, request).await
            }
            result => result,
        }
    }

    async fn connect(&self, patience: Duration) -> Result<Open, Fault> {
        let connected = timeout(patience, self.wires.connect(&self.endpoint))
            .await
            .map_err(|_| Fault::Timeout)?;
        let stream = connected.map_err(unreachable)?;
        Ok(match self.endpoint {
            Endpoint::Tcp(_) => Open::Tcp(tcp::attach(stream)),
            _ => Open::Rtu(Serial::new(stream)),
        })
    }

    async fn attempt(
        &self,
        state: &mut State,
        device: &Settings,
        echo: bool,
        request: Request<'_>,
    ) -> Result<Reply, Fault> {
        // The connection is put back only when it is known to be sound, so a cancelled call drops it too.
        let (open, pause) = match state.open.take() {
            Some(open) => (open, state.last_used + device.request_pause),
            None => (
                self.connect(device.timeout).await?,
                Instant::now() + device.connect_pause,
            ),
        };
        if pause > Instant::now() {
            sleep_until(pause).await;
        }
        let result = match open {
            Open::Tcp(mut context) => {
                context.set_slave(Slave(device.unit_id));
                exchange(&mut context, device, request)
                    .await
                    .inspect(|_| state.open = Some(Open::Tcp(context)))
            }
            Open::Rtu(mut serial) => {
                let result = self
                    .exchange_frames(&mut serial, device, echo, request)
                    .await
                    .map_err(unreachable)?;
                // A serial server that has restarted leaves a connection that only ever times out.
                let doubtful = matches!(self.endpoint, Endpoint::RtuOverTcp(_))
                    && result == Err(Fault::Timeout);
                state.open = (!doubtful).then_some(Open::Rtu(serial));
                result
            }
        };
        state.last_used = Instant::now();
        result
    }

    /// An RTU reply does not say which request it is for. So the reply of a unit that owes an earlier one counts only
    /// if no other follows it, for as long as the earlier one would have been late.
    async fn exchange_frames(
        &self,
        serial: &mut Serial,
        device: &Settings,
        echo: bool,
        request: Request<'_>,
    ) -> io::Result<Result<Reply, Fault>> {
        serial.drain(self.frame_gap()).await?;
        let now = Instant::now();
        let owed_since = {
            let mut debts = locked(&self.debts);
            let current = |debt: &&Debt| now < debt.last_asked + 2 * LATEST_REPLY * device.timeout;
            let owed_since = debts
                .get(&device.unit_id)
                .filter(current)
                .map(|debt| debt.first_asked);
            debts.insert(
                device.unit_id,
                Debt {
                    first_asked: owed_since.unwrap_or(now),
                    last_asked: now,
                },
            );
            owed_since
        };

        let mut context = rtu::attach_slave(serial.for_exchange(echo), Slave(device.unit_id));
        let mut result = exchange(&mut context, device, request).await;
        match (&result, owed_since) {
            (Err(Fault::Timeout), _) => return Ok(result),
            (Err(_), _) => drop(serial.drain(device.timeout).await?),
            (Ok(_), Some(since)) => {
                if serial
                    .drain(
                        since
                            .elapsed()
                            .clamp(device.timeout, LATEST_REPLY * device.timeout),
                    )
                    .await?
                {
                    result = Err(Fault::Garbled("two replies came to one request".into()));
                }
            }
            (Ok(_), None) => {}
        }
        if result.is_ok() {
            locked(&self.debts).remove(&device.unit_id);
        }
        Ok(result)
    }
}

async fn exchange(
    context: &mut Context,
    device: &Settings,
    request: Request<'_>,
) -> Result<Reply, Fault> {
    use io::ErrorKind::{InvalidData, InvalidInput};
    use tokio_modbus::Error::{Protocol, Transport};

    match timeout(device.timeout, context.call(request))
        .await
        .map_err(|_| Fault::Timeout)?
    {
        Ok(reply) => Ok(reply),
        Err(Protocol(_)) => Err(Fault::Garbled("it is the reply to another request".into())),
        Err(Transport(error)) if matches!(error.kind(), InvalidData | InvalidInput) => {
            Err(Fault::Garbled("it is not a Modbus reply".into()))
        }
        // When the peer closes the connection, the library reports whatever error the system last had.
        Err(Transport(_)) => Err(Fault::Unreachable("the connection was lost".into())),
    }
}
