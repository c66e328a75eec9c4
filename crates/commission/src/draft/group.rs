//! Sorts the points by the equipment that they belong to.

use std::collections::{HashMap, HashSet};

use hushvent_bacnet::ObjectType;
use hushvent_tables::heading_key;

use super::{
    evidence::{Candidate, Evidence},
    graph::{Graph, Owner, Settled},
};
use crate::{
    equipment::{Member, Signs},
    naming::{self, Equipment, Name, Role, VRF_UNIT},
    point_list::{Listed, PointList},
};

#[derive(Debug, Default)]
pub(super) struct Group<'a> {
    pub name: String,
    pub signs: Signs,
    /// The handler that a model says feeds it.
    pub fed_by: Option<String>,
    pub points: Vec<&'a Listed>,
    pub candidates: Vec<Candidate<'a>>,
    /// A point of its heating coil, and whether that is electric.
    pub coil: Option<(&'a Listed, bool)>,
}

impl Group<'_> {
    /// `handler` is the one that the user gives it, which goes before a model's.
    pub(super) fn member<'a>(&'a self, handler: Option<&'a str>) -> Member<'a> {
        let descriptions = self
            .candidates
            .iter()
            .flat_map(|own| &own.point.descriptions);
        Member {
            name: &self.name,
            signs: &self.signs,
            fed_by: handler.or(self.fed_by.as_deref()),
            remarks: descriptions.map(String::as_str).collect(),
        }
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
        if temperatures.iter().any(|role| roles.contains(role)) {
            roles.len() >= 2
        } else {
            roles.iter().filter(|role| !role.is_secondary()).count() >= 3
        }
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

/// Daikin's gateways tell their indoor units apart only by a number, as in `AirConModeStatus_007`.
fn vrf_gateways(list: &PointList) -> HashSet<u32> {
    let modes = list
        .points
        .iter()
        .filter(|point| point.name.contains("AirConMode"));
    modes.map(|point| point.device).collect()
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
    let vrf_gateways = vrf_gateways(list);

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
                    signs: Signs::new(Some(equipment)),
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
                    let of_device = vrf_gateways.contains(&point.device).then_some(VRF_UNIT);
                    Group {
                        signs: Signs::new(Equipment::named_in(&name).or(of_device)),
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
        let candidate = evidence.candidate();
        let role = candidate.as_ref().map(|candidate| candidate.role);
        group.signs.note(&point.name, &words, role);
        group.points.push(point);
        group.candidates.extend(candidate);
    }
    groups
}
