//! The unit of a column: as it states it, as the user gives it, or as its values leave no doubt.

use std::ops::RangeInclusive;

use anyhow::{Context, bail};
use hushvent_base::{Conversion, Measure, Unit, quantile};
use hushvent_tables::series::{Series, is_sentinel};

use super::keys::Nature;
use crate::identify::Format;

/// No room and no supply air is usually warmer than this in °C, or colder in °F.
const CELSIUS_BELOW: f64 = 45.0;
const KELVIN_ABOVE: f64 = 200.0;
/// A duct has a few inches of water at the most, and hundreds of pascals.
const INCHES_BELOW: f64 = 10.0;
/// An indoor sensor with a broken wire reads less than this, in °C and in °F.
pub(super) const OPEN_CIRCUIT_BELOW: f64 = -30.0;
const COMFORTABLE_C: RangeInclusive<f64> = 15.0..=26.0;
const COMFORTABLE_F: RangeInclusive<f64> = 62.0..=80.0;
/// A fraction may overshoot 1 a little.
const FRACTION_BELOW: f64 = 1.1;
/// One value in this many may be a spike.
const VALUES_PER_SPIKE: usize = 100;
const MAX_SORTED: usize = 10_000;

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub unit: Option<Unit>,
    pub name: &'static str,
    pub from: &'static str,
    pub conversion: Conversion,
}

/// What is known of a column beside its values.
#[derive(Clone, Copy)]
pub(super) struct Clues<'a> {
    pub nature: Nature,
    pub stated: Option<Unit>,
    pub format: &'a Format,
    /// The unit of the log's other temperatures, if they agree on one.
    pub usual_temperature: Option<Unit>,
    /// The airflow that 100% stands for.
    pub max_flow_kg_s: Option<f64>,
}

/// The unit that a temperature states, or that its values show.
pub(super) fn evident_temperature(
    nature: Nature,
    stated: Option<Unit>,
    series: &Series,
) -> Option<Unit> {
    if nature.measure() != Some(Measure::Temperature) {
        return None;
    }
    if stated.is_some() || nature == Nature::OutdoorTemperature {
        return stated;
    }
    let stride = 1 + series.rows().len() / MAX_SORTED;
    let readings = telling_values(series).filter(|&value| value >= OPEN_CIRCUIT_BELOW);
    let values: Vec<f64> = readings.step_by(stride).collect();
    if nature == Nature::RoomTemperature
        && let Some(unit) = unit_of_comfort(&values)
    {
        return Some(unit);
    }
    let median = quantile(values, 0.5);
    if median > KELVIN_ABOVE {
        Some(Unit::Kelvin)
    } else if nature == Nature::RoomTemperature && median < CELSIUS_BELOW {
        Some(Unit::Celsius)
    } else if nature == Nature::RoomTemperature && median.is_finite() {
        Some(Unit::Fahrenheit)
    } else if median < 32.0 {
        // Air in a duct may be at 40 in either unit, but is not usually frozen or scalding.
        Some(Unit::Celsius)
    } else {
        (median > 50.0).then_some(Unit::Fahrenheit)
    }
}

/// A room may be far too hot or too cold for most of a log, so its comfortable hours tell best.
fn unit_of_comfort(values: &[f64]) -> Option<Unit> {
    let count =
        |range: RangeInclusive<f64>| values.iter().filter(|value| range.contains(value)).count();
    let celsius = count(COMFORTABLE_C);
    let fahrenheit = count(COMFORTABLE_F);
    if celsius.max(fahrenheit) <= values.len() / VALUES_PER_SPIKE {
        None
    } else if celsius > fahrenheit {
        Some(Unit::Celsius)
    } else {
        Some(Unit::Fahrenheit)
    }
}

/// Whether it is below `limit`, apart from spikes.
fn stays_below(series: &Series, limit: f64) -> bool {
    let all = telling_values(series).count();
    let above = telling_values(series)
        .filter(|&value| value >= limit)
        .count();
    above <= all.div_ceil(VALUES_PER_SPIKE) && 2 * above <= all
}

/// The error is the reason why the column cannot be used.
pub(super) fn choose(clues: Clues, series: &Series) -> anyhow::Result<Choice> {
    let unitless = |name, from, factor| Choice {
        unit: None,
        name,
        from,
        conversion: Conversion::by_factor(factor),
    };
    let Some(measure) = clues.nature.measure() else {
        return Ok(unitless("off/on", "its key", 1.0));
    };
    let given = match measure {
        Measure::Temperature => clues.format.temperature_unit,
        Measure::Airflow => clues.format.flow_unit,
        _ => None,
    };
    let (unit, from) = match (clues.stated, given, measure) {
        (Some(unit), ..) => (unit, "the file"),
        (None, Some(unit), _) => (unit, "the command line"),
        (None, None, Measure::Temperature) => {
            match (
                evident_temperature(clues.nature, None, series),
                clues.usual_temperature,
            ) {
                (Some(unit), _) => (unit, "its values"),
                (None, Some(unit)) => (unit, "the other temperatures"),
                // A sensor that never gives a reading is lost in any unit.
                (None, None) if telling_values(series).next().is_none() => {
                    (Unit::Celsius, "assumed")
                }
                (None, None) => bail!("its unit is not known; give `--temperature-unit`"),
            }
        }
        (None, None, Measure::Airflow) => (Unit::KgPerS, "assumed"),
        (None, None, Measure::Pressure) if stays_below(series, INCHES_BELOW) => {
            (Unit::InchOfWater, "its values")
        }
        (None, None, Measure::Pressure) => (Unit::Pascal, "its values"),
        (None, None, Measure::Percent) if stays_below(series, FRACTION_BELOW) => {
            return Ok(unitless("fraction", "its values", 100.0));
        }
        (None, None, Measure::Percent) => (Unit::Percent, "its values"),
        (None, None, _) => (Unit::Ppm, "assumed"),
    };
    let conversion = if measure == Measure::Airflow && unit == Unit::Percent {
        let max_kg_s = clues
            .max_flow_kg_s
            .context("a flow in percent needs the zone's `max_flow`, from `--config`")?;
        Conversion::by_factor(max_kg_s / 100.0)
    } else {
        let conversion = measure.conversion(unit);
        conversion.with_context(|| format!("{} is no unit of such a point", unit.name()))?
    };
    Ok(Choice {
        unit: Some(unit),
        name: unit.name(),
        from,
        conversion,
    })
}

/// Zero says nothing of a unit, and is what many loggers write for no value.
pub(super) fn telling_values(series: &Series) -> impl Iterator<Item = f64> {
    let values = series.samples().filter_map(|sample| sample.cell.value());
    values.filter(|&value| value != 0.0 && !is_sentinel(value))
}
