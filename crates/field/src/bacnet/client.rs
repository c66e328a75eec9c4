//! One socket, and confirmed transactions over it.

use std::{
    collections::HashMap,
    future::poll_fn,
    io,
    net::SocketAddrV4,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use hushvent_bacnet::{
    AbortReason, Apdu, Delivery, Frame, MAX_FRAME, Message, Notice, Pdu, RejectReason,
    RouterRefusal, Service, Station,
    service::{Body, ErrorCode, WhoIs},
    shared_socket,
};
use hushvent_base::{in_words, locked};
use tokio::{
    io::ReadBuf,
    net::UdpSocket,
    sync::{OnceCell, mpsc, watch},
    task::JoinSet,
    time::{Instant, sleep, sleep_until, timeout, timeout_at},
};

use super::{
    Address, Network, OwnObjects,
    inbox::{Inbox, Reply},
    own::OwnDevice,
};
use crate::{
    Fault,
    bus::{Bus, Urgency},
    wires::{Datagrams, System, Wires},
};

const MAX_SEGMENTS: u8 = 64;
/// How often a request that waits for a busy router looks whether it may go.
const ROUTER_CHECK: Duration = Duration::from_millis(100);
/// A command waits out one whole pause of a router. A poll waits only for its time-out.
const COMMAND_PATIENCE: Duration = Duration::from_secs(31);
const BBMD_RETRY: Duration = Duration::from_secs(5);
/// One request on the trunk and one waiting keep it busy, and fit any router's queue.
const REQUESTS_AT_A_ROUTER: usize = 2;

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
            Failure::Reject(reason) => Self::Refused(format!("rejected with {}", in_words(reason))),
            Failure::Abort(reason) => Self::Refused(format!("aborted with {}", in_words(reason))),
            Failure::Silence(fault) => fault,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Patience {
    pub timeout: Duration,
    pub retries: u32,
}

struct Open {
    socket: Arc<dyn Datagrams>,
    /// Whether the BBMD has accepted the latest registration.
    registered: watch::Receiver<bool>,
    _tasks: JoinSet<()>,
}

pub struct Client {
    pub(super) network: Network,
    wires: Arc<dyn Wires>,
    open: OnceCell<Open>,
    inbox: Arc<Mutex<Inbox>>,
    /// Each device has one request outstanding at most.
    devices: Mutex<HashMap<Address, Arc<Bus>>>,
    /// By router and network number.
    trunks: Mutex<HashMap<(SocketAddrV4, u16), Arc<Bus>>>,
}

/// A request that is waiting for its answer. It is withdrawn however it ends.
struct Transaction<'a> {
    client: &'a Client,
    to: &'a Address,
    invoke_id: u8,
    service: Service,
    answers: mpsc::Receiver<Reply>,
}

fn refused_by_router(to: &Address, reason: RouterRefusal) -> Fault {
    let network = to.route.as_ref().map_or(0, |&(network, _)| network);
    Fault::Unreachable(format!(
        "the router at {} takes no requests for network {network}: {reason}",
        to.ip
    ))
}

impl Client {
    pub fn new(network: Network) -> Self {
        Self::on(Arc::new(System), network)
    }

    pub(crate) fn on(wires: Arc<dyn Wires>, network: Network) -> Self {
        let (devices, trunks) = Default::default();
        Self {
            network,
            wires,
            open: OnceCell::new(),
            inbox: Arc::default(),
            devices,
            trunks,
        }
    }

    pub(super) fn inbox(&self) -> MutexGuard<'_, Inbox> {
        locked(&self.inbox)
    }

    async fn open(&self) -> Result<&Open, Fault> {
        let opened = self.open.get_or_try_init(|| async { self.bind() }).await;
        opened.map_err(|error| {
            Fault::Unreachable(format!("cannot bind {}: {error}", self.network.bind))
        })
    }

    fn bind(&self) -> io::Result<Open> {
        let Network {
            bind,
            broadcast,
            bbmd,
            bbmd_lifetime_s,
            ..
        } = self.network;
        let socket = self.wires.bind(&self.network)?;
        let (verdicts, registered) = watch::channel(false);
        let listener = Listener {
            replies: socket.clone(),
            inbox: self.inbox.clone(),
            bbmd,
            verdicts,
        };
        let mut tasks = JoinSet::new();
        // A socket that is bound to one address hears no broadcasts, and most devices broadcast their I-Am.
        if let Some(broadcast) = broadcast.filter(|_| !bind.ip().is_unspecified()) {
            match shared_socket(broadcast).and_then(UdpSocket::from_std) {
                Ok(socket) => drop(
                    tasks.spawn(
                        Listener {
                            bbmd: None,
                            ..listener.clone()
                        }
                        .listen(Arc::new(socket)),
                    ),
                ),
                Err(error) => tracing::warn!(%broadcast, %error, "cannot listen for broadcasts"),
            }
        }
        tasks.spawn(listener.listen(socket.clone()));
        tasks.spawn(repeat_notifications(socket.clone(), self.inbox.clone()));
        if let Some(bbmd) = bbmd {
            tasks.spawn(stay_registered(
                socket.clone(),
                bbmd,
                bbmd_lifetime_s,
                registered.clone(),
            ));
        }
        Ok(Open {
            socket,
            registered,
            _tasks: tasks,
        })
    }

    async fn send(
        &self,
        to: SocketAddrV4,
        delivery: Delivery,
        destination: Option<Station>,
        apdu: Apdu,
    ) -> Result<(), Fault> {
        let frame = Frame::Message(Message {
            delivery,
            destination,
            source: None,
            pdu: Pdu::Apdu(apdu),
        });
        let sent = self.open().await?.socket.send(&frame.encode(), to).await;
        sent.map_err(|error| Fault::Unreachable(error.to_string()))
    }

    /// Sends to wherever the settings allow.
    async fn send_to_all(&self, apdu: Apdu) -> Result<(), Fault> {
        let Network {
            broadcast,
            bbmd,
            who_is: hosts,
            ..
        } = &self.network;
        let targets = (hosts.iter().map(|to| (to, Delivery::Unicast)))
            .chain(broadcast.iter().map(|to| (to, Delivery::Broadcast)))
            .chain(bbmd.iter().map(|to| (to, Delivery::Distribute)));
        let mut result = Ok(());
        for (&to, delivery) in targets {
            result = result.and(
                self.send(to, delivery, Some(Station::EVERYWHERE), apdu.clone())
                    .await,
            );
        }
        result
    }

    /// The answers collect in the inbox.
    pub(super) async fn who_is(&self, who_is: WhoIs) -> Result<(), Fault> {
        if self.network.bbmd.is_some() {
            let mut registered = self.open().await?.registered.clone();
            let _ = timeout(BBMD_RETRY, registered.wait_for(|&registered| registered)).await;
        }
        self.send_to_all(Apdu::UnconfirmedRequest {
            service_choice: Notice::WhoIs,
            service_data: who_is.encode(),
        })
        .await
    }

    /// Announces the gateway as a device, and answers for it from now on.
    pub(crate) async fn answer_as(&self, instance: u32, site: &str) -> Result<(), Fault> {
        let device = OwnDevice::new(instance, site);
        let i_am = device.i_am();
        {
            // A reload must not cost the front end its subscriptions.
            let own = &mut self.inbox().own_device;
            *own = own
                .take()
                .filter(|old| old.device == device.device)
                .or(Some(device));
        }
        self.open().await?;
        self.send_to_all(i_am).await
    }

    pub(crate) async fn publish(&self, objects: OwnObjects) {
        if let Some(device) = &mut self.inbox().own_device {
            device.show(objects);
        }
        if let Some(open) = self.open.get() {
            let notifications = self.inbox().notifications();
            send_each(&*open.socket, notifications).await;
        }
    }

    pub(crate) fn take_writes(&self) -> Vec<super::OwnWrite> {
        self.inbox()
            .own_device
            .as_mut()
            .map(|device| std::mem::take(&mut device.writes))
            .unwrap_or_default()
    }

    pub(crate) fn stop_answering(&self) {
        self.inbox().own_device = None;
    }

    async fn wait_for_router(&self, to: &Address, patience: Duration) -> Result<(), Failure> {
        let Some(&(network, _)) = to.route.as_ref() else {
            return Ok(());
        };
        let deadline = Instant::now() + patience;
        while self.inbox().routers.is_busy(to.ip, network) {
            if Instant::now() >= deadline {
                return Err(Failure::Silence(refused_by_router(to, RouterRefusal::BUSY)));
            }
            sleep(ROUTER_CHECK).await;
        }
        Ok(())
    }

    /// An answer counts if it has the right peer, invoke id and service, and `accept` makes something of its body.
    /// The time-out runs from when the request has its turn.
    pub(super) async fn request<T>(
        &self,
        to: &Address,
        patience: Patience,
        service: Service,
        body: Vec<u8>,
        accept: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<T, Failure> {
        let mut urgency = Urgency::current();
        let device = locked(&self.devices)
            .entry(to.clone())
            .or_insert_with(|| Bus::new(1).into())
            .clone();
        let trunk = to.route.as_ref().map(|&(network, _)| {
            locked(&self.trunks)
                .entry((to.ip, network))
                .or_insert_with(|| Bus::new(REQUESTS_AT_A_ROUTER).into())
                .clone()
        });
        let _alone = device.turn(urgency).await;

        let (invoke_id, answers) = self.inbox().begin(to);
        let mut transaction = Transaction {
            client: self,
            to,
            invoke_id,
            service,
            answers,
        };
        let mut retries = if urgency.expects_answer() {
            patience.retries
        } else {
            0
        };
        loop {
            self.wait_for_router(
                to,
                if urgency == Urgency::Command {
                    COMMAND_PATIENCE
                } else {
                    patience.timeout
                },
            )
            .await?;
            let turn = match &trunk {
                Some(trunk) => Some(trunk.shared_turn(urgency).await),
                None => None,
            };
            let silence = match transaction.attempt(&body, patience.timeout, &accept).await {
                Err(Failure::Silence(fault)) => fault,
                answered => {
                    turn.into_iter().for_each(|turn| turn.answered());
                    return answered;
                }
            };
            if self.inbox().learn_other_port(to, invoke_id) {
                tracing::info!(device = %to, "the device answers from another port");
            } else if retries == 0 {
                return Err(Failure::Silence(silence));
            } else {
                retries -= 1;
                urgency = urgency.repeated();
            }
        }
    }
}

impl Transaction<'_> {
    async fn send(&self, apdu: Apdu) -> Result<(), Failure> {
        self.client
            .send(self.to.ip, Delivery::Unicast, self.to.station(), apdu)
            .await
            .map_err(Failure::Silence)
    }

    async fn attempt<T>(
        &mut self,
        body: &[u8],
        patience: Duration,
        accept: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<T, Failure> {
        let Self {
            invoke_id, service, ..
        } = *self;
        self.send(hushvent_bacnet::request(invoke_id, service, body.to_vec()))
            .await?;
        let mut deadline = Instant::now() + patience;
        let mut silence = Fault::Timeout;
        let (mut segments, mut whole) = (0, Vec::new());
        while let Ok(Some(reply)) = timeout_at(deadline, self.answers.recv()).await {
            let pdu = match reply {
                Reply::Device(pdu) => pdu,
                // The reader then asks for less at once.
                Reply::Router(RouterRefusal::TOO_LONG)
                    if service == Service::ReadPropertyMultiple =>
                {
                    return Err(Failure::Abort(AbortReason::BufferOverflow));
                }
                // It may be about another device's request, so this one has the rest of its time.
                Reply::Router(reason) if reason != RouterRefusal::NO_SUCH_NETWORK => {
                    silence = refused_by_router(self.to, reason);
                    continue;
                }
                Reply::Router(reason) => {
                    return Err(Failure::Silence(refused_by_router(self.to, reason)));
                }
            };
            let complete = match pdu {
                Pdu::Error {
                    service: answered,
                    error,
                    ..
                } if answered == service as u8 => {
                    return Err(Failure::Error(error));
                }
                Pdu::Apdu(Apdu::Reject { reject_reason, .. }) => {
                    return Err(Failure::Reject(reject_reason));
                }
                Pdu::Apdu(Apdu::Abort { abort_reason, .. }) => {
                    return Err(Failure::Abort(abort_reason));
                }
                Pdu::Apdu(Apdu::SimpleAck { service_choice, .. })
                    if service_choice == service as u8 =>
                {
                    Vec::new()
                }
                Pdu::Apdu(Apdu::ComplexAck { service_choice, .. }) if service_choice != service => {
                    continue;
                }
                Pdu::Apdu(Apdu::ComplexAck {
                    service_data,
                    sequence_number: None,
                    ..
                }) => service_data,
                Pdu::Apdu(Apdu::ComplexAck {
                    service_data,
                    sequence_number: Some(number),
                    more_follows,
                    ..
                }) => {
                    if segments == MAX_SEGMENTS {
                        let abort_reason = AbortReason::BufferOverflow;
                        self.send(Apdu::Abort {
                            server: false,
                            invoke_id,
                            abort_reason,
                        })
                        .await?;
                        return Err(Failure::Abort(abort_reason));
                    }
                    let in_order = number == segments;
                    if in_order {
                        whole.extend(service_data);
                        segments += 1;
                        deadline = Instant::now() + patience;
                    }
                    if let Some(sequence_number) = segments.checked_sub(1) {
                        let negative = !in_order;
                        let ack = Apdu::SegmentAck {
                            negative,
                            server: false,
                            invoke_id,
                            sequence_number,
                            window_size: 1,
                        };
                        self.send(ack).await?;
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
        Err(Failure::Silence(silence))
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        self.client.inbox().end(self.to, self.invoke_id);
    }
}

#[derive(Clone)]
struct Listener {
    replies: Arc<dyn Datagrams>,
    inbox: Arc<Mutex<Inbox>>,
    bbmd: Option<SocketAddrV4>,
    verdicts: watch::Sender<bool>,
}

impl Listener {
    async fn listen(self, socket: Arc<dyn Datagrams>) {
        let mut buffer = [0; MAX_FRAME];
        loop {
            let mut packet = ReadBuf::new(&mut buffer);
            let from = poll_fn(|task| socket.poll_receive(task, &mut packet)).await;
            if let Some(refusal) = Frame::refusal_of(packet.filled()) {
                let is_device = locked(&self.inbox).own_device.is_some();
                if is_device {
                    let _ = self.replies.send(&refusal.encode(), from).await;
                    continue;
                }
            }
            match Frame::decode(packet.filled()) {
                Ok(Frame::Message(message)) => {
                    let replies = locked(&self.inbox).deliver(from, message);
                    send_each(&*self.replies, replies).await;
                }
                Ok(Frame::Router { origin, message }) => {
                    locked(&self.inbox).hear_router(origin.unwrap_or(from), message)
                }
                Ok(Frame::Result(code)) if self.bbmd == Some(from) => {
                    self.verdicts.send_replace(code == 0);
                }
                Ok(_) => {}
                Err(error) => tracing::debug!(%from, %error, "ignored a packet"),
            }
        }
    }
}

/// A message that cannot be sent counts as lost on the way.
async fn send_each(socket: &dyn Datagrams, messages: Vec<(SocketAddrV4, Message)>) {
    for (to, message) in messages {
        let _ = socket.send(&Frame::Message(message).encode(), to).await;
    }
}

/// Sends the own device's confirmed notifications again while they go unanswered.
async fn repeat_notifications(socket: Arc<dyn Datagrams>, inbox: Arc<Mutex<Inbox>>) {
    let notified = locked(&inbox).notified.clone();
    loop {
        let next_retry = locked(&inbox)
            .own_device
            .as_ref()
            .and_then(OwnDevice::next_retry);
        // All retries wait equally long, so no later notification can be due before this one.
        let Some(next_retry) = next_retry else {
            notified.notified().await;
            continue;
        };
        sleep_until(next_retry).await;
        let due = locked(&inbox).notifications();
        send_each(&*socket, due).await;
    }
}

async fn stay_registered(
    socket: Arc<dyn Datagrams>,
    bbmd: SocketAddrV4,
    lifetime_s: u16,
    mut registered: watch::Receiver<bool>,
) {
    let mut was_accepted = true;
    loop {
        registered.mark_unchanged();
        let _ = socket
            .send(&Frame::RegisterForeignDevice { lifetime_s }.encode(), bbmd)
            .await;
        let accepted =
            timeout(BBMD_RETRY, registered.changed()).await.is_ok() && *registered.borrow();
        if accepted {
            // A BBMD that has restarted refuses the next broadcast, and that is the time to register again.
            let _ = timeout(
                Duration::from_secs(lifetime_s.into()) / 2,
                registered.wait_for(|&registered| !registered),
            )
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
