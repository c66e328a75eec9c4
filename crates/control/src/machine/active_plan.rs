//! The plan that a zone is following: the cloud's, or a correction of it that was made on site.

use hushvent_site::{Co2Reference, FlowReference};

use crate::Plan;

/// A reference that is this far from where the plan expected it is another one.
const UNFORESEEN_K: f64 = 0.5;

#[derive(Debug, Clone)]
pub(super) struct ActivePlan {
    flows: Plan,
    made_for: FlowReference,
    /// Steps since it was made.
    age: usize,
}

impl ActivePlan {
    pub(super) fn new(flows: Plan, made_for: FlowReference) -> Self {
        Self {
            flows,
            made_for,
            age: 0,
        }
    }

    pub(super) fn pass(&mut self, steps: usize) {
        self.age = self.age.saturating_add(steps);
    }

    /// Air that was planned only because it was the least goes when the least does.
    pub(super) fn flow_kg_s(&self, least_kg_s: f64) -> f64 {
        let spared_kg_s = (self.made_for.least_flow_kg_s - least_kg_s).max(0.0);
        (self.flows.flow_kg_s(self.age) - spared_kg_s).max(least_kg_s)
    }

    /// Whether this is what it was made to achieve by now. It looked ahead for `replay` steps.
    pub(super) fn foresaw(&self, reference: &FlowReference, replay: usize) -> bool {
        let then = &self.made_for;
        let expected_c = then.temperature_after(self.age as f64 / replay as f64);
        expected_c
            .zip(reference.temperature_c)
            .is_none_or(|(expected, now)| (expected - now).abs() < UNFORESEEN_K)
            && then.most_tempering_kg_s == reference.most_tempering_kg_s
            && (then.co2 == Co2Reference::None) == (reference.co2 == Co2Reference::None)
    }
}
