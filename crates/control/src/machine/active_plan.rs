//! One zone's plan from the cloud, with the corrections made on site since.

use crate::Plan;

/// However a reply errs or cheats within the check's tolerance, it moves a flow by no more than this share of the most.
pub(crate) const MOST_DEVIATION: f64 = 0.002;

#[derive(Debug, Clone)]
pub(super) struct ActivePlan {
    cloud: Plan,
    /// What the site itself made of the same request. No reply has any effect on it.
    own: Plan,
    /// The site's plan from a later state, and the cloud's plan's age then.
    renewed: Option<(Plan, usize)>,
}

impl ActivePlan {
    pub(super) fn new(own: Plan, cloud: &Plan, max_flow_kg_s: f64) -> Self {
        Self { cloud: cloud.within(&own, MOST_DEVIATION * max_flow_kg_s), own, renewed: None }
    }

    pub(super) fn correct(&mut self, renewed: Plan, age: usize) {
        self.renewed = Some((renewed, age));
    }

    /// The flow as the site alone would have it.
    pub(super) fn own_kg_s(&self, age: usize) -> f64 {
        self.renewed.as_ref().map_or(self.own.flow_kg_s(age), |(renewed, since)| renewed.flow_kg_s(age - since))
    }

    pub(super) fn flow_kg_s(&self, age: usize) -> f64 {
        let correction = self.own_kg_s(age) - self.own.flow_kg_s(age);
        self.cloud.flow_kg_s(age) + correction
    }
}
