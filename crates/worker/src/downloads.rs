//! Fetches what sites cannot publish whole: large requests, and models that are not retained. It has no socket.
//!
//! Parts are kept only while they have been asked for, for a limited time, and within one limit for all sites. Beyond
//! that limit the largest transfer is dropped, so endless parts cost only their own site.

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
    time::{Duration, Instant},
};

use bytes::Bytes;
use hushvent_link::{
    parts::{Assembly, Part, Transfer},
    wire::Kind,
};

use super::dispatch::{ENTRY_BYTES, LONGEST_WAIT};

/// Without a part for this long, the ask or its answer is taken to be lost.
const ASK_AGAIN: Duration = Duration::from_secs(2);

type Site = Arc<str>;

#[derive(Debug, PartialEq)]
pub(crate) enum Action {
    Subscribe(Site),
    Unsubscribe(Site),
    Ask(Site, Bytes),
}

struct Download {
    id: u64,
    assembly: Assembly,
    heard_at: Instant,
    deadline: Instant,
}

#[derive(Default)]
struct Wants {
    /// The site has said that its model is not retained.
    must_ask: bool,
    retained_model: bool,
    model: Option<Download>,
    request: Option<Download>,
}

impl Wants {
    fn download(&mut self, kind: Kind) -> &mut Option<Download> {
        if kind == Kind::Model {
            &mut self.model
        } else {
            &mut self.request
        }
    }

    fn listens(&self) -> bool {
        self.retained_model || self.model.is_some() || self.request.is_some()
    }

    fn memory_bytes(&self) -> usize {
        ENTRY_BYTES
            + self
                .model
                .iter()
                .chain(&self.request)
                .map(|download| download.assembly.memory_bytes())
                .sum::<usize>()
    }
}

pub(crate) struct Downloads {
    sites: HashMap<Site, (Wants, Instant)>,
    memory_bytes: usize,
    most_memory_bytes: usize,
    message_bytes: usize,
    actions: VecDeque<Action>,
}

impl Downloads {
    pub(crate) fn new(most_memory_bytes: usize, message_bytes: usize) -> Self {
        Self {
            sites: HashMap::new(),
            memory_bytes: 0,
            most_memory_bytes,
            message_bytes,
            actions: VecDeque::new(),
        }
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.memory_bytes
    }

    pub(crate) fn poll_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    /// Changes what is wanted of a site, and keeps the books and the subscription in step with it.
    fn change<T>(&mut self, site: &Site, now: Instant, change: impl FnOnce(&mut Wants) -> T) -> T {
        let mut wants = self.sites.remove(site).map(|(wants, _)| wants);
        self.memory_bytes -= wants.as_ref().map_or(0, Wants::memory_bytes);
        let wants = wants.get_or_insert_default();
        let listened = wants.listens();
        let result = change(wants);
        match (listened, wants.listens()) {
            (false, true) => self.actions.push_back(Action::Subscribe(site.clone())),
            (true, false) => self.actions.push_back(Action::Unsubscribe(site.clone())),
            _ => {}
        }
        if wants.listens() || wants.must_ask {
            self.memory_bytes += wants.memory_bytes();
            self.sites
                .insert(site.clone(), (std::mem::take(wants), now));
        }
        result
    }

    fn begin(&mut self, site: &Site, kind: Kind, id: u64, deadline: Instant, now: Instant) {
        if self.memory_bytes < self.most_memory_bytes {
            self.change(site, now, |wants| {
                *wants.download(kind) = Some(Download {
                    id,
                    assembly: Assembly::default(),
                    heard_at: now,
                    deadline,
                })
            });
            self.actions.push_back(Action::Ask(
                site.clone(),
                Transfer::Ask { kind, id }.encode(),
            ));
        }
    }

    /// Takes what a request says of its site's model.
    pub(crate) fn note_request(&mut self, site: &Site, must_ask: bool, now: Instant) {
        if self.sites.contains_key(site) || must_ask && self.memory_bytes < self.most_memory_bytes {
            self.change(site, now, |wants| wants.must_ask = must_ask);
        }
    }

    pub(crate) fn handle_offer(
        &mut self,
        site: &Site,
        id: u64,
        expires_in: Option<Duration>,
        now: Instant,
    ) {
        self.begin(
            site,
            Kind::Request,
            id,
            now + expires_in.unwrap_or(LONGEST_WAIT).min(LONGEST_WAIT),
            now,
        );
    }

    pub(crate) fn fetch_model(&mut self, site: &Site, now: Instant) {
        match self.sites.get(site).map(|(wants, _)| wants) {
            Some(Wants { model: Some(_), .. }) => {}
            Some(Wants { must_ask: true, .. }) => {
                self.begin(site, Kind::Model, 0, now + LONGEST_WAIT, now)
            }
            // Subscribing again brings the retained model again.
            Some(wants) if wants.listens() => {
                self.change(site, now, |wants| wants.retained_model = true);
                self.actions.push_back(Action::Subscribe(site.clone()));
            }
            _ => self.change(site, now, |wants| wants.retained_model = true),
        }
    }

    pub(crate) fn stop_fetching(&mut self, site: &Site, now: Instant) {
        self.change(site, now, |wants| {
            wants.retained_model = false;
            wants.model = None;
        });
    }

    /// Gives a message once it is whole, and how much longer its site will wait.
    pub(crate) fn handle_part(
        &mut self,
        site: &str,
        part: Part,
        now: Instant,
    ) -> Option<(Bytes, Duration)> {
        let site = self.sites.get_key_value(site)?.0.clone();
        let (kind, most_bytes) = (part.kind, self.message_bytes);
        let whole = self.change(&site, now, |wants| {
            let download = wants
                .download(kind)
                .as_mut()
                .filter(|download| kind == Kind::Model || download.id == part.id)?;
            download.heard_at = now;
            let message = download.assembly.add(part, most_bytes)?;
            Some((
                message,
                wants
                    .download(kind)
                    .take()?
                    .deadline
                    .saturating_duration_since(now),
            ))
        });
        if self.memory_bytes > self.most_memory_bytes {
            let largest = self
                .sites
                .iter()
                .max_by_key(|(_, (wants, _))| wants.memory_bytes())
                .map(|(site, _)| site.clone())?;
            self.change(&largest, now, |wants| {
                *wants = Wants {
                    retained_model: wants.retained_model,
                    ..Wants::default()
                }
            });
        }
        whole
    }

    pub(crate) fn handle_timer(&mut self, now: Instant) {
        let is_due =
            |download: &Download| now >= download.deadline || now >= download.heard_at + ASK_AGAIN;
        let due = self.sites.iter().filter(|(_, (wants, changed_at))| {
            wants.model.iter().chain(&wants.request).any(is_due)
                || wants.must_ask && now >= *changed_at + LONGEST_WAIT
        });
        for site in due.map(|(site, _)| site.clone()).collect::<Vec<_>>() {
            let asks = self.change(&site, now, |wants| {
                wants.must_ask &= wants.listens();
                [Kind::Model, Kind::Request].map(|kind| {
                    wants
                        .download(kind)
                        .take_if(|download| now >= download.deadline);
                    let download = wants
                        .download(kind)
                        .as_mut()
                        .filter(|download| is_due(download))?;
                    download.heard_at = now;
                    Some(
                        Transfer::Ask {
                            kind,
                            id: download.id,
                        }
                        .encode(),
                    )
                })
            });
            self.actions.extend(
                asks.into_iter()
                    .flatten()
                    .map(|ask| Action::Ask(site.clone(), ask)),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use hushvent_link::parts::split;

    use super::*;

    fn parts(id: u64, bytes: usize) -> Vec<Part> {
        let message = vec![1; bytes].into();
        let decoded = split(Kind::Request, id, &message, 1000).map(|part| Transfer::decode(&part));
        decoded
            .map(|part| {
                if let Some(Transfer::Part(part)) = part {
                    part
                } else {
                    panic!()
                }
            })
            .collect()
    }

    #[test]
    fn a_site_that_never_finishes_costs_bounded_memory_and_time_and_no_other_site() {
        let (mut downloads, now) = (Downloads::new(50_000, 100_000), Instant::now());
        downloads.handle_offer(&"honest".into(), 1, None, now);
        let mut honest = parts(1, 9000).into_iter().filter_map(|part| {
            downloads.handle_offer(&"hog".into(), 2, None, now);
            for part in parts(2, 100_000).into_iter().skip(1) {
                assert!(
                    downloads.handle_part("hog", part, now).is_none()
                        && downloads.memory_bytes() <= 50_000
                );
            }
            downloads.handle_part("honest", part, now)
        });
        assert_eq!(honest.next().map(|(request, _)| request.len()), Some(9000));

        downloads.handle_offer(&"silent".into(), 3, Some(Duration::from_secs(5)), now);
        assert!(
            downloads
                .handle_part("stranger", parts(3, 10).remove(0), now)
                .is_none()
        );
        while downloads.poll_action().is_some() {}
        downloads.handle_timer(now + Duration::from_secs(3));
        assert!(
            matches!(downloads.poll_action(), Some(Action::Ask(site, _)) if &*site == "silent")
        );
        downloads.handle_timer(now + Duration::from_secs(6));
        assert_eq!(
            (downloads.poll_action(), downloads.memory_bytes()),
            (Some(Action::Unsubscribe("silent".into())), 0)
        );
    }
}
