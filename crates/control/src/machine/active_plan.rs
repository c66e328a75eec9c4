//! The plan that a zone is following: the cloud's, or a correction of it that was made on site.

use hushvent_site::{Co2Reference, FlowReference};

use crate::{plan::Plan, tuning::TUNING};

#[derive(Debug, Clone)]
pub(super) struct ActivePlan {
    flows: Plan,
    made_for: FlowReference,
    is_blind: bool,
    /// Steps since it was made.
    age: usize,
}

impl ActivePlan {
    pub(super) fn new(flows: Plan, made_for: FlowReference, is_blind: bool) -> Self {
        Self {
            flows,
            made_for,
            is_blind,
            age: 0,
        }
    }

    /// Whether the plan was made without the zone's sensors.
    pub(super) fn is_blind(&self) -> bool {
        self.is_blind
    }

    pub(super) fn pass(&mut self, steps: usize) {
        self.age = self.age.saturating_add(steps);
    }

    /// The flow for the present step. If the zone's minimum has fallen since the plan was made, the
    /// flow falls by as much, since that air may have been planned only to meet the minimum.
    pub(super) fn flow_kg_s(&self, min_flow_kg_s: f64) -> f64 {
        let spared_kg_s = (self.made_for.min_flow_kg_s - min_flow_kg_s).max(0.0);
        (self.flows.flow_kg_s(self.age) - spared_kg_s).max(min_flow_kg_s)
    }

    /// Whether `reference` is what the plan was made to achieve by now. The plan looked ahead for
    /// `replay` steps.
    pub(super) fn foresaw(&self, reference: &FlowReference, replay: usize) -> bool {
        let share_of_replay = self.age as f64 / replay as f64;
        let foresaw_temperature = if let Some(reference_c) = reference.temperature_c
            && let Some(expected_c) = self.made_for.temperature_after(share_of_replay)
        {
            (expected_c - reference_c).abs() < TUNING.replay.unforeseen_k
        } else {
            true
        };
        let followed_co2 = self.made_for.co2 != Co2Reference::None;
        let follows_co2 = reference.co2 != Co2Reference::None;
        foresaw_temperature
            && self.made_for.max_tempering_kg_s == reference.max_tempering_kg_s
            && followed_co2 == follows_co2
    }
}
