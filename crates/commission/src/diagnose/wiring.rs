//! Which column is which point: as the headings say, and as the user corrects that.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Context, bail, ensure};
use hushvent_tables::{heading_key, series::Catalogue};

use super::{
    Options, Unused,
    files::equipment_role,
    keys::{self, Keys, Nature},
};
use crate::{
    naming::{Equipment, Role},
    trend::{self, Column, Heading, Inventory, Kind, Logged},
};

const MAX_LISTED: usize = 12;

/// A piece of equipment, by its place in the inventory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Owner {
    Outdoor,
    Handler(usize),
    Zone(usize),
}

pub(super) struct Wire {
    pub owner: Owner,
    pub nature: Nature,
    pub column: Column,
}

pub(super) struct Wiring {
    pub inventory: Inventory,
    /// The columns to read. Those of one piece of equipment are together.
    pub wires: Vec<Wire>,
    pub unused: Vec<Unused>,
    /// Equipment that the headings name, but that is neither an air handler nor a zone.
    pub skipped: Vec<String>,
}

impl Wiring {
    pub(super) fn name(&self, owner: Owner) -> &str {
        match owner {
            Owner::Outdoor => "outdoor",
            Owner::Handler(place) => &self.inventory.handlers[place].name,
            Owner::Zone(place) => &self.inventory.zones[place].name,
        }
    }
}

pub(super) fn find(catalogue: &Catalogue, options: &Options) -> anyhow::Result<Wiring> {
    let mut inventory = trend::inventory(catalogue);
    let headings = Heading::of_all(catalogue);
    add_fan_commands(&mut inventory, &headings);
    let mut reasons: Vec<String> = headings.iter().map(default_reason).collect();
    let strays = strays(&inventory, &headings);
    for (name, points) in &strays {
        for &point in points {
            reasons[point] = format!(
                "{name} is not taken for an air handler or a zone, which needs a supply air or zone temperature"
            );
        }
    }
    for heading in &options.ignore {
        let point = point_called(catalogue, heading)?;
        unwire(&mut inventory, point);
        reasons[point] = "`--ignore` names it".into();
    }
    for assignment in &options.columns {
        let replaced = assign(&mut inventory, catalogue, assignment)
            .with_context(|| format!("`--column {assignment}`"))?;
        if let Some(point) = replaced {
            reasons[point] = "`--column` names another in its place".into();
        }
    }

    let mut wires = Vec::new();
    let mut is_used = vec![false; catalogue.points.len()];
    for (owner, name, keys, columns) in all_equipment(&inventory) {
        for column in columns {
            let key = column.key;
            for &rival in &column.rivals {
                let chosen = catalogue.points[column.point].name();
                reasons[rival] = format!("{chosen:?} is taken for {name}.{key} in its place");
            }
            let Some((_, nature)) = keys::find(keys, key) else {
                reasons[column.point] = format!("no check uses {name}.{key}");
                continue;
            };
            is_used[column.point] = true;
            wires.push(Wire {
                owner,
                nature,
                column: column.clone(),
            });
        }
    }
    ensure!(
        wires.iter().any(|wire| wire.owner != Owner::Outdoor),
        "no column is recognised as an air handler's or a zone's, which needs a supply air or \
         zone temperature; say what they are, like \
         `--column AHU.supply_temperature=HEADING`; there are {}",
        listed(catalogue)
    );

    let mut unused = Vec::new();
    for (point, reason) in reasons.into_iter().enumerate() {
        if !is_used[point] {
            let column = catalogue.points[point].name();
            unused.push(Unused { column, reason });
        }
    }
    let mut skipped = Vec::new();
    for (name, points) in strays {
        // One stray column, like a meter's, is no sign of equipment.
        let is_equipment = points.len() > 1 || Equipment::named_in(name).is_some();
        if is_equipment && !points.iter().any(|&point| is_used[point]) {
            skipped.push(name.to_owned());
        }
    }
    Ok(Wiring {
        inventory,
        wires,
        unused,
        skipped,
    })
}

fn default_reason(heading: &Heading) -> String {
    match heading.role {
        Some(_) => "its heading is not matched to a point that is checked".into(),
        None => "its heading is not recognised".into(),
    }
}

/// The recognised columns whose owner is not in the inventory, by that owner's name.
fn strays<'a>(inventory: &Inventory, headings: &'a [Heading]) -> BTreeMap<&'a str, Vec<usize>> {
    let equipment = inventory.handlers.iter().chain(&inventory.zones);
    let columns = equipment.flat_map(|logged| &logged.columns);
    let known: HashSet<String> = columns
        .map(|column| heading_key(&headings[column.point].owner))
        .collect();
    let mut strays: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for &point in &inventory.unused {
        let heading = &headings[point];
        if equipment_role(heading).is_none() || known.contains(&heading_key(&heading.owner)) {
            continue;
        }
        let name = match heading.owner.as_str() {
            "" => "equipment without a name",
            owner => owner,
        };
        strays.entry(name).or_default().push(point);
    }
    // Unknown words in a heading end up in its owner's name, as in `AHU-1 Start Stop`.
    strays.retain(|name, points| {
        let mut beginnings = name.match_indices(' ').map(|(end, _)| &name[..end]);
        points.len() > 1 || !beginnings.any(|start| known.contains(&heading_key(start)))
    });
    strays
}

/// The inventory has only a fan's status where a log has its command too. Both together show a
/// fan that fails to start.
fn add_fan_commands(inventory: &mut Inventory, headings: &[Heading]) {
    let mut commands = inventory.unused.clone();
    commands.retain(|&point| headings[point].role == Some(Role::FanCommand));
    for logged in inventory.handlers.iter_mut().chain(&mut inventory.zones) {
        let Some(status) = logged.column("running") else {
            continue;
        };
        let status = &headings[status.point];
        let is_own = |point: &&usize| headings[**point].owner == status.owner;
        if status.role != Some(Role::FanCommand)
            && let Some(&point) = commands.iter().find(is_own)
        {
            logged.columns.push(Column {
                key: "fan_command",
                point,
                rivals: Vec::new(),
            });
        }
    }
}

fn all_equipment(inventory: &Inventory) -> Vec<(Owner, &str, Keys, &[Column])> {
    let mut all = vec![(
        Owner::Outdoor,
        "outdoor",
        keys::OUTDOOR,
        &inventory.outdoor[..],
    )];
    for (place, handler) in inventory.handlers.iter().enumerate() {
        all.push((
            Owner::Handler(place),
            &handler.name,
            keys::HANDLER,
            &handler.columns,
        ));
    }
    for (place, zone) in inventory.zones.iter().enumerate() {
        all.push((Owner::Zone(place), &zone.name, keys::ZONE, &zone.columns));
    }
    all
}

fn listed(catalogue: &Catalogue) -> String {
    let points = catalogue.points.iter().take(MAX_LISTED);
    let mut names: Vec<String> = points.map(|point| format!("{:?}", point.name())).collect();
    if catalogue.points.len() > MAX_LISTED {
        names.push(format!("and {} more", catalogue.points.len() - MAX_LISTED));
    }
    names.join(", ")
}

fn point_called(catalogue: &Catalogue, heading: &str) -> anyhow::Result<usize> {
    let point = catalogue.find(heading)?;
    point.with_context(|| format!("there is no column {heading:?} among {}", listed(catalogue)))
}

/// Takes a column from whatever has it. One that fits as well takes its place.
fn unwire(inventory: &mut Inventory, point: usize) {
    let equipment = inventory.handlers.iter_mut().chain(&mut inventory.zones);
    let lists = equipment.map(|logged| &mut logged.columns);
    for columns in lists.chain([&mut inventory.outdoor]) {
        for column in columns.iter_mut() {
            column.rivals.retain(|&rival| rival != point);
            if column.point == point && !column.rivals.is_empty() {
                column.point = column.rivals.remove(0);
            }
        }
        columns.retain(|column| column.point != point);
    }
}

/// Carries out one `--column`, and returns the column that had that place before.
fn assign(
    inventory: &mut Inventory,
    catalogue: &Catalogue,
    assignment: &str,
) -> anyhow::Result<Option<usize>> {
    const FORM: &str = "write it like AHU-1.mixed_temperature=MAT";
    let (target, heading) = assignment.split_once('=').context(FORM)?;
    let (name, key) = target.trim().rsplit_once('.').context(FORM)?;
    ensure!(!name.is_empty(), FORM);
    let point = point_called(catalogue, heading.trim())?;
    unwire(inventory, point);

    let (keys, columns) = columns_of(inventory, name, key);
    let Some((key, _)) = keys::find(keys, key) else {
        let known: Vec<&str> = keys.iter().map(|(key, _)| *key).collect();
        bail!(
            "{name} has no key {key:?}; its keys are {}",
            known.join(", ")
        );
    };
    let earlier = columns.iter().position(|column| column.key == key);
    let replaced = earlier.map(|place| columns.remove(place).point);
    columns.push(Column {
        key,
        point,
        rivals: Vec::new(),
    });
    Ok(replaced)
}

/// A new name is an air handler's if its first key is one that an air handler has.
fn columns_of<'a>(
    inventory: &'a mut Inventory,
    name: &str,
    key: &str,
) -> (Keys, &'a mut Vec<Column>) {
    if name == "outdoor" {
        return (keys::OUTDOOR, &mut inventory.outdoor);
    }
    let has = |all: &[Logged]| all.iter().any(|logged| logged.name == name);
    let is_handler = has(&inventory.handlers)
        || !has(&inventory.zones) && keys::find(keys::HANDLER, key).is_some();
    let only_handler = (inventory.handlers.len() == 1).then_some(0);
    let (keys, all, kind, handler) = if is_handler {
        (
            keys::HANDLER,
            &mut inventory.handlers,
            Kind::AirHandler,
            None,
        )
    } else {
        (keys::ZONE, &mut inventory.zones, Kind::Vav, only_handler)
    };
    let known = all.iter().position(|logged| logged.name == name);
    let place = known.unwrap_or(all.len());
    if known.is_none() {
        all.push(Logged {
            name: name.into(),
            kind,
            handler,
            columns: Vec::new(),
        });
    }
    (keys, &mut all[place].columns)
}
