//! What a model of the building says of the points: their classes, their equipment, and what feeds that.

use std::{collections::HashMap, path::Path};

use anyhow::ensure;
use hushvent_bacnet::ObjectId;

use super::{brick, haystack, node::Node};
use crate::{
    naming::{Equipment, Name},
    point_list::Listed,
};

const MAX_FILE_BYTES: u64 = 32 << 20;
/// No chain of parts or ducts is followed further, so a loop in one does no harm.
const MOST_HOPS: usize = 8;

#[derive(Debug)]
pub struct Owner {
    pub name: String,
    pub equipment: Equipment,
    pub fed_by: Option<String>,
}

/// Both are `None` for a point that the model does not have.
#[derive(Debug, Default)]
pub struct Settled {
    pub class: Option<Name>,
    pub owner: Option<Owner>,
}

#[derive(Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    by_object: HashMap<(Option<u32>, ObjectId), Vec<usize>>,
    by_name: HashMap<String, Vec<usize>>,
}

/// An IRI cannot have all the punctuation of a name.
fn name_key(name: &str) -> String {
    let parts = name
        .split(|c: char| !c.is_alphanumeric())
        .filter(|part| !part.is_empty());
    parts.collect::<Vec<_>>().join(" ").to_lowercase()
}

impl Graph {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        Self::parse(&hushvent_tables::read_text(path, MAX_FILE_BYTES)?)
    }

    /// Brick in Turtle, or Haystack in JSON.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        let is_json = text
            .trim_start()
            .trim_start_matches(['[', ' ', '\n', '\r', '\t'])
            .starts_with('{');
        let nodes = if is_json {
            haystack::nodes(text)?
        } else {
            brick::nodes(text)?
        };
        ensure!(
            nodes.iter().any(|node| node.is_point),
            "expected a Brick or a Haystack model, but this has no points"
        );
        let mut graph = Self {
            nodes,
            ..Self::default()
        };
        graph.index();
        Ok(graph)
    }

    /// A point is known by what it, or a reference of its, says.
    fn index(&mut self) {
        let nodes = &self.nodes;
        for (index, node) in nodes.iter().enumerate() {
            let Some(point) = [Some(index), node.within]
                .into_iter()
                .flatten()
                .find(|&own| nodes[own].is_point)
            else {
                continue;
            };
            for name in &node.names {
                self.by_name.entry(name_key(name)).or_default().push(point);
            }
            let device = node
                .instance
                .or(node.object_of.and_then(|device| nodes[device].instance));
            if let Some(object) = node.object {
                self.by_object
                    .entry((device, object))
                    .or_default()
                    .push(point);
            }
        }
    }

    /// The first equipment of this kind that a node is in, or is fed by.
    fn upstream(&self, node: usize, is_wanted: impl Fn(Equipment) -> bool) -> Option<usize> {
        let next = |&node: &usize| {
            let Node { within, fed_by, .. } = &self.nodes[node];
            let is_it = |&source: &usize| self.nodes[source].equipment.is_some_and(&is_wanted);
            let mut sources = fed_by.iter().copied().filter(is_it);
            let feeder = sources
                .next()
                .filter(|first| sources.all(|other| other == *first));
            within
                .filter(is_it)
                .or(feeder)
                .or(*within)
                .or(fed_by.first().copied().filter(|_| fed_by.len() == 1))
        };
        let mut chain = std::iter::successors(Some(node), next)
            .take(MOST_HOPS)
            .skip(1);
        chain.find(|&node| self.nodes[node].equipment.is_some_and(&is_wanted))
    }

    pub fn settle(&self, point: &Listed, device_name: Option<&String>) -> Settled {
        let only = |all: Option<&Vec<usize>>| {
            all.and_then(|all| {
                all.first()
                    .copied()
                    .filter(|first| all.iter().all(|own| own == first))
            })
        };
        let found = only(self.by_object.get(&(Some(point.device), point.object)))
            .or_else(|| {
                only(
                    self.by_name
                        .get(&name_key(&format!("{} {}", device_name?, point.name))),
                )
            })
            .or_else(|| only(self.by_name.get(&name_key(&point.name))));
        let Some(node) = found else {
            return Settled::default();
        };

        let owner = self.upstream(node, |_| true).and_then(|owner| {
            let feeder = self.upstream(owner, Equipment::may_feed_boxes);
            let (name, equipment) = (self.nodes[owner].name(), self.nodes[owner].equipment?);
            Some(Owner {
                name,
                equipment,
                fed_by: feeder.map(|handler| self.nodes[handler].name()),
            })
        });
        Settled {
            class: self.nodes[node].class.clone(),
            owner,
        }
    }
}
