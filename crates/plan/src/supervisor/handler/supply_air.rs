//! An air handler's supply air temperature.

use hushvent_base::ramp;
use hushvent_site::{HandlerView, Limits};

use super::observed::{ObservedHandler, ServedZone};
use crate::{
    air_side::{dew_point_c, drying_limits, reset_supply_c},
    horizon,
    learn::Log,
    terminal::ZoneLoad,
    throttle::WriteThrottle,
    tuning::TUNING,
};

#[derive(Debug, Clone, Default)]
pub(super) struct SupplyAir {
    setpoint: WriteThrottle,
    /// The highest indoor relative humidity, smoothed, while it is measured.
    humidity_pct: Option<f64>,
}

impl SupplyAir {
    pub(super) fn observe_humidity(&mut self, handler: HandlerView) {
        let step_s = handler.image.step_s;
        let smoothing_s = TUNING.supervision.supply_air.humidity_smoothing_s;
        self.humidity_pct = match (self.humidity_pct, handler.humidity_pct()) {
            (Some(last_pct), Some(measured_pct)) => {
                Some(last_pct + (measured_pct - last_pct) * step_s / (step_s + smoothing_s))
            }
            (_, measured_pct) => measured_pct,
        };
    }

    /// The setpoint's limits, without the warm end that would leave the air too humid.
    pub(super) fn dry_limits_c(
        &self,
        handler: HandlerView,
        outdoor_c: f64,
        log: &Log,
    ) -> Option<Limits> {
        let tuning = &TUNING.supervision.supply_air;
        let limits = handler.config.supply_c?;
        if let Some(humidity_pct) = self.humidity_pct {
            let limit_pct = handler.image.site.max_humidity_pct;
            let max = ramp(
                humidity_pct,
                (limit_pct - tuning.drying_from_pct, limits.max),
                (limit_pct - tuning.drying_to_pct, limits.min),
            );
            return Some(Limits { max, ..limits });
        }
        let outdoor_dew_point_c = match handler.image.readings.outdoor_humidity_pct {
            Some(humidity_pct) => dew_point_c(outdoor_c, humidity_pct),
            // The dew point is seldom above the night's lowest temperature.
            None => horizon::recent_range_c(log, outdoor_c).min_c,
        };
        Some(drying_limits(limits, outdoor_dew_point_c))
    }

    /// The setpoint, for an air handler that takes one.
    pub(super) fn command(&mut self, handler: &ObservedHandler) -> Option<f64> {
        let tuning = &TUNING.supervision.supply_air;
        let limits = handler.view.config.supply_c?;
        let mut wanted_c = best_supply_c(handler)?;
        if let Some(last_c) = self.setpoint.value() {
            wanted_c = wanted_c.clamp(last_c - tuning.max_move_k, last_c + tuning.max_move_k);
        }
        let time_s = handler.time_s();
        let setpoint_c = self
            .setpoint
            .follow(wanted_c, tuning.deadband_k, limits, time_s);
        Some(setpoint_c)
    }

    pub(super) fn setpoint_c(&self) -> Option<f64> {
        self.setpoint.value()
    }

    pub(super) fn release(&mut self) {
        self.setpoint = WriteThrottle::default();
    }
}

/// The temperature that serves the zones at the lowest cost. If no zone has a say, it is reset by
/// the outdoor temperature, unless all of them are cold.
fn best_supply_c(handler: &ObservedHandler) -> Option<f64> {
    let dry_limits = handler.conditions.supply_limits_c[handler.view.id]?;
    let loads: Vec<ZoneLoad> = handler.zones.iter().map(ServedZone::load).collect();
    let min_supply_kg_s = loads.iter().map(|load| load.min_flow_kg_s).sum();
    let air_side = handler.air_side(min_supply_kg_s)?;

    let best_c = if loads.iter().any(|load| load.importance > 0.0) {
        air_side.best_supply_c(dry_limits, &loads, handler.plant, handler.prices)
    } else if handler.zones.iter().all(ServedZone::is_too_cold) {
        dry_limits.max
    } else {
        reset_supply_c(dry_limits, air_side.outdoor_c)
    };
    Some(best_c)
}
