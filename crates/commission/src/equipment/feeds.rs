//! Which air handler feeds a VAV box.

use super::Member;
use crate::naming::{self, Equipment};

/// A place among the air handlers, and how it was found.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Feed {
    /// A model, the user, or the box's name or description says so.
    Named(usize),
    /// The box's first number is the air handler's.
    Numbered(usize),
    /// There is no other.
    OnlyOne,
    Unknown,
}

fn only(handlers: &[&str], is_it: impl Fn(&str) -> bool) -> Option<usize> {
    let mut found = (0..handlers.len()).filter(|&index| is_it(handlers[index]));
    found.next().filter(|_| found.next().is_none())
}

pub(crate) fn handler_named(name: &str, handlers: &[&str]) -> Option<usize> {
    only(handlers, |handler| handler == name)
        .or_else(|| only(handlers, |handler| naming::ends_with(handler, name)))
}

/// The numbers and letters of each piece of this kind that `text` names.
fn labels(text: &str, kind: Equipment) -> impl DoubleEndedIterator<Item = Vec<String>> + use<> {
    naming::equipment_in(text)
        .into_iter()
        .filter(move |(own, label)| *own == kind && !label.is_empty())
        .map(|(_, label)| label)
}

fn handler_labelled(label: &[String], handlers: &[&str]) -> Option<usize> {
    only(handlers, |handler| {
        labels(handler, Equipment::Handler).any(|own| own == label)
    })
}

impl Feed {
    /// `handlers` are their names.
    pub(crate) fn of(zone: &Member, handlers: &[&str]) -> Self {
        if let Some(name) = zone.fed_by {
            return handler_named(name, handlers).map_or(Self::Unknown, Self::Named);
        }
        let texts = std::iter::once(&zone.name).chain(&zone.remarks);
        if let Some(label) = texts
            .flat_map(|text| labels(text, Equipment::Handler))
            .next()
        {
            return handler_labelled(&label, handlers).map_or(Self::Unknown, Self::Named);
        }
        if handlers.len() == 1 {
            return Self::OnlyOne;
        }
        let own_label = labels(zone.name, Equipment::Box).next_back();
        own_label
            .filter(|label| label.len() > 1)
            .and_then(|label| handler_labelled(&label[..1], handlers))
            .map_or(Self::Unknown, Self::Numbered)
    }

    pub(crate) fn handler(self) -> Option<usize> {
        match self {
            Self::Named(place) | Self::Numbered(place) => Some(place),
            Self::OnlyOne => Some(0),
            Self::Unknown => None,
        }
    }
}
