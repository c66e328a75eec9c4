//! Reads a Project Haystack model in JSON: a grid or a list of records, in the encoding of version 3 or of 4.

use std::collections::HashMap;

use anyhow::{Context, ensure};
use hushvent_bacnet::ObjectId;
use serde_json::{Map, Value};

use super::node::{MAX_NODES, Node};
use crate::naming::{Equipment, Name};

struct Record<'a>(&'a Map<String, Value>);

impl<'a> Record<'a> {
    fn markers(&self) -> impl Iterator<Item = &'a str> {
        let is_marker = |value: &Value| {
            value == "m:"
                || value["_kind"]
                    .as_str()
                    .is_some_and(|kind| kind.eq_ignore_ascii_case("marker"))
        };
        self.0
            .iter()
            .filter(move |(_, value)| is_marker(value))
            .map(|(tag, _)| &**tag)
    }

    fn has(&self, tags: &[&str]) -> bool {
        self.markers().any(|tag| tags.contains(&tag))
    }

    fn text(&self, tag: &str) -> Option<&'a str> {
        let value = self.0.get(tag)?;
        let text = value.as_str().or(value["val"].as_str())?;
        Some(
            text.strip_prefix("s:")
                .or(text.strip_prefix("u:"))
                .unwrap_or(text),
        )
    }

    /// The id that a tag refers to, and the name that comes with it.
    fn reference(&self, tag: &str) -> Option<(&'a str, Option<&'a str>)> {
        let value = self.0.get(tag)?;
        let value = value.get(0).unwrap_or(value);
        match value
            .as_str()
            .map(|text| text.strip_prefix("r:").unwrap_or(text))
        {
            Some(text) => Some(
                text.split_once(' ')
                    .map_or((text, None), |(id, name)| (id, Some(name))),
            ),
            None => Some((value["val"].as_str()?, value["dis"].as_str())),
        }
    }

    /// From the likes of `AV12`.
    fn object(&self) -> Option<ObjectId> {
        let text = self.text("bacnetCur").or(self.text("bacnetWrite"))?;
        let (kind, instance) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
        format!("{}:{instance}", kind.trim_end_matches(':'))
            .parse()
            .ok()
    }

    /// From a connector's `bacnet://host/1001`.
    fn instance(&self) -> Option<u32> {
        self.text("uri")?
            .strip_prefix("bacnet://")?
            .split(['/', '?'])
            .nth(1)?
            .parse()
            .ok()
    }

    fn equipment(&self) -> Option<Equipment> {
        // A fan coil and a rooftop unit may be tagged `ahu` as well, so the narrower tags are first.
        let kinds: [(Equipment, &[&str]); 7] = [
            (Equipment::Unsupported("a chilled beam"), &["chilledBeam"]),
            (Equipment::Box, &["vav", "cav", "airTerminalUnit"]),
            (Equipment::HeatPump, &["heatPump"]),
            (Equipment::FanCoil, &["fcu"]),
            (Equipment::Radiator, &["radiator"]),
            (Equipment::Rooftop, &["rtu"]),
            (Equipment::Handler, &["ahu", "doas", "mau"]),
        ];
        let (kind, _) = kinds.into_iter().find(|(_, tags)| self.has(tags))?;
        (!self.has(&["point"])).then_some(kind)
    }
}

pub(super) fn nodes(json: &str) -> anyhow::Result<Vec<Node>> {
    const EXPECTED: &str = "expected a Haystack model in JSON, with `rows`";
    let model: Value = serde_json::from_str(json).context(EXPECTED)?;
    let rows = model
        .get("rows")
        .unwrap_or(&model)
        .as_array()
        .context(EXPECTED)?;
    ensure!(rows.len() <= MAX_NODES, "the limit is {MAX_NODES} things");
    let records: Vec<Record> = rows
        .iter()
        .filter_map(Value::as_object)
        .map(Record)
        .collect();
    let ids = records
        .iter()
        .enumerate()
        .filter_map(|(place, record)| Some((record.reference("id")?.0, place)));
    let places: HashMap<&str, usize> = ids.collect();
    let node = |record: &Record| {
        let referred = |tags: &[&str]| {
            tags.iter()
                .find_map(|tag| places.get(record.reference(tag)?.0).copied())
        };
        let id = record.reference("id");
        let names = [
            id.map(|(id, _)| id),
            record.text("navName"),
            id.and_then(|(_, name)| name),
            record.text("dis"),
        ];
        Node {
            names: names.into_iter().flatten().map(String::from).collect(),
            equipment: record.equipment(),
            is_point: record.has(&["point"]),
            class: Some(Name::of_tags(record.markers())).filter(Name::is_telling),
            within: referred(&["equipRef"]),
            fed_by: referred(&["airRef", "ahuRef"]).into_iter().collect(),
            object: record.object(),
            object_of: referred(&["bacnetConnRef"]),
            instance: record.instance(),
        }
    };
    Ok(records.iter().map(node).collect())
}
