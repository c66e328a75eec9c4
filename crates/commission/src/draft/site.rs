//! Makes zones and handlers of the groups of points, and finds which handler feeds which zone.

use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::ensure;
use hushvent_base::Unit;
use hushvent_field::Quantity;
use hushvent_site::{MAX_HANDLERS, MAX_ZONES};
use hushvent_tables::printable;

use super::{
    Knowledge,
    areas::{Given, Size},
    group::{Group, groups},
    shared::shared,
    wiring::{Wire, Wiring},
};
use crate::{
    naming::{self, Equipment, Name, Role},
    point_list::{Listed, PointList},
};

/// It leaves room for a number that tells twins apart.
const MAX_NAME_CHARS: usize = 56;

pub(super) struct Zone<'a> {
    pub name: String,
    /// Its device is the zone's, and its instance is what the others count from.
    pub temperature: &'a Listed,
    pub wiring: Wiring<'a>,
    /// Whether it is electric, if there is any sign of one, and its point.
    pub reheat: Option<(bool, Option<&'a Listed>)>,
    /// All of its own.
    pub points: Vec<&'a Listed>,
    pub handler: Option<usize>,
    pub size: Size,
    pub doubts: Vec<String>,
}

pub(super) struct Handler<'a> {
    pub name: String,
    pub wiring: Wiring<'a>,
    pub points: Vec<&'a Listed>,
}

pub(super) struct Site<'a> {
    pub zones: Vec<Zone<'a>>,
    pub handlers: Vec<Handler<'a>>,
    /// The weather, the meters and the heartbeat.
    pub shared: Wiring<'a>,
    pub left_out: Vec<String>,
}

fn is_handler(group: &Group) -> bool {
    use Role::*;
    let has_its_parts = group.has_any(&[
        OutdoorAir,
        MixedTemperature,
        SupplySetpoint,
        DuctPressureSetpoint,
    ]);
    group.has_any(&[SupplyTemperature, DischargeTemperature])
        && match group.equipment {
            Some(equipment) => equipment == Equipment::Handler,
            None if group.has_any(&[ZoneTemperature]) => has_its_parts && !has_air(group),
            None => has_its_parts || group.has_any(&[Running]),
        }
}

/// Whether it has a point that only a box would. A radiator has a temperature and a set-point too.
fn has_air(group: &Group) -> bool {
    use Role::*;
    group.has_any(&[
        Flow,
        MostFlow,
        Damper,
        DamperDrive,
        FlowSetpoint,
        MinFlowSetpoint,
    ])
}

/// Names that a configuration takes: short, printable, and each once.
fn usable_names(groups: &[&Group]) -> Vec<String> {
    let last_part = |group: &&Group| group.name.rsplit('/').next().unwrap_or_default().to_owned();
    let mut counts: HashMap<String, usize> = HashMap::new();
    groups
        .iter()
        .for_each(|group| *counts.entry(last_part(group)).or_default() += 1);

    let mut taken = HashSet::from(["outdoor".to_owned(), String::new()]);
    let name = |group: &&Group| {
        let whole = if counts[&last_part(group)] == 1 {
            last_part(group)
        } else {
            group.name.clone()
        };
        let short: String = printable(&whole).chars().take(MAX_NAME_CHARS).collect();
        let numbered = (2..).map(|number| format!("{short} ({number})"));
        std::iter::once(short.clone())
            .chain(numbered)
            .find(|name| taken.insert(name.clone()))
            .unwrap_or_default()
    };
    groups.iter().map(name).collect()
}

fn only_handler(handlers: &[&Group], is_it: impl Fn(&Group) -> bool) -> Option<usize> {
    let mut found = (0..handlers.len()).filter(|&index| is_it(handlers[index]));
    found.next().filter(|_| found.next().is_none())
}

fn handler_named(name: &str, handlers: &[&Group]) -> Option<usize> {
    only_handler(handlers, |handler| handler.name == name)
        .or_else(|| only_handler(handlers, |handler| naming::ends_with(&handler.name, name)))
}

/// A zone's handler, and why that is not certain.
fn handler_of(
    zone: &Group,
    given: Option<&str>,
    handlers: &[&Group],
) -> (Option<usize>, Option<&'static str>) {
    const UNKNOWN: (Option<usize>, Option<&str>) = (None, Some("its handler is not known"));
    if let Some(name) = given.or(zone.fed_by.as_deref()) {
        return handler_named(name, handlers).map_or(UNKNOWN, |handler| (Some(handler), None));
    }

    let labels = |text: &str, kind: Equipment| {
        naming::equipment_in(text)
            .into_iter()
            .filter(move |(own, label)| *own == kind && !label.is_empty())
            .map(|(_, label)| label)
    };
    let has_label = |handler: &Group, label: &[String]| {
        labels(&handler.name, Equipment::Handler).any(|own| own == label)
    };
    let descriptions = zone
        .candidates
        .iter()
        .flat_map(|candidate| &candidate.point.descriptions);
    let mut named = std::iter::once(&zone.name)
        .chain(descriptions)
        .flat_map(|text| labels(text, Equipment::Handler));
    if let Some(label) = named.next() {
        return only_handler(handlers, |handler| has_label(handler, &label))
            .map_or(UNKNOWN, |handler| (Some(handler), None));
    }
    let own_label = labels(&zone.name, Equipment::Box)
        .next_back()
        .filter(|label| label.len() > 1);
    match own_label
        .and_then(|label| only_handler(handlers, |handler| has_label(handler, &label[..1])))
    {
        _ if handlers.len() == 1 => (Some(0), Some("its handler is just the only one")),
        Some(handler) => (Some(handler), Some("its handler goes by its number")),
        None => UNKNOWN,
    }
}

/// A group's wiring as a zone, with its temperature. The error is why not, where it looks like one.
fn as_zone<'a>(group: &Group<'a>) -> Result<(&'a Listed, Wiring<'a>), Option<String>> {
    let (name, wiring) = (&group.name, Wiring::of_zone(&group.candidates));
    let is_box = has_air(group)
        || group.equipment == Some(Equipment::Box) && !Name::parse(name).mentions("rm room zone");
    match (wiring.used("temperature"), wiring.has_output()) {
        (Some(_), true) if !is_box && wiring.used("temperature_setpoint").is_some() => Err(Some(
            format!("{name:?} has a set-point, but no sign of any air"),
        )),
        (Some(temperature), true) => Ok((temperature, wiring)),
        (Some(_), false) if is_box || wiring.wires.iter().any(|wire| wire.role.is_output()) => {
            let offer = wiring.wires.iter().find(|wire| wire.role.is_output());
            let why = offer.map_or(String::new(), |wire| {
                format!(": {:?} is withheld, as {}", wire.point.name, wire.doubts[0])
            });
            Err(Some(format!(
                "{name:?} has a temperature, but no output that is beyond doubt{why}"
            )))
        }
        (None, true) if is_box => Err(Some(format!("{name:?} has outputs, but no temperature"))),
        _ => Err(None),
    }
}

/// The value of a box's own limit, if one point gives it.
fn own_flow_kg_s(group: &Group, role: Role) -> Option<f64> {
    let own = group
        .candidates
        .iter()
        .filter(|own| own.role == role && own.objection.is_none());
    let point = own
        .max_by_key(|own| (!own.is_effective, own.is_for_occupied_hours))?
        .point;
    let conversion =
        Quantity::Flow { max_kg_s: 0.0 }.conversion(Unit::recognise(point.unit.as_deref()?)?)?;
    Some(conversion.to_ours(point.value?)).filter(|kg_s| (0.002..50.0).contains(kg_s))
}

impl<'a> Zone<'a> {
    fn new(
        group: &Group<'a>,
        (temperature, wiring): (&'a Listed, Wiring<'a>),
        name: String,
        given: Given,
        handlers: &[&Group],
    ) -> Self {
        let (handler, doubt) = handler_of(group, given.handler.as_deref(), handlers);
        let own_kg_s =
            [Role::MinFlowSetpoint, Role::MostFlow].map(|role| own_flow_kg_s(group, role));
        let (size, mut doubts) = given.complete(wiring.used("co2").is_some(), own_kg_s);
        doubts.extend(doubt.map(String::from));
        doubts.extend(
            group
                .has_decks
                .then(|| "it is dual-duct, and only its cold deck is wired".into()),
        );
        doubts.extend(
            group
                .has_fan
                .then(|| "it seems fan-powered, so `flow` must be its primary air".into()),
        );
        let may_heat = ["discharge_temperature", "heating_setpoint"]
            .iter()
            .any(|key| wiring.used(key).is_some());
        let coil = group
            .coil
            .map(|(point, is_electric)| (is_electric, Some(point)));
        let reheat = coil.or((may_heat && !group.has_decks).then_some((false, None)));
        Self {
            name,
            temperature,
            wiring,
            reheat,
            points: group.points.clone(),
            handler,
            size,
            doubts,
        }
    }
}

impl<'a> Handler<'a> {
    fn new(group: &Group<'a>, name: String, zones: &[&Zone]) -> Self {
        let mut wiring = Wiring::of_handler(&group.candidates);
        if zones.is_empty() {
            wiring.withhold_outputs("it is not known which zones this would affect");
        }
        if zones.iter().any(|zone| {
            zone.wiring
                .used("flow")
                .or(zone.wiring.used("damper"))
                .is_none()
        }) {
            wiring.withhold(
                "duct_pressure_setpoint",
                "each of its zones needs a `damper` or a `flow`",
            );
        }
        Self {
            name,
            wiring,
            points: group.points.clone(),
        }
    }
}

impl<'a> Site<'a> {
    pub(super) fn assemble(list: &'a PointList, knowledge: &Knowledge) -> anyhow::Result<Self> {
        let all = groups(list, &knowledge.model);
        let (handlers, others): (Vec<&Group>, Vec<&Group>) =
            all.iter().partition(|group| is_handler(group));
        let (mut left_out, mut zones) = (Vec::new(), Vec::new());
        for group in others
            .into_iter()
            .filter(|group| group.equipment != Some(Equipment::Handler))
        {
            match as_zone(group) {
                Ok(wired) => zones.push((group, wired)),
                Err(reason) => left_out.extend(reason),
            }
        }
        let recognised: usize = all.iter().map(|group| group.candidates.len()).sum();
        ensure!(
            !zones.is_empty(),
            "no zone was recognised, since that takes a temperature and an output; {recognised} of {} objects have a role{}",
            list.points.len(),
            left_out
                .first()
                .map_or(String::new(), |first| format!(", and {first}"))
        );
        ensure!(
            zones.len() <= MAX_ZONES && handlers.len() <= MAX_HANDLERS,
            "there are {} zones and {} handlers, and a gateway takes {MAX_ZONES} and {MAX_HANDLERS}; split the list",
            zones.len(),
            handlers.len()
        );

        let mut names = usable_names(
            &handlers
                .iter()
                .copied()
                .chain(zones.iter().map(|zone| zone.0))
                .collect::<Vec<_>>(),
        );
        let zone_names = names.split_off(handlers.len());
        let given = knowledge.areas.of_zones(&zone_names)?;
        let unknown = given
            .iter()
            .filter_map(|given| given.handler.as_deref())
            .filter(|name| handler_named(name, &handlers).is_none());
        for name in unknown.collect::<BTreeSet<_>>() {
            let known = if names.is_empty() {
                "none".into()
            } else {
                format!("{names:?}")
            };
            left_out.push(format!(
                "the areas' handler {name:?} is not in the list, which has {known}"
            ));
        }
        let zones = zones.into_iter().zip(zone_names).zip(given);
        let zones: Vec<Zone> = zones
            .map(|(((group, wired), name), given)| Zone::new(group, wired, name, given, &handlers))
            .collect();
        let handlers = handlers
            .iter()
            .zip(names)
            .enumerate()
            .map(|(index, (group, name))| {
                Handler::new(
                    group,
                    name,
                    &zones
                        .iter()
                        .filter(|zone| zone.handler == Some(index))
                        .collect::<Vec<_>>(),
                )
            });
        Ok(Self {
            handlers: handlers.collect(),
            zones,
            shared: shared(&all),
            left_out,
        })
    }

    pub(super) fn wires(&self) -> impl Iterator<Item = &Wire<'a>> {
        let wirings = self
            .zones
            .iter()
            .map(|zone| &zone.wiring)
            .chain(self.handlers.iter().map(|handler| &handler.wiring));
        wirings
            .chain([&self.shared])
            .flat_map(|wiring| &wiring.wires)
    }
}
