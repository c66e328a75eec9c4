//! Decides which request runs next. It has no socket, and is handed the time.
//!
//! A gateway has one request outstanding, so each site has one place in the queue and one thread at most.
//! That alone keeps a site that floods from crowding out the others.

use std::{
    collections::{HashMap, HashSet, VecDeque},
    num::NonZeroUsize,
    sync::Arc,
    time::{Duration, Instant},
};

use bytes::Bytes;
use hushvent_crypto as crypto;
use hushvent_crypto::Evaluator;
use hushvent_link::wire::{self, Kind, MAX_MESSAGE_BYTES, Message};
use lru::LruCache;

pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// What a queued request or a cached model costs besides its bytes.
pub(super) const ENTRY_BYTES: usize = 1024;
/// The sites whose rate of requests is remembered.
const METERED_SITES: usize = 1 << 17;
/// What a malformed message, or a request for a model that is not there, takes from its site's allowance.
const PENALTY: Duration = Duration::from_millis(100);
/// A site may be this far ahead of its allowance.
const BURST: Duration = Duration::from_secs(10);

/// A product with a model up to this size takes under a millisecond.
const LIGHT_MODEL_BYTES: usize = 1 << 20;

type Site = Arc<str>;

#[derive(Debug, Clone, PartialEq)]
pub struct Limits {
    pub threads: usize,
    pub cache_bytes: usize,
    pub queue_bytes: usize,
    pub message_bytes: usize,
    /// For each site.
    pub requests_per_minute: Option<u32>,
}

impl Default for Limits {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Self {
            threads,
            cache_bytes: 1 << 30,
            queue_bytes: 128 << 20,
            message_bytes: MAX_MESSAGE_BYTES,
            requests_per_minute: None,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Counts {
    pub served: u64,
    pub malformed: u64,
    pub expired: u64,
    /// Over a site's rate, replaced by its next request, or met by a full queue.
    pub refused: u64,
    pub models_loaded: u64,
    pub cache_bytes: usize,
    pub queue_bytes: usize,
}

pub(crate) enum Action {
    Fetch(Site),
    StopFetching(Site),
    Run(Job),
    Reply(Site, Bytes, Duration),
}

enum Model {
    Loaded(Arc<dyn Evaluator>),
    Fetched(Bytes),
}

pub(crate) struct Job {
    site: Site,
    request: Message,
    deadline: Instant,
    model: Model,
}

pub(crate) struct Done {
    site: Site,
    deadline: Instant,
    loaded: Option<(u64, Arc<dyn Evaluator>)>,
    reply: Result<Bytes, crypto::Error>,
}

impl Job {
    pub(crate) fn is_light(&self) -> bool {
        matches!(&self.model, Model::Loaded(model) if model.memory_bytes() <= LIGHT_MODEL_BYTES)
    }

    pub(crate) fn run(self) -> Done {
        let Self {
            site,
            request,
            deadline,
            model,
        } = self;
        let mut loaded = None;
        let evaluator = match model {
            Model::Loaded(evaluator) => Ok(evaluator),
            Model::Fetched(bytes) => crypto::load_model(&bytes)
                .map(Arc::from)
                .inspect(|new| loaded = Some((request.model_id, Arc::clone(new)))),
        };
        let product = evaluator.and_then(|evaluator| evaluator.multiply(&request.payload));
        let reply = product.map(|product| {
            Message {
                kind: Kind::Reply,
                payload: product.into(),
                ..request
            }
            .encode()
        });
        Done {
            site,
            deadline,
            loaded,
            reply,
        }
    }
}

struct Waiting {
    request: Message,
    deadline: Instant,
    fetching: bool,
    fetched: Option<Bytes>,
}

impl Waiting {
    fn bytes(&self) -> usize {
        ENTRY_BYTES + self.request.payload.len() + self.fetched.as_ref().map_or(0, Bytes::len)
    }
}

pub(crate) struct Dispatcher {
    limits: Limits,
    counts: Counts,
    cache: LruCache<Site, (u64, Arc<dyn Evaluator>)>,
    waiting: HashMap<Site, Waiting>,
    /// Sites whose waiting request may be able to run, each once.
    turns: VecDeque<Site>,
    has_turn: HashSet<Site>,
    running: HashSet<Site>,
    /// The time up to which each site has used its allowance.
    spent: LruCache<Site, Instant>,
    actions: VecDeque<Action>,
}

impl Dispatcher {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            limits,
            counts: Counts::default(),
            cache: LruCache::unbounded(),
            waiting: HashMap::new(),
            turns: VecDeque::new(),
            has_turn: HashSet::new(),
            running: HashSet::new(),
            spent: LruCache::unbounded(),
            actions: VecDeque::new(),
        }
    }

    pub(crate) fn counts(&self) -> Counts {
        self.counts
    }

    /// How many sites are waiting for a thread.
    pub(crate) fn backlog(&self) -> usize {
        self.turns.len()
    }

    /// Whether the site has used up its allowance. If so, a request is counted as refused.
    pub(crate) fn refuses(&mut self, site: &str, now: Instant) -> bool {
        let refuses = self
            .spent
            .peek(site)
            .is_some_and(|&spent| spent > now + BURST);
        self.counts.refused += u64::from(refuses);
        refuses
    }

    pub(crate) fn handle_request(
        &mut self,
        site: Site,
        bytes: &Bytes,
        expires_in: Option<Duration>,
        now: Instant,
    ) {
        if self.refuses(&site, now) {
            return;
        }
        if let Some(rate) = self.limits.requests_per_minute {
            self.charge(&site, Duration::from_secs(60) / rate, now);
        }
        let request = match self.decode(Kind::Request, bytes) {
            Ok(request) => request,
            Err(error) => return self.reject(&site, &error, now),
        };
        let replaced = self.remove(&site);
        self.counts.refused += u64::from(replaced.is_some());
        let fetching = replaced
            .as_ref()
            .is_some_and(|old| old.fetching && old.request.model_id == request.model_id);
        if replaced.is_some_and(|old| old.fetching) && !fetching {
            self.actions.push_back(Action::StopFetching(site.clone()));
        }

        let deadline = now + expires_in.unwrap_or(LONGEST_WAIT).min(LONGEST_WAIT);
        let waiting = Waiting {
            request,
            deadline,
            fetching,
            fetched: None,
        };
        if fetching {
            // The model may have been dropped on the way, so ask again.
            self.actions.push_back(Action::Fetch(site.clone()));
            self.charge(&site, PENALTY, now);
        }
        self.enqueue(site, waiting);
    }

    pub(crate) fn handle_model(&mut self, site: &str, bytes: &Bytes) {
        let Some((site, wanted)) = self
            .waiting
            .get_key_value(site)
            .filter(|(_, waiting)| waiting.fetching)
        else {
            return;
        };
        let site = site.clone();
        // An older model may come first; the subscription stays until the wanted one follows.
        let Some(model) = self
            .decode(Kind::Model, bytes)
            .ok()
            .filter(|model| model.model_id == wanted.request.model_id)
        else {
            return;
        };
        if let Some(waiting) = self.remove(&site) {
            self.actions.push_back(Action::StopFetching(site.clone()));
            self.enqueue(
                site,
                Waiting {
                    fetching: false,
                    fetched: Some(model.payload),
                    ..waiting
                },
            );
        }
    }

    pub(crate) fn handle_done(
        &mut self,
        Done {
            site,
            deadline,
            loaded,
            reply,
        }: Done,
        now: Instant,
    ) {
        self.running.remove(&site);
        if let Some(model) = loaded {
            self.counts.models_loaded += 1;
            self.counts.cache_bytes += ENTRY_BYTES + model.1.memory_bytes();
            let mut evicted = self.cache.put(site.clone(), model);
            loop {
                self.counts.cache_bytes -=
                    evicted.map_or(0, |(_, old)| ENTRY_BYTES + old.memory_bytes());
                if self.counts.cache_bytes <= self.limits.cache_bytes {
                    break;
                }
                evicted = self.cache.pop_lru().map(|(_, old)| old);
            }
        }
        match reply {
            Ok(reply) if now < deadline => {
                self.counts.served += 1;
                self.actions
                    .push_back(Action::Reply(site.clone(), reply, deadline - now));
            }
            Ok(_) => self.counts.expired += 1,
            Err(error) => self.reject(&site, &error, now),
        }
        if self.waiting.contains_key(&site) {
            self.give_turn(site);
        }
    }

    pub(crate) fn handle_timer(&mut self, now: Instant) {
        for (site, waiting) in self
            .waiting
            .extract_if(|_, waiting| waiting.deadline <= now)
        {
            self.counts.expired += 1;
            self.counts.queue_bytes -= waiting.bytes();
            self.actions
                .extend(waiting.fetching.then_some(Action::StopFetching(site)));
        }
    }

    /// The subscriptions are gone, and the sites will ask again.
    pub(crate) fn handle_disconnect(&mut self) {
        self.counts.expired += self.waiting.drain().count() as u64;
        self.counts.queue_bytes = 0;
        self.actions.clear();
    }

    pub(crate) fn poll_action(&mut self, now: Instant) -> Option<Action> {
        while self.actions.is_empty() && self.running.len() < self.limits.threads {
            let site = self.turns.pop_front()?;
            self.has_turn.remove(&site);
            let Some(waiting) = self
                .waiting
                .get_mut(&site)
                .filter(|w| !w.fetching && now < w.deadline && !self.running.contains(&site))
            else {
                continue;
            };
            let cached = self
                .cache
                .get(&site)
                .filter(|(id, _)| *id == waiting.request.model_id);
            let Some(model) = cached
                .map(|(_, model)| Model::Loaded(model.clone()))
                .or(waiting.fetched.clone().map(Model::Fetched))
            else {
                waiting.fetching = true;
                return Some(Action::Fetch(site));
            };
            let Waiting {
                request, deadline, ..
            } = self.remove(&site)?;
            self.running.insert(site.clone());
            return Some(Action::Run(Job {
                site,
                request,
                deadline,
                model,
            }));
        }
        self.actions.pop_front()
    }

    fn decode(&self, kind: Kind, bytes: &Bytes) -> Result<Message, wire::Error> {
        if bytes.len() > self.limits.message_bytes {
            return Err(wire::Error::Length);
        }
        // A copy, since a slice would keep the connection's whole buffer alive, uncounted.
        Message::decode(kind, bytes.clone()).map(|message| Message {
            payload: Bytes::copy_from_slice(&message.payload),
            ..message
        })
    }

    fn reject(&mut self, site: &Site, error: &dyn std::error::Error, now: Instant) {
        self.counts.malformed += 1;
        self.charge(site, PENALTY, now);
        if self.counts.malformed.is_power_of_two() {
            tracing::warn!(%site, %error, so_far = self.counts.malformed, "dropped a message");
        }
    }

    fn charge(&mut self, site: &Site, cost: Duration, now: Instant) {
        let spent = self.spent.get_or_insert_mut(site.clone(), || now);
        *spent = (*spent).max(now) + cost;
        if self.spent.len() > METERED_SITES {
            self.spent.pop_lru();
        }
    }

    fn remove(&mut self, site: &str) -> Option<Waiting> {
        self.waiting
            .remove(site)
            .inspect(|waiting| self.counts.queue_bytes -= waiting.bytes())
    }

    fn enqueue(&mut self, site: Site, waiting: Waiting) {
        if self.counts.queue_bytes + waiting.bytes() > self.limits.queue_bytes {
            self.counts.refused += 1;
            self.actions
                .extend(waiting.fetching.then_some(Action::StopFetching(site)));
            return;
        }
        self.counts.queue_bytes += waiting.bytes();
        self.waiting.insert(site.clone(), waiting);
        self.give_turn(site);
    }

    fn give_turn(&mut self, site: Site) {
        if self.has_turn.insert(site.clone()) {
            self.turns.push_back(site);
        }
    }
}
