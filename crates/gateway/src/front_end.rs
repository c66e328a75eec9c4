//! The gateway's own BACnet objects, for the building's front end. `docs/operator.md` lists them.

use hushvent_bacnet::{ObjectId, ObjectType, Units};
use hushvent_field::{
    Buses,
    bacnet::{OwnObject, OwnValue},
};

use crate::{
    Cycle, HandlerReport, Mode, Report, Settings,
    overrides::{Action, Kind, LONGEST_PAUSE_S, LONGEST_SHED_S, Request},
};

const ENABLE: u32 = 1;
const SHED: u32 = 2;
const FIRST_HANDLER: u32 = 101;
const STATES: &[&str] = &["control", "shadow", "own controls", "stopped", "shedding", "starting"];
const HANDLER_STATES: &[&str] = &["own controls", "occupied", "unoccupied", "fault"];

fn is_paused(report: &Report) -> bool {
    report.overrides.iter().any(|each| each.request.name.is_none() && each.request.action == Action::Pause)
}

fn state(settings: &Settings, report: &Report) -> &'static str {
    match settings.mode {
        _ if report.steps == 0 => "starting",
        _ if report.is_disabled || is_paused(report) => "stopped",
        Mode::Shadow => "shadow",
        _ if report.shadow || !report.zones.iter().any(|zone| zone.is_controlled()) => "own controls",
        _ if report.sheds => "shedding",
        _ => "control",
    }
}

fn handler_state(report: &Report, handler: &HandlerReport) -> &'static str {
    let mut zones = report.zones.iter().filter(|zone| zone.handler.as_ref() == Some(&handler.name));
    match () {
        () if handler.is_faulted || report.faults.iter().any(|fault| fault.equipment == handler.name) => "fault",
        () if report.shadow || !zones.clone().any(|zone| zone.is_controlled()) => "own controls",
        () if handler.occupied_mode.unwrap_or_else(|| zones.any(|zone| zone.occupied)) => "occupied",
        () => "unoccupied",
    }
}

fn objects(settings: &Settings, report: &Report) -> Vec<OwnObject> {
    let object = |instance, name: &str, value: OwnValue| {
        let kind = match value {
            OwnValue::Analog(..) => ObjectType::AnalogValue,
            OwnValue::Binary { .. } => ObjectType::BinaryValue,
            OwnValue::State(..) => ObjectType::MultiStateValue,
        };
        OwnObject { id: ObjectId::new(kind, instance), name: name.into(), value }
    };
    let switch = |is_on, when_released: bool| OwnValue::Binary {
        is_on,
        when_released: Some(when_released).filter(|_| settings.operator.takes_bacnet_writes),
    };
    let count = |count: usize| OwnValue::Analog(Some(count as f64), Units::NoUnits);
    let power =
        |watts: Option<f64>| OwnValue::Analog(watts.map(|watts| (watts / 100.0).round() / 10.0), Units::Kilowatts);
    let target_w = report.plan.iter().map(|stage| stage.power_w).chain(report.peak_w).reduce(f64::max);
    let controlled = report.zones.iter().filter(|zone| zone.is_controlled() && !report.shadow).count();
    let is_told_to_shed = report.overrides.iter().any(|each| each.request.action == Action::Shed);
    let of_site = [
        object(1, "state", OwnValue::State(state(settings, report), STATES)),
        object(ENABLE, "enable", switch(!is_paused(report), true)),
        object(SHED, "shed", switch(is_told_to_shed, false)),
        object(
            3,
            "alarm",
            OwnValue::Binary { is_on: !report.alarms.is_empty() || !report.bad_points.is_empty(), when_released: None },
        ),
        object(1, "open faults", count(report.faults.len())),
        object(2, "zones under control", count(controlled)),
        object(3, "power", power(report.power_w)),
        object(4, "peak of the month", power(report.peak_w)),
        object(5, "peak target", power(target_w)),
    ];
    let of_handlers = settings.site.handlers.iter().zip(FIRST_HANDLER..).map(|(handler, instance)| {
        let reported = report.handlers.iter().find(|reported| reported.name == handler.name);
        let state = reported.map_or(HANDLER_STATES[0], |reported| handler_state(report, reported));
        object(instance, &format!("{} state", handler.name), OwnValue::State(state, HANDLER_STATES))
    });
    of_site.into_iter().chain(of_handlers).collect()
}

pub(crate) async fn show(cycle: &Cycle, buses: &Buses) {
    if cycle.settings.layout.identity.is_some() {
        buses.publish(objects(&cycle.settings, &cycle.report)).await;
    }
}

/// What has been written since the last step becomes an override of the site, and so is logged, kept and ended like any.
pub(crate) fn take_writes(cycle: &Cycle, buses: &Buses) {
    let Some(store) = &cycle.store else { return };
    for (object, is_on, from) in buses.take_writes() {
        let (action, seconds) = match (object.instance(), is_on) {
            (ENABLE, false) => (Action::Pause, LONGEST_PAUSE_S),
            (ENABLE, true) => (Action::Resume { only: Some(Kind::Pause) }, 0),
            (_, true) => (Action::Shed, LONGEST_SHED_S),
            (_, false) => (Action::Resume { only: Some(Kind::Shed) }, 0),
        };
        let request =
            Request { name: None, action, seconds, by: format!("the BACnet device at {from}"), note: String::new() };
        if let Err(error) = store.submit(&cycle.settings, request, None) {
            tracing::warn!("a write to {object} is not carried out: {error:#}");
        }
    }
}
