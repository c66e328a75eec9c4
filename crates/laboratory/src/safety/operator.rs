//! The people who run the building. They ask for overrides, read their messages, and remember what they were promised.

use std::collections::BTreeSet;

use hushvent_alerts::State;
use hushvent_gateway::overrides::{Action, Request};
use hushvent_hil::STEP_S;
use jiff::{ToSpan, civil::Date};

use super::{
    configuration::Edits,
    devices::Devices,
    equipment::Equipment,
    incident::{Incident, What},
    installation::{Installation, Shown},
    world::{STEPS_PER_HOUR, World},
};

/// After an alarm about old commands, somebody runs `release --force` within this long.
const RESPONSE_STEPS: usize = 3 * STEPS_PER_HOUR;

/// A pause that the gateway has accepted.
#[derive(Debug, Clone)]
struct Pause {
    target: Equipment,
    until_step: usize,
    /// The disk was full, so it does not outlast the process.
    is_unsaved: bool,
}

#[derive(Default)]
pub(super) struct Operator {
    pauses: Vec<Pause>,
    /// The priority array that the `enable` object should have, strongest first.
    enable_array: [Option<bool>; 16],
    pub closed_days: Vec<Date>,
    /// The alarms that have come and have not been cleared, by kind and name.
    told: BTreeSet<(String, String)>,
    release_at: Option<usize>,
}

impl Operator {
    /// Whether a stop that the gateway has accepted covers this equipment.
    pub(super) fn has_stopped(&self, world: &World, equipment: Equipment, step: usize) -> bool {
        let is_paused = self
            .pauses
            .iter()
            .any(|pause| pause.target.covers(equipment, world) && step < pause.until_step);
        is_paused || self.enable_array.iter().flatten().next() == Some(&false)
    }

    /// Whether an alarm of this kind has come, that names this equipment under any of its names.
    pub(super) fn knows_of(&self, kind: &str, name: Option<&str>) -> bool {
        let names_it = |told: &str| {
            name.is_none_or(|name| told.trim_end_matches("-new") == name.trim_end_matches("-new"))
        };
        self.told
            .iter()
            .any(|(told_kind, told_name)| told_kind == kind && names_it(told_name))
    }

    pub(super) fn read(&mut self, step: usize, shown: Option<&Shown>) {
        for message in shown.iter().flat_map(|shown| &shown.messages) {
            for name in &message.names {
                let alarm = (message.kind.clone(), name.clone());
                if message.state == State::Cleared {
                    self.told.remove(&alarm);
                } else {
                    self.told.insert(alarm);
                }
            }
        }
        if self.knows_of("old-commands", None) && self.release_at.is_none() {
            self.release_at = Some(step + RESPONSE_STEPS);
        }
    }

    pub(super) fn act(
        &mut self,
        world: &World,
        step: usize,
        installation: &mut Installation,
        devices: &mut Devices,
    ) {
        self.forget_what_is_lost(world, step);
        if self.release_at.take_if(|due| step >= *due).is_some() {
            devices.clear_orphans();
        }
        for incident in &world.incidents {
            if let What::EnableWritten { priority, is_on } = incident.what {
                let is_repeated =
                    (step.wrapping_sub(incident.steps.start)).is_multiple_of(STEPS_PER_HOUR);
                if incident.steps.contains(&step) && is_repeated {
                    self.write_enable(installation, step, priority, Some(is_on));
                } else if incident.steps.end == step {
                    self.write_enable(installation, step, priority, None);
                }
            } else if incident.steps.start == step {
                self.begin(world, incident, installation);
            } else if incident.steps.end == step && incident.what == What::CloseTwoDays {
                self.reopen_first_day(world, step, installation);
            }
        }
    }

    /// Nothing outlives its computer, and what could not be saved does not outlive its process.
    fn forget_what_is_lost(&mut self, world: &World, step: usize) {
        if world.has(step, What::ComputerReplaced) {
            self.forget_overrides();
        } else if world.is_gateway_down(step)
            && world.lately(step, 2).any(|what| what == What::DiskFull)
        {
            self.pauses.retain(|pause| !pause.is_unsaved);
            self.enable_array = [None; 16];
            self.closed_days.clear();
        }
    }

    fn forget_overrides(&mut self) {
        self.pauses.clear();
        self.enable_array = [None; 16];
        self.closed_days.clear();
    }

    fn write_enable(
        &mut self,
        installation: &mut Installation,
        step: usize,
        priority: u8,
        is_on: Option<bool>,
    ) {
        if installation.write_enable(step, priority, is_on) {
            self.enable_array[usize::from(priority) - 1] = is_on;
        }
    }

    fn begin(&mut self, world: &World, incident: &Incident, installation: &mut Installation) {
        let step = incident.steps.start;
        let seconds = incident.steps.len() as i64 * i64::from(STEP_S);
        let mut ask = |target, action| {
            installation.submit(step, request(world, step, target, action, seconds))
        };
        match incident.what {
            What::Pause(target) if ask(target, Action::Pause) => {
                let is_unsaved = world.has(step, What::DiskFull);
                self.pauses.push(Pause {
                    target,
                    until_step: incident.steps.end,
                    is_unsaved,
                });
            }
            What::Occupy(target) => _ = ask(target, Action::Occupy),
            What::Shift { target, kelvin } => _ = ask(target, Action::Shift { kelvin }),
            What::Shed => _ = ask(Equipment::Site, Action::Shed),
            What::ResumeAll if ask(Equipment::Site, Action::Resume { only: None }) => {
                self.forget_overrides()
            }
            What::CloseTwoDays => {
                for day in days_to_close(world) {
                    if ask(Equipment::Site, Action::Close { on: Some(day) }) {
                        self.closed_days.push(day);
                    }
                }
            }
            _ => {}
        }
    }

    fn reopen_first_day(&mut self, world: &World, step: usize, installation: &mut Installation) {
        let [day, _] = days_to_close(world);
        let action = Action::Reopen { on: day };
        if installation.submit(step, request(world, step, Equipment::Site, action, 0)) {
            self.closed_days.retain(|&closed| closed != day);
        }
    }
}

fn days_to_close(world: &World) -> [Date; 2] {
    [20, 21].map(|days| world.first_day.saturating_add(days.days()))
}

fn request(world: &World, step: usize, target: Equipment, action: Action, seconds: i64) -> Request {
    let name = Edits::at(world, step).name(target);
    Request {
        name,
        action,
        seconds,
        by: "the operator".into(),
        note: format!("step {step}"),
    }
}
