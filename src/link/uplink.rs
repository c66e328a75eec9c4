//! A site's link to the cloud. It reconnects in a task of its own, off the control path.

use std::time::Duration;

use bytes::Bytes;
use tokio::{
    sync::{mpsc, watch},
    task::JoinSet,
    time::Instant,
};

use super::{Broker, Connection, Lost, topic, wire::Kind};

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
}

pub struct Uplink {
    model: watch::Sender<Bytes>,
    request: watch::Sender<(Bytes, Instant)>,
    reset: watch::Sender<()>,
    connected: watch::Receiver<bool>,
    replies: mpsc::Receiver<Bytes>,
    _task: JoinSet<()>,
}

struct Session {
    site: String,
    model: watch::Receiver<Bytes>,
    request: watch::Receiver<(Bytes, Instant)>,
    reset: watch::Receiver<()>,
    replies: mpsc::Sender<Bytes>,
}

impl Uplink {
    /// Messages larger than `reply_bytes` are never taken from the broker.
    pub fn start(broker: Broker, site: String, model: Bytes, reply_bytes: usize) -> Self {
        let model_bytes = model.len();
        let (model, request, reset) =
            (watch::Sender::new(model), watch::Sender::new((Bytes::new(), Instant::now())), watch::Sender::new(()));
        let ((announce, connected), (forward, replies)) = (watch::channel(false), mpsc::channel(8));
        let mut session = Session {
            site,
            model: model.subscribe(),
            request: request.subscribe(),
            reset: reset.subscribe(),
            replies: forward,
        };
        let mut task = JoinSet::new();
        task.spawn(async move {
            let mut quietly = false;
            loop {
                let name = format!("hushvent-{}", session.site);
                let connection =
                    Connection::establish(&broker, &name, &topic(&session.site, Kind::Reply), reply_bytes, model_bytes)
                        .await;
                if !quietly {
                    tracing::info!(host = broker.host, port = broker.port, "connected to the broker");
                }
                announce.send_replace(true);
                quietly = session
                    .run(connection)
                    .await
                    .inspect_err(|error| tracing::warn!(%error, "lost the broker"))
                    .is_ok();
                announce.send_replace(false);
            }
        });
        Self { model, request, reset, connected, replies, _task: task }
    }
}

impl Session {
    /// Ends well only when it is reset.
    async fn run(&mut self, mut connection: Connection) -> Result<(), Lost> {
        // The broker may have lost everything.
        self.model.mark_changed();
        self.reset.mark_unchanged();
        loop {
            tokio::select! {
                // A new model must reach the broker before the first request under its key.
                biased;
                Ok(()) = self.reset.changed() => return Ok(()),
                Ok(()) = self.model.changed() => connection.retain(topic(&self.site, Kind::Model), self.model.borrow_and_update().clone())?,
                Ok(()) = self.request.changed() => {
                    let (request, deadline) = self.request.borrow_and_update().clone();
                    let patience = deadline.saturating_duration_since(Instant::now());
                    if patience > Duration::ZERO {
                        connection.publish(topic(&self.site, Kind::Request), request, patience)?;
                    }
                }
                // The queue is full only of replies that nobody is waiting for.
                message = connection.receive() => drop(self.replies.try_send(message?.payload)),
            }
        }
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
        self.replies.recv().await.expect("the session's task lives as long as the link")
    }

    fn reset(&mut self) {
        self.reset.send_replace(());
    }

    fn is_connected(&self) -> bool {
        *self.connected.borrow()
    }
}
