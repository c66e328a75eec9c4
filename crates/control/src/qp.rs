//! The condensed quadratic program, and the projected fast gradient method on it.

use nalgebra::{DMatrix, DVector};

/// Weights on the inputs, against a weight of one on each step's squared error.
#[derive(Debug, Clone, Copy)]
pub struct Weights {
    pub effort: f64,
    pub movement: f64,
}

/// The steps that a problem covers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    pub horizon: usize,
    pub replay: usize,
    /// The references are given at so many times, spread evenly over the replay, and are straight between them.
    pub knots: usize,
}

impl Span {
    fn share_of(self, knot: usize, step: usize) -> f64 {
        let place = (self.knots - 1) as f64 * (step as f64 / self.replay.max(1) as f64).min(1.0);
        (1.0 - (place - knot as f64).abs()).max(0.0)
    }
}

/// Minimises the squared distance of the first states from their references, for `x' = A x + B u` and `u` in a box.
///
/// One iteration is `d = M z`, where `z` is the momentum point ξ, the state with its disturbances, the references
/// and the last input, each entry divided by its range.
#[derive(Debug, Clone)]
pub struct Qp {
    matrix: DMatrix<f64>,
    ranges: Vec<f64>,
    momentum: f64,
}

impl Qp {
    /// The cost runs over `replay` steps if that is longer than `horizon`, with the last input held, as it will be.
    /// `state_ranges` and `input_ranges` bound the sizes of their entries, which saturate there.
    pub fn new(
        a: &DMatrix<f64>,
        b: &DMatrix<f64>,
        horizon: usize,
        replay: usize,
        weights: Weights,
        state_ranges: &[f64],
        input_ranges: &[f64],
    ) -> Self {
        Self::looking_ahead(
            a,
            b,
            Span {
                horizon,
                replay,
                knots: 1,
            },
            weights,
            state_ranges,
            input_ranges,
        )
    }

    pub(crate) fn looking_ahead(
        a: &DMatrix<f64>,
        b: &DMatrix<f64>,
        span: Span,
        weights: Weights,
        state_ranges: &[f64],
        input_ranges: &[f64],
    ) -> Self {
        let (
            (states, inputs),
            Span {
                horizon,
                replay,
                knots,
            },
        ) = (b.shape(), span);
        let unknowns = inputs * horizon;
        let references = unknowns + states;
        let last_input = references + knots * inputs;
        let width = last_input + inputs;
        let select = |start: usize, count: usize| {
            DMatrix::from_fn(count, width, |i, j| f64::from(j == start + i))
        };

        // Every term of the cost is the square of something linear in z, so the gradient is linear in z too.
        let mut gradient = DMatrix::zeros(unknowns, width);
        let mut penalise = |weight: f64, term: &DMatrix<f64>| {
            gradient += term.columns(0, unknowns).tr_mul(term) * weight
        };
        let (mut state, mut previous) = (select(unknowns, states), select(last_input, inputs));
        for step in 0..horizon.max(replay) {
            let input = select(step.min(horizon - 1) * inputs, inputs);
            state = a * state + b * &input;
            let reference: DMatrix<f64> = (0..knots)
                .map(|knot| select(references + knot * inputs, inputs) * span.share_of(knot, step))
                .sum();
            penalise(1.0, &(state.rows(0, inputs) - reference));
            penalise(weights.effort, &input);
            penalise(weights.movement, &(&input - previous));
            previous = input;
        }

        // A step size for each unknown leaves the box a box, and makes a few iterations go much further.
        let diagonal: Vec<f64> = (0..unknowns).map(|i| gradient[(i, i)]).collect();
        let scaled = DMatrix::from_fn(unknowns, unknowns, |i, j| {
            gradient[(i, j)] / (diagonal[i] * diagonal[j]).sqrt()
        });
        let eigenvalues = scaled.symmetric_eigenvalues();
        let root_condition = (eigenvalues.max() / eigenvalues.min()).sqrt();

        // The momentum point overshoots the box.
        let momentum_ranges = input_ranges
            .iter()
            .map(|range| 2.0 * range)
            .cycle()
            .take(unknowns);
        let ranges: Vec<f64> = momentum_ranges
            .chain(
                [
                    state_ranges,
                    &state_ranges[..inputs].repeat(knots),
                    input_ranges,
                ]
                .concat(),
            )
            .collect();
        let matrix = DMatrix::from_fn(unknowns, width, |i, j| {
            (f64::from(i == j) - gradient[(i, j)] / (eigenvalues.max() * diagonal[i])) * ranges[j]
        });
        Self {
            matrix,
            ranges,
            momentum: (root_condition - 1.0) / (root_condition + 1.0),
        }
    }

    pub fn matrix(&self) -> &DMatrix<f64> {
        &self.matrix
    }

    /// Starts from `guess`. That, `last_input` and `bounds` have one entry an input, the same at every step.
    pub fn begin(
        &self,
        state: &[f64],
        reference: &[f64],
        last_input: &[f64],
        guess: &[f64],
        bounds: Vec<(f64, f64)>,
    ) -> Iterate<'_> {
        let start = guess
            .iter()
            .zip(&bounds)
            .map(|(&input, &bounds)| project(input, bounds));
        let inputs: Vec<f64> = start.cycle().take(self.matrix.nrows()).collect();
        let entries = [&inputs[..], state, reference, last_input].concat();
        let vector = entries
            .iter()
            .zip(&self.ranges)
            .map(|(&entry, &range)| normalise(entry, range));
        Iterate {
            qp: self,
            vector: DVector::from_iterator(entries.len(), vector),
            inputs,
            bounds,
        }
    }
}

fn project(value: f64, (low, high): (f64, f64)) -> f64 {
    value.max(low).min(high)
}

fn normalise(value: f64, range: f64) -> f64 {
    if value.is_nan() {
        0.0
    } else {
        (value / range).clamp(-1.0, 1.0)
    }
}

#[derive(Debug, Clone)]
pub struct Iterate<'a> {
    qp: &'a Qp,
    vector: DVector<f64>,
    inputs: Vec<f64>,
    bounds: Vec<(f64, f64)>,
}

impl Iterate<'_> {
    pub fn vector(&self) -> &[f64] {
        self.vector.as_slice()
    }

    /// The inputs for each step in turn.
    pub fn inputs(&self) -> &[f64] {
        &self.inputs
    }

    /// Projects `M z` onto the box, and forms the next momentum point.
    pub fn advance(&mut self, product: &[f64]) {
        for (i, (input, (&descended, &bounds))) in self
            .inputs
            .iter_mut()
            .zip(product.iter().zip(self.bounds.iter().cycle()))
            .enumerate()
        {
            let next = project(descended, bounds);
            self.vector[i] =
                normalise(next + self.qp.momentum * (next - *input), self.qp.ranges[i]);
            *input = next;
        }
    }

    pub fn advance_on_site(&mut self) {
        self.advance((&self.qp.matrix * &self.vector).as_slice());
    }
}
