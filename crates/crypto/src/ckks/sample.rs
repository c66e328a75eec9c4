//! The secret and the noise. No branch or index here depends on what is drawn.

use chacha20::ChaCha20Rng;
use rand::{Rng, RngExt};
use zeroize::Zeroizing;

use crate::stream::Stream;

/// The noise is the difference of two counts of this many coin flips, with a standard deviation of 3.24.
const FLIPS: u32 = 21;
pub(super) const NOISE_VARIANCE: f64 = FLIPS as f64 / 2.0;

pub(super) fn ternary(random: &mut ChaCha20Rng, degree: usize) -> Zeroizing<Vec<i64>> {
    Zeroizing::new(
        (0..degree)
            .map(|_| ((u128::from(random.next_u64()) * 3) >> 64) as i64 - 1)
            .collect(),
    )
}

pub(super) fn add_noise(random: &mut ChaCha20Rng, coefficients: &mut [i64]) {
    // Zeros among the second count's flips serve as well as ones, so one count of bits does for both.
    let mut words = Zeroizing::new(vec![0_u64; coefficients.len()]);
    Stream::new(&Zeroizing::new(random.random())).fill(&mut words);
    for (coefficient, flips) in coefficients.iter_mut().zip(words.iter()) {
        *coefficient += i64::from((flips >> (64 - 2 * FLIPS)).count_ones()) - i64::from(FLIPS);
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_noise_and_the_secret_are_as_wide_as_the_security_level_needs() {
        let (mut random, mut noise) = (ChaCha20Rng::seed_from_u64(1), vec![0; 100_000]);
        add_noise(&mut random, &mut noise);
        let moment = |values: &[i64], power| {
            values.iter().map(|value| value.pow(power)).sum::<i64>() as f64 / 1e5
        };
        assert!(moment(&noise, 1).abs() < 0.04 && (moment(&noise, 2) - NOISE_VARIANCE).abs() < 0.2);
        let secret = ternary(&mut random, 100_000);
        assert!(moment(&secret, 1).abs() < 0.01 && (moment(&secret, 2) - 2.0 / 3.0).abs() < 0.01);
    }
}
