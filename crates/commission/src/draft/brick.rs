//! What a Brick model in Turtle says of the points: their classes, their equipment, and what feeds that.

use std::{collections::HashMap, path::Path};

use anyhow::{Context, ensure};
use hushvent_bacnet::ObjectId;
use oxrdf::{Term, Triple};
use oxttl::TurtleParser;

use crate::{
    naming::{Equipment, Name},
    point_list::Listed,
};

const MAX_FILE_BYTES: u64 = 32 << 20;
const MAX_NODES: usize = 500_000;
/// No chain of parts or ducts is followed further, so a loop in one does no harm.
const MOST_HOPS: usize = 8;
const BOXES: [&str; 5] = ["VAV", "RVAV", "CAV", "Terminal_Unit", "Variable_Air_Volume_Box"];
const HANDLERS: [&str; 5] = ["AHU", "Air_Handl", "RTU", "Rooftop_Unit", "DOAS"];

#[derive(Debug, Default)]
struct Node {
    /// Its label, or else the end of its IRI.
    name: String,
    classes: Vec<String>,
    /// What it is a point, a part or a reference of, or lies in.
    within: Option<usize>,
    fed_by: Vec<usize>,
    object: Option<ObjectId>,
    /// The node of its BACnet device, and that node's instance.
    object_of: Option<usize>,
    instance: Option<u32>,
}

impl Node {
    fn equipment(&self) -> Option<Equipment> {
        let is = |kinds: &[&str]| self.classes.iter().any(|class| kinds.iter().any(|kind| class.starts_with(kind)));
        is(&BOXES).then_some(Equipment::Box).or(is(&HANDLERS).then_some(Equipment::Handler))
    }

    fn is_point(&self) -> bool {
        let kinds = ["Sensor", "Setpoint", "Status", "Command", "Limit", "Parameter", "Alarm", "Point"];
        self.classes.iter().any(|class| kinds.iter().any(|kind| class.ends_with(kind)))
    }
}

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
pub struct Brick {
    nodes: Vec<Node>,
    by_object: HashMap<(Option<u32>, ObjectId), Vec<usize>>,
    by_name: HashMap<String, Vec<usize>>,
}

fn local_name(iri: &str) -> &str {
    iri.rsplit(['#', '/']).next().unwrap_or(iri)
}

/// An IRI cannot have all the punctuation of a name.
fn name_key(name: &str) -> String {
    let parts = name.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty());
    parts.collect::<Vec<_>>().join(" ").to_lowercase()
}

fn parse_object(text: &str) -> Option<ObjectId> {
    text.replace(',', ":").parse().ok()
}

impl Brick {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        Self::parse(&hushvent_tables::read_text(path, MAX_FILE_BYTES)?)
    }

    pub fn parse(turtle: &str) -> anyhow::Result<Self> {
        let (mut brick, mut places, mut names) = (Self::default(), HashMap::new(), Vec::new());
        for triple in TurtleParser::new().with_base_iri("urn:model")?.for_slice(turtle.as_bytes()) {
            let Triple { subject, predicate, object } = triple.context("expected a Brick model in Turtle")?;
            let subject = brick.node(&mut places, subject.into(), &mut names);
            let text = match &object {
                Term::Literal(literal) => literal.value().to_owned(),
                Term::NamedNode(node) => local_name(node.as_str()).to_owned(),
                Term::BlankNode(_) => String::new(),
            };
            let mut other = |brick: &mut Self| brick.node(&mut places, object.clone(), &mut names);
            match local_name(predicate.as_str()) {
                "type" => brick.nodes[subject].classes.push(text),
                "label" | "object-name" => {
                    names.push((name_key(&text), subject));
                    brick.nodes[subject].name = text;
                }
                "object-identifier" => brick.nodes[subject].object = parse_object(&text),
                "device-instance" => brick.nodes[subject].instance = text.parse().ok(),
                "BACnetURI" => {
                    let mut parts = text.trim_start_matches("bacnet://").split('/');
                    brick.nodes[subject].instance = parts.next().and_then(|device| device.parse().ok());
                    brick.nodes[subject].object = parts.next().and_then(parse_object);
                }
                "objectOf" => brick.nodes[subject].object_of = Some(other(&mut brick)),
                "isPointOf" | "isPartOf" => brick.nodes[subject].within = Some(other(&mut brick)),
                "hasPoint" | "hasPart" | "hasExternalReference" => {
                    let part = other(&mut brick);
                    brick.nodes[part].within = Some(subject);
                }
                "isFedBy" => {
                    let source = other(&mut brick);
                    brick.nodes[subject].fed_by.push(source);
                }
                "feeds" => {
                    let fed = other(&mut brick);
                    brick.nodes[fed].fed_by.push(subject);
                }
                _ => {}
            }
            ensure!(brick.nodes.len() <= MAX_NODES, "the limit is {MAX_NODES} things");
        }
        ensure!(brick.nodes.iter().any(Node::is_point), "expected a Brick model, but this has no points");
        brick.index(names);
        Ok(brick)
    }

    fn node(&mut self, places: &mut HashMap<Term, usize>, term: Term, names: &mut Vec<(String, usize)>) -> usize {
        *places.entry(term).or_insert_with_key(|term| {
            let name = if let Term::NamedNode(node) = term { local_name(node.as_str()) } else { "" };
            names.extend((!name.is_empty()).then(|| (name_key(name), self.nodes.len())));
            self.nodes.push(Node { name: name.into(), ..Node::default() });
            self.nodes.len() - 1
        })
    }

    /// A point is known by what it, or a reference of its, says.
    fn index(&mut self, names: Vec<(String, usize)>) {
        let nodes = &self.nodes;
        let point_of =
            |node: usize| [Some(node), nodes[node].within].into_iter().flatten().find(|&own| nodes[own].is_point());
        for (name, point) in names.into_iter().filter_map(|(name, node)| Some((name, point_of(node)?))) {
            self.by_name.entry(name).or_default().push(point);
        }
        for (index, node) in nodes.iter().enumerate() {
            let device = node.instance.or(node.object_of.and_then(|device| nodes[device].instance));
            if let Some((object, point)) = node.object.zip(point_of(index)) {
                self.by_object.entry((device, object)).or_default().push(point);
            }
        }
    }

    /// The first equipment of this kind that a node is in, or is fed by.
    fn upstream(&self, node: usize, is_wanted: impl Fn(Equipment) -> bool) -> Option<usize> {
        let next = |&node: &usize| {
            let Node { within, fed_by, .. } = &self.nodes[node];
            let is_it = |&source: &usize| self.nodes[source].equipment().is_some_and(&is_wanted);
            let mut sources = fed_by.iter().copied().filter(is_it);
            let feeder = sources.next().filter(|first| sources.all(|other| other == *first));
            within.filter(is_it).or(feeder).or(*within).or(fed_by.first().copied().filter(|_| fed_by.len() == 1))
        };
        let mut chain = std::iter::successors(Some(node), next).take(MOST_HOPS).skip(1);
        chain.find(|&node| self.nodes[node].equipment().is_some_and(&is_wanted))
    }

    pub fn settle(&self, point: &Listed, device_name: Option<&String>) -> Settled {
        let only = |all: Option<&Vec<usize>>| {
            all.and_then(|all| all.first().copied().filter(|first| all.iter().all(|own| own == first)))
        };
        let found = only(self.by_object.get(&(Some(point.device), point.object)))
            .or_else(|| only(self.by_name.get(&name_key(&format!("{} {}", device_name?, point.name)))))
            .or_else(|| only(self.by_name.get(&name_key(&point.name))));
        let Some(node) = found else { return Settled::default() };

        // A class like `Sensor` settles nothing. One with a word that is not known has no role here.
        let class = self.nodes[node].classes.iter().max_by_key(|class| class.len()).filter(|class| class.contains('_'));
        let class = class.map(|class| Name::parse(&class.replace("On_Off_", "")));
        let owner = self.upstream(node, |_| true).and_then(|owner| {
            let feeder = self.upstream(owner, |equipment| equipment == Equipment::Handler);
            let (name, equipment) = (self.nodes[owner].name.clone(), self.nodes[owner].equipment()?);
            Some(Owner { name, equipment, fed_by: feeder.map(|handler| self.nodes[handler].name.clone()) })
        });
        Settled { class: class.map(|class| if class.owner.is_empty() { class } else { Name::default() }), owner }
    }
}
