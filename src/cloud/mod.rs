//! The worker. It multiplies ciphertexts for any site, and keeps nothing but a cache of encrypted models.

mod dispatch;
mod pace;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use dispatch::{Action, Dispatcher, Done};
pub use dispatch::{Counts, Limits};
use pace::Pace;
use tokio::sync::{mpsc, watch};

use crate::link::{Broker, Connection, Incoming, Lost, parse_topic, topic, wire::Kind};

const HOUSEKEEPING: Duration = Duration::from_millis(250);
/// With this many sites waiting, one thread is not keeping up.
const OWN_BACKLOG: usize = 32;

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

/// Serves on a thread of its own, and renews its health several times a second, until that is no longer watched.
pub fn start(settings: Settings) -> std::io::Result<watch::Receiver<Health>> {
    let (health, watched) = watch::channel(Health::default());
    // Each further thread would keep a heap of its own.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .max_blocking_threads(settings.limits.threads)
        .enable_all()
        .build()?;
    std::thread::Builder::new().name("worker".into()).spawn(move || {
        runtime.block_on(async {
            tokio::select! {
                () = health.closed() => {}
                () = serve(settings, health.clone()) => {}
            }
        })
    })?;
    Ok(watched)
}

async fn serve(settings: Settings, health: watch::Sender<Health>) {
    let Settings { broker, group, limits, .. } = settings;
    let (finished, done) = mpsc::unbounded_channel();
    let (filter, max_bytes) = (format!("$share/{group}/{}", topic("+", Kind::Request)), limits.message_bytes);
    let mut worker = Worker { dispatcher: Dispatcher::new(limits), pace: Pace::default(), finished, done, health };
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
    pace: Pace,
    finished: mpsc::UnboundedSender<Done>,
    done: mpsc::UnboundedReceiver<Done>,
    health: watch::Sender<Health>,
}

impl Worker {
    fn report(&self, connected: bool) {
        self.health.send_replace(Health { connected, counts: self.dispatcher.counts() });
    }

    fn take(&mut self, message: Incoming) {
        match str::from_utf8(&message.topic).ok().and_then(parse_topic) {
            Some((site, Kind::Request)) => {
                let now = Instant::now();
                self.pace.handle_request(site, now);
                self.dispatcher.handle_request(Arc::from(site), &message.payload, message.expires_in, now);
            }
            Some((site, Kind::Model)) => self.dispatcher.handle_model(site, &message.payload),
            _ => {}
        }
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
                    self.take(message?);
                    while connection.has_arrivals() {
                        self.take(connection.receive().await?);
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
                    // Waking another thread costs about as much as a light product.
                    Action::Run(job) if job.is_light() && self.dispatcher.backlog() < OWN_BACKLOG => {
                        self.dispatcher.handle_done(job.run(), Instant::now());
                    }
                    Action::Run(job) => {
                        let finished = self.finished.clone();
                        // These threads sleep as soon as they are idle, where a work-stealing pool would spin.
                        tokio::task::spawn_blocking(move || drop(finished.send(job.run())));
                    }
                }
            }
            if let Some(pause) = self.pace.pause(Instant::now()).filter(|_| self.dispatcher.is_idle()) {
                // The replies leave first. The whole thread then sleeps, since the runtime would wake for each packet.
                tokio::task::yield_now().await;
                if !connection.has_arrivals() {
                    std::thread::sleep(pause);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
