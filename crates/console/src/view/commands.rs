//! The commands that have been given, and which sites have acknowledged them.

use hushvent_fleet::{Command, Outcome};
use serde::Serialize;

use crate::{Fleet, issued::Issued};

/// What has become of a command at one site, with what needs the owner most first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Progress {
    Refused,
    /// Its time has passed, and the site has not acknowledged it.
    Expired,
    Waiting,
    /// A later command took its place before the site had acknowledged it.
    Superseded,
    Done,
}

#[derive(Debug, Serialize)]
pub struct Answer<'a> {
    pub site: &'a str,
    pub progress: Progress,
    /// Why the site has refused.
    pub reason: Option<&'a str>,
}

#[derive(Debug, Serialize)]
pub struct CommandRow<'a> {
    #[serde(flatten)]
    pub command: &'a Command,
    /// The order and its target in words, like "Close on 2027-01-11" and "all sites".
    pub what: String,
    pub target: String,
    /// How many sites have come how far.
    pub done: usize,
    pub waiting: usize,
    pub refused: usize,
    pub expired: usize,
    pub superseded: usize,
    pub answers: Vec<Answer<'a>>,
}

/// The newest comes first. With a `site`, only its commands and its answers are given.
pub fn command_rows<'a>(
    fleet: &'a Fleet,
    site: Option<&'a str>,
    now_ms: i64,
) -> impl Iterator<Item = CommandRow<'a>> {
    let newest_first = fleet.commands.iter().rev();
    newest_first
        .filter(move |issued| site.is_none_or(|site| issued.outcomes.contains_key(site)))
        .map(move |issued| CommandRow::of(issued, site, now_ms))
}

impl<'a> CommandRow<'a> {
    fn of(issued: &'a Issued, only_site: Option<&str>, now_ms: i64) -> Self {
        let mut answers = Vec::new();
        for (site, outcome) in &issued.outcomes {
            if only_site.is_some_and(|only| only != site) {
                continue;
            }
            let (progress, reason) = match outcome {
                Some(Outcome::Done) => (Progress::Done, None),
                Some(Outcome::Refused(reason)) => (Progress::Refused, Some(reason.as_str())),
                None if issued.superseded_at.contains(site) => (Progress::Superseded, None),
                None if issued.command.has_expired(now_ms) => (Progress::Expired, None),
                None => (Progress::Waiting, None),
            };
            answers.push(Answer {
                site,
                progress,
                reason,
            });
        }
        answers.sort_by_key(|answer| answer.progress);
        let count = |progress| {
            answers
                .iter()
                .filter(|each| each.progress == progress)
                .count()
        };
        Self {
            command: &issued.command,
            what: issued.command.order.in_words(),
            target: issued.target.in_words(),
            done: count(Progress::Done),
            waiting: count(Progress::Waiting),
            refused: count(Progress::Refused),
            expired: count(Progress::Expired),
            superseded: count(Progress::Superseded),
            answers,
        }
    }
}
