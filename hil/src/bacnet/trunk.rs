//! Serves datagrams at the pace of a slow device or an MS/TP trunk. It has no socket.

use std::{collections::VecDeque, net::SocketAddr, time::Duration};

use hushvent_bacnet::Frame;
use tokio::{
    sync::mpsc::{UnboundedReceiver, UnboundedSender},
    time::{Instant, sleep, sleep_until},
};

use super::services::Responder;
use crate::{Fault, SharedRig, fault::active};

const COV_CHECK: Duration = Duration::from_millis(50);
const LONGEST_QUEUE: usize = 1024;

/// A packet, and the peer that it is from or for.
pub type Datagram = (Vec<u8>, SocketAddr);

/// Answers until there can be no more requests.
pub async fn respond(
    rig: SharedRig,
    mut requests: UnboundedReceiver<Datagram>,
    replies: UnboundedSender<Datagram>,
) {
    let mut responder = Responder::default();
    let mut queue: VecDeque<Datagram> = VecDeque::new();
    let mut in_service: Option<(Instant, Vec<(SocketAddr, Frame)>)> = None;
    let send = |frames: Vec<(SocketAddr, Frame)>| {
        for (to, frame) in frames {
            let _ = replies.send((frame.encode(), to));
        }
    };
    loop {
        while in_service.is_none()
            && let Some((bytes, from)) = queue.pop_front()
        {
            let rig = &mut *rig.lock();
            let Some(frame) = Frame::decode(&bytes)
                .ok()
                .filter(|_| !rig.has(Fault::Offline))
            else {
                continue;
            };
            let frames = responder.handle(rig, frame, from, Instant::now().into_std());
            let frames: Vec<_> = frames.into_iter().map(|frame| (from, frame)).collect();
            match active!(rig, Late)
                .or(active!(rig, Trunk))
                .filter(|_| !frames.is_empty())
            {
                Some(milliseconds) => {
                    in_service =
                        Some((Instant::now() + Duration::from_millis(milliseconds), frames))
                }
                None => send(frames),
            }
        }

        let done_at = in_service.as_ref().map(|(done_at, _)| *done_at);
        tokio::select! {
            biased;
            () = async { sleep_until(done_at.unwrap_or_else(Instant::now)).await }, if done_at.is_some() => {
                send(in_service.take().map(|(_, frames)| frames).unwrap_or_default());
            }
            request = requests.recv() => {
                let Some(request) = request else { return };
                let rig = &mut *rig.lock();
                let room = active!(rig, Late).map(|_| 0).or(active!(rig, Queue)).unwrap_or(LONGEST_QUEUE);
                if in_service.is_some() && queue.len() >= room {
                    rig.overflows += 1;
                } else {
                    queue.push_back(request);
                }
            }
            () = async { sleep(COV_CHECK).await }, if responder.has_subscribers() => {}
        }
        send(responder.notifications(&rig.lock(), Instant::now().into_std()));
    }
}
