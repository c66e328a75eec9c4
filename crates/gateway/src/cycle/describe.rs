//! Makes a step's report.

use std::collections::BTreeMap;

use hushvent_control::{machine::Command, trigger::Policy};
use hushvent_field::{Fault, Field};
use hushvent_link::Link;
use hushvent_site::ModeOutput;
use hushvent_trial::Arm;

use super::{
    Cycle, Io,
    command::{Decision, Written},
    observe::Observed,
    solve::Sent,
};
use crate::{
    Custody, HandlerReport, Holder, OutputReport, Record, Report, Solver, Stage, ZoneReport,
};

/// From this share of the way to its limit, CO2 may be what sets the flow.
const STUFFY: f64 = 0.75;

/// What happened in a step.
pub(super) struct Outcome {
    pub seen: Observed,
    pub arm: Option<Arm>,
    pub send: Sent,
    /// Flow control's, and what was made of them.
    pub flows: Vec<Command>,
    pub decision: Decision,
    pub written: Written,
}

impl<P: Policy> Cycle<P> {
    pub(super) fn describe(
        &self,
        outcome: Outcome,
        io: &Io<impl Field, impl Link, impl Record>,
    ) -> Report {
        let (site, supervisor, before) = (&self.settings.site, &self.supervisor, &self.report);
        let stages = supervisor.stages().iter().map(|stage| Stage {
            end_ms: 1000 * stage.end_s,
            price: stage.price,
            power_w: stage.power_w,
        });
        let overrides = &outcome.seen.overrides;
        let corrected = self.machine.has_corrected();
        let ordered: BTreeMap<usize, f64> =
            outcome.written.orders.iter().flatten().copied().collect();
        let mut report = Report {
            steps: before.steps + 1,
            sends: before.sends + u64::from(outcome.send.cause.is_some()),
            elapsed_s: self.now.as_secs_f64(),
            shadow: self.writes_no_plan(),
            outdoor_c: outcome.seen.readings.outdoor_c,
            zones: (0..site.zones.len())
                .map(|zone| self.describe_zone(zone, &outcome, &ordered, &io.custody))
                .collect(),
            bad_points: self.bad_points(&outcome, &io.custody),
            unreleased: io
                .custody
                .overdue()
                .into_iter()
                .map(|hold| hold.name)
                .collect(),
            sent: outcome.send.cause,
            link_fault: outcome.send.fault.as_ref().map(ToString::to_string),
            connected: io.link.is_connected(),
            traffic: self.exchange.traffic,
            building_ms: 1000 * outcome.seen.time_s,
            units: self.settings.units,
            trial: outcome.arm,
            solves_on_site: self.settings.solver == Solver::Site,
            corrected,
            corrections: before.corrections + u64::from(corrected),
            plain_rounds: self.machine.controller().plain_rounds(),
            step_seconds: before.step_seconds,
            overran: before.overran,
            overruns: before.overruns,
            record_fault: io.custody.save_error(),
            heartbeat_stopped: self.dispatch.heartbeat.is_stopped,
            failed_check: self.exchange.traffic.failed_checks > self.cloud.failed_before_key,
            has_namesake: self.exchange.has_namesake(),
            lacks_forecast: supervisor.lacks_forecast(),
            forecast_fault: self
                .forecasts
                .fault()
                .or(supervisor.forecast_doubt())
                .map(String::from),
            weather_credit: self
                .settings
                .forecast
                .url
                .as_ref()
                .map(|_| hushvent_forecast::open_meteo::CREDIT.into()),
            clock_is_behind: supervisor.is_clock_behind(),
            estimated_outdoor_c: supervisor
                .outdoor_c()
                .filter(|_| outcome.seen.readings.outdoor_c.is_none()),
            is_disabled: !self.is_enabled,
            is_paused: overrides.is_site_paused,
            sheds: overrides.sheds,
            overrides: overrides.listed.clone(),
            overrides_fault: overrides.fault.clone(),
            cannot_read_overrides: overrides.is_blind,
            events: overrides.events.clone(),
            acknowledged: overrides.acknowledged.clone(),
            state_fault: None,
            history_fault: None,
            delivery_fault: None,
            reload_fault: self.reload_fault.clone(),
            expects_forecast: self.settings.expects_forecast(),
            shed_k: self.shedding.share * site.shed_k,
            faults: self.diagnosis.faults(),
            gas_w: outcome.seen.readings.meters.gas_w,
            currency: site
                .tariff
                .as_ref()
                .and_then(|tariff| tariff.currency.clone()),
            plan_fault: supervisor.plan_fault().map(String::from),
            power_w: outcome.seen.readings.billed_w(site),
            peak_w: supervisor.peak_w(),
            meter_is_bad: site.points.meters.billed().is_some_and(|input| {
                outcome.seen.snapshot.inputs[input].reading.is_err() || self.is_frozen(input)
            }),
            price: supervisor.price(),
            sunshine_w_m2: supervisor.sunshine_w_m2(),
            plan: stages.collect(),
            handlers: (0..site.handlers.len())
                .map(|handler| self.describe_handler(handler, &outcome, &ordered, &io.custody))
                .collect(),
            alarms: Vec::new(),
        };
        report.raise_alarms();
        report
    }

    fn is_frozen(&self, input: usize) -> bool {
        self.diagnosis
            .is_meter_frozen(&self.settings.layout.inputs[input].name)
    }

    fn holder(&self, output: usize, outcome: &Outcome, custody: &Custody<impl Record>) -> Holder {
        let has_failed = outcome.written.faults[output].is_some();
        if outcome.seen.snapshot.outputs[output].overridden.is_some() {
            Holder::Operator
        } else if custody.holds(output) {
            if custody.written(output).is_some() && !has_failed {
                Holder::Hushvent
            } else {
                Holder::Unknown
            }
        } else if self.proofs.has_old_command(output) {
            Holder::Unknown
        } else {
            Holder::Building
        }
    }

    /// Why an output that is not held is not written.
    fn unfitness(&self, output: usize, custody: &Custody<impl Record>) -> Option<String> {
        self.proofs
            .unfitness(&self.settings, output)
            .filter(|_| !custody.holds(output))
    }

    fn bad_points(
        &self,
        outcome: &Outcome,
        custody: &Custody<impl Record>,
    ) -> BTreeMap<String, String> {
        let layout = &self.settings.layout;
        let inputs = layout.inputs.iter().zip(&outcome.seen.snapshot.inputs);
        let inputs = inputs.map(|(input, measured)| {
            (
                &input.name,
                measured.reading.as_ref().err().map(Fault::to_string),
            )
        });
        let spikes = outcome.seen.spikes.iter().map(|&(input, watts)| {
            (
                &layout.inputs[input].name,
                Some(format!(
                    "{:.0} kW is far beyond what it has shown, and is left out",
                    watts / 1e3
                )),
            )
        });
        let outputs = layout
            .outputs
            .iter()
            .zip(&outcome.written.shown_faults)
            .enumerate()
            .map(|(index, (output, fault))| {
                let caveat = || self.proofs.caveat(&self.settings, index);
                (
                    &output.name,
                    fault
                        .as_ref()
                        .map(Fault::to_string)
                        .or_else(|| self.unfitness(index, custody))
                        .or_else(caveat),
                )
            });
        inputs
            .chain(spikes)
            .chain(outputs)
            .filter_map(|(name, fault)| fault.map(|fault| (name.clone(), fault)))
            .collect()
    }

    fn describe_outputs(
        &self,
        outputs: impl Iterator<Item = usize>,
        mode: Option<ModeOutput>,
        outcome: &Outcome,
        ordered: &BTreeMap<usize, f64>,
        custody: &Custody<impl Record>,
    ) -> Vec<OutputReport> {
        let describe = |output: usize| {
            let shown = |value: f64| {
                mode.filter(|mode| mode.output == output)
                    .map_or(value, |mode| f64::from(value == mode.occupied))
            };
            OutputReport {
                key: self.settings.layout.outputs[output]
                    .name
                    .rsplit('.')
                    .next()
                    .unwrap_or_default()
                    .into(),
                command: ordered.get(&output).copied().map(shown),
                own: self
                    .proofs
                    .found(output)
                    .value
                    .filter(|_| !custody.holds(output))
                    .map(shown),
                holder: self.holder(output, outcome, custody),
                is_failing: outcome.written.shown_faults[output].is_some()
                    || self.unfitness(output, custody).is_some(),
            }
        };
        outputs.map(describe).collect()
    }

    fn describe_zone(
        &self,
        index: usize,
        outcome: &Outcome,
        ordered: &BTreeMap<usize, f64>,
        custody: &Custody<impl Record>,
    ) -> ZoneReport {
        let site = &self.settings.site;
        let zone = &site.zones[index];
        let readings = outcome.seen.readings.zones[index];
        let (command, told) = (outcome.flows[index], outcome.decision.commands.zones[index]);
        let target = self.supervisor.targets()[index];
        let is_stuffy = readings
            .co2_ppm
            .is_some_and(|ppm| ppm > site.comfort.part_way_ppm(STUFFY));
        let is_aired = is_stuffy
            && command
                .flow_kg_s
                .is_some_and(|flow| flow > 1.1 * target.least_flow_kg_s);
        let airing = if is_aired {
            " Its CO2 is near the limit, which may call for more air than that takes."
        } else {
            ""
        };
        let is_warding = zone
            .handler
            .is_some_and(|handler| self.guards.is_warding_off_frost(handler));
        let warding = if is_warding {
            " Its least flow may be raised, to keep its handler's mixed air from freezing."
        } else {
            ""
        };
        let setpoints = told
            .and(self.dispatch.zones[index].ordered)
            .unwrap_or(target.setpoints);
        let unfitness = || {
            zone.points
                .outputs()
                .find_map(|output| self.unfitness(output, custody))
                .filter(|_| command.flow_kg_s.is_some() && !self.writes_no_plan())
        };
        let outputs = self.describe_outputs(
            zone.points.outputs(),
            zone.points.occupancy_command,
            outcome,
            ordered,
            custody,
        );
        let protection = outcome
            .decision
            .measures
            .zones
            .get(index)
            .copied()
            .flatten();
        let purpose = match protection {
            Some(measure) => format!(
                "It is outside its safe range, or its air handler is, so {}.",
                measure.in_words()
            ),
            None => format!("{}{airing}{warding}", target.purpose),
        };
        // Protection may command a zone for which flow control has nothing, and release one for which it has a flow.
        let command_kg_s = match told {
            Some(told) => told
                .flow_kg_s
                .or(command.flow_kg_s)
                .or(Some(target.least_flow_kg_s)),
            None => command.flow_kg_s.filter(|_| protection.is_none()),
        };
        ZoneReport {
            name: zone.name().to_owned(),
            holder: holder_of_all(&outputs),
            protection,
            status: command.status,
            temperature_c: readings.temperature_c,
            co2_ppm: readings.co2_ppm,
            supply_c: readings.supply_c,
            flow_kg_s: readings.flow_kg_s,
            command_kg_s,
            overridden_at: zone
                .points
                .outputs()
                .find_map(|output| Some(outcome.seen.snapshot.outputs[output].overridden?.0)),
            write_fault: zone
                .points
                .outputs()
                .find_map(|output| {
                    outcome.written.faults[output]
                        .as_ref()
                        .map(Fault::to_string)
                })
                .or_else(unfitness),
            ignores_commands: self.dispatch.zones[index].ignores_commands(),
            handler: zone
                .handler
                .map(|handler| site.handlers[handler].name.clone()),
            occupied: target.occupied,
            band_c: [target.band.min_c, target.band.max_c],
            setpoints_c: target
                .reference
                .moves
                .then_some([setpoints.min_c, setpoints.max_c]),
            discharge_c: readings.discharge_c,
            purpose,
            planned_c: self.supervisor.trajectory_c(index),
            adjustment: outcome.seen.overrides.adjustments[index],
            outputs,
        }
    }

    fn describe_handler(
        &self,
        index: usize,
        outcome: &Outcome,
        ordered: &BTreeMap<usize, f64>,
        custody: &Custody<impl Record>,
    ) -> HandlerReport {
        let handler = &self.settings.site.handlers[index];
        let readings = outcome.seen.readings.handlers[index];
        let command = self.dispatch.handlers[index].command.unwrap_or_default();
        let outputs = self.describe_outputs(
            handler.points.outputs(),
            handler.points.occupancy_command,
            outcome,
            ordered,
            custody,
        );
        let has_bad_input = handler
            .points
            .inputs()
            .any(|input| outcome.seen.snapshot.inputs[input].reading.is_err());
        HandlerReport {
            name: handler.name.clone(),
            holder: holder_of_all(&outputs),
            protection: outcome
                .decision
                .measures
                .handlers
                .get(index)
                .copied()
                .flatten()
                .map(|measure| measure.in_words().into()),
            is_faulted: has_bad_input || outputs.iter().any(|output| output.is_failing),
            running: readings.running,
            supply_c: readings.supply_c,
            outdoor_air_kg_s: readings.outdoor_air_kg_s,
            supply_setpoint_c: command.supply_c,
            outdoor_air_setpoint_kg_s: command.outdoor_air_kg_s,
            occupied_mode: command.occupied,
            mixed_c: readings.mixed_c,
            outputs,
        }
    }
}

fn holder_of_all(outputs: &[OutputReport]) -> Holder {
    outputs
        .iter()
        .map(|output| output.holder)
        .max()
        .unwrap_or_default()
}
