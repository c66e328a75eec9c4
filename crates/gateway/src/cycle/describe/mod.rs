//! Makes a step's report. It reads the whole cycle, and changes nothing.

mod handler;
mod points;
mod zone;

use hushvent_control::trigger::Policy;
use hushvent_field::Field;
use hushvent_forecast::open_meteo;
use hushvent_link::Link;
use hushvent_plan::DayAheadPlan;
use points::Points;

use super::{Cycle, Io, outcome::Outcome, protect::WriteScope};
use crate::{Custody, Record, Report, Solver, Stage, dispatch::Outputs, equipment::lend};

/// `cycle.report` must still be the last step's, since the counters go on from it.
pub(super) fn report(
    cycle: &Cycle<impl Policy>,
    outcome: &Outcome,
    io: &Io<impl Field, impl Link, impl Record>,
) -> Report {
    let image = &outcome.scan.image;
    let mut report = Report {
        steps: cycle.report.steps + 1,
        elapsed_s: cycle.now.as_secs_f64(),
        building_ms: 1000 * image.time_s,
        units: cycle.settings.units,
        // The step's clock measures these after the step.
        step_seconds: cycle.report.step_seconds,
        overran: cycle.report.overran,
        overruns: cycle.report.overruns,
        connected: io.link.is_connected(),
        ..Report::default()
    };
    add_mode(&mut report, cycle, outcome);
    add_equipment(&mut report, cycle, outcome, &io.custody);
    add_custody(&mut report, cycle, &io.custody);
    add_solving(&mut report, cycle, outcome);
    add_weather(&mut report, cycle, outcome);
    add_energy(&mut report, cycle, outcome);
    report.raise_alarms();
    report
}

/// Who is in control, and what operators have asked for.
fn add_mode(report: &mut Report, cycle: &Cycle<impl Policy>, outcome: &Outcome) {
    let image = &outcome.scan.image;
    report.shadow = outcome.decision.scope != WriteScope::Everything;
    report.trial = cycle.settings.trial_arm(image.time_s);
    report.is_disabled = image.readings.enabled != Some(true);
    report.clock_is_behind = cycle.supervisor.learning.is_clock_behind();
    report.reload_fault = cycle.reload_fault.clone();

    let overrides = &outcome.scan.overrides;
    report.is_paused = overrides.is_site_paused;
    report.sheds = overrides.sheds;
    report.shed_k = cycle.shedding.widening_k(&image.site);
    report.overrides = overrides.listed.clone();
    report.overrides_fault = overrides.fault.clone();
    report.cannot_read_overrides = overrides.is_blind;
    report.events = overrides.events.clone();
    report.acknowledged = overrides.acknowledged.clone();
}

fn add_equipment(
    report: &mut Report,
    cycle: &Cycle<impl Policy>,
    outcome: &Outcome,
    custody: &Custody<impl Record>,
) {
    let image = &outcome.scan.image;
    let outputs = Outputs::new(&cycle.settings, &cycle.output_checks, custody);
    let points = Points::new(outputs, outcome);
    for zone in image.zones() {
        let state = &cycle.equipment.zones[zone.id];
        let plan = &cycle.supervisor.plan;
        report
            .zones
            .push(zone::report(zone, state, plan, outcome, &points));
    }
    for handler in image.handlers() {
        report
            .handlers
            .push(handler::report(handler, outcome, &points));
    }
    report.bad_points = points.bad_points();
    report.silent_devices = points.silent_devices();
    let diagnosis = lend::diagnosis_records(&image.site, &cycle.equipment, &cycle.diagnosis);
    report.faults = diagnosis.open_faults();
}

fn add_custody(report: &mut Report, cycle: &Cycle<impl Policy>, custody: &Custody<impl Record>) {
    let overdue = custody.overdue();
    report.unreleased = overdue.into_iter().map(|hold| hold.name).collect();
    report.record_fault = custody.save_error();
    report.heartbeat_stopped = cycle.heartbeat.is_stopped();
}

/// How the airflows were solved for, and the traffic with the cloud.
fn add_solving(report: &mut Report, cycle: &Cycle<impl Policy>, outcome: &Outcome) {
    let sent = &outcome.airflows.sent;
    report.solves_on_site = cycle.settings.solver == Solver::Site;
    report.sent = sent.cause;
    report.sends = cycle.report.sends + u64::from(sent.cause.is_some());
    report.link_fault = sent.fault.as_ref().map(ToString::to_string);
    report.corrected = cycle.machine.has_corrected();
    report.corrections = cycle.report.corrections + u64::from(report.corrected);
    report.plain_rounds = cycle.machine.controller().plain_rounds();
    report.traffic = cycle.exchange.traffic;
    report.failed_check = cycle.cloud.has_failed_check(&cycle.exchange);
    report.has_namesake = cycle.exchange.has_namesake();
}

fn add_weather(report: &mut Report, cycle: &Cycle<impl Policy>, outcome: &Outcome) {
    let time_s = outcome.scan.image.time_s;
    let weather = &cycle.supervisor.weather;
    report.outdoor_c = outcome.scan.image.readings.outdoor_c;
    if report.outdoor_c.is_none() {
        report.estimated_outdoor_c = outcome.assessment.conditions.outdoor_c;
    }
    report.sunshine_w_m2 = weather.sunshine_w_m2(time_s);

    report.expects_forecast = cycle.settings.expects_forecast();
    report.lacks_forecast = cycle.supervisor.lacks_forecast(time_s);
    let forecast_fault = cycle.forecasts.fault().or(weather.forecast_doubt());
    report.calendar_faults = cycle.calendars.faults();
    report.forecast_fault = forecast_fault.map(String::from);
    if cycle.settings.forecast.url.is_some() {
        report.weather_credit = Some(open_meteo::CREDIT.into());
    }
}

/// The meters, the price and the day-ahead plan.
fn add_energy(report: &mut Report, cycle: &Cycle<impl Policy>, outcome: &Outcome) {
    let image = &outcome.scan.image;
    let site = &image.site;
    let supervisor = &cycle.supervisor;
    report.power_w = image.readings.billed_w(site);
    report.gas_w = image.readings.meters.gas_w;
    report.counted = outcome.scan.metered.counted;
    report.peak_w = supervisor.learning.peak_w(site);
    if let Some(meter) = site.points.meters.billed() {
        let is_unreadable = outcome.scan.snapshot.inputs[meter].reading.is_err();
        let name = &cycle.settings.layout.inputs[meter].name;
        report.meter_is_bad = is_unreadable || cycle.diagnosis.is_meter_frozen(name);
    }

    report.price = supervisor.price(image);
    if let Some(tariff) = &site.tariff {
        report.currency = tariff.currency.clone();
    }
    report.plan = plan_stages(&supervisor.plan, image.time_s);
    report.plan_fault = supervisor.plan.fault().map(String::from);
    report.backed_off = supervisor.back_offs(image);
}

fn plan_stages(plan: &DayAheadPlan, time_s: i64) -> Vec<Stage> {
    let mut stages = Vec::new();
    for stage in plan.stages(time_s) {
        stages.push(Stage {
            end_ms: 1000 * stage.end_s,
            price: stage.price,
            power_w: stage.power_w,
        });
    }
    stages
}
