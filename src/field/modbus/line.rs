//! One connection or serial line, with the time-outs, pauses and recovery that `tokio-modbus` leaves to its user.

use std::{
    collections::HashSet,
    io,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard},
    task::{Context as Task, Poll},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf},
    net::TcpStream,
    time::{Instant, sleep_until, timeout},
};
use tokio_modbus::{
    ExceptionCode, Request, Response, Slave,
    client::{Client, Context, rtu, tcp},
    prelude::SlaveContext,
};
use tokio_serial::SerialPortBuilderExt;

use super::{Endpoint, Parity, Settings};
use crate::field::Fault;

/// More noise than this on a line that should be quiet, and it is opened anew.
const MAX_STRAY_BYTES: usize = 4096;

trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

/// A stream that outlives the contexts that use it.
#[derive(Clone)]
struct Shared(Arc<Mutex<Box<dyn Stream>>>);

impl Shared {
    fn stream(&self) -> MutexGuard<'_, Box<dyn Stream>> {
        self.0.lock().expect("nothing panics under this lock")
    }

    /// Discards input until there has been none for `quiet`, and says whether there was any.
    async fn drain(&mut self, quiet: Duration) -> io::Result<bool> {
        let mut stray = 0;
        while let Ok(read) = timeout(quiet, self.read(&mut [0])).await {
            match read? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                _ if stray > MAX_STRAY_BYTES => return Err(io::Error::other("the line is never quiet")),
                bytes => stray += bytes,
            }
        }
        Ok(stray > 0)
    }
}

impl std::fmt::Debug for Shared {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Shared")
    }
}

impl AsyncRead for Shared {
    // A byte at a time, or a context would swallow whatever follows its reply.
    fn poll_read(self: Pin<&mut Self>, task: &mut Task<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let mut byte = [0];
        let mut one = ReadBuf::new(&mut byte);
        Pin::new(&mut *self.stream()).poll_read(task, &mut one).map_ok(|()| buffer.put_slice(one.filled()))
    }
}

impl AsyncWrite for Shared {
    fn poll_write(self: Pin<&mut Self>, task: &mut Task<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut *self.stream()).poll_write(task, bytes)
    }

    // Draining a serial port blocks the thread, and the reply shows soon enough that the request has left.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Task<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, task: &mut Task<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream()).poll_shutdown(task)
    }
}

enum Open {
    Tcp(Context),
    Rtu(Shared),
}

struct State {
    open: Option<Open>,
    last_used: Instant,
    /// RTU units whose last request was not answered, and may yet be.
    owing: HashSet<u8>,
}

pub struct Line {
    endpoint: Endpoint,
    state: tokio::sync::Mutex<State>,
}

pub type Reply = Result<Response, ExceptionCode>;

fn unreachable(error: impl std::fmt::Display) -> Fault {
    Fault::Unreachable(error.to_string())
}

impl Line {
    pub fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, state: State { open: None, last_used: Instant::now(), owing: HashSet::new() }.into() }
    }

    async fn connect(&self) -> io::Result<Open> {
        let shared = |stream: Box<dyn Stream>| Open::Rtu(Shared(Arc::new(stream.into())));
        match &self.endpoint {
            Endpoint::Tcp(address) | Endpoint::RtuOverTcp(address) => {
                let stream = TcpStream::connect(address).await?;
                stream.set_nodelay(true)?;
                Ok(if matches!(self.endpoint, Endpoint::Tcp(_)) {
                    Open::Tcp(tcp::attach(stream))
                } else {
                    shared(Box::new(stream))
                })
            }
            Endpoint::Rtu { port, baud, parity, stop_bits } => {
                let parity = match parity {
                    Parity::None => tokio_serial::Parity::None,
                    Parity::Even => tokio_serial::Parity::Even,
                    Parity::Odd => tokio_serial::Parity::Odd,
                };
                let stop_bits = if *stop_bits == 2 { tokio_serial::StopBits::Two } else { tokio_serial::StopBits::One };
                Ok(shared(Box::new(
                    tokio_serial::new(port.to_string_lossy(), *baud)
                        .parity(parity)
                        .stop_bits(stop_bits)
                        .open_native_async()?,
                )))
            }
        }
    }

    /// The silence of 3.5 characters that separates RTU frames.
    fn frame_gap(&self) -> Duration {
        match self.endpoint {
            Endpoint::Rtu { baud, .. } => Duration::from_secs_f64((38.5 / f64::from(baud)).max(0.00175)),
            _ => Duration::ZERO,
        }
    }

    /// A failure is tried once more if it may have been the connection's, or another request's, fault.
    pub async fn call(&self, device: &Settings, request: Request<'_>) -> Result<Reply, Fault> {
        let mut state = self.state.lock().await;
        let was_open = state.open.is_some();
        match self.attempt(&mut state, device, request.clone()).await {
            Err(fault) if was_open && fault != Fault::Timeout => self.attempt(&mut state, device, request).await,
            result => result,
        }
    }

    async fn attempt(&self, state: &mut State, device: &Settings, request: Request<'_>) -> Result<Reply, Fault> {
        // The connection is put back only when it is known to be sound, so a cancelled call drops it too.
        let (open, pause) = match state.open.take() {
            Some(open) => (open, state.last_used + device.request_pause),
            None => {
                let open =
                    timeout(device.timeout, self.connect()).await.map_err(|_| Fault::Timeout)?.map_err(unreachable)?;
                (open, Instant::now() + device.connect_pause)
            }
        };
        if pause > Instant::now() {
            sleep_until(pause).await;
        }
        let exchange = async |context: &mut Context| match timeout(device.timeout, context.call(request)).await {
            Ok(Ok(reply)) => Ok(reply),
            Ok(Err(tokio_modbus::Error::Transport(error))) if error.kind() != io::ErrorKind::InvalidData => {
                Err(unreachable(error))
            }
            Ok(Err(error)) => Err(Fault::Garbled(error.to_string())),
            Err(_) => Err(Fault::Timeout),
        };
        let result = match open {
            Open::Tcp(mut context) => {
                context.set_slave(Slave(device.unit_id));
                exchange(&mut context).await.inspect(|_| state.open = Some(Open::Tcp(context)))
            }
            Open::Rtu(mut stream) => {
                stream.drain(self.frame_gap()).await.map_err(unreachable)?;
                let owed = !state.owing.insert(device.unit_id);
                let mut result = exchange(&mut rtu::attach_slave(stream.clone(), Slave(device.unit_id))).await;
                // An RTU reply does not say which request it is for. After a failure the line is left to fall
                // quiet, and the unit's next reply counts only if no other follows it.
                if (owed || result.is_err())
                    && stream.drain(device.timeout).await.map_err(unreachable)?
                    && result.is_ok()
                {
                    result = Err(Fault::Garbled("two replies came to one request".into()));
                }
                if result.is_ok() {
                    state.owing.remove(&device.unit_id);
                }
                // A serial server that has restarted leaves a connection that only ever times out.
                let doubtful = matches!(self.endpoint, Endpoint::RtuOverTcp(_)) && result == Err(Fault::Timeout);
                state.open = (!doubtful).then_some(Open::Rtu(stream));
                result
            }
        };
        state.last_used = Instant::now();
        result
    }
}
