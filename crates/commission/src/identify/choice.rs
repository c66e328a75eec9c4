//! Which of a log's points are a zone's signals. Where two fit alike, it asks.

use std::collections::{HashMap, HashSet};

use anyhow::{bail, ensure};
use hushvent_tables::{printable, series::Catalogue};

use super::signal::Signal;
use crate::{
    naming::{self, Equipment, Role},
    trend::Heading,
};

const MOST_LISTED: usize = 12;

/// Where a signal may come from.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Choice {
    Absent,
    Constant(f64),
    /// Groups of points that fit alike, the best first. A later group stands in if those before it are dead.
    Points(Vec<Vec<usize>>),
}

struct Known {
    point: usize,
    owner: String,
}

pub(super) struct Chooser<'a> {
    catalogue: &'a Catalogue,
    by_role: HashMap<Role, Vec<Known>>,
    /// The owners of the zone temperatures, each once.
    pub zones: Vec<String>,
}

pub(super) fn listed(catalogue: &Catalogue, points: &[usize]) -> String {
    let names = points
        .iter()
        .take(MOST_LISTED)
        .map(|&point| format!("{:?}", catalogue.points[point].name()));
    let more =
        (points.len() > MOST_LISTED).then(|| format!("and {} more", points.len() - MOST_LISTED));
    names.chain(more).collect::<Vec<_>>().join(", ")
}

impl<'a> Chooser<'a> {
    pub(super) fn new(catalogue: &'a Catalogue) -> Self {
        let mut by_role: HashMap<Role, Vec<Known>> = HashMap::new();
        for (point, Heading { owner, role, .. }) in
            Heading::of_all(catalogue).into_iter().enumerate()
        {
            if let Some(role) = role {
                by_role
                    .entry(role)
                    .or_default()
                    .push(Known { point, owner });
            }
        }

        let mut seen = HashSet::new();
        let owners = by_role
            .get(&Role::ZoneTemperature)
            .into_iter()
            .flatten()
            .map(|known| &known.owner);
        let is_handler = |owner: &str| {
            naming::equipment_in(owner)
                .last()
                .is_some_and(|(kind, _)| *kind == Equipment::Handler)
        };
        let mut zones: Vec<String> = owners
            .filter(|owner| seen.insert(*owner))
            .cloned()
            .collect();
        if zones.iter().any(|zone| !is_handler(zone)) {
            zones.retain(|zone| !is_handler(zone));
        }
        // A temperature without a flow beside it is a handler's, or a room's that has no box.
        let has_flow = |zone: &String| {
            by_role
                .get(&Role::Flow)
                .into_iter()
                .flatten()
                .any(|known| known.owner == *zone)
        };
        if zones.iter().any(has_flow) {
            zones.retain(has_flow);
        }
        // Beside a zone with no name, the others are stray columns, like `Temp Trim`.
        if zones.contains(&String::new()) {
            zones = vec![String::new()];
        }
        Self {
            catalogue,
            by_role,
            zones,
        }
    }

    /// The log's own name for a zone. A log of one zone is of whichever zone it is said to be.
    fn owner_of(&self, zone: &str) -> Option<&str> {
        let only = |is_it: &dyn Fn(&str) -> bool| {
            let mut found = self.zones.iter().filter(|owner| is_it(owner));
            found
                .next()
                .filter(|_| found.next().is_none())
                .map(String::as_str)
        };
        only(&|owner| owner == zone)
            .or_else(|| only(&|owner| naming::ends_with(owner, zone)))
            .or_else(|| only(&|_| true))
    }

    fn all(&self) -> String {
        listed(
            self.catalogue,
            &(0..self.catalogue.points.len()).collect::<Vec<_>>(),
        )
    }

    fn given(&self, heading: &str, zone: &str) -> anyhow::Result<usize> {
        let mut found = self.catalogue.called(heading);
        if found.len() > 1
            && found
                .iter()
                .any(|&point| self.catalogue.points[point].owner.is_some())
        {
            found.retain(|&point| self.catalogue.points[point].owner.as_deref() == Some(zone));
            ensure!(
                !found.is_empty(),
                "several zones have {heading:?}, and none is {zone:?}; say which with `--zone`"
            );
        }
        match found[..] {
            [point] => Ok(point),
            [] => bail!("there is no column {heading:?} among {}", self.all()),
            _ => bail!("two columns are headed {heading:?}"),
        }
    }

    /// `given` is what the signal's flag says.
    pub(super) fn choose(
        &self,
        signal: Signal,
        given: Option<&str>,
        zone: &str,
    ) -> anyhow::Result<Choice> {
        let owner = self.owner_of(zone);
        match given {
            Some("none") if signal == Signal::Co2 => return Ok(Choice::Absent),
            Some(text) if let Ok(constant) = text.parse() => return Ok(Choice::Constant(constant)),
            Some(heading) => {
                return Ok(Choice::Points(vec![vec![self.given(
                    &heading.replace("{zone}", zone),
                    owner.unwrap_or(zone),
                )?]]));
            }
            None if owner.is_none() && self.zones.len() > 1 => {
                bail!(
                    "the log has no zone {zone:?}; its zones are {}",
                    printable(&self.zones.join(", "))
                );
            }
            None => {}
        }

        let zones: HashSet<&str> = self.zones.iter().map(String::as_str).collect();
        let is_own = |known: &Known| Some(&*known.owner) == owner;
        let is_shared = |known: &Known| match signal {
            Signal::Outdoor => true,
            Signal::Supply => !zones.contains(&*known.owner),
            _ => {
                self.zones.len() <= 1 && (known.owner.is_empty() || owner.is_none_or(str::is_empty))
            }
        };
        let those = |roles: &[Role], is_it: &dyn Fn(&Known) -> bool| -> Vec<usize> {
            let all = roles
                .iter()
                .filter_map(|role| self.by_role.get(role))
                .flatten();
            all.filter(|known| is_it(known))
                .map(|known| known.point)
                .collect()
        };
        let mut groups: Vec<Vec<usize>> = signal
            .roles()
            .iter()
            .map(|&role| those(&[role], &is_own))
            .collect();
        groups.push(those(signal.roles(), &|known| {
            !is_own(known) && is_shared(known)
        }));
        groups.retain(|group| !group.is_empty());

        let (flag, count) = (signal.flag(), self.catalogue.points.len());
        match signal {
            _ if !groups.is_empty() => Ok(Choice::Points(groups)),
            Signal::Co2 => Ok(Choice::Absent),
            _ if count == 1 => {
                bail!(
                    "the log has only one signal, {}; give a file for each point, or their folder",
                    self.all()
                )
            }
            _ => bail!(
                "say which column is the {flag} of {zone:?} with `--{flag}`; there are {}",
                self.all()
            ),
        }
    }
}
