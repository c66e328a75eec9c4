//! Polynomials in residue form, and the operations on ciphertexts that need no secret.

use std::sync::{Arc, LazyLock};

use chacha20::ChaCha20Rng;
use rand::{Rng, SeedableRng};

use super::{
    Parameters,
    modulus::Modulus,
    ntt::{Ntt, reverse_bits},
};
use crate::{
    Error,
    bits::{Reader, pack},
};

/// A transformed polynomial, modulo each of the first primes.
pub(super) type Poly = Vec<Vec<u64>>;
/// Its message is `c0 + c1 s`.
pub(super) type Ciphertext = [Poly; 2];
/// For each data prime, an encryption under all primes of that prime's share of the other key, times the special prime.
pub(super) type SwitchingKey = Vec<Ciphertext>;
pub(super) use crate::stream::Seed;

pub(super) struct Ring {
    pub parameters: Parameters,
    pub primes: Vec<Ntt>,
}

impl Ring {
    /// All who use the tuned parameters share one ring.
    pub(super) fn of(parameters: &Parameters) -> Arc<Self> {
        static TUNED: LazyLock<Arc<Ring>> =
            LazyLock::new(|| Ring::new(&Parameters::tuned()).into());
        if *parameters == Parameters::tuned() {
            TUNED.clone()
        } else {
            Self::new(parameters).into()
        }
    }

    fn new(parameters: &Parameters) -> Self {
        let mut moduli = Vec::new();
        for &bits in &parameters.prime_bits {
            moduli.push(Modulus::find(bits, 2 * parameters.degree as u64, &moduli));
        }
        Self {
            primes: moduli
                .into_iter()
                .map(|modulus| Ntt::new(modulus, parameters.degree))
                .collect(),
            parameters: parameters.clone(),
        }
    }

    pub(super) fn degree(&self) -> usize {
        self.parameters.degree
    }

    /// How many primes a fresh ciphertext has: all but the special one.
    pub(super) fn data_primes(&self) -> usize {
        self.primes.len() - 1
    }

    pub(super) fn transform(&self, coefficients: &[i64], primes: usize) -> Poly {
        self.primes[..primes]
            .iter()
            .map(|ntt| transformed(ntt, coefficients))
            .collect()
    }

    /// A uniform polynomial. The seed is public, so rejecting candidates shows nothing.
    pub(super) fn expand(&self, seed: Seed, primes: usize) -> Poly {
        let mut random = ChaCha20Rng::from_seed(seed);
        let limb = |ntt: &Ntt| {
            let (Modulus { q, bits, .. }, mut limb) =
                (ntt.modulus, Vec::with_capacity(self.degree()));
            limb.extend(
                std::iter::repeat_with(|| random.next_u64() >> (64 - bits))
                    .filter(|&word| word < q)
                    .take(self.degree()),
            );
            limb
        };
        self.primes[..primes].iter().map(limb).collect()
    }

    pub(super) fn write(&self, out: &mut Vec<u8>, poly: &[Vec<u64>]) {
        poly.iter()
            .zip(&self.primes)
            .for_each(|(limb, ntt)| pack(out, limb.iter().copied(), ntt.modulus.bits));
    }

    pub(super) fn read(&self, reader: &mut Reader, primes: usize) -> Result<Poly, Error> {
        let limb = |ntt: &Ntt| {
            let limb: Vec<u64> = reader.words(self.degree(), ntt.modulus.bits)?.collect();
            limb.iter()
                .all(|&word| word < ntt.modulus.q)
                .then_some(limb)
                .ok_or(Error::Malformed("a residue is too large"))
        };
        self.primes[..primes].iter().map(limb).collect()
    }

    pub(super) fn read_seeded(
        &self,
        reader: &mut Reader,
        primes: usize,
    ) -> Result<Ciphertext, Error> {
        let seed = reader.array()?;
        Ok([self.read(reader, primes)?, self.expand(seed, primes)])
    }

    pub(super) fn product(&self, a: &Poly, b: &Poly) -> Poly {
        let limbs = a.iter().zip(b).zip(&self.primes);
        limbs
            .map(|((a, b), &Ntt { modulus, .. })| {
                a.iter().zip(b).map(|(&a, &b)| modulus.mul(a, b)).collect()
            })
            .collect()
    }

    pub(super) fn add(&self, sum: &mut Poly, term: &Poly) {
        for ((sum, term), &Ntt { modulus, .. }) in sum.iter_mut().zip(term).zip(&self.primes) {
            sum.iter_mut()
                .zip(term)
                .for_each(|(sum, &term)| *sum = modulus.add(*sum, term));
        }
    }

    /// The reordering of a transformed polynomial that moves every slot down by `slots`.
    pub(super) fn rotation(&self, slots: usize) -> Vec<u16> {
        let (degree, order) = (self.degree(), 2 * self.degree());
        let element = (0..slots).fold(1, |element, _| element * 3 % order);
        (0..degree)
            .map(|index| {
                reverse_bits(
                    (2 * reverse_bits(index, degree) + 1) * element % order / 2,
                    degree,
                ) as u16
            })
            .collect()
    }

    /// The product of two ciphertexts, relinearised.
    pub(super) fn multiply(
        &self,
        [a0, a1]: &Ciphertext,
        [b0, b1]: &Ciphertext,
        key: &SwitchingKey,
    ) -> Ciphertext {
        let mut product = self.switch_key(&self.product(a1, b1), key);
        for (part, a, b) in [(0, a0, b0), (1, a0, b1), (1, a1, b0)] {
            self.add(&mut product[part], &self.product(a, b));
        }
        product
    }

    pub(super) fn rotate(
        &self,
        [c0, c1]: &Ciphertext,
        rotation: &[u16],
        key: &SwitchingKey,
    ) -> Ciphertext {
        let mut rotated = self.switch_key(&permute(c1, rotation), key);
        self.add(&mut rotated[0], &permute(c0, rotation));
        rotated
    }

    /// A ciphertext of `poly` times the key that `key` switches from.
    fn switch_key(&self, poly: &Poly, key: &SwitchingKey) -> Ciphertext {
        let digits: Vec<Vec<i64>> = poly
            .iter()
            .zip(&self.primes)
            .map(|(limb, ntt)| centred(ntt, limb.clone()))
            .collect();
        let mut switched: Ciphertext = Default::default();
        for (prime, ntt) in self.primes.iter().enumerate() {
            let lifted: Poly = digits
                .iter()
                .enumerate()
                .map(|(own, digit)| {
                    if own == prime {
                        poly[own].clone()
                    } else {
                        transformed(ntt, digit)
                    }
                })
                .collect();
            for (part, switched) in switched.iter_mut().enumerate() {
                let mut sums = vec![0_u128; self.degree()];
                for (digit, key) in lifted.iter().zip(key) {
                    sums.iter_mut()
                        .zip(digit.iter().zip(&key[part][prime]))
                        .for_each(|(sum, (&a, &b))| *sum += u128::from(a) * u128::from(b));
                }
                switched.push(sums.iter().map(|&sum| ntt.modulus.reduce(sum)).collect());
            }
        }
        switched.map(|poly| self.rescale(poly))
    }

    /// Divides by the polynomial's last prime, rounding, and drops that prime.
    pub(super) fn rescale(&self, mut poly: Poly) -> Poly {
        let last = &self.primes[poly.len() - 1];
        let remainder = centred(last, poly.pop().unwrap_or_default());
        for (limb, ntt) in poly.iter_mut().zip(&self.primes) {
            let (modulus, inverse) = (ntt.modulus, ntt.modulus.inverse(last.modulus.q));
            limb.iter_mut()
                .zip(transformed(ntt, &remainder))
                .for_each(|(value, remainder)| {
                    *value = modulus.mul(modulus.sub(*value, remainder), inverse)
                });
        }
        poly
    }
}

pub(super) fn permute(poly: &Poly, rotation: &[u16]) -> Poly {
    poly.iter()
        .map(|limb| {
            rotation
                .iter()
                .map(|&from| limb[usize::from(from)])
                .collect()
        })
        .collect()
}

fn transformed(ntt: &Ntt, coefficients: &[i64]) -> Vec<u64> {
    let modulus = ntt.modulus;
    let mut limb: Vec<u64> = coefficients
        .iter()
        .map(|&coefficient| modulus.reduce_signed(coefficient))
        .collect();
    ntt.forward(&mut limb);
    limb
}

/// A limb's coefficients, within ±q/2.
pub(super) fn centred(ntt: &Ntt, mut limb: Vec<u64>) -> Vec<i64> {
    let modulus = ntt.modulus;
    ntt.inverse(&mut limb);
    limb.iter_mut()
        .for_each(|residue| *residue = modulus.centre(*residue) as u64);
    // The same memory, so that no copy is left behind where the limb was secret.
    bytemuck::cast_vec(limb)
}
