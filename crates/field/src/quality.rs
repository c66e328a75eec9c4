//! Judges a converted reading.

use std::time::Duration;

use super::{Fault, Input, Reading};

/// Remembers when an input last changed.
#[derive(Debug, Clone, Default)]
pub struct Judge {
    last_change: Option<(f64, Duration)>,
}

impl Judge {
    pub fn judge(&mut self, input: &Input, value: f64, now: Duration) -> Reading {
        let (low, high) = input.plausible;
        if !value.is_finite() {
            return Err(Fault::NotFinite);
        }
        if !(low..=high).contains(&value) {
            return Err(Fault::Implausible { value, low, high });
        }
        let (_, since) = *self.last_change.insert(
            self.last_change
                .filter(|&(last, _)| last == value)
                .unwrap_or((value, now)),
        );
        if let Some(limit) = input
            .stale_after
            .filter(|&limit| now.saturating_sub(since) >= limit)
        {
            return Err(Fault::Stale(limit));
        }
        Ok(match input.on_states.as_deref() {
            None => value,
            Some([]) => (value != 0.0).into(),
            Some(states) => states.contains(&value).into(),
        })
    }
}
