//! The site's side: the secret key, encryption and decryption. No branch or index here depends on a secret.

use std::{f64::consts::SQRT_2, ops::Range};

use chacha20::ChaCha20Rng;
use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use zeroize::Zeroizing;

use super::{
    CIPHERTEXT_BYTES, N, PRIME_BITS, REPLY_BITS, RING, Seed, TAG, expand,
    lanes::{self, Input},
    widen,
};
use crate::{
    Error, Key,
    bits::{Reader, pack, write_count},
    cipher::{MATRIX_BITS, TOLERATED_DEVIATIONS},
    ckks::sample::{self, NOISE_VARIANCE},
};

/// A result wraps at half the prime. The largest stays this far below that, for the noise.
const HEADROOM: f64 = 1.01;

type Secret = Zeroizing<Vec<u64>>;

struct SecretKey {
    /// The key and its negative, transformed.
    secret: Secret,
    negated: Secret,
    random: ChaCha20Rng,
    layout: Vec<Input>,
    /// What the entries of matrices and vectors are multiplied by.
    scale: f64,
    /// For each input.
    products: Vec<Vec<Product>>,
    /// The masks of the last request.
    request_masks: Vec<Vec<u64>>,
    results: usize,
    tolerance: f64,
}

/// One ciphertext of the model.
struct Product {
    rows: Range<usize>,
    positions: Vec<usize>,
    /// Its mask times the square of the key.
    keyed_mask: Secret,
}

pub(crate) fn generate(
    matrices: &[DMatrix<f64>],
    random: ChaCha20Rng,
) -> Result<(Box<dyn Key>, Vec<u8>), Error> {
    let mut key = SecretKey::new(matrices, random);
    let model = key.encrypt_model(matrices)?;
    Ok((Box::new(key), model))
}

/// The largest under which no result can wrap. Two rows share a complex number.
fn scale_for(matrices: &[DMatrix<f64>]) -> f64 {
    let largest_sum = matrices
        .iter()
        .map(|matrix| matrix.abs().column_sum().max())
        .fold(1.0, f64::max);
    let largest = (RING.modulus.q as f64 / 2.0 / (HEADROOM * SQRT_2 * largest_sum)).sqrt();
    // In one lane, entries then need no rounding. Along a row of like entries, that would add up.
    let unit = 2_f64.powi(MATRIX_BITS);
    (largest / unit).floor() * unit
}

/// The standard deviation of a result's error at most, where the rows and the key have these sums of squares in a
/// lane. docs/encryption.md derives it.
fn deviation(input: &Input, scale: f64, row_squares: f64, key_squares: f64) -> f64 {
    let rounding = |step: f64| step * step / 12.0;
    let fresh = (NOISE_VARIANCE + rounding(1.0)) / scale.powi(2);
    let from_reply = (key_squares + 1.0) * rounding(widen(1) as f64 / scale.powi(2));
    (input.noise_gain() * (fresh * (input.width as f64 + row_squares) + from_reply)).sqrt()
}

fn transformed(coefficients: impl Iterator<Item = i64>) -> Secret {
    let modulus = RING.modulus;
    let mut residues = Zeroizing::new(
        coefficients
            .map(|coefficient| modulus.lift(coefficient))
            .collect::<Vec<_>>(),
    );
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
        let (layout, scale) = (
            lanes::arrange(matrices.iter().map(DMatrix::shape)),
            scale_for(matrices),
        );
        let real_key = Zeroizing::new(
            ternary
                .iter()
                .map(|&coefficient| coefficient as f64)
                .collect::<Vec<_>>(),
        );
        let deviations = layout.iter().map(|input| {
            let squares = input
                .products()
                .map(|rows| input.most_squares(&input.encode_rows(&rows, matrices)));
            deviation(
                input,
                scale,
                squares.fold(0.0, f64::max),
                input.most_squares(&real_key),
            )
        });
        Self {
            secret: transformed(ternary.iter().copied()),
            negated: transformed(ternary.iter().map(|coefficient| -coefficient)),
            tolerance: TOLERATED_DEVIATIONS * deviations.fold(0.0, f64::max),
            products: Vec::new(),
            request_masks: Vec::new(),
            results: matrices.iter().map(DMatrix::nrows).sum(),
            random,
            layout,
            scale,
        }
    }

    /// Appends a fresh seed and the body `polynomial · scale + noise - mask · s`, and returns the mask.
    fn encrypt_into(&mut self, out: &mut Vec<u8>, polynomial: &[f64]) -> Vec<u64> {
        let mut noisy = Zeroizing::new(vec![0; N]);
        for (coefficient, entry) in noisy.iter_mut().zip(polynomial) {
            *coefficient = (entry * self.scale + 0.5_f64.copysign(*entry)) as i64;
        }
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
            write_count(&mut out, input.products().count())?;
            let mut products = Vec::new();
            for rows in input.products() {
                let positions = input.positions(&rows);
                write_count(&mut out, positions.len())?;
                positions
                    .iter()
                    .try_for_each(|&position| write_count(&mut out, position))?;
                let mask = self.encrypt_into(&mut out, &input.encode_rows(&rows, matrices));
                products.push(Product {
                    rows,
                    positions,
                    keyed_mask: product(&mask, &square),
                });
            }
            self.products.push(products);
        }
        Ok(out)
    }
}

impl Key for SecretKey {
    fn encrypt(&mut self, vectors: &[DVector<f64>]) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.layout.len() * CIPHERTEXT_BYTES);
        self.request_masks = (0..self.layout.len())
            .map(|input| self.encrypt_into(&mut out, &self.layout[input].encode_vectors(vectors)))
            .collect();
        out
    }

    fn decrypt(&self, reply: &[u8]) -> Result<Vec<f64>, Error> {
        let (ring, mut reader) = (&*RING, Reader(reply));
        let mut results = Zeroizing::new(vec![0.0; self.results]);
        for ((input, products), request_mask) in self
            .layout
            .iter()
            .zip(&self.products)
            .zip(&self.request_masks)
        {
            for Product {
                rows,
                positions,
                keyed_mask,
            } in products
            {
                let mut linear: Vec<u64> = reader.words(N, REPLY_BITS)?.map(widen).collect();
                ring.forward(&mut linear);
                let mut keyed = product(keyed_mask, request_mask);
                ring.add_product(&mut keyed, &linear, &self.secret);
                ring.inverse(&mut keyed);
                let phases = positions
                    .iter()
                    .zip(reader.words(positions.len(), REPLY_BITS)?)
                    .map(|(&at, constant)| {
                        ring.modulus
                            .centre(ring.modulus.add(widen(constant), keyed[at]))
                            as f64
                            / self.scale.powi(2)
                    });
                input.decode(
                    rows,
                    &Zeroizing::new(phases.collect::<Vec<_>>()),
                    &mut results,
                );
            }
        }
        reader.finish().map(|()| std::mem::take(&mut *results))
    }

    fn reply_bytes(&self) -> usize {
        self.layout.iter().map(Input::reply_bytes).sum()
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
        for residue in [
            0,
            1 << 22,
            12_345_678_901_234,
            modulus.q - (1 << 22),
            modulus.q - 1,
        ] {
            let back = widen(shorten(residue) & ((1 << REPLY_BITS) - 1));
            assert!(
                back < modulus.q && modulus.centre(modulus.sub(back, residue)).abs() <= 1 << 22
            );
        }
    }

    #[test]
    #[ignore = "needs Python"]
    fn an_implementation_in_python_decrypts_our_results() {
        let mut random = ChaCha20Rng::seed_from_u64(1);
        let matrices =
            [(); 6].map(|()| DMatrix::from_fn(7, 44, |_, _| random.random_range(-1.0..1.0)));
        let vectors = [(); 6].map(|()| DVector::from_fn(44, |_, _| random.random_range(-1.0..1.0)));
        let mut key = SecretKey::new(&matrices, random);
        let model = key.encrypt_model(&matrices).unwrap();
        let request = key.encrypt(&vectors);
        let reply = load_model(&model).unwrap().multiply(&request).unwrap();
        let mut secret = key.secret.clone();
        RING.inverse(&mut secret);
        let secret: Vec<i64> = secret
            .iter()
            .map(|&residue| RING.modulus.centre(residue))
            .collect();

        let file = tempfile::NamedTempFile::new().unwrap();
        let dump = serde_json::json!({
            "secret": secret,
            "scale": key.scale,
            "lane_length": key.layout[0].lane_length(),
            "model": model,
            "request": request,
            "reply": reply,
        });
        std::fs::write(file.path(), dump.to_string()).unwrap();
        let python = Command::new("python")
            .arg("../../tests/peers/compact_decrypt.py")
            .arg(file.path())
            .output()
            .unwrap();
        assert!(
            python.status.success(),
            "{}",
            String::from_utf8_lossy(&python.stderr)
        );
        let lanes: Vec<Vec<f64>> = serde_json::from_slice(&python.stdout).unwrap();
        assert!(lanes.len() >= matrices.len() && lanes[0].len() >= 7);
        for ((matrix, vector), results) in matrices.iter().zip(vectors).zip(lanes) {
            let exact = matrix * vector;
            assert!(
                exact
                    .iter()
                    .zip(&results)
                    .all(|(a, b)| (a - b).abs() < key.tolerance),
                "{results:?} {exact}"
            );
        }
    }
}
