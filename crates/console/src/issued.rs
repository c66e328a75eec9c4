//! A command that has been given, and what each of its sites has answered.

use std::collections::BTreeMap;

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
        !self.command.has_expired(now_ms) && self.outcomes.get(site) == Some(&None)
    }

    /// Whether the site has carried it out, or has not answered yet.
    pub(crate) fn may_yet_hold_at(&self, site: &str) -> bool {
        matches!(self.outcomes.get(site), Some(None | Some(Outcome::Done)))
    }

    pub(crate) fn is_due_anywhere(&self, now_ms: i64) -> bool {
        !self.command.has_expired(now_ms) && self.outcomes.values().any(Option::is_none)
    }
}
