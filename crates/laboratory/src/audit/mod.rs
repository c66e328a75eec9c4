//! Plays the curious cloud: how well can presence be guessed from what it sees?

mod guesser;
mod habits;
mod logs;
mod replay;
pub mod runs;

pub use guesser::Samples;
use hushvent_hil::STEPS_PER_DAY;
pub use logs::{read_co2_log, read_traffic_log};
use serde::Serialize;

const RATE_WINDOWS: [usize; 6] = [3, 7, 13, 25, 49, 97];
const GAPS_EACH_WAY: usize = 3;
/// Gaps up to each of these lengths are counted over the longer windows.
const SHORT_GAPS: [usize; 4] = [1, 2, 4, 8];

/// Balanced accuracy on held-out data, in percent. Chance is 50.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Accuracy {
    pub linear_pct: f64,
    pub non_linear_pct: f64,
}

/// `None` unless both sets have people present and absent.
pub fn guess((training, held_out): (Samples, Samples)) -> Option<Accuracy> {
    (training.has_both_classes() && held_out.has_both_classes()).then(|| Accuracy {
        linear_pct: held_out.balanced_accuracy(guesser::linear(&training)),
        non_linear_pct: held_out.balanced_accuracy(guesser::boosted(&training)),
    })
}

/// What an eavesdropper has, with hindsight: rates, sizes and gaps around each step. `bytes` is 0 without a send.
pub fn timing_features(bytes: &[u64]) -> Vec<Vec<f64>> {
    let sends: Vec<usize> = (0..bytes.len()).filter(|&step| bytes[step] > 0).collect();
    let gap_before = |send: usize| {
        send.checked_sub(1)
            .and_then(|last| Some(sends.get(send)? - sends[last]))
    };
    let mean_bytes = bytes.iter().sum::<u64>() as f64 / sends.len().max(1) as f64;
    let features = (0..bytes.len()).map(|step| {
        let within = |window: usize| {
            sends.partition_point(|&sent| sent + window / 2 < step)
                ..sends.partition_point(|&sent| sent <= step + window / 2)
        };
        let next = sends.partition_point(|&sent| sent <= step);
        let last = next.checked_sub(1).map(|last| sends[last]);
        let mut features: Vec<f64> = RATE_WINDOWS
            .iter()
            .map(|&window| within(window).len() as f64 / window as f64)
            .collect();
        features.extend([
            last.map_or(0.0, |last| (step - last) as f64),
            last.map_or(1.0, |last| bytes[last] as f64 / mean_bytes),
        ]);
        features.extend((0..=2 * GAPS_EACH_WAY).map(|k| {
            (next + k)
                .checked_sub(GAPS_EACH_WAY)
                .and_then(gap_before)
                .unwrap_or(0) as f64
        }));
        for window in &RATE_WINDOWS[3..] {
            features.extend(SHORT_GAPS.map(|most| {
                within(*window)
                    .filter_map(gap_before)
                    .filter(|&gap| gap <= most)
                    .count() as f64
            }));
        }
        features
    });
    features.collect()
}

/// The time of day, which the cloud knows without any traffic.
pub fn clock_features(steps: usize) -> Vec<Vec<f64>> {
    let angle =
        |step: usize| std::f64::consts::TAU * (step % STEPS_PER_DAY) as f64 / STEPS_PER_DAY as f64;
    (0..steps)
        .map(|step| vec![angle(step).sin(), angle(step).cos()])
        .collect()
}

/// The level of CO2, and how it changes over a few spans on either side.
pub fn co2_features(ppm: &[f64]) -> Vec<Vec<f64>> {
    let changes = |step: usize, span: usize| {
        [
            ppm[step] - ppm[step.saturating_sub(span)],
            ppm[(step + span).min(ppm.len() - 1)] - ppm[step],
        ]
    };
    (0..ppm.len())
        .map(|step| {
            [1, 3, 10, 30]
                .into_iter()
                .flat_map(|span| changes(step, span))
                .chain([ppm[step]])
                .map(|ppm| ppm / 100.0)
                .collect()
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    fn audit(mut gap: impl FnMut(bool) -> usize) -> Accuracy {
        let present: Vec<bool> = (0..40 * STEPS_PER_DAY)
            .map(|step| (96..216).contains(&(step % STEPS_PER_DAY)))
            .collect();
        let (mut bytes, mut step) = (vec![0; present.len()], 0);
        while step < bytes.len() {
            bytes[step] = 100;
            step += gap(present[step]);
        }
        guess(
            Samples {
                features: timing_features(&bytes),
                present,
            }
            .halves(),
        )
        .unwrap()
    }

    #[test]
    fn a_leak_is_found_whether_it_is_in_the_rate_or_only_in_the_gaps() {
        let mut random = StdRng::seed_from_u64(1);
        assert!(
            audit(|present| random.random_range(1..if present { 5 } else { 13 })).linear_pct > 90.0
        );
        assert!(
            audit(|present| if present {
                [3, 9][random.random_range(0..2)]
            } else {
                6
            })
            .non_linear_pct
                > 90.0
        );
    }

    #[test]
    fn a_sender_that_leaks_nothing_is_guessed_by_chance() {
        let mut random = StdRng::seed_from_u64(1);
        let Accuracy {
            linear_pct,
            non_linear_pct,
        } = audit(|_| random.random_range(1..13));
        assert!(
            (linear_pct - 50.0).abs() < 5.0 && (non_linear_pct - 50.0).abs() < 5.0,
            "{linear_pct} {non_linear_pct}"
        );
    }
}
