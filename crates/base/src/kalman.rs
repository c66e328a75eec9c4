//! A Kalman filter whose sensors each read one state.

use nalgebra::{DefaultAllocator, Dim, OMatrix, OVector, allocator::Allocator};

#[derive(Debug, Clone)]
pub struct Kalman<D: Dim>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    pub state: OVector<f64, D>,
    pub covariance: OMatrix<f64, D, D>,
    /// The covariance that the state gains in a step.
    pub drift: OMatrix<f64, D, D>,
}

/// How a reading was weighed. It depends on the model alone, not on the readings.
pub struct Correction<D: Dim>
where
    DefaultAllocator: Allocator<D>,
{
    /// How far each state moves for a unit of innovation.
    pub gain: OVector<f64, D>,
    /// Of the innovation.
    pub variance: f64,
}

impl<D: Dim> Kalman<D>
where
    DefaultAllocator: Allocator<D> + Allocator<D, D>,
{
    /// Takes the model's next state, and `a`, its derivative by the present one.
    pub fn predict(&mut self, next: OVector<f64, D>, a: &OMatrix<f64, D, D>) {
        self.state = next;
        self.covariance = a * (a * &self.covariance).transpose() + &self.drift;
    }

    /// Takes a reading of state `sensed`, whose error has the standard deviation `noise`.
    pub fn correct(&mut self, sensed: usize, reading: f64, noise: f64) -> Correction<D> {
        let innovation = reading - self.state[sensed];
        let column = self.covariance.column(sensed).into_owned();
        let variance = column[sensed] + noise * noise;
        self.state.axpy(innovation / variance, &column, 1.0);
        self.covariance.ger(-1.0 / variance, &column, &column, 1.0);
        Correction {
            gain: column / variance,
            variance,
        }
    }
}
