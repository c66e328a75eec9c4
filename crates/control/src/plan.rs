//! The answer to a solve, for one zone.

/// One zone's flows in kg/s, from the step in which they were planned.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan(pub(crate) Vec<f64>);

impl Plan {
    /// The flow `age` steps after the plan was made. Silence may outlast the horizon, and the last
    /// entry is then held.
    pub fn flow_kg_s(&self, age: usize) -> f64 {
        self.0[age.min(self.0.len() - 1)]
    }
}
