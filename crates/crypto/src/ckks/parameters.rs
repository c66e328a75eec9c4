//! Parameter sets. One that exists is secure and can hold a product.

/// The most bits of modulus, special prime included, for 128-bit security with a ternary secret: Table 5.2 of the
/// 2024 Security Guidelines for Implementing Homomorphic Encryption.
const SECURE_BITS: [(usize, u32); 3] = [(2048, 53), (4096, 106), (8192, 214)];
/// Fewer bits are too coarse for control; more are beyond the reduction of a signed digit.
const PRIME_BITS: std::ops::RangeInclusive<u32> = 26..=45;
/// Above the scale, the first prime must hold a result's sign and size.
const RESULT_BITS: u32 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum ParameterError {
    #[error("the degree must be 2048, 4096 or 8192")]
    Degree,
    #[error(
        "{found} bits of modulus are below 128-bit security at this degree, which allows {most}"
    )]
    Insecure { found: u32, most: u32 },
    #[error("there must be at least three primes, of 26 to 45 bits each")]
    Primes,
    #[error(
        "the middle primes must be as long as the scale, the first 8 bits longer, and the last the longest"
    )]
    Chain,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Parameters {
    pub(super) degree: usize,
    /// The special prime, for switching keys, is last.
    pub(super) prime_bits: Vec<u32>,
    pub(super) scale_bits: u32,
}

impl Parameters {
    pub fn tuned() -> Self {
        Self {
            degree: 4096,
            prime_bits: vec![38, 30, 38],
            scale_bits: 30,
        }
    }

    pub fn paper() -> Self {
        Self {
            degree: 8192,
            prime_bits: vec![40, 26, 26, 26, 40],
            scale_bits: 26,
        }
    }

    /// One prime, and no slots: see [`super::compact`].
    pub fn compact() -> Self {
        Self {
            degree: super::compact::N,
            prime_bits: vec![super::compact::PRIME_BITS],
            scale_bits: 22,
        }
    }

    pub(crate) fn is_compact(&self) -> bool {
        *self == Self::compact()
    }

    pub fn new(
        degree: usize,
        prime_bits: Vec<u32>,
        scale_bits: u32,
    ) -> Result<Self, ParameterError> {
        let &(_, most) = SECURE_BITS
            .iter()
            .find(|&&(listed, _)| listed == degree)
            .ok_or(ParameterError::Degree)?;
        let found = prime_bits
            .iter()
            .fold(0, |sum: u32, &bits| sum.saturating_add(bits));
        match prime_bits[..] {
            _ if found > most => Err(ParameterError::Insecure { found, most }),
            _ if prime_bits.len() < 3
                || !prime_bits.iter().all(|bits| PRIME_BITS.contains(bits)) =>
            {
                Err(ParameterError::Primes)
            }
            [first, ref middle @ .., special]
                if middle.iter().all(|&bits| bits == scale_bits)
                    && first >= scale_bits + RESULT_BITS
                    && special >= first =>
            {
                Ok(Self {
                    degree,
                    prime_bits,
                    scale_bits,
                })
            }
            _ => Err(ParameterError::Chain),
        }
    }

    pub(super) fn scale(&self) -> f64 {
        2_f64.powi(self.scale_bits as i32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_compact_prime_is_within_the_secure_size() {
        let Parameters {
            degree, prime_bits, ..
        } = Parameters::compact();
        assert!(
            SECURE_BITS
                .iter()
                .any(|&(listed, most)| listed == degree && prime_bits.iter().sum::<u32>() <= most)
        );
    }

    #[test]
    fn the_presets_pass_and_one_more_bit_does_not() {
        for preset in [Parameters::tuned(), Parameters::paper()] {
            assert_eq!(
                Parameters::new(preset.degree, preset.prime_bits.clone(), preset.scale_bits),
                Ok(preset)
            );
        }
        assert_eq!(
            Parameters::new(4096, vec![38, 30, 39], 30),
            Err(ParameterError::Insecure {
                found: 107,
                most: 106
            })
        );
        assert_eq!(
            Parameters::new(4096, vec![36, 30, 38], 30),
            Err(ParameterError::Chain)
        );
    }
}
