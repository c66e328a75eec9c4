//! Gives people their minimum airflow, their temperature band and a running air handler.
//!
//! Where an `occupancy` input cannot be read, the mode is released, so that the existing controls
//! can still obey that input.

use hushvent_site::{HandlerCommand, HandlerView, ZoneCommand, ZoneView};

use super::{
    findings::Findings,
    setpoint::{keep_at_least, replace_mode},
};
use crate::presence::People;

pub(super) fn serve_zone(zone: ZoneView, findings: Findings, command: &mut ZoneCommand) {
    match findings.people[zone.id] {
        People::Absent => {}
        People::Unknown => {
            command.occupied = None;
            if zone.config.terminal.takes_outdoor_air() {
                command.min_flow_kg_s = None;
            }
        }
        People::Expected | People::Found => {
            let min_kg_s = findings.health[zone.id].min_flow_kg_s(zone.config);
            keep_at_least(&mut command.flow_kg_s, min_kg_s);
            keep_at_least(&mut command.min_flow_kg_s, min_kg_s);
            if let Some(setpoints) = &mut command.setpoints {
                let band = zone.occupied_band();
                setpoints.min_c = setpoints.min_c.max(band.min_c);
                setpoints.max_c = setpoints.max_c.min(band.max_c);
            }
            replace_mode(&mut command.occupied, true);
        }
    }
}

pub(super) fn serve_handler(
    handler: HandlerView,
    findings: Findings,
    command: &mut HandlerCommand,
) {
    if findings.serves_people(handler) {
        let config = handler.config;
        let min_kg_s = config.outdoor_air_kg_s.map_or(0.0, |limits| limits.min);
        let min_pct = config.outdoor_damper_pct.map_or(0.0, |limits| limits.min);
        keep_at_least(&mut command.outdoor_air_kg_s, min_kg_s);
        keep_at_least(&mut command.outdoor_damper_pct, min_pct);
        replace_mode(&mut command.occupied, true);
        return;
    }
    let may_have_people = handler
        .zones()
        .any(|zone| findings.people[zone.id] == People::Unknown);
    if may_have_people {
        command.outdoor_air_kg_s = None;
        command.outdoor_damper_pct = None;
        command.occupied = None;
    }
}
