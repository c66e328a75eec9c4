//! The steps in which the simulated time passes.

pub const STEP_S: u32 = 300;
pub const STEPS_PER_DAY: usize = 288;
pub(crate) const SUBSTEP_S: u32 = 30;
