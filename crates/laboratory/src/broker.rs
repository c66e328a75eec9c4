//! An MQTT broker inside this process, for the demonstration and for tests. It lives until the process ends.

use std::{
    io,
    net::{TcpListener, TcpStream},
    time::Duration,
};

use hushvent_link::wire::MAX_MESSAGE_BYTES;
use rumqttd::{Broker, Config, ConnectionSettings, RouterConfig, ServerSettings};

/// Returns its port on loopback.
pub fn start() -> io::Result<u16> {
    let listen = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
    let connections = ConnectionSettings {
        connection_timeout_ms: 10_000,
        max_payload_size: 2 * MAX_MESSAGE_BYTES,
        max_inflight_count: 100,
        auth: None,
        external_auth: None,
        dynamic_filters: true,
    };
    let server = ServerSettings {
        name: "embedded".into(),
        listen,
        tls: None,
        next_connection_delay_ms: 0,
        connections,
    };
    let router = RouterConfig {
        max_connections: 256,
        max_outgoing_packet_count: 200,
        max_segment_size: 1 << 20,
        max_segment_count: 4,
        ..Default::default()
    };
    let config = Config {
        router,
        v5: Some([("embedded".into(), server)].into()),
        ..Default::default()
    };
    std::thread::spawn(|| {
        Broker::new(config)
            .start()
            .map_err(|error| tracing::error!(%error, "the embedded broker has stopped"))
    });
    for _ in 0..500 {
        if TcpStream::connect(listen).is_ok() {
            return Ok(listen.port());
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Err(io::Error::other("the embedded broker did not start"))
}
