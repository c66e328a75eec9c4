//! What one step teaches of the zones and of the plant.

use hushvent_base::air_heat_w;
use hushvent_site::{ProcessImage, ZoneView};

use super::{
    conditions::{Conditions, ZoneConditions},
    estimate::{airflow_kg_s, heat_w},
    unit_output::{observe_unit, unit_heat_w},
};
use crate::{
    learn::{Duty, ZoneSample},
    terminal::ZoneAirflow,
};

/// Heat that is only assumed is left out, so that the zone's model is not fitted to a guess.
pub(crate) fn zone_sample(zone: ZoneView, conditions: &ZoneConditions) -> ZoneSample {
    let is_heat_known = conditions.is_entering_known || !conditions.estimate.has_airflow;
    let heat_w = match zone.config.terminal.unit() {
        Some(unit) => observe_unit(zone, unit).and_then(|output| unit_heat_w(zone, output)),
        None if is_heat_known => heat_w(zone, conditions.entering_c),
        None => None,
    };
    ZoneSample {
        temperature_c: zone.readings().temperature_c,
        heat_w_m2: heat_w.map(|heat_w| heat_w / zone.config.space.floor_area_m2),
    }
}

/// What the plant is doing, if every reading that this takes is there.
pub(crate) fn plant_duty(image: &ProcessImage, conditions: &Conditions) -> Option<Duty> {
    let mut total = Duty::default();
    for system in image.site.air_systems() {
        let Some(&first) = system.zones.first() else {
            continue;
        };
        let supply_c = image.zone(first).readings().supply_c?;
        let mut airflows = Vec::with_capacity(system.zones.len());
        for id in system.zones {
            let airflow = zone_airflow(image.zone(id), &conditions.zones[id], supply_c)?;
            airflows.push(airflow);
        }
        let supply_kg_s = airflows.iter().map(|airflow| airflow.flow_kg_s).sum();
        let air_side = conditions.air_side(&image.site, system.handler, supply_kg_s)?;
        total.add_alongside(&air_side.duty(supply_c, airflows));
    }
    for zone in image.zones() {
        if let Some(unit) = zone.config.terminal.unit()
            && unit.is_described()
        {
            let output = observe_unit(zone, unit)?;
            total.add_alongside(&output.duty(unit, conditions.outdoor_c?));
        }
    }
    Some(total)
}

/// It is `None` if a zone's airflow is not known, or if its reheat would be a mere guess.
fn zone_airflow<'a>(
    zone: ZoneView<'a>,
    conditions: &ZoneConditions,
    supply_c: f64,
) -> Option<ZoneAirflow<'a>> {
    let flow_kg_s = airflow_kg_s(zone)?;
    let is_reheat_a_guess =
        !conditions.is_entering_known && flow_kg_s > 0.0 && has_unknown_setpoints(zone);
    // One lost thermometer does not keep the plant from being learnt.
    if is_reheat_a_guess && zone.readings().temperature_c.is_some() {
        return None;
    }
    let band = zone.schedule().band;
    Some(ZoneAirflow {
        zone: zone.config,
        temperature_c: conditions.estimate.temperature_c.unwrap_or(band.middle_c()),
        flow_kg_s,
        reheat_w: air_heat_w(flow_kg_s, conditions.entering_c?, supply_c).max(0.0),
    })
}

fn has_unknown_setpoints(zone: ZoneView) -> bool {
    let ours = zone.ours().and_then(|command| command.setpoints);
    let in_force = zone.in_force().and_then(|command| command.setpoints);
    zone.config.takes_temperatures() && ours.is_none() && in_force.is_none()
}
