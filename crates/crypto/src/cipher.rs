//! The site's side of any scheme: scaling, saturation and the check of every result.

use nalgebra::{DMatrix, DVector};
use zeroize::Zeroizing;

use super::{Error, MAX_COLUMNS, MAX_ROW_SUM};

/// Entries are rounded to this many binary places before they are encrypted, so that the check is of noise alone.
pub(super) const MATRIX_BITS: i32 = 18;
/// The errors are sub-Gaussian, so an honest result is further out than this once in 10^13 at most.
pub(super) const TOLERATED_DEVIATIONS: f64 = 8.0;

/// A scheme's secret key. Matrices and vectors reach it with every entry within ±1.
pub trait Key: Send {
    fn encrypt(&mut self, vectors: &[DVector<f64>]) -> Vec<u8>;
    /// The products' entries, one matrix after another.
    fn decrypt(&self, reply: &[u8]) -> Result<Vec<f64>, Error>;
    fn reply_bytes(&self) -> usize;
    /// A bound that the scheme's noise does not reach.
    fn tolerance(&self) -> f64;
}

pub struct Cipher {
    key: Box<dyn Key>,
    matrices: Vec<DMatrix<f64>>,
    /// What each row was divided by.
    scales: Vec<Vec<f64>>,
    /// The plain products for the last request.
    expected: Vec<f64>,
}

impl Cipher {
    /// Returns the cipher and the encrypted model. `generate` is [`super::Scheme::generate`].
    pub fn new(
        matrices: &[DMatrix<f64>],
        generate: impl FnOnce(&[DMatrix<f64>]) -> Result<(Box<dyn Key>, Vec<u8>), Error>,
    ) -> Result<(Self, Vec<u8>), Error> {
        if matrices.iter().any(|matrix| matrix.ncols() > MAX_COLUMNS) {
            return Err(Error::TooLarge);
        }
        if !matrices.iter().flatten().all(|entry| entry.is_finite()) {
            return Err(Error::NotFinite);
        }
        // Results wrap silently beyond their range, so each row is scaled to stay inside it.
        let scales: Vec<Vec<f64>> = matrices
            .iter()
            .map(|matrix| {
                matrix.row_iter().map(|row| row.amax().max(row.abs().sum() / MAX_ROW_SUM).max(1e-30)).collect()
            })
            .collect();
        let unit = 2_f64.powi(MATRIX_BITS);
        let scaled = |(matrix, scales): (&DMatrix<f64>, &Vec<f64>)| {
            matrix.map_with_location(|row, _, entry| (entry / scales[row] * unit).round() / unit)
        };
        let matrices: Vec<_> = matrices.iter().zip(&scales).map(scaled).collect();
        let (key, model) = generate(&matrices)?;
        Ok((Self { key, matrices, scales, expected: Vec::new() }, model))
    }

    /// Encrypts one vector for each matrix. Entries saturate at ±1.
    pub fn encrypt(&mut self, vectors: &[Vec<f64>]) -> Result<Vec<u8>, Error> {
        if !vectors.iter().map(Vec::len).eq(self.matrices.iter().map(DMatrix::ncols)) {
            return Err(Error::Malformed("vectors do not fit the matrices"));
        }
        if !vectors.iter().flatten().all(|entry| entry.is_finite()) {
            return Err(Error::NotFinite);
        }
        let saturated =
            |vector: &Vec<f64>| DVector::from_iterator(vector.len(), vector.iter().map(|entry| entry.clamp(-1.0, 1.0)));
        let vectors: Vec<_> = vectors.iter().map(saturated).collect();
        self.expected =
            self.matrices.iter().zip(&vectors).flat_map(|(matrix, vector)| Vec::from((matrix * vector).data)).collect();
        Ok(self.key.encrypt(&vectors))
    }

    /// Decrypts the reply to the last request. Whether it passes must never show outside the site: for a crafted
    /// reply, that says something about the key or the readings. The caller wipes the results.
    pub fn decrypt(&self, reply: &[u8]) -> Result<Vec<Vec<f64>>, Error> {
        let (results, tolerance) = (Zeroizing::new(self.key.decrypt(reply)?), self.key.tolerance());
        // No early exit, so that timing does not tell which entry failed.
        let close = results
            .iter()
            .zip(&self.expected)
            .fold(true, |close, (result, expected)| close & ((result - expected).abs() <= tolerance));
        if !close || results.len() != self.expected.len() {
            return Err(Error::WrongResult);
        }
        let mut results = results.iter();
        Ok(self
            .scales
            .iter()
            .map(|scales| scales.iter().zip(&mut results).map(|(scale, result)| scale * result).collect())
            .collect())
    }

    pub fn reply_bytes(&self) -> usize {
        self.key.reply_bytes()
    }
}
