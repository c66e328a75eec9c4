//! The file of fitted zone parameters that `identify` writes and `control.model` names. This is a stored format.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Context, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::control::{Building, Construction};

const VERSION: i64 = 1;

/// What the data did not support is left out, and stays as configured.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ZoneModel {
    pub volume_m3: Option<f64>,
    pub construction: Option<Construction>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Model {
    version: i64,
    pub zones: BTreeMap<String, ZoneModel>,
}

impl Model {
    pub fn new(zones: BTreeMap<String, ZoneModel>) -> Self {
        Self { version: VERSION, zones }
    }

    pub(super) fn read(path: &Path) -> anyhow::Result<Self> {
        let text = hushvent_tables::read_text(path, super::document::MAX_FILE_BYTES)?;
        let brief = |error: toml::de::Error| {
            let line =
                error.span().map_or(1, |span| 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count());
            anyhow::anyhow!("line {line}: {}", error.message())
        };
        match text.parse::<toml::Table>().map_err(brief)?.get("version").and_then(toml::Value::as_integer) {
            Some(VERSION) => toml::from_str(&text).map_err(brief),
            _ => bail!("it does not say `version = {VERSION}`"),
        }
    }

    pub(super) fn apply(&self, building: &mut Building) -> anyhow::Result<()> {
        for (name, fitted) in &self.zones {
            let zone = building
                .zones
                .iter_mut()
                .find(|zone| zone.name == *name)
                .with_context(|| format!("there is no zone \"{name}\""))?;
            (zone.volume_m3, zone.construction) =
                (fitted.volume_m3.unwrap_or(zone.volume_m3), fitted.construction.unwrap_or(zone.construction));
            let typical = Construction::typical(zone.floor_area_m2, zone.volume_m3).values();
            let physical = zone
                .construction
                .values()
                .iter()
                .zip(typical)
                .all(|(value, typical)| (1e-3..1e3).contains(&(value / typical)));
            ensure!(
                physical && (1.0..=1e6).contains(&zone.volume_m3),
                "a parameter of zone \"{name}\" is not physical"
            );
        }
        Ok(())
    }
}
