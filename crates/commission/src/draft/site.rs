//! Makes zones and air handlers of the groups of points, and finds which air handler feeds which zone.

use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::ensure;
use hushvent_base::Unit;
use hushvent_field::Quantity;
use hushvent_site::{Fuel, MAX_HANDLERS, MAX_ZONES};
use hushvent_tables::printable;

use super::{
    Knowledge,
    areas::{Given, Size},
    group::{Group, groups},
    shared::shared,
    wiring::{Wire, Wiring},
};
use crate::{
    equipment::{self, Feed, Kind, Member, Verdict, handler_named},
    naming::{self, Equipment, Part, Role},
    point_list::{Listed, PointList},
};

/// It leaves room for a number that tells twins apart.
const MAX_NAME_CHARS: usize = 56;

pub(super) struct Zone<'a> {
    pub name: String,
    /// Its device is the zone's, and its instance is what the others count from.
    pub temperature: &'a Listed,
    pub wiring: Wiring<'a>,
    pub kind: Kind,
    /// Its points would fit other kinds too.
    pub is_kind_guessed: bool,
    pub heating: Option<Fuel>,
    /// The point that shows its heating coil.
    pub coil: Option<&'a Listed>,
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
        naming::unique(&short, &mut taken)
    };
    groups.iter().map(name).collect()
}

/// A group that can be drafted as a zone.
struct Wired<'g, 'a> {
    group: &'g Group<'a>,
    kind: Kind,
    is_kind_guessed: bool,
    temperature: &'a Listed,
    wiring: Wiring<'a>,
}

/// The error is why it cannot be drafted, where it looks like a zone.
fn as_zone<'g, 'a>(
    group: &'g Group<'a>,
    verdict: Verdict,
) -> Result<Wired<'g, 'a>, Option<String>> {
    let name = &group.name;
    if let Verdict::Unsupported(what) = verdict {
        return Err(Some(format!(
            "{name:?} seems to be {what}, which is not supported"
        )));
    }
    let kind = verdict.kind().ok_or(None)?;
    let wiring = Wiring::of(group, kind);
    let Some(temperature) = wiring.used("temperature") else {
        let reason = format!("{name:?} has outputs, but no temperature");
        return Err(wiring.has_output().then_some(reason));
    };
    let offer = wiring.wires.iter().find(|wire| wire.role.is_output());
    if kind == Kind::Undescribed {
        let is_a_room = Equipment::named_in(&temperature.name) == Some(Equipment::Room)
            || wiring.used("co2").is_some();
        return Err(match offer {
            Some(_) => Some(format!(
                "{name:?} has a setpoint, but nothing shows what equipment it has"
            )),
            None => is_a_room
                .then(|| format!("{name:?} has only room sensors; add it as a zone to watch it")),
        });
    }
    let is_kind_guessed = verdict == Verdict::Guessed(kind);
    let is_watched = !is_kind_guessed && wiring.is_worth_watching();
    if !wiring.has_output() && !is_watched {
        let why = offer.map_or(String::new(), |wire| {
            format!(": {:?} is withheld, as {}", wire.point.name, wire.doubts[0])
        });
        return Err(Some(format!(
            "{name:?} has a temperature, but no output that is beyond doubt{why}"
        )));
    }
    Ok(Wired {
        group,
        kind,
        is_kind_guessed,
        temperature,
        wiring,
    })
}

impl Wired<'_, '_> {
    fn heating(&self) -> Option<Fuel> {
        let Group { signs, coil, .. } = self.group;
        let may_heat = if self.kind.is_vav() {
            let keys = ["discharge_temperature", "heating_setpoint", "heating_valve"];
            keys.iter().any(|key| self.wiring.used(key).is_some()) && !signs.has(Part::Deck)
        } else {
            self.kind == Kind::Radiator || signs.has(Part::Heating) || !signs.has(Part::Cooling)
        };
        match coil {
            _ if self.kind == Kind::Rooftop && signs.is_heat_pump() => Some(Fuel::HeatPump),
            Some((_, true)) => Some(Fuel::Electric),
            Some((_, false)) => Some(Fuel::Gas),
            None => may_heat.then_some(Fuel::Gas),
        }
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
    /// `handlers` are their names in the list.
    fn new(wired: Wired<'_, 'a>, name: String, given: Given, handlers: &[&str]) -> Self {
        let Wired { group, kind, .. } = wired;
        let (size, mut doubts, handler);
        if kind.is_vav() {
            let own_kg_s =
                [Role::MinFlowSetpoint, Role::MostFlow].map(|role| own_flow_kg_s(group, role));
            (size, doubts) = given.of_box(wired.wiring.used("co2").is_some(), own_kg_s);
            let feed = Feed::of(&group.member(given.handler.as_deref()), handlers);
            handler = feed.handler();
            doubts.extend(box_doubts(group, feed).map(String::from));
        } else {
            (size, doubts) = given.of_unit(kind != Kind::Radiator);
            handler = None;
        }
        if !wired.wiring.has_output() {
            doubts.push("it has no output that is beyond doubt, so it is only watched".into());
        }
        Self {
            name,
            kind,
            is_kind_guessed: wired.is_kind_guessed,
            heating: wired.heating(),
            coil: group.coil.map(|(point, _)| point),
            temperature: wired.temperature,
            wiring: wired.wiring,
            points: group.points.clone(),
            handler,
            size,
            doubts,
        }
    }
}

fn box_doubts(group: &Group, feed: Feed) -> impl Iterator<Item = &'static str> + use<> {
    let of_feed = match feed {
        Feed::Named(_) => None,
        Feed::Numbered(_) => Some("its air handler goes by its number"),
        Feed::OnlyOne => Some("its air handler is just the only one"),
        Feed::Unknown => Some("its air handler is not known"),
    };
    let is_dual_duct = group.signs.has(Part::Deck);
    let of_decks = is_dual_duct.then_some("it is dual-duct, and only its cold deck is wired");
    of_feed.into_iter().chain(of_decks)
}

impl<'a> Handler<'a> {
    fn new(group: &Group<'a>, name: String, zones: &[&Zone]) -> Self {
        let mut wiring = Wiring::of(group, Kind::AirHandler);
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
        wiring.read_unwritten_setpoints(&group.candidates);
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
        let members: Vec<Member> = all
            .iter()
            .map(|group| group.member(knowledge.areas.handler_of(&group.name)))
            .collect();
        let verdicts = equipment::sort(&members);
        let (mut handlers, mut zones, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
        for (group, &verdict) in all.iter().zip(&verdicts) {
            if verdict == Verdict::Known(Kind::AirHandler) {
                handlers.push(group);
                continue;
            }
            match as_zone(group, verdict) {
                Ok(wired) => zones.push(wired),
                Err(reason) => left_out.extend(reason),
            }
        }
        let listed_names: Vec<&str> = handlers.iter().map(|group| &*group.name).collect();
        let recognised: usize = all.iter().map(|group| group.candidates.len()).sum();
        ensure!(
            !zones.is_empty() || !handlers.is_empty(),
            "no zone or air handler was recognised, since that takes a temperature and points of its equipment; {recognised} of {} objects have a role{}",
            list.points.len(),
            left_out
                .first()
                .map_or(String::new(), |first| format!(", and {first}"))
        );
        ensure!(
            zones.len() <= MAX_ZONES && handlers.len() <= MAX_HANDLERS,
            "there are {} zones and {} air handlers, and a gateway takes {MAX_ZONES} and {MAX_HANDLERS}; split the list",
            zones.len(),
            handlers.len()
        );

        let mut names = usable_names(
            &handlers
                .iter()
                .copied()
                .chain(zones.iter().map(|zone| zone.group))
                .collect::<Vec<_>>(),
        );
        let zone_names = names.split_off(handlers.len());
        let given = knowledge.areas.of_zones(&zone_names)?;
        let unknown = given
            .iter()
            .zip(&zones)
            .filter(|(_, zone)| zone.kind.is_vav())
            .filter_map(|(given, _)| given.handler.as_deref())
            .filter(|name| handler_named(name, &listed_names).is_none());
        for name in unknown.collect::<BTreeSet<_>>() {
            let known = if names.is_empty() {
                "none".into()
            } else {
                format!("{names:?}")
            };
            left_out.push(format!(
                "the areas' air handler {name:?} is not in the list, which has {known}"
            ));
        }
        let zones = zones.into_iter().zip(zone_names).zip(given);
        let zones: Vec<Zone> = zones
            .map(|((wired, name), given)| Zone::new(wired, name, given, &listed_names))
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
            shared: shared(&all, &verdicts),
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
