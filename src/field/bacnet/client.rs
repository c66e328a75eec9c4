//! One socket, and confirmed transactions over it.

use std::{
    collections::HashMap,
    io,
    net::{SocketAddr, SocketAddrV4},
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use hushvent_bacnet::{
    AbortReason, Apdu, Delivery, Frame, MAX_FRAME, Message, Notice, Pdu, RejectReason, Service, Station,
    service::{Body, ErrorCode, WhoIs},
    shared_socket,
};
use socket2::SockRef;
use tokio::{
    net::UdpSocket,
    sync::{OnceCell, mpsc, watch},
    task::JoinSet,
    time::{Instant, sleep, timeout, timeout_at},
};

use super::{Address, Network, inbox::Inbox};
use crate::field::Fault;

const MAX_SEGMENTS: u8 = 64;
const BBMD_RETRY: Duration = Duration::from_secs(5);
/// Room for hundreds of devices that answer at once.
const RECEIVE_BUFFER_BYTES: usize = 1 << 20;

/// Why a request has no answer.
#[derive(Debug, Clone, PartialEq)]
pub enum Failure {
    Error(ErrorCode),
    Reject(RejectReason),
    Abort(AbortReason),
    Silence(Fault),
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Error(error) => Self::Refused(error.to_string()),
            Failure::Reject(reason) => Self::Refused(format!("rejected with {reason}")),
            Failure::Abort(reason) => Self::Refused(format!("aborted with {reason}")),
            Failure::Silence(fault) => fault,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Patience {
    pub timeout: Duration,
    pub retries: u32,
}

struct Open {
    socket: Arc<UdpSocket>,
    /// Whether the BBMD has accepted the latest registration.
    registered: watch::Receiver<bool>,
    _tasks: JoinSet<()>,
}

pub struct Client {
    pub(super) network: Network,
    open: OnceCell<Open>,
    inbox: Arc<Mutex<Inbox>>,
    invoke_ids: Mutex<HashMap<Address, u8>>,
}

/// Withdraws a transaction however it ends.
struct Pending<'a>(&'a Client, (Address, u8));

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        self.0.inbox().transactions.remove(&self.1);
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("nothing panics under this lock")
}

impl Client {
    pub fn new(network: Network) -> Self {
        Self { network, open: OnceCell::new(), inbox: Arc::default(), invoke_ids: Mutex::default() }
    }

    pub(super) fn inbox(&self) -> MutexGuard<'_, Inbox> {
        locked(&self.inbox)
    }

    async fn open(&self) -> Result<&Open, Fault> {
        let opened = self.open.get_or_try_init(|| self.bind()).await;
        opened.map_err(|error| Fault::Unreachable(format!("cannot bind {}: {error}", self.network.bind)))
    }

    async fn bind(&self) -> io::Result<Open> {
        let Network { bind, broadcast, bbmd, bbmd_lifetime_s, .. } = self.network;
        let socket = Arc::new(match UdpSocket::bind(bind).await {
            // So that `read` works beside a running gateway, and `release` whatever has taken the port since.
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => {
                tracing::warn!(%bind, "the BACnet port is in use; taking a free one");
                UdpSocket::bind(SocketAddrV4::new(*bind.ip(), 0)).await?
            }
            socket => socket?,
        });
        socket.set_broadcast(broadcast.is_some())?;
        SockRef::from(&*socket).set_recv_buffer_size(RECEIVE_BUFFER_BYTES)?;
        let ((verdicts, registered), mut tasks) = (watch::channel(false), JoinSet::new());
        tasks.spawn(listen(socket.clone(), self.inbox.clone(), bbmd, verdicts.clone()));
        // A socket that is bound to one address hears no broadcasts, and most devices broadcast their I-Am.
        if let Some(broadcast) = broadcast.filter(|_| !bind.ip().is_unspecified()) {
            match shared_socket(broadcast).and_then(UdpSocket::from_std) {
                Ok(socket) => drop(tasks.spawn(listen(socket.into(), self.inbox.clone(), None, verdicts))),
                Err(error) => tracing::warn!(%broadcast, %error, "cannot listen for broadcasts"),
            }
        }
        if let Some(bbmd) = bbmd {
            tasks.spawn(stay_registered(socket.clone(), bbmd, bbmd_lifetime_s, registered.clone()));
        }
        Ok(Open { socket, registered, _tasks: tasks })
    }

    async fn send(
        &self,
        to: SocketAddrV4,
        delivery: Delivery,
        destination: Option<Station>,
        apdu: Apdu,
    ) -> Result<(), Fault> {
        let frame = Frame::Message(Message { delivery, destination, source: None, pdu: Pdu::Apdu(apdu) });
        self.open()
            .await?
            .socket
            .send_to(&frame.encode(), to)
            .await
            .map(drop)
            .map_err(|error| Fault::Unreachable(error.to_string()))
    }

    /// Asks wherever the settings allow. The answers collect in the inbox.
    pub(super) async fn who_is(&self, who_is: WhoIs) -> Result<(), Fault> {
        let Network { broadcast, bbmd, who_is: hosts, .. } = &self.network;
        if bbmd.is_some() {
            let _ = timeout(BBMD_RETRY, self.open().await?.registered.clone().wait_for(|&registered| registered)).await;
        }
        let targets = hosts.iter().map(|to| (to, Delivery::Unicast));
        let mut result = Ok(());
        for (&to, delivery) in targets
            .chain(broadcast.iter().map(|to| (to, Delivery::Broadcast)))
            .chain(bbmd.iter().map(|to| (to, Delivery::Distribute)))
        {
            let apdu = Apdu::UnconfirmedRequest { service_choice: Notice::WhoIs, service_data: who_is.encode() };
            result = result.and(self.send(to, delivery, Some(Station::EVERYWHERE), apdu).await);
        }
        result
    }

    /// An answer counts if it has the right peer, invoke id and service, and `accept` makes something of its body.
    pub(super) async fn request<T>(
        &self,
        to: &Address,
        patience: Patience,
        service: Service,
        body: Vec<u8>,
        accept: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<T, Failure> {
        // A random start keeps a new process from taking answers that were meant for the last one.
        let invoke_id = *locked(&self.invoke_ids)
            .entry(to.clone())
            .and_modify(|id| *id = id.wrapping_add(1))
            .or_insert_with(rand::random);
        let (sender, mut answers) = mpsc::channel(16);
        let pending = Pending(self, (to.clone(), invoke_id));
        self.inbox().transactions.insert(pending.1.clone(), sender);
        let send = async |apdu| self.send(to.ip, Delivery::Unicast, to.station(), apdu).await.map_err(Failure::Silence);
        let mut silence = Fault::Timeout;
        for _ in 0..=patience.retries {
            send(hushvent_bacnet::request(invoke_id, service, body.clone())).await?;
            let (mut deadline, mut segments, mut whole) = (Instant::now() + patience.timeout, 0, Vec::new());
            while let Ok(Some(pdu)) = timeout_at(deadline, answers.recv()).await {
                let complete = match pdu {
                    Pdu::Error { service: answered, error, .. } if answered == service as u8 => {
                        return Err(Failure::Error(error));
                    }
                    Pdu::Apdu(Apdu::Reject { reject_reason, .. }) => return Err(Failure::Reject(reject_reason)),
                    Pdu::Apdu(Apdu::Abort { abort_reason, .. }) => return Err(Failure::Abort(abort_reason)),
                    Pdu::Apdu(Apdu::SimpleAck { service_choice, .. }) if service_choice == service as u8 => Vec::new(),
                    Pdu::Apdu(Apdu::ComplexAck { service_choice, service_data, sequence_number: None, .. })
                        if service_choice == service =>
                    {
                        service_data
                    }
                    Pdu::Apdu(Apdu::ComplexAck {
                        service_choice,
                        service_data,
                        sequence_number: Some(number),
                        more_follows,
                        ..
                    }) if service_choice == service => {
                        if segments == MAX_SEGMENTS {
                            send(Apdu::Abort { server: false, invoke_id, abort_reason: AbortReason::BufferOverflow })
                                .await?;
                            return Err(Failure::Abort(AbortReason::BufferOverflow));
                        }
                        let in_order = number == segments;
                        if in_order {
                            whole.extend(service_data);
                            (segments, deadline) = (segments + 1, Instant::now() + patience.timeout);
                        }
                        if let Some(sequence_number) = segments.checked_sub(1) {
                            send(Apdu::SegmentAck {
                                negative: !in_order,
                                server: false,
                                invoke_id,
                                sequence_number,
                                window_size: 1,
                            })
                            .await?;
                        }
                        if more_follows || !in_order {
                            continue;
                        }
                        std::mem::take(&mut whole)
                    }
                    _ => continue,
                };
                match accept(&complete) {
                    Some(answer) => return Ok(answer),
                    None => silence = Fault::Garbled("it does not fit the request".into()),
                }
            }
        }
        Err(Failure::Silence(silence))
    }
}

async fn listen(
    socket: Arc<UdpSocket>,
    inbox: Arc<Mutex<Inbox>>,
    bbmd: Option<SocketAddrV4>,
    registered: watch::Sender<bool>,
) {
    let mut buffer = [0; MAX_FRAME];
    loop {
        // An error here is an ICMP report about some device that is down. The socket is as good as before.
        let Ok((length, SocketAddr::V4(from))) = socket.recv_from(&mut buffer).await else { continue };
        match Frame::decode(&buffer[..length]) {
            Ok(Frame::Message(message)) => locked(&inbox).deliver(from, message),
            Ok(Frame::Result(code)) if bbmd == Some(from) => drop(registered.send_replace(code == 0)),
            Ok(_) => {}
            Err(error) => tracing::debug!(%from, %error, "ignored a packet"),
        }
    }
}

async fn stay_registered(
    socket: Arc<UdpSocket>,
    bbmd: SocketAddrV4,
    lifetime_s: u16,
    mut registered: watch::Receiver<bool>,
) {
    let mut was_accepted = true;
    loop {
        registered.mark_unchanged();
        let _ = socket.send_to(&Frame::RegisterForeignDevice { lifetime_s }.encode(), bbmd).await;
        let accepted = timeout(BBMD_RETRY, registered.changed()).await.is_ok() && *registered.borrow();
        if accepted {
            // A BBMD that has restarted refuses the next broadcast, and that is the time to register again.
            let _ = timeout(Duration::from_secs(lifetime_s.into()) / 2, registered.wait_for(|&registered| !registered))
                .await;
        } else {
            if was_accepted {
                tracing::warn!(%bbmd, "the BBMD has not accepted the registration; still trying");
            }
            sleep(BBMD_RETRY).await;
        }
        was_accepted = accepted;
    }
}
