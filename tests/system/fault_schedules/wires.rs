//! The rig's two buses without sockets, and a link and a record without anything behind them.

use std::{
    cell::RefCell,
    future::pending,
    io,
    net::{SocketAddr, SocketAddrV4},
    rc::Rc,
    sync::{Arc, Mutex},
    task::{Context, Poll},
    time::Duration,
};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use hushvent_base::locked;
use hushvent_crypto as crypto;
use hushvent_crypto::Key;
use hushvent_field::{
    Held, Layout,
    bacnet::Network,
    modbus::Endpoint,
    wires::{Datagrams, Stream, Wires},
};
use hushvent_gateway::{Custody, Record, Recovered, Settings};
use hushvent_hil::{SharedRig, bacnet::Datagram};
use hushvent_link::{Exchange, Link};
use nalgebra::{DMatrix, DVector};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, DuplexStream, ReadBuf},
    sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel},
    time::{Instant, sleep},
};
use tokio_modbus::{Request, Response, SlaveRequest};

pub(super) const ROUTER: &str = "127.0.0.1:47808";

/// The router and its queue outlive the gateway's process, and so do the requests that are in it.
pub(super) struct RigBuses {
    rig: SharedRig,
    requests: UnboundedSender<Datagram>,
    replies: Arc<Mutex<UnboundedReceiver<Datagram>>>,
    sockets: Mutex<u16>,
    /// Where the Modbus server is now.
    pub modbus_address: Arc<Mutex<String>>,
}

impl RigBuses {
    pub(super) fn new(rig: SharedRig, modbus_address: &str) -> Arc<Self> {
        let ((requests, to_serve), (served, replies)) = (unbounded_channel(), unbounded_channel());
        tokio::spawn(hushvent_hil::bacnet::respond(rig.clone(), to_serve, served));
        let modbus_address = Arc::new(Mutex::new(modbus_address.into()));
        Arc::new(Self {
            rig,
            requests,
            replies: Arc::new(replies.into()),
            sockets: Mutex::new(0),
            modbus_address,
        })
    }
}

struct Socket {
    own: SocketAddr,
    requests: UnboundedSender<Datagram>,
    replies: Arc<Mutex<UnboundedReceiver<Datagram>>>,
}

impl Datagrams for Socket {
    fn send<'a>(&'a self, bytes: &'a [u8], _: SocketAddrV4) -> BoxFuture<'a, io::Result<()>> {
        Box::pin(async move {
            self.requests
                .send((bytes.into(), self.own))
                .map_err(io::Error::other)
        })
    }

    fn poll_receive(&self, task: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<SocketAddrV4> {
        while let Poll::Ready(Some((bytes, to))) = locked(&self.replies).poll_recv(task) {
            if to == self.own {
                buffer.put_slice(&bytes);
                return Poll::Ready(ROUTER.parse().unwrap());
            }
        }
        Poll::Pending
    }
}

impl Wires for RigBuses {
    fn bind(&self, _: &Network) -> io::Result<Arc<dyn Datagrams>> {
        let mut sockets = locked(&self.sockets);
        *sockets += 1;
        let own = ([127, 0, 0, 1], *sockets).into();
        Ok(Arc::new(Socket {
            own,
            requests: self.requests.clone(),
            replies: self.replies.clone(),
        }))
    }

    fn connect<'a>(&'a self, endpoint: &'a Endpoint) -> BoxFuture<'a, io::Result<Box<dyn Stream>>> {
        Box::pin(async move {
            let address = locked(&self.modbus_address).clone();
            if *endpoint != Endpoint::Tcp(address.clone()) {
                return Err(io::ErrorKind::ConnectionRefused.into());
            }
            let (ours, theirs) = tokio::io::duplex(512);
            let now_at = self.modbus_address.clone();
            tokio::spawn(serve_modbus(theirs, self.rig.clone(), move || {
                *locked(&now_at) == address
            }));
            Ok(Box::new(ours) as Box<dyn Stream>)
        })
    }
}

async fn serve_modbus(
    mut stream: DuplexStream,
    rig: SharedRig,
    is_there: impl Fn() -> bool,
) -> io::Result<()> {
    let mut frame = [0; 32];
    while stream.read(&mut frame).await? > 0 && is_there() {
        let word = |at: usize| u16::from_be_bytes([frame[at], frame[at + 1]]);
        let request = match frame[7] {
            1 => Request::ReadCoils(word(8), word(10)),
            3 => Request::ReadHoldingRegisters(word(8), word(10)),
            4 => Request::ReadInputRegisters(word(8), word(10)),
            5 => Request::WriteSingleCoil(word(8), word(10) != 0),
            6 => Request::WriteSingleRegister(word(8), word(10)),
            _ => Request::WriteMultipleRegisters(word(8), vec![word(13)].into()),
        };
        let (answer, late_ms) = hushvent_hil::modbus::serve(
            &mut rig.lock(),
            &SlaveRequest {
                slave: frame[6],
                request,
            },
        );
        let pdu = match answer {
            Ok(None) => continue,
            Ok(Some(
                Response::ReadHoldingRegisters(words) | Response::ReadInputRegisters(words),
            )) => [frame[7], 2 * words.len() as u8]
                .into_iter()
                .chain(words.into_iter().flat_map(u16::to_be_bytes))
                .collect(),
            Ok(Some(Response::ReadCoils(coils))) => vec![1, 1, coils[0].into()],
            Ok(Some(_)) => frame[7..12].to_vec(),
            Err(exception) => vec![frame[7] | 0x80, exception.into()],
        };
        if let Some(milliseconds) = late_ms {
            sleep(Duration::from_millis(milliseconds)).await;
        }
        stream
            .write_all(&[&frame[..4], &[0, 1 + pdu.len() as u8, frame[6]], &pdu[..]].concat())
            .await?;
    }
    Ok(())
}

#[derive(Clone, Default)]
pub(super) struct Disk(pub Rc<RefCell<Vec<Held>>>);

impl Disk {
    pub(super) fn custody(&self, layout: &Layout) -> Custody<Self> {
        let holds = self.0.borrow().clone();
        Custody::new(
            self.clone(),
            Recovered {
                holds,
                damaged: false,
            },
            layout,
        )
    }
}

impl Record for Disk {
    fn save(&mut self, all: &[Held]) -> io::Result<()> {
        self.0.replace(all.into());
        Ok(())
    }
}

/// The gateway solves on site, so that a schedule costs no encryption.
pub(super) struct NoCloud;

pub(super) fn connect(
    _: &Settings,
    matrices: Vec<DMatrix<f64>>,
) -> Result<(Exchange, NoCloud), crypto::Error> {
    Ok((
        Exchange::with_keys(matrices, Box::new(|_| Ok((Box::new(NoCloud), Vec::new())))),
        NoCloud,
    ))
}

impl Link for NoCloud {
    fn set_model(&mut self, _: Bytes) {}

    fn send(&mut self, _: Bytes, _: Instant) {}

    async fn receive(&mut self) -> Bytes {
        pending().await
    }

    fn reset(&mut self) {}

    fn is_connected(&self) -> bool {
        false
    }
}

impl Key for NoCloud {
    fn encrypt(&mut self, _: &[DVector<f64>]) -> Vec<u8> {
        Vec::new()
    }

    fn decrypt(&self, _: &[u8]) -> Result<Vec<f64>, crypto::Error> {
        Err(crypto::Error::NoKey)
    }

    fn reply_bytes(&self) -> usize {
        0
    }

    fn tolerance(&self) -> f64 {
        0.0
    }
}
