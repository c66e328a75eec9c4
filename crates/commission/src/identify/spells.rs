//! Cuts a CO2 log into spells in which the head count is steady.
//!
//! In such a spell CO2 heads for a level at a rate that the flow and the volume set. The excess is taken over the
//! sensor's own lowest level, so an offset in the sensor does no harm.

use hushvent_base::{AIR_KG_M3, Co2Retention, quantile};

use super::sample::{STEP_S, Sample};

const LEAK_PER_STEP: f64 = 0.1 * STEP_S / 3600.0;
const LONGEST_SPELL: usize = 72;
/// What a further spell must save, in variances of the noise.
const SPELL_COST: f64 = 16.0;
const LEAST_NOISE_PPM: f64 = 3.0;

/// What a log shows of its CO2 sensor.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sensor {
    /// What it reads in an empty, aired zone.
    pub baseline_ppm: f64,
    /// What a further spell must save, in ppm squared.
    pub spell_cost: f64,
}

pub(super) struct Spells {
    /// The squared errors, and the spells' own cost.
    pub cost: f64,
    /// In the step up to each sample.
    pub generated_ppm: Vec<f64>,
}

impl Sensor {
    pub(super) fn of(segments: &[Vec<Sample>]) -> Self {
        let mean_ppm = |some: &[Sample]| {
            some.iter().map(|sample| sample.co2_ppm).sum::<f64>() / some.len() as f64
        };
        let levels = segments
            .iter()
            .flat_map(|segment| segment.chunks(24).map(mean_ppm));
        let bend = |s: &[Sample]| (s[0].co2_ppm - 2.0 * s[1].co2_ppm + s[2].co2_ppm).abs();
        let bends = segments
            .iter()
            .flat_map(|segment| segment.windows(3).map(bend));
        // The median of such a bend is 1.65 standard deviations of white noise.
        let noise_ppm = (quantile(bends.collect(), 0.5) / 1.65).max(LEAST_NOISE_PPM);
        Self {
            baseline_ppm: quantile(levels.collect(), 0.15),
            spell_cost: SPELL_COST * noise_ppm.powi(2),
        }
    }

    /// The cheapest cut of `samples` into spells, each with its own start and steady generation.
    pub(super) fn spells(&self, samples: &[Sample], volume_m3: f64) -> Spells {
        let dilution = |sample: &Sample| {
            let air_changes = sample.flow_kg_s * STEP_S / (AIR_KG_M3 * volume_m3);
            Co2Retention::after(air_changes + LEAK_PER_STEP).of_excess
        };
        let left: Vec<f64> = samples.iter().map(dilution).collect();
        // For the samples before each index: the least cost, and the last spell's start and generation.
        let mut best = vec![(f64::INFINITY, 0, 0.0); samples.len() + 1];
        best[0].0 = 0.0;
        for first in 0..samples.len() {
            // Least squares of the excess `y` on what is left of the start, `a`, and of each step's generation, `b`.
            let (mut a, mut b, [mut aa, mut ab, mut bb, mut ay, mut by, mut yy]) =
                (1.0, 0.0, [0.0, 0.0, 1e-9, 0.0, 0.0, 0.0]);
            for last in first..samples.len().min(first + LONGEST_SPELL) {
                if last > first {
                    (a, b) = (a * left[last], b * left[last] + 1.0);
                }
                let y = samples[last].co2_ppm - self.baseline_ppm;
                (aa, ab, bb, ay, by, yy) = (
                    aa + a * a,
                    ab + a * b,
                    bb + b * b,
                    ay + a * y,
                    by + b * y,
                    yy + y * y,
                );
                let evidence = (by - ab * ay / aa).max(0.0);
                let generated = evidence / (bb - ab * ab / aa);
                let cost =
                    best[first].0 + self.spell_cost + yy - ay * ay / aa - evidence * generated;
                if cost < best[last + 1].0 {
                    best[last + 1] = (cost, first, generated);
                }
            }
        }
        let (mut generated_ppm, mut end) = (vec![0.0; samples.len()], samples.len());
        while end > 0 {
            let (_, first, generated) = best[end];
            generated_ppm[first..end].fill(generated);
            end = first;
        }
        Spells {
            cost: best[samples.len()].0,
            generated_ppm,
        }
    }
}
