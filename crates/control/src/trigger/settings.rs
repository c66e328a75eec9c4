//! The settings of the trigger.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    /// The share of decisions that are left to the toss of a coin.
    pub epsilon: f64,
    /// The longest gap between sends, in steps.
    pub max_silence: usize,
    /// The share of steps with a send that cover traffic keeps up.
    pub cover_rate: Option<f64>,
}

impl Settings {
    pub const COVER_RATE: f64 = 0.14;

    /// Without randomisation or cover.
    pub fn bare(self) -> Self {
        Self {
            epsilon: 0.0,
            cover_rate: None,
            ..self
        }
    }

    /// A clock has nothing to hide, so it is not randomised.
    pub fn periodic(every: usize) -> Self {
        Self {
            epsilon: 0.0,
            max_silence: every,
            cover_rate: None,
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            epsilon: 0.1,
            max_silence: 12,
            cover_rate: Some(Self::COVER_RATE),
        }
    }
}
