//! The JSON document that `/status` and `hushvent status --json` give.

use hushvent_site::Comfort;
use serde::{Deserialize, Serialize};

use crate::{OutputReport, Report, Settings, ZoneReport, tuning::TUNING};

const VERSION: u32 = 1;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub version: u32,
    pub site: String,
    pub scheme: String,
    pub trigger: String,
    pub comfort: Comfort,
    pub healthy: bool,
    /// The times of the last step and the last send, since 1970. With `[clock]` they run at the
    /// simulated building's pace.
    pub time_ms: i64,
    pub last_send_ms: Option<i64>,
    /// Who controls each zone, and why.
    pub control: Vec<(String, String)>,
    #[serde(default)]
    pub rooms: Vec<Room>,
    /// The building's time zone, by its IANA name.
    #[serde(default)]
    pub time_zone: Option<String>,
    /// How far the building's clock is ahead of UTC, for a time zone that has no such name.
    #[serde(default)]
    pub utc_offset_s: i32,
    /// The building's time when this was asked for, since 1970.
    #[serde(default)]
    pub now_ms: i64,
    /// How long ago the last step ended, by a clock that cannot be set.
    #[serde(default)]
    pub age_s: Option<f64>,
    #[serde(default)]
    pub step_s: f64,
    #[serde(default)]
    pub tolerance: Tolerance,
    #[serde(flatten)]
    pub report: Report,
}

/// How far a reading may be beyond its band or its limit before the zone counts as uncomfortable.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Tolerance {
    pub temperature_k: f64,
    pub co2_ppm: f64,
}

impl Status {
    /// The caller adds the times and `healthy`, which a report does not have.
    pub(super) fn new(settings: &Settings, report: Report) -> Self {
        let mut control = Vec::new();
        for zone in &report.zones {
            let (by, why) = report.control(zone);
            control.push((by.into(), why));
        }
        let last_step = jiff::Timestamp::from_millisecond(report.building_ms).unwrap_or_default();
        Self {
            version: VERSION,
            site: settings.id.clone(),
            scheme: settings.cloud.scheme.name().into(),
            trigger: settings.rule.to_string(),
            comfort: settings.control.comfort,
            healthy: false,
            time_ms: 0,
            last_send_ms: None,
            control,
            rooms: report.zones.iter().map(Room::from).collect(),
            time_zone: settings.site.time_zone.iana_name().map(String::from),
            utc_offset_s: settings.site.time_zone.to_offset(last_step).seconds(),
            now_ms: 0,
            age_s: None,
            step_s: settings.control.step_s,
            tolerance: TUNING.outputs.page.tolerance,
            report,
        }
    }
}

/// What version 1 of the status says of each zone in a list of its own.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Room {
    pub handler: Option<String>,
    pub occupied: bool,
    pub band_c: [f64; 2],
    pub setpoints_c: Option<[f64; 2]>,
    pub discharge_c: Option<f64>,
    pub purpose: String,
    /// What protection is doing about the zone.
    #[doc(hidden)]
    pub protection: Option<String>,
    #[doc(hidden)]
    pub outputs: Vec<OutputReport>,
}

impl From<&ZoneReport> for Room {
    fn from(zone: &ZoneReport) -> Self {
        Self {
            handler: zone.handler.clone(),
            occupied: zone.occupied,
            band_c: zone.band_c,
            setpoints_c: zone.setpoints_c,
            discharge_c: zone.discharge_c,
            purpose: zone.purpose.clone(),
            protection: zone.protection.map(|measure| measure.in_words().into()),
            outputs: zone.outputs.clone(),
        }
    }
}
