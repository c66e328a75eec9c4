//! Reaching the broker, again and again, and finding out what it allows.

use std::{sync::Arc, time::Duration};

use hushvent_base::Secret;
use rumqttc::{
    NetworkOptions, Proxy, ProxyAuth, ProxyType, TlsConfiguration, Transport,
    v5::{
        AsyncClient, Event, EventLoop, MqttOptions,
        mqttbytes::{
            QoS,
            v5::{Filter, Packet, RetainForwardRule, SubscribeReasonCode},
        },
    },
};
use tokio::time::{Instant, sleep, timeout};

use super::{
    Connection, Lost, Tls,
    connection::{Allowed, PACKET_OVERHEAD, explain},
    parts::LEAST_PACKET_BYTES,
};

const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// A name server that is down takes five seconds, and a proxy and TLS come after it.
const CONNECTING: Duration = Duration::from_secs(30);
const FIRST_RETRY: Duration = Duration::from_millis(100);
const LONGEST_RETRY: Duration = Duration::from_secs(3);
/// A broker that ends each session sooner than this is tried more and more rarely, up to this pause.
const SHORT_SESSION: Duration = Duration::from_secs(30);
/// The slowest link that a message is given time for.
const LEAST_BYTES_PER_S: usize = 100_000;
const OUTGOING_QUEUE: usize = 65_536;

#[derive(Debug, Clone, PartialEq)]
pub struct Broker {
    pub host: String,
    pub port: u16,
    pub tls: Option<Tls>,
    pub login: Option<(String, Secret)>,
}

impl Broker {
    pub fn on_loopback(port: u16) -> Self {
        Self {
            host: "127.0.0.1".into(),
            port,
            tls: None,
            login: None,
        }
    }
}

/// How to get out of the building, beyond what a [`Broker`] says.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Options {
    /// With a path, the connection is a WebSocket.
    pub websocket_path: Option<String>,
    pub proxy: Option<HttpProxy>,
    pub alpn: Option<String>,
    pub client_id: Option<String>,
    /// A limit that the broker has but does not announce.
    pub max_packet_bytes: Option<usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct HttpProxy {
    pub host: String,
    pub port: u16,
    pub login: Option<(String, Secret)>,
}

pub struct Dialler {
    pub broker: Broker,
    pub options: Options,
    pub name: String,
    pub filter: String,
    /// Nothing larger than the first is accepted; the second is the most that will be sent at once.
    pub max_in: usize,
    pub max_out: usize,
    pub history: History,
}

/// What carries over from one attempt or session to the next.
#[derive(Default)]
pub struct History {
    failures: u32,
    short_sessions: u32,
    connected_at: Option<Instant>,
    last_cause: Option<String>,
    last_allowed: Option<Allowed>,
    warned_of_sharing: bool,
}

fn without_brackets(host: &str) -> String {
    host.trim_matches(['[', ']']).into()
}

impl Connection {
    /// Connects and subscribes to `filter`, trying again for as long as it takes.
    /// Nothing larger than `max_in` is accepted; `max_out` is the most that will be sent at once.
    pub async fn establish(
        broker: &Broker,
        name: &str,
        filter: &str,
        max_in: usize,
        max_out: usize,
    ) -> Self {
        let (broker, name, filter) = (broker.clone(), name.into(), filter.into());
        let (options, history) = (Options::default(), Default::default());
        Dialler {
            broker,
            options,
            name,
            filter,
            max_in,
            max_out,
            history,
        }
        .connect()
        .await
    }
}

impl Dialler {
    /// Connects and subscribes, trying again for as long as it takes.
    pub async fn connect(&mut self) -> Connection {
        loop {
            let History {
                failures,
                short_sessions,
                ..
            } = self.history;
            let doubled = |times: u32| FIRST_RETRY * (1 << times.min(12));
            let pause = doubled(failures)
                .min(LONGEST_RETRY)
                .max(doubled(short_sessions).min(SHORT_SESSION));
            // The pause comes first and is random, so that a fleet does not return all at once.
            sleep(pause.mul_f64(rand::random_range(0.5..1.0))).await;
            match timeout(CONNECTING, self.open())
                .await
                .unwrap_or(Err(Lost("no answer".into())))
            {
                Ok(connection) => {
                    self.history.failures = 0;
                    self.history.connected_at = Some(Instant::now());
                    return connection;
                }
                Err(lost) => {
                    self.history.failures += 1;
                    self.name_cause(lost, "cannot reach the broker; still trying");
                }
            }
        }
    }

    /// Whether the last sessions have all been cut short, in which case a new one is no news.
    pub fn is_flapping(&self) -> bool {
        self.history.short_sessions > 1
    }

    pub fn note_loss(&mut self, lost: Lost) {
        let history = &mut self.history;
        if history
            .connected_at
            .is_some_and(|since| since.elapsed() < SHORT_SESSION)
        {
            history.short_sessions += 1;
        } else {
            history.short_sessions = 0;
            history.last_cause = None;
        }
        self.name_cause(lost, "lost the broker");
    }

    fn name_cause(&mut self, Lost(error): Lost, what: &str) {
        if self.history.last_cause.as_ref() != Some(&error) {
            tracing::warn!(
                host = self.broker.host,
                port = self.broker.port,
                error,
                "{what}"
            );
            self.history.last_cause = Some(error);
        }
    }

    fn mqtt_options(&self) -> MqttOptions {
        let Self {
            broker,
            options: own,
            ..
        } = self;
        // With a fixed client id, anyone who knew it could throw this client off the broker.
        let id = own
            .client_id
            .clone()
            .unwrap_or_else(|| format!("{}-{:016x}", self.name, rand::random::<u64>()));
        let tls = broker.tls.as_ref().map(|tls| {
            let mut config = rustls::ClientConfig::clone(&tls.config);
            config
                .alpn_protocols
                .extend(own.alpn.clone().map(String::into_bytes));
            TlsConfiguration::Rustls(Arc::new(config))
        });
        let url =
            |scheme: &str, path: &str| format!("{scheme}://{}:{}{path}", broker.host, broker.port);
        let (address, transport) = match (&own.websocket_path, tls) {
            (None, None) => (without_brackets(&broker.host), Transport::Tcp),
            (None, Some(tls)) => (without_brackets(&broker.host), Transport::Tls(tls)),
            (Some(path), None) => (url("ws", path), Transport::Ws),
            (Some(path), Some(tls)) => (url("wss", path), Transport::Wss(tls)),
        };

        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        let mut options = MqttOptions::new(id, address, broker.port);
        options
            .set_transport(transport)
            .set_network_options(network)
            .set_connection_timeout(CONNECTING.as_secs())
            .set_keep_alive(KEEP_ALIVE)
            .set_max_packet_size(Some((self.max_in + PACKET_OVERHEAD) as u32))
            // Nothing is sent at QoS 1, but by default the client sets 13 MB aside for it.
            .set_outgoing_inflight_upper_limit(256);
        if let Some((user, password)) = &broker.login {
            options.set_credentials(user, password.expose());
        }
        if let Some(HttpProxy { host, port, login }) = &own.proxy {
            let basic = |(user, password): &(String, Secret)| ProxyAuth::Basic {
                username: user.clone(),
                password: password.expose().into(),
            };
            let auth = login.as_ref().map_or(ProxyAuth::None, basic);
            options.set_proxy(Proxy {
                ty: ProxyType::Http,
                auth,
                addr: without_brackets(host),
                port: *port,
            });
        }
        options
    }

    /// Reads the CONNACK. Returns what is allowed, and the filter that this broker takes.
    async fn greet(&mut self, events: &mut EventLoop) -> Result<(Allowed, String), Lost> {
        let properties = loop {
            if let Event::Incoming(Packet::ConnAck(ack)) = events.poll().await.map_err(explain)? {
                break ack.properties;
            }
        };
        let said = properties.as_ref();
        // The client would take a keep-alive of 0, which means none, for one that is always due.
        if events.options.keep_alive().is_zero() {
            events.options.set_keep_alive(KEEP_ALIVE);
        }
        let limits = [
            said.and_then(|said| said.max_packet_size)
                .map(|bytes| bytes as usize),
            self.options.max_packet_bytes,
        ];
        let packet_bytes = limits.into_iter().flatten().min().unwrap_or(usize::MAX);
        if packet_bytes < LEAST_PACKET_BYTES {
            return Err(Lost(format!(
                "the broker takes packets of {packet_bytes} bytes, and {LEAST_PACKET_BYTES} are needed"
            )));
        }
        if self.filter.contains('+')
            && said.is_some_and(|said| said.wildcard_subscription_available == Some(0))
        {
            return Err(Lost(
                "the broker has no wildcard subscriptions, which a worker or a fleet console needs"
                    .into(),
            ));
        }

        let allowed = Allowed {
            room: packet_bytes - PACKET_OVERHEAD,
            retains: said.is_none_or(|said| said.retain_available != Some(0)),
        };
        if self.history.last_allowed.replace(allowed) != Some(allowed) && !allowed.retains {
            tracing::info!(
                "the broker retains no messages, so any workers ask each site for its model"
            );
        }
        let shares = said.is_none_or(|said| said.shared_subscription_available != Some(0));
        let unshared = self
            .filter
            .strip_prefix("$share/")
            .and_then(|rest| rest.split_once('/'))
            .filter(|_| !shares);
        if unshared.is_some() && !std::mem::replace(&mut self.history.warned_of_sharing, true) {
            tracing::warn!(
                "the broker has no shared subscriptions, so every worker gets every request; run only one"
            );
        }
        Ok((
            allowed,
            unshared.map_or(&*self.filter, |(_, plain)| plain).into(),
        ))
    }

    async fn open(&mut self) -> Result<Connection, Lost> {
        let (client, mut events) = AsyncClient::new(self.mqtt_options(), OUTGOING_QUEUE);
        let (allowed, filter) = self.greet(&mut events).await?;
        // A retained request or reply is never the outstanding one, and a bad one would return at each connect.
        let filter = Filter {
            retain_forward_rule: RetainForwardRule::Never,
            ..Filter::new(filter, QoS::AtMostOnce)
        };
        client
            .try_subscribe_many([filter])
            .map_err(|error| Lost(error.to_string()))?;
        loop {
            if let Event::Incoming(Packet::SubAck(ack)) = events.poll().await.map_err(explain)? {
                match ack.return_codes[..] {
                    [SubscribeReasonCode::Success(_)] => break,
                    _ => {
                        return Err(Lost(
                            "the broker refuses the subscription; check its access rules".into(),
                        ));
                    }
                }
            }
        }
        let patience = 2 * events.options.keep_alive()
            + Duration::from_secs((self.max_out / LEAST_BYTES_PER_S) as u64);
        Ok(Connection::new(
            client,
            events,
            allowed,
            patience,
            self.max_in + 16 * PACKET_OVERHEAD,
        ))
    }
}
