//! What outlasts a reload or a restart of the cycle.

use hushvent_control::{machine::Machine, trigger::Policy};
use hushvent_guard::Guards;
use hushvent_plan::{Log, Supervisor};

use super::Cycle;
use crate::{Proofs, Settings, memory::Memory, meters::Metering, overrides::Desk};

impl<P: Policy> Cycle<P> {
    /// Goes on from what was learnt before a restart. `former` is each zone's place in that.
    pub(crate) fn recall_log(&mut self, log: Log, former: &[Option<usize>]) {
        self.metering = Metering::new(log.highest());
        self.supervisor = Supervisor::new(self.settings.site.clone(), log, former);
    }

    /// Goes on under new settings. A zone that has kept its name or its set-point is the same zone.
    pub fn carry_on(&mut self, settings: Settings, machine: Machine<P>) {
        let former = settings.zones_in(&self.settings.zone_identities());
        let old = std::mem::replace(&mut self.machine, machine);
        self.machine.take_over(old, &former);
        self.supervisor.carry_on(settings.site.clone(), &former);
        self.dispatch.carry_on(&settings.site, &former);
        self.diagnosis
            .follow_renamed_handlers(&self.settings.site, &settings.site, &former);
        self.diagnosis.carry_on(&settings.site, &former);
        self.presence.carry_on(&former);
        self.extremes.carry_on(&former);
        self.protection
            .carry_on(&self.settings.site, &settings.site, &former);
        self.forecasts.carry_on(&settings);
        self.proofs = Proofs::new(&settings);
        if settings.site.handlers != self.settings.site.handlers
            || settings.site.zones.len() != self.settings.site.zones.len()
        {
            self.guards = Guards::default();
        }
        if let Some(desk) = &self.desk {
            desk.carry_on(&settings);
        }
        self.settings = settings;
    }
}

impl Cycle {
    /// Goes on from what is in the state directory, and keeps its state there from now on.
    pub fn recall_state(&mut self) {
        let mut memory = Memory::new(&self.settings.state_dir);
        memory.recall(self);
        self.memory = Some(memory);
        self.desk = Some(Desk::open(&self.settings));
    }

    /// After a step. It saves only what is due, and adds a failure to the step's report.
    pub fn save_state(&mut self) {
        if let Some(mut memory) = self.memory.take() {
            self.report.state_fault = memory.keep_now_and_then(self);
            self.report.raise_alarms();
            self.memory = Some(memory);
        }
        if let Some(desk) = &self.desk {
            desk.note_troubles(&self.report);
        }
    }

    /// Before the process ends.
    pub fn save_all_state(&mut self) {
        if let Some(mut memory) = self.memory.take() {
            memory.keep_all(self);
        }
    }
}
