//! What zones, air handlers and meters share in reading their points.

use hushvent_base::Measure;
use hushvent_site::{Limits, ModeOutput};

use crate::{
    Result,
    points::{Command, Points, Role},
    section::{Entry, Section},
};

/// Wires the points of one zone or air handler, whose name they get.
pub(crate) struct Owner<'a, 'b> {
    pub name: &'a str,
    pub section: &'a Section<'b>,
    pub points: &'a mut Points,
}

impl Owner<'_, '_> {
    pub(crate) fn input(&mut self, key: &str, role: Role) -> Result<usize> {
        self.points
            .input(&self.section.get(key), format!("{}.{key}", self.name), role)
    }

    pub(crate) fn optional_input(&mut self, key: &str, role: Role) -> Result<Option<usize>> {
        self.points
            .optional_input(&self.section.get(key), format!("{}.{key}", self.name), role)
    }

    pub(crate) fn mode_output(&mut self) -> Result<Option<ModeOutput>> {
        let entry = self.section.get("occupancy_command");
        entry
            .is_set()
            .then(|| {
                self.points
                    .mode_output(&entry, format!("{}.occupancy_command", self.name))
            })
            .transpose()
    }

    pub(crate) fn output(
        &mut self,
        key: &str,
        command: Command,
        span: [f64; 2],
    ) -> Result<Option<usize>> {
        let entry = self.section.get(key);
        entry
            .is_set()
            .then(|| {
                self.points
                    .output(&entry, format!("{}.{key}", self.name), command, span)
            })
            .transpose()
    }
}

pub(crate) fn limits(
    output: &Entry,
    example: &str,
    measure: Measure,
    range: std::ops::RangeInclusive<f64>,
) -> Result<Option<Limits>> {
    if !output.is_set() {
        return Ok(None);
    }
    let entry = output.map()?.get("limits");
    match entry.quantity_span(measure, range)? {
        Some([min, max]) => {
            if matches!(measure, Measure::Percent) && max > 0.0 && max <= 1.0 {
                entry.doubt(
                    format!("these are percentages, so no more than {max}% would be commanded"),
                    format!(
                        "if they are fractions, write [{:.0}, {:.0}]",
                        100.0 * min,
                        100.0 * max
                    ),
                );
            }
            Ok(Some(Limits { min, max }))
        }
        None => Err(entry.error(
            "the minimum and the maximum to command are needed",
            format!("add `limits = {example}`"),
        )),
    }
}

/// The lowest and the highest value of an output. One that is not wired has no limits.
pub(crate) fn span(limits: Option<Limits>) -> [f64; 2] {
    match limits {
        Some(Limits { min, max }) => [min, max],
        None => [0.0; 2],
    }
}
