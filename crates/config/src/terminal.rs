//! What a zone's table says of its terminal unit.

use hushvent_base::Measure;
use hushvent_site::{Fuel, Space, Terminal, VavBox, ZonePoints, calendar::Band};

use crate::{
    Result,
    kind::Kind,
    quantity::ROUNDING,
    section::{Entry, Section},
    unit::unit,
};

/// The deadband of a controller with one setpoint. Taking it for wider than it is costs some energy,
/// and taking it for narrower costs comfort.
const USUAL_DEAD_BAND_K: f64 = 2.0;
/// Protection heats a cold zone at its maximum heating airflow, and less than this could not warm it.
const MIN_HEATING_FLOW_SHARE: f64 = 0.2;
pub(crate) const HEATING: [(&str, Option<Fuel>); 4] = [
    (Fuel::Electric.name(), Some(Fuel::Electric)),
    (Fuel::Gas.name(), Some(Fuel::Gas)),
    (Fuel::HeatPump.name(), Some(Fuel::HeatPump)),
    ("none", None),
];

/// Every kind of terminal is built here. `band` is the zone's while it is occupied.
pub(crate) fn terminal(
    section: &Section,
    kind: Kind,
    space: &Space,
    points: &ZonePoints,
    band: Band,
) -> Result<Terminal> {
    let heating = heating(section)?;
    let setpoint_gap_k = setpoint_gap(section, kind, points, band)?;
    if kind.is_vav() {
        return Ok(Terminal::Vav(VavBox {
            is_fan_powered: kind == Kind::FanPowered,
            setpoint_gap_k,
            ..vav_box(section, space, heating.flatten(), band)?
        }));
    }
    let mut unit = unit(section, kind, space, heating)?;
    unit.setpoint_gap_k = setpoint_gap_k;
    Ok(Terminal::Unit(unit))
}

/// The zone's `heating`, if it is set under that name or under its older one.
fn heating(section: &Section) -> Result<Option<Option<Fuel>>> {
    let Some(heating) = section.get("heating").choice(&HEATING)? else {
        return section.get("reheat").choice(&HEATING);
    };
    section
        .get("reheat")
        .forbid("this is the older name of `heating`", "keep one of the two")?;
    Ok(Some(heating))
}

fn vav_box(section: &Section, space: &Space, reheat: Option<Fuel>, band: Band) -> Result<VavBox> {
    let discharge = section.get("max_discharge_temperature");
    let heating_flow = section.get("max_heating_flow");
    if reheat.is_none() {
        for entry in [&discharge, &heating_flow] {
            entry.forbid("the zone has no reheat", "remove it, or set `heating`")?;
        }
    }
    let usual = VavBox::default();
    Ok(VavBox {
        reheat,
        max_discharge_c: max_discharge_c(&discharge, band)?.unwrap_or(usual.max_discharge_c),
        heating_flow_share: heating_flow_share(&heating_flow, space)?
            .unwrap_or(usual.heating_flow_share),
        ..usual
    })
}

fn max_discharge_c(entry: &Entry, band: Band) -> Result<Option<f64>> {
    match entry.quantity(Measure::Temperature, 25.0..=55.0)? {
        Some(discharge_c) if discharge_c <= band.max_c => Err(entry.error(
            format!(
                "air of {} is no warmer than the zone's band of {}",
                entry.in_words(Measure::Temperature, discharge_c),
                band_in_words(entry, band)
            ),
            "give the warmest air that the reheat coil delivers",
        )),
        discharge_c => Ok(discharge_c),
    }
}

/// The setting is an airflow, like the zone's other limits.
fn heating_flow_share(entry: &Entry, space: &Space) -> Result<Option<f64>> {
    let Some(flow_kg_s) = entry.quantity(Measure::Airflow, 0.0..=1e6)? else {
        return Ok(None);
    };
    let highest_kg_s = space.max_flow_kg_s;
    let lowest_kg_s = space.limit(MIN_HEATING_FLOW_SHARE * highest_kg_s);
    // The tolerance lets the limit be written in decimals.
    if !(0.999 * lowest_kg_s..=highest_kg_s).contains(&flow_kg_s) {
        let limits = Measure::Airflow.range_in_words(lowest_kg_s, highest_kg_s, entry.units());
        let unit_help = entry.unit_help(Measure::Airflow);
        return Err(entry.error(
            format!("this is outside the range of {limits}"),
            format!("use at least `min_flow` and a fifth of `max_flow`; {unit_help}"),
        ));
    }
    Ok(Some(flow_kg_s / space.max_flow_kg_s))
}

fn setpoint_gap(section: &Section, kind: Kind, points: &ZonePoints, band: Band) -> Result<f64> {
    let entry = section.get("setpoint_gap");
    let given_k = entry.quantity(Measure::TemperatureDifference, 0.0..=10.0)?;
    if points.temperature_setpoint.is_none() {
        section.get("heating_mode").forbid(
            "this says what a unit does with its one setpoint",
            "remove it, or wire `temperature_setpoint`",
        )?;
    }
    if points.heating_mode.is_some() {
        if given_k.is_some_and(|gap_k| gap_k > 0.0) {
            let problem = "a unit that only heats or only cools has no deadband";
            return Err(entry.error(problem, "remove it, or remove `heating_mode`"));
        }
        return Ok(0.0);
    }
    // Most fan coils with one setpoint have two pipes, so they only heat or only cool.
    let has_deadband = !matches!(kind, Kind::FanCoil | Kind::Radiator);
    if points.temperature_setpoints.is_none() && points.temperature_setpoint.is_none() {
        entry.forbid(
            "the zone has no setpoints to keep apart",
            "remove it, or wire `temperature_setpoint`, or `heating_setpoint` and `cooling_setpoint`",
        )?;
    }
    match given_k {
        Some(gap_k) if gap_k > band.max_c - band.min_c + ROUNDING => {
            let unit_help = entry.unit_help(Measure::TemperatureDifference);
            Err(entry.error(
                format!(
                    "the band of {} has no room for it",
                    band_in_words(&entry, band)
                ),
                format!("widen the band, or narrow the gap in the controller; {unit_help}"),
            ))
        }
        None if points.temperature_setpoint.is_some() && has_deadband => {
            Ok(USUAL_DEAD_BAND_K.min(band.max_c - band.min_c))
        }
        gap_k => Ok(gap_k.unwrap_or(0.0)),
    }
}

fn band_in_words(entry: &Entry, band: Band) -> String {
    Measure::Temperature.range_in_words(band.min_c, band.max_c, entry.units())
}
