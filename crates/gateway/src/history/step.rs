//! What the history keeps of one step's report.

use hushvent_control::machine::ZoneStatus;
use hushvent_site::Adjustment;

use super::schema::{COLUMNS, HANDLER_COLUMNS, MORE_COLUMNS, UNIT_COLUMNS};
use crate::{Event, HandlerReport, Holder, OutputReport, Report, ZoneReport, overrides::Kind};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Step {
    /// Since 1970, in UTC.
    pub time_ms: i64,
    /// A simulated building's own time, by which its schedules ran.
    pub building_ms: Option<i64>,
    pub outdoor_c: Option<f64>,
    /// Why the step asked the cloud, if it did.
    pub sent: Option<String>,
    pub power_w: Option<f64>,
    pub gas_w: Option<f64>,
    pub price: Option<f64>,
    pub zones: Vec<ZoneRow>,
    pub handlers: Vec<HandlerRow>,
    /// The events are written with the step, but are read separately.
    pub events: Vec<Event>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct ZoneRow {
    pub name: String,
    /// The values that [`COLUMNS`] names.
    pub values: [Option<f64>; COLUMNS.len()],
    /// Who was in control, or why the gateway was not.
    pub status: String,
    /// The values that [`MORE_COLUMNS`] names.
    pub more: [Option<f64>; MORE_COLUMNS.len()],
    /// The kind of the zone's first open fault, as the report lists them.
    pub fault: Option<String>,
    /// The kinds of override that applied to the zone, separated by spaces.
    pub overrides: Option<String>,
    /// The values that [`UNIT_COLUMNS`] names.
    pub unit: [Option<f64>; UNIT_COLUMNS.len()],
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct HandlerRow {
    pub name: String,
    /// The values that [`HANDLER_COLUMNS`] names.
    pub values: [Option<f64>; HANDLER_COLUMNS.len()],
    /// The kind of the air handler's first open fault.
    pub fault: Option<String>,
    /// Who was in control. Rows from before version 3 lack it.
    pub status: Option<String>,
    /// The kinds of override that applied to the air handler, or to the whole site.
    pub overrides: Option<String>,
}

impl Step {
    pub fn new(time_ms: i64, report: &Report) -> Self {
        let zone_row = |zone| ZoneRow::new(zone, report);
        let handler_row = |handler| HandlerRow::new(handler, report);
        Self {
            time_ms,
            outdoor_c: report.outdoor_c,
            sent: json_name(report.sent),
            power_w: report.power_w,
            gas_w: report.gas_w,
            price: report.price,
            zones: report.zones.iter().map(zone_row).collect(),
            handlers: report.handlers.iter().map(handler_row).collect(),
            ..Self::default()
        }
    }
}

impl ZoneRow {
    fn new(zone: &ZoneReport, report: &Report) -> Self {
        // A model of the zone needs the air as it enters, after any reheat.
        let entering_c = zone.discharge_c.or(zone.supply_c);
        Self {
            name: zone.name.clone(),
            values: [
                zone.temperature_c,
                zone.co2_ppm,
                entering_c,
                zone.flow_kg_s,
                zone.command_kg_s,
            ],
            status: zone_status(zone, report),
            more: MORE_COLUMNS.map(|column| zone_value(zone, column)),
            fault: first_fault(report, &zone.name),
            overrides: override_names(zone.adjustment),
            unit: UNIT_COLUMNS.map(|column| zone_value(zone, column)),
        }
    }

    /// The band that the zone was owed. Rows of version 1 have none.
    pub(crate) fn band_c(&self) -> Option<[f64; 2]> {
        let value = |name| {
            let position = MORE_COLUMNS.iter().position(|column| *column == name)?;
            self.more[position]
        };
        Some([value("band_min")?, value("band_max")?])
    }
}

impl HandlerRow {
    fn new(handler: &HandlerReport, report: &Report) -> Self {
        let status = holder_status(handler.holder, handler.protection.is_some(), report);
        Self {
            name: handler.name.clone(),
            values: HANDLER_COLUMNS.map(|column| handler_value(handler, column)),
            fault: first_fault(report, &handler.name),
            status: Some(status.into()),
            overrides: handler_overrides(&handler.name, report),
        }
    }
}

/// The value for one of [`MORE_COLUMNS`] or [`UNIT_COLUMNS`].
fn zone_value(zone: &ZoneReport, column: &str) -> Option<f64> {
    let [band_min_c, band_max_c] = zone.band_c;
    let terminal = &zone.terminal;
    match column {
        "heating_setpoint" if let Some([heating_c, _]) = deadband_c(zone) => Some(heating_c),
        "cooling_setpoint" if let Some([_, cooling_c]) = deadband_c(zone) => Some(cooling_c),
        "band_min" => Some(band_min_c),
        "band_max" => Some(band_max_c),
        "own_heating_setpoint" => existing_setpoint_c(zone, "heating_setpoint"),
        "own_cooling_setpoint" => existing_setpoint_c(zone, "cooling_setpoint"),
        "min_flow_setpoint" if zone.terminal.equipment == "rooftop" => {
            command(&zone.outputs, "outdoor_air_setpoint")
        }
        "running" => terminal.running.map(f64::from),
        "heating_call" => terminal.heating_call.map(f64::from),
        "cooling_call" => terminal.cooling_call.map(f64::from),
        "auxiliary_heat" => terminal.auxiliary_heat.map(f64::from),
        "heating_valve" => terminal.heating_valve_pct,
        "cooling_valve" => terminal.cooling_valve_pct,
        key => command(&zone.outputs, key),
    }
}

/// The value for one of [`HANDLER_COLUMNS`].
fn handler_value(handler: &HandlerReport, column: &str) -> Option<f64> {
    match column {
        "supply_temperature" => handler.supply_c,
        "mixed_temperature" => handler.mixed_c,
        "outdoor_air" => handler.outdoor_air_kg_s,
        "running" => handler.running.map(f64::from),
        key => command(&handler.outputs, key),
    }
}

/// The ends of the deadband of a zone that is commanded through a single setpoint. They are kept
/// as the zone's heating and cooling setpoints.
fn deadband_c(zone: &ZoneReport) -> Option<[f64; 2]> {
    if command(&zone.outputs, "temperature_setpoint").is_some() {
        zone.setpoints_c
    } else {
        None
    }
}

/// A setpoint as the existing controls have it. A single setpoint stands for both of a pair.
fn existing_setpoint_c(zone: &ZoneReport, key: &str) -> Option<f64> {
    let single = output(&zone.outputs, "temperature_setpoint");
    output(&zone.outputs, key).or(single)?.own
}

fn output<'a>(outputs: &'a [OutputReport], key: &str) -> Option<&'a OutputReport> {
    outputs.iter().find(|output| output.key == key)
}

fn command(outputs: &[OutputReport], key: &str) -> Option<f64> {
    output(outputs, key)?.command
}

fn first_fault(report: &Report, equipment: &str) -> Option<String> {
    report
        .faults
        .iter()
        .filter(|fault| fault.equipment == equipment)
        .min_by_key(|fault| fault.since_ms)
        .map(|fault| fault.kind.clone())
}

/// Who really held the equipment's points.
fn holder_status(holder: Holder, is_protected: bool, report: &Report) -> &'static str {
    match holder {
        Holder::Operator => "overridden",
        Holder::Unknown => "unknown",
        Holder::Hushvent if is_protected => "protecting",
        Holder::Hushvent => "controlled",
        Holder::Building if report.shadow => "shadow",
        Holder::Building => "released",
    }
}

/// Flow control's status says more than the holder's, such as why a zone was released. It is used
/// only where the two agree.
fn zone_status(zone: &ZoneReport, report: &Report) -> String {
    let by_holder = holder_status(zone.holder, zone.protection.is_some(), report);
    let by_flow_control = match zone.status {
        ZoneStatus::Controlled | ZoneStatus::Coasting => "controlled",
        _ => "released",
    };
    if by_holder == by_flow_control
        && let Some(detailed) = json_name(zone.status)
    {
        return detailed;
    }
    by_holder.into()
}

fn override_names(adjustment: Adjustment) -> Option<String> {
    let mut names = Vec::new();
    if adjustment.is_paused {
        names.push("pause");
    }
    match adjustment.occupied {
        Some(true) => names.push("occupy"),
        Some(false) => names.push("close"),
        None => {}
    }
    if adjustment.shift_k != 0.0 {
        names.push("shift");
    }
    if adjustment.widen_k > 0.0 {
        names.push("shed");
    }
    if names.is_empty() {
        return None;
    }
    Some(names.join(" "))
}

fn handler_overrides(name: &str, report: &Report) -> Option<String> {
    let time_s = report.building_ms / 1000;
    let mut kinds: Vec<Kind> = Vec::new();
    for entry in &report.overrides {
        let request = &entry.request;
        let is_covered = request.name.as_deref().is_none_or(|named| named == name);
        let is_in_force = entry
            .span_s
            .is_some_and(|[from_s, until_s]| (from_s..until_s).contains(&time_s));
        if let Some(kind) = request.action.kind()
            && is_covered
            && is_in_force
            && !kinds.contains(&kind)
        {
            kinds.push(kind);
        }
    }
    if kinds.is_empty() {
        return None;
    }
    let names: Vec<String> = kinds.into_iter().filter_map(json_name).collect();
    Some(names.join(" "))
}

/// The name that an enum's variant has in JSON.
fn json_name(variant: impl serde::Serialize) -> Option<String> {
    let json = serde_json::to_value(variant).ok()?;
    json.as_str().map(String::from)
}
