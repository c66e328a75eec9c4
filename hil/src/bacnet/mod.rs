//! The rig as a BACnet/IP device.

mod objects;
mod services;
mod trunk;

use std::{
    io,
    net::{SocketAddr, SocketAddrV4},
};

use hushvent_bacnet::{MAX_FRAME, shared_socket};
pub use objects::{INSTANCE, Signal, zone_object};
use tokio::{net::UdpSocket, sync::mpsc::unbounded_channel};
pub use trunk::{Datagram, respond};

use crate::{Fault, SharedRig};

pub struct Server {
    socket: UdpSocket,
    /// A socket that is bound to one address hears no broadcasts.
    broadcasts: Option<UdpSocket>,
    /// What [`Fault::OtherPort`] answers from.
    other_port: UdpSocket,
}

impl Server {
    pub async fn bind(address: SocketAddrV4) -> io::Result<Self> {
        let other_port = UdpSocket::bind((*address.ip(), 0)).await?;
        Ok(Self {
            socket: UdpSocket::bind(address).await?,
            broadcasts: None,
            other_port,
        })
    }

    /// Also hears what is sent to this broadcast address. Answers always go to the sender alone.
    pub fn hear(&mut self, broadcast: SocketAddrV4) -> io::Result<()> {
        self.broadcasts = Some(UdpSocket::from_std(shared_socket(broadcast)?)?);
        Ok(())
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    pub async fn serve(self, rig: SharedRig) {
        let (requests, to_serve) = unbounded_channel();
        let (served, mut replies) = unbounded_channel::<Datagram>();
        let listen = async |socket: Option<&UdpSocket>| {
            let mut buffer = [0; MAX_FRAME];
            let Some(socket) = socket else { return };
            loop {
                if let Ok((length, from)) = socket.recv_from(&mut buffer).await {
                    let _ = requests.send((buffer[..length].to_vec(), from));
                }
            }
        };
        let answer = async {
            while let Some((bytes, to)) = replies.recv().await {
                let socket = if rig.lock().has(Fault::OtherPort) {
                    &self.other_port
                } else {
                    &self.socket
                };
                if let Err(error) = socket.send_to(&bytes, to).await {
                    tracing::debug!(%to, %error, "cannot answer");
                }
            }
        };
        let serve = respond(rig.clone(), to_serve, served);
        tokio::join!(
            listen(Some(&self.socket)),
            listen(self.broadcasts.as_ref()),
            serve,
            answer
        );
    }
}
