//! Keeps each airflow setpoint within `max_flow_change` of the last. Airflow control does that by
//! itself, but the guards and protection come after it. Their airflows are limited too, except for
//! a rise against frost.

use hushvent_control::machine::Command;
use hushvent_guard::Measure;
use hushvent_plan::ZoneTarget;
use hushvent_site::{HandlerId, PerZone, ProcessImage, Space, ZoneId};

use super::{airflow::Airflows, protect::Decision};
use crate::equipment::SiteEquipment;

pub(super) fn apply(image: &ProcessImage, equipment: &SiteEquipment, decision: &mut Decision) {
    let fights_frost = |handler: HandlerId| {
        decision.warding_off_frost[handler]
            || decision.measures.handlers[handler] == Some(Measure::WarmingCoil)
    };
    for zone in image.zones() {
        if let Some(command) = &mut decision.commands.zones[zone.id]
            && let Some(flow_kg_s) = &mut command.flow_kg_s
            && let Some(last_kg_s) = equipment.zones[zone.id].last_airflow_kg_s
        {
            let may_jump_up = zone.config.handler.is_some_and(fights_frost);
            *flow_kg_s = limited(&zone.config.space, *flow_kg_s, last_kg_s, may_jump_up);
        }
    }
}

/// Keeps the airflow that each zone was given, for the report and for the next step's limit.
pub(super) fn remember(
    decision: &Decision,
    airflows: &Airflows,
    targets: &PerZone<ZoneTarget>,
    equipment: &mut SiteEquipment,
) {
    for (id, zone) in equipment.zones.iter_mut_enumerated() {
        zone.last_airflow_kg_s =
            decided_airflow_kg_s(id, decision, airflows.zones[id], &targets[id]);
    }
}

fn limited(space: &Space, wanted_kg_s: f64, last_kg_s: f64, may_jump_up: bool) -> f64 {
    // A reload may have lowered the maximum to below the last airflow.
    let min_kg_s = (last_kg_s - space.max_change_kg_s).min(space.max_flow_kg_s);
    let flow_kg_s = wanted_kg_s.max(min_kg_s);
    if may_jump_up {
        flow_kg_s
    } else {
        flow_kg_s.min(last_kg_s + space.max_change_kg_s)
    }
}

/// Protection may command a zone for which airflow control has nothing, and may release a zone for
/// which it has an airflow.
fn decided_airflow_kg_s(
    zone: ZoneId,
    decision: &Decision,
    computed: Command,
    target: &ZoneTarget,
) -> Option<f64> {
    if let Some(command) = decision.commands.zones[zone] {
        // A zone without an airflow setpoint is reported with the ventilation that it needs.
        let flow_kg_s = command.flow_kg_s.or(computed.flow_kg_s);
        Some(flow_kg_s.unwrap_or(target.min_flow_kg_s))
    } else if decision.measures.zones[zone].is_some() {
        // Protection has released the zone.
        None
    } else {
        // Its outputs cannot be written, so the report shows what it would be given.
        computed.flow_kg_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_frost_or_a_lowered_maximum_lets_an_airflow_jump() {
        let space = Space {
            max_change_kg_s: 0.125,
            ..Space::typical("zone", 90.0, 270.0, 0.0, 1.0)
        };
        // From 0.5 kg/s, one step reaches 0.5 ± 0.125.
        assert_eq!(limited(&space, 1.0, 0.5, false), 0.625);
        assert_eq!(limited(&space, 0.0, 0.5, false), 0.375);
        assert_eq!(limited(&space, 1.0, 0.5, true), 1.0);
        assert_eq!(limited(&space, 0.0, 0.5, true), 0.375);
        // 2 - 0.125 is above the maximum of 1 kg/s.
        assert_eq!(limited(&space, 0.0, 2.0, false), 1.0);
    }
}
