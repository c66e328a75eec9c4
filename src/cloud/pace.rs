//! Decides when a worker lets requests gather.
//!
//! Waking for each request, with cold caches, costs as much as its product. When many sites are asking, a short pause
//! shares that cost among several. A lone site is never made to wait, since nothing could gather behind it.

use std::time::{Duration, Instant};

const PAUSE: Duration = Duration::from_millis(10);
/// A crowd is this many requests that each closely follow another site's. Any other request halves the count.
const CROWD: u32 = 8;

#[derive(Default)]
pub struct Pace {
    last_site: String,
    last_request: Option<Instant>,
    streak: u32,
}

impl Pace {
    pub fn handle_request(&mut self, site: &str, now: Instant) {
        let follows = site != self.last_site && self.is_recent(now);
        self.streak = if follows { (self.streak + 1).min(4 * CROWD) } else { self.streak / 2 };
        self.last_request = Some(now);
        site.clone_into(&mut self.last_site);
    }

    /// How long an idle worker should leave its connection unread.
    pub fn pause(&self, now: Instant) -> Option<Duration> {
        (self.streak >= CROWD && self.is_recent(now)).then_some(PAUSE)
    }

    fn is_recent(&self, now: Instant) -> bool {
        self.last_request.is_some_and(|last| now < last + 2 * PAUSE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pause after 100 requests, `gap_ms` apart, from `sites` sites in turn.
    fn pause(sites: u64, gap_ms: u64, silence_ms: u64) -> Option<Duration> {
        let (mut pace, start) = (Pace::default(), Instant::now());
        let at = |ms| start + Duration::from_millis(ms);
        (1..=100).for_each(|n| pace.handle_request(&(n % sites).to_string(), at(n * gap_ms)));
        pace.pause(at(100 * gap_ms + silence_ms))
    }

    #[test]
    fn only_a_crowd_that_is_still_asking_is_made_to_wait() {
        assert_eq!(pause(50, 1, 0), Some(PAUSE));
        assert_eq!([pause(1, 1, 0), pause(50, 100, 0), pause(50, 1, 100)], [None; 3]);
    }
}
