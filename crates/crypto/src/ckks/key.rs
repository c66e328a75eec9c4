//! The site's side: the secret key, encryption and decryption. No branch or index here depends on a secret.

use std::sync::Arc;

use chacha20::ChaCha20Rng;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use rand::RngExt;
use zeroize::Zeroizing;

use super::{
    Parameters, TAG,
    encoding::Encoder,
    ring::{Poly, Ring, Seed, centred, permute},
    sample,
};
use crate::{
    Error, Key, MAX_ROW_SUM,
    bits::{Reader, packed_bytes},
};

struct SecretKey {
    ring: Arc<Ring>,
    encoder: Encoder,
    secret: Zeroizing<Poly>,
    random: ChaCha20Rng,
    /// Every row of every matrix, as the matrix's index and its own.
    rows: Vec<(usize, usize)>,
    /// The rows in one ciphertext. Slot `height · j + i` has columns `2j` and `2j + 1` of its row `i`.
    height: usize,
}

pub fn generate(
    parameters: &Parameters,
    matrices: &[DMatrix<f64>],
    random: ChaCha20Rng,
) -> Result<(Box<dyn Key>, Vec<u8>), Error> {
    if parameters.is_compact() {
        return super::compact::generate(matrices, random);
    }
    let mut key = SecretKey::new(parameters, matrices, random);
    let model = key.encrypt_model(matrices)?;
    Ok((Box::new(key), model))
}

impl SecretKey {
    fn new(parameters: &Parameters, matrices: &[DMatrix<f64>], mut random: ChaCha20Rng) -> Self {
        let (ring, degree) = (Ring::of(parameters), parameters.degree);
        let ternary = sample::ternary(&mut random, degree);
        let width = matrices
            .iter()
            .map(|matrix| matrix.ncols().div_ceil(2))
            .fold(1, usize::max)
            .next_power_of_two();
        Self {
            secret: ring.transform(&ternary, ring.primes.len()).into(),
            rows: matrices
                .iter()
                .enumerate()
                .flat_map(|(index, matrix)| (0..matrix.nrows()).map(move |row| (index, row)))
                .collect(),
            height: degree / 2 / width,
            encoder: Encoder::new(degree),
            ring,
            random,
        }
    }

    fn tiles(&self) -> usize {
        self.rows.len().div_ceil(self.height)
    }

    fn width(&self) -> usize {
        self.ring.degree() / 2 / self.height
    }

    /// Appends a fresh seed for `c1`, and `c0 = coefficients + noise + extra - c1 s`.
    fn encrypt_into(
        &mut self,
        out: &mut Vec<u8>,
        coefficients: Vec<i64>,
        extra: &Poly,
        primes: usize,
    ) {
        let (seed, mut noisy): (Seed, _) = (self.random.random(), Zeroizing::new(coefficients));
        sample::add_noise(&mut self.random, &mut noisy);
        let (mut body, mask) = (
            self.ring.transform(&noisy, primes),
            self.ring.expand(seed, primes),
        );
        self.ring.add(&mut body, extra);
        for (((body, mask), secret), ntt) in body
            .iter_mut()
            .zip(&mask)
            .zip(&*self.secret)
            .zip(&self.ring.primes)
        {
            let modulus = ntt.modulus;
            body.iter_mut()
                .zip(mask.iter().zip(secret))
                .for_each(|(body, (&a, &s))| *body = modulus.sub(*body, modulus.mul(a, s)));
        }
        out.extend(seed);
        self.ring.write(out, &body);
    }

    /// Encrypts the rows tile by tile. `pair` gives a row's slot for the columns from an even one.
    fn encrypt_rows(
        &mut self,
        out: &mut Vec<u8>,
        pair: impl Fn((usize, usize), usize) -> Complex64,
    ) {
        for tile in 0..self.tiles() {
            let row = |slot: usize| self.rows.get(tile * self.height + slot % self.height);
            let slots: Vec<_> = (0..self.ring.degree() / 2)
                .map(|slot| {
                    row(slot).map_or(Complex64::ZERO, |&row| pair(row, slot / self.height * 2))
                })
                .collect();
            self.encrypt_into(
                out,
                self.encoder.encode(&slots, self.ring.parameters.scale()),
                &Poly::new(),
                self.ring.data_primes(),
            );
        }
    }

    fn write_switching_key(&mut self, out: &mut Vec<u8>, from: Zeroizing<Poly>) {
        let (ring, special) = (
            self.ring.clone(),
            self.ring.primes[self.ring.data_primes()].modulus.q,
        );
        for digit in 0..ring.data_primes() {
            let (modulus, mut share) = (
                ring.primes[digit].modulus,
                Zeroizing::new(vec![Vec::new(); digit + 1]),
            );
            share[digit] = from[digit]
                .iter()
                .map(|&value| modulus.mul(value, special))
                .collect();
            self.encrypt_into(out, vec![0; ring.degree()], &share, ring.primes.len());
        }
    }

    fn encrypt_model(&mut self, matrices: &[DMatrix<f64>]) -> Result<Vec<u8>, Error> {
        let (ring, rotations) = (self.ring.clone(), self.width().ilog2());
        let Parameters {
            degree,
            prime_bits,
            scale_bits,
        } = &ring.parameters;
        let mut out = vec![
            TAG,
            degree.ilog2() as u8,
            *scale_bits as u8,
            rotations as u8,
            prime_bits.len() as u8,
        ];
        out.extend(prime_bits.iter().map(|&bits| bits as u8));
        out.extend(
            u16::try_from(self.tiles())
                .map_err(|_| Error::TooLarge)?
                .to_le_bytes(),
        );
        self.write_switching_key(&mut out, ring.product(&self.secret, &self.secret).into());
        for doubling in 0..rotations {
            self.write_switching_key(
                &mut out,
                permute(&self.secret, &ring.rotation(self.height << doubling)).into(),
            );
        }
        self.encrypt_rows(&mut out, |(matrix, row), column| {
            let entry = |column| {
                if column < matrices[matrix].ncols() {
                    matrices[matrix][(row, column)]
                } else {
                    0.0
                }
            };
            Complex64::new(entry(column), entry(column + 1))
        });
        Ok(out)
    }

    /// The coefficients of `c0 + c1 s` modulo the first prime.
    fn phase(&self, c0: &Poly, c1: &Poly) -> Zeroizing<Vec<i64>> {
        let mut phase = self.ring.product(c1, &self.secret);
        self.ring.add(&mut phase, c0);
        centred(&self.ring.primes[0], phase.swap_remove(0)).into()
    }

    fn result_scale(&self) -> f64 {
        self.ring.parameters.scale().powi(2)
            / self.ring.primes[self.ring.data_primes() - 1].modulus.q as f64
    }
}

impl Key for SecretKey {
    fn encrypt(&mut self, vectors: &[DVector<f64>]) -> Vec<u8> {
        let mut out = Vec::new();
        self.encrypt_rows(&mut out, |(matrix, _), column| {
            let entry = |column| {
                vectors[matrix]
                    .as_slice()
                    .get(column)
                    .copied()
                    .unwrap_or(0.0)
            };
            Complex64::new(entry(column), -entry(column + 1))
        });
        out
    }

    fn decrypt(&self, reply: &[u8]) -> Result<Vec<f64>, Error> {
        let (mut reader, mut results) = (Reader(reply), Vec::new());
        for rows in self.rows.chunks(self.height) {
            let phase = self.phase(
                &self.ring.read(&mut reader, 1)?,
                &self.ring.read(&mut reader, 1)?,
            );
            results.extend(self.encoder.decode(&phase, self.result_scale(), rows.len()));
        }
        reader.finish().map(|()| results)
    }

    fn reply_bytes(&self) -> usize {
        2 * self.tiles() * packed_bytes(self.ring.degree(), self.ring.primes[0].modulus.bits)
    }

    fn tolerance(&self) -> f64 {
        let degree = self.ring.degree() as f64;
        // Standard deviations in a slot. Rounding's is multiplied by the key's value there, so its tail is longer.
        let fresh = 3.3 * (degree / 2.0).sqrt() * (MAX_ROW_SUM + 2.0 * self.width() as f64).sqrt();
        let rounding = degree / 6.0;
        (12.0 * fresh + 40.0 * rounding) / self.ring.parameters.scale()
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use rand::SeedableRng;

    use super::*;
    use crate::load_model;

    fn coefficients(key: &SecretKey, poly: &Poly) -> Vec<i64> {
        centred(&key.ring.primes[0], poly[0].clone())
    }

    #[test]
    fn the_secret_is_uniform_ternary_and_the_noise_has_its_width() {
        let mut key = SecretKey::new(&Parameters::paper(), &[], ChaCha20Rng::seed_from_u64(1));
        let secret = coefficients(&key, &key.secret);
        let counts = [-1, 0, 1].map(|value| secret.iter().filter(|&&found| found == value).count());
        assert!(
            counts.iter().sum::<usize>() == 8192
                && counts.iter().all(|count| count.abs_diff(8192 / 3) < 150),
            "{counts:?}"
        );

        let mut bytes = Vec::new();
        key.encrypt_into(&mut bytes, vec![0; 8192], &Poly::new(), 1);
        let [c0, c1] = key.ring.read_seeded(&mut Reader(&bytes), 1).unwrap();
        let noise = key.phase(&c0, &c1);
        let moment = |power| {
            noise
                .iter()
                .map(|&value| (value as f64).powi(power))
                .sum::<f64>()
                / 8192.0
        };
        assert!(
            moment(1).abs() < 0.15
                && (3.15..3.35).contains(&moment(2).sqrt())
                && (2.7..3.2).contains(&(moment(4) / moment(2).powi(2)))
        );
        let spread = coefficients(&key, &c0)
            .iter()
            .map(|&value| (value as f64 / 2_f64.powi(40)).abs())
            .sum::<f64>()
            / 8192.0;
        assert!(
            (spread - 0.25).abs() < 0.01,
            "without the key, a ciphertext must look uniform"
        );
    }

    #[test]
    #[ignore = "needs TenSEAL; tests/peers/run provides it"]
    fn seal_decrypts_and_decodes_our_results() {
        for parameters in [Parameters::tuned(), Parameters::paper()] {
            let mut random = ChaCha20Rng::seed_from_u64(2);
            let matrices = [44, 32].map(|columns| {
                DMatrix::from_fn(28, columns, |_, _| random.random_range(-1.0..1.0))
            });
            let vectors = [44, 32]
                .map(|columns| DVector::from_fn(columns, |_, _| random.random_range(-1.0..1.0)));
            let mut key = SecretKey::new(&parameters, &matrices, random);
            let reply = load_model(&key.encrypt_model(&matrices).unwrap())
                .unwrap()
                .multiply(&key.encrypt(&vectors))
                .unwrap();
            let mut reader = Reader(&reply);
            let [c0, c1] =
                [(); 2].map(|()| coefficients(&key, &key.ring.read(&mut reader, 1).unwrap()));
            let dump = serde_json::json!({
                "primes": key.ring.primes.iter().map(|ntt| ntt.modulus.q).collect::<Vec<_>>(),
                "secret": coefficients(&key, &key.secret), "c0": c0, "c1": c1, "scale": key.result_scale(),
            });
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, dump.to_string()).unwrap();
            let seal = Command::new("python")
                .arg("../../tests/peers/seal_decrypt.py")
                .arg(file.path())
                .output()
                .unwrap();
            assert!(
                seal.status.success(),
                "{}",
                String::from_utf8_lossy(&seal.stderr)
            );
            let slots: Vec<f64> = serde_json::from_slice(&seal.stdout).unwrap();
            let exact = [&matrices[0] * &vectors[0], &matrices[1] * &vectors[1]];
            let error = exact
                .iter()
                .flatten()
                .enumerate()
                .map(|(slot, exact)| (exact - slots[slot]).abs())
                .fold(0.0, f64::max);
            println!("SEAL's error at degree {}: {error:.1e}", parameters.degree);
            assert!(error < 2e-4);
        }
    }
}
