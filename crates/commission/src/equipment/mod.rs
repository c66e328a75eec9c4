//! What kind of equipment a set of points belongs to, and which air handler feeds which VAV box.
//! Point lists and trend logs share this.

mod feeds;
mod keys;
mod signs;

pub(crate) use feeds::{Feed, handler_named};
pub(crate) use keys::Key;
use signs::Identity;
pub(crate) use signs::Signs;

use crate::naming::{Equipment, Part, Role};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Vav,
    FanPowered,
    Rooftop,
    FanCoil,
    Radiator,
    /// A zone whose points do not show what serves it.
    Undescribed,
    AirHandler,
}

impl Kind {
    /// A zone's `equipment` in a configuration.
    pub fn setting(self) -> Option<&'static str> {
        match self {
            Self::Vav => Some("vav"),
            Self::FanPowered => Some("fan-powered"),
            Self::Rooftop => Some("rooftop"),
            Self::FanCoil => Some("fan-coil"),
            Self::Radiator => Some("radiator"),
            Self::Undescribed | Self::AirHandler => None,
        }
    }

    pub fn is_vav(self) -> bool {
        matches!(self, Self::Vav | Self::FanPowered)
    }
}

/// The owner of some points.
pub(crate) struct Member<'a> {
    pub name: &'a str,
    pub signs: &'a Signs,
    /// Its air handler, by a model or by the user.
    pub fed_by: Option<&'a str>,
    /// Descriptions, which may name its air handler.
    pub remarks: Vec<&'a str>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    Known(Kind),
    /// Its points would fit other kinds too.
    Guessed(Kind),
    /// With what a message calls it.
    Unsupported(&'static str),
    /// It is neither a zone nor an air handler.
    Other,
}

impl Verdict {
    pub(crate) fn kind(self) -> Option<Kind> {
        match self {
            Self::Known(kind) | Self::Guessed(kind) => Some(kind),
            Self::Unsupported(_) | Self::Other => None,
        }
    }
}

/// What the rest of the site says of equipment that could be several things.
struct Surroundings {
    has_handlers: bool,
    /// Of each VAV box. They give places among the members.
    feeds: Vec<Feed>,
}

impl Surroundings {
    fn new(members: &[Member], identities: &[Identity]) -> Self {
        let is_handler = |identity: &Identity| *identity == Identity::AIR_HANDLER;
        let all = || members.iter().zip(identities);
        let sources: Vec<(usize, &str)> = all()
            .enumerate()
            .filter(|(_, (_, own))| is_handler(own) || **own == Identity::HandlerOrRooftop)
            .map(|(place, (member, _))| (place, member.name))
            .collect();
        let (places, names): (Vec<usize>, Vec<&str>) = sources.into_iter().unzip();
        let boxes = all().filter(|(member, identity)| {
            identity.is_vav() && member.signs.has_any(&[Role::ZoneTemperature])
        });
        let feeds = boxes.map(|(member, _)| match Feed::of(member, &names) {
            Feed::Named(source) => Feed::Named(places[source]),
            Feed::Numbered(source) => Feed::Numbered(places[source]),
            Feed::OnlyOne | Feed::Unknown => Feed::Unknown,
        });
        Self {
            has_handlers: identities.iter().any(is_handler),
            feeds: feeds.collect(),
        }
    }

    fn serves_boxes(&self, place: usize, signs: &Signs) -> bool {
        let could =
            signs.has_any(&[Role::SupplySetpoint]) || signs.named == Some(Equipment::Handler);
        let is_needed = !self.has_handlers && self.feeds.contains(&Feed::Unknown);
        self.feeds.contains(&Feed::Named(place))
            || could && (is_needed || self.feeds.contains(&Feed::Numbered(place)))
    }

    /// For a zone that has neither air nor a fan among its points.
    fn behind_thermostat(&self, member: &Member) -> Verdict {
        let signs = member.signs;
        let has_ducts = self.has_handlers || !self.feeds.is_empty();
        let has_pair =
            signs.has_any(&[Role::HeatingSetpoint]) && signs.has_any(&[Role::CoolingSetpoint]);
        let only_heats = signs.has(Part::Heating) && !signs.has(Part::Cooling);
        let has_valve = signs.has(Part::Valve) || signs.has_any(&[Role::HeatingValve]);
        if member.fed_by.is_some() || has_ducts && has_pair {
            Verdict::Guessed(Kind::Vav)
        } else if has_pair {
            Verdict::Guessed(Kind::Rooftop)
        } else if only_heats && has_valve && !has_ducts {
            Verdict::Guessed(Kind::Radiator)
        } else {
            Verdict::Known(Kind::Undescribed)
        }
    }
}

/// Says what each of a site's members is.
pub(crate) fn sort(members: &[Member]) -> Vec<Verdict> {
    let identities: Vec<Identity> = members.iter().map(|own| own.signs.identity()).collect();
    let around = Surroundings::new(members, &identities);
    let verdict = |(place, member): (usize, &Member)| match identities[place] {
        Identity::Settled(verdict) => verdict,
        Identity::Thermostat => around.behind_thermostat(member),
        Identity::HandlerOrRooftop if around.serves_boxes(place, member.signs) => {
            Verdict::Known(Kind::AirHandler)
        }
        Identity::HandlerOrRooftop => Verdict::Known(Kind::Rooftop),
    };
    members.iter().enumerate().map(verdict).collect()
}
