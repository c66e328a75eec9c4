//! An iCalendar file as the configuration describes it: which of its events close the schedule's
//! zones, and which occupy them. A district's calendar also has many that do neither.

use std::{fmt, path::PathBuf, str::FromStr};

use super::hours::Hours;

#[derive(Debug, Clone, PartialEq)]
pub struct CalendarFile {
    pub path: PathBuf,
    /// The first rule that names an event gives its meaning.
    pub rules: Vec<Rule>,
    /// If there are any, an event opens the zones only if its location has one of them.
    pub locations: Vec<Phrase>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    pub phrase: Phrase,
    pub meaning: Meaning,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Meaning {
    Ignored,
    /// The event's days have these hours in place of their own.
    OtherHours(Vec<Hours>),
    Open,
    Closed,
}

/// Whole words to look for, in any case. So "break" is not found in "Breakfast".
#[derive(Debug, Clone, PartialEq)]
pub enum Phrase {
    /// `*`, which stands for the events that no other phrase names.
    Rest,
    /// Lower-case words, with a space before and after each.
    Words(String),
}

impl Phrase {
    fn is_in(&self, text: &str) -> bool {
        match self {
            Self::Rest => false,
            Self::Words(words) => spaced_words(text).contains(words),
        }
    }
}

impl FromStr for Phrase {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim() == "*" {
            return Ok(Self::Rest);
        }
        let words = spaced_words(text);
        if words.trim().is_empty() || text.contains('*') {
            return Err("give whole words like \"no school\", or \"*\" alone".into());
        }
        Ok(Self::Words(words))
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rest => f.write_str("*"),
            Self::Words(words) => f.write_str(words.trim()),
        }
    }
}

/// Apostrophes are dropped, since "Presidents' Day" and "President's Day" are the same holiday.
fn spaced_words(text: &str) -> String {
    let text = text.to_lowercase().replace(['\'', '’'], "");
    let mut spaced = String::from(" ");
    for word in text.split(|letter: char| !letter.is_alphanumeric()) {
        if !word.is_empty() {
            spaced.push_str(word);
            spaced.push(' ');
        }
    }
    spaced
}

impl Rule {
    /// Whether one of an event's labels, which are its title and its categories, has the phrase.
    pub fn names(&self, labels: &[&str]) -> bool {
        labels.iter().any(|label| self.phrase.is_in(label))
    }

    /// `*` closes only for all-day events, and opens only for timed ones.
    fn takes_rest(&self, is_all_day: bool) -> bool {
        let suits = match self.meaning {
            Meaning::Closed => is_all_day,
            Meaning::Open => !is_all_day,
            Meaning::Ignored | Meaning::OtherHours(_) => true,
        };
        self.phrase == Phrase::Rest && suits
    }
}

impl CalendarFile {
    pub fn meaning(&self, labels: &[&str], location: &str, is_all_day: bool) -> &Meaning {
        let named = self.rules.iter().find(|rule| rule.names(labels));
        let rule = named.or_else(|| self.rules.iter().find(|rule| rule.takes_rest(is_all_day)));
        match rule {
            Some(rule) if rule.meaning != Meaning::Open || self.is_here(location) => &rule.meaning,
            _ => &Meaning::Ignored,
        }
    }

    fn is_here(&self, location: &str) -> bool {
        let is_named = |place: &Phrase| *place == Phrase::Rest || place.is_in(location);
        self.locations.is_empty() || self.locations.iter().any(is_named)
    }
}
