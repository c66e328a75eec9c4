//! The part of a step that turns flows and targets into writes: the commands, the guards, protection, and custody.

use hushvent_control::{machine::Command, trigger::Policy};
use hushvent_field::{Fault, Field};
use hushvent_guard::{Commandable, Measure, Measures, RawImage, Situation};
use hushvent_link::Link;
use hushvent_site::Commands;

use super::{Cycle, Io, observe::Observed};
use crate::{Custody, Mode, Order, Record, dispatch::Faults};

/// What a step has decided.
pub(super) struct Decision {
    /// What the equipment is told, or in shadow mode would be.
    pub commands: Commands,
    pub measures: Measures,
    /// Otherwise everything is released.
    pub is_written: bool,
}

/// What came of it.
pub(super) struct Written {
    pub orders: Vec<Order>,
    /// Each output's fault in this step, and the same with the faults for which outputs are handed back.
    pub faults: Faults,
    pub shown_faults: Faults,
}

impl<P: Policy> Cycle<P> {
    /// Not even protection writes in shadow mode, on a trial's days under the existing controls, or during a stop.
    fn is_hands_off(&self) -> bool {
        self.settings.mode == Mode::Shadow || self.supervisor.stands_aside || !self.is_enabled
    }

    /// By a wrong clock, the schedules would leave people without air. A simulated building's is its own affair.
    pub(super) fn distrusts_clock(&self) -> bool {
        self.supervisor.is_clock_behind() && self.settings.clock.is_none()
    }

    /// Whether the plan's commands are only shown.
    pub(super) fn writes_no_plan(&self) -> bool {
        self.is_hands_off() || self.distrusts_clock()
    }

    pub(super) fn decide(
        &mut self,
        seen: &Observed,
        flows: &[Command],
        custody: &Custody<impl Record>,
    ) -> Decision {
        let writable = self.dispatch.admit(
            &self.settings,
            &seen.overrides.adjustments,
            &self.proofs,
            custody,
        );
        let mut commands = self.guarded_commands(seen, flows, &writable, custody);
        if self.is_hands_off() {
            self.limit_flow_changes(&mut commands, &Measures::default());
            return Decision {
                commands,
                measures: Measures::default(),
                is_written: false,
            };
        }

        let site = &*self.settings.site;
        let mut protected = commands.clone();
        if self.distrusts_clock() {
            protected = Commands {
                zones: vec![None; site.zones.len()],
                handlers: vec![None; site.handlers.len()],
            };
        }
        let image = RawImage {
            site,
            readings: &seen.readings,
            scheduled: &seen.scheduled,
        };
        let measures =
            self.protection
                .apply(image, &self.not_stopped(seen, writable), &mut protected);
        let is_protecting = measures
            .zones
            .iter()
            .chain(&measures.handlers)
            .any(Option::is_some);
        let is_written = is_protecting || !self.distrusts_clock();
        if is_written {
            commands = protected;
        }
        self.limit_flow_changes(&mut commands, &measures);
        Decision {
            commands,
            measures,
            is_written,
        }
    }

    /// Flow control keeps to `max_flow_change` by itself, but the guards and protection come after it.
    fn limit_flow_changes(&self, commands: &mut Commands, measures: &Measures) {
        let zones = self
            .settings
            .site
            .zones
            .iter()
            .zip(&self.report.zones)
            .zip(&mut commands.zones);
        for ((zone, before), command) in zones {
            let last_kg_s = before.command_kg_s.filter(|_| before.name == zone.name());
            let flow_kg_s = command
                .as_mut()
                .and_then(|command| command.flow_kg_s.as_mut());
            let Some((flow_kg_s, last_kg_s)) = flow_kg_s.zip(last_kg_s) else {
                continue;
            };
            let is_against_frost = zone.handler.is_some_and(|handler| {
                self.guards.is_warding_off_frost(handler)
                    || measures.handlers.get(handler) == Some(&Some(Measure::WarmingCoil))
            });
            let least_kg_s = (last_kg_s - zone.space.max_change_kg_s).min(zone.space.max_flow_kg_s);
            *flow_kg_s = flow_kg_s.max(least_kg_s);
            if !is_against_frost {
                *flow_kg_s = flow_kg_s.min(last_kg_s + zone.space.max_change_kg_s);
            }
        }
    }

    fn guarded_commands(
        &mut self,
        seen: &Observed,
        flows: &[Command],
        writable: &Commandable,
        custody: &Custody<impl Record>,
    ) -> Commands {
        let flows: Vec<Option<f64>> = flows
            .iter()
            .zip(&writable.zones)
            .map(|(flow, &is_writable)| flow.flow_kg_s.filter(|_| is_writable))
            .collect();
        let mut commands = self
            .supervisor
            .commands(&flows, &self.dispatch.taken(self.settings.mode, custody));
        for (command, &is_writable) in commands.handlers.iter_mut().zip(&writable.handlers) {
            command.take_if(|_| !is_writable);
        }
        let situation = Situation {
            site: &self.settings.site,
            time_s: seen.time_s,
            readings: &seen.believed,
            outdoor_c: self.supervisor.outdoor_c(),
            people: &seen.people,
            trust: &seen.trust,
            adjustments: &seen.overrides.adjustments,
        };
        self.guards.apply(situation, &mut commands);
        self.supervisor.note_guarded(&commands);
        commands
    }

    /// Leaves out the zones that are paused or switched off, and the air handlers all of whose zones are.
    fn not_stopped(&self, seen: &Observed, mut equipment: Commandable) -> Commandable {
        let is_stopped = |zone: usize| {
            seen.overrides.adjustments[zone].is_paused
                || seen.readings.zones[zone].enabled != Some(true)
        };
        for (zone, is_commandable) in equipment.zones.iter_mut().enumerate() {
            *is_commandable &= !is_stopped(zone);
        }
        for (handler, zones) in self.settings.site.handlers_zones() {
            equipment.handlers[handler] &= !zones.into_iter().all(is_stopped);
        }
        equipment
    }

    pub(super) async fn write(
        &mut self,
        io: &Io<impl Field, impl Link, impl Record>,
        seen: &Observed,
        decision: &Decision,
    ) -> Written {
        let wanted = self.dispatch.orders(
            &self.settings,
            &seen.readings,
            &decision.commands,
            &self.proofs,
            &io.custody,
        );
        let orders = if decision.is_written && !seen.overrides.is_site_paused {
            &wanted[..]
        } else {
            &[]
        };
        let standings = &seen.snapshot.outputs;
        let has_moved =
            |output: usize| standings[output].forgotten && io.custody.written(output).is_some();
        let moved: Vec<bool> = (0..standings.len()).map(has_moved).collect();
        let faults = io
            .custody
            .command(&io.field, orders, standings, self.now)
            .await;

        for (index, zone) in self.settings.site.zones.iter().enumerate() {
            let failed = zone
                .points
                .flow_setpoint
                .filter(|&output| faults[output].is_some());
            let is_left_alone = (self.supervisor.stands_aside || !self.is_enabled)
                && zone.takes_flow()
                && zone.points.flow.is_some();
            let own_flow_kg_s = seen.readings.zones[index]
                .flow_kg_s
                .filter(|_| is_left_alone);
            self.machine.not_given(
                index,
                failed
                    .and_then(|output| io.custody.written(output))
                    .or(own_flow_kg_s),
            );
        }
        for output in (0..faults.len())
            .filter(|&output| matches!(faults[output], Some(Fault::Occupied { .. })))
        {
            self.proofs.doubt(output);
        }
        self.dispatch
            .learn_gaps(&self.settings.site, &moved, &faults);
        let shown_faults = self.dispatch.note(orders, &faults, &io.custody);
        Written {
            orders: wanted,
            faults,
            shown_faults,
        }
    }
}
