//! One zone as the process image shows it.

use super::{HandlerView, ZoneView};
use crate::{
    Adjustment, ZoneCommand, ZoneReadings,
    calendar::{Band, Schedule},
};

impl<'a> ZoneView<'a> {
    pub fn readings(self) -> ZoneReadings {
        self.image.readings.zones[self.id]
    }

    pub fn handler(self) -> Option<HandlerView<'a>> {
        let id = self.config.handler?;
        Some(self.image.handler(id))
    }

    pub fn schedule(self) -> &'a Schedule {
        self.image.site.schedule_of(self.config)
    }

    /// Whether its schedule has it occupied, whatever the overrides say.
    pub fn is_scheduled(self) -> bool {
        self.image.scheduled[self.id]
    }

    pub fn adjustment(self) -> Adjustment {
        self.image.adjustments[self.id]
    }

    /// The band that people in it are owed, as overrides and load shedding have moved it.
    pub fn occupied_band(self) -> Band {
        self.adjustment().band(self.schedule().band)
    }

    /// See [`super::ProcessImage::in_force`].
    pub fn in_force(self) -> Option<ZoneCommand> {
        self.image.in_force.zones[self.id]
    }

    /// See [`super::ProcessImage::ours`].
    pub fn ours(self) -> Option<ZoneCommand> {
        self.image.ours.zones[self.id]
    }

    /// See [`super::ProcessImage::last_wanted`].
    pub fn last_wanted(self) -> Option<ZoneCommand> {
        self.image.last_wanted.zones[self.id]
    }

    /// A zone has air unless its air handler's fan status says that the fan is stopped.
    pub fn has_air(self) -> bool {
        self.image.readings.fan_status(self.config) != Some(false)
    }

    /// Its airflow as a share of its maximum, if its own sensor or the fan status tells.
    pub fn airflow_share(self) -> Option<f64> {
        self.image.readings.airflow_share(&self.image.site, self.id)
    }
}
