//! What happens to a fault once a check has found it. It gets a case, with a number, a chart, a
//! cost and perhaps a cause. The case goes to a log when the fault has cleared.
//!
//! [`keep_cases`] is the way in. `casebook` opens and closes the cases, `cost` adds up what `waste`
//! estimates in each step, and `causes` links them. `kinds` has the priorities, by which `list` ranks.

mod case;
mod casebook;
mod causes;
mod chart;
mod cost;
mod fault;
mod kinds;
mod list;
mod marks;
mod plant;
mod power;
mod signal;
mod subject;
#[cfg(test)]
mod tests;
mod waste;

pub(crate) use casebook::Casebook;
pub use chart::Chart;
pub(crate) use chart::LastDays;
pub use fault::{Cleared, Cost, Fault, Priority};
use hushvent_base::Units;
use hushvent_site::{Parts, ProcessImage};
pub(crate) use list::rank;
pub use list::{nest, nested};
pub use marks::{FaultList, Mark, MarkAction, Marks};
pub(crate) use plant::Plants;
use subject::{Place, Subject};

use crate::state::{HandlerDiagnosis, SiteDiagnosis, ZoneDiagnosis};

/// What the cases need in a step.
#[derive(Clone, Copy)]
pub struct Findings<'a> {
    pub image: &'a ProcessImage,
    /// What operators have said of the faults. The same marks may be given in every step.
    pub marks: &'a [Marks],
    /// Each air handler's design airflow, where that is given. Otherwise its zones tell it.
    pub design_kg_s: Option<f64>,
    pub units: Units,
}

/// Brings the cases up to date with the checks, which must all have run. Returns how many faults
/// have just cleared, which are now the newest in the log.
pub fn keep_cases(
    findings: Findings,
    mut state: Parts<'_, ZoneDiagnosis, HandlerDiagnosis>,
    site_wide: &mut SiteDiagnosis,
) -> usize {
    let image = findings.image;
    plant::check(image, &mut state, &mut site_wide.plants);
    site_wide.last_days.add(image);

    let mut subjects = Vec::new();
    for (id, zone) in state.zones.iter_mut_enumerated() {
        let name = image.site.zones[id].name();
        subjects.push(Subject {
            effort: Some(&mut zone.effort),
            ..Subject::new(Place::Zone(id), name, &mut zone.watches)
        });
    }
    for (id, handler) in state.handlers.iter_mut_enumerated() {
        let name = &image.site.handlers[id].name;
        subjects.push(Subject::new(Place::Handler(id), name, &mut handler.watches));
    }
    subjects.push(Subject::new(Place::Site, "outdoor", &mut site_wide.outdoor));
    let devices = site_wide.devices.watches_mut();
    for (name, watches) in devices.chain(site_wide.meters.watches_mut()) {
        subjects.push(Subject::new(Place::Site, name, watches));
    }
    for (name, watches) in site_wide.plants.watches_mut() {
        subjects.push(Subject::new(Place::Site, name, watches));
    }
    site_wide
        .casebook
        .update(findings, &site_wide.last_days, &mut subjects)
}
