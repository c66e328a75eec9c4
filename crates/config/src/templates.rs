//! `[templates]`: what like zones share. It is copied into them before they are read.

use config::{Value, ValueKind};
use hushvent_bacnet::{MAX_INSTANCE, ObjectId};
use hushvent_site::MAX_ZONES;

use crate::{
    Result,
    building::ZONE_KEYS,
    document::Layers,
    section::{Section, suggest},
};

const MAX_OFFSET: i64 = MAX_INSTANCE as i64;

/// What a zone says of the points that name no device.
struct Placement {
    device: Option<Value>,
    offset: i64,
}

impl Placement {
    fn of(zone: &Section) -> Result<Self> {
        let device = zone.get("device").text()?.map(Value::from);
        Ok(Self {
            device,
            offset: zone
                .get("offset")
                .whole(-MAX_OFFSET..=MAX_OFFSET)?
                .unwrap_or(0),
        })
    }

    /// Only a template's point is moved by the offset. One that cannot be is left for its reader to refuse.
    fn apply(&self, mut value: Value, is_inherited: bool) -> Value {
        let ValueKind::Table(point) = &mut value.kind else {
            return value;
        };
        if point.contains_key("device") {
            return value;
        }
        point.extend(self.device.clone().map(|device| ("device".into(), device)));
        for (key, place) in point.iter_mut().filter(|_| is_inherited) {
            match (&**key, &mut place.kind) {
                ("register", ValueKind::I64(register)) => {
                    *register = register.saturating_add(self.offset)
                }
                ("object", ValueKind::String(text))
                    if let Ok(object) = text.parse::<ObjectId>() =>
                {
                    let kind = text.split(':').next().unwrap_or_default();
                    *text = format!("{kind}:{}", i64::from(object.instance()) + self.offset);
                }
                _ => {}
            }
        }
        value
    }
}

/// One setting of a zone, and the key at which it was written.
struct Setting {
    zone: usize,
    key: String,
    value: Value,
    written_at: String,
}

fn settings(root: &Section) -> Result<Vec<Setting>> {
    let templates = root.get("templates").map()?;
    let shared_keys: Vec<&str> = ZONE_KEYS
        .iter()
        .copied()
        .filter(|key| !["name", "template", "device", "offset"].contains(key))
        .collect();
    templates
        .keys()
        .into_iter()
        .try_for_each(|name| templates.get(name).section(&shared_keys).map(drop))?;

    let mut settings = Vec::new();
    for (index, zone) in root.get("zones").list(MAX_ZONES)?.iter().enumerate() {
        let (zone, names) = (zone.map()?, templates.keys());
        let template = zone
            .get("template")
            .parsed(|name| match names.contains(&name) {
                true => Ok(templates.get(name)),
                false if names.is_empty() => Err(format!("describe it under [templates.{name}]")),
                false => Err(suggest(name, names.iter().copied())),
            })?;
        if template.is_none() {
            zone.get("offset").forbid(
                "only a template's points are moved",
                "add `template`, or remove it",
            )?;
        }
        let (template, placement) = (
            template.map(|template| template.map()).transpose()?,
            Placement::of(&zone)?,
        );
        for &key in &shared_keys {
            let inherited = template
                .as_ref()
                .filter(|_| !zone.get(key).is_set())
                .map(|template| template.get(key));
            let is_inherited = inherited.is_some();
            if let Some((written_at, value)) = inherited.unwrap_or(zone.get(key)).into_raw() {
                settings.push(Setting {
                    zone: index,
                    key: key.into(),
                    value: placement.apply(value, is_inherited),
                    written_at,
                });
            }
        }
    }
    Ok(settings)
}

pub(crate) fn expand(layers: &mut Layers) -> Result<()> {
    for Setting {
        zone,
        key,
        value,
        written_at,
    } in settings(&Section::root(layers))?
    {
        layers.set_in_zone(zone, &key, value, &written_at);
    }
    Ok(())
}
