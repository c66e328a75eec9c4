//! What is kept of one step.

use hushvent_control::machine::ZoneStatus;

use crate::{Event, HandlerReport, Holder, OutputReport, Report, ZoneReport};

/// The names under which a zone's first values are exported, in the order of [`ZoneRow::values`].
pub const COLUMNS: [&str; 5] = [
    "temperature",
    "co2",
    "supply_temperature",
    "flow",
    "command",
];
/// The same for those that version 2 has added. They are also the names in the database.
pub const MORE_COLUMNS: [&str; 10] = [
    "heating_setpoint",
    "cooling_setpoint",
    "temperature_setpoint",
    "min_flow_setpoint",
    "heating_min_flow_setpoint",
    "occupancy_command",
    "band_min",
    "band_max",
    "own_heating_setpoint",
    "own_cooling_setpoint",
];
pub const HANDLER_COLUMNS: [&str; 9] = [
    "supply_temperature",
    "mixed_temperature",
    "outdoor_air",
    "running",
    "supply_temperature_setpoint",
    "outdoor_air_setpoint",
    "outdoor_damper_setpoint",
    "duct_pressure_setpoint",
    "occupancy_command",
];

#[derive(Debug, Clone, Default, PartialEq)]
pub struct ZoneRow {
    pub name: String,
    pub values: [Option<f64>; COLUMNS.len()],
    pub status: String,
    pub more: [Option<f64>; MORE_COLUMNS.len()],
    /// The kind of its oldest open fault, and its overrides.
    pub fault: Option<String>,
    pub overrides: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct HandlerRow {
    pub name: String,
    pub values: [Option<f64>; HANDLER_COLUMNS.len()],
    pub fault: Option<String>,
    /// Who was in control. Version 3 has added it.
    pub status: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Step {
    /// Since 1970, in UTC.
    pub time_ms: i64,
    /// The time by which the schedules ran, where a simulated building's is another.
    pub building_ms: Option<i64>,
    pub outdoor_c: Option<f64>,
    /// Why the step sent, if it did.
    pub sent: Option<String>,
    pub power_w: Option<f64>,
    pub gas_w: Option<f64>,
    pub price: Option<f64>,
    pub zones: Vec<ZoneRow>,
    pub handlers: Vec<HandlerRow>,
    /// They are written with it, and read apart.
    pub events: Vec<Event>,
}

/// An enumeration's name, as JSON has it.
fn name_of(value: impl serde::Serialize) -> Option<String> {
    Some(serde_json::to_value(value).ok()?.as_str()?.into())
}

fn output<'a>(outputs: &'a [OutputReport], key: &str) -> Option<&'a OutputReport> {
    outputs.iter().find(|output| output.key == key)
}

fn fault(report: &Report, equipment: &str) -> Option<String> {
    report
        .faults
        .iter()
        .find(|fault| fault.equipment == equipment)
        .map(|fault| fault.kind.clone())
}

/// Who really held the points. Where that was the building, the caller may know why.
fn status(holder: Holder, is_protected: bool, report: &Report) -> &'static str {
    match holder {
        Holder::Operator => "overridden",
        Holder::Unknown => "unknown",
        Holder::Hushvent if is_protected => "protecting",
        Holder::Hushvent => "controlled",
        Holder::Building if report.shadow => "shadow",
        Holder::Building => "released",
    }
}

fn zone_status(zone: &ZoneReport, report: &Report) -> String {
    let status = status(zone.holder, zone.protection.is_some(), report);
    let is_commanded = matches!(zone.status, ZoneStatus::Controlled | ZoneStatus::Coasting);
    let says_more = status == "controlled" && is_commanded || status == "released" && !is_commanded;
    name_of(zone.status)
        .filter(|_| says_more)
        .unwrap_or(status.into())
}

impl ZoneRow {
    fn new(zone: &ZoneReport, report: &Report) -> Self {
        let (single, adjustment) = (
            output(&zone.outputs, "temperature_setpoint"),
            zone.adjustment,
        );
        // One set-point is kept with the ends of its dead band too.
        let dead_band = zone
            .setpoints_c
            .filter(|_| single.is_some_and(|single| single.command.is_some()));
        let own = |key| output(&zone.outputs, key).or(single)?.own;
        let more = MORE_COLUMNS.map(|key| match key {
            "heating_setpoint" if let Some([heating_c, _]) = dead_band => Some(heating_c),
            "cooling_setpoint" if let Some([_, cooling_c]) = dead_band => Some(cooling_c),
            "band_min" => Some(zone.band_c[0]),
            "band_max" => Some(zone.band_c[1]),
            _ if let Some(key) = key.strip_prefix("own_") => own(key),
            _ => output(&zone.outputs, key)?.command,
        });
        let overrides = [
            (adjustment.is_paused, "pause"),
            (adjustment.occupied == Some(true), "occupy"),
            (adjustment.occupied == Some(false), "close"),
            (adjustment.shift_k != 0.0, "shift"),
            (adjustment.widen_k > 0.0, "shed"),
        ];
        let overrides: Vec<&str> = overrides
            .into_iter()
            .filter(|(applies, _)| *applies)
            .map(|(_, name)| name)
            .collect();
        Self {
            name: zone.name.clone(),
            // A model of the zone needs the air as it enters, with its reheat.
            values: [
                zone.temperature_c,
                zone.co2_ppm,
                zone.discharge_c.or(zone.supply_c),
                zone.flow_kg_s,
                zone.command_kg_s,
            ],
            status: zone_status(zone, report),
            more,
            fault: fault(report, &zone.name),
            overrides: (!overrides.is_empty()).then(|| overrides.join(" ")),
        }
    }
}

impl HandlerRow {
    fn new(handler: &HandlerReport, report: &Report) -> Self {
        let values = HANDLER_COLUMNS.map(|key| match key {
            "supply_temperature" => handler.supply_c,
            "mixed_temperature" => handler.mixed_c,
            "outdoor_air" => handler.outdoor_air_kg_s,
            "running" => handler.running.map(f64::from),
            _ => output(&handler.outputs, key)?.command,
        });
        let status = Some(status(handler.holder, handler.protection.is_some(), report).into());
        Self {
            name: handler.name.clone(),
            values,
            fault: fault(report, &handler.name),
            status,
        }
    }
}

impl Step {
    pub fn new(time_ms: i64, report: &Report) -> Self {
        Self {
            time_ms,
            outdoor_c: report.outdoor_c,
            sent: name_of(report.sent),
            power_w: report.power_w,
            gas_w: report.gas_w,
            price: report.price,
            zones: report
                .zones
                .iter()
                .map(|zone| ZoneRow::new(zone, report))
                .collect(),
            handlers: report
                .handlers
                .iter()
                .map(|handler| HandlerRow::new(handler, report))
                .collect(),
            ..Self::default()
        }
    }
}
