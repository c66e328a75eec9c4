//! Keeps the economizer open while people need its air. Warm supply air closes an economizer, and
//! where outdoor air is not commanded, that may take away most of the ventilation. So the supply
//! air temperature comes down as the CO2 nears its limit.

use hushvent_base::ramp;
use hushvent_site::{HandlerCommand, HandlerView};

use super::{findings::Findings, setpoint::keep_at_most};
use crate::tuning::TUNING;

pub(super) fn keep_open(handler: HandlerView, findings: Findings, command: &mut HandlerCommand) {
    let config = handler.config;
    if !config.has_economizer || config.takes_outdoor_air() {
        return;
    }
    let Some(supply_c) = config.supply_c else {
        return;
    };
    let can_economize = findings
        .outdoor_c
        .is_some_and(|outdoor_c| outdoor_c < supply_c.max);
    if !can_economize {
        return;
    }
    let Some(worst_ppm) = worst_occupied_ppm(handler, findings) else {
        return;
    };

    let tuning = &TUNING.economizer;
    let comfort = &handler.image.site.comfort;
    let max_c = ramp(
        worst_ppm,
        (comfort.part_way_ppm(tuning.from_share), supply_c.max),
        (comfort.part_way_ppm(tuning.full_share), supply_c.min),
    );
    let rounded_c = (tuning.steps_per_k * max_c).floor() / tuning.steps_per_k;
    keep_at_most(&mut command.supply_c, rounded_c.max(supply_c.min));
}

/// The highest CO2 among the zones with people, leaving out sensors that are known to be false.
fn worst_occupied_ppm(handler: HandlerView, findings: Findings) -> Option<f64> {
    handler
        .zones()
        .filter(|&zone| findings.has_people(zone))
        .filter_map(|zone| findings.health[zone.id].co2_ppm(zone.readings()))
        .reduce(f64::max)
}
