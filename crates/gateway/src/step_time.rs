//! When a step is made.

use tokio::time::Instant;

#[derive(Debug, Clone, Copy)]
pub struct StepTime {
    /// The time by which the schedules run, in seconds since 1970.
    pub time_s: i64,
    /// How many steps after the last one this is. It is 1 unless steps were skipped.
    pub elapsed: usize,
    /// A request to the cloud waits for this moment, so that its timing tells nothing.
    pub send_at: Option<Instant>,
    /// A simulated building waits for the step, so the step can wait for its day-ahead plan.
    pub is_simulated: bool,
}
