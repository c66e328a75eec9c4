//! One air handler as the process image shows it.

use super::{HandlerView, ZoneView};
use crate::{HandlerCommand, HandlerReadings, NO_FLOW};

impl<'a> HandlerView<'a> {
    pub fn readings(self) -> HandlerReadings {
        self.image.readings.handlers[self.id]
    }

    /// The zones that it serves.
    pub fn zones(self) -> impl Iterator<Item = ZoneView<'a>> + Clone {
        let ids = &self.image.zones_by_handler[self.id];
        ids.iter().map(move |&id| self.image.zone(id))
    }

    /// See [`super::ProcessImage::in_force`].
    pub fn in_force(self) -> Option<HandlerCommand> {
        self.image.in_force.handlers[self.id]
    }

    /// See [`super::ProcessImage::ours`].
    pub fn ours(self) -> Option<HandlerCommand> {
        self.image.ours.handlers[self.id]
    }

    /// Without a fan status, it is taken to run unless all its zones are known to have no airflow.
    pub fn is_running(self) -> bool {
        if let Some(is_running) = self.readings().running {
            return is_running;
        }
        self.zones().any(|zone| match zone.readings().flow_kg_s {
            Some(flow_kg_s) => flow_kg_s > NO_FLOW * zone.config.space.max_flow_kg_s,
            None => true,
        })
    }

    /// The highest relative humidity that is measured in its return air or its zones.
    pub fn humidity_pct(self) -> Option<f64> {
        let in_zones = self.zones().filter_map(|zone| zone.readings().humidity_pct);
        let in_return_air = self.readings().return_humidity_pct;
        in_zones.chain(in_return_air).reduce(f64::max)
    }

    /// The coldest air that is measured at its coils, while its fan runs.
    pub fn coil_air_c(self) -> Option<f64> {
        if !self.is_running() {
            return None;
        }
        let readings = self.readings();
        let measured_c = [readings.mixed_c, readings.supply_c];
        measured_c.into_iter().flatten().reduce(f64::min)
    }
}
