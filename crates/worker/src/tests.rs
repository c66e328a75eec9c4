use std::time::Instant;

use bytes::Bytes;
use hushvent_crypto::Scheme;
use hushvent_link::Exchange;
use nalgebra::DMatrix;

use super::{
    dispatch::{Action, Dispatcher},
    *,
};

struct Site {
    name: Arc<str>,
    exchange: Exchange,
    model: Bytes,
}

impl Site {
    fn new(name: &str, scheme: Scheme) -> Self {
        let mut exchange = Exchange::new(vec![DMatrix::identity(2, 2)], scheme);
        Self {
            name: name.into(),
            model: exchange.replace_key().unwrap(),
            exchange,
        }
    }

    fn ask(&mut self, dispatcher: &mut Dispatcher, now: Instant) {
        dispatcher.handle_request(
            self.name.clone(),
            &self.exchange.request(&[vec![0.5, 0.5]]).unwrap(),
            Some(Duration::from_secs(5)),
            now,
        );
    }
}

/// Plays the broker and the threads. Returns the sites whose replies were verified, in order.
fn settle(dispatcher: &mut Dispatcher, sites: &mut [Site], now: Instant) -> Vec<String> {
    let mut served = Vec::new();
    while let Some(action) = dispatcher.poll_action(now) {
        match action {
            Action::Fetch(name) => sites
                .iter()
                .filter(|site| site.name == name)
                .for_each(|site| dispatcher.handle_model(&name, &site.model)),
            Action::StopFetching(_) => {}
            Action::Run(job) => dispatcher.handle_done(job.run(), now),
            Action::Reply(name, reply, _) => {
                sites
                    .iter_mut()
                    .find(|site| site.name == name)
                    .unwrap()
                    .exchange
                    .handle_reply(reply)
                    .unwrap();
                served.push(name.to_string());
            }
        }
    }
    served
}

#[test]
fn one_worker_serves_every_scheme_within_its_memory() {
    let (mut dispatcher, now) = (
        Dispatcher::new(Limits {
            cache_bytes: 1 << 20,
            ..Limits::default()
        }),
        Instant::now(),
    );
    let mut sites: Vec<Site> = Scheme::all()
        .iter()
        .cycle()
        .take(6)
        .enumerate()
        .map(|(n, scheme)| Site::new(&n.to_string(), scheme.clone()))
        .collect();
    for _ in 0..2 {
        sites
            .iter_mut()
            .for_each(|site| site.ask(&mut dispatcher, now));
        assert_eq!(settle(&mut dispatcher, &mut sites, now).len(), 6);
        assert!(dispatcher.counts().cache_bytes <= 1 << 20 && dispatcher.counts().queue_bytes == 0);
    }
}

#[test]
fn a_flood_gets_one_turn_and_garbage_is_soon_not_even_read() {
    let (mut dispatcher, now) = (Dispatcher::new(Limits::default()), Instant::now());
    let mut sites = ["loud", "quiet"].map(|name| Site::new(name, Scheme::default()));
    (0..50).for_each(|_| sites[0].ask(&mut dispatcher, now));
    (0..5000).for_each(|_| dispatcher.handle_request("broken".into(), &"junk".into(), None, now));
    sites[1].ask(&mut dispatcher, now);
    assert_eq!(settle(&mut dispatcher, &mut sites, now), ["loud", "quiet"]);
    assert_eq!(
        (dispatcher.counts().malformed, dispatcher.counts().refused),
        (101, 49 + 4899)
    );
}

#[test]
fn rates_sizes_queues_and_deadlines_are_enforced() {
    let (now, mut sites) = (Instant::now(), [Site::new("a", Scheme::default())]);
    let mut served = |limits, asks, delay_s| {
        let mut dispatcher = Dispatcher::new(limits);
        let served = (0..asks).map(|_| {
            sites[0].ask(&mut dispatcher, now);
            dispatcher.handle_timer(now + Duration::from_secs(delay_s));
            settle(&mut dispatcher, &mut sites, now).len()
        });
        served.sum::<usize>()
    };
    assert_eq!(
        served(
            Limits {
                requests_per_minute: Some(30),
                ..Limits::default()
            },
            20,
            0
        ),
        6
    );
    assert_eq!(
        served(
            Limits {
                message_bytes: 1000,
                ..Limits::default()
            },
            1,
            0
        ),
        0
    );
    assert_eq!(
        served(
            Limits {
                queue_bytes: 1000,
                ..Limits::default()
            },
            1,
            0
        ),
        0
    );
    assert_eq!(
        (
            served(Limits::default(), 1, 4),
            served(Limits::default(), 1, 5)
        ),
        (1, 0)
    );
}

#[test]
fn a_request_under_a_new_key_waits_for_its_own_model() {
    let (mut dispatcher, now, mut sites) = (
        Dispatcher::new(Limits::default()),
        Instant::now(),
        [Site::new("a", Scheme::default())],
    );
    sites[0].ask(&mut dispatcher, now);
    settle(&mut dispatcher, &mut sites, now);
    let new_model = sites[0].exchange.replace_key().unwrap();
    sites[0].ask(&mut dispatcher, now);
    assert!(settle(&mut dispatcher, &mut sites, now).is_empty());
    dispatcher.handle_model("a", &new_model);
    assert_eq!(settle(&mut dispatcher, &mut sites, now), ["a"]);
}
