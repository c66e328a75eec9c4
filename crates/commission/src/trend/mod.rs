//! The equipment in a trend log, and the role of each column, going by the headings alone.

mod heading;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};

pub(crate) use heading::Heading;
use hushvent_base::Unit;
use hushvent_tables::{
    heading_key,
    series::{Catalogue, Series},
};

pub use crate::equipment::Kind;
use crate::{
    equipment::{self, Feed, Key, Member, Signs, Verdict},
    naming::{self, Equipment, Role},
};

const OCCUPANCY: Key = ("occupancy", &[Role::Occupancy, Role::OccupancyCommand]);
const OUTDOOR: [Key; 2] = [
    (
        "temperature",
        &[Role::OutdoorTemperature, Role::OutTemperature],
    ),
    ("humidity", &[Role::OutdoorHumidity]),
];

#[derive(Debug, Clone, PartialEq)]
pub struct Column {
    /// The setting that would name this point in a configuration.
    pub key: &'static str,
    /// Its place among the catalogue's points.
    pub point: usize,
    /// The points that fit as well.
    pub rivals: Vec<usize>,
}

/// A zone or an air handler.
#[derive(Debug, Clone, PartialEq)]
pub struct Logged {
    pub name: String,
    pub kind: Kind,
    /// A VAV box's place among the air handlers.
    pub handler: Option<usize>,
    pub columns: Vec<Column>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Inventory {
    pub handlers: Vec<Logged>,
    pub zones: Vec<Logged>,
    pub outdoor: Vec<Column>,
    /// The points that are in no column above.
    pub unused: Vec<usize>,
}

impl Column {
    /// The unit that its heading or its cells state. It is an error if they differ.
    pub fn unit(&self, catalogue: &Catalogue, series: &Series) -> anyhow::Result<Option<Unit>> {
        let stated = crate::identify::stated_unit(&catalogue.points[self.point], series)?;
        Ok(stated.map(|(unit, _)| unit))
    }
}

impl Logged {
    pub fn column(&self, key: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.key == key)
    }
}

/// The columns that have one owner.
struct Group {
    name: String,
    signs: Signs,
    points: Vec<usize>,
}

fn groups(catalogue: &Catalogue, headings: &[Heading]) -> Vec<Group> {
    let (mut groups, mut places) = (Vec::<Group>::new(), HashMap::new());
    for (point, heading) in headings.iter().enumerate() {
        let owner = &heading.owner;
        let key = (heading_key(owner), naming::numbers_in(owner));
        let place = *places.entry(key).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Group {
                name: owner.clone(),
                signs: Signs::new(Equipment::named_in(owner)),
                points: Vec::new(),
            });
        }
        let label = &catalogue.points[point].label;
        groups[place]
            .signs
            .note(label, &heading.words, heading.role);
        groups[place].points.push(point);
    }
    groups
}

/// A log is only read, so the setpoint in force goes before the one that is set, and a command before a position.
fn best_column((key, roles): Key, points: &[usize], headings: &[Heading]) -> Option<Column> {
    let with_role = |&role: &Role| {
        let mut fitting = points.to_vec();
        fitting.retain(|&point| headings[point].role == Some(role));
        (!fitting.is_empty()).then_some(fitting)
    };
    let mut fitting = roles.iter().find_map(with_role)?;
    let rank = |point: usize| {
        let Heading { role, words, .. } = &headings[point];
        let is_position = role.is_some_and(Role::is_control_signal) && words.is_feedback();
        (words.is_effective(), !is_position)
    };
    let best = fitting.iter().map(|&point| rank(point)).max()?;
    fitting.retain(|&point| rank(point) == best);
    Some(Column {
        key,
        point: fitting.remove(0),
        rivals: fitting,
    })
}

impl Group {
    fn logged_as(&self, kind: Kind, headings: &[Heading], taken: &mut HashSet<String>) -> Logged {
        let name = match kind {
            _ if !self.name.is_empty() => &self.name,
            Kind::AirHandler => "AHU",
            _ => "zone",
        };
        let keys = self.signs.keys(kind).into_iter().chain([OCCUPANCY]);
        Logged {
            name: naming::unique(name, taken),
            kind,
            handler: None,
            columns: keys
                .filter_map(|key| best_column(key, &self.points, headings))
                .collect(),
        }
    }

    /// A log has few of an air handler's points, so its supply temperature beside other air is enough.
    fn kind(&self, verdict: Verdict) -> Option<Kind> {
        let has = |roles: &[Role]| self.signs.has_any(roles);
        let is_handler = verdict == Verdict::Other
            && has(&[Role::DischargeTemperature, Role::SupplyTemperature])
            && has(&[Role::OutdoorTemperature, Role::ReturnTemperature]);
        verdict.kind().or(is_handler.then_some(Kind::AirHandler))
    }

    fn member(&self) -> Member<'_> {
        Member {
            name: &self.name,
            signs: &self.signs,
            fed_by: None,
            remarks: Vec::new(),
        }
    }
}

/// It reads no values.
pub fn inventory(catalogue: &Catalogue) -> Inventory {
    let headings = Heading::of_all(catalogue);
    let groups = groups(catalogue, &headings);
    let members: Vec<Member> = groups.iter().map(Group::member).collect();
    let verdicts = equipment::sort(&members);
    let sorted = || {
        let judged = groups.iter().zip(&verdicts);
        judged.map(|(group, &verdict)| (group, group.kind(verdict)))
    };
    let handlers = || sorted().filter(|(_, kind)| *kind == Some(Kind::AirHandler));
    let handler_names: Vec<&str> = handlers().map(|(group, _)| &*group.name).collect();

    let mut inventory = Inventory::default();
    let mut taken = HashSet::from(["outdoor".to_owned()]);
    for (group, kind) in sorted() {
        // Whatever serves a room, its sensors can be watched.
        let kind = kind.unwrap_or(Kind::Undescribed);
        if kind == Kind::AirHandler {
            inventory
                .handlers
                .push(group.logged_as(kind, &headings, &mut taken));
        } else if group.signs.has_any(&[Role::ZoneTemperature]) {
            let mut zone = group.logged_as(kind, &headings, &mut taken);
            if kind.is_vav() {
                zone.handler = Feed::of(&group.member(), &handler_names).handler();
            }
            inventory.zones.push(zone);
        }
    }
    let all: Vec<usize> = (0..headings.len()).collect();
    let outdoor = OUTDOOR
        .into_iter()
        .filter_map(|key| best_column(key, &all, &headings));
    inventory.outdoor = outdoor.collect();

    let equipment = inventory.handlers.iter().chain(&inventory.zones);
    let columns = equipment
        .flat_map(|own| &own.columns)
        .chain(&inventory.outdoor);
    let used: HashSet<usize> = columns.map(|column| column.point).collect();
    inventory.unused = all
        .into_iter()
        .filter(|point| !used.contains(point))
        .collect();
    inventory
}
