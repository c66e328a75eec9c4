//! Which routers have asked for a pause.

use std::{collections::HashMap, net::SocketAddrV4, time::Duration};

use tokio::time::Instant;

/// The standard ends a pause after this long, unless the router renews it.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// By router and network. Only those that requests have gone to are kept.
#[derive(Default)]
pub(super) struct Routers(HashMap<(SocketAddrV4, u16), Option<Instant>>);

impl Routers {
    pub(super) fn is_busy(&mut self, router: SocketAddrV4, network: u16) -> bool {
        self.0
            .entry((router, network))
            .or_default()
            .is_some_and(|until| Instant::now() < until)
    }

    /// No `networks` means all of them.
    pub(super) fn set_busy(&mut self, router: SocketAddrV4, networks: &[u16], is_busy: bool) {
        for ((address, network), until) in &mut self.0 {
            if *address == router && (networks.is_empty() || networks.contains(network)) {
                *until = is_busy.then(|| Instant::now() + LONGEST_PAUSE);
            }
        }
    }
}
