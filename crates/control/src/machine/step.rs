//! What the machine is given in a step, and what it answers.

use hushvent_site::{FlowReference, PerZone};
use serde::{Deserialize, Serialize};

use crate::readings::Readings;

/// One zone's inputs. `None` is a bad reading.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZoneInputs {
    pub readings: Readings,
    pub enabled: Option<bool>,
}

/// All that the machine needs to begin a step.
#[doc(hidden)]
#[derive(Debug, Clone)]
pub struct StepInputs {
    pub outdoor_c: Option<f64>,
    pub zones: PerZone<ZoneInputs>,
    /// What each zone's airflow is to achieve from this step on.
    pub references: PerZone<FlowReference>,
    /// The steps since the last one, which is 1 unless some were skipped.
    pub elapsed: usize,
    /// Whether a send that is decided now could not leave on time. Such a step brings no send
    /// forward: only sends that were brought forward would leave late, which would give them away.
    pub is_late: bool,
}

/// What has become of a zone's earlier commands.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZoneFeedback {
    /// The zone is left to the existing controls, because its commands did not land.
    pub is_withdrawn: bool,
    /// The airflow that the zone really got in the last step, when that is not the one that was
    /// commanded. The rate limit keeps the next command within reach of it.
    pub actual_airflow_kg_s: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ZoneStatus {
    Controlled,
    /// Controlled on the estimate.
    Coasting,
    BadSensor,
    SwitchedOff,
    NoPlan,
    /// Released because its commands did not land.
    NotObeyed,
    /// Released because air alone cannot hold it in its band.
    OutOfReach,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Command {
    pub status: ZoneStatus,
    /// `None` releases the zone to the existing controls.
    pub flow_kg_s: Option<f64>,
}
