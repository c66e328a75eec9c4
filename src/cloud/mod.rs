//! The worker. It multiplies ciphertexts for any site, and keeps nothing but a cache of encrypted models.

mod dispatch;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use dispatch::{Action, Dispatcher, Done};
pub use dispatch::{Counts, Limits};
use tokio::sync::{mpsc, watch};

use crate::link::{Broker, Connection, Lost, parse_topic, topic, wire::Kind};

const HOUSEKEEPING: Duration = Duration::from_millis(250);

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub broker: Broker,
    /// Workers of one group share the requests among them.
    pub group: String,
    pub limits: Limits,
    pub status: Option<crate::status::Settings>,
}

impl Settings {
    pub fn new(broker: Broker) -> Self {
        Self { broker, group: "hushvent".into(), limits: Limits::default(), status: None }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Health {
    pub connected: bool,
    pub counts: Counts,
}

/// Serves for ever. `health` is renewed several times a second for as long as the worker is alive.
pub async fn serve(settings: Settings, health: watch::Sender<Health>) {
    let Settings { broker, group, limits, .. } = settings;
    let (finished, done) = mpsc::unbounded_channel();
    let (filter, max_bytes) = (format!("$share/{group}/{}", topic("+", Kind::Request)), limits.message_bytes);
    let mut worker = Worker { dispatcher: Dispatcher::new(limits), finished, done, health };
    loop {
        let mut connecting =
            std::pin::pin!(Connection::establish(&broker, "hushvent-worker", &filter, max_bytes, max_bytes / 16));
        let connection = loop {
            worker.report(false);
            if let Ok(connection) = tokio::time::timeout(HOUSEKEEPING, &mut connecting).await {
                break connection;
            }
        };
        tracing::info!(host = broker.host, port = broker.port, "serving requests");
        let Err(error) = worker.run(connection).await;
        tracing::warn!(%error, "lost the broker");
        worker.dispatcher.handle_disconnect();
    }
}

struct Worker {
    dispatcher: Dispatcher,
    finished: mpsc::UnboundedSender<Done>,
    done: mpsc::UnboundedReceiver<Done>,
    health: watch::Sender<Health>,
}

impl Worker {
    fn report(&self, connected: bool) {
        self.health.send_replace(Health { connected, counts: self.dispatcher.counts() });
    }

    async fn run(&mut self, mut connection: Connection) -> Result<std::convert::Infallible, Lost> {
        let mut housekeeping = tokio::time::interval(HOUSEKEEPING);
        loop {
            tokio::select! {
                biased;
                Some(done) = self.done.recv() => self.dispatcher.handle_done(done, Instant::now()),
                _ = housekeeping.tick() => {
                    self.dispatcher.handle_timer(Instant::now());
                    self.report(true);
                }
                message = connection.receive() => {
                    let message = message?;
                    match str::from_utf8(&message.topic).ok().and_then(parse_topic) {
                        Some((site, Kind::Request)) => {
                            self.dispatcher.handle_request(Arc::from(site), &message.payload, message.expires_in, Instant::now());
                        }
                        Some((site, Kind::Model)) => self.dispatcher.handle_model(site, &message.payload),
                        _ => {}
                    }
                }
            }
            while let Some(action) = self.dispatcher.poll_action(Instant::now()) {
                match action {
                    Action::Fetch(site) => connection.subscribe(topic(&site, Kind::Model))?,
                    Action::StopFetching(site) => connection.unsubscribe(topic(&site, Kind::Model))?,
                    Action::Reply(site, reply, patience) => {
                        connection.publish(topic(&site, Kind::Reply), reply, patience)?
                    }
                    Action::Run(job) => {
                        let finished = self.finished.clone();
                        // These threads sleep as soon as they are idle, where a work-stealing pool would spin.
                        tokio::task::spawn_blocking(move || drop(finished.send(job.run())));
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
