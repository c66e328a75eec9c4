//! The site's side of any scheme: scaling, saturation and the check of every result.

use nalgebra::{DMatrix, DVector};
use zeroize::Zeroizing;

use super::{Error, MAX_COLUMNS, MAX_ROW_SUM};

/// Entries are rounded to this many binary places before they are encrypted, so that the check is of noise alone.
pub(super) const MATRIX_BITS: i32 = 18;
/// The errors are sub-Gaussian, so an honest result is further out than this once in 10^13 at most.
pub(super) const TOLERATED_DEVIATIONS: f64 = 8.0;
/// No column or vector is scaled up by more than the inverse of this.
const LEAST_SCALE: f64 = 1e-6;

/// A scheme's secret key. Matrices and vectors reach it with every entry within ±1.
pub trait Key: Send {
    fn encrypt(&mut self, vectors: &[DVector<f64>]) -> Vec<u8>;
    /// The products' entries, one matrix after another.
    fn decrypt(&self, reply: &[u8]) -> Result<Vec<f64>, Error>;
    fn reply_bytes(&self) -> usize;
    /// A bound that the scheme's noise does not reach.
    fn tolerance(&self) -> f64;
}

/// One matrix and its last vector, scaled to fill a scheme's range. A scheme's noise is a fixed share of that range,
/// so a result's error is then in proportion to the largest term of its sum, and not to the largest there could be.
struct Problem {
    matrix: DMatrix<f64>,
    /// What each row and each column was divided by, and the vector as a whole.
    row_scales: DVector<f64>,
    column_scales: DVector<f64>,
    vector_scale: f64,
}

impl Problem {
    fn new(matrix: &DMatrix<f64>) -> Self {
        let mut row_scales =
            DVector::from_fn(matrix.nrows(), |row, _| matrix.row(row).amax().max(1e-30));
        let column_scales = DVector::from_fn(matrix.ncols(), |column, _| {
            matrix
                .column(column)
                .component_div(&row_scales)
                .amax()
                .max(LEAST_SCALE)
        });
        // Results wrap silently beyond their range, so each row is scaled to stay inside it.
        for (row, scale) in matrix.row_iter().zip(&mut row_scales) {
            *scale =
                scale.max(row.transpose().component_div(&column_scales).abs().sum() / MAX_ROW_SUM);
        }
        let unit = 2_f64.powi(MATRIX_BITS);
        let matrix = matrix.map_with_location(|row, column, entry| {
            (entry / (row_scales[row] * column_scales[column]) * unit).round() / unit
        });
        Self {
            matrix,
            row_scales,
            column_scales,
            vector_scale: 1.0,
        }
    }

    fn scale_vector(&mut self, vector: &[f64]) -> DVector<f64> {
        let terms = self
            .column_scales
            .map_with_location(|column, _, scale| scale * vector[column].clamp(-1.0, 1.0));
        self.vector_scale = terms.amax().max(LEAST_SCALE);
        terms / self.vector_scale
    }

    /// What one is worth in each of its results.
    fn units(&self) -> impl Iterator<Item = f64> {
        self.row_scales
            .iter()
            .map(|scale| scale * self.vector_scale)
    }
}

pub struct Cipher {
    key: Box<dyn Key>,
    problems: Vec<Problem>,
    /// What the results of the last request are checked against, and nothing else.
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
        let problems: Vec<Problem> = matrices.iter().map(Problem::new).collect();
        let (key, model) = generate(
            &problems
                .iter()
                .map(|problem| problem.matrix.clone())
                .collect::<Vec<_>>(),
        )?;
        Ok((
            Self {
                key,
                problems,
                expected: Vec::new(),
            },
            model,
        ))
    }

    /// Encrypts one vector for each matrix. Entries saturate at ±1.
    pub fn encrypt(&mut self, vectors: &[Vec<f64>]) -> Result<Vec<u8>, Error> {
        if !vectors
            .iter()
            .map(Vec::len)
            .eq(self.problems.iter().map(|problem| problem.matrix.ncols()))
        {
            return Err(Error::Malformed("vectors do not fit the matrices"));
        }
        if !vectors.iter().flatten().all(|entry| entry.is_finite()) {
            return Err(Error::NotFinite);
        }
        let vectors: Vec<_> = self
            .problems
            .iter_mut()
            .zip(vectors)
            .map(|(problem, vector)| problem.scale_vector(vector))
            .collect();
        let both = self.problems.iter().zip(&vectors);
        self.expected = both
            .flat_map(|(problem, vector)| Vec::from((&problem.matrix * vector).data))
            .collect();
        Ok(self.key.encrypt(&vectors))
    }

    /// Decrypts the reply to the last request. Whether it passes must never show outside the site: for a crafted
    /// reply, that says something about the key or the readings. The caller wipes the results.
    pub fn decrypt(&self, reply: &[u8]) -> Result<Vec<Vec<f64>>, Error> {
        let (results, tolerance) = (
            Zeroizing::new(self.key.decrypt(reply)?),
            self.key.tolerance(),
        );
        // No early exit, so that timing does not tell which entry failed.
        let close = results
            .iter()
            .zip(&self.expected)
            .fold(true, |close, (result, expected)| {
                close & ((result - expected).abs() <= tolerance)
            });
        if !close || results.len() != self.expected.len() {
            return Err(Error::WrongResult);
        }
        let mut results = results.iter();
        let product = |problem: &Problem| {
            problem
                .units()
                .zip(&mut results)
                .map(|(unit, result)| unit * result)
                .collect()
        };
        Ok(self.problems.iter().map(product).collect())
    }

    /// How far each entry of the last request's products may be out, and still pass.
    #[doc(hidden)]
    pub fn tolerances(&self) -> impl Iterator<Item = f64> {
        self.problems
            .iter()
            .flat_map(Problem::units)
            .map(|unit| unit * self.key.tolerance())
    }

    /// Rounds the last request's products to steps of their tolerance. That takes away most of the noise, which
    /// depends on the key, before they are encrypted again or shown.
    #[doc(hidden)]
    pub fn round(&self, products: &mut [Vec<f64>]) {
        for (entry, step) in products.iter_mut().flatten().zip(self.tolerances()) {
            *entry = (*entry / step).round() * step;
        }
    }

    pub fn reply_bytes(&self) -> usize {
        self.key.reply_bytes()
    }
}
