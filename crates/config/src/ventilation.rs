//! A zone's `use`, and the outdoor air that follows from it.

use hushvent_base::Measure;
use hushvent_site::{Limits, Space, SpaceUse, VentilationRates};

use crate::{
    Result,
    section::{Entry, Section},
};

/// It is about twice what a packed auditorium needs, so a higher rate is one in another unit.
const MAX_VENTILATION_KG_S_M2: f64 = 0.015;
/// A design may count on fewer people than the standard does, so a small shortfall is not doubted.
const DOUBTED_SHARE: f64 = 0.7;

pub(crate) fn space_use(zone: &Section) -> Result<Option<SpaceUse>> {
    let named = SpaceUse::ALL.map(|space_use| (space_use.name, space_use));
    zone.get("use").choice(&named)
}

/// An air handler's `ventilation`. What it leaves out follows from its zones' uses.
pub(crate) fn handler_rates(entry: &Entry, by_use: VentilationRates) -> Result<VentilationRates> {
    let section = entry.section(&["empty", "full"])?;
    let measure = Measure::VentilationRate;
    let rate = |key| {
        section
            .get(key)
            .quantity(measure, 0.0..=MAX_VENTILATION_KG_S_M2)
    };
    let empty_kg_s_m2 = rate("empty")?.unwrap_or(by_use.empty_kg_s_m2);
    let full_kg_s_m2 = rate("full")?.unwrap_or(by_use.full_kg_s_m2);
    if full_kg_s_m2 < empty_kg_s_m2 {
        return Err(entry.error(
            format!(
                "a full floor would get {}, which is less than an empty one's {}",
                entry.in_words(measure, full_kg_s_m2),
                entry.in_words(measure, empty_kg_s_m2)
            ),
            "set `full` to at least `empty`; it includes the rate for the floor",
        ));
    }
    Ok(VentilationRates {
        empty_kg_s_m2,
        full_kg_s_m2,
    })
}

/// Warns if the limits of an outdoor air setpoint leave a full building short of air.
pub(crate) fn doubt_outdoor_air(setpoint: &Entry, limits_kg_s: Limits, needed_kg_s: f64) {
    if limits_kg_s.max < DOUBTED_SHARE * needed_kg_s {
        let problem = format!(
            "its upper limit is {}, but the `use` calls for {} at the design occupancy",
            setpoint.in_words(Measure::Airflow, limits_kg_s.max),
            setpoint.in_words(Measure::Airflow, needed_kg_s)
        );
        setpoint.doubt(
            problem,
            "check `limits` against the design, or correct `use`; a shared intake needs a third more than its zones",
        );
    }
}

/// Warns if a VAV box without a CO2 sensor cannot be made to ventilate its zone for its use.
pub(crate) fn doubt_min_flow(zone: &Section, space: &Space, space_use: SpaceUse) {
    let is_commanded = ["flow_setpoint", "min_flow_setpoint"]
        .iter()
        .any(|key| zone.get(key).is_set());
    let needed_kg_s = space_use.design_min_flow_kg_s(space.floor_area_m2);
    let (entry, available_kg_s) = if is_commanded {
        (zone.get("max_flow"), space.max_flow_kg_s)
    } else {
        (zone.get("min_flow"), space.min_flow_kg_s)
    };
    if !zone.get("co2").is_set() && available_kg_s < DOUBTED_SHARE * needed_kg_s {
        let problem = format!(
            "without a CO2 sensor, `use = \"{}\"` calls for {} in occupied hours",
            space_use.name,
            entry.in_words(Measure::Airflow, needed_kg_s)
        );
        let help = if is_commanded {
            "check the VAV box's design, or correct `use`"
        } else {
            "wire `min_flow_setpoint`, or raise the minimum in the VAV box and here"
        };
        entry.doubt(problem, help);
    }
}
