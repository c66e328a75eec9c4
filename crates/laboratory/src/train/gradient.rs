//! The policy gradient: REINFORCE, with the entropy term of the paper's Theorem 3.

use hushvent_control::trigger::{FEATURES, Network};

/// A step in which the policy was asked.
#[derive(Debug, Clone)]
pub(super) struct Decision {
    pub zones: Vec<[f32; FEATURES]>,
    pub logit: f32,
    pub sent: bool,
}

impl Decision {
    pub(super) fn p_send(&self) -> f64 {
        1.0 / (1.0 + (-f64::from(self.logit)).exp())
    }

    pub(super) fn entropy(&self) -> f64 {
        [self.p_send(), 1.0 - self.p_send()]
            .iter()
            .map(|p| -p * p.max(1e-300).ln())
            .sum()
    }
}

/// A step's cost includes λ if it sent, and the discomfort that it ended in.
#[derive(Debug, Clone, Default)]
pub(super) struct Episode {
    pub steps: Vec<(Option<Decision>, f64)>,
    pub sends: usize,
}

impl Episode {
    /// The discounted cost from each step on, less `beta` times the entropy of each decision.
    pub(super) fn costs_to_go(&self, beta: f64, discount: f64) -> Vec<f64> {
        let mut total = 0.0;
        let mut totals: Vec<f64> = Vec::with_capacity(self.steps.len());
        for (decision, cost) in self.steps.iter().rev() {
            total =
                discount * total + cost - beta * decision.as_ref().map_or(0.0, Decision::entropy);
            totals.push(total);
        }
        totals.reverse();
        totals
    }

    /// Adds `weight` times this episode's estimate of the gradient of the cost.
    /// `advantages` are the costs to go, less any baseline that does not depend on this episode.
    pub(super) fn add_gradient(
        &self,
        network: &Network,
        advantages: &[f64],
        beta: f64,
        weight: f64,
        gradient: &mut [f32],
    ) {
        for (decision, advantage) in self
            .steps
            .iter()
            .zip(advantages)
            .filter_map(|((decision, _), advantage)| Some((decision.as_ref()?, advantage)))
        {
            let p = decision.p_send();
            // The second term is Theorem 3's: the entropy depends on the policy directly, not only through the path.
            let by_logit = advantage * (f64::from(decision.sent) - p)
                + beta * p * (1.0 - p) * f64::from(decision.logit);
            network.add_gradient(
                &decision.zones,
                decision.logit,
                (weight * by_logit) as f32,
                gradient,
            );
        }
    }
}
