//! What one step shows of one zone, to the checks of its terminal and its sensors.

use hushvent_base::Units;
use hushvent_site::{NO_FLOW, Zone, ZoneCommand, ZoneReadings, ZoneView, calendar::Band};

use crate::{watch::Step, wording};

#[derive(Clone, Copy)]
pub(crate) struct ZoneEvidence<'a> {
    pub view: ZoneView<'a>,
    pub readings: ZoneReadings,
    /// What its outputs held during the step, whoever wrote it.
    pub in_force: ZoneCommand,
    /// Whether its schedule had it occupied during the step.
    pub was_scheduled: bool,
    /// Whether it is enabled and its fan runs, as far as can be told.
    pub has_air: bool,
    /// The duct static pressure has been lowered, so a lack of air says nothing of its terminal.
    pub lacks_pressure: bool,
    /// The units in which evidence is worded.
    pub units: Units,
}

impl<'a> ZoneEvidence<'a> {
    pub(crate) fn config(&self) -> &'a Zone {
        self.view.config
    }

    pub(crate) fn step(&self) -> Step {
        Step::of(self.view.image)
    }

    /// The setpoints in force, or the schedule's band where those are not known.
    pub(crate) fn setpoints(&self) -> Band {
        self.in_force.setpoints.unwrap_or(self.view.schedule().band)
    }

    /// By the mode that is commanded, or else by its schedule.
    pub(crate) fn is_in_occupied_mode(&self) -> bool {
        self.in_force.occupied.unwrap_or(self.was_scheduled)
    }

    /// Whether this airflow is more than a shut damper leaks.
    pub(crate) fn is_flowing(&self, flow_kg_s: f64) -> bool {
        flow_kg_s > NO_FLOW * self.config().space.max_flow_kg_s
    }

    pub(crate) fn degrees(&self, celsius: f64) -> String {
        wording::degrees(self.units, celsius)
    }

    pub(crate) fn difference(&self, kelvin: f64) -> String {
        wording::difference(self.units, kelvin)
    }
}
