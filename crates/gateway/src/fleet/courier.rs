//! The connection to the console. Its digests leave on a timer, whatever the building does.

use std::{
    sync::{Arc, Mutex, mpsc::SyncSender},
    time::Duration,
};

use bytes::Bytes;
use hushvent_base::locked;
use hushvent_fleet::{
    Activity, Command, Delivery, Digest,
    envelope::{Content, MAX_RECEIVED_BYTES, MESSAGE_BYTES},
};
use hushvent_link::{Connection, Dialler, Lost};
use tokio::{
    sync::Notify,
    time::{Instant, sleep_until},
};
use tracing::{info, warn};

use super::{Membership, Shared};
use crate::{Settings, Solver, tuning::TUNING};

struct Courier {
    membership: Membership,
    shared: Arc<Mutex<Shared>>,
    clerk: SyncSender<Vec<Command>>,
    step_ended: Arc<Notify>,
    /// When the next digest leaves. The times keep to one grid through any loss of the broker.
    due: Instant,
}

/// It never returns.
pub(super) async fn run(
    membership: Membership,
    shared: Arc<Mutex<Shared>>,
    clerk: SyncSender<Vec<Command>>,
    step_ended: Arc<Notify>,
) {
    let mut dialler = dialler(&locked(&shared).settings);
    let first_delay = (membership.interval / 2).min(TUNING.records.fleet.max_first_delay);
    let mut courier = Courier {
        membership,
        shared,
        clerk,
        step_ended,
        due: Instant::now() + first_delay,
    };
    loop {
        let mut connection = dialler.connect().await;
        if !dialler.is_flapping() {
            info!("reporting to the fleet console");
        }
        if connection.allowed.room < MESSAGE_BYTES {
            warn!("the broker's packets are too small for the fleet console, which needs 9 kB");
        }
        let Err(lost) = courier.converse(&mut connection).await;
        dialler.note_loss(lost);
    }
}

fn dialler(settings: &Settings) -> Dialler {
    let mut options = settings.cloud.link.clone();
    // With one id, this connection and the solver's would throw each other off the broker.
    if settings.solver == Solver::Cloud
        && let Some(id) = &mut options.client_id
    {
        id.push_str("-fleet");
    }
    Dialler {
        broker: settings.cloud.broker.clone(),
        options,
        name: settings.id.clone(),
        filter: Delivery::topic(&settings.id),
        max_in: MAX_RECEIVED_BYTES,
        max_out: MESSAGE_BYTES,
        history: Default::default(),
    }
}

impl Courier {
    async fn converse(
        &mut self,
        connection: &mut Connection,
    ) -> Result<std::convert::Infallible, Lost> {
        let follows_steps = self.membership.follows_steps;
        let lead = (self.membership.interval / 10).min(TUNING.records.fleet.max_sealing_lead);
        loop {
            self.skip_missed_digests();
            tokio::select! {
                biased;
                () = self.step_ended.notified(), if follows_steps => {
                    self.publish(connection, self.sealed_digest())?;
                }
                // The digest is sealed ahead of its time, since that takes longer with more faults.
                () = sleep_until(self.due - lead), if !follows_steps => {
                    let message = self.sealed_digest();
                    sleep_until(self.due).await;
                    self.due += self.membership.interval;
                    self.publish(connection, message)?;
                }
                incoming = connection.receive() => self.take(&incoming?.payload),
            }
        }
    }

    fn skip_missed_digests(&mut self) {
        let now = Instant::now();
        while self.due < now {
            self.due += self.membership.interval;
        }
    }

    fn sealed_digest(&self) -> Option<Bytes> {
        let interval = self.membership.interval;
        let mut shared = locked(&self.shared);
        let mut digest = Digest {
            sent_ms: jiff::Timestamp::now().as_millisecond(),
            interval_ms: interval.as_millis() as u32,
            summary: shared.summary.clone(),
            months: shared.months.clone(),
            ..shared.inbox.next_digest()
        };
        if is_stalled(&shared.settings, shared.stepped_at.elapsed()) {
            digest.summary.activity = Activity::Stalled;
        }
        drop(shared);
        digest.seal(&self.membership.key)
    }

    fn publish(&self, connection: &Connection, message: Option<Bytes>) -> Result<(), Lost> {
        let Some(message) = message else {
            warn!("a digest for the fleet console does not fit in its message");
            return Ok(());
        };
        let topic = Digest::topic(self.membership.key.site());
        connection.publish(topic, message, self.membership.interval)
    }

    fn take(&self, message: &[u8]) {
        let inbox = &mut locked(&self.shared).inbox;
        match inbox.open(&self.membership.key, message) {
            // If the clerk is busy, the console sends these again after the next digest.
            Ok(commands) => _ = self.clerk.try_send(commands),
            Err(reason) => {
                // A flood must not fill the log.
                let count = inbox.count_refusal(reason);
                if count.is_power_of_two() {
                    warn!(
                        ?reason,
                        count, "refused a message in the fleet console's name"
                    );
                }
            }
        }
    }
}

/// A simulated building may wait for as long as it likes between two steps.
fn is_stalled(settings: &Settings, since_step: Duration) -> bool {
    settings.clock.is_none() && since_step > settings.max_step_gap()
}
