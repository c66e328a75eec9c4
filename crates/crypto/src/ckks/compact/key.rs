//! The site's side: the secret key, encryption and decryption. No branch or index here depends on a secret.

use chacha20::ChaCha20Rng;
use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use zeroize::Zeroizing;

use super::{N, PRIME_BITS, REPLY_BITS, RING, Seed, TAG, expand, reply_bytes, widen};
use crate::{
    Error, Key,
    bits::{Reader, pack, write_count},
    cipher::TOLERATED_DEVIATIONS,
    ckks::sample::{self, NOISE_VARIANCE},
    layout::{self, Input},
};

/// What entries are multiplied by. Results wrap beyond 2^(49 - 21 - 22) = 64.
pub(super) const MATRIX_SCALE: f64 = (1 << 21) as f64;
const VECTOR_SCALE: f64 = (1 << 22) as f64;

type Secret = Zeroizing<Vec<u64>>;

struct SecretKey {
    /// The key and its negative, transformed.
    secret: Secret,
    negated: Secret,
    random: ChaCha20Rng,
    layout: Vec<Input>,
    /// For each product of each input, its mask times the square of the key.
    keyed_masks: Vec<Vec<Secret>>,
    /// The masks of the last request.
    request_masks: Vec<Vec<u64>>,
    tolerance: f64,
}

pub(crate) fn generate(matrices: &[DMatrix<f64>], random: ChaCha20Rng) -> Result<(Box<dyn Key>, Vec<u8>), Error> {
    let mut key = SecretKey::new(matrices, random);
    let model = key.encrypt_model(matrices)?;
    Ok((Box::new(key), model))
}

/// The standard deviation of a result's error at most, for vectors of `width` entries, and rows whose entries have
/// this sum of squares. docs/encryption.md derives it.
fn deviation(width: usize, squares: f64) -> f64 {
    let rounding = |step: f64| step * step / 12.0;
    let from_model = NOISE_VARIANCE * width as f64 / MATRIX_SCALE.powi(2);
    let from_request = (NOISE_VARIANCE + rounding(1.0)) * squares / VECTOR_SCALE.powi(2);
    let from_reply = (N + 1) as f64 * rounding(widen(1) as f64 / (MATRIX_SCALE * VECTOR_SCALE));
    (from_model + from_request + from_reply).sqrt()
}

fn transformed(coefficients: impl Iterator<Item = i64>) -> Secret {
    let modulus = RING.modulus;
    let mut residues = Zeroizing::new(coefficients.map(|coefficient| modulus.lift(coefficient)).collect::<Vec<_>>());
    RING.forward(&mut residues);
    residues
}

fn product(a: &[u64], b: &[u64]) -> Secret {
    let mut product = Zeroizing::new(vec![0; N]);
    RING.add_product(&mut product, a, b);
    product
}

impl SecretKey {
    fn new(matrices: &[DMatrix<f64>], mut random: ChaCha20Rng) -> Self {
        let ternary = sample::ternary(&mut random, N);
        let layout = layout::arrange(&matrices.iter().map(DMatrix::shape).collect::<Vec<_>>());
        let squares = |row: &layout::Row| matrices[row.matrix].row(row.row).norm_squared();
        let deviations = layout.iter().flat_map(|input| {
            input.products.iter().map(|rows| deviation(input.width(), rows.iter().map(squares).sum()))
        });
        Self {
            secret: transformed(ternary.iter().copied()),
            negated: transformed(ternary.iter().map(|coefficient| -coefficient)),
            tolerance: TOLERATED_DEVIATIONS * deviations.fold(0.0, f64::max),
            keyed_masks: Vec::new(),
            request_masks: Vec::new(),
            random,
            layout,
        }
    }

    /// Appends a fresh seed and the body `entries · scale + noise - mask · s`, and returns the mask.
    fn encrypt_into<'a>(&mut self, out: &mut Vec<u8>, entries: impl Iterator<Item = &'a f64>, scale: f64) -> Vec<u64> {
        let mut noisy = Zeroizing::new(vec![0; N]);
        noisy.iter_mut().zip(entries).for_each(|(coefficient, entry)| *coefficient = (entry * scale).round() as i64);
        sample::add_noise(&mut self.random, &mut noisy);
        let seed: Seed = self.random.random();
        let (mut body, mask) = (transformed(noisy.iter().copied()), expand(seed));
        RING.add_product(&mut body, &mask, &self.negated);
        out.extend(seed);
        pack(out, body.iter().copied(), PRIME_BITS);
        mask
    }

    fn encrypt_model(&mut self, matrices: &[DMatrix<f64>]) -> Result<Vec<u8>, Error> {
        let (mut out, square) = (vec![TAG], product(&self.secret, &self.secret));
        write_count(&mut out, self.layout.len())?;
        for input in self.layout.clone() {
            write_count(&mut out, input.products.len())?;
            let mut keyed_masks = Vec::new();
            for rows in &input.products {
                write_count(&mut out, rows.len())?;
                rows.iter().try_for_each(|row| write_count(&mut out, row.position))?;
                let mask = self.encrypt_into(&mut out, layout::coefficients(rows, matrices).iter(), MATRIX_SCALE);
                keyed_masks.push(product(&mask, &square));
            }
            self.keyed_masks.push(keyed_masks);
        }
        Ok(out)
    }

    fn products(&self) -> impl Iterator<Item = &Vec<layout::Row>> {
        self.layout.iter().flat_map(|input| &input.products)
    }
}

impl Key for SecretKey {
    fn encrypt(&mut self, vectors: &[DVector<f64>]) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.layout.len() * (size_of::<Seed>() + N * PRIME_BITS as usize / 8));
        self.request_masks = (0..self.layout.len())
            .map(|input| {
                let entries = vectors[self.layout[input].vectors.clone()].iter().flatten();
                self.encrypt_into(&mut out, entries, VECTOR_SCALE)
            })
            .collect();
        out
    }

    fn decrypt(&self, reply: &[u8]) -> Result<Vec<f64>, Error> {
        let (ring, mut reader) = (&*RING, Reader(reply));
        let mut results = Zeroizing::new(vec![0.0; self.products().map(Vec::len).sum()]);
        for ((input, keyed_masks), request_mask) in self.layout.iter().zip(&self.keyed_masks).zip(&self.request_masks) {
            for (rows, keyed_mask) in input.products.iter().zip(keyed_masks) {
                let mut linear: Vec<u64> = reader.words(N, REPLY_BITS)?.map(widen).collect();
                ring.forward(&mut linear);
                let mut keyed = product(keyed_mask, request_mask);
                ring.add_product(&mut keyed, &linear, &self.secret);
                ring.inverse(&mut keyed);
                for (row, constant) in rows.iter().zip(reader.words(rows.len(), REPLY_BITS)?) {
                    let phase = ring.modulus.centre(ring.modulus.add(widen(constant), keyed[row.position]));
                    results[row.result] = phase as f64 / (MATRIX_SCALE * VECTOR_SCALE);
                }
            }
        }
        reader.finish().map(|()| std::mem::take(&mut *results))
    }

    fn reply_bytes(&self) -> usize {
        self.products().map(|rows| reply_bytes(rows.len())).sum()
    }

    fn tolerance(&self) -> f64 {
        self.tolerance
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use rand::SeedableRng;

    use super::*;
    use crate::{ckks::compact::shorten, load_model};

    #[test]
    fn a_shortened_residue_widens_to_one_below_the_prime_and_close_to_it() {
        let modulus = RING.modulus;
        for residue in [0, 1 << 22, 12_345_678_901_234, modulus.q - (1 << 22), modulus.q - 1] {
            let back = widen(shorten(residue) & ((1 << REPLY_BITS) - 1));
            assert!(back < modulus.q && modulus.centre(modulus.sub(back, residue)).abs() <= 1 << 22);
        }
    }

    #[test]
    #[ignore = "needs Python"]
    fn an_implementation_in_python_decrypts_our_results() {
        let mut random = ChaCha20Rng::seed_from_u64(1);
        let (matrix, vector) = (
            DMatrix::from_fn(60, 44, |_, _| random.random_range(-1.0..1.0)),
            DVector::from_fn(44, |_, _| random.random_range(-1.0..1.0)),
        );
        let matrices = [matrix];
        let mut key = SecretKey::new(&matrices, random);
        let model = key.encrypt_model(&matrices).unwrap();
        let request = key.encrypt(std::slice::from_ref(&vector));
        let reply = load_model(&model).unwrap().multiply(&request).unwrap();
        let mut secret = key.secret.clone();
        RING.inverse(&mut secret);
        let secret: Vec<i64> = secret.iter().map(|&residue| RING.modulus.centre(residue)).collect();

        let file = tempfile::NamedTempFile::new().unwrap();
        let dump = serde_json::json!({ "secret": secret, "model": model, "request": request, "reply": reply });
        std::fs::write(file.path(), dump.to_string()).unwrap();
        let python =
            Command::new("python").arg("../../tests/peers/compact_decrypt.py").arg(file.path()).output().unwrap();
        assert!(python.status.success(), "{}", String::from_utf8_lossy(&python.stderr));
        let results: Vec<f64> = serde_json::from_slice(&python.stdout).unwrap();
        let exact = &matrices[0] * vector;
        assert_eq!(results.len(), exact.len());
        for (row, result) in key.products().flatten().zip(results) {
            assert!((result - exact[row.result]).abs() < 2e-4, "{result} is not {}", exact[row.result]);
        }
    }
}
