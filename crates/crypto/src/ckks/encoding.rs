//! Complex slots to and from polynomial coefficients. Slot `i` is the value at ζ^(3^i), with ζ = e^(iπ/N).

use std::{f64::consts::PI, sync::Arc};

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

/// The two halves of a real polynomial are the parts of a complex one of half the length, whose values at
/// ζ^(4k + 1) are one Fourier transform away.
pub(super) struct Encoder {
    evaluate: Arc<dyn Fft<f64>>,
    interpolate: Arc<dyn Fft<f64>>,
    twist: Vec<Complex64>,
    /// Each slot's `k`. Every other slot is at the conjugate point.
    places: Vec<usize>,
}

fn conjugate_if_odd(slot: usize, value: Complex64) -> Complex64 {
    if slot % 2 == 1 { value.conj() } else { value }
}

impl Encoder {
    pub(super) fn new(degree: usize) -> Self {
        let (slots, mut planner) = (degree / 2, FftPlanner::new());
        let exponents =
            std::iter::successors(Some(1), |exponent| Some(exponent * 3 % (2 * degree)));
        Self {
            evaluate: planner.plan_fft_inverse(slots),
            interpolate: planner.plan_fft_forward(slots),
            twist: (0..slots).map(|j| Complex64::cis(PI * j as f64 / degree as f64)).collect(),
            places: exponents
                .take(slots)
                .map(|exponent| if exponent % 4 == 1 { exponent } else { 2 * degree - exponent } / 4)
                .collect(),
        }
    }

    pub(super) fn encode(&self, slots: &[Complex64], scale: f64) -> Vec<i64> {
        let mut values = vec![Complex64::ZERO; self.places.len()];
        for (slot, (&value, &place)) in slots.iter().zip(&self.places).enumerate() {
            values[place] = conjugate_if_odd(slot, value) * (scale / self.places.len() as f64);
        }
        self.interpolate.process(&mut values);
        values
            .iter_mut()
            .zip(&self.twist)
            .for_each(|(value, twist)| *value *= twist.conj());
        let parts = values
            .iter()
            .map(|value| value.re)
            .chain(values.iter().map(|value| value.im));
        parts
            .map(|part| (part + 0.5_f64.copysign(part)) as i64)
            .collect()
    }

    /// The real parts of the first `count` slots.
    pub(super) fn decode(
        &self,
        coefficients: &[i64],
        scale: f64,
        count: usize,
    ) -> impl Iterator<Item = f64> + use<'_> {
        let (low, high) = coefficients.split_at(self.places.len());
        let folded = low
            .iter()
            .zip(high)
            .zip(&self.twist)
            .map(|((&re, &im), twist)| Complex64::new(re as f64, im as f64) * twist);
        // These hold the noise, and noise beside its ciphertext gives the key away.
        let mut values = zeroize::Zeroizing::new(vec![[0.0; 2]; 2 * self.places.len()]);
        let (work, scratch) =
            bytemuck::cast_slice_mut::<_, Complex64>(&mut values).split_at_mut(self.places.len());
        work.iter_mut()
            .zip(folded)
            .for_each(|(work, value)| *work = value);
        self.evaluate.process_with_scratch(work, scratch);
        self.places[..count]
            .iter()
            .map(move |&place| values[place][0] / scale)
    }
}
