//! One MQTT 5 connection, behind deadlines. When it fails it is thrown away whole.

use std::time::Duration;

use bytes::Bytes;
use hushvent_base::in_words;
use rumqttc::v5::{
    AsyncClient, ConnectionError, Event, EventLoop, StateError,
    mqttbytes::{
        QoS,
        v5::{DisconnectReasonCode, Packet, PublishProperties},
    },
};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, mpsc},
    task::JoinSet,
    time::timeout,
};

/// Room for the topic and properties.
pub(super) const PACKET_OVERHEAD: usize = 512;
/// The user property of a request whose site's model is not retained.
const ASK_FOR_MODEL: (&str, &str) = ("model", "ask");

/// What the broker says of itself when it accepts a connection.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Allowed {
    /// The largest payload.
    pub room: usize,
    pub retains: bool,
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct Lost(pub(super) String);

pub struct Incoming {
    pub topic: Bytes,
    pub payload: Bytes,
    /// How much longer its sender will wait.
    pub expires_in: Option<Duration>,
    /// Its site's model is not retained, and must be asked for.
    pub must_ask: bool,
    _memory: OwnedSemaphorePermit,
}

pub struct Connection {
    pub allowed: Allowed,
    client: AsyncClient,
    incoming: mpsc::UnboundedReceiver<Result<Incoming, Lost>>,
    _pump: JoinSet<()>,
}

impl Connection {
    /// It is given up after `patience` without a packet. At most `queue_bytes` of messages wait to be received.
    pub(super) fn new(
        client: AsyncClient,
        mut events: EventLoop,
        allowed: Allowed,
        patience: Duration,
        queue_bytes: usize,
    ) -> Self {
        let (sender, incoming) = mpsc::unbounded_channel();
        let mut pump = JoinSet::new();
        pump.spawn(async move {
            let error = forward(&mut events, &sender, patience, queue_bytes).await;
            let _ = sender.send(Err(error));
        });
        Self {
            allowed,
            client,
            incoming,
            _pump: pump,
        }
    }

    /// Safe to cancel.
    pub async fn receive(&mut self) -> Result<Incoming, Lost> {
        self.incoming
            .recv()
            .await
            .unwrap_or(Err(Lost("closed".into())))
    }

    /// Whether `receive` would return at once.
    pub fn has_arrivals(&self) -> bool {
        !self.incoming.is_empty()
    }

    pub fn publish(&self, topic: String, payload: Bytes, expires_in: Duration) -> Result<(), Lost> {
        self.publish_noting(topic, payload, expires_in, false)
    }

    pub(super) fn publish_noting(
        &self,
        topic: String,
        payload: Bytes,
        expires_in: Duration,
        must_ask: bool,
    ) -> Result<(), Lost> {
        let properties = PublishProperties {
            message_expiry_interval: Some(expires_in.as_secs() as u32 + 1),
            user_properties: must_ask
                .then(|| (ASK_FOR_MODEL.0.into(), ASK_FOR_MODEL.1.into()))
                .into_iter()
                .collect(),
            ..Default::default()
        };
        self.client
            .try_publish_with_properties(topic, QoS::AtMostOnce, false, payload, properties)
            .map_err(lost)
    }

    /// Where the broker retains nothing, this is a plain message.
    pub fn retain(&self, topic: String, payload: Bytes) -> Result<(), Lost> {
        self.client
            .try_publish(topic, QoS::AtMostOnce, self.allowed.retains, payload)
            .map_err(lost)
    }

    pub fn subscribe(&self, topic: String) -> Result<(), Lost> {
        self.client
            .try_subscribe(topic, QoS::AtMostOnce)
            .map_err(lost)
    }

    pub fn unsubscribe(&self, topic: String) -> Result<(), Lost> {
        self.client.try_unsubscribe(topic).map_err(lost)
    }
}

pub(super) fn explain(error: ConnectionError) -> Lost {
    Lost(match error {
        ConnectionError::ConnectionRefused(code) => {
            format!("the broker refuses: {}", in_words(format!("{code:?}")))
        }
        ConnectionError::MqttState(StateError::ServerDisconnect { reason_code, .. }) => {
            match reason_code {
                DisconnectReasonCode::SessionTakenOver => {
                    "another client has the same `mqtt.client_id`".into()
                }
                DisconnectReasonCode::PacketTooLarge => {
                    "a message is too large for the broker; set `mqtt.max_packet_kb`".into()
                }
                code => format!(
                    "the broker has ended the session: {}",
                    in_words(format!("{code:?}"))
                ),
            }
        }
        ConnectionError::MqttState(StateError::Io(error)) | ConnectionError::Io(error) => {
            error.to_string()
        }
        ConnectionError::NotConnAck(_) => "it does not answer as an MQTT 5 broker".into(),
        ConnectionError::Timeout(_) => "no answer".into(),
        error => error.to_string(),
    })
}

fn lost(error: impl std::fmt::Display) -> Lost {
    Lost(error.to_string())
}

/// `poll` cannot be cancelled and resumed, and can hang on a stalled peer, so it has a task and a deadline.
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
            Ok(Err(error)) => return explain(error),
            Err(_) => return Lost("the broker has stalled".into()),
        };
        let bytes =
            (publish.topic.len() + publish.payload.len() + PACKET_OVERHEAD).min(queue_bytes);
        let Ok(permit) = memory.clone().acquire_many_owned(bytes as u32).await else {
            return Lost("closed".into());
        };
        let properties = publish.properties.unwrap_or_default();
        let _ = sender.send(Ok(Incoming {
            topic: publish.topic,
            payload: publish.payload,
            expires_in: properties
                .message_expiry_interval
                .map(|seconds| Duration::from_secs(seconds.into())),
            must_ask: properties
                .user_properties
                .iter()
                .any(|(key, value)| (&**key, &**value) == ASK_FOR_MODEL),
            _memory: permit,
        }));
    }
}
