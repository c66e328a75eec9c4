//! The gateway's own BACnet objects, for the BAS workstation. `docs/operator.md` lists them.

mod catalogue;

pub(crate) use catalogue::Catalogue;
use hushvent_bacnet::{ObjectId, ObjectType, Units};
use hushvent_field::{
    Buses,
    bacnet::{OwnObject, OwnObjects, OwnValue},
};

use crate::{
    Cycle, HandlerReport, Holder, Mode, Report, Settings,
    overrides::{Book, Desk, Switch, SwitchWrite},
    tuning::TUNING,
};

/// The instance numbers of the two binary values that can be written.
const ENABLE: u32 = 1;
const SHED: u32 = 2;

/// The texts of the multi-state values. The BAS knows each state by its position.
const SITE_STATES: &[&str] = &[
    "control",
    "shadow",
    "own controls",
    "stopped",
    "shedding",
    "starting",
];
const HANDLER_STATES: &[&str] = &["own controls", "occupied", "unoccupied", "fault"];

/// Brings the objects up to date, if the gateway is configured as a BACnet device.
pub(crate) async fn show(cycle: &mut Cycle, buses: &Buses) {
    let settings = &cycle.settings;
    let Some((device_instance, _)) = settings.layout.identity else {
        return;
    };
    let book = cycle.desk.as_ref().map(Desk::book).unwrap_or_default();
    let mut list = site_objects(settings, &cycle.report, &book);
    let instances = cycle.catalogue.number_handlers(&settings.site);
    list.extend(handler_objects(settings, &cycle.report, instances));
    cycle
        .catalogue
        .note_objects(&settings.id, device_instance, &list);
    cycle.save_catalogue();
    let revision = cycle.catalogue.revision;
    buses.publish(OwnObjects { list, revision }).await;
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

/// Takes writes as they come. It never returns, so it can run beside other work until that ends.
pub(crate) async fn keep_taking_writes(desk: Option<Desk>, buses: &Buses) {
    let Some(desk) = desk else {
        return std::future::pending().await;
    };
    loop {
        tokio::time::sleep(TUNING.records.waits.bacnet_write_poll).await;
        take_writes(Some(&desk), buses);
    }
}

fn site_objects(settings: &Settings, report: &Report, book: &Book) -> Vec<OwnObject> {
    let state = OwnValue::State(site_state(settings, report), SITE_STATES);
    let has_alarm = !report.alarms.is_empty() || !report.bad_points.is_empty();
    let has_meter = settings.site.points.meters.billed().is_some();
    let planned_w = report.plan.iter().map(|stage| stage.power_w);
    let [peak_w, peak_target_w] = peak_and_target_w(has_meter, report.peak_w, planned_w);
    vec![
        object(1, "state", state),
        object(ENABLE, "enable", switch(Switch::Enable, settings, book)),
        object(SHED, "shed", switch(Switch::Shed, settings, book)),
        object(3, "alarm", OwnValue::Binary(has_alarm)),
        object(1, "open faults", count(report.faults.len())),
        object(2, "zones under control", count(report.held_zones())),
        object(3, "power", kilowatts(report.power_w)),
        object(4, "peak of the month", kilowatts(peak_w)),
        object(5, "peak target", kilowatts(peak_target_w)),
    ]
}

/// Without a meter the month's peak stays at 0, which is not a measurement.
fn peak_and_target_w(
    has_meter: bool,
    peak_w: Option<f64>,
    planned_w: impl Iterator<Item = f64>,
) -> [Option<f64>; 2] {
    if !has_meter {
        return [None; 2];
    }
    [peak_w, planned_w.chain(peak_w).reduce(f64::max)]
}

fn handler_objects(settings: &Settings, report: &Report, instances: Vec<u32>) -> Vec<OwnObject> {
    let mut objects = Vec::new();
    for (instance, handler) in instances.into_iter().zip(&settings.site.handlers) {
        let reported = report
            .handlers
            .iter()
            .find(|reported| reported.name == handler.name);
        let state = match reported {
            Some(reported) => handler_state(report, reported),
            None => "own controls",
        };
        let name = format!("{} state", handler.name);
        let value = OwnValue::State(state, HANDLER_STATES);
        objects.push(object(instance, &name, value));
    }
    objects
}

fn site_state(settings: &Settings, report: &Report) -> &'static str {
    if report.steps == 0 {
        "starting"
    } else if report.is_disabled || report.is_paused {
        "stopped"
    } else if settings.mode == Mode::Shadow {
        "shadow"
    } else if report.held_zones() == 0 {
        "own controls"
    } else if report.sheds {
        "shedding"
    } else {
        "control"
    }
}

fn handler_state(report: &Report, handler: &HandlerReport) -> &'static str {
    let has_open_fault = report
        .faults
        .iter()
        .any(|fault| fault.equipment == handler.name);
    if handler.is_faulted || has_open_fault {
        return "fault";
    }

    let mut holds_any_point = handler.holder == Holder::Hushvent;
    let mut has_occupied_zone = false;
    for zone in &report.zones {
        if zone.handler.as_ref() == Some(&handler.name) {
            holds_any_point |= zone.holder == Holder::Hushvent;
            has_occupied_zone |= zone.occupied;
        }
    }
    if !holds_any_point {
        "own controls"
    } else if handler.occupied_mode.unwrap_or(has_occupied_zone) {
        "occupied"
    } else {
        "unoccupied"
    }
}

/// Each type of object has its own series of instance numbers.
fn object(instance: u32, name: &str, value: OwnValue) -> OwnObject {
    let object_type = match value {
        OwnValue::Analog(..) => ObjectType::AnalogValue,
        OwnValue::Binary(_) | OwnValue::Switch(_) => ObjectType::BinaryValue,
        OwnValue::State(..) => ObjectType::MultiStateValue,
    };
    OwnObject {
        id: ObjectId::new(object_type, instance),
        name: name.into(),
        value,
    }
}

/// A switch is read-only unless the configuration allows BACnet writes.
fn switch(switch: Switch, settings: &Settings, book: &Book) -> OwnValue {
    let state = book.switch(switch);
    if settings.operator.takes_bacnet_writes {
        OwnValue::Switch(state)
    } else {
        OwnValue::Binary(state.is_on())
    }
}

fn count(count: usize) -> OwnValue {
    OwnValue::Analog(Some(count as f64), Units::NoUnits)
}

/// The power is rounded to a tenth of a kilowatt.
fn kilowatts(watts: Option<f64>) -> OwnValue {
    let rounded_kw = watts.map(|watts| (watts / 100.0).round() / 10.0);
    OwnValue::Analog(rounded_kw, Units::Kilowatts)
}

#[cfg(test)]
mod tests {
    use super::peak_and_target_w;

    #[test]
    fn the_peak_and_its_target_are_known_only_with_a_meter() {
        let peaks_w = |has_meter| peak_and_target_w(has_meter, Some(0.0), [900.0].into_iter());
        assert_eq!(peaks_w(true), [Some(0.0), Some(900.0)]);
        assert_eq!(peaks_w(false), [None, None]);
    }
}
