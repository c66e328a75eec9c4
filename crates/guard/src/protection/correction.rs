//! The commands that correct each danger. They replace what the other stages want, unless that goes further.

use hushvent_base::ramp;
use hushvent_site::{Commands, HandlerCommand, LEAST_MIXED_C, Zone, ZoneCommand, ZoneReadings};

use super::{Measure, RawImage, danger::STUFFY_PPM};
use crate::frost::UNSEEN_DAMPER_YIELD;

/// A stuffy zone gets its maximum airflow from this far above the limit.
const FULL_FLOW_PPM: f64 = 500.0;

/// A zone that has fallen this far gets no heat from its coil, and the supply air alone must keep it from freezing.
const NEAR_FROST_C: f64 = 6.0;
/// Here it gets all the supply air that it can take.
const FROST_C: f64 = 3.0;
/// Supply air that is this much warmer or colder than a zone is worth its maximum airflow.
const USEFUL_K: f64 = 3.0;

/// What an air handler's zones and its own coil need of it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Needs {
    pub air: bool,
    pub cooling: bool,
    pub heating: bool,
    pub warmer_coil: bool,
}

impl Needs {
    pub(super) fn most_pressing(self) -> Option<Measure> {
        let in_order = [
            (self.warmer_coil, Measure::WarmingCoil),
            (self.heating, Measure::Heating),
            (self.cooling, Measure::Cooling),
            (self.air, Measure::Ventilating),
        ];
        in_order
            .into_iter()
            .find(|(is_needed, _)| *is_needed)
            .map(|(_, measure)| measure)
    }
}

pub(super) fn correct_zone(
    image: RawImage,
    index: usize,
    measure: Option<Measure>,
    command: &mut Option<ZoneCommand>,
) {
    let (zone, readings) = (&image.site.zones[index], image.readings.zones[index]);
    let supply_is_warmer_k = readings
        .supply_c
        .zip(readings.temperature_c)
        .map(|(supply_c, zone_c)| supply_c - zone_c);
    let least_flow_kg_s = match measure {
        None => return,
        Some(Measure::Heating) => heating_flow_kg_s(zone, readings, supply_is_warmer_k),
        Some(Measure::Cooling) => {
            supply_is_warmer_k.map(|by_k| useful_share(-by_k) * zone.space.max_flow_kg_s)
        }
        Some(Measure::Ventilating) => {
            let excess_ppm = readings
                .co2_ppm
                .map_or(0.0, |ppm| ppm - image.site.comfort.limit_ppm);
            Some(ramp(
                excess_ppm,
                (STUFFY_PPM, zone.most_heating_flow_kg_s()),
                (FULL_FLOW_PPM, zone.space.max_flow_kg_s),
            ))
        }
        Some(_) => {
            *command = None;
            return;
        }
    };

    let command = command.get_or_insert_default();
    if let Some(flow_kg_s) = least_flow_kg_s.filter(|&kg_s| kg_s > zone.space.min_flow_kg_s) {
        raise_flow(zone, command, flow_kg_s);
    }
    if measure == Some(Measure::Heating) && zone.points.heating_min_flow_setpoint.is_some() {
        raise(
            &mut command.heating_flow_kg_s,
            zone.most_heating_flow_kg_s(),
        );
    }
    if zone.points.occupancy_command.is_some() {
        command.occupied = Some(true);
    }
    if zone.takes_temperatures() && measure != Some(Measure::Ventilating) {
        let safe = image.site.schedules[zone.schedule].when_empty();
        let setpoints = command.setpoints.get_or_insert(safe);
        setpoints.min_c = setpoints.min_c.max(safe.min_c);
        setpoints.max_c = setpoints.max_c.min(safe.max_c);
    }
}

/// From 0 to 1, for supply air that is this far on the right side of its zone. A ramp keeps noise from switching it.
fn useful_share(by_k: f64) -> f64 {
    ramp(by_k, (0.0, 0.0), (USEFUL_K, 1.0))
}

/// The least airflow that a cold zone is told.
fn heating_flow_kg_s(
    zone: &Zone,
    readings: ZoneReadings,
    supply_is_warmer_k: Option<f64>,
) -> Option<f64> {
    let warming_kg_s = supply_is_warmer_k.map(|by_k| useful_share(by_k) * zone.space.max_flow_kg_s);
    if zone.reheat.is_none() {
        return warming_kg_s;
    }
    // A box that runs its own loop goes to its heating airflow by itself.
    let for_coil_kg_s = zone.takes_flow().then(|| zone.most_heating_flow_kg_s());
    let frost_share = readings.temperature_c.map_or(0.0, |zone_c| {
        ramp(zone_c, (FROST_C, 1.0), (NEAR_FROST_C, 0.0))
    });
    let against_frost_kg_s = warming_kg_s.map(|kg_s| frost_share * kg_s);
    for_coil_kg_s
        .into_iter()
        .chain(against_frost_kg_s)
        .reduce(f64::max)
}

fn raise(value: &mut Option<f64>, least: f64) {
    *value = Some(value.unwrap_or(least).max(least));
}

fn lower(value: &mut Option<f64>, most: f64) {
    *value = Some(value.unwrap_or(most).min(most));
}

fn raise_flow(zone: &Zone, command: &mut ZoneCommand, flow_kg_s: f64) {
    if zone.takes_flow() {
        raise(&mut command.flow_kg_s, flow_kg_s);
    } else if zone.points.min_flow_setpoint.is_some() {
        raise(&mut command.min_flow_kg_s, flow_kg_s);
    }
}

/// The needs are met in rising order of urgency, so that the most pressing one has the last word.
pub(super) fn correct_handler(
    image: RawImage,
    index: usize,
    zones: &[usize],
    needs: Needs,
    commands: &mut Commands,
) {
    let handler = &image.site.handlers[index];
    let coldest_c = handler.supply_c.map(|[coldest_c, _]| coldest_c);
    let warmest_c = handler.supply_c.map(|[_, warmest_c]| warmest_c);
    let is_scheduled = zones.iter().any(|&zone| image.scheduled[zone]);
    let command = commands.handlers[index].get_or_insert_default();

    if needs.air || needs.cooling || needs.heating {
        command.occupied = handler.points.occupancy_command.map(|_| true);
        command.duct_pressure_pa = handler.duct_pressure_pa.map(|[_, most_pa]| most_pa);
    }
    if needs.air {
        raise_outdoor_air(image, index, zones, command);
    }
    // Cold supply air also opens the economizer, which may be the only way to more outdoor air.
    if needs.air || needs.cooling {
        command.supply_c = coldest_c;
    }
    if needs.heating || needs.warmer_coil {
        command.supply_c = warmest_c;
    }
    if needs.warmer_coil || needs.heating && !needs.air && !is_scheduled {
        if let Some([least_kg_s, _]) = handler.outdoor_air_kg_s {
            lower(&mut command.outdoor_air_kg_s, least_kg_s);
        }
        if let Some([least_pct, _]) = handler.outdoor_damper_pct {
            lower(&mut command.outdoor_damper_pct, least_pct);
        }
    }

    // More return air dilutes the cold. Raised flows would keep a fan running that is only cycling.
    if needs.warmer_coil && (is_scheduled || command.occupied == Some(true)) {
        for &zone in zones {
            if let Some(command) = &mut commands.zones[zone] {
                raise_flow(
                    &image.site.zones[zone],
                    command,
                    image.site.zones[zone].most_heating_flow_kg_s(),
                );
            }
        }
    }
}

/// To the design's, or as near to that as leaves the mixed air above freezing.
fn raise_outdoor_air(image: RawImage, index: usize, zones: &[usize], command: &mut HandlerCommand) {
    let handler = &image.site.handlers[index];
    let zones_c = zones
        .iter()
        .filter_map(|&zone| image.readings.zones[zone].temperature_c);
    let safe_share = match (image.readings.outdoor_c, zones_c.reduce(f64::min)) {
        (Some(outdoor_c), _) if outdoor_c >= LEAST_MIXED_C => f64::INFINITY,
        (Some(outdoor_c), Some(return_c)) if return_c >= LEAST_MIXED_C => {
            (return_c - LEAST_MIXED_C) / (return_c - outdoor_c)
        }
        _ => 0.0,
    };
    if let Some([least_kg_s, most_kg_s]) = handler.outdoor_air_kg_s {
        let flow_of = |&zone: &usize| {
            image.readings.zones[zone]
                .flow_kg_s
                .unwrap_or(image.site.zones[zone].space.min_flow_kg_s)
        };
        let flow_kg_s: f64 = zones.iter().map(flow_of).sum();
        raise(
            &mut command.outdoor_air_kg_s,
            (safe_share * flow_kg_s).min(most_kg_s).max(least_kg_s),
        );
    }
    // The frost guard may have measured that this damper lets in more than is assumed here.
    let is_left_to_frost_guard = safe_share < 1.0 && command.outdoor_damper_pct.is_some();
    if let Some([least_pct, most_pct]) = handler
        .outdoor_damper_pct
        .filter(|_| !is_left_to_frost_guard)
    {
        let safe_pct = (100.0 * safe_share / UNSEEN_DAMPER_YIELD).floor();
        raise(
            &mut command.outdoor_damper_pct,
            safe_pct.min(most_pct).max(least_pct),
        );
    }
}
