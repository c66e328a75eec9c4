//! Bounds the open connections without ever making a new client wait.

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use tokio::task::JoinHandle;

/// Each takes a file descriptor, of which the buses and the history need their share.
pub(crate) const MAX_CONNECTIONS: usize = 128;

/// Whether a connection's client has sent a request.
#[derive(Clone, Default)]
pub(crate) struct HasAsked(Arc<AtomicBool>);

impl HasAsked {
    pub(crate) fn set(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    fn get(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Oldest first.
#[derive(Default)]
pub(crate) struct Connections(VecDeque<(JoinHandle<()>, HasAsked)>);

impl Connections {
    /// At the limit, the oldest connection that has sent no request is closed, or else the oldest.
    pub(crate) fn add(&mut self, task: JoinHandle<()>, has_asked: HasAsked) {
        self.0.retain(|(task, _)| !task.is_finished());
        if self.0.len() >= MAX_CONNECTIONS {
            let idle = self.0.iter().position(|(_, has_asked)| !has_asked.get());
            if let Some((closed, _)) = self.0.remove(idle.unwrap_or(0)) {
                closed.abort();
            }
        }
        self.0.push_back((task, has_asked));
    }
}
