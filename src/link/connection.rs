//! One MQTT 5 connection, behind deadlines. When it fails it is thrown away whole.

use std::time::Duration;

use bytes::Bytes;
use rumqttc::{
    NetworkOptions, TlsConfiguration, Transport,
    v5::{
        AsyncClient, Event, EventLoop, MqttOptions,
        mqttbytes::{
            QoS,
            v5::{Filter, Packet, PublishProperties, RetainForwardRule, SubscribeReasonCode},
        },
    },
};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, mpsc},
    task::JoinSet,
    time::{sleep, timeout},
};
use zeroize::Zeroizing;

use super::Tls;

const KEEP_ALIVE: Duration = Duration::from_secs(10);
const FIRST_RETRY: Duration = Duration::from_millis(100);
const LONGEST_RETRY: Duration = Duration::from_secs(3);
/// The slowest link that a message is given time for.
const LEAST_BYTES_PER_S: usize = 100_000;
/// Room for the topic and properties.
const PACKET_OVERHEAD: usize = 512;
const OUTGOING_QUEUE: usize = 8192;

/// Text that is wiped when dropped and never shown.
#[derive(Clone, PartialEq)]
pub struct Secret(Zeroizing<String>);

impl Secret {
    pub fn new(text: String) -> Self {
        Self(Zeroizing::new(text))
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Secret")
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Broker {
    pub host: String,
    pub port: u16,
    pub tls: Option<Tls>,
    pub login: Option<(String, Secret)>,
}

impl Broker {
    pub fn on_loopback(port: u16) -> Self {
        Self { host: "127.0.0.1".into(), port, tls: None, login: None }
    }
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct Lost(String);

pub struct Incoming {
    pub topic: Bytes,
    pub payload: Bytes,
    /// How much longer its sender will wait.
    pub expires_in: Option<Duration>,
    _memory: OwnedSemaphorePermit,
}

pub struct Connection {
    client: AsyncClient,
    incoming: mpsc::UnboundedReceiver<Result<Incoming, Lost>>,
    _pump: JoinSet<()>,
}

impl Connection {
    /// Connects and subscribes to `filter`, trying again for as long as it takes.
    /// Nothing larger than `max_in` is accepted; `max_out` is the most that will be sent at once.
    pub async fn establish(broker: &Broker, name: &str, filter: &str, max_in: usize, max_out: usize) -> Self {
        let (mut pause, mut last_error) = (FIRST_RETRY, String::new());
        loop {
            // The pause comes first and is random, so that a fleet does not return all at once.
            sleep(pause.mul_f64(rand::random_range(0.2..1.0))).await;
            match timeout(KEEP_ALIVE, Self::open(broker, name, filter, max_in, max_out))
                .await
                .unwrap_or(Err(Lost("no answer".into())))
            {
                Ok(connection) => return connection,
                Err(Lost(error)) if error == last_error => {}
                Err(Lost(error)) => {
                    tracing::warn!(
                        host = broker.host,
                        port = broker.port,
                        error,
                        "cannot reach the broker; still trying"
                    );
                    last_error = error;
                }
            }
            pause = (pause * 2).min(LONGEST_RETRY);
        }
    }

    async fn open(broker: &Broker, name: &str, filter: &str, max_in: usize, max_out: usize) -> Result<Self, Lost> {
        // With a fixed client id, anyone who knew it could throw this client off the broker.
        let mut options = MqttOptions::new(format!("{name}-{:016x}", rand::random::<u64>()), &broker.host, broker.port);
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        options
            .set_network_options(network)
            .set_keep_alive(KEEP_ALIVE)
            .set_max_packet_size(Some((max_in + PACKET_OVERHEAD) as u32));
        // Nothing is sent at QoS 1, but by default the client sets 13 MB aside for it.
        options.set_outgoing_inflight_upper_limit(256);
        if let Some(tls) = &broker.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls.config.clone())));
        }
        if let Some((user, password)) = &broker.login {
            options.set_credentials(user, password.expose());
        }
        let (client, mut events) = AsyncClient::new(options, OUTGOING_QUEUE);
        // A retained request or reply is never the outstanding one, and a bad one would return at each connect.
        let filter = Filter { retain_forward_rule: RetainForwardRule::Never, ..Filter::new(filter, QoS::AtMostOnce) };
        client.try_subscribe_many([filter]).map_err(lost)?;
        loop {
            if let Event::Incoming(Packet::SubAck(ack)) = events.poll().await.map_err(lost)? {
                match ack.return_codes[..] {
                    [SubscribeReasonCode::Success(_)] => break,
                    _ => return Err(Lost(format!("subscription refused: {:?}", ack.return_codes))),
                }
            }
        }
        let (sender, incoming) = mpsc::unbounded_channel();
        let patience = 2 * KEEP_ALIVE + Duration::from_secs((max_out / LEAST_BYTES_PER_S) as u64);
        let mut pump = JoinSet::new();
        pump.spawn(async move {
            let error = forward(&mut events, &sender, patience, max_in + 16 * PACKET_OVERHEAD).await;
            let _ = sender.send(Err(error));
        });
        Ok(Self { client, incoming, _pump: pump })
    }

    /// Safe to cancel.
    pub async fn receive(&mut self) -> Result<Incoming, Lost> {
        self.incoming.recv().await.unwrap_or(Err(Lost("closed".into())))
    }

    /// Whether `receive` would return at once.
    pub fn has_arrivals(&self) -> bool {
        !self.incoming.is_empty()
    }

    pub fn publish(&self, topic: String, payload: Bytes, expires_in: Duration) -> Result<(), Lost> {
        let properties =
            PublishProperties { message_expiry_interval: Some(expires_in.as_secs() as u32 + 1), ..Default::default() };
        self.client.try_publish_with_properties(topic, QoS::AtMostOnce, false, payload, properties).map_err(lost)
    }

    pub fn retain(&self, topic: String, payload: Bytes) -> Result<(), Lost> {
        self.client.try_publish(topic, QoS::AtMostOnce, true, payload).map_err(lost)
    }

    pub fn subscribe(&self, topic: String) -> Result<(), Lost> {
        self.client.try_subscribe(topic, QoS::AtMostOnce).map_err(lost)
    }

    pub fn unsubscribe(&self, topic: String) -> Result<(), Lost> {
        self.client.try_unsubscribe(topic).map_err(lost)
    }
}

fn lost(error: impl std::fmt::Display) -> Lost {
    Lost(error.to_string())
}

/// `poll` cannot be cancelled and resumed, and can hang on a stalled peer, so it has a task and a deadline.
/// At most `queue_bytes` of messages wait to be received.
async fn forward(
    events: &mut EventLoop,
    sender: &mpsc::UnboundedSender<Result<Incoming, Lost>>,
    patience: Duration,
    queue_bytes: usize,
) -> Lost {
    let memory = std::sync::Arc::new(Semaphore::new(queue_bytes));
    loop {
        let publish = match timeout(patience, events.poll()).await {
            Ok(Ok(Event::Incoming(Packet::Publish(publish)))) => publish,
            Ok(Ok(_)) => continue,
            Ok(Err(error)) => return lost(error),
            Err(_) => return Lost("the broker has stalled".into()),
        };
        let bytes = (publish.topic.len() + publish.payload.len() + PACKET_OVERHEAD).min(queue_bytes);
        let Ok(permit) = memory.clone().acquire_many_owned(bytes as u32).await else { return Lost("closed".into()) };
        let expires_in =
            publish.properties.and_then(|p| p.message_expiry_interval).map(|s| Duration::from_secs(s.into()));
        let _ =
            sender.send(Ok(Incoming { topic: publish.topic, payload: publish.payload, expires_in, _memory: permit }));
    }
}
