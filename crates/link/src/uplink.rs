//! A site's link to the cloud. It reconnects in a task of its own, off the control path.

use std::{future::pending, time::Duration};

use bytes::Bytes;
use tokio::{
    sync::{mpsc, watch},
    task::JoinSet,
    time::Instant,
};

use super::{
    Broker, Connection, Dialler, Incoming, Lost, Options, forecast_topic,
    parts::{Assembly, Transfer, split},
    topic,
    wire::Kind,
};

/// So many asks are answered for each request, which bounds what a stranger on the reply topic can make a site send.
const ASKS_PER_REQUEST: u32 = 4;

/// What the gateway needs of the cloud. Nothing but `receive` waits.
pub trait Link {
    /// Keeps this model published from now on.
    fn set_model(&mut self, model: Bytes);
    /// Sends a request if that can be done before `deadline`, in place of any that is still waiting.
    fn send(&mut self, request: Bytes, deadline: Instant);
    /// Safe to cancel.
    fn receive(&mut self) -> impl Future<Output = Bytes>;
    /// Starts afresh, because requests go unanswered.
    fn reset(&mut self);
    fn is_connected(&self) -> bool;

    /// The provider's latest forecast, if one has come since the last call.
    fn take_forecast(&mut self) -> Option<Bytes> {
        None
    }
}

/// A site, and the largest messages that it takes from the broker.
pub struct Subscriber {
    pub id: String,
    pub reply_bytes: usize,
    pub forecast: Option<Subscription>,
}

/// The forecast that a site asks its provider for.
pub struct Subscription {
    pub region: String,
    pub most_bytes: usize,
}

pub struct Uplink {
    model: watch::Sender<Bytes>,
    request: watch::Sender<(Bytes, Instant)>,
    reset: watch::Sender<()>,
    connected: watch::Receiver<bool>,
    forecast: watch::Receiver<Bytes>,
    replies: mpsc::Receiver<Bytes>,
    task: JoinSet<()>,
}

struct Session {
    site: Subscriber,
    model: watch::Receiver<Bytes>,
    request: watch::Receiver<(Bytes, Instant)>,
    reset: watch::Receiver<()>,
    connected: watch::Sender<bool>,
    forecast: watch::Sender<Bytes>,
    replies: mpsc::Sender<Bytes>,
    reply: Assembly,
    /// What the parts of the present model and request go by.
    model_id: u64,
    outstanding: Option<Outstanding>,
}

struct Outstanding {
    id: u64,
    request: Bytes,
    deadline: Instant,
    asks_left: u32,
}

impl Uplink {
    /// Messages larger than `reply_bytes` are never taken from the broker.
    pub fn start(broker: Broker, site: String, model: Bytes, reply_bytes: usize) -> Self {
        Self::start_with(
            broker,
            Options::default(),
            Subscriber {
                id: site,
                forecast: None,
                reply_bytes,
            },
            model,
        )
    }

    #[doc(hidden)]
    pub fn start_with(broker: Broker, options: Options, site: Subscriber, model: Bytes) -> Self {
        let forecast_bytes = site
            .forecast
            .as_ref()
            .map_or(0, |forecast| forecast.most_bytes);
        let dialler = Dialler {
            broker,
            options,
            name: format!("hushvent-{}", site.id),
            filter: topic(&site.id, Kind::Reply),
            max_in: site.reply_bytes.max(forecast_bytes),
            max_out: model.len(),
            history: Default::default(),
        };
        let (mut uplink, session) = Self::with_session(site, model);
        uplink.task.spawn(session.keep_up(dialler));
        uplink
    }

    /// A link that leads nowhere, for a site that solves alone.
    #[doc(hidden)]
    pub fn absent() -> Self {
        Self::with_session(
            Subscriber {
                id: String::new(),
                forecast: None,
                reply_bytes: 0,
            },
            Bytes::new(),
        )
        .0
    }

    fn with_session(site: Subscriber, model: Bytes) -> (Self, Session) {
        let (forward, replies) = mpsc::channel(8);
        let (model, request) = (
            watch::Sender::new(model),
            watch::Sender::new((Bytes::new(), Instant::now())),
        );
        let reset = watch::Sender::new(());
        let session = Session {
            site,
            model: model.subscribe(),
            request: request.subscribe(),
            reset: reset.subscribe(),
            connected: watch::Sender::default(),
            forecast: watch::Sender::default(),
            replies: forward,
            reply: Assembly::default(),
            model_id: 0,
            outstanding: None,
        };
        let (connected, forecast) = (session.connected.subscribe(), session.forecast.subscribe());
        (
            Self {
                model,
                request,
                reset,
                connected,
                forecast,
                replies,
                task: JoinSet::new(),
            },
            session,
        )
    }
}

impl Session {
    async fn keep_up(mut self, mut dialler: Dialler) {
        let mut was_reset = false;
        loop {
            let connection = dialler.connect().await;
            if !was_reset && !dialler.is_flapping() {
                tracing::info!(
                    host = dialler.broker.host,
                    port = dialler.broker.port,
                    "connected to the broker"
                );
            }
            self.connected.send_replace(true);
            was_reset = self
                .run(connection)
                .await
                .map_err(|lost| dialler.note_loss(lost))
                .is_ok();
            self.connected.send_replace(false);
        }
    }

    /// Ends well only when it is reset.
    async fn run(&mut self, mut connection: Connection) -> Result<(), Lost> {
        // The broker may have lost everything.
        self.model.mark_changed();
        self.reset.mark_unchanged();
        if let Some(Subscription { region, .. }) = &self.site.forecast {
            connection.subscribe(forecast_topic(region))?;
        }
        loop {
            tokio::select! {
                // A new model must reach the broker before the first request under its key.
                biased;
                Ok(()) = self.reset.changed() => return Ok(()),
                Ok(()) = self.model.changed() => self.publish_model(&connection)?,
                Ok(()) = self.request.changed() => self.publish_request(&connection)?,
                message = connection.receive() => self.take(message?, &connection)?,
            }
        }
    }

    fn is_retained(&self, connection: &Connection) -> bool {
        connection.allowed.retains && self.model.borrow().len() <= connection.allowed.room
    }

    fn publish_model(&mut self, connection: &Connection) -> Result<(), Lost> {
        self.model_id = rand::random();
        let model = self.model.borrow_and_update().clone();
        if self.is_retained(connection) {
            connection.retain(topic(&self.site.id, Kind::Model), model)
        } else {
            Ok(())
        }
    }

    fn publish_request(&mut self, connection: &Connection) -> Result<(), Lost> {
        let (request, deadline) = self.request.borrow_and_update().clone();
        let patience = deadline.saturating_duration_since(Instant::now());
        if patience == Duration::ZERO {
            return Ok(());
        }
        let id = rand::random();
        let fits = request.len() <= connection.allowed.room;
        let message = if fits {
            request.clone()
        } else {
            Transfer::Offer { id }.encode()
        };
        self.outstanding = Some(Outstanding {
            id,
            request,
            deadline,
            asks_left: ASKS_PER_REQUEST,
        });
        connection.publish_noting(
            topic(&self.site.id, Kind::Request),
            message,
            patience,
            !self.is_retained(connection),
        )
    }

    fn take(&mut self, message: Incoming, connection: &Connection) -> Result<(), Lost> {
        if self
            .site
            .forecast
            .as_ref()
            .is_some_and(|forecast| message.topic == forecast_topic(&forecast.region))
        {
            self.forecast
                .send_replace(Bytes::copy_from_slice(&message.payload));
            return Ok(());
        }
        let reply = match Transfer::decode(&message.payload) {
            Some(Transfer::Ask { kind, id }) => return self.answer(kind, id, connection),
            Some(Transfer::Part(part)) => self.reply.add(part, self.site.reply_bytes),
            _ => Some(message.payload),
        };
        // The queue is full only of replies that nobody is waiting for.
        reply
            .into_iter()
            .for_each(|reply| drop(self.replies.try_send(reply)));
        Ok(())
    }

    fn answer(&mut self, kind: Kind, id: u64, connection: &Connection) -> Result<(), Lost> {
        let (now, is_retained) = (Instant::now(), self.is_retained(connection));
        let Some(waiting) = self
            .outstanding
            .as_mut()
            .filter(|waiting| now < waiting.deadline && waiting.asks_left > 0)
        else {
            return Ok(());
        };
        let (id, message) = match kind {
            Kind::Model if !is_retained => (self.model_id, self.model.borrow().clone()),
            Kind::Request if id == waiting.id => (id, waiting.request.clone()),
            _ => return Ok(()),
        };
        waiting.asks_left -= 1;
        split(kind, id, &message, connection.allowed.room).try_for_each(|part| {
            connection.publish(
                topic(&self.site.id, Kind::Model),
                part,
                waiting.deadline - now,
            )
        })
    }
}

impl<L: Link> Link for &mut L {
    fn set_model(&mut self, model: Bytes) {
        (**self).set_model(model);
    }

    fn send(&mut self, request: Bytes, deadline: Instant) {
        (**self).send(request, deadline);
    }

    fn receive(&mut self) -> impl Future<Output = Bytes> {
        (**self).receive()
    }

    fn reset(&mut self) {
        (**self).reset();
    }

    fn is_connected(&self) -> bool {
        (**self).is_connected()
    }

    fn take_forecast(&mut self) -> Option<Bytes> {
        (**self).take_forecast()
    }
}

impl Link for Uplink {
    fn set_model(&mut self, model: Bytes) {
        self.model.send_replace(model);
    }

    fn send(&mut self, request: Bytes, deadline: Instant) {
        self.request.send_replace((request, deadline));
    }

    async fn receive(&mut self) -> Bytes {
        if let Some(reply) = self.replies.recv().await {
            reply
        } else {
            pending().await
        }
    }

    fn reset(&mut self) {
        self.reset.send_replace(());
    }

    fn is_connected(&self) -> bool {
        *self.connected.borrow()
    }

    fn take_forecast(&mut self) -> Option<Bytes> {
        self.forecast
            .has_changed()
            .ok()?
            .then(|| self.forecast.borrow_and_update().clone())
    }
}
