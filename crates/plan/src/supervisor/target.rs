//! What a zone is to do in one step.

use hushvent_site::{FlowReference, calendar::Band};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ZoneTarget {
    /// By its schedule, or because people have been found in it.
    pub occupied: bool,
    /// Its air handler is to run for it.
    pub is_on: bool,
    /// The comfort band while it is occupied, and otherwise the setback.
    pub band: Band,
    /// Why its setpoints are where they are, as a sentence.
    pub purpose: &'static str,
    /// Its heating and cooling setpoints.
    pub setpoints: Band,
    /// They are left to the existing controls, so that those can finish their own warm-up.
    pub are_setpoints_released: bool,
    pub min_flow_kg_s: f64,
    pub reference: FlowReference,
}
