//! What an outdoor damper's position delivers. It differs from handler to handler by a factor of three.

use std::collections::BTreeMap;

use hushvent_base::HOUR_S;
use serde::{Deserialize, Serialize};

/// It is the mean of about this long, since it also changes with the position and the flow.
const MEMORY_S: f64 = 4.0 * HOUR_S as f64;
const LEAST_SEEN_S: f64 = HOUR_S as f64;

/// By the handlers' names. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dampers(BTreeMap<String, Damper>);

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Damper {
    share_per_pct: f64,
    seen_s: f64,
}

impl Dampers {
    /// Takes the share of outdoor air over a step in which the damper was at this position.
    pub(crate) fn note(&mut self, handler: &str, share: f64, position_pct: f64, seconds: f64) {
        let damper = self.0.entry(handler.into()).or_default();
        damper.seen_s = (damper.seen_s.max(0.0) + seconds).min(MEMORY_S);
        damper.share_per_pct +=
            (share / position_pct - damper.share_per_pct) * seconds / damper.seen_s;
    }

    /// The share of outdoor air for each percent, once that is known.
    pub(crate) fn share_per_pct(&self, handler: &str) -> Option<f64> {
        self.0
            .get(handler)
            .filter(|damper| damper.seen_s >= LEAST_SEEN_S)
            .map(|damper| damper.share_per_pct.clamp(1e-4, 0.1))
    }
}
