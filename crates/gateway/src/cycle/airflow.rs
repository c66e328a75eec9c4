//! Finds each zone's airflow, by model predictive control.

use hushvent_control::{
    Readings,
    machine::{Command, StepInputs, ZoneFeedback, ZoneInputs},
    trigger::Policy,
};
use hushvent_guard::People;
use hushvent_link::Link;
use hushvent_plan::ZoneTarget;
use hushvent_site::{PerZone, ProcessImage, ZoneView};

use super::{
    assess::Assessment,
    solver::{FlowSolver, Sent},
};
use crate::equipment::SiteEquipment;

pub(super) struct Airflows {
    /// What airflow control has computed, before the guards and protection.
    pub zones: PerZone<Command>,
    pub sent: Sent,
}

pub(super) async fn solve(
    mut solver: FlowSolver<'_, impl Policy, impl Link>,
    image: &ProcessImage,
    assessment: &Assessment,
    targets: &PerZone<ZoneTarget>,
    equipment: &SiteEquipment,
) -> Airflows {
    let zone_inputs = |zone: ZoneView| ZoneInputs {
        readings: readings(zone, assessment),
        enabled: is_enabled(zone, assessment.people[zone.id]),
    };
    let inputs = StepInputs {
        outdoor_c: image.readings.outdoor_c,
        zones: image.zones().map(zone_inputs).collect(),
        references: targets.iter().map(|target| target.reference).collect(),
        elapsed: solver.time.elapsed,
        is_late: solver.is_late(),
    };
    let sent = solver.solve(&inputs).await;
    let zones = solver.machine.finish(&feedback(equipment));
    Airflows { zones, sent }
}

/// What has become of each zone's earlier commands.
fn feedback(equipment: &SiteEquipment) -> PerZone<ZoneFeedback> {
    let mut feedback = PerZone::new();
    for zone in &equipment.zones {
        feedback.push(ZoneFeedback {
            is_withdrawn: zone.dispatch.is_withdrawn(),
            actual_airflow_kg_s: zone.authority.actual_airflow_kg_s(),
        });
    }
    feedback
}

fn readings(zone: ZoneView, assessment: &Assessment) -> Readings {
    let measured = zone.readings();
    // The model needs the air after the reheat coil, but a lost supply sensor must still show.
    let supply_c = if zone.config.terminal.unit().is_some() {
        // Only a unit's CO2 is solved for, so its air counts as neither heating nor cooling.
        measured.temperature_c
    } else if measured.supply_c.is_some() {
        assessment.conditions.zones[zone.id].entering_c
    } else {
        None
    };
    let flow_kg_s = if zone.has_air() {
        measured.flow_kg_s
    } else {
        Some(0.0)
    };
    Readings {
        temperature_c: measured.temperature_c,
        co2_ppm: assessment.health[zone.id].co2_ppm(measured),
        supply_c,
        flow_kg_s,
    }
}

/// `None` counts as a bad reading, which releases the zone if it lasts for several steps.
fn is_enabled(zone: ZoneView, people: People) -> Option<bool> {
    if zone.adjustment().is_paused || zone.config.is_watched() {
        Some(false)
    } else if people == People::Unknown {
        // The occupancy input cannot be read, but the existing controls may still obey it.
        None
    } else {
        zone.readings().enabled
    }
}
