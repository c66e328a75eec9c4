//! One zone as the process image shows it.

use super::{HandlerView, ZoneView};
use crate::{
    Adjustment, Season, ZoneCommand, ZoneReadings,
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

    /// Its schedule with the operators' closures and bookings.
    pub fn foreseen_schedule(self) -> &'a Schedule {
        let foreseen = &self.image.foreseen;
        foreseen.schedule_of(&foreseen.zones[self.id])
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

    /// A zone has air unless the status of its air handler's fan, or of its own, says otherwise.
    pub fn has_air(self) -> bool {
        self.image.readings.fan_status(self.id, self.config) != Some(false)
    }

    /// What a unit with one setpoint is set to do, where its input or its kind tells that.
    pub fn season(self) -> Option<Season> {
        let terminal = self.config.terminal;
        if !self.config.is_seasonal() {
            None
        } else if !terminal.can_cool() {
            Some(Season::Heating)
        } else if !terminal.can_heat() {
            Some(Season::Cooling)
        } else if self.readings().heating_mode? {
            Some(Season::Heating)
        } else {
            Some(Season::Cooling)
        }
    }

    /// Whether its terminal can heat, and neither a lockout nor the season is known to prevent that.
    pub fn can_heat_now(self) -> bool {
        let terminal = self.config.terminal;
        let is_locked_out =
            terminal.needs_boiler() && self.image.readings.heating_lockout == Some(true);
        terminal.can_heat() && !is_locked_out && self.season() != Some(Season::Cooling)
    }

    /// The same for cooling. An economizer still cools while the chiller is locked out.
    pub fn can_cool_now(self) -> bool {
        let terminal = self.config.terminal;
        let has_economizer = self
            .handler()
            .is_some_and(|handler| handler.config.has_economizer);
        let is_locked_out = terminal.needs_chiller()
            && !has_economizer
            && self.image.readings.cooling_lockout == Some(true);
        terminal.can_cool() && !is_locked_out && self.season() != Some(Season::Heating)
    }

    /// Its airflow as a share of its maximum, if its own sensor or the fan status tells.
    pub fn airflow_share(self) -> Option<f64> {
        self.image.readings.airflow_share(&self.image.site, self.id)
    }
}
