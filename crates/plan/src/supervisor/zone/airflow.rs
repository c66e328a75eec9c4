//! A terminal's minimum airflow and its heating airflow.

use hushvent_base::ramp;
use hushvent_site::Limits;

use crate::{
    supervisor::{observed_zone::ObservedZone, target::ZoneTarget},
    throttle::WriteThrottle,
    tuning::TUNING,
};

#[derive(Debug, Clone, Default)]
pub(super) struct MinimumFlow {
    setpoint: WriteThrottle,
}

impl MinimumFlow {
    /// A terminal that takes no airflow setpoint gets flow control's `flow_kg_s` as its minimum.
    pub(super) fn follow(
        &mut self,
        zone: ObservedZone,
        target: &ZoneTarget,
        flow_kg_s: f64,
    ) -> f64 {
        let config = zone.view.config;
        let limits = Limits {
            min: target.min_flow_kg_s,
            max: config.space.max_flow_kg_s,
        };
        let deadband_kg_s = TUNING.supervision.airflow.deadband_share * limits.max;
        let is_nearly_minimum = flow_kg_s < limits.min + deadband_kg_s / 2.0;
        let wanted_kg_s = if config.takes_flow() || is_nearly_minimum {
            limits.min
        } else {
            flow_kg_s
        };
        self.setpoint
            .follow(wanted_kg_s, deadband_kg_s, limits, zone.time_s())
    }

    pub(super) fn setpoint_kg_s(&self) -> Option<f64> {
        self.setpoint.value()
    }
}

/// Many terminals heat at this airflow and no other, so it rises for as long as the zone is cold.
#[derive(Debug, Clone, Default)]
pub(super) struct HeatingFlow {
    /// From 0 at the zone's minimum airflow to 1 at its maximum for heating.
    need: f64,
    setpoint: WriteThrottle,
}

impl HeatingFlow {
    pub(super) fn follow(&mut self, zone: ObservedZone, target: &ZoneTarget) -> f64 {
        let tuning = &TUNING.supervision.airflow;
        let config = zone.view.config;
        let step_s = zone.view.image.step_s;

        let too_cold_c = target.setpoints.min_c - tuning.too_cold_k;
        let zone_c = zone.conditions.estimate.temperature_c;
        if target.is_on && zone_c.is_some_and(|zone_c| zone_c < too_cold_c) {
            self.need = (self.need + step_s / tuning.heating_rise_s).min(1.0);
        } else {
            self.need = (self.need - step_s / tuning.heating_fall_s).max(0.0);
        }

        let limits = Limits {
            min: config.space.min_flow_kg_s,
            max: config.max_heating_flow_kg_s(),
        };
        let wanted_kg_s = limits.min + self.need * (limits.max - limits.min);
        let deadband_kg_s = tuning.heating_deadband_share * config.space.max_flow_kg_s;
        self.setpoint
            .follow(wanted_kg_s, deadband_kg_s, limits, zone.time_s())
    }
}

/// A warm zone that is held just at its setpoint would start a cycling fan again within minutes.
/// This airflow cools it further while the fan runs.
pub(super) fn cycle_flow_kg_s(zone: ObservedZone) -> f64 {
    let tuning = &TUNING.supervision.fan;
    let has_unit = zone.view.config.terminal.unit().is_some();
    if !zone.conditions.is_fan_cycling || has_unit {
        return 0.0;
    }
    let Some(zone_c) = zone.conditions.estimate.temperature_c else {
        return 0.0;
    };
    let above_band_k = zone_c - zone.view.schedule().band.max_c;
    let full_kg_s = tuning.cycle_flow_share * zone.view.config.space.max_flow_kg_s;
    ramp(above_band_k, (0.0, 0.0), (tuning.warm_k, full_kg_s))
}
