//! The condensed quadratic program, and the projected fast gradient method on it.
//!
//! # The problem
//!
//! The model is `x[k+1] = A x[k] + B u[k]`. It has one input for each zone, and its first states,
//! `y`, are what those inputs control. The inputs, each within its bounds, are to minimise
//!
//! ```text
//! J = Σ  |y[k+1] − r[k]|²  +  effort |u[k]|²  +  movement |u[k] − u[k−1]|²
//! ```
//!
//! # Condensing
//!
//! All that `J` depends on is stacked in one vector:
//!
//! ```text
//! z = [ u[0] … u[horizon−1] | x[0] | r at each knot | u[−1] ]
//!       the unknowns          known when a solve begins
//! ```
//!
//! Running the model forward gives each later state as a matrix times `z`. So each term of `J` is
//! `w |T z|²` for some matrix `T`, and the gradient of `J / 2` by the unknowns is `G z`, with
//! `G = Σ w Tᵤᵀ T`. Here `Tᵤ` is the columns of `T` that belong to the unknowns. The same columns
//! of `G` are the Hessian, `H`.
//!
//! # One iteration
//!
//! In place of the unknowns, `z` holds the momentum point `ξ`, from which the next step is taken:
//!
//! ```text
//! d  = ξ − D⁻¹ G z / L  =  M z     a step down the gradient
//! u' = d, limited to the bounds    the projection
//! ξ  = u' + β (u' − u)             the momentum
//! ```
//!
//! `D` is the diagonal of `H`, and `L` and `μ` are the largest and the smallest eigenvalue of
//! `D^−½ H D^−½`. With `κ = L / μ`, Nesterov's momentum is `β = (√κ − 1) / (√κ + 1)`.
//!
//! `M` depends on the model alone, so the cloud can hold it and form `M z` under encryption. The
//! other two lines are done on site. The ciphers need entries within ±1, so each entry of `z` is
//! divided by its range, and the matching column of `M` is multiplied by that range.

use nalgebra::{DMatrix, DVector};

/// The momentum point overshoots the bounds, so its range is this multiple of the input's.
const OVERSHOOT: f64 = 2.0;

/// Weights on the inputs, against a weight of one on each step's squared error.
#[derive(Debug, Clone, Copy)]
pub struct Weights {
    /// On the square of each input.
    pub effort: f64,
    /// On the square of each input's change from the step before.
    pub movement: f64,
}

/// The steps that a problem covers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    /// The steps that have inputs of their own.
    pub horizon: usize,
    /// The steps for which the answer may have to serve.
    pub replay: usize,
    /// The references are given at so many times, spread evenly over the replay, and run straight
    /// from each to the next.
    pub knots: usize,
}

impl Span {
    /// The weight of one knot in the reference at `step`. It is 1 at the knot's own time, and
    /// falls to 0 at the times of the knots on either side.
    fn weight_of_knot(self, knot: usize, step: usize) -> f64 {
        let share_of_replay = (step as f64 / self.replay.max(1) as f64).min(1.0);
        let position = (self.knots - 1) as f64 * share_of_replay;
        (1.0 - (position - knot as f64).abs()).max(0.0)
    }
}

/// Where each part of `z` is. A part is given as the matrix that yields it when multiplied by `z`.
struct Layout {
    states: usize,
    inputs: usize,
    span: Span,
}

impl Layout {
    fn unknowns(&self) -> usize {
        self.inputs * self.span.horizon
    }

    fn first_reference(&self) -> usize {
        self.unknowns() + self.states
    }

    /// The length of `z`.
    fn width(&self) -> usize {
        self.first_reference() + self.span.knots * self.inputs + self.inputs
    }

    /// Picks `count` entries of `z`, from `start` on.
    fn select(&self, start: usize, count: usize) -> DMatrix<f64> {
        DMatrix::from_fn(count, self.width(), |row, column| {
            f64::from(column == start + row)
        })
    }

    /// `u[step]`. Beyond the horizon the last input is held.
    fn input(&self, step: usize) -> DMatrix<f64> {
        let step = step.min(self.span.horizon - 1);
        self.select(step * self.inputs, self.inputs)
    }

    /// `x[0]`.
    fn initial_state(&self) -> DMatrix<f64> {
        self.select(self.unknowns(), self.states)
    }

    /// `r[step]`, interpolated between the knots.
    fn reference(&self, step: usize) -> DMatrix<f64> {
        let weighted_knot = |knot: usize| {
            let start = self.first_reference() + knot * self.inputs;
            self.select(start, self.inputs) * self.span.weight_of_knot(knot, step)
        };
        (0..self.span.knots).map(weighted_knot).sum()
    }

    /// `u[−1]`.
    fn last_input(&self) -> DMatrix<f64> {
        self.select(self.width() - self.inputs, self.inputs)
    }

    /// The range of each entry of `z`.
    fn ranges(&self, state_ranges: &[f64], input_ranges: &[f64]) -> Vec<f64> {
        let mut ranges = Vec::with_capacity(self.width());
        for input_range in input_ranges.iter().cycle().take(self.unknowns()) {
            ranges.push(OVERSHOOT * input_range);
        }
        ranges.extend(state_ranges);
        for _ in 0..self.span.knots {
            // A reference has the range of the state that follows it.
            ranges.extend(&state_ranges[..self.inputs]);
        }
        ranges.extend(input_ranges);
        ranges
    }
}

/// `G`, whose product with `z` is the gradient of half the cost.
fn cost_gradient(
    a: &DMatrix<f64>,
    b: &DMatrix<f64>,
    layout: &Layout,
    weights: Weights,
) -> DMatrix<f64> {
    let unknowns = layout.unknowns();
    let gradient_of = |term: &DMatrix<f64>| term.columns(0, unknowns).tr_mul(term);

    let mut gradient = DMatrix::zeros(unknowns, layout.width());
    let mut state = layout.initial_state();
    let mut previous_input = layout.last_input();
    for step in 0..layout.span.horizon.max(layout.span.replay) {
        let input = layout.input(step);
        state = a * state + b * &input;
        let error = state.rows(0, layout.inputs) - layout.reference(step);
        let movement = &input - previous_input;

        gradient += gradient_of(&error);
        gradient += gradient_of(&input) * weights.effort;
        gradient += gradient_of(&movement) * weights.movement;
        previous_input = input;
    }
    gradient
}

/// Minimises the squared distance of the first states from their references, for `x' = A x + B u`
/// and `u` within bounds.
///
/// One iteration is `d = M z`, where `z` is the momentum point ξ, the state with its disturbances,
/// the references and the last input, each entry divided by its range.
#[derive(Debug, Clone)]
pub struct Qp {
    /// `M`.
    matrix: DMatrix<f64>,
    /// The range of each entry of `z`.
    ranges: Vec<f64>,
    /// `β`.
    momentum: f64,
}

impl Qp {
    /// The cost runs over `replay` steps if that is longer than `horizon`, with the last input
    /// held, as it will be. `state_ranges` and `input_ranges` bound the sizes of their entries,
    /// which saturate there.
    pub fn new(
        a: &DMatrix<f64>,
        b: &DMatrix<f64>,
        horizon: usize,
        replay: usize,
        weights: Weights,
        state_ranges: &[f64],
        input_ranges: &[f64],
    ) -> Self {
        let span = Span {
            horizon,
            replay,
            knots: 1,
        };
        Self::over_span(a, b, span, weights, state_ranges, input_ranges)
    }

    /// As [`Self::new`], for references that may move during the replay.
    pub(crate) fn over_span(
        a: &DMatrix<f64>,
        b: &DMatrix<f64>,
        span: Span,
        weights: Weights,
        state_ranges: &[f64],
        input_ranges: &[f64],
    ) -> Self {
        let layout = Layout {
            states: b.nrows(),
            inputs: b.ncols(),
            span,
        };
        let unknowns = layout.unknowns();
        let gradient = cost_gradient(a, b, &layout, weights);

        // Dividing by the Hessian's diagonal gives each unknown a step size of its own, which makes
        // a few iterations go much further. A full matrix would do better still, but the projection
        // would then be more than limiting each entry.
        let diagonal: Vec<f64> = (0..unknowns).map(|i| gradient[(i, i)]).collect();
        let scaled_hessian = DMatrix::from_fn(unknowns, unknowns, |i, j| {
            gradient[(i, j)] / (diagonal[i] * diagonal[j]).sqrt()
        });
        let eigenvalues = scaled_hessian.symmetric_eigenvalues();
        let max_eigenvalue = eigenvalues.max();
        let root_condition = (max_eigenvalue / eigenvalues.min()).sqrt();

        let ranges = layout.ranges(state_ranges, input_ranges);
        let matrix = DMatrix::from_fn(unknowns, layout.width(), |i, j| {
            let identity = f64::from(i == j);
            let descent = gradient[(i, j)] / (max_eigenvalue * diagonal[i]);
            (identity - descent) * ranges[j]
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

    /// Starts from `guess`. It, `last_input` and `bounds` have one entry for each input. The guess
    /// and the bounds, which are the minimum and the maximum, are the same at every step.
    pub fn begin(
        &self,
        state: &[f64],
        reference: &[f64],
        last_input: &[f64],
        guess: &[f64],
        bounds: Vec<(f64, f64)>,
    ) -> Iterate<'_> {
        let first_step = guess
            .iter()
            .zip(&bounds)
            .map(|(&input, &bounds)| project(input, bounds));
        let inputs: Vec<f64> = first_step.cycle().take(self.matrix.nrows()).collect();

        let entries = [&inputs[..], state, reference, last_input].concat();
        let normalised = entries
            .iter()
            .zip(&self.ranges)
            .map(|(&entry, &range)| normalise(entry, range));
        Iterate {
            qp: self,
            vector: DVector::from_iterator(entries.len(), normalised),
            inputs,
            bounds,
        }
    }
}

/// Unlike `clamp`, this turns what is not a number into the minimum, and never panics.
fn project(value: f64, (min, max): (f64, f64)) -> f64 {
    value.max(min).min(max)
}

/// Brings a value within ±1, as the ciphers need it.
fn normalise(value: f64, range: f64) -> f64 {
    if value.is_nan() {
        0.0
    } else {
        (value / range).clamp(-1.0, 1.0)
    }
}

/// The fast gradient method under way on one problem.
#[derive(Debug, Clone)]
pub struct Iterate<'a> {
    qp: &'a Qp,
    /// `z`, normalised.
    vector: DVector<f64>,
    /// `u`, the best answer so far.
    inputs: Vec<f64>,
    bounds: Vec<(f64, f64)>,
}

impl Iterate<'_> {
    /// What the matrix is to be multiplied by next.
    pub fn vector(&self) -> &[f64] {
        self.vector.as_slice()
    }

    /// The inputs for each step in turn.
    pub fn inputs(&self) -> &[f64] {
        &self.inputs
    }

    /// Projects `M z` onto the bounds, and forms the next momentum point.
    pub fn advance(&mut self, product: &[f64]) {
        let unknowns = self.inputs.len().min(product.len());
        let bounds_at_every_step = self.bounds.iter().cycle();
        for (i, &bounds) in bounds_at_every_step.take(unknowns).enumerate() {
            let input = project(product[i], bounds);
            let momentum_point = input + self.qp.momentum * (input - self.inputs[i]);
            self.vector[i] = normalise(momentum_point, self.qp.ranges[i]);
            self.inputs[i] = input;
        }
    }

    /// Does one iteration in the clear.
    pub fn advance_on_site(&mut self) {
        let product = &self.qp.matrix * &self.vector;
        self.advance(product.as_slice());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_problem_of_one_unknown_is_solved_in_one_iteration() {
        // With x' = x + u, the cost is (x + u − r)² + u² + 2 (u − last)². Half its gradient is
        // 4 u + x − r − 2 last, so M = [0, −1/4, 1/4, 1/2] before the ranges of 8 and 4.
        let one = DMatrix::from_element(1, 1, 1.0);
        let weights = Weights {
            effort: 1.0,
            movement: 2.0,
        };
        let qp = Qp::new(&one, &one, 1, 1, weights, &[8.0], &[4.0]);
        assert_eq!(qp.matrix().as_slice(), [0.0, -2.0, 2.0, 2.0]);

        // From x = 3, r = 1 and last = −1, the optimum is (−3 + 1 − 2) / 4 = −1.
        let solve = |min_input| {
            let mut iterate = qp.begin(&[3.0], &[1.0], &[-1.0], &[0.0], vec![(min_input, 0.0)]);
            iterate.advance_on_site();
            iterate.inputs()[0]
        };
        assert_eq!(solve(-4.0), -1.0);
        assert_eq!(solve(-0.5), -0.5);
    }

    #[test]
    fn a_reference_runs_straight_between_its_knots_and_then_stays() {
        // The knots are at steps 0, 6 and 12, so step 3 is half-way between the first two.
        let span = Span {
            horizon: 7,
            replay: 12,
            knots: 3,
        };
        let weights = |step| [0, 1, 2].map(|knot| span.weight_of_knot(knot, step));
        assert_eq!(weights(3), [0.5, 0.5, 0.0]);
        assert_eq!(weights(20), [0.0, 0.0, 1.0]);
    }
}
