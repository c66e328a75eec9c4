//! Keeps the fan running for an empty zone whose reheat gives no heat. Warm supply air alone lifts
//! such a zone just above its setback, so the fan would stop and start again all night.

use hushvent_site::{ZoneCommand, ZoneView};

use super::{findings::Findings, setpoint::replace_mode};
use crate::tuning::TUNING;

#[derive(Debug, Clone, Default)]
pub(super) struct DeadCoilGuard {
    is_active: bool,
}

impl DeadCoilGuard {
    pub(super) fn apply(&mut self, zone: ZoneView, findings: Findings, command: &mut ZoneCommand) {
        self.is_active = !findings.has_people(zone) && self.lives_on_supply_air(zone);
        if !self.is_active {
            return;
        }
        replace_mode(&mut command.occupied, true);
        // Where the mode is not commanded, a zone that keeps calling keeps its fan running.
        if let Some(setpoints) = &mut command.setpoints {
            let highest_c = zone.image.site.neutral(zone.config).min_c;
            let calling_c = warm_enough_c(zone) + TUNING.dead_coil.calling_k;
            setpoints.min_c = setpoints.min_c.max(calling_c.min(highest_c));
        }
    }

    pub(super) fn needs_fan(&self) -> bool {
        self.is_active
    }

    fn lives_on_supply_air(&self, zone: ZoneView) -> bool {
        let tuning = &TUNING.dead_coil;
        let readings = zone.readings();
        let (Some(zone_c), Some(supply_c), Some(discharge_c)) = (
            readings.temperature_c,
            readings.supply_c,
            readings.discharge_c,
        ) else {
            return false;
        };
        let is_coil_cold = discharge_c < supply_c + tuning.no_heat_k;
        if !zone.config.terminal.can_heat() || !is_coil_cold {
            return false;
        }
        if self.is_active {
            return zone_c < supply_c && zone_c < warm_enough_c(zone);
        }

        // Only a terminal that has opened its damper is seen to be trying to heat.
        let is_trying = zone
            .airflow_share()
            .is_some_and(|share| share >= tuning.trying_flow_share);
        let is_cold = zone_c < zone.schedule().when_empty().min_c;
        is_trying && is_cold && supply_c > zone_c + tuning.useful_air_k
    }
}

fn warm_enough_c(zone: ZoneView) -> f64 {
    zone.schedule().setback.min_c + TUNING.dead_coil.above_setback_k
}
