//! The worker. It multiplies ciphertexts for any site, and keeps nothing but a cache of encrypted models.

mod dispatch;
mod downloads;
mod page;
mod regions;

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use bytes::Bytes;
use dispatch::{Action, Dispatcher, Done};
pub use dispatch::{Counts, Limits};
use downloads::Downloads;
use hushvent_link::{
    Broker, Connection, Dialler, Incoming, Lost, Options, forecast_topic, parse_topic,
    parts::{Transfer, split},
    topic,
    wire::Kind,
};
pub use page::worker_page;
pub use regions::{Region, Source};
use tokio::sync::{mpsc, watch};

pub const WORKER_PORT: u16 = 8471;
const HOUSEKEEPING: Duration = Duration::from_millis(250);
/// With this many sites waiting, one thread is not keeping up.
const OWN_BACKLOG: usize = 32;
const ASK_LIFETIME: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub broker: Broker,
    pub link: Options,
    /// Workers of one group share the requests among them.
    pub group: String,
    pub limits: Limits,
    pub status: Option<hushvent_service::http::Settings>,
    pub regions: Vec<Region>,
}

impl Settings {
    pub fn new(broker: Broker) -> Self {
        Self {
            broker,
            group: "hushvent".into(),
            limits: Limits::default(),
            status: None,
            link: Options::default(),
            regions: Vec::new(),
        }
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
    let forecasts = regions::watch(settings.regions.clone())?;
    // Each further thread would keep a heap of its own.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .max_blocking_threads(settings.limits.threads)
        .enable_all()
        .build()?;
    std::thread::Builder::new()
        .name("worker".into())
        .spawn(move || {
            runtime.block_on(async {
                tokio::select! {
                    () = health.closed() => {}
                    () = serve(settings, forecasts, health.clone()) => {}
                }
            })
        })?;
    Ok(watched)
}

type Forecasts = mpsc::UnboundedReceiver<(String, Bytes)>;

async fn serve(settings: Settings, forecasts: Forecasts, health: watch::Sender<Health>) {
    let Settings {
        broker,
        group,
        limits,
        link,
        ..
    } = settings;
    let mut dialler = Dialler {
        broker,
        options: link,
        name: "hushvent-worker".into(),
        filter: format!("$share/{group}/{}", topic("+", Kind::Request)),
        max_in: limits.message_bytes,
        max_out: limits.message_bytes / 16,
        history: Default::default(),
    };
    let (finished, done) = mpsc::unbounded_channel();
    let downloads = || Downloads::new(limits.queue_bytes, limits.message_bytes);
    let dispatcher = Dispatcher::new(limits.clone());
    let mut worker = Worker {
        dispatcher,
        downloads: downloads(),
        finished,
        done,
        forecasts,
        latest: BTreeMap::new(),
        health,
    };
    loop {
        let connection = {
            let mut connecting = std::pin::pin!(dialler.connect());
            loop {
                worker.report(false);
                if let Ok(connection) = tokio::time::timeout(HOUSEKEEPING, &mut connecting).await {
                    break connection;
                }
            }
        };
        if !dialler.is_flapping() {
            tracing::info!(
                host = dialler.broker.host,
                port = dialler.broker.port,
                "serving requests"
            );
        }
        let Err(lost) = worker.run(connection).await;
        dialler.note_loss(lost);
        worker.dispatcher.handle_disconnect();
        worker.downloads = downloads();
    }
}

struct Worker {
    dispatcher: Dispatcher,
    downloads: Downloads,
    finished: mpsc::UnboundedSender<Done>,
    done: mpsc::UnboundedReceiver<Done>,
    forecasts: Forecasts,
    /// Each region's forecast.
    latest: BTreeMap<String, Bytes>,
    health: watch::Sender<Health>,
}

impl Worker {
    fn report(&self, connected: bool) {
        let mut counts = self.dispatcher.counts();
        counts.queue_bytes += self.downloads.memory_bytes();
        self.health.send_replace(Health { connected, counts });
    }

    fn take(&mut self, message: Incoming) {
        let Some((site, kind)) = str::from_utf8(&message.topic).ok().and_then(parse_topic) else {
            return;
        };
        let now = Instant::now();
        match (kind, Transfer::decode(&message.payload)) {
            (Kind::Request, transfer) => {
                let site = Arc::from(site);
                self.downloads.note_request(&site, message.must_ask, now);
                match transfer {
                    Some(Transfer::Offer { .. }) if self.dispatcher.refuses(&site, now) => {}
                    Some(Transfer::Offer { id }) => {
                        self.downloads
                            .handle_offer(&site, id, message.expires_in, now)
                    }
                    _ => self.dispatcher.handle_request(
                        site,
                        &message.payload,
                        message.expires_in,
                        now,
                    ),
                }
            }
            (Kind::Model, Some(Transfer::Part(part))) => {
                match (part.kind, self.downloads.handle_part(site, part, now)) {
                    (Kind::Model, Some((model, _))) => self.dispatcher.handle_model(site, &model),
                    (_, Some((request, patience))) => {
                        self.dispatcher
                            .handle_request(site.into(), &request, Some(patience), now)
                    }
                    (_, None) => {}
                }
            }
            (Kind::Model, _) => self.dispatcher.handle_model(site, &message.payload),
            (Kind::Reply, _) => {}
        }
    }

    async fn run(&mut self, mut connection: Connection) -> Result<std::convert::Infallible, Lost> {
        let mut housekeeping = tokio::time::interval(HOUSEKEEPING);
        // The broker may have lost what it retained.
        for (region, forecast) in &self.latest {
            publish_forecast(&connection, region, forecast)?;
        }
        loop {
            tokio::select! {
                biased;
                Some(done) = self.done.recv() => self.dispatcher.handle_done(done, Instant::now()),
                _ = housekeeping.tick() => {
                    self.dispatcher.handle_timer(Instant::now());
                    self.downloads.handle_timer(Instant::now());
                    self.report(true);
                }
                Some((region, forecast)) = self.forecasts.recv() => {
                    self.latest.insert(region.clone(), forecast.clone());
                    publish_forecast(&connection, &region, &forecast)?;
                }
                message = connection.receive() => {
                    self.take(message?);
                    while connection.has_arrivals() {
                        self.take(connection.receive().await?);
                    }
                }
            }
            self.act(&connection)?;
        }
    }

    fn act(&mut self, connection: &Connection) -> Result<(), Lost> {
        while let Some(action) = self.dispatcher.poll_action(Instant::now()) {
            match action {
                Action::Fetch(site) => self.downloads.fetch_model(&site, Instant::now()),
                Action::StopFetching(site) => self.downloads.stop_fetching(&site, Instant::now()),
                Action::Reply(site, reply, patience) => {
                    let publish =
                        |message| connection.publish(topic(&site, Kind::Reply), message, patience);
                    match connection.allowed.room {
                        room if reply.len() <= room => publish(reply)?,
                        room => split(Kind::Reply, rand::random(), &reply, room)
                            .try_for_each(publish)?,
                    }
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
        while let Some(action) = self.downloads.poll_action() {
            match action {
                downloads::Action::Subscribe(site) => {
                    connection.subscribe(topic(&site, Kind::Model))?
                }
                downloads::Action::Unsubscribe(site) => {
                    connection.unsubscribe(topic(&site, Kind::Model))?
                }
                downloads::Action::Ask(site, ask) => {
                    connection.publish(topic(&site, Kind::Reply), ask, ASK_LIFETIME)?
                }
            }
        }
        Ok(())
    }
}

fn publish_forecast(connection: &Connection, region: &str, forecast: &Bytes) -> Result<(), Lost> {
    if forecast.len() > connection.allowed.room {
        tracing::warn!(region, "the forecast is too large for the broker");
        return Ok(());
    }
    connection.retain(forecast_topic(region), forecast.clone())
}

#[cfg(test)]
mod tests;
