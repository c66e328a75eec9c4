//! The gateway's own BACnet objects, for the building's front end. `docs/operator.md` lists them.

use std::time::Duration;

use hushvent_bacnet::{ObjectId, ObjectType, Units};
use hushvent_field::{
    Buses,
    bacnet::{OwnObject, OwnValue},
};

use crate::{
    Cycle, HandlerReport, Holder, Mode, Report, Settings,
    overrides::{Book, Desk, Switch, SwitchWrite},
};

const ENABLE: u32 = 1;
const SHED: u32 = 2;
const FIRST_HANDLER: u32 = 101;
const STATES: &[&str] = &[
    "control",
    "shadow",
    "own controls",
    "stopped",
    "shedding",
    "starting",
];
const HANDLER_STATES: &[&str] = &["own controls", "occupied", "unoccupied", "fault"];

/// A write has been acknowledged, so it is saved within this long, and does not wait for the next step.
const WRITE_POLL: Duration = Duration::from_millis(100);

fn state(settings: &Settings, report: &Report) -> &'static str {
    match settings.mode {
        _ if report.steps == 0 => "starting",
        _ if report.is_disabled || report.is_paused => "stopped",
        Mode::Shadow => "shadow",
        _ if report.held_zones() == 0 => "own controls",
        _ if report.sheds => "shedding",
        _ => "control",
    }
}

fn handler_state(report: &Report, handler: &HandlerReport) -> &'static str {
    let mut zones = report
        .zones
        .iter()
        .filter(|zone| zone.handler.as_ref() == Some(&handler.name));
    match () {
        () if handler.is_faulted
            || report
                .faults
                .iter()
                .any(|fault| fault.equipment == handler.name) =>
        {
            "fault"
        }
        () if handler.holder != Holder::Hushvent
            && zones.clone().all(|zone| zone.holder != Holder::Hushvent) =>
        {
            "own controls"
        }
        () if handler
            .occupied_mode
            .unwrap_or_else(|| zones.any(|zone| zone.occupied)) =>
        {
            "occupied"
        }
        () => "unoccupied",
    }
}

fn objects(settings: &Settings, report: &Report, book: &Book) -> Vec<OwnObject> {
    let object = |instance, name: &str, value: OwnValue| {
        let kind = match value {
            OwnValue::Analog(..) => ObjectType::AnalogValue,
            OwnValue::Binary(_) | OwnValue::Switch(_) => ObjectType::BinaryValue,
            OwnValue::State(..) => ObjectType::MultiStateValue,
        };
        OwnObject {
            id: ObjectId::new(kind, instance),
            name: name.into(),
            value,
        }
    };
    let switch = |switch: Switch| {
        let switch = book.switch(switch);
        if settings.operator.takes_bacnet_writes {
            OwnValue::Switch(switch)
        } else {
            OwnValue::Binary(switch.is_on())
        }
    };
    let count = |count: usize| OwnValue::Analog(Some(count as f64), Units::NoUnits);
    let power = |watts: Option<f64>| {
        OwnValue::Analog(
            watts.map(|watts| (watts / 100.0).round() / 10.0),
            Units::Kilowatts,
        )
    };
    let target_w = report
        .plan
        .iter()
        .map(|stage| stage.power_w)
        .chain(report.peak_w)
        .reduce(f64::max);
    let of_site = [
        object(1, "state", OwnValue::State(state(settings, report), STATES)),
        object(ENABLE, "enable", switch(Switch::Enable)),
        object(SHED, "shed", switch(Switch::Shed)),
        object(
            3,
            "alarm",
            OwnValue::Binary(!report.alarms.is_empty() || !report.bad_points.is_empty()),
        ),
        object(1, "open faults", count(report.faults.len())),
        object(2, "zones under control", count(report.held_zones())),
        object(3, "power", power(report.power_w)),
        object(4, "peak of the month", power(report.peak_w)),
        object(5, "peak target", power(target_w)),
    ];
    let of_handlers =
        settings
            .site
            .handlers
            .iter()
            .zip(FIRST_HANDLER..)
            .map(|(handler, instance)| {
                let reported = report
                    .handlers
                    .iter()
                    .find(|reported| reported.name == handler.name);
                let state = reported.map_or(HANDLER_STATES[0], |reported| {
                    handler_state(report, reported)
                });
                object(
                    instance,
                    &format!("{} state", handler.name),
                    OwnValue::State(state, HANDLER_STATES),
                )
            });
    of_site.into_iter().chain(of_handlers).collect()
}

pub(crate) async fn show(cycle: &Cycle, buses: &Buses) {
    if cycle.settings.layout.identity.is_some() {
        let book = cycle.desk.as_ref().map(Desk::book).unwrap_or_default();
        buses
            .publish(objects(&cycle.settings, &cycle.report, &book))
            .await;
    }
}

/// Puts what has been written to `enable` and `shed` in the book of overrides.
pub(crate) fn take_writes(desk: Option<&Desk>, buses: &Buses) {
    let Some(desk) = desk else { return };
    for write in buses.take_writes() {
        let switch = if write.object.instance() == ENABLE {
            Switch::Enable
        } else {
            Switch::Shed
        };
        let write = SwitchWrite {
            switch,
            priority: write.priority,
            is_on: write.is_on,
            writer: write.writer.to_string(),
        };
        desk.write_switch(write, desk.time_s());
    }
}

pub(crate) async fn keep_taking_writes(desk: Option<Desk>, buses: &Buses) {
    while desk.is_some() {
        tokio::time::sleep(WRITE_POLL).await;
        take_writes(desk.as_ref(), buses);
    }
    std::future::pending().await
}
