//! Makes a step's report.

use std::collections::BTreeMap;

use hushvent_control::{machine::Command, trigger::Policy};
use hushvent_field::{Fault, Field, Snapshot};
use hushvent_link::Link;
use hushvent_site::SiteReadings;
use hushvent_trial::Arm;

use super::{Cycle, Io, solve::Sent};
use crate::{HandlerReport, Record, Report, Solver, Stage, ZoneReport, dispatch::Faults};

/// From this share of the way to its limit, CO2 may be what sets the flow.
const STUFFY: f64 = 0.75;

/// What happened in a step.
pub(super) struct Outcome {
    pub time_s: i64,
    pub arm: Option<Arm>,
    pub snapshot: Snapshot,
    pub readings: SiteReadings,
    pub send: Sent,
    pub commands: Vec<Command>,
    pub faults: Faults,
    /// These also have the faults for which outputs are handed back.
    pub shown_faults: Faults,
}

impl<P: Policy> Cycle<P> {
    pub(super) fn describe(&self, outcome: Outcome, io: &Io<impl Field, impl Link, impl Record>) -> Report {
        let (site, supervisor, before) = (&self.settings.site, &self.supervisor, &self.report);
        let stages = supervisor.stages().iter().map(|stage| Stage {
            end_ms: 1000 * stage.end_s,
            price: stage.price,
            power_w: stage.power_w,
        });
        let corrected = self.machine.has_corrected();
        let mut report = Report {
            steps: before.steps + 1,
            sends: before.sends + u64::from(outcome.send.cause.is_some()),
            elapsed_s: self.now.as_secs_f64(),
            shadow: self.writes_nothing(),
            outdoor_c: outcome.readings.outdoor_c,
            zones: (0..site.zones.len()).map(|zone| self.describe_zone(zone, &outcome)).collect(),
            bad_points: self.bad_points(&outcome),
            unreleased: io.custody.overdue().into_iter().map(|hold| hold.name).collect(),
            sent: outcome.send.cause,
            link_fault: outcome.send.fault.as_ref().map(ToString::to_string),
            connected: io.link.is_connected(),
            traffic: self.exchange.traffic,
            building_ms: 1000 * outcome.time_s,
            units: self.settings.units,
            trial: outcome.arm,
            solves_on_site: self.settings.solver == Solver::Site,
            corrected,
            corrections: before.corrections + u64::from(corrected),
            step_seconds: before.step_seconds,
            overran: before.overran,
            overruns: before.overruns,
            record_fault: io.custody.save_error(),
            heartbeat_stopped: self.dispatch.heartbeat.is_stopped,
            failed_check: self.exchange.traffic.failed_checks > self.cloud.failed_before_key,
            has_namesake: self.exchange.has_namesake(),
            lacks_forecast: supervisor.lacks_forecast(),
            forecast_fault: self.planner.forecast_fault.clone(),
            plan_fault: supervisor.plan_fault().map(String::from),
            power_w: outcome.readings.power_w,
            peak_w: supervisor.peak_w(),
            meter_is_bad: site.points.meter.is_some() && outcome.readings.power_w.is_none(),
            price: supervisor.price(),
            sunshine_w_m2: supervisor.sunshine_w_m2(),
            plan: stages.collect(),
            handlers: (0..site.handlers.len()).map(|handler| self.describe_handler(handler, &outcome)).collect(),
            alarms: Vec::new(),
        };
        report.raise_alarms();
        report
    }

    fn bad_points(&self, outcome: &Outcome) -> BTreeMap<String, String> {
        let layout = &self.settings.layout;
        let inputs = layout.inputs.iter().zip(&outcome.snapshot.inputs);
        let inputs = inputs.map(|(input, measured)| (&input.name, measured.reading.as_ref().err()));
        let outputs =
            layout.outputs.iter().zip(&outcome.shown_faults).map(|(output, fault)| (&output.name, fault.as_ref()));
        inputs.chain(outputs).filter_map(|(name, fault)| fault.map(|fault| (name.clone(), fault.to_string()))).collect()
    }

    fn describe_zone(&self, index: usize, outcome: &Outcome) -> ZoneReport {
        let site = &self.settings.site;
        let zone = &site.zones[index];
        let readings = outcome.readings.zones[index];
        let command = outcome.commands[index];
        let target = self.supervisor.targets()[index];
        let is_stuffy = readings.co2_ppm.is_some_and(|ppm| ppm > site.comfort.part_way_ppm(STUFFY));
        let is_aired = is_stuffy && command.flow_kg_s.is_some_and(|flow| flow > 1.1 * target.least_flow_kg_s);
        let airing =
            if is_aired { " Its CO2 is near the limit, which may call for more air than that takes." } else { "" };
        ZoneReport {
            name: zone.name().to_owned(),
            status: command.status,
            temperature_c: readings.temperature_c,
            co2_ppm: readings.co2_ppm,
            supply_c: readings.supply_c,
            flow_kg_s: readings.flow_kg_s,
            command_kg_s: command.flow_kg_s,
            overridden_at: zone
                .points
                .outputs()
                .find_map(|output| Some(outcome.snapshot.outputs[output].overridden?.0)),
            write_fault: zone.points.outputs().find_map(|output| outcome.faults[output].as_ref().map(Fault::to_string)),
            ignores_commands: self.dispatch.zones[index].ignores_commands(),
            handler: zone.handler.map(|handler| site.handlers[handler].name.clone()),
            occupied: target.occupied,
            band_c: [target.band.min_c, target.band.max_c],
            setpoints_c: target.reference.moves.then_some([target.setpoints.min_c, target.setpoints.max_c]),
            discharge_c: readings.discharge_c,
            purpose: format!("{}{airing}", target.purpose),
            planned_c: self.supervisor.trajectory_c(index),
        }
    }

    fn describe_handler(&self, index: usize, outcome: &Outcome) -> HandlerReport {
        let handler = &self.settings.site.handlers[index];
        let readings = outcome.readings.handlers[index];
        let command = self.dispatch.handlers[index].command.unwrap_or_default();
        HandlerReport {
            name: handler.name.clone(),
            is_faulted: handler.points.inputs().any(|input| outcome.snapshot.inputs[input].reading.is_err())
                || handler.points.outputs().any(|output| outcome.shown_faults[output].is_some()),
            running: readings.running,
            supply_c: readings.supply_c,
            outdoor_air_kg_s: readings.outdoor_air_kg_s,
            supply_setpoint_c: command.supply_c,
            outdoor_air_setpoint_kg_s: command.outdoor_air_kg_s,
        }
    }
}
