//! What is valid, but unwise in a live building: limits that the wiring cannot enforce, and settings that the manual
//! advises against.

use hushvent_crypto::{Scheme, ckks::Parameters};
use hushvent_field::{Output, Place, Point, Source};
use hushvent_gateway::{Mode, Rule, Settings, Solver, Timing};
use hushvent_site::{AirHandler, Site, Zone};

const MOST_NAMED: usize = 4;

/// Each begins with the setting that it is about.
pub fn warnings(settings: &Settings) -> Vec<String> {
    let mut warnings = unenforceable_limits(&settings.site);
    warnings.extend(commanded_sensors(settings));
    if matches!(settings.mode, Mode::Trial(_)) && settings.site.points.meters.billed().is_none() {
        warnings.push(
            "control.mode: a trial without a meter can tell no saving; wire `meter.building_power`"
                .into(),
        );
    }
    // Nothing can come to harm in a simulated building.
    if settings.clock.is_none() {
        warnings.extend(of_supervision(settings));
        warnings.extend(of_cloud(settings));
    }
    warnings
}

/// A zone that reads its temperature from a setpoint seems comfortable however cold it is.
fn commanded_sensors(settings: &Settings) -> Option<String> {
    let layout = &settings.layout;
    let is_commanded = |zone: &&Zone| match &layout.inputs[zone.points.temperature].source {
        Source::Point(sensor) => layout
            .outputs
            .iter()
            .any(|output| is_same_point(sensor, &output.point)),
        Source::Constant(_) => false,
    };
    let names: Vec<&str> = settings
        .site
        .zones
        .iter()
        .filter(is_commanded)
        .map(Zone::name)
        .collect();
    (!names.is_empty()).then(|| {
        format!(
            "zones: `temperature` is a point that is also commanded in {}; wire the room's sensor, and not its setpoint",
            list_of(&names)
        )
    })
}

fn is_same_point(one: &Point, other: &Point) -> bool {
    let is_same_place = match (&one.place, &other.place) {
        (Place::Bacnet { object: a, .. }, Place::Bacnet { object: b, .. }) => a == b,
        (Place::Modbus(a), Place::Modbus(b)) => a.table == b.table && a.address == b.address,
        _ => false,
    };
    one.device == other.device && is_same_place
}

fn of_supervision(settings: &Settings) -> Vec<String> {
    let mut warnings = Vec::new();
    if settings.site.points.heartbeat.is_none() {
        warnings.push(
            "site.heartbeat: there is none, so if this computer dies, its last commands stay in force until somebody \
             releases them; wire one, and have the controllers watch it"
                .into(),
        );
    }
    let is_lost_with_record = |output: &&Output| {
        matches!(output.point.place, Place::Modbus(_))
            && output.release_value.is_none()
            && !output.is_heartbeat
    };
    let registers: Vec<&str> = settings
        .layout
        .outputs
        .iter()
        .filter(is_lost_with_record)
        .map(|output| &*output.name)
        .collect();
    if !registers.is_empty() {
        warnings.push(format!(
            "release_value: if this computer dies, no other will know what to put back in {}; give each Modbus output one",
            list_of(&registers)
        ));
    }
    if settings.alerts.receivers().is_empty() {
        warnings.push(
            "alerts: no alarm will leave the building; add a `webhook` or [alerts.email]".into(),
        );
    }
    warnings
}

fn of_cloud(settings: &Settings) -> Vec<String> {
    let mut warnings = Vec::new();
    if settings.solver != Solver::Cloud {
        return warnings;
    }
    let better_scheme = "set `scheme = \"ckks\"` and `parameters = \"compact\"` in [crypto]";
    if settings.cloud.scheme.name() == "tfhe" {
        warnings.push(format!(
            "crypto.scheme: Zama's terms for `tfhe` cover development, research, prototyping and experimentation. For a \
             live building, get a licence from Zama, or {better_scheme}."
        ));
    }
    if settings.cloud.scheme == Scheme::Ckks(Parameters::paper()) {
        warnings.push(format!(
            "crypto.parameters: the paper's are so coarse that a cheating cloud can move an airflow by over a tenth of \
             its maximum; {better_scheme}"
        ));
    }
    if settings.timing == Timing::Adaptive && settings.rule != Rule::Periodic {
        warnings.push(
            "trigger.timing: adaptive timing does not provably hide from the cloud when people are in; set \
             `timing = \"sealed\"`"
                .into(),
        );
    }
    warnings
}

fn unenforceable_limits(site: &Site) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut warn = |key: &str, what: &str, names: Vec<&str>, remedy: &str| {
        if !names.is_empty() {
            warnings.push(format!("{key}: {what} {}; {remedy}", list_of(&names)));
        }
    };
    let zones = |is_it: &dyn Fn(&Zone) -> bool| {
        site.zones
            .iter()
            .filter(|zone| is_it(zone))
            .map(Zone::name)
            .collect()
    };
    let handlers = |is_it: &dyn Fn(&AirHandler, Vec<&Zone>) -> bool| {
        let mut names = Vec::new();
        for (id, served) in site.zones_by_handler().into_iter_enumerated() {
            let handler = &site.handlers[id];
            let zones = served.into_iter().map(|zone| &site.zones[zone]).collect();
            if is_it(handler, zones) {
                names.push(handler.name.as_str());
            }
        }
        names
    };
    let takes_airflow = |zone: &Zone| zone.takes_flow() || zone.points.min_flow_setpoint.is_some();
    let needs_fan = |zone: &Zone| zone.terminal.unit().is_none_or(|unit| unit.has_fan());
    let has_setback =
        |zone: &Zone| site.schedules[zone.schedule].setback != site.schedules[zone.schedule].band;

    warn(
        "control.co2.limit",
        "no sensor shows CO2 in",
        zones(&|zone| {
            let is_commanded_box = !zone.is_watched() && zone.terminal.unit().is_none();
            is_commanded_box && !zone.senses_co2() && zone.space_use.is_none()
        }),
        "give its `use`, or else it gets only `min_flow` and an office's outdoor air, which is far too little for a classroom",
    );
    warn(
        "control.co2.limit",
        "no output can raise the airflow of",
        zones(&|zone| zone.senses_co2() && !takes_airflow(zone) && !zone.is_watched()),
        "wire `min_flow_setpoint`, or a rooftop unit's outdoor air, or else a stuffy zone can only be released",
    );
    warn(
        "control.co2.limit",
        "no output can raise the outdoor air of",
        handlers(&|handler, zones| {
            !handler.takes_outdoor_air() && zones.into_iter().any(Zone::senses_co2)
        }),
        "wire `outdoor_air_setpoint` or `outdoor_damper_setpoint`, or else only the economizer can help",
    );
    warn(
        "schedules",
        "no output can hold the setback of",
        zones(&|zone| has_setback(zone) && !zone.takes_temperatures() && !zone.is_watched()),
        "wire its temperature setpoints, or make sure that its own controller keeps it from freezing",
    );
    warn(
        "schedules",
        "no output can start the fan to hold the setback of",
        zones(&|zone| {
            has_setback(zone)
                && zone.takes_temperatures()
                && needs_fan(zone)
                && !site.commands_mode(zone)
        }),
        "wire `occupancy_command`, or make sure that the existing controls have a night cycle",
    );
    warn(
        "handlers",
        "no sensor would show a freezing coil in",
        handlers(&|handler, _| handler.points.mixed_temperature.is_none()),
        "wire `mixed_temperature`",
    );
    warn(
        "handlers",
        "no input shows whether the fan runs in",
        handlers(&|handler, zones| {
            let points = handler.points;
            let fan = points.running.or(points.fan_speed).or(points.duct_pressure);
            zones.is_empty() && fan.is_none()
        }),
        "wire `running`, `fan_speed` or `duct_pressure`, or else none of its faults can be found",
    );
    warn(
        "handlers",
        "no zone is served by",
        handlers(&|handler, zones| zones.is_empty() && handler.points.outputs().next().is_some()),
        "its outputs are read but never written, until a zone names it as its `handler`",
    );
    if site.max_humidity_pct != Site::MAX_HUMIDITY_PCT {
        let senses_humidity = |handler: &AirHandler, zones: Vec<&Zone>| {
            handler.points.return_humidity.is_some()
                || zones.iter().any(|zone| zone.points.humidity.is_some())
        };
        let mut names: Vec<&str> = handlers(&|handler, zones| {
            handler.supply_c.is_none() || !senses_humidity(handler, zones)
        });
        names.extend(
            site.zones
                .iter()
                .filter(|zone| zone.handler.is_none())
                .map(Zone::name),
        );
        warn(
            "control.humidity",
            "the limit cannot be held by",
            names,
            "that takes an air handler with a humidity input and `supply_temperature_setpoint`",
        );
    }
    warnings
}

fn list_of(names: &[&str]) -> String {
    let named: Vec<String> = names
        .iter()
        .take(MOST_NAMED)
        .map(|name| format!("{name:?}"))
        .collect();
    match names.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}
