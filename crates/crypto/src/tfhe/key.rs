//! The site's side: the secret key, encryption and decryption.

use chacha20::ChaCha20Rng;
use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt};
use tfhe_ntt::{native_binary64::Plan32, prime32};
use zeroize::Zeroizing;

use super::{layout::Input, *};
use crate::{
    Key,
    bits::packed_bytes,
    cipher::{MATRIX_BITS, TOLERATED_DEVIATIONS},
};

/// What the worker's floating-point transform adds to each word. It is measured, and held by a test.
const TRANSFORM_VARIANCE: f64 = (1_u128 << 70) as f64;
/// The primes of [`Plan32`]. Its own product would leave copies of the key in freed memory, and transform the key
/// again each time, so the pointwise step is done here.
const PRIMES: [u32; 3] = [0x3f5a_0001, 0x3f5d_0001, 0x3f76_0001];

type Residues = Zeroizing<[Vec<u32>; 3]>;

struct SecretKey {
    /// Bit `i` as all ones or all zeros, in reverse order: what a dot product with a mask needs.
    reversed: Zeroizing<Vec<u32>>,
    transformed: Residues,
    ntt: Plan32,
    pointwise: [prime32::Plan; 3],
    random: ChaCha20Rng,
    layout: Vec<Input>,
    tolerance: f64,
}

fn residues() -> Residues {
    Zeroizing::new([(); 3].map(|()| vec![0; N]))
}

fn fixed_point(value: f64, bits: i32) -> u64 {
    (value * 2_f64.powi(bits)).round() as i64 as u64
}

pub(crate) fn generate(
    matrices: &[DMatrix<f64>],
    random: ChaCha20Rng,
) -> Result<(Box<dyn Key>, Vec<u8>), Error> {
    let mut key = SecretKey::new(
        random,
        layout::arrange(&matrices.iter().map(DMatrix::shape).collect::<Vec<_>>()),
    );
    let model = key.encrypt_model(matrices)?;
    Ok((Box::new(key), model))
}

/// The standard deviation of a result's error, from a product's rows in fixed point, and those times the key.
/// docs/encryption.md derives it.
fn deviation(plain: &[u64], keyed: &[u64]) -> f64 {
    let squares = |words: &[u64]| {
        words
            .iter()
            .map(|&word| (word as i64 as f64).powi(2))
            .sum::<f64>()
    };
    let rounding = |dropped_bits: u32| 4_f64.powi(dropped_bits as i32) / 12.0;
    let fresh = |wire_bits: u32| 4_f64.powi(NOISE_BITS as i32) / 3.0 + rounding(64 - wire_bits);
    let from_request = squares(plain) * fresh(REQUEST_WIRE_BITS);
    let from_decomposition = squares(keyed) * rounding((64 - BASE_BITS * LEVELS) as u32);
    let from_model = (2 * LEVELS * N) as f64 * rounding(BASE_BITS as u32) * fresh(MODEL_WIRE_BITS);
    // An error in the reply's mask meets every bit of the key, and all of them may be set.
    let from_reply = (N + 1) as f64 * (rounding(64 - REPLY_WIRE_BITS) + TRANSFORM_VARIANCE);
    (from_request + from_decomposition + from_model + from_reply).sqrt() / 2_f64.powi(RESULT_BITS)
}

impl SecretKey {
    fn new(mut random: ChaCha20Rng, layout: Vec<Input>) -> Self {
        let bits = Zeroizing::new(
            (0..N)
                .map(|_| u64::from(random.next_u32() & 1))
                .collect::<Vec<_>>(),
        );
        let ntt = Plan32::try_new(N).expect("N suits the primes");
        let mut transformed = residues();
        let [p0, p1, p2] = &mut *transformed;
        ntt.fwd_binary(&bits, p0, p1, p2);
        let reversed = Zeroizing::new(
            bits.iter()
                .rev()
                .map(|&bit| (bit as u32).wrapping_neg())
                .collect(),
        );
        let pointwise =
            PRIMES.map(|prime| prime32::Plan::try_new(N, prime).expect("N suits the primes"));
        Self {
            reversed,
            transformed,
            ntt,
            pointwise,
            random,
            layout,
            tolerance: 0.0,
        }
    }

    /// Multiplies by the key, exactly, modulo `X^N + 1` and 2^64.
    fn multiply(&self, polynomial: &mut [u64]) {
        let mut work = residues();
        let [p0, p1, p2] = &mut *work;
        self.ntt.fwd(polynomial, p0, p1, p2);
        for ((plan, work), key) in self
            .pointwise
            .iter()
            .zip([&mut *p0, &mut *p1, &mut *p2])
            .zip(&*self.transformed)
        {
            plan.mul_assign_normalize(work, key);
        }
        self.ntt.inv(polynomial, p0, p1, p2);
    }

    /// Appends a fresh seed and the shortened body `mask · key + noise + message`.
    fn encrypt_polynomial(&mut self, message: &[u64], wire_bits: u32, out: &mut Vec<u8>) {
        let seed: Seed = self.random.random();
        let mut body = Zeroizing::new(vec![0; N]);
        expand_mask(seed, &mut body);
        self.multiply(&mut body);
        for word in body.iter_mut() {
            // TUniform: even on [-2^b, 2^b], but for the two ends, which are half as likely.
            let draw = u64::from(self.random.next_u32() >> (32 - NOISE_BITS - 2));
            *word = word
                .wrapping_add((draw >> 1) + (draw & 1))
                .wrapping_sub(1 << NOISE_BITS);
        }
        body.iter_mut()
            .zip(message)
            .for_each(|(word, &plain)| *word = word.wrapping_add(plain));
        out.extend(seed);
        write_shortened(out, body.iter().copied(), wire_bits);
    }

    fn encrypt_model(&mut self, matrices: &[DMatrix<f64>]) -> Result<Vec<u8>, Error> {
        let mut out = vec![TAG];
        write_count(&mut out, self.layout.len())?;
        for input in self.layout.clone() {
            write_count(&mut out, input.products.len())?;
            for rows in &input.products {
                write_count(&mut out, rows.len())?;
                rows.iter()
                    .try_for_each(|row| write_count(&mut out, row.position))?;
                let entries = layout::coefficients(rows, matrices);
                let plain: Vec<u64> = entries
                    .iter()
                    .map(|&entry| fixed_point(entry, MATRIX_BITS))
                    .collect();
                // A GGSW level encrypts `-key · m` and `m`, times its gadget; `tfhe` stores the finest level first.
                let mut keyed = Zeroizing::new(
                    plain
                        .iter()
                        .map(|word| word.wrapping_neg())
                        .collect::<Vec<_>>(),
                );
                self.multiply(&mut keyed);
                self.tolerance = self
                    .tolerance
                    .max(TOLERATED_DEVIATIONS * deviation(&plain, &keyed));
                for (level, message) in (1..=LEVELS)
                    .rev()
                    .flat_map(|level| [(level, &*keyed), (level, &plain)])
                {
                    let scaled = Zeroizing::new(
                        message
                            .iter()
                            .map(|word| word << (64 - BASE_BITS * level))
                            .collect::<Vec<_>>(),
                    );
                    self.encrypt_polynomial(&scaled, MODEL_WIRE_BITS, &mut out);
                }
            }
        }
        Ok(out)
    }

    /// One coefficient of `mask · key`. A few dot products are cheaper than the whole polynomial.
    fn masking(&self, mask: &[u32], position: usize) -> u32 {
        let dot = |mask: &[u32], key: &[u32]| {
            mask.iter()
                .zip(key)
                .fold(0_u32, |sum, (word, bit)| sum.wrapping_add(word & bit))
        };
        let ((low, wrapped), (key_wrapped, key_low)) = (
            mask.split_at(position + 1),
            self.reversed.split_at(N - 1 - position),
        );
        dot(low, key_low).wrapping_sub(dot(wrapped, key_wrapped))
    }

    fn products(&self) -> impl Iterator<Item = &Vec<layout::Row>> {
        self.layout.iter().flat_map(|input| &input.products)
    }
}

impl Key for SecretKey {
    fn encrypt(&mut self, vectors: &[DVector<f64>]) -> Vec<u8> {
        let mut out = Vec::with_capacity(
            self.layout.len() * (size_of::<Seed>() + packed_bytes(N, REQUEST_WIRE_BITS)),
        );
        for input in 0..self.layout.len() {
            let entries = vectors[self.layout[input].vectors.clone()].iter().flatten();
            let message: Vec<u64> = entries
                .map(|&entry| fixed_point(entry, RESULT_BITS - MATRIX_BITS))
                .collect();
            self.encrypt_polynomial(&message, REQUEST_WIRE_BITS, &mut out);
        }
        out
    }

    fn decrypt(&self, reply: &[u8]) -> Result<Vec<f64>, Error> {
        let (mut reader, mut results) = (
            Reader(reply),
            vec![0.0; self.products().map(Vec::len).sum()],
        );
        let widen = |short: u64| (short as u32) << (32 - REPLY_WIRE_BITS);
        for rows in self.products() {
            let mask: Vec<u32> = reader.words(N, REPLY_WIRE_BITS)?.map(widen).collect();
            for (row, body) in rows.iter().zip(reader.words(rows.len(), REPLY_WIRE_BITS)?) {
                let phase = widen(body).wrapping_sub(self.masking(&mask, row.position));
                results[row.result] = f64::from(phase as i32) / 2_f64.powi(RESULT_BITS - 32);
            }
        }
        reader.finish().map(|()| results)
    }

    fn reply_bytes(&self) -> usize {
        self.products()
            .map(|rows| {
                packed_bytes(N, REPLY_WIRE_BITS) + packed_bytes(rows.len(), REPLY_WIRE_BITS)
            })
            .sum()
    }

    fn tolerance(&self) -> f64 {
        self.tolerance
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use tfhe::core_crypto::prelude::*;

    use super::{ChaCha20Rng, N, NOISE_BITS, REQUEST_WIRE_BITS, Reader, SecretKey, read_seeded};

    /// What `tfhe`'s own decryption makes of our encryption of a message, less that message.
    fn errors_as_tfhe_decrypts(wire_bits: u32) -> Vec<f64> {
        let mut key = SecretKey::new(ChaCha20Rng::seed_from_u64(1), Vec::new());
        let bits: Vec<u64> = key
            .reversed
            .iter()
            .rev()
            .map(|&bit| u64::from(bit & 1))
            .collect();
        assert!((900..1150).contains(&bits.iter().sum::<u64>()));
        let (message, mut sent): (Vec<u64>, _) =
            ((0..N as u64).map(|n| n << 50).collect(), Vec::new());
        key.encrypt_polynomial(&message, wire_bits, &mut sent);

        let mut ciphertext = GlweCiphertext::new(
            0,
            GlweSize(2),
            PolynomialSize(N),
            CiphertextModulus::new_native(),
        );
        read_seeded(&mut Reader(&sent), wire_bits, ciphertext.as_mut(), || {}).unwrap();
        let mut plain = PlaintextList::new(0, PlaintextCount(N));
        decrypt_glwe_ciphertext(
            &GlweSecretKey::from_container(bits, PolynomialSize(N)),
            &ciphertext,
            &mut plain,
        );
        plain
            .as_ref()
            .iter()
            .zip(message)
            .map(|(got, sent)| got.wrapping_sub(sent) as i64 as f64)
            .collect()
    }

    #[test]
    fn tfhe_s_own_routine_decrypts_a_request() {
        let bound = f64::from((1 << NOISE_BITS) + (1 << (63 - REQUEST_WIRE_BITS)));
        assert!(
            errors_as_tfhe_decrypts(REQUEST_WIRE_BITS)
                .iter()
                .all(|error| error.abs() <= bound)
        );
    }

    #[test]
    fn the_noise_is_as_wide_as_the_parameter_set_says() {
        let errors: Vec<f64> = errors_as_tfhe_decrypts(56)
            .iter()
            .map(|error| error / f64::from(1 << NOISE_BITS))
            .collect();
        let moment = |power| errors.iter().map(|error| error.powi(power)).sum::<f64>() / N as f64;
        assert!(errors.iter().all(|error| error.abs() < 1.001));
        assert!(
            moment(1).abs() < 0.05 && (moment(2) - 1.0 / 3.0).abs() < 0.03,
            "{} {}",
            moment(1),
            moment(2)
        );
    }
}
