//! A line of the operator's log.

use serde::Serialize;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Event {
    /// A zone's or an air handler's name. It is `None` for the site as a whole.
    pub equipment: Option<String>,
    pub text: String,
}

impl Event {
    pub(crate) fn of_site(text: impl Into<String>) -> Self {
        Self {
            equipment: None,
            text: text.into(),
        }
    }

    pub(crate) fn of_equipment(name: &str, text: String) -> Self {
        Self {
            equipment: Some(name.into()),
            text,
        }
    }
}
