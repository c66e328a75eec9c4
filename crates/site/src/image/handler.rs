//! One air handler as the process image shows it.

use super::{HandlerView, ZoneView};
use crate::{HandlerCommand, HandlerReadings, NO_FLOW, calendar::local};

/// A drive that is stopped may show a little speed.
pub const STOPPED_FAN_PCT: f64 = 5.0;
/// A duct without air may show a little pressure.
const STILL_DUCT_PA: f64 = 25.0;

impl<'a> HandlerView<'a> {
    pub fn readings(self) -> HandlerReadings {
        self.image.readings.handlers[self.id]
    }

    /// The zones that it serves.
    pub fn zones(self) -> impl Iterator<Item = ZoneView<'a>> + Clone {
        let ids = &self.image.zones_by_handler[self.id];
        ids.iter().map(move |&id| self.image.zone(id))
    }

    pub fn floor_area_m2(self) -> f64 {
        let zones = self.zones();
        zones.map(|zone| zone.config.space.floor_area_m2).sum()
    }

    /// See [`super::ProcessImage::in_force`].
    pub fn in_force(self) -> Option<HandlerCommand> {
        self.image.in_force.handlers[self.id]
    }

    /// See [`super::ProcessImage::ours`].
    pub fn ours(self) -> Option<HandlerCommand> {
        self.image.ours.handlers[self.id]
    }

    /// The supply air temperature that its controller works to.
    pub fn supply_setpoint_c(self) -> Option<f64> {
        let commanded_c = self.in_force().and_then(|in_force| in_force.supply_c);
        self.readings().supply_setpoint_c.or(commanded_c)
    }

    /// The duct static pressure that its controller works to.
    pub fn duct_pressure_setpoint_pa(self) -> Option<f64> {
        let commanded_pa = self
            .in_force()
            .and_then(|in_force| in_force.duct_pressure_pa);
        self.readings().duct_pressure_setpoint_pa.or(commanded_pa)
    }

    /// Whether any of its zones is scheduled at that time. Without zones it goes by its own
    /// schedule, or else is always scheduled.
    pub fn is_scheduled_at(self, time_s: i64) -> bool {
        let site = &self.image.site;
        let of_zones = self.zones().map(|zone| zone.config.schedule);
        let mut schedules: Vec<usize> = of_zones.chain(self.config.schedule).collect();
        schedules.dedup();
        let time = local(&site.time_zone, time_s);
        let is_occupied = |&schedule: &usize| site.schedules[schedule].is_occupied(time);
        schedules.is_empty() || schedules.iter().any(is_occupied)
    }

    /// Whether its fan runs, if its status, its speed or its duct static pressure is measured.
    pub fn measured_fan_status(self) -> Option<bool> {
        let readings = self.readings();
        let status = self.config.points.running;
        if status.is_some_and(|input| self.image.is_measured(input)) {
            return readings.running;
        }
        let is_turning = readings.fan_speed_pct.map(|pct| pct > STOPPED_FAN_PCT);
        is_turning.or(readings.duct_pressure_pa.map(|pa| pa > STILL_DUCT_PA))
    }

    /// Without a fan status, it is taken to run unless all its zones are known to have no airflow.
    /// Where no airflow is measured, its fan's speed or its duct static pressure tells.
    pub fn is_running(self) -> bool {
        if let Some(is_running) = self.readings().running {
            return is_running;
        }
        if self.zones().all(|zone| zone.config.points.flow.is_none())
            && let Some(is_running) = self.measured_fan_status()
        {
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

    /// Whether its fan is seen to run. Where some zones' airflows are all that could show that,
    /// and are not measured, the fan is taken to keep to the schedule.
    pub fn is_known_to_run(self) -> bool {
        let is_unmeasured = |zone: ZoneView| zone.readings().flow_kg_s.is_none();
        let is_presumed = self.readings().running.is_none()
            && self.measured_fan_status().is_none()
            && self.zones().any(is_unmeasured);
        self.is_running() && (!is_presumed || self.has_scheduled_zone())
    }

    pub fn has_scheduled_zone(self) -> bool {
        self.zones().any(|zone| zone.is_scheduled())
    }

    /// The coldest air that is measured at its coils, while its fan may be running.
    pub fn coil_air_c(self) -> Option<f64> {
        // Without a fan status, shut dampers cannot be told from a stopped fan.
        let may_run_unseen = self.readings().running.is_none() && self.has_scheduled_zone();
        if !self.is_running() && !may_run_unseen {
            return None;
        }
        let readings = self.readings();
        let measured_c = [readings.mixed_c, readings.supply_c];
        measured_c.into_iter().flatten().reduce(f64::min)
    }
}
