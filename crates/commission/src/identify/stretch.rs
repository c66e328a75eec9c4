//! Unbroken samples, with what their CO2 says of the occupants.

use super::{sample::Sample, spells::Sensor};

/// The CO2 of a person at a desk, as ppm of one cubic metre in a step.
const PERSON_PPM_M3: f64 = 1400.0;

/// The two things that occupants' heat goes by: how many they are, and whether lights and plugs are on.
#[derive(Debug, Clone, Copy)]
pub(super) struct Occupants {
    pub people: f64,
    /// From 0 to 1.
    pub presence: f64,
}

pub(super) struct Stretch {
    pub samples: Vec<Sample>,
    /// In the step up to each sample.
    pub occupants: Vec<Occupants>,
}

impl Stretch {
    /// Without a CO2 sensor, nobody is known of.
    pub(super) fn new(samples: &[Sample], sensor: Option<Sensor>, volume_m3: f64) -> Self {
        let generated_ppm = sensor.map(|sensor| sensor.spells(samples, volume_m3).generated_ppm);
        let occupants = generated_ppm
            .unwrap_or(vec![0.0; samples.len()])
            .into_iter()
            .map(|ppm| {
                let people = ppm * volume_m3 / PERSON_PPM_M3;
                Occupants {
                    people,
                    presence: (2.0 * people - 0.5).clamp(0.0, 1.0),
                }
            });
        Self {
            occupants: occupants.collect(),
            samples: samples.to_vec(),
        }
    }
}
