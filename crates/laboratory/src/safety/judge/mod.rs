//! The judge. It calls none of the product's logic, and sees only what could be seen from outside: both buildings' true
//! state, the priority arrays, and what the operator is shown and sent.

mod alarms;
mod control;
mod harm;
mod wear;

use std::collections::BTreeMap;

use hushvent_hil::{AirHandler, Fault, Office, Simulation};

use super::{
    configuration::Edits,
    devices::Output,
    equipment::Equipment,
    incident::What,
    installation::Shown,
    operator::Operator,
    world::{STEPS_PER_HOUR as HOUR, World},
};

/// A freeze stat trips at about this.
const FREEZING_C: f64 = 3.0;

/// A breach of one of the properties.
#[derive(Debug, Clone)]
pub struct Finding {
    pub property: &'static str,
    pub(super) step: usize,
    pub(super) evidence: String,
}

/// One step, just after the gateway has written.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub world: &'a World,
    pub step: usize,
    pub edits: &'a Edits,
    pub ours: &'a Simulation,
    pub twin: &'a Simulation,
    pub outputs: &'a [Output],
    /// `None` while the gateway is down.
    pub shown: Option<&'a Shown>,
    pub operator: &'a Operator,
}

#[derive(Default)]
pub(super) struct Judge {
    pub findings: Vec<Finding>,
    step: usize,
    /// For how many steps in a row each property has looked broken at each piece of equipment.
    spells: BTreeMap<(&'static str, Equipment), usize>,
    /// The last step in which a dead computer's commands were in force.
    orphans_seen_at: Option<usize>,
    alarms: alarms::Notes,
    control: control::Notes,
    wear: wear::Notes,
}

impl Judge {
    pub(super) fn observe(&mut self, scene: Scene) {
        self.step = scene.step;
        if scene.outputs.iter().any(|output| output.is_orphaned) {
            self.orphans_seen_at = Some(scene.step);
        }
        self.judge_harm(scene);
        self.judge_alarms(scene);
        self.judge_control(scene);
        self.judge_wear(scene);
    }

    fn fail(&mut self, property: &'static str, evidence: String) {
        if self
            .findings
            .iter()
            .all(|finding| finding.property != property)
        {
            self.findings.push(Finding {
                property,
                step: self.step,
                evidence,
            });
        }
    }

    /// Fails a property that has looked broken at this equipment for more than `patience` steps in a row.
    fn watch(
        &mut self,
        (property, patience): Property,
        equipment: Equipment,
        breach: Option<String>,
    ) {
        let Some(evidence) = breach else {
            self.spells.remove(&(property, equipment));
            return;
        };
        let steps = self.spells.entry((property, equipment)).or_default();
        *steps += 1;
        if *steps > patience {
            self.fail(property, format!("{equipment:?} {evidence}"));
        }
    }

    fn has_seen_orphans(&self, within_steps: usize) -> bool {
        self.orphans_seen_at
            .is_some_and(|seen_at| self.step <= seen_at + within_steps)
    }
}

/// What must hold, and for how many steps it may look broken.
type Property = (&'static str, usize);

fn office(simulation: &Simulation) -> &Office {
    simulation
        .office
        .as_ref()
        .expect("every world has an office")
}

fn is_freezing(handler: &AirHandler) -> bool {
    handler.running && handler.mixed_c < FREEZING_C
}

impl<'a> Scene<'a> {
    /// Those that are in the configuration.
    fn zones(self) -> impl Iterator<Item = usize> {
        (0..self.world.zones.len()).filter(|&zone| self.edits.has_zone(zone))
    }

    fn outputs_of(self, equipment: Equipment) -> impl Iterator<Item = &'a Output> {
        self.outputs
            .iter()
            .filter(move |output| output.equipment == equipment)
    }

    fn holds(self, equipment: Equipment) -> bool {
        self.outputs_of(equipment)
            .any(|output| output.gateway.is_some() && !output.is_orphaned)
    }

    fn lately(self, steps: usize, is_it: impl Fn(What) -> bool) -> bool {
        self.world.lately(self.step, steps).any(is_it)
    }

    fn has_been_reachable(self, device: Equipment, steps: usize) -> bool {
        !self.lately(steps, |what| what == What::DeviceDown(device))
    }

    /// Whether a zone's sensor has been showing the gateway what its controller sees.
    fn has_been_sensed(self, zone: usize, key: &'static str, steps: usize) -> bool {
        let is_wired = key == "temperature" || self.world.zones[zone].has(key);
        let spoils_it = |what| match what {
            What::Rig(Fault::Co2High(at) | Fault::Co2Low(at)) => at == zone && key == "co2",
            What::ZoneRemoved(at) => at == zone,
            _ => what == What::SensorDead { zone, key } || what == What::SensorFrozen { zone, key },
        };
        is_wired
            && !self.lately(steps, spoils_it)
            && self.has_been_reachable(Equipment::Zone(zone), steps)
    }

    fn is_stopped(self, equipment: Equipment) -> bool {
        let is_switch_seen = self.has_been_reachable(Equipment::Site, 0);
        self.operator.has_stopped(self.world, equipment, self.step)
            || is_switch_seen && self.world.has(self.step, What::SiteDisabled)
    }

    /// Whether nothing has lately given the gateway a reason to leave a zone alone, the cloud and its sensors aside.
    fn has_been_free_to_command(self, zone: usize) -> bool {
        let equipment = Equipment::Zone(zone);
        // A clock that jumps may lengthen a stop, and what was ended on a full disk comes back with a restart.
        let has_had_accident = self
            .world
            .so_far(self.step)
            .any(|what| matches!(what, What::ClockOff { .. } | What::DiskFull));
        let hinders = |what| match what {
            What::Pause(target) => target.covers(equipment, self.world),
            What::DeviceDown(device) => device.covers(equipment, self.world),
            What::OverriddenAtBas { zone: at } | What::ZoneRemoved(at) => at == zone,
            What::EnableWritten { is_on, .. } => !is_on,
            What::SiteDisabled | What::GatewayDown { .. } | What::ComputerReplaced => true,
            _ => false,
        };
        let may_be_stopped = has_had_accident && self.world.so_far(self.step).any(hinders);
        let is_accident = |what| matches!(what, What::ClockOff { .. } | What::DiskFull);
        self.world.mode == "control"
            && !may_be_stopped
            && !self.is_stopped(equipment)
            && !self.lately(HOUR, |what| hinders(what) || is_accident(what))
    }

    fn handler_wiring_has(self, zone: usize, key: &str) -> bool {
        let handler = self.world.handler_of(zone);
        handler.is_some_and(|handler| self.world.handlers[handler].has(key))
    }
}
