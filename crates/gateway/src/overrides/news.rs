//! What has happened in the book since the last step, for the operator's log and the alarms.

use hushvent_base::Units;

use super::{
    book::{Book, Change},
    entry::Override,
    request::Action,
};
use crate::Event;

#[derive(Debug, Default)]
pub(super) struct News {
    pub events: Vec<Event>,
    /// The equipment whose dangers have been acknowledged. `None` is the whole site.
    pub acknowledged: Vec<Option<String>>,
}

impl News {
    /// Tells of each request that has not been logged yet, and marks it as logged.
    pub(super) fn take_from(book: &mut Book, units: Units) -> Self {
        let mut news = Self::default();
        for change in &mut book.changes {
            if !change.is_logged {
                change.is_logged = true;
                news.add_change(change, units);
            }
        }
        news
    }

    /// Tells what has happened to an override without any request.
    pub(super) fn add_event(&mut self, what: &str, entry: &Override, units: Units) {
        self.events.push(Event {
            equipment: entry.request.name.clone(),
            text: format!("{what}: {}", entry.request.in_words(units)),
        });
    }

    fn add_change(&mut self, change: &mut Change, units: Units) {
        let request = &change.request;
        if request.action == Action::Acknowledge {
            self.acknowledged.push(request.name.clone());
        }
        if request.action.makes_override() || change.ended.is_empty() {
            self.events.push(Event {
                equipment: request.name.clone(),
                text: request.in_words(units),
            });
            return;
        }

        // A request that only ends overrides gets a line for each of them.
        let mut heading = format!("Ended by {}", request.by);
        if !request.note.is_empty() {
            heading = format!("{heading} ({})", request.note);
        }
        for ended in change.ended.drain(..) {
            let text = format!("{heading}: {}", ended.in_words(units));
            self.events.push(Event {
                equipment: ended.name,
                text,
            });
        }
    }
}
