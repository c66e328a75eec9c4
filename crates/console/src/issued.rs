//! A command that has been given, and what each of its sites has answered.

use std::collections::{BTreeMap, BTreeSet};

use hushvent_fleet::{Command, Outcome};
use serde::{Deserialize, Serialize};

/// Whom a command is for. This is part of a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Target {
    All,
    Group(String),
    Sites(Vec<String>),
}

pub(crate) struct Issued {
    pub command: Command,
    pub target: Target,
    /// The sites that the target had when the command was given, each with its answer if it has one.
    pub outcomes: BTreeMap<String, Option<Outcome>>,
    /// The sites that had not answered when a later command took its place. This is not stored.
    pub superseded_at: BTreeSet<String>,
}

impl Target {
    pub(crate) fn in_words(&self) -> String {
        match self {
            Self::All => "all sites".into(),
            Self::Group(group) => format!("the group {group}"),
            Self::Sites(ids) => ids.join(", "),
        }
    }
}

impl Issued {
    /// Whether the site is still to be sent this command.
    pub(crate) fn is_due_at(&self, site: &str, now_ms: i64) -> bool {
        let is_unanswered = self.outcomes.get(site) == Some(&None);
        is_unanswered && !self.command.has_expired(now_ms) && !self.superseded_at.contains(site)
    }

    pub(crate) fn is_done_or_pending_at(&self, site: &str) -> bool {
        matches!(self.outcomes.get(site), Some(None | Some(Outcome::Done)))
    }

    pub(crate) fn is_due_anywhere(&self, now_ms: i64) -> bool {
        let mut unanswered = self.unanswered_sites();
        !self.command.has_expired(now_ms)
            && unanswered.any(|site| !self.superseded_at.contains(site))
    }

    /// Keeps a site that was offline from carrying out what the owner has since taken back.
    pub(crate) fn give_way_to(&mut self, later: &Self) {
        if !later.command.order.supersedes(&self.command.order) {
            return;
        }
        let sites = self.unanswered_sites();
        let shared: Vec<String> = sites
            .filter(|site| later.outcomes.contains_key(*site))
            .cloned()
            .collect();
        self.superseded_at.extend(shared);
    }

    fn unanswered_sites(&self) -> impl Iterator<Item = &String> {
        let unanswered = self
            .outcomes
            .iter()
            .filter(|(_, outcome)| outcome.is_none());
        unanswered.map(|(site, _)| site)
    }
}
