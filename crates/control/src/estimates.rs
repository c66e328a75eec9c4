//! The observer's state, in a form that another controller can take over.

use serde::{Deserialize, Serialize};

use crate::filter::Belief;

/// The state of every filter that has had readings. This is part of a stored format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Estimates {
    pub(crate) thermal: Vec<Estimated>,
    pub(crate) co2: Vec<Estimated>,
}

/// One filter's state, in degrees Celsius or in ppm above fresh air.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Estimated {
    pub zones: Vec<String>,
    /// A checksum of the model. Under any other model the state would mean something else.
    pub model: u32,
    pub belief: Belief,
    /// In a thermal filter, each zone's detuning.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[serde(rename = "cautions")]
    pub detunings: Vec<f64>,
    /// In a CO2 filter, how low the zone's sensor reads.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub low_by_ppm: Option<f64>,
}

pub(crate) fn checksum(values: &[f64]) -> u32 {
    crc32fast::hash(bytemuck::cast_slice(values))
}
