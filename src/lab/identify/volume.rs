//! A zone's air volume, from how fast its CO2 settles after people come or go.
//!
//! While the head count is steady, CO2 heads for a level at a rate that the flow and the volume set. The right volume
//! is the one under which the log falls into the fewest, best-fitting steady spells. The excess is taken over the
//! sensor's own lowest level, so an offset in the sensor does no harm.

use super::log::{STEP_S, Sample};
use crate::{control::AIR_KG_M3, lab::quantile};

const LEAK_PER_STEP: f64 = 0.1 * STEP_S / 3600.0;
const LONGEST_SPELL: usize = 72;
/// What a further spell must save, in variances of the noise.
const SPELL_COST: f64 = 16.0;
const LEAST_NOISE_PPM: f64 = 3.0;
/// The best volume must beat half and twice itself by the cost of this many spells.
const LEAST_EVIDENCE: f64 = 2.0;
/// The most that two halves of the log may disagree, as a ratio.
const MOST_DISAGREEMENT: f64 = 1.35;

fn mean_ppm(samples: &[Sample]) -> f64 {
    samples.iter().map(|sample| sample.co2_ppm).sum::<f64>() / samples.len() as f64
}

/// What the sensor reads in an empty, aired zone.
pub fn baseline_ppm(segments: &[Vec<Sample>]) -> f64 {
    quantile(segments.iter().flat_map(|segment| segment.chunks(24).map(mean_ppm)).collect(), 0.15)
}

/// The share of the excess that is left after a step.
pub fn dilution(sample: &Sample, volume_m3: f64) -> f64 {
    (-sample.flow_kg_s * STEP_S / (AIR_KG_M3 * volume_m3) - LEAK_PER_STEP).exp()
}

/// The least cost of cutting `samples` into spells, each with its own start and steady generation.
fn cost(samples: &[Sample], baseline_ppm: f64, volume_m3: f64, spell_cost: f64) -> f64 {
    let left: Vec<f64> = samples.iter().map(|sample| dilution(sample, volume_m3)).collect();
    let mut best = vec![f64::INFINITY; samples.len() + 1];
    best[0] = 0.0;
    for first in 0..samples.len() {
        // Least squares of the excess `y` on what is left of the start, `a`, and of each step's generation, `b`.
        let (mut a, mut b, [mut aa, mut ab, mut bb, mut ay, mut by, mut yy]) =
            (1.0, 0.0, [0.0, 0.0, 1e-9, 0.0, 0.0, 0.0]);
        for last in first..samples.len().min(first + LONGEST_SPELL) {
            if last > first {
                (a, b) = (a * left[last], b * left[last] + 1.0);
            }
            let y = samples[last].co2_ppm - baseline_ppm;
            (aa, ab, bb, ay, by, yy) = (aa + a * a, ab + a * b, bb + b * b, ay + a * y, by + b * y, yy + y * y);
            let generated = (by - ab * ay / aa).max(0.0);
            let unexplained = yy - ay * ay / aa - generated * generated / (bb - ab * ab / aa);
            best[last + 1] = best[last + 1].min(best[first] + spell_cost + unexplained);
        }
    }
    best[samples.len()]
}

/// The volume, or why the data does not give one.
pub fn fit(segments: &[Vec<Sample>], baseline_ppm: f64) -> Result<f64, String> {
    let bends = segments
        .iter()
        .flat_map(|segment| segment.windows(3).map(|s| (s[0].co2_ppm - 2.0 * s[1].co2_ppm + s[2].co2_ppm).abs()));
    // The median of such a bend is 1.65 standard deviations of white noise.
    let spell_cost = SPELL_COST * (quantile(bends.collect(), 0.5) / 1.65).max(LEAST_NOISE_PPM).powi(2);
    let days: Vec<&[Sample]> = segments.iter().flat_map(|segment| segment.chunks(super::STEPS_PER_DAY)).collect();
    let total = |volume_m3: f64, skip: usize, stride: usize| {
        days.iter().skip(skip).step_by(stride).map(|day| cost(day, baseline_ppm, volume_m3, spell_cost)).sum::<f64>()
    };
    let best = |skip, stride| {
        let among = |first: f64, ratio: f64, count| {
            let costs =
                (0..count).map(|step| first * ratio.powi(step)).map(|volume| (volume, total(volume, skip, stride)));
            costs.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(first, |(volume, _)| volume)
        };
        among(among(10.0, 1.4, 25) / 1.4, 1.02, 35)
    };
    let (volume, even_days, odd_days) = (best(0, 1), best(0, 2), best(1, 2));
    if total(volume / 2.0, 0, 1).min(total(volume * 2.0, 0, 1)) - total(volume, 0, 1) < LEAST_EVIDENCE * spell_cost {
        Err("CO2 does not change enough to show it".into())
    } else if even_days.max(odd_days) > MOST_DISAGREEMENT * even_days.min(odd_days) {
        Err(format!("alternate days disagree, giving {even_days:.0} and {odd_days:.0} m³"))
    } else {
        Ok(volume)
    }
}
