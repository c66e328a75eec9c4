//! Gives each point a role, and sorts the points by the equipment that they belong to.

use std::collections::HashMap;

use hushvent_bacnet::ObjectType;
use hushvent_tables::heading_key;

use super::brick::{Brick, Settled};
use crate::{
    naming::{self, Equipment, Measure, Name, Role},
    point_list::{Listed, PointList},
};

/// A point that could have a role.
#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub point: &'a Listed,
    pub role: Role,
    /// By a Brick model.
    pub is_settled: bool,
    pub is_effective: bool,
}

#[derive(Debug, Default)]
pub(super) struct Group<'a> {
    pub name: String,
    /// As its name, or a Brick model, says.
    pub equipment: Option<Equipment>,
    pub candidates: Vec<Candidate<'a>>,
    /// Whether it has a heating coil, and if so whether an electric one.
    pub coil: Option<bool>,
    /// The handler that a Brick model says feeds it.
    pub fed_by: Option<String>,
}

impl Group<'_> {
    pub(super) fn has(&self, role: Role) -> bool {
        self.candidates.iter().any(|candidate| candidate.role == role)
    }
}

/// Whether an object of this type can have the role.
fn can_be(point: &Listed, role: Role) -> bool {
    match role {
        Role::Running => point.object.is_binary(),
        _ if role.is_output() => {
            point.object.is_analog() && !point.object.is_input() && point.is_writable != Some(false)
        }
        _ => point.object.is_analog() && point.object.kind() != ObjectType::AnalogOutput,
    }
}

/// The name, or else a description, that says what the point is. A name that speaks against a role is believed.
fn telling_name(point: &Listed) -> Name {
    let name = Name::parse(&point.name);
    let measure = Measure::of(point.unit.as_deref());
    let mut described = point.descriptions.iter().map(|text| Name::parse(text));
    let described = described.find(|described| described.role(measure).is_some()).filter(|_| name.is_mute());
    described.unwrap_or(name)
}

/// In the order of the list.
pub(super) fn groups<'a>(list: &'a PointList, brick: &Brick) -> Vec<Group<'a>> {
    let (mut groups, mut places) = (Vec::<Group>::new(), HashMap::new());
    for point in list.points.iter().filter(|point| point.object.kind() != ObjectType::Device) {
        let (name, measure) = (telling_name(point), Measure::of(point.unit.as_deref()));
        let device_name =
            || list.device_names.get(&point.device).cloned().unwrap_or(format!("device {}", point.device));
        let Settled { class, owner } = brick.settle(point, list.device_names.get(&point.device));
        let meaning = class.as_ref().unwrap_or(&name);
        let role = meaning.role(measure).filter(|&role| can_be(point, role));
        let coil = meaning.heating_coil().or(name.heating_coil());
        if role.is_none() && coil.is_none() {
            continue;
        }

        // A Brick model's equipment may have points on several devices.
        let key = owner
            .as_ref()
            .map_or((Some(point.device), heading_key(&name.owner), naming::numbers_in(&name.owner)), |owner| {
                (None, owner.name.clone(), Vec::new())
            });
        let place = *places.entry(key).or_insert_with(|| {
            let own_name = if name.owner.is_empty() { device_name() } else { name.owner.clone() };
            groups.push(match owner {
                Some(owner) => Group {
                    name: owner.name,
                    equipment: Some(owner.equipment),
                    fed_by: owner.fed_by,
                    ..Group::default()
                },
                None => Group {
                    equipment: naming::equipment_in(&own_name).pop().map(|(kind, _)| kind),
                    name: own_name,
                    ..Group::default()
                },
            });
            groups.len() - 1
        });
        let group = &mut groups[place];
        group.coil = group.coil.max(coil);
        let (is_settled, is_effective) = (class.is_some(), meaning.is_effective());
        group.candidates.extend(role.map(|role| Candidate { point, role, is_settled, is_effective }));
    }
    groups
}
