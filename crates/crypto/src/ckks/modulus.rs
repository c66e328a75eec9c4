//! Arithmetic modulo a prime of at most 50 bits. Nothing here branches on, or divides by, a residue.

#[derive(Debug, Clone, Copy)]
pub(super) struct Modulus {
    pub q: u64,
    pub bits: u32,
    /// 2^(62 + bits) / q, for Barrett's reduction.
    reciprocal: u64,
}

impl Modulus {
    pub(super) fn new(q: u64) -> Self {
        let bits = q.ilog2() + 1;
        Self {
            q,
            bits,
            reciprocal: ((1 << (62 + bits)) / u128::from(q)) as u64,
        }
    }

    /// The largest prime of `bits` bits that is 1 modulo `order` and not among `taken`.
    pub(super) fn find(bits: u32, order: u64, taken: &[Self]) -> Self {
        let candidates = (1..(1 << bits) / order)
            .rev()
            .map(|multiple| multiple * order + 1);
        let mut unused = candidates
            .filter(|&q| taken.iter().all(|other| other.q != q))
            .map(Self::new);
        unused
            .find(|candidate| candidate.is_prime())
            .expect("there are many such primes of 26 bits and more")
    }

    /// Miller-Rabin, with bases that leave no exception below 2^61.
    fn is_prime(self) -> bool {
        let twos = (self.q - 1).trailing_zeros();
        [2, 3, 5, 7, 11, 13, 17, 19, 23].into_iter().all(|base| {
            let first = self.pow(base, (self.q - 1) >> twos);
            first == 1
                || std::iter::successors(Some(first), |&x| Some(self.mul(x, x)))
                    .take(twos as usize)
                    .any(|x| x == self.q - 1)
        })
    }

    /// For a value within ±q.
    pub(super) fn lift(self, value: i64) -> u64 {
        (value + (value >> 63 & self.q as i64)) as u64
    }

    /// The representative within ±q/2.
    pub(super) fn centre(self, residue: u64) -> i64 {
        residue as i64 - (((self.q / 2) as i64 - residue as i64) >> 63 & self.q as i64)
    }

    pub(super) fn add(self, a: u64, b: u64) -> u64 {
        self.sub(a + b, self.q)
    }

    pub(super) fn sub(self, a: u64, b: u64) -> u64 {
        self.lift(a as i64 - b as i64)
    }

    /// For a value below 2^(60 + bits).
    pub(super) fn reduce(self, value: u128) -> u64 {
        let quotient = (u128::from((value >> ((self.bits - 2) % 64)) as u64)
            * u128::from(self.reciprocal))
            >> 64;
        self.sub(
            (value as u64).wrapping_sub((quotient as u64).wrapping_mul(self.q)),
            self.q,
        )
    }

    /// For a value within ±2^44 or so.
    pub(super) fn reduce_signed(self, value: i64) -> u64 {
        self.reduce((value + (self.q << (60 - self.bits)) as i64) as u64 as u128)
    }

    pub(super) fn mul(self, a: u64, b: u64) -> u64 {
        self.reduce(u128::from(a) * u128::from(b))
    }

    /// The exponent is public.
    pub(super) fn pow(self, base: u64, exponent: u64) -> u64 {
        (0..64).rev().fold(1, |power, bit| {
            self.mul(
                self.mul(power, power),
                if exponent >> bit & 1 == 1 { base } else { 1 },
            )
        })
    }

    pub(super) fn inverse(self, value: u64) -> u64 {
        self.pow(self.reduce(value.into()), self.q - 2)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    use super::*;

    #[test]
    fn reduction_agrees_with_division_at_every_size() {
        let mut random = StdRng::seed_from_u64(1);
        for modulus in (26..=45)
            .chain([50])
            .map(|bits| Modulus::find(bits, 16_384, &[]))
        {
            let q = u128::from(modulus.q);
            assert!(
                (3..)
                    .step_by(2)
                    .take_while(|d| d * d <= modulus.q)
                    .all(|d| modulus.q % d != 0)
            );
            for value in (0..500).map(|_| random.random_range(0..16 * q * q)).chain([
                0,
                q - 1,
                q,
                (q - 1) * (q - 1),
            ]) {
                assert_eq!(u128::from(modulus.reduce(value)), value % q);
                let signed = (value % (1 << 45)) as i64 - (1 << 44);
                assert_eq!(
                    modulus.reduce_signed(signed) as i64,
                    signed.rem_euclid(q as i64)
                );
            }
        }
    }
}
