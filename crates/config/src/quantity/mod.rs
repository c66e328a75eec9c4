//! Quantities: a bare number, which is metric, or text with a unit, like `"70 degF"`.

use std::ops::RangeInclusive;

use hushvent_base::{AIR_KG_M3, Measure, Units};

use crate::{Result, section::Entry};

/// Messages give limits to four digits, and a limit must be accepted as it is given there.
const LIMIT_TOLERANCE: f64 = 5e-4;
/// Sums of values that were converted from another unit may be this far from what was written.
pub(crate) const ROUNDING: f64 = 1e-9;
const ANY: RangeInclusive<f64> = f64::MIN..=f64::MAX;
const USUAL_CEILING_M: RangeInclusive<f64> = 2.0..=7.5;
/// No ventilated hall gets fewer air changes an hour at its maximum airflow.
const FEWEST_AIR_CHANGES: f64 = 0.5;

/// The values that buildings usually have. A measure that is alike in both systems of units has any.
fn usual(measure: Measure) -> RangeInclusive<f64> {
    match measure {
        Measure::Temperature => -60.0..=45.0,
        Measure::Airflow => -5.0..=50.0,
        Measure::ThermalResistance => 0.0..=10.0,
        Measure::HeatCapacity => 1000.0..=f64::MAX,
        _ => ANY,
    }
}

/// The value that a bare number would have, if it was meant in US units.
fn read_as_us(measure: Measure, number: f64) -> f64 {
    measure.conversion_in(Units::Us).to_ours(number)
}

impl Entry<'_> {
    /// Reads a quantity. The result and `range` are metric.
    pub(crate) fn quantity(
        &self,
        measure: Measure,
        range: RangeInclusive<f64>,
    ) -> Result<Option<f64>> {
        self.quantity_usually(measure, range, usual(measure))
    }

    /// `example` is a value to show if the setting is missing.
    pub(crate) fn required_quantity(
        &self,
        example: &str,
        measure: Measure,
        range: RangeInclusive<f64>,
    ) -> Result<f64> {
        self.required(example, |entry| entry.quantity(measure, range))
    }

    /// Warns of a bare number that is outside `usual`, and would be inside it in US units.
    pub(crate) fn quantity_usually(
        &self,
        measure: Measure,
        range: RangeInclusive<f64>,
        usual: RangeInclusive<f64>,
    ) -> Result<Option<f64>> {
        if self.is_text() && self.bare_number().is_none() {
            return self.quantity_with_unit(measure, range);
        }
        let Some(number) = self.any_number()? else {
            return Ok(None);
        };
        let as_us = read_as_us(measure, number);
        let as_read = format!("{number} {}", measure.symbol(Units::Metric));
        if !range.contains(&number) {
            let mut help = self.range_help(measure, &range);
            if range.contains(&as_us) || self.units() == Units::Us {
                help = format!("{help}; {}", self.unit_help(measure));
            }
            return Err(self.error(format!("{as_read} is out of range"), help));
        }
        if !usual.contains(&number) && usual.contains(&as_us) && range.contains(&as_us) {
            self.doubt(format!("{as_read} is unlikely"), self.unit_help(measure));
        }
        Ok(Some(number))
    }

    fn quantity_with_unit(
        &self,
        measure: Measure,
        range: RangeInclusive<f64>,
    ) -> Result<Option<f64>> {
        self.parsed(|text| {
            let value = measure.parse(text)?;
            let nearest = value.max(*range.start()).min(*range.end());
            if (value - nearest).abs() > LIMIT_TOLERANCE * nearest.abs() {
                return Err(self.range_help(measure, &range));
            }
            Ok(nearest)
        })
    }

    /// Reads a list of the lowest and the highest value. It is `None` if the list is anything else.
    pub(crate) fn quantity_span(
        &self,
        measure: Measure,
        range: RangeInclusive<f64>,
    ) -> Result<Option<[f64; 2]>> {
        let ends = self.each(2, |end| end.quantity_usually(measure, range.clone(), ANY))?;
        let [low, high] = ends[..] else {
            return Ok(None);
        };
        // Either end may be extreme on purpose, so it is the middle that is judged.
        let middle = low / 2.0 + high / 2.0;
        let usual = usual(measure);
        if !usual.contains(&middle) && usual.contains(&read_as_us(measure, middle)) {
            for end in self.list(2)? {
                if let Some(number) = end.bare_number() {
                    let problem = format!("{number} {} is unlikely", measure.symbol(Units::Metric));
                    end.doubt(problem, end.unit_help(measure));
                }
            }
        }
        Ok((low < high).then_some([low, high]))
    }

    fn range_help(&self, measure: Measure, range: &RangeInclusive<f64>) -> String {
        let limits = measure.range_in_words(*range.start(), *range.end(), self.units());
        format!("use a value from {limits}")
    }

    /// The remedy for a value that may be in the wrong unit.
    pub(crate) fn unit_help(&self, measure: Measure) -> String {
        let Some(number) = self.bare_number() else {
            return "check the number and its unit".into();
        };
        let metric = measure.symbol(Units::Metric);
        let us = measure.symbol(Units::Us);
        if us == metric {
            return format!("a bare number is in {metric}");
        }
        let name = measure.unit_name(Units::Us);
        format!("a bare number is in {metric}, so for {us} write \"{number} {name}\"")
    }

    /// A value for a message about this file, in the site's units.
    pub(crate) fn in_words(&self, measure: Measure, value: f64) -> String {
        measure.limit_in_words(value, self.units())
    }
}

/// A zone's size, as it was read.
pub(crate) struct ZoneSize {
    pub area_m2: f64,
    pub volume_m3: f64,
    /// A zone without a duct has none.
    pub max_flow_kg_s: Option<f64>,
}

/// Warns of a bare area or volume that seems to be in square or cubic feet. Any value is plausible
/// by itself, so they are judged by the ceiling height that they give together.
pub(crate) fn doubt_size(area: &Entry, volume: &Entry, size: ZoneSize) {
    let in_us_units = |entry: &Entry, measure, value| match entry.bare_number() {
        Some(number) => read_as_us(measure, number),
        None => value,
    };
    let height_m = size.volume_m3 / size.area_m2;
    let us_height_m = in_us_units(volume, Measure::Volume, size.volume_m3)
        / in_us_units(area, Measure::Area, size.area_m2);
    if USUAL_CEILING_M.contains(&height_m) || !USUAL_CEILING_M.contains(&us_height_m) {
        return;
    }
    // A gymnasium is as many metres high as an office is feet.
    let are_both_bare = area.bare_number().is_some() && volume.bare_number().is_some();
    let is_ventilated_as_hall = match size.max_flow_kg_s {
        Some(flow_kg_s) => 3600.0 * flow_kg_s / AIR_KG_M3 / size.volume_m3 >= FEWEST_AIR_CHANGES,
        None => area.units() == Units::Metric,
    };
    if are_both_bare && is_ventilated_as_hall {
        return;
    }
    for (entry, measure) in [(area, Measure::Area), (volume, Measure::Volume)] {
        if entry.bare_number().is_some() {
            let problem = format!("the zone would be {height_m:.1} m high");
            entry.doubt(problem, entry.unit_help(measure));
        }
    }
}

#[cfg(test)]
mod tests;
