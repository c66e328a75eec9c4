//! The rig as a BACnet/IP device.

mod objects;
mod services;

use std::{
    io,
    net::{SocketAddr, SocketAddrV4},
    time::{Duration, Instant},
};

use hushvent_bacnet::{Frame, MAX_FRAME, shared_socket};
pub use objects::{INSTANCE, Signal, zone_object};
use services::Responder;
use tokio::net::UdpSocket;

use crate::{Fault, SharedRig, fault::active};

const COV_CHECK: Duration = Duration::from_millis(50);

pub struct Server {
    socket: UdpSocket,
    /// A socket that is bound to one address hears no broadcasts.
    broadcasts: Option<UdpSocket>,
}

impl Server {
    pub async fn bind(address: SocketAddrV4) -> io::Result<Self> {
        Ok(Self { socket: UdpSocket::bind(address).await?, broadcasts: None })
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
        let (mut responder, mut buffer, mut spare) = (Responder::default(), [0; MAX_FRAME], [0; MAX_FRAME]);
        let mut cov_check = tokio::time::interval(COV_CHECK);
        cov_check.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
        loop {
            let (bytes, from) = tokio::select! {
                Ok((length, from)) = self.socket.recv_from(&mut buffer) => (&buffer[..length], from),
                Some((length, from)) = async { self.broadcasts.as_ref()?.recv_from(&mut spare).await.ok() } => (&spare[..length], from),
                _ = cov_check.tick(), if responder.has_subscribers() => {
                    let notifications = responder.notifications(&rig.lock(), Instant::now());
                    self.send(notifications).await;
                    continue;
                }
                else => continue,
            };
            let Ok(frame) = Frame::decode(bytes) else { continue };
            if rig.lock().has(Fault::Offline) {
                continue;
            }
            let replies = responder.handle(&mut rig.lock(), frame, from, Instant::now());
            let late_ms = active!(rig.lock(), Late);
            if let Some(ms) = late_ms {
                tokio::time::sleep(Duration::from_millis(ms)).await;
                while self.socket.try_recv_from(&mut buffer).is_ok() {}
            }
            self.send(replies.into_iter().map(|reply| (from, reply)).collect()).await;
        }
    }

    async fn send(&self, frames: Vec<(SocketAddr, Frame)>) {
        for (to, frame) in frames {
            if let Err(error) = self.socket.send_to(&frame.encode(), to).await {
                tracing::debug!(%to, %error, "cannot answer");
            }
        }
    }
}
