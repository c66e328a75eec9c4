//! Keeps up the airflow of a cold zone. A reheat coil gives little heat at a low airflow, and flow control may take hours
//! to find that out.

use hushvent_site::Commands;

use crate::Situation;

/// A zone may be this far below its band, or in empty hours its setback, before its airflow is raised.
const TOLERATED_K: f64 = 0.5;
/// For each kelvin beyond that, the airflow rises by this share of its maximum in a step. It falls back at the same rate.
const SHARE_PER_K: f64 = 0.03;

/// For each zone, the least airflow that it is told.
#[derive(Debug, Clone, Default)]
pub(crate) struct Warmth(Vec<f64>);

impl Warmth {
    pub(crate) fn apply(&mut self, now: Situation, commands: &mut Commands) {
        self.0.resize(now.site.zones.len(), 0.0);
        for (index, least_kg_s) in self.0.iter_mut().enumerate() {
            let zone = &now.site.zones[index];
            let flow_kg_s = commands.zones[index]
                .as_mut()
                .and_then(|command| command.flow_kg_s.as_mut());
            let Some((flow_kg_s, short_k)) = flow_kg_s.zip(shortfall_k(now, index)) else {
                *least_kg_s = 0.0;
                continue;
            };
            // Whatever has raised the airflow of a cold zone, it then comes down gradually.
            if let Some(measured_kg_s) = now.readings.zones[index]
                .flow_kg_s
                .filter(|_| short_k > 0.0)
            {
                *least_kg_s = least_kg_s
                    .max(measured_kg_s)
                    .min(zone.most_heating_flow_kg_s());
            }
            let rise_kg_s = SHARE_PER_K * short_k * zone.space.max_flow_kg_s;
            if rise_kg_s < 0.0 || now.readings.has_air(zone) {
                *least_kg_s = (*least_kg_s + rise_kg_s).clamp(0.0, zone.most_heating_flow_kg_s());
            }
            *flow_kg_s = flow_kg_s.max(*least_kg_s);
        }
    }
}

/// It is negative for a zone that is warm enough, and `None` for one that more air would not warm.
fn shortfall_k(now: Situation, index: usize) -> Option<f64> {
    let (zone, readings, trust) = (
        &now.site.zones[index],
        now.readings.zones[index],
        now.trust[index],
    );
    let zone_c = readings.temperature_c?;
    let schedule = &now.site.schedules[zone.schedule];
    let limits = if now.people[index].are_in() {
        now.adjustments[index].band(schedule.band)
    } else {
        schedule.setback
    };
    let short_k = limits.min_c - TOLERATED_K - zone_c;

    let is_air_cold = readings
        .discharge_c
        .is_some_and(|discharge_c| discharge_c < zone_c);
    let has_heat = zone.reheat.is_some() && !trust.is_hopeless && !trust.lacks_heat && !is_air_cold;
    has_heat.then_some(short_k)
}
