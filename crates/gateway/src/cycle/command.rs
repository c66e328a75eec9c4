//! Sets each zone's target, and makes commands for the equipment that can take them.

use hushvent_guard::Commandable;
use hushvent_plan::{HandlerSupervisor, SiteSupervisor, ZoneSupervisor, ZoneTarget};
use hushvent_site::{Commands, Parts, PerZone, ProcessImage, Zone};

use super::{airflow::Airflows, assess::Assessment};
use crate::{Mode, Record, Settings, dispatch::Outputs, equipment::SiteEquipment};

/// Which equipment the gateway can command in this step, and which it already does.
pub(super) struct Access {
    /// The equipment whose outputs have all passed their checks, and which is not backed off from.
    pub writable: Commandable,
    /// A zone whose points are not taken is under its own controller, whatever is wanted of it.
    is_taken: PerZone<bool>,
}

impl Access {
    pub(super) fn find(outputs: &Outputs<impl Record>, equipment: &SiteEquipment) -> Self {
        let site = &outputs.settings.site;
        let mut writable = Commandable::default();
        for (id, zone) in site.zones.iter_enumerated() {
            let dispatch = &equipment.zones[id].dispatch;
            writable.zones.push(dispatch.is_writable(zone, outputs));
        }
        for (id, handler) in site.handlers.iter_enumerated() {
            let dispatch = &equipment.handlers[id].dispatch;
            writable
                .handlers
                .push(dispatch.is_writable(handler, outputs));
        }

        // Shadow mode shows what would be commanded if every zone were taken.
        let is_shadow = outputs.settings.mode == Mode::Shadow;
        let is_taken = |zone: &Zone| is_shadow || outputs.custody.holds_any(zone.points.outputs());
        Self {
            writable,
            is_taken: site.zones.iter().map(is_taken).collect(),
        }
    }
}

pub(super) fn set_targets(
    image: &ProcessImage,
    assessment: &Assessment,
    settings: &Settings,
    supervisor: &SiteSupervisor,
    state: Parts<ZoneSupervisor, HandlerSupervisor>,
) -> PerZone<ZoneTarget> {
    let conditions = &assessment.conditions;
    let found = assessment.found_people();
    let replay_s = settings.max_replay_s();
    hushvent_plan::set_targets(image, conditions, &found, replay_s, &supervisor.plan, state)
}

pub(super) fn make(
    image: &ProcessImage,
    assessment: &Assessment,
    targets: &PerZone<ZoneTarget>,
    airflows: &Airflows,
    access: &Access,
    supervisor: &SiteSupervisor,
    state: Parts<ZoneSupervisor, HandlerSupervisor>,
) -> Commands {
    let mut flows_kg_s = image.site.per_zone(None);
    for (id, flow) in airflows.zones.iter_enumerated() {
        if access.writable.zones[id] {
            flows_kg_s[id] = flow.flow_kg_s;
        }
    }
    let mut commands = hushvent_plan::make_commands(
        image,
        &assessment.conditions,
        targets,
        &flows_kg_s,
        &access.is_taken,
        supervisor,
        state,
    );
    for (id, command) in commands.handlers.iter_mut_enumerated() {
        if !access.writable.handlers[id] {
            *command = None;
        }
    }
    commands
}
