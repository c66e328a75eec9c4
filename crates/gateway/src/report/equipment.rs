//! What a step's report says of each zone, each air handler and each of their outputs.

use hushvent_control::machine::ZoneStatus;
use hushvent_guard::Measure;
use hushvent_site::Adjustment;
use serde::{Deserialize, Serialize};

use crate::holder::Holder;

/// In JSON, the fields that are skipped here are in a [`Room`](crate::status::Room).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ZoneReport {
    pub name: String,
    pub status: ZoneStatus,
    pub temperature_c: Option<f64>,
    pub co2_ppm: Option<f64>,
    pub supply_c: Option<f64>,
    /// The airflow as it is measured, or else as it was last commanded.
    pub flow_kg_s: Option<f64>,
    /// The airflow that it is commanded, or in shadow mode would be.
    pub command_kg_s: Option<f64>,
    /// The stronger priority that someone else commands at.
    pub overridden_at: Option<u8>,
    /// Why a setpoint could not be written or released.
    pub write_fault: Option<String>,
    /// The measured airflow has been far from the command for several steps.
    pub ignores_commands: bool,
    #[serde(default)]
    pub holder: Holder,
    #[serde(flatten)]
    pub terminal: TerminalReport,
    /// What protection is doing about it.
    #[serde(skip)]
    pub protection: Option<Measure>,
    /// Its air handler's name.
    #[serde(skip)]
    pub handler: Option<String>,
    /// By its schedule, or because people have been found in it.
    #[serde(skip)]
    pub occupied: bool,
    /// The minimum and the maximum temperature that it is owed now.
    #[serde(skip)]
    pub band_c: [f64; 2],
    /// The heating and the cooling setpoint, unless the zone just holds the target temperature.
    #[serde(skip)]
    pub setpoints_c: Option<[f64; 2]>,
    /// Its setpoints are released for the existing controls' own warm-up.
    #[serde(skip)]
    pub is_left_to_warm_up: bool,
    #[serde(skip)]
    pub discharge_c: Option<f64>,
    /// Why it is commanded as it is, in sentences.
    #[serde(skip)]
    pub purpose: String,
    /// Its temperature at the end of each stage of the day-ahead plan. The page fetches this for
    /// one zone at a time.
    #[serde(skip)]
    pub planned_c: Vec<f32>,
    #[serde(skip)]
    pub adjustment: Adjustment,
    #[serde(skip)]
    pub outputs: Vec<OutputReport>,
}

/// What a zone's equipment is, and what it is doing. What is not wired is left out of the JSON.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TerminalReport {
    /// These two are as the configuration names them.
    pub equipment: String,
    pub heating: String,
    /// It has no output, so it is never commanded.
    pub watched: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub running: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heating_call: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cooling_call: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auxiliary_heat: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heating_valve_pct: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cooling_valve_pct: Option<f64>,
    /// A rooftop unit's minimum outdoor air, as it is commanded or in shadow mode would be.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outdoor_air_setpoint_kg_s: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outdoor_damper_setpoint_pct: Option<f64>,
}

impl ZoneReport {
    /// Whether it has a command that nothing keeps from landing. In shadow mode, whether it would.
    pub fn is_controlled(&self) -> bool {
        self.command_kg_s.is_some() && self.write_fault.is_none() && self.overridden_at.is_none()
    }

    /// Whether a fault keeps the gateway from controlling it.
    pub fn is_faulted(&self) -> bool {
        self.write_fault.is_some()
            || self.ignores_commands
            || matches!(
                self.status,
                ZoneStatus::BadSensor | ZoneStatus::NoPlan | ZoneStatus::NotObeyed
            )
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HandlerReport {
    pub name: String,
    /// One of its points cannot be read or written.
    #[serde(default)]
    pub is_faulted: bool,
    pub running: Option<bool>,
    pub supply_c: Option<f64>,
    pub outdoor_air_kg_s: Option<f64>,
    pub supply_setpoint_c: Option<f64>,
    pub outdoor_air_setpoint_kg_s: Option<f64>,
    /// The mode that it is commanded.
    #[serde(default)]
    #[doc(hidden)]
    pub occupied_mode: Option<bool>,
    #[serde(default)]
    #[doc(hidden)]
    pub mixed_c: Option<f64>,
    #[serde(default)]
    #[doc(hidden)]
    pub holder: Holder,
    /// What protection is doing about it.
    #[serde(default)]
    #[doc(hidden)]
    pub protection: Option<String>,
    #[serde(default)]
    #[doc(hidden)]
    pub outputs: Vec<OutputReport>,
}

/// The values are in °C, kg/s, Pa or percent. A mode is 1 for occupied, and 0 for unoccupied.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct OutputReport {
    /// The point's key in the configuration, like `heating_setpoint`.
    pub key: String,
    /// What it is commanded, or in shadow mode would be.
    pub command: Option<f64>,
    /// The value that the existing controls give it, while the gateway does not hold it.
    pub own: Option<f64>,
    #[serde(default)]
    pub holder: Holder,
    /// It cannot be written or released.
    #[serde(default)]
    pub is_failing: bool,
}
