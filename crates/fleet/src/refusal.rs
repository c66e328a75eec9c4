//! Why a message is refused, and how often that has happened.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Refusal {
    /// It was not made with the site's key for this direction, or it has been altered.
    Forged,
    /// It has been received before, or a later one has.
    Replayed,
    /// By the receiver's clock, its time has passed.
    Expired,
    Oversized,
    /// It names a site that is not enrolled, or that has been removed.
    UnknownSite,
    /// It is of another version, or its authentic contents cannot be read.
    Unreadable,
}

/// How many messages have been refused for each reason. This is part of a wire format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Refusals {
    pub forged: u64,
    pub replayed: u64,
    pub expired: u64,
    pub oversized: u64,
    pub unknown_site: u64,
    pub unreadable: u64,
}

impl Refusals {
    /// Counts one more, and returns how many there have been for that reason.
    pub fn count(&mut self, refusal: Refusal) -> u64 {
        let count = match refusal {
            Refusal::Forged => &mut self.forged,
            Refusal::Replayed => &mut self.replayed,
            Refusal::Expired => &mut self.expired,
            Refusal::Oversized => &mut self.oversized,
            Refusal::UnknownSite => &mut self.unknown_site,
            Refusal::Unreadable => &mut self.unreadable,
        };
        *count = count.saturating_add(1);
        *count
    }

    pub fn by_reason(&self) -> [(&'static str, u64); 6] {
        [
            ("forged", self.forged),
            ("replayed", self.replayed),
            ("expired", self.expired),
            ("oversized", self.oversized),
            ("unknown_site", self.unknown_site),
            ("unreadable", self.unreadable),
        ]
    }

    pub fn total(&self) -> u64 {
        let counts = self.by_reason().map(|(_, count)| count);
        counts.into_iter().fold(0, u64::saturating_add)
    }
}
