//! What outlasts a reload or a restart of the cycle.

use hushvent_control::{machine::Machine, trigger::Policy};
use hushvent_diagnosis::StoredDiagnosis;
use hushvent_plan::SiteSupervisor;

use super::Cycle;
use crate::{
    OutputChecks, Settings,
    calendar::CalendarFiles,
    equipment::{self, FormerZones, ZoneIdentity, lend},
    memory::{self, Memory},
    meters::Metering,
    overrides::Desk,
};

impl<P: Policy> Cycle<P> {
    /// Applies a reload: goes on under new settings, with the airflow control that was made for them.
    pub fn carry_on(&mut self, settings: Settings, machine: Machine<P>) {
        let old_settings = std::mem::replace(&mut self.settings, settings);
        let old_machine = std::mem::replace(&mut self.machine, machine);
        let settings = &self.settings;
        let site = &settings.site;
        let former = FormerZones::find(
            &ZoneIdentity::of_all(settings),
            &ZoneIdentity::of_all(&old_settings),
        );

        equipment::reload(&mut self.equipment, &old_settings.site, site, &former);
        self.machine.inherit_renamed(old_machine, &former.names);
        let supervisors = lend::supervisors(&mut self.equipment);
        self.supervisor
            .reload(site.clone(), &former.names, supervisors);
        self.heartbeat.try_again();
        self.forecasts.reconfigure(settings);
        self.output_checks = OutputChecks::new(settings);
        if let Some(desk) = &self.desk {
            desk.carry_on(settings);
        }
    }
}

impl Cycle {
    /// Goes on from what is in the state directory, and keeps its state there from now on.
    pub fn recall_state(&mut self) {
        let mut memory = Memory::new();
        if let Some(estimates) = memory::recall_estimates(&self.settings) {
            let zones = self.machine.recall(&estimates);
            tracing::info!(
                "carrying on with the estimates of {zones} zones from before the restart"
            );
        }
        if let Some(log) = memory.recall_log(&self.settings) {
            let site = self.settings.site.clone();
            self.metering = Metering::new(log.content.highest());
            self.supervisor = SiteSupervisor::new(site, log.content, &log.former.names);
        }
        if let Some(diagnosis) = memory.recall_diagnosis(&self.settings) {
            self.restore_diagnosis(&diagnosis.content, &diagnosis.former);
        }
        if let Some(shedding) = memory.recall_shedding(&self.settings) {
            self.shedding = shedding;
        }
        self.catalogue = memory.recall_catalogue(&self.settings);
        self.memory = Some(memory);
        self.calendars = CalendarFiles::keeping_copies(&self.settings.state_dir);
        self.desk = Some(Desk::open(&self.settings));
    }

    /// Saves what is due after a step, and adds a failure to that step's report.
    pub fn save_state(&mut self) {
        if let Some(mut memory) = self.memory.take() {
            self.report.state_fault = memory.save_what_is_due(&self.state_to_save());
            self.report.raise_alarms();
            self.memory = Some(memory);
        }
        if let Some(desk) = &self.desk {
            desk.note_troubles(&self.report);
        }
    }

    /// A failure shows in the next step's report.
    pub(crate) fn save_catalogue(&mut self) {
        if let Some(memory) = &mut self.memory {
            memory.save_catalogue(&self.settings, &self.catalogue);
        }
    }

    /// Saves everything, before the process ends.
    pub fn save_all_state(&mut self) {
        if let Some(mut memory) = self.memory.take() {
            memory.save_all(&self.state_to_save());
        }
    }

    fn restore_diagnosis(&mut self, stored: &StoredDiagnosis, former: &FormerZones) {
        for (id, zone) in self.equipment.zones.iter_mut_enumerated() {
            zone.diagnosis = stored.zone(former.ids[id].map(usize::from));
        }
        for (id, handler) in self.equipment.handlers.iter_mut_enumerated() {
            let site = &self.settings.site;
            handler.diagnosis = stored.handler(site, &site.handlers[id].name);
        }
        self.diagnosis = stored.site_wide();
    }

    fn state_to_save(&self) -> memory::State<'_> {
        let site = &self.settings.site;
        memory::State {
            settings: &self.settings,
            now: self.now,
            report: &self.report,
            machine: &self.machine,
            supervisor: &self.supervisor,
            diagnosis: lend::diagnosis_records(site, &self.equipment, &self.diagnosis),
            shedding: self.shedding,
        }
    }
}
