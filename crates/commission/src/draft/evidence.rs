//! Weighs what a point's name, its description, a model and its object's type say of its role.

use hushvent_bacnet::ObjectType;

use super::meters;
use crate::{
    naming::{Measure, Name, Role},
    point_list::Listed,
};

/// A point that could have a role.
#[derive(Debug, Clone)]
pub(super) struct Candidate<'a> {
    pub point: &'a Listed,
    pub role: Role,
    /// By a model.
    pub is_settled: bool,
    pub is_effective: bool,
    pub is_for_occupied_hours: bool,
    pub is_feedback: bool,
    /// What speaks against the role.
    pub objection: Option<String>,
}

/// All that is said of one point.
pub(super) struct Evidence<'a> {
    pub point: &'a Listed,
    pub name: Name,
    /// Its name has a word that is not known, which could mean anything.
    pub is_obscure: bool,
    pub description: Option<(&'a str, Name)>,
    pub class: Option<Name>,
}

impl<'a> Evidence<'a> {
    pub(super) fn new(point: &'a Listed, class: Option<Name>) -> Self {
        let mut described = point
            .descriptions
            .iter()
            .map(|text| (&**text, Name::parse(text)));
        let description = described.find(|(_, name)| name.is_telling());
        Self {
            point,
            name: Name::parse(&point.name),
            is_obscure: false,
            description,
            class,
        }
    }

    /// The role that some words give it, if its object can have that.
    pub(super) fn role_by(&self, words: &Name) -> Option<Role> {
        let Listed {
            object,
            unit,
            is_writable,
            ..
        } = self.point;
        let is_state = object.is_binary() || object.is_multi_state();
        let role = words.role(if is_state {
            Measure::State
        } else {
            Measure::of(unit.as_deref())
        })?;
        let fits_type = match role {
            Role::Running | Role::UnitStatus | Role::FanCommand | Role::Heartbeat => {
                object.is_binary()
            }
            _ if role.is_call() => object.is_binary() || object.is_analog(),
            _ if role.is_state() => is_state,
            _ => object.is_analog(),
        };
        let fits_access = match role {
            _ if role.is_output() => !object.is_input() && *is_writable != Some(false),
            // Some controllers have their sensors as outputs, but a flow that is one is more likely a setting.
            Role::Flow | Role::OutdoorAir | Role::Power => {
                object.kind() != ObjectType::AnalogOutput
            }
            _ => true,
        };
        (fits_type && fits_access).then_some(role)
    }

    /// Its name and its description together.
    pub(super) fn words(&self) -> Name {
        self.description
            .as_ref()
            .map_or(self.name.clone(), |(_, described)| {
                self.name.with(described)
            })
    }

    /// Each may add to the other, and either may contradict it.
    fn by_words(&self) -> Option<(Role, Option<String>)> {
        // A meter is judged by the words that say what is on it, and those are not in the vocabulary.
        let by_name = self
            .role_by(&self.name)
            .filter(|&role| !self.is_obscure || role == Role::Power);
        let Some((text, described)) = &self.description else {
            return Some((by_name?, None));
        };
        match (by_name, self.role_by(&self.words())) {
            (Some(named), Some(both)) if named.is_output() == both.is_output() => {
                Some((both, None))
            }
            (Some(named), _) => Some((named, Some(format!("it is described as {text:?}")))),
            (None, both) => Some((
                both.filter(|_| !self.is_obscure || self.role_by(described) == both)?,
                None,
            )),
        }
    }

    /// Whether it is a Schedule object that may say when the building is in use.
    fn is_of_occupied_hours(&self) -> bool {
        const OTHERS: &str =
            "light lights lighting ltg exhaust ef dhw irrigation door temp temperature setpoint sp";
        self.point.object.kind() == ObjectType::Schedule && !self.words().mentions(OTHERS)
    }

    pub(super) fn candidate(&self) -> Option<Candidate<'a>> {
        let all = self
            .class
            .as_ref()
            .map_or(self.words(), |class| self.words().with(class));
        let (role, objection) = match &self.class {
            _ if self.is_of_occupied_hours() => (Role::Schedule, None),
            _ if let Some(role) = meters::role(self.point) => (role, None),
            None => self.by_words()?,
            Some(class) => match (self.role_by(class)?, self.role_by(&all)) {
                (classed, Some(refined)) if classed.is_output() && refined.is_output() => {
                    (refined, None)
                }
                (classed, _) if classed.is_output() => (
                    classed,
                    Some("its name or its description says otherwise".into()),
                ),
                (classed, _) => (classed, None),
            },
        };
        Some(Candidate {
            point: self.point,
            role,
            is_settled: self.class.is_some(),
            is_effective: all.is_effective(),
            is_for_occupied_hours: all.is_for_occupied_hours(),
            is_feedback: all.is_feedback() || self.point.object.is_input(),
            objection,
        })
    }
}
