//! Reads a Brick model in Turtle.

use std::collections::HashMap;

use anyhow::{Context, ensure};
use hushvent_bacnet::ObjectId;
use oxrdf::{Term, Triple};
use oxttl::TurtleParser;

use super::node::{MAX_NODES, Node};
use crate::naming::{Equipment, Name};

/// How the names of the classes begin. A narrower class is before a wider one.
const EQUIPMENT: [(Equipment, &[&str]); 6] = [
    (Equipment::FanCoil, &["FCU", "Fan_Coil_Unit"]),
    (
        Equipment::Radiator,
        &[
            "Radiator",
            "Baseboard_Radiator",
            "Hot_Water_Radiator",
            "Hot_Water_Baseboard",
            "Steam_Radiator",
        ],
    ),
    (
        Equipment::Unsupported("a chilled beam"),
        &[
            "Chilled_Beam",
            "Active_Chilled_Beam",
            "Passive_Chilled_Beam",
        ],
    ),
    (
        Equipment::Box,
        &[
            "VAV",
            "RVAV",
            "CAV",
            "Terminal_Unit",
            "Variable_Air_Volume_Box",
        ],
    ),
    (Equipment::Rooftop, &["RTU", "Rooftop_Unit"]),
    (Equipment::Handler, &["AHU", "Air_Handl", "DOAS"]),
];
const POINTS: [&str; 8] = [
    "Sensor",
    "Setpoint",
    "Status",
    "Command",
    "Limit",
    "Parameter",
    "Alarm",
    "Point",
];

fn local_name(iri: &str) -> &str {
    iri.rsplit(['#', '/']).next().unwrap_or(iri)
}

fn parse_object(text: &str) -> Option<ObjectId> {
    text.replace(',', ":").parse().ok()
}

#[derive(Default)]
struct Model {
    nodes: Vec<Node>,
    /// For each node.
    classes: Vec<Vec<String>>,
    places: HashMap<Term, usize>,
}

impl Model {
    fn node(&mut self, term: Term) -> usize {
        *self.places.entry(term).or_insert_with_key(|term| {
            let name = if let Term::NamedNode(node) = term {
                Some(local_name(node.as_str()).into())
            } else {
                None
            };
            self.nodes.push(Node {
                names: name.into_iter().collect(),
                ..Node::default()
            });
            self.classes.push(Vec::new());
            self.nodes.len() - 1
        })
    }

    fn add(
        &mut self,
        Triple {
            subject,
            predicate,
            object,
        }: Triple,
    ) {
        let subject = self.node(subject.into());
        let text = match &object {
            Term::Literal(literal) => literal.value().to_owned(),
            Term::NamedNode(node) => local_name(node.as_str()).to_owned(),
            Term::BlankNode(_) => String::new(),
        };
        match local_name(predicate.as_str()) {
            "type" => self.classes[subject].push(text),
            "label" | "object-name" => self.nodes[subject].names.push(text),
            "object-identifier" => self.nodes[subject].object = parse_object(&text),
            "device-instance" => self.nodes[subject].instance = text.parse().ok(),
            "BACnetURI" => {
                let mut parts = text.trim_start_matches("bacnet://").split('/');
                self.nodes[subject].instance = parts.next().and_then(|device| device.parse().ok());
                self.nodes[subject].object = parts.next().and_then(parse_object);
            }
            "objectOf" => self.nodes[subject].object_of = Some(self.node(object)),
            "isPointOf" | "isPartOf" => self.nodes[subject].within = Some(self.node(object)),
            "hasPoint" | "hasPart" | "hasExternalReference" => {
                let part = self.node(object);
                self.nodes[part].within = Some(subject);
            }
            "isFedBy" => {
                let source = self.node(object);
                self.nodes[subject].fed_by.push(source);
            }
            "feeds" => {
                let fed = self.node(object);
                self.nodes[fed].fed_by.push(subject);
            }
            _ => {}
        }
    }
}

fn classified(node: Node, classes: &[String]) -> Node {
    let is = |kinds: &[&str]| {
        classes
            .iter()
            .any(|class| kinds.iter().any(|kind| class.starts_with(kind)))
    };
    // A class like `Sensor` settles nothing. One with a word that is not known has no role here.
    let class = classes
        .iter()
        .max_by_key(|class| class.len())
        .filter(|class| class.contains('_'));
    let class = class.map(|class| Name::parse(&class.replace("On_Off_", "")));
    Node {
        equipment: EQUIPMENT
            .iter()
            .find(|(_, kinds)| is(kinds))
            .map(|&(kind, _)| kind),
        is_point: classes
            .iter()
            .any(|class| POINTS.iter().any(|kind| class.ends_with(kind))),
        class: class.map(|class| {
            if class.owner.is_empty() {
                class
            } else {
                Name::default()
            }
        }),
        ..node
    }
}

/// Models are often made by scripts, which put any character of a name into its IRI. So IRIs are not checked.
pub(super) fn nodes(turtle: &str) -> anyhow::Result<Vec<Node>> {
    let mut model = Model::default();
    for triple in TurtleParser::new()
        .lenient()
        .with_base_iri("urn:model")?
        .for_slice(turtle.as_bytes())
    {
        model.add(triple.context("expected a Brick model in Turtle")?);
        ensure!(
            model.nodes.len() <= MAX_NODES,
            "the limit is {MAX_NODES} things"
        );
    }
    Ok(model
        .nodes
        .into_iter()
        .zip(&model.classes)
        .map(|(node, classes)| classified(node, classes))
        .collect())
}
