//! Linear least squares, by the normal equations.

use nalgebra::{DMatrix, DVector};

#[derive(Debug, Clone)]
pub struct LeastSquares {
    normal: DMatrix<f64>,
    right: DVector<f64>,
}

impl LeastSquares {
    /// For so many coefficients, with no observation yet.
    pub fn new(count: usize) -> Self {
        Self::of_normal_equations(DMatrix::zeros(count, count), DVector::zeros(count))
    }

    /// `design` has a row for each observation.
    pub fn of_observations(design: &DMatrix<f64>, values: &DVector<f64>) -> Self {
        Self::of_normal_equations(design.transpose() * design, design.tr_mul(values))
    }

    pub fn of_normal_equations(normal: DMatrix<f64>, right: DVector<f64>) -> Self {
        Self { normal, right }
    }

    /// Adds an observation. `terms` are the coefficients that it involves, each with its factor, and `weight` is one
    /// over the variance of its error.
    pub fn observe(&mut self, terms: &[(usize, f64)], value: f64, weight: f64) {
        for &(row, factor) in terms {
            self.right[row] += weight * factor * value;
            for &(column, other) in terms {
                self.normal[(row, column)] += weight * factor * other;
            }
        }
    }

    /// Pulls every coefficient towards zero.
    pub fn with_ridge(mut self, weight: f64) -> Self {
        for coefficient in 0..self.right.len() {
            self.observe(&[(coefficient, 1.0)], 0.0, weight);
        }
        self
    }

    /// `None` if the observations leave some coefficient open.
    pub fn solve(&self) -> Option<DVector<f64>> {
        Some(self.normal.clone().cholesky()?.solve(&self.right))
    }

    /// The coefficients' covariance, if the observations' weights are right.
    pub fn covariance(&self) -> Option<DMatrix<f64>> {
        Some(self.normal.clone().cholesky()?.inverse())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_comes_back_whichever_way_its_points_are_given() {
        let points = [(0.0, 1.0), (1.0, 3.0), (2.0, 5.0)];
        let mut one_by_one = LeastSquares::new(2);
        assert_eq!(one_by_one.solve(), None);
        for (x, y) in points {
            one_by_one.observe(&[(0, 1.0), (1, x)], y, 1.0);
        }
        let design = DMatrix::from_fn(
            3,
            2,
            |row, column| if column == 0 { 1.0 } else { points[row].0 },
        );
        let at_once =
            LeastSquares::of_observations(&design, &DVector::from_fn(3, |row, _| points[row].1));
        for fit in [one_by_one, at_once] {
            assert!((fit.solve().unwrap() - DVector::from_row_slice(&[1.0, 2.0])).norm() < 1e-12);
            assert!((fit.covariance().unwrap()[(1, 1)] - 0.5).abs() < 1e-12);
        }
    }
}
