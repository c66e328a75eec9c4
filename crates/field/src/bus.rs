//! Decides whose request goes next on a trunk, a serial line or a device.

use std::{collections::BTreeMap, sync::Mutex, time::Duration};

use hushvent_base::locked;
use tokio::{
    sync::oneshot,
    time::{Instant, sleep_until},
};

/// A live device's next request follows its last within this, so a bus that is silent for longer has no work.
const QUIET: Duration = Duration::from_millis(20);
/// On a bus that is never quiet, a doubtful request still gets its turn after this long.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// Most urgent first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Urgency {
    Command,
    Poll,
    /// For a device that has just been silent. It is asked once, when live devices have been served.
    Doubtful,
    /// For a device that is known to be away. Probes also leave the bus free half of the time.
    Probe,
}

tokio::task_local! {
    static URGENCY: Urgency;
}

impl Urgency {
    /// Gives this urgency to every request that `work` makes.
    pub(crate) fn of<F: Future>(self, work: F) -> impl Future<Output = F::Output> {
        URGENCY.scope(self, work)
    }

    pub(crate) fn current() -> Self {
        URGENCY.try_with(|urgency| *urgency).unwrap_or(Self::Poll)
    }

    pub(crate) fn expects_answer(self) -> bool {
        self < Self::Doubtful
    }

    /// The urgency of a request that is repeated because it had no answer.
    pub(crate) fn repeated(self) -> Self {
        self.max(Self::Doubtful)
    }
}

type Ticket = (Urgency, u64);

struct Queue {
    lanes: usize,
    issued: u64,
    /// In the order in which they were let on.
    on_the_bus: Vec<Ticket>,
    waiting: BTreeMap<Ticket, oneshot::Sender<()>>,
    /// When a request to a live device last ended.
    last_work: Instant,
    next_probe: Instant,
}

impl Queue {
    fn admit(&mut self) {
        while self.on_the_bus.len() < self.lanes
            && let Some((ticket, waiter)) = self.waiting.pop_first()
        {
            self.on_the_bus.push(ticket);
            let _ = waiter.send(());
        }
    }

    fn quiet_at(&self) -> Instant {
        let mut tickets = self.on_the_bus.iter().chain(self.waiting.keys().next());
        let at_work = tickets.any(|(urgency, _)| urgency.expects_answer());
        if at_work {
            Instant::now() + QUIET
        } else {
            self.last_work + QUIET
        }
    }
}

pub(crate) struct Bus {
    queue: Mutex<Queue>,
    probing: tokio::sync::Mutex<()>,
}

/// The right to have one request outstanding.
pub(crate) struct Turn<'a> {
    bus: &'a Bus,
    ticket: Ticket,
    probe: Option<(tokio::sync::MutexGuard<'a, ()>, Instant)>,
}

impl Bus {
    /// `lanes` requests may be outstanding at once.
    pub(crate) fn new(lanes: usize) -> Self {
        let now = Instant::now();
        let queue = Queue {
            lanes,
            issued: 0,
            on_the_bus: Vec::new(),
            waiting: BTreeMap::new(),
            last_work: now,
            next_probe: now,
        };
        Self {
            queue: queue.into(),
            probing: tokio::sync::Mutex::default(),
        }
    }

    /// Waits behind all that is more urgent, or as urgent and older.
    pub(crate) async fn turn(&self, urgency: Urgency) -> Turn<'_> {
        let (admit, admitted) = oneshot::channel();
        let turn = {
            let mut queue = locked(&self.queue);
            queue.issued += 1;
            let ticket = (urgency, queue.issued);
            queue.waiting.insert(ticket, admit);
            queue.admit();
            Turn {
                bus: self,
                ticket,
                probe: None,
            }
        };
        let _ = admitted.await;
        turn
    }

    /// On a bus that other devices share, a request that may well time out keeps out of their way.
    pub(crate) async fn shared_turn(&self, urgency: Urgency) -> Turn<'_> {
        if urgency == Urgency::Probe {
            let alone = self.probing.lock().await;
            let next_probe = locked(&self.queue).next_probe;
            sleep_until(next_probe).await;
            self.until_quiet().await;

            let mut turn = self.turn(Urgency::Doubtful).await;
            turn.probe = Some((alone, Instant::now()));
            return turn;
        }
        // With a second lane, live devices get past it.
        if urgency == Urgency::Doubtful && locked(&self.queue).lanes == 1 {
            self.until_quiet().await;
        }
        self.turn(urgency).await
    }

    async fn until_quiet(&self) {
        let latest = Instant::now() + LONGEST_WAIT;
        // Requests that are made at the same moment as this one must be in the queue first.
        let mut quiet_at = Instant::now() + QUIET;
        while Instant::now() < quiet_at {
            sleep_until(quiet_at).await;
            quiet_at = locked(&self.queue).quiet_at().min(latest);
        }
    }
}

impl Turn<'_> {
    /// A trunk serves in order, so requests that this answer has overtaken no longer take up room on it.
    pub(crate) fn answered(self) {
        let mut queue = locked(&self.bus.queue);
        if let Some(place) = queue
            .on_the_bus
            .iter()
            .position(|&ticket| ticket == self.ticket)
        {
            queue.on_the_bus.drain(..place);
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let now = Instant::now();
        let mut queue = locked(&self.bus.queue);
        queue.waiting.remove(&self.ticket);
        queue.on_the_bus.retain(|&ticket| ticket != self.ticket);
        if self.ticket.0.expects_answer() {
            queue.last_work = now;
        }
        if let Some((_, began)) = self.probe {
            queue.next_probe = now + (now - began);
        }
        queue.admit();
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;
    use tokio::time::sleep;

    use super::*;

    /// When each request, given as its urgency and how many seconds it takes, gets on the bus.
    async fn starts(lanes: usize, requests: &[(Urgency, u64)]) -> Vec<u64> {
        let (bus, start) = (Bus::new(lanes), Instant::now());
        let all = requests.iter().map(async |&(urgency, seconds)| {
            let turn = bus.shared_turn(urgency).await;
            let began = start.elapsed().as_secs();
            sleep(Duration::from_secs(seconds)).await;
            turn.answered();
            began
        });
        join_all(all).await
    }

    #[tokio::test(start_paused = true)]
    async fn commands_go_first_and_probes_last_with_pauses() {
        use Urgency::*;
        assert_eq!(
            starts(
                1,
                &[(Probe, 2), (Probe, 2), (Poll, 1), (Poll, 1), (Command, 1)]
            )
            .await,
            [3, 7, 0, 2, 1]
        );
    }

    #[tokio::test(start_paused = true)]
    async fn a_request_that_is_overtaken_gives_up_its_lane() {
        use Urgency::Poll;
        assert_eq!(
            starts(2, &[(Poll, 9), (Poll, 1), (Poll, 1), (Poll, 1), (Poll, 1)]).await,
            [0, 0, 1, 1, 2]
        );
    }
}
