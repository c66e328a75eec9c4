//! Turns a zone's open faults into its health, which the plan and the guards go by.

use hushvent_site::{PerZone, Site, ZoneHealth, ZoneId};

use crate::{check::Check, state::ZoneDiagnosis, tuning::TUNING, watch::Watches};

pub(crate) fn of_zones(site: &Site, zones: &PerZone<&ZoneDiagnosis>) -> PerZone<ZoneHealth> {
    let mut lacks_heat = site.per_zone(false);
    for mut heated in site.zones_by_handler() {
        heated.retain(|&id| site.zones[id].terminal.can_heat());
        if is_heating_plant_off(&heated, zones) {
            for id in heated {
                lacks_heat[id] = true;
            }
        }
    }
    zones
        .iter_enumerated()
        .map(|(id, zone)| match site.zones[id].terminal.unit() {
            Some(_) => of_unit(&zone.watches),
            None => of_zone(&zone.watches, lacks_heat[id]),
        })
        .collect()
}

/// Many coils behind one air handler do not fail at once. If they are cold, their boiler is off.
fn is_heating_plant_off(heated: &[ZoneId], zones: &PerZone<&ZoneDiagnosis>) -> bool {
    let cold_coils = heated
        .iter()
        .filter(|&&id| zones[id].watches.is_open(Check::NoReheat))
        .count();
    cold_coils >= TUNING.health.min_cold_coils
        && cold_coils as f64 >= TUNING.health.min_cold_coil_share * heated.len() as f64
}

fn of_zone(watches: &Watches, lacks_heat: bool) -> ZoneHealth {
    let is_stuck = watches.is_any_open(&[Check::Starved, Check::StuckDamper]);
    let is_stuck_low = watches
        .open_level(Check::StuckDamper)
        .is_some_and(|flow_share| flow_share < TUNING.health.starved_flow_share);
    let is_broken = watches.is_any_open(&[
        Check::ReheatStuckOn,
        Check::CannotKeepUp,
        Check::TemperatureJump,
        Check::TemperatureOffset,
    ]);
    // While the heating plant is off, a cold zone keeps its say in the supply air temperature.
    let fails_alone = !lacks_heat && watches.is_any_open(&[Check::NoReheat, Check::NotFollowing]);
    ZoneHealth {
        is_rogue: is_stuck || is_broken || fails_alone,
        lacks_heat,
        is_stuck,
        is_starved: watches.is_open(Check::Starved) || is_stuck_low,
        co2_error_ppm: co2_error_ppm(watches),
    }
}

/// A unit shares no air with other zones, so one that struggles keeps its early start.
fn of_unit(watches: &Watches) -> ZoneHealth {
    ZoneHealth {
        is_rogue: watches.is_any_open(&[Check::TemperatureJump, Check::TemperatureOffset]),
        lacks_heat: watches.is_open(Check::NoHeating),
        co2_error_ppm: co2_error_ppm(watches),
        ..ZoneHealth::default()
    }
}

fn co2_error_ppm(watches: &Watches) -> Option<f64> {
    let high_ppm = watches.open_level(Check::Co2High);
    high_ppm.or(watches.open_level(Check::Co2Low))
}
