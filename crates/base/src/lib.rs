//! Units, least squares, the Kalman filter, and the few other things that most of the crates need.

mod air;
mod kalman;
mod least_squares;
mod measure;
mod network;
mod secret;
mod spelling;
mod units;

pub use air::{AIR_J_KG_K, AIR_KG_M3, Co2Balance, Co2Retention, MixingBox, air_heat_w};
pub use kalman::{Correction, Kalman};
pub use least_squares::LeastSquares;
pub use measure::{Conversion, Measure};
pub use network::{ip_address, is_loopback};
pub use secret::Secret;
pub use spelling::suggest;
pub use units::{Unit, Units};

pub const HOUR_S: i64 = 3600;

/// A panic ends the process, so a lock that it has poisoned is seen only by tests.
pub fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// The value that this share of `values` is below, or NaN if there are none.
pub fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values
        .get((share * values.len() as f64) as usize)
        .copied()
        .unwrap_or(f64::NAN)
}

/// A library's enumeration, which prints as `UnrecognizedService` or `Custom(70)`, for a sentence.
pub fn in_words(name: impl std::fmt::Display) -> String {
    let name = name.to_string();
    if let Some((_, number)) = name.strip_suffix(')').and_then(|name| name.split_once('(')) {
        return format!("code {number}");
    }
    let spaced: String = name
        .chars()
        .flat_map(|c| c.is_uppercase().then_some(' ').into_iter().chain([c]))
        .collect();
    spaced.trim().to_lowercase()
}

/// The value at `x` on the line through two points, and that of the nearer point beyond them.
pub fn ramp(x: f64, (x0, y0): (f64, f64), (x1, y1): (f64, f64)) -> f64 {
    y0 + (y1 - y0) * ((x - x0) / (x1 - x0)).clamp(0.0, 1.0)
}
