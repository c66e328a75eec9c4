//! The file of fitted zone parameters that `identify` writes and `control.model` names. This is a stored format.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Context, bail, ensure};
use hushvent_site::{Construction, HeatBalance, Zone};
use serde::{Deserialize, Serialize};

/// Version 1 has no lags, and no constructions so slow that a gateway has to be wary of them. Version 2 has no
/// heat balances.
const VERSION: i64 = 3;
const MAX_FILE_BYTES: u64 = 4 << 20;
const LONGEST_LAG_S: f64 = 3600.0;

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
    /// How far each zone's temperature sensor trails its air.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[doc(hidden)]
    pub sensor_lag_s: BTreeMap<String, f64>,
    /// For the day-ahead plan.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[doc(hidden)]
    pub heat_balance: BTreeMap<String, HeatBalance>,
}

impl Model {
    pub fn new(zones: BTreeMap<String, ZoneModel>) -> Self {
        Self {
            version: VERSION,
            zones,
            sensor_lag_s: BTreeMap::new(),
            heat_balance: BTreeMap::new(),
        }
    }

    #[doc(hidden)]
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let text = hushvent_tables::read_text(path, MAX_FILE_BYTES)?;
        let brief = |error: toml::de::Error| {
            let line = error.span().map_or(1, |span| {
                1 + text
                    .bytes()
                    .take(span.start)
                    .filter(|&byte| byte == b'\n')
                    .count()
            });
            anyhow::anyhow!("line {line}: {}", error.message())
        };
        match text
            .parse::<toml::Table>()
            .map_err(brief)?
            .get("version")
            .and_then(toml::Value::as_integer)
        {
            Some(1..=VERSION) => toml::from_str(&text).map_err(brief),
            _ => bail!("it does not say `version = 1`, or a later one up to {VERSION}"),
        }
    }

    #[doc(hidden)]
    pub fn apply(&self, zones: &mut [Zone]) -> anyhow::Result<()> {
        for (name, fitted) in &self.zones {
            let zone = &mut named(zones, name)?.space;
            zone.volume_m3 = fitted.volume_m3.unwrap_or(zone.volume_m3);
            zone.construction = fitted.construction.unwrap_or(zone.construction);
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
        for (name, balance) in &self.heat_balance {
            let zone = named(zones, name)?;
            let is_physical = balance
                .values()
                .all(|value| (0.0..1e3).contains(&(value / zone.space.floor_area_m2)));
            ensure!(
                is_physical,
                "the heat balance of zone \"{name}\" is not physical"
            );
            zone.heat_balance = Some(*balance);
        }
        for (name, lag_s) in &self.sensor_lag_s {
            named(zones, name)?.sensor_lag_s = *lag_s;
            ensure!(
                (0.0..=LONGEST_LAG_S).contains(lag_s),
                "the lag of zone \"{name}\" is not from 0 to {LONGEST_LAG_S} s"
            );
        }
        Ok(())
    }
}

fn named<'a>(zones: &'a mut [Zone], name: &str) -> anyhow::Result<&'a mut Zone> {
    zones
        .iter_mut()
        .find(|zone| zone.name() == name)
        .with_context(|| format!("there is no zone \"{name}\""))
}
