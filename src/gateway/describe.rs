//! Makes a step's report.

use hushvent_control::trigger::Cause;
use hushvent_field::{Fault, Snapshot};
use hushvent_link::Link;
use hushvent_site::SiteReadings;
use hushvent_trial::Arm;

use super::{
    Command, Cycle, Record, Report, ZoneReport,
    details::{Details, HandlerDetails, Stage, ZoneDetails},
};

/// A flow that has not followed its command for this many steps is reported.
const IGNORED_STEPS: usize = 3;
/// From this share of the way to its limit, CO2 may be what sets the flow.
const STUFFY: f64 = 0.75;

/// One for each output.
pub(super) type Faults = Vec<Option<Fault>>;

/// What happened in a step.
pub(super) struct Outcome {
    pub time_s: i64,
    pub arm: Option<Arm>,
    pub snapshot: Snapshot,
    pub readings: SiteReadings,
    pub sent: Option<Cause>,
    pub link_fault: Option<String>,
    pub commands: Vec<Command>,
    pub faults: Faults,
    /// These also have the faults for which outputs are handed back.
    pub shown_faults: Faults,
}

impl<F, L: Link, R: Record> Cycle<F, L, R> {
    pub(super) fn describe(&self, outcome: Outcome) -> Report {
        let layout = &self.settings.layout;
        let inputs = layout.inputs.iter().zip(&outcome.snapshot.inputs);
        let inputs = inputs.map(|(input, measured)| (&input.name, measured.reading.as_ref().err()));
        let outputs =
            layout.outputs.iter().zip(&outcome.shown_faults).map(|(output, fault)| (&output.name, fault.as_ref()));
        let bad_points = inputs.chain(outputs).filter_map(|(name, fault)| Some((name.clone(), fault?.to_string())));
        Report {
            steps: self.report.steps + 1,
            sends: self.report.sends + u64::from(outcome.sent.is_some()),
            elapsed_s: self.now.as_secs_f64(),
            shadow: self.writes_nothing(),
            outdoor_c: outcome.readings.outdoor_c,
            zones: (0..outcome.commands.len()).map(|zone| self.describe_zone(zone, &outcome)).collect(),
            bad_points: bad_points.collect(),
            unreleased: self.custody.overdue().map(|hold| hold.name.clone()).collect(),
            connected: self.link.is_connected(),
            traffic: self.exchange.traffic,
            details: self.details(&outcome),
            sent: outcome.sent,
            link_fault: outcome.link_fault,
        }
    }

    fn describe_zone(&self, zone: usize, outcome: &Outcome) -> ZoneReport {
        let (points, readings) = (&self.settings.wiring.equipment.zones[zone], outcome.readings.rooms[zone]);
        ZoneReport {
            name: self.settings.building.zones[zone].name.clone(),
            status: outcome.commands[zone].status,
            temperature_c: readings.temperature_c,
            co2_ppm: readings.co2_ppm,
            supply_c: readings.supply_c,
            flow_kg_s: readings.flow_kg_s,
            command_kg_s: outcome.commands[zone].flow_kg_s,
            overridden_at: points.outputs().find_map(|output| Some(outcome.snapshot.outputs[output].overridden?.0)),
            write_fault: points.outputs().find_map(|output| outcome.faults[output].as_ref().map(Fault::to_string)),
            ignores_commands: self.ignored_steps[zone] >= IGNORED_STEPS,
        }
    }

    fn zone_details(&self, zone: usize, outcome: &Outcome) -> ZoneDetails {
        let (equipment, target) = (&self.settings.wiring.equipment, self.supervisor.targets()[zone]);
        let stuffy_ppm = self.settings.control.comfort.part_way_ppm(STUFFY);
        let is_stuffy = outcome.readings.rooms[zone].co2_ppm.is_some_and(|ppm| ppm > stuffy_ppm);
        let is_aired =
            is_stuffy && outcome.commands[zone].flow_kg_s.is_some_and(|flow| flow > 1.1 * target.least_flow_kg_s);
        let airing =
            if is_aired { " Its CO2 is near the limit, which may call for more air than that takes." } else { "" };
        ZoneDetails {
            handler: equipment.zones[zone].handler.map(|handler| equipment.handlers[handler].described.name.clone()),
            occupied: target.occupied,
            band_c: [target.band.min_c, target.band.max_c],
            setpoints_c: target.reference.moves.then_some([target.setpoints.min_c, target.setpoints.max_c]),
            discharge_c: outcome.readings.rooms[zone].discharge_c,
            purpose: format!("{}{airing}", target.purpose),
            planned_c: self.supervisor.trajectory_c(zone),
        }
    }

    fn details(&self, outcome: &Outcome) -> Details {
        let (equipment, supervisor, before) = (&self.settings.wiring.equipment, &self.supervisor, &self.report.details);
        let rooms = (0..equipment.zones.len()).map(|zone| self.zone_details(zone, outcome));
        let handlers = equipment.handlers.iter().enumerate().map(|(index, points)| {
            let (readings, command) = (outcome.readings.handlers[index], self.conduct.handler_commands[index]);
            HandlerDetails {
                name: points.described.name.clone(),
                is_faulted: points.inputs().any(|input| outcome.snapshot.inputs[input].reading.is_err())
                    || points.outputs().any(|output| outcome.shown_faults[output].is_some()),
                running: readings.running,
                supply_c: readings.supply_c,
                outdoor_air_kg_s: readings.outdoor_air_kg_s,
                supply_setpoint_c: command.and_then(|command| command.supply_c),
                outdoor_air_setpoint_kg_s: command.and_then(|command| command.outdoor_air_kg_s),
            }
        });
        let stages = supervisor.stages().into_iter().map(|(end_s, price, power_w)| Stage {
            end_ms: 1000 * end_s,
            price,
            power_w,
        });
        let corrected = self.machine.has_corrected();
        let mut details = Details {
            building_ms: 1000 * outcome.time_s,
            units: self.settings.extras.units,
            trial: outcome.arm,
            solves_on_site: self.settings.extras.solves_on_site,
            corrected,
            corrections: before.corrections + u64::from(corrected),
            step_seconds: before.step_seconds,
            overran: before.overran,
            overruns: before.overruns,
            record_fault: self.custody.save_error(),
            heartbeat_stopped: self.conduct.heartbeat_stopped,
            failed_check: self.exchange.traffic.failed_checks > self.failed_before_key,
            has_namesake: self.exchange.has_namesake(),
            lacks_forecast: supervisor.lacks_forecast(),
            forecast_fault: self.planner.forecast_fault.clone(),
            plan_fault: supervisor.plan_fault().map(String::from),
            power_w: outcome.readings.power_w,
            meter_is_bad: equipment.meter.is_some() && outcome.readings.power_w.is_none(),
            price: supervisor.price(),
            sunshine_w_m2: supervisor.sunshine_w_m2(),
            peak_w: supervisor.peak_w(),
            plan: stages.collect(),
            rooms: rooms.collect(),
            handlers: handlers.collect(),
            alarms: Vec::new(),
        };
        details.raise_alarms();
        details
    }
}
