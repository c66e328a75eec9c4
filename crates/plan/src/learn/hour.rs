//! One hour of the log. All of this is part of a stored format.

use serde::{Deserialize, Serialize};

use super::duty::Duty;

/// A wall sensor trails the air by roughly one of these.
pub(super) const SENSOR_LAGS_S: [f64; 3] = [0.0, 600.0, 1200.0];
/// No time and no value that this program has logged is as large as these.
const MAX_TIME_S: i64 = 1 << 36;
const MAX_VALUE: f32 = 1e5;

/// One value for each of [`SENSOR_LAGS_S`].
pub(super) type PerLag<T> = [T; SENSOR_LAGS_S.len()];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hour {
    pub start_s: i64,
    pub outdoor_c: f32,
    pub sunshine_w_m2: f32,
    pub plant: Option<MeterHour>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub building: Option<MeterHour>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gas: Option<MeterHour>,
    /// In the order of the log's names.
    #[serde(rename = "rooms")]
    pub zones: Vec<Option<ZoneHour>>,
    /// Whether the existing controls had this hour of a trial.
    #[serde(
        rename = "is_others",
        default,
        skip_serializing_if = "std::ops::Not::not"
    )]
    pub is_baseline: bool,
    /// Who ran the building at the hour's end. Earlier releases did not log it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub strategy: Option<Strategy>,
    /// The billed power that a plan had predicted, some hours before.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub predicted_w: Option<f32>,
}

/// How the building is run.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Strategy {
    ExistingControls,
    /// By the day-ahead plan and the learnt models.
    Planned,
    /// By the schedules and Guideline 36's reset.
    Rules,
    /// By the schedules, with the supply air and the duct static pressure released.
    ZonesOnly,
}

/// The mean power that a meter showed, and what the plant did meanwhile.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredMeterHour", into = "StoredMeterHour")]
pub(crate) struct MeterHour {
    pub duty: Duty,
    pub power_w: f32,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredZoneHour", into = "StoredZoneHour")]
pub(crate) struct ZoneHour {
    pub end_c: f32,
    pub mean_c: f32,
    /// The mean heat that the air brought, as seen through each sensor lag.
    pub heat_w_m2: Option<PerLag<f32>>,
}

impl Hour {
    /// The meter that is billed.
    pub(crate) fn billed_meter(&self) -> Option<MeterHour> {
        self.building.or(self.plant)
    }

    /// The mean power at that meter.
    pub(crate) fn billed_w(&self) -> Option<f64> {
        Some(self.billed_meter()?.power_w.into())
    }

    /// Whether this program can have written the hour, in a log of so many zones.
    pub(super) fn is_sound(&self, zone_count: usize) -> bool {
        self.zones.len() == zone_count
            && (0..MAX_TIME_S).contains(&self.start_s)
            && is_plausible(self.outdoor_c)
            && is_plausible(self.sunshine_w_m2)
            && self.zones.iter().flatten().all(ZoneHour::is_sound)
    }

    /// An hour in which the building's meter showed this power, and nothing else is known.
    #[cfg(test)]
    pub(crate) fn billed(start_s: i64, power_w: f32) -> Self {
        let duty = Duty::default();
        Self {
            start_s,
            building: Some(MeterHour { duty, power_w }),
            ..Self::default()
        }
    }
}

impl ZoneHour {
    fn is_sound(&self) -> bool {
        is_plausible(self.end_c)
            && is_plausible(self.mean_c)
            && self.heat_w_m2.into_iter().flatten().all(is_plausible)
    }
}

fn is_plausible(value: f32) -> bool {
    value.abs() < MAX_VALUE
}

// These two are stored as tuples, since the fields' names would treble the file.
type StoredMeterHour = (Duty, f32);
type StoredZoneHour = (f32, f32, Option<PerLag<f32>>);

impl From<StoredMeterHour> for MeterHour {
    fn from((duty, power_w): StoredMeterHour) -> Self {
        Self { duty, power_w }
    }
}

impl From<MeterHour> for StoredMeterHour {
    fn from(hour: MeterHour) -> Self {
        (hour.duty, hour.power_w)
    }
}

impl From<StoredZoneHour> for ZoneHour {
    fn from((end_c, mean_c, heat_w_m2): StoredZoneHour) -> Self {
        Self {
            end_c,
            mean_c,
            heat_w_m2,
        }
    }
}

impl From<ZoneHour> for StoredZoneHour {
    fn from(hour: ZoneHour) -> Self {
        (hour.end_c, hour.mean_c, hour.heat_w_m2)
    }
}
