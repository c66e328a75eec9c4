//! Who sets a zone's airflow.

use hushvent_field::Fault;
use hushvent_site::ZoneView;

use crate::{Custody, Record};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Authority {
    /// The zone gets the airflow that the gateway has computed. Shadow mode pretends that it does.
    #[default]
    Gateway,
    /// The setpoint could not be written, so an earlier one is still in force.
    WriteFailed { last_written_kg_s: f64 },
    /// It is a trial's baseline day, or the building has switched the gateway off.
    ExistingControls { measured_kg_s: Option<f64> },
}

impl Authority {
    /// `faults` has an entry for each output.
    pub(crate) fn after_writes(
        zone: ZoneView,
        faults: &[Option<Fault>],
        custody: &Custody<impl Record>,
    ) -> Self {
        let Some(setpoint) = zone.config.points.flow_setpoint else {
            return Self::Gateway;
        };
        if faults[setpoint].is_some()
            && let Some(last_written_kg_s) = custody.written(setpoint)
        {
            return Self::WriteFailed { last_written_kg_s };
        }

        let is_enabled = zone.image.readings.enabled == Some(true);
        if is_enabled && !zone.image.is_baseline_day {
            return Self::Gateway;
        }
        let measured_kg_s = match zone.config.points.flow {
            Some(_) => zone.readings().flow_kg_s,
            None => None,
        };
        Self::ExistingControls { measured_kg_s }
    }

    /// The airflow that the zone really gets, when that is known and is not the computed one.
    pub(crate) fn actual_airflow_kg_s(self) -> Option<f64> {
        match self {
            Self::Gateway => None,
            Self::WriteFailed { last_written_kg_s } => Some(last_written_kg_s),
            Self::ExistingControls { measured_kg_s } => measured_kg_s,
        }
    }
}
