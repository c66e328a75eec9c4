//! Keeps the duct static pressure high enough for people to get their minimum airflow, however little say their zone has.

use hushvent_site::HandlerCommand;

use crate::Situation;

/// A box with less than this share of its minimum airflow is short of air, unless its damper could still open.
const SHORT_SHARE: f64 = 0.7;
const NEARLY_OPEN_PCT: f64 = 85.0;
/// As shares of the pressure's range: how fast it comes down again in a step, and how far above a pressure that was too
/// low it then stays.
const TRIM: f64 = 0.05;
const MARGIN: f64 = 0.2;

#[derive(Debug, Clone, Default)]
pub(crate) struct PressureGuard {
    last_pa: Option<f64>,
    /// The least that may be commanded now, and the level to which that comes down.
    floor_pa: f64,
    lowest_floor_pa: f64,
}

impl PressureGuard {
    pub(crate) fn apply(
        &mut self,
        now: Situation,
        handler: usize,
        zones: &[usize],
        command: &mut HandlerCommand,
    ) {
        let Some([least_pa, most_pa]) = now.site.handlers[handler].duct_pressure_pa else {
            return;
        };
        let range_pa = most_pa - least_pa;
        if !zones.iter().any(|&zone| now.people[zone].are_in()) {
            *self = Self::default();
        } else if zones.iter().any(|&zone| is_short_of_air(now, zone)) {
            let too_low_pa = self.last_pa.filter(|&pa| pa < most_pa).unwrap_or(least_pa);
            self.lowest_floor_pa = self
                .lowest_floor_pa
                .max(too_low_pa + MARGIN * range_pa)
                .min(most_pa);
            self.floor_pa = most_pa;
        } else {
            self.floor_pa = (self.floor_pa - TRIM * range_pa).max(self.lowest_floor_pa);
        }
        command.duct_pressure_pa = command.duct_pressure_pa.map(|pa| pa.max(self.floor_pa));
        self.last_pa = command.duct_pressure_pa;
    }
}

fn is_short_of_air(now: Situation, index: usize) -> bool {
    let (zone, readings, trust) = (
        &now.site.zones[index],
        now.readings.zones[index],
        now.trust[index],
    );
    now.people[index].are_in()
        && now.readings.has_air(zone)
        && !trust.is_stuck
        && readings
            .flow_kg_s
            .is_some_and(|kg_s| kg_s < SHORT_SHARE * trust.least_flow_kg_s(zone))
        && readings.damper_pct.is_none_or(|pct| pct > NEARLY_OPEN_PCT)
}
