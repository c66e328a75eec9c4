//! The settings of flow control.

use hushvent_site::Comfort;

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub step_s: f64,
    /// The steps for which a plan has a flow of its own.
    pub horizon: usize,
    /// The rounds of the fast gradient method in each solve.
    pub iterations: usize,
    /// The maximum number of zones in one thermal problem.
    pub group_size: usize,
    pub comfort: Comfort,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            step_s: 300.0,
            horizon: 7,
            iterations: 3,
            group_size: 4,
            comfort: Comfort::default(),
        }
    }
}
