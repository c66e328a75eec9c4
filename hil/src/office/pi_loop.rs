//! The proportional and integral loop that moves a valve or a damper.

const GAIN_PER_K: f64 = 0.4;
/// The integral time for equipment that answers within minutes.
pub(super) const USUAL_INTEGRAL_S: f64 = 1200.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct PiLoop {
    integral: f64,
}

impl PiLoop {
    /// Returns the output, from 0 to 1.
    pub(super) fn follow(&mut self, error_k: f64, integral_s: f64, seconds: f64) -> f64 {
        self.integral =
            (self.integral + GAIN_PER_K * error_k * seconds / integral_s).clamp(0.0, 1.0);
        (self.integral + GAIN_PER_K * error_k).clamp(0.0, 1.0)
    }
}
