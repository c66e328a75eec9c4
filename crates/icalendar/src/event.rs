//! What a `VEVENT` says of itself, apart from its times.

use calcard::icalendar::{
    ICalendarComponent, ICalendarEntry, ICalendarProperty as Property, ICalendarValue,
};

const MAX_TITLE_CHARS: usize = 200;
/// Outlook keeps a cancelled meeting in the calendar, and puts one of these before its title.
const CANCELLED_PREFIXES: [&str; 2] = ["canceled:", "cancelled:"];

#[derive(Clone, Copy)]
pub(crate) struct Event<'a> {
    own: &'a ICalendarComponent,
    /// The event of which this changes one occurrence, or else the event itself. Outlook leaves
    /// out of a change whatever has stayed the same.
    original: &'a ICalendarComponent,
}

pub(crate) fn text_of<'a>(component: &'a ICalendarComponent, name: &Property) -> Option<&'a str> {
    let value = component.property(name)?.values.first()?;
    value.as_text().map(str::trim)
}

impl<'a> Event<'a> {
    pub(crate) fn new(own: &'a ICalendarComponent) -> Self {
        Self { own, original: own }
    }

    pub(crate) fn as_change_of(self, original: Self) -> Self {
        Self {
            original: original.own,
            ..self
        }
    }

    pub(crate) fn original(self) -> Self {
        Self::new(self.original)
    }

    pub(crate) fn entry(self, name: &Property) -> Option<&'a ICalendarEntry> {
        self.own.property(name)
    }

    pub(crate) fn entries(self, name: Property) -> impl Iterator<Item = &'a ICalendarEntry> {
        let entries = self.own.entries.iter();
        entries.filter(move |entry| entry.name == name)
    }

    /// The event itself if it has the property, and otherwise its original.
    fn source_of(self, name: &Property) -> Self {
        if self.own.has_property(name) {
            self
        } else {
            self.original()
        }
    }

    fn text(self, name: &Property) -> &'a str {
        text_of(self.source_of(name).own, name).unwrap_or_default()
    }

    pub(crate) fn is_change(self) -> bool {
        self.own.has_property(&Property::RecurrenceId)
    }

    pub(crate) fn sequence(self) -> i64 {
        let entry = self.entry(&Property::Sequence);
        let value = entry.and_then(|entry| entry.values.first());
        value.and_then(ICalendarValue::as_integer).unwrap_or(0)
    }

    pub(crate) fn is_cancelled(self) -> bool {
        let has_status = |component| {
            let status = text_of(component, &Property::Status).unwrap_or_default();
            status.to_lowercase().starts_with("cancel")
        };
        let title = self.text(&Property::Summary).to_lowercase();
        let has_prefix = CANCELLED_PREFIXES
            .iter()
            .any(|prefix| title.starts_with(prefix));
        has_status(self.own) || has_status(self.original) || has_prefix
    }

    /// Outlook may write an all-day event with times, and say so in a property of its own.
    pub(crate) fn is_marked_all_day(self) -> bool {
        let mark = Property::Other("X-MICROSOFT-CDO-ALLDAYEVENT".into());
        self.text(&mark).eq_ignore_ascii_case("TRUE")
    }

    /// Its title and its categories.
    pub(crate) fn labels(self) -> Vec<&'a str> {
        let mut labels = vec![self.text(&Property::Summary)];
        let source = self.source_of(&Property::Categories);
        for entry in source.entries(Property::Categories) {
            labels.extend(entry.values.iter().filter_map(ICalendarValue::as_text));
        }
        labels
    }

    pub(crate) fn location(self) -> &'a str {
        self.text(&Property::Location)
    }

    /// The title that operators may see. A private event has none.
    pub(crate) fn public_title(self) -> String {
        let class = self.text(&Property::Class);
        if !class.is_empty() && !class.eq_ignore_ascii_case("PUBLIC") {
            return String::new();
        }
        let title = self.text(&Property::Summary);
        title.chars().take(MAX_TITLE_CHARS).collect()
    }

    /// Names it in a message, like `the event "Concert" of 2027-03-12`.
    pub(crate) fn in_words(self) -> String {
        let title = self.public_title();
        let name = if title.is_empty() {
            "an event".to_owned()
        } else {
            format!("the event {title:?}")
        };
        match crate::time::written_date(self.entry(&Property::Dtstart)) {
            Some(date) => format!("{name} of {date}"),
            None => name,
        }
    }
}
