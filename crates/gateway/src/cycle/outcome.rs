//! The results of a step's stages, from which its report is made.

use hushvent_diagnosis::DeviceEvidence;
use hushvent_plan::ZoneTarget;
use hushvent_site::PerZone;

use super::{airflow::Airflows, assess::Assessment, protect::Decision, scan::Scan, write::Written};

pub(super) struct Outcome {
    pub scan: Scan,
    pub assessment: Assessment,
    pub targets: PerZone<ZoneTarget>,
    pub airflows: Airflows,
    pub decision: Decision,
    pub written: Written,
    pub devices: Vec<DeviceEvidence>,
}
