//! The observer's state, in a form that another controller can take over.

use serde::{Deserialize, Serialize};

use super::filter::Belief;

/// This is part of a stored format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Estimates {
    pub(super) thermal: Vec<Estimated>,
    pub(super) co2: Vec<Estimated>,
}

/// One filter's state, in degrees Celsius or ppm.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Estimated {
    pub zones: Vec<String>,
    /// A checksum of the model, under which alone the state has its meaning.
    pub model: u32,
    pub belief: Belief,
    /// Each zone's, in a thermal filter.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[serde(rename = "cautions")]
    pub detunings: Vec<f64>,
    /// How low its sensor reads, in a filter of CO2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub low_by_ppm: Option<f64>,
}

pub(super) fn checksum(values: &[f64]) -> u32 {
    crc32fast::hash(bytemuck::cast_slice(values))
}
