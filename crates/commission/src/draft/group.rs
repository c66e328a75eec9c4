//! Sorts the points by the equipment that they belong to.

use std::collections::{HashMap, HashSet};

use hushvent_bacnet::ObjectType;
use hushvent_tables::heading_key;

use super::{
    evidence::{Candidate, Evidence},
    graph::{Graph, Owner, Settled},
};
use crate::{
    naming::{self, Equipment, Name, Role},
    point_list::{Listed, PointList},
};

#[derive(Debug, Default)]
pub(super) struct Group<'a> {
    pub name: String,
    /// As its name, or a model, says.
    pub equipment: Option<Equipment>,
    /// The handler that a model says feeds it.
    pub fed_by: Option<String>,
    pub points: Vec<&'a Listed>,
    pub candidates: Vec<Candidate<'a>>,
    /// A point of its heating coil, and whether that is electric.
    pub coil: Option<(&'a Listed, bool)>,
    pub has_fan: bool,
    pub has_decks: bool,
}

impl Group<'_> {
    pub(super) fn has_any(&self, roles: &[Role]) -> bool {
        self.candidates
            .iter()
            .any(|candidate| roles.contains(&candidate.role))
    }
}

/// A model's equipment may have points on several devices, and so has none.
type Key = (Option<u32>, String, Vec<String>);

fn key(device: u32, owner: &str) -> Key {
    (Some(device), heading_key(owner), naming::numbers_in(owner))
}

/// The owners whose points leave no doubt that they are equipment.
fn established<'a>(all: impl Iterator<Item = &'a Evidence<'a>>) -> HashSet<Key> {
    let mut roles: HashMap<Key, HashSet<Role>> = HashMap::new();
    for evidence in all {
        if let Some(role) = evidence.role_by(&evidence.name) {
            roles
                .entry(key(evidence.point.device, &evidence.name.owner))
                .or_default()
                .insert(role);
        }
    }
    let temperatures = [
        Role::ZoneTemperature,
        Role::SupplyTemperature,
        Role::DischargeTemperature,
    ];
    roles.retain(|_, roles| {
        roles.len() + usize::from(temperatures.iter().any(|role| roles.contains(role))) >= 3
    });
    roles.into_keys().collect()
}

/// A word that is not known looks like part of the owner's name. Without it, that may be an established owner.
fn find_owner(evidence: &mut Evidence, established: &HashSet<Key>) {
    let is_established = |owner: &str| established.contains(&key(evidence.point.device, owner));
    if is_established(&evidence.name.owner) {
        return;
    }
    let shorter = naming::shorter_owners(&evidence.name.owner)
        .into_iter()
        .find(|(owner, _)| is_established(owner));
    match (
        shorter.map(|(owner, is_obscure)| (owner.to_owned(), is_obscure)),
        &evidence.description,
    ) {
        (Some((owner, is_obscure)), _) => {
            (evidence.name.owner, evidence.is_obscure) = (owner, is_obscure)
        }
        (None, Some((_, described))) if evidence.name.is_mute() => {
            evidence.name = described.clone()
        }
        (None, _) => {}
    }
}

/// In the order of the list.
pub(super) fn groups<'a>(list: &'a PointList, model: &Graph) -> Vec<Group<'a>> {
    let all = list
        .points
        .iter()
        .filter(|point| point.object.kind() != ObjectType::Device)
        .map(|point| {
            let Settled { class, owner } =
                model.settle(point, list.device_names.get(&point.device));
            (Evidence::new(point, class), owner)
        });
    let all: Vec<(Evidence, Option<Owner>)> = all.collect();
    let established = established(all.iter().map(|(evidence, _)| evidence));

    let (mut groups, mut places) = (Vec::<Group>::new(), HashMap::new());
    for (mut evidence, modelled) in all {
        find_owner(&mut evidence, &established);
        let (point, owner) = (evidence.point, &evidence.name.owner);
        let key = modelled.as_ref().map_or(key(point.device, owner), |owner| {
            (None, owner.name.clone(), Vec::new())
        });
        let place = *places.entry(key).or_insert_with(|| {
            groups.push(match modelled {
                Some(Owner {
                    name,
                    equipment,
                    fed_by,
                }) => Group {
                    name,
                    equipment: Some(equipment),
                    fed_by,
                    ..Group::default()
                },
                None => {
                    let device = || {
                        list.device_names
                            .get(&point.device)
                            .cloned()
                            .unwrap_or(format!("device {}", point.device))
                    };
                    let name = if owner.is_empty() {
                        device()
                    } else {
                        owner.clone()
                    };
                    Group {
                        equipment: naming::equipment_in(&name).pop().map(|(kind, _)| kind),
                        name,
                        ..Group::default()
                    }
                }
            });
            groups.len() - 1
        });

        let (group, words) = (&mut groups[place], evidence.words());
        let is_electric = evidence
            .class
            .as_ref()
            .and_then(Name::heating_coil)
            .or(words.heating_coil());
        if is_electric > group.coil.map(|(_, is_electric)| is_electric) {
            group.coil = is_electric.map(|is_electric| (point, is_electric));
        }
        group.has_fan |= words.is_of_a_fan() || words.mentions("fpb fptu fpvav");
        group.has_decks |= words.is_of_a_deck();
        group.points.push(point);
        group.candidates.extend(evidence.candidate());
    }
    groups
}
