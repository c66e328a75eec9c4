//! Cautious figures for the air that comes back to an air handler, for judging frost.

use hushvent_site::HandlerView;

/// The airflow of all its zones. One whose airflow is not known counts with its minimum.
pub(crate) fn supply_flow_kg_s(handler: HandlerView) -> f64 {
    let flows_kg_s = handler.zones().map(|zone| {
        let min_kg_s = zone.config.space.min_flow_kg_s;
        zone.readings().flow_kg_s.unwrap_or(min_kg_s)
    });
    flows_kg_s.sum()
}

/// The return air is no colder than this, however the zones' air mixes.
pub(crate) fn coolest_zone_c(handler: HandlerView) -> Option<f64> {
    handler
        .zones()
        .filter_map(|zone| zone.readings().temperature_c)
        .reduce(f64::min)
}
