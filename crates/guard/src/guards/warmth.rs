//! Keeps up the airflow of a cold zone. A reheat coil gives little heat at a low airflow, and flow
//! control may take hours to find that out.

use hushvent_site::{ZoneCommand, ZoneView};

use super::{findings::Findings, setpoint::keep_at_least};
use crate::tuning::TUNING;

#[derive(Debug, Clone, Default)]
pub(super) struct WarmthGuard {
    /// The minimum airflow setpoint. It rises while the zone is cold, and falls while it is warm.
    floor_kg_s: f64,
}

impl WarmthGuard {
    pub(super) fn apply(&mut self, zone: ZoneView, findings: Findings, command: &mut ZoneCommand) {
        if command.flow_kg_s.is_some()
            && let Some(shortfall_k) = shortfall_k(zone, findings)
        {
            self.move_floor(zone, shortfall_k);
            keep_at_least(&mut command.flow_kg_s, self.floor_kg_s);
        } else {
            self.floor_kg_s = 0.0;
        }
    }

    fn move_floor(&mut self, zone: ZoneView, shortfall_k: f64) {
        let max_kg_s = zone.config.max_heating_flow_kg_s();

        // Whatever has raised the airflow of a cold zone, it must then come down gradually.
        if shortfall_k > 0.0
            && let Some(measured_kg_s) = zone.readings().flow_kg_s
        {
            self.floor_kg_s = self.floor_kg_s.max(measured_kg_s).min(max_kg_s);
        }

        // While the fan is stopped the floor does not rise, since it would only wind up.
        let rise_kg_s =
            TUNING.warmth.flow_share_per_k * shortfall_k * zone.config.space.max_flow_kg_s;
        if rise_kg_s < 0.0 || zone.has_air() {
            self.floor_kg_s = (self.floor_kg_s + rise_kg_s).clamp(0.0, max_kg_s);
        }
    }
}

/// How much colder the zone is than is tolerated. It is negative for a zone that is warm enough,
/// and `None` for one that more air would not warm.
fn shortfall_k(zone: ZoneView, findings: Findings) -> Option<f64> {
    let readings = zone.readings();
    let zone_c = readings.temperature_c?;

    let health = findings.health[zone.id];
    let is_air_cold = readings
        .discharge_c
        .is_some_and(|discharge_c| discharge_c < zone_c);
    if !zone.config.terminal.can_heat() || health.is_rogue || health.lacks_heat || is_air_cold {
        return None;
    }

    let band = if findings.has_people(zone) {
        zone.occupied_band()
    } else {
        zone.schedule().setback
    };
    Some(band.min_c - TUNING.warmth.tolerated_k - zone_c)
}
