//! Keeps the duct static pressure high enough for people to get their minimum airflow, however
//! little say their zone has in the plan.

use hushvent_site::{HandlerCommand, HandlerView, Limits, ZoneView};

use super::{findings::Findings, setpoint::keep_at_least};
use crate::tuning::TUNING;

#[derive(Debug, Clone, Default)]
pub(super) struct PressureGuard {
    /// The setpoint of the last step.
    last_pa: Option<f64>,
    /// The minimum setpoint now.
    floor_pa: f64,
    /// The level to which that minimum may come down while people are in.
    lowest_floor_pa: f64,
}

impl PressureGuard {
    pub(super) fn apply(
        &mut self,
        handler: HandlerView,
        findings: Findings,
        command: &mut HandlerCommand,
    ) {
        let Some(limits) = handler.config.duct_pressure_pa else {
            return;
        };
        if !findings.serves_people(handler) {
            *self = Self::default();
        } else if handler.zones().any(|zone| is_short_of_air(zone, findings)) {
            self.raise_floor(limits);
        } else {
            self.trim_floor(limits);
        }
        keep_at_least(&mut command.duct_pressure_pa, self.floor_pa);
        self.last_pa = command.duct_pressure_pa;
    }

    /// Goes to the maximum at once, and remembers not to go back to the pressure that was too low.
    fn raise_floor(&mut self, limits: Limits) {
        // A shortage at the maximum pressure says nothing about the lower ones.
        let too_low_pa = match self.last_pa {
            Some(last_pa) if last_pa < limits.max => last_pa,
            _ => limits.min,
        };
        let enough_pa = too_low_pa + TUNING.pressure.margin_share * (limits.max - limits.min);
        self.lowest_floor_pa = self.lowest_floor_pa.max(enough_pa).min(limits.max);
        self.floor_pa = limits.max;
    }

    fn trim_floor(&mut self, limits: Limits) {
        let trim_pa = TUNING.pressure.trim_share * (limits.max - limits.min);
        self.floor_pa = (self.floor_pa - trim_pa).max(self.lowest_floor_pa);
    }
}

/// Whether people lack air that only more pressure can bring them.
fn is_short_of_air(zone: ZoneView, findings: Findings) -> bool {
    let health = findings.health[zone.id];
    if !findings.has_people(zone) || !zone.has_air() || health.is_stuck {
        return false;
    }
    let tuning = &TUNING.pressure;
    let readings = zone.readings();
    let short_kg_s = tuning.short_flow_share * health.min_flow_kg_s(zone.config);
    let is_short = readings.flow_kg_s.is_some_and(|kg_s| kg_s < short_kg_s);
    let is_wide_open = readings
        .damper_pct
        .is_none_or(|pct| pct > tuning.open_damper_pct);
    is_short && is_wide_open
}
