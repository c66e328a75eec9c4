//! What the points of all equipment have in common. A point is known by its position among the
//! site's inputs, or among its outputs.

/// Each input's value, unless it is bad.
#[derive(Debug, Clone, Default)]
pub struct Inputs(pub Vec<Option<f64>>);

impl Inputs {
    /// It is `None` if the input is not wired, or bad.
    pub fn value(&self, input: impl Into<Option<usize>>) -> Option<f64> {
        let input: usize = input.into()?;
        self.0[input].filter(|value| value.is_finite())
    }

    pub fn is_on(&self, input: impl Into<Option<usize>>) -> Option<bool> {
        self.value(input).map(|state| state != 0.0)
    }

    /// Equipment without an enable point is always enabled.
    pub(crate) fn is_enabled(&self, enable: Option<usize>) -> Option<bool> {
        match enable {
            Some(input) => self.is_on(input),
            None => Some(true),
        }
    }
}

/// An output that takes a mode, and the values that stand for each.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ModeOutput {
    pub output: usize,
    pub occupied: f64,
    pub unoccupied: f64,
}

impl ModeOutput {
    pub fn value(self, occupied: bool) -> f64 {
        if occupied {
            self.occupied
        } else {
            self.unoccupied
        }
    }
}
