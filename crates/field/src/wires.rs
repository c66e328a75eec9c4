//! The sockets and serial ports that the drivers open. Tests on a virtual clock put others in their place.

use std::{
    io,
    net::{SocketAddr, SocketAddrV4},
    sync::Arc,
    task::{Context, Poll, ready},
};

use futures_util::future::BoxFuture;
use socket2::SockRef;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpStream, UdpSocket},
};
use tokio_serial::SerialPortBuilderExt;

use super::{
    bacnet::Network,
    modbus::{Endpoint, Parity},
};

/// Room for hundreds of devices that answer at once.
const RECEIVE_BUFFER_BYTES: usize = 1 << 20;

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send + std::fmt::Debug {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send + std::fmt::Debug> Stream for T {}

pub trait Datagrams: Send + Sync {
    fn send<'a>(&'a self, bytes: &'a [u8], to: SocketAddrV4) -> BoxFuture<'a, io::Result<()>>;
    fn poll_receive(&self, task: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<SocketAddrV4>;
}

pub trait Wires: Send + Sync {
    fn bind(&self, network: &Network) -> io::Result<Arc<dyn Datagrams>>;
    fn connect<'a>(&'a self, endpoint: &'a Endpoint) -> BoxFuture<'a, io::Result<Box<dyn Stream>>>;
}

/// The operating system's.
pub struct System;

impl Wires for System {
    fn bind(&self, network: &Network) -> io::Result<Arc<dyn Datagrams>> {
        let bind = network.bind;
        let socket = match std::net::UdpSocket::bind(bind) {
            // So that `read` works beside a running gateway, and `release` whatever has taken the port since.
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => {
                tracing::warn!(%bind, "the BACnet port is in use; taking a free one");
                std::net::UdpSocket::bind(SocketAddrV4::new(*bind.ip(), 0))?
            }
            socket => socket?,
        };
        socket.set_nonblocking(true)?;
        socket.set_broadcast(network.broadcast.is_some())?;
        SockRef::from(&socket).set_recv_buffer_size(RECEIVE_BUFFER_BYTES)?;
        Ok(Arc::new(UdpSocket::from_std(socket)?))
    }

    fn connect<'a>(&'a self, endpoint: &'a Endpoint) -> BoxFuture<'a, io::Result<Box<dyn Stream>>> {
        Box::pin(async move {
            match endpoint {
                Endpoint::Tcp(address) | Endpoint::RtuOverTcp(address) => {
                    let stream = TcpStream::connect(address).await?;
                    stream.set_nodelay(true)?;
                    Ok(Box::new(stream) as Box<dyn Stream>)
                }
                Endpoint::Rtu {
                    port,
                    baud,
                    parity,
                    stop_bits,
                } => {
                    let parity = match parity {
                        Parity::None => tokio_serial::Parity::None,
                        Parity::Even => tokio_serial::Parity::Even,
                        Parity::Odd => tokio_serial::Parity::Odd,
                    };
                    let stop_bits = if *stop_bits == 2 {
                        tokio_serial::StopBits::Two
                    } else {
                        tokio_serial::StopBits::One
                    };
                    let port = tokio_serial::new(port.to_string_lossy(), *baud)
                        .parity(parity)
                        .stop_bits(stop_bits);
                    Ok(Box::new(port.open_native_async()?) as Box<dyn Stream>)
                }
            }
        })
    }
}

impl Datagrams for UdpSocket {
    fn send<'a>(&'a self, bytes: &'a [u8], to: SocketAddrV4) -> BoxFuture<'a, io::Result<()>> {
        Box::pin(async move { self.send_to(bytes, to).await.map(drop) })
    }

    fn poll_receive(&self, task: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<SocketAddrV4> {
        loop {
            // An error here is an ICMP report about some device that is down. The socket is as good as before.
            if let Ok(SocketAddr::V4(from)) = ready!(self.poll_recv_from(task, buffer)) {
                return Poll::Ready(from);
            }
            buffer.clear();
        }
    }
}
