//! What a zone's table says of a rooftop unit, a fan coil or a radiator.

use hushvent_base::Measure;
use hushvent_site::{Fuel, Limits, OutdoorAirControl, Space, SpaceUse, Unit, VentilationRates};

use crate::{
    Result,
    building::max_flow_kg_s,
    kind::Kind,
    section::Section,
    ventilation::{doubt_outdoor_air, space_use},
    wiring::limits,
};

/// The limits of a rooftop unit's output for its outdoor air, from the minimum to the design's.
#[derive(Clone, Copy)]
pub(crate) enum OutdoorAirLimits {
    Flow(Limits),
    Damper(Limits),
}

pub(crate) fn outdoor_air_limits(
    zone: &Section,
    volume_m3: f64,
) -> Result<Option<OutdoorAirLimits>> {
    let flow = zone.get("outdoor_air_setpoint");
    let damper = zone.get("outdoor_damper_setpoint");
    let plausible_kg_s = 0.0..=max_flow_kg_s(volume_m3);
    if let Some(kg_s) = limits(&flow, "[0.05, 0.2]", Measure::Airflow, plausible_kg_s)? {
        damper.forbid(
            "the outdoor air is commanded as a flow already",
            "keep one of the two",
        )?;
        return Ok(Some(OutdoorAirLimits::Flow(kg_s)));
    }
    let pct = limits(&damper, "[10, 30]", Measure::Percent, 0.0..=100.0)?;
    Ok(pct.map(OutdoorAirLimits::Damper))
}

/// The range of a zone's airflow, which for a unit is its outdoor air.
pub(crate) fn airflows_kg_s(
    zone: &Section,
    kind: Kind,
    floor_area_m2: f64,
    volume_m3: f64,
) -> Result<Limits> {
    let space_use = space_use(zone)?;
    let rates = space_use.map_or(VentilationRates::ASSUMED, SpaceUse::rates);
    let typical_kg_s = rates.full_kg_s_m2 * floor_area_m2;
    let mut range = match outdoor_air_limits(zone, volume_m3)? {
        Some(OutdoorAirLimits::Flow(kg_s)) => {
            if space_use.is_some() {
                doubt_outdoor_air(&zone.get("outdoor_air_setpoint"), kg_s, typical_kg_s);
            }
            kg_s
        }
        Some(OutdoorAirLimits::Damper(pct)) => Limits {
            min: typical_kg_s * pct.min / pct.max,
            max: typical_kg_s,
        },
        None if kind == Kind::Rooftop => Limits {
            min: typical_kg_s,
            max: typical_kg_s,
        },
        None => {
            return Ok(Limits {
                min: 0.0,
                max: typical_kg_s,
            });
        }
    };
    // Only a sensor can show that less than the design's outdoor air is enough.
    if !zone.get("co2").is_set() {
        range.min = range.max;
    }
    Ok(range)
}

/// `heating` is `None` if the zone's table does not say, which means gas. It is `Some(None)` for
/// a unit without heat.
pub(crate) fn unit(
    zone: &Section,
    kind: Kind,
    space: &Space,
    heating: Option<Option<Fuel>>,
) -> Result<Unit> {
    let heating = heating.unwrap_or(Some(Fuel::Gas));
    if heating != Some(Fuel::HeatPump) {
        zone.get("auxiliary_heat").forbid(
            "only a heat pump has auxiliary heat",
            "remove it, or set `heating = \"heat-pump\"`",
        )?;
    }
    let fan_kg_s = zone
        .get("max_flow")
        .quantity(Measure::Airflow, 1e-3..=max_flow_kg_s(space.volume_m3))?
        .unwrap_or(Unit::typical_fan_kg_s(space.floor_area_m2));
    let mut unit = match (kind, heating) {
        (Kind::Rooftop, _) => Unit::rooftop(heating, fan_kg_s),
        (Kind::FanCoil, _) => Unit::fan_coil(heating, fan_kg_s),
        (Kind::Radiator, Some(fuel)) => Unit::radiator(fuel, space.floor_area_m2),
        (Kind::Radiator, None) => {
            let help = "say what heats it; hot water from a boiler is \"gas\"";
            return Err(zone
                .get("heating")
                .error("a radiator does nothing but heat", help));
        }
        _ => Unit::UNDESCRIBED,
    };
    unit.outdoor_air = match outdoor_air_limits(zone, space.volume_m3)? {
        Some(OutdoorAirLimits::Flow(kg_s)) => {
            if zone.get("max_flow").is_set() && kg_s.max > fan_kg_s {
                zone.get("outdoor_air_setpoint").doubt(
                    "its upper limit is more air than the unit's fan moves",
                    "lower `limits` to the design's outdoor air, or correct `max_flow`",
                );
            }
            Some(OutdoorAirControl::Flow)
        }
        Some(OutdoorAirLimits::Damper(pct)) => Some(OutdoorAirControl::Damper {
            pct_per_kg_s: pct.max / space.max_flow_kg_s,
        }),
        None => None,
    };
    Ok(unit)
}
