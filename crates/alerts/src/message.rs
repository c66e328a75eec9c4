//! What a receiver gets.

use hushvent_tables::printable;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
/// A text names so many pieces of equipment, and counts the rest.
const MOST_NAMED: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    Raised,
    /// It is still open, or it has spread to more equipment.
    Reminder,
    Cleared,
    Digest,
    Test,
}

/// This is the webhook's format, and part of a stored one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Message {
    pub version: u32,
    /// The same in all messages about one alarm. A digest and a test have 0.
    pub alarm: u64,
    pub state: State,
    pub site: String,
    pub kind: String,
    /// `names` as one short text.
    pub equipment: String,
    pub names: Vec<String>,
    pub danger: bool,
    /// When the message was written, unless that would say when people were in.
    pub time: Option<Timestamp>,
    /// Its first line says it all, and the others say what to do.
    pub text: String,
}

impl Message {
    pub(crate) fn new(state: State, site: &str, kind: &str, text: String) -> Self {
        Self {
            version: VERSION,
            alarm: 0,
            state,
            site: site.into(),
            kind: kind.into(),
            equipment: "site".into(),
            names: Vec::new(),
            danger: false,
            time: None,
            text,
        }
    }

    pub fn test(site: &str) -> Self {
        let text = format!(
            "Test at {site}: this is how hushvent's alarms will reach you. Nothing is wrong."
        );
        Self {
            time: Some(Timestamp::now()),
            ..Self::new(State::Test, site, "test", text)
        }
    }

    pub(crate) fn headline(&self) -> &str {
        self.text.lines().next().unwrap_or_default()
    }
}

/// Like "101, 102 and 3 more", on one line whatever the names hold.
pub(crate) fn list_of(names: &[String]) -> String {
    let named: Vec<String> = names
        .iter()
        .take(MOST_NAMED)
        .map(|name| printable(name))
        .collect();
    match names.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}
