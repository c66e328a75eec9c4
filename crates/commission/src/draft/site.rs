//! Makes zones and handlers of the groups of points, and finds which handler feeds which zone.

use std::collections::{HashMap, HashSet};

use anyhow::ensure;
use hushvent_site::MAX_ZONES;
use hushvent_tables::printable;

use super::{
    Knowledge,
    areas::Size,
    group::{Candidate, Group, groups},
    wiring::Wiring,
};
use crate::{
    naming::{self, Equipment, Role},
    point_list::{Listed, PointList},
};

/// It leaves room for a number that tells twins apart.
const MAX_NAME_CHARS: usize = 56;

pub(super) struct Zone<'a> {
    pub name: String,
    /// Its device is the zone's, and its instance is what the others count from.
    pub temperature: &'a Listed,
    pub wiring: Wiring<'a>,
    /// Whether it is electric, if there is any sign of one.
    pub reheat: Option<bool>,
    pub handler: Option<usize>,
    pub size: Size,
    pub doubts: Vec<String>,
}

pub(super) struct Handler<'a> {
    pub name: String,
    pub wiring: Wiring<'a>,
}

pub(super) struct Site<'a> {
    pub zones: Vec<Zone<'a>>,
    pub handlers: Vec<Handler<'a>>,
    /// The outdoor temperature and the meter.
    pub shared: Wiring<'a>,
    pub left_out: Vec<String>,
}

fn is_handler(group: &Group) -> bool {
    let has_supply = group.has(Role::SupplyTemperature) || group.has(Role::DischargeTemperature);
    let has_its_parts = [Role::OutdoorAir, Role::Running, Role::SupplySetpoint].into_iter().any(|role| group.has(role));
    has_supply
        && match group.equipment {
            Some(equipment) => equipment == Equipment::Handler,
            None => has_its_parts && !group.has(Role::ZoneTemperature),
        }
}

/// Names that a configuration takes: short, printable, and each once.
fn usable_names(groups: &[&Group]) -> Vec<String> {
    let last_part = |group: &&Group| group.name.rsplit('/').next().unwrap_or_default().to_owned();
    let mut counts: HashMap<String, usize> = HashMap::new();
    groups.iter().for_each(|group| *counts.entry(last_part(group)).or_default() += 1);

    let mut taken = HashSet::from(["outdoor".to_owned(), String::new()]);
    let name = |group: &&Group| {
        let whole = if counts[&last_part(group)] == 1 { last_part(group) } else { group.name.clone() };
        let short: String = printable(&whole).chars().take(MAX_NAME_CHARS).collect();
        let numbered = (2..).map(|number| format!("{short} ({number})"));
        std::iter::once(short.clone()).chain(numbered).find(|name| taken.insert(name.clone())).unwrap_or_default()
    };
    groups.iter().map(name).collect()
}

/// A zone's handler, and why that is not certain.
fn handler_of(zone: &Group, given: Option<&str>, handlers: &[&Group]) -> (Option<usize>, Option<&'static str>) {
    const UNKNOWN: (Option<usize>, Option<&str>) = (None, Some("its handler is not known"));
    let only = |is_it: &dyn Fn(&Group) -> bool| {
        let mut found = (0..handlers.len()).filter(|&index| is_it(handlers[index]));
        found.next().filter(|_| found.next().is_none())
    };
    if let Some(name) = given.or(zone.fed_by.as_deref()) {
        let found =
            only(&|handler| handler.name == name).or_else(|| only(&|handler| naming::ends_with(&handler.name, name)));
        return found.map_or(UNKNOWN, |handler| (Some(handler), None));
    }

    let labels = |text: &str, kind: Equipment| {
        naming::equipment_in(text)
            .into_iter()
            .filter(move |(own, label)| *own == kind && !label.is_empty())
            .map(|(_, label)| label)
    };
    let has_label =
        |handler: &Group, label: &[String]| labels(&handler.name, Equipment::Handler).any(|own| own == label);
    let descriptions = zone.candidates.iter().flat_map(|candidate| &candidate.point.descriptions);
    let mut named = std::iter::once(&zone.name).chain(descriptions).flat_map(|text| labels(text, Equipment::Handler));
    if let Some(label) = named.next() {
        return only(&|handler| has_label(handler, &label)).map_or(UNKNOWN, |handler| (Some(handler), None));
    }
    let own_label = labels(&zone.name, Equipment::Box).next_back().filter(|label| label.len() > 1);
    match own_label.and_then(|label| only(&|handler| has_label(handler, &label[..1]))) {
        _ if handlers.len() == 1 => (Some(0), Some("its handler is just the only one")),
        Some(handler) => (Some(handler), Some("its handler goes by its number")),
        None => UNKNOWN,
    }
}

fn shared<'a>(all: &[Group<'a>]) -> Wiring<'a> {
    let candidates = |is_it: fn(&Group) -> bool| -> Vec<Candidate> {
        all.iter().filter(|group| is_it(group)).flat_map(|group| group.candidates.iter().copied()).collect()
    };
    let mut wiring = Wiring::default();
    wiring.add("temperature", &[Role::OutdoorTemperature], &candidates(|_| true));
    wiring.add("power", &[Role::Power], &candidates(|group| group.equipment.is_none()));
    if wiring.wires.iter().filter(|wire| wire.role == Role::Power).count() > 1 {
        wiring.withhold("power", "another point fits as well");
    }
    for wire in wiring.wires.iter_mut().filter(|wire| wire.role == Role::Power) {
        wire.doubts.push("it should meter all of the HVAC plant, and nothing else");
    }
    wiring
}

impl<'a> Site<'a> {
    pub(super) fn assemble(list: &'a PointList, knowledge: &Knowledge) -> anyhow::Result<Self> {
        let all = groups(list, &knowledge.brick);
        let (handlers, others): (Vec<&Group>, Vec<&Group>) = all.iter().partition(|group| is_handler(group));
        let mut left_out = Vec::new();
        let mut zones = Vec::new();
        for group in others.into_iter().filter(|group| group.equipment != Some(Equipment::Handler)) {
            let wiring = Wiring::of_zone(&group.candidates);
            match wiring.used("temperature") {
                Some(temperature) if wiring.has_output() => zones.push((group, temperature, wiring)),
                Some(_) => {
                    left_out.push(format!("{:?} has a temperature, but no output that is beyond doubt", group.name))
                }
                None if wiring.has_output() => {
                    left_out.push(format!("{:?} has outputs, but no temperature", group.name))
                }
                None => {}
            }
        }
        let recognised: usize = all.iter().map(|group| group.candidates.len()).sum();
        ensure!(
            !zones.is_empty(),
            "no zone was recognised, since that takes a temperature and an output; {recognised} of {} objects have a role{}",
            list.points.len(),
            left_out.first().map_or(String::new(), |first| format!(", and {first}"))
        );
        ensure!(
            zones.len().max(handlers.len()) <= MAX_ZONES,
            "there are {} zones and {} handlers, and a gateway takes {MAX_ZONES} zones; split the list",
            zones.len(),
            handlers.len()
        );

        let mut names =
            usable_names(&handlers.iter().copied().chain(zones.iter().map(|zone| zone.0)).collect::<Vec<_>>());
        let zone_names = names.split_off(handlers.len());
        let given = knowledge.areas.of_zones(&zone_names)?;
        let zones =
            zones.into_iter().zip(zone_names).zip(given).map(|(((group, temperature, wiring), name), given)| {
                let (handler, doubt) = handler_of(group, given.handler.as_deref(), &handlers);
                let (size, estimated) = given.complete(wiring.used("co2").is_some());
                let has_reheat =
                    ["discharge_temperature", "heating_setpoint"].iter().any(|key| wiring.used(key).is_some());
                let reheat = group.coil.or(has_reheat.then_some(false));
                let doubts = estimated.into_iter().chain(doubt.map(String::from)).collect();
                Zone { name, temperature, wiring, reheat, handler, size, doubts }
            });
        let zones = zones.collect();
        let handlers = handlers
            .iter()
            .zip(names)
            .map(|(group, name)| Handler { name, wiring: Wiring::of_handler(&group.candidates) });
        let mut site = Self { zones, handlers: handlers.collect(), shared: shared(&all), left_out };
        site.drop_idle_handlers();
        Ok(site)
    }

    fn drop_idle_handlers(&mut self) {
        for index in (0..self.handlers.len()).rev() {
            if self.zones.iter().all(|zone| zone.handler != Some(index)) {
                let name = self.handlers.remove(index).name;
                self.left_out
                    .push(format!("{name:?} is a handler whose zones are not known; give `handler` with the areas"));
                self.zones
                    .iter_mut()
                    .filter_map(|zone| zone.handler.as_mut())
                    .filter(|own| **own > index)
                    .for_each(|own| *own -= 1);
            }
        }
    }
}
