//! A convex quadratic program, written down a row at a time and solved by Clarabel.

use std::time::Duration;

use clarabel::{
    algebra::CscMatrix,
    solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT},
};

use crate::tuning::TUNING;

#[derive(Debug, Clone, Copy)]
pub(super) struct Variable(usize);

#[derive(Debug, Clone, Copy)]
pub(super) struct Equation(usize);

#[derive(Debug, Clone, Copy)]
pub(super) struct Inequality(usize);

/// A constant plus multiples of variables.
#[derive(Debug, Clone, Default)]
pub(super) struct Sum {
    constant: f64,
    terms: Vec<(Variable, f64)>,
}

impl From<f64> for Sum {
    fn from(constant: f64) -> Self {
        Self {
            constant,
            terms: Vec::new(),
        }
    }
}

impl From<Variable> for Sum {
    fn from(variable: Variable) -> Self {
        Self::default().plus(1.0, variable)
    }
}

impl Sum {
    pub(super) fn add(&mut self, factor: f64, term: impl Term) {
        term.add_to(self, factor);
    }

    pub(super) fn plus(mut self, factor: f64, term: impl Term) -> Self {
        self.add(factor, term);
        self
    }
}

/// What can be added to a sum: a variable, or another sum.
pub(super) trait Term {
    fn add_to(self, sum: &mut Sum, factor: f64);
}

impl Term for Variable {
    fn add_to(self, sum: &mut Sum, factor: f64) {
        sum.terms.push((self, factor));
    }
}

impl Term for &Sum {
    fn add_to(self, sum: &mut Sum, factor: f64) {
        sum.constant += factor * self.constant;
        for &(variable, own_factor) in &self.terms {
            sum.terms.push((variable, factor * own_factor));
        }
    }
}

#[derive(Default)]
pub(super) struct Program {
    /// Each variable x costs `linear × x + square × x² / 2`.
    linear_costs: Vec<f64>,
    square_costs: Vec<f64>,
    /// Each of these must be zero.
    equations: Vec<Sum>,
    /// None of these may be positive.
    inequalities: Vec<Sum>,
}

impl Program {
    /// A new variable that has no bounds and no cost.
    pub(super) fn free_variable(&mut self) -> Variable {
        self.linear_costs.push(0.0);
        self.square_costs.push(0.0);
        Variable(self.linear_costs.len() - 1)
    }

    /// A new variable that cannot be negative, and has these costs.
    pub(super) fn costed_variable(&mut self, linear_cost: f64, square_cost: f64) -> Variable {
        let variable = self.free_variable();
        self.linear_costs[variable.0] = linear_cost;
        self.square_costs[variable.0] = square_cost;
        self.require_at_least(variable, 0.0);
        variable
    }

    pub(super) fn require_zero(&mut self, sum: Sum) -> Equation {
        self.equations.push(sum);
        Equation(self.equations.len() - 1)
    }

    pub(super) fn require_at_most(&mut self, sum: impl Into<Sum>, max: f64) -> Inequality {
        let mut excess = sum.into();
        excess.constant -= max;
        self.inequalities.push(excess);
        Inequality(self.inequalities.len() - 1)
    }

    pub(super) fn require_at_least(&mut self, term: impl Term, min: f64) -> Inequality {
        self.require_at_most(Sum::from(min).plus(-1.0, term), 0.0)
    }

    /// The error says why there is no solution.
    pub(super) fn solve(&self, time_limit: Duration) -> Result<Solution, &'static str> {
        let rows = Rows::new(self.equations.iter().chain(&self.inequalities));
        if !rows.are_finite() || !are_finite(&self.linear_costs) {
            return Err("its numbers are not finite");
        }
        let variables = self.linear_costs.len();
        let constraints = CscMatrix::new_from_triplets(
            rows.right_sides.len(),
            variables,
            rows.row_indices,
            rows.column_indices,
            rows.factors,
        );
        let cones = [
            SupportedConeT::ZeroConeT(self.equations.len()),
            SupportedConeT::NonnegativeConeT(self.inequalities.len()),
        ];
        let Ok(mut solver) = DefaultSolver::new(
            &diagonal_matrix(&self.square_costs),
            &self.linear_costs,
            &constraints,
            &rows.right_sides,
            &cones,
            solver_settings(time_limit),
        ) else {
            return Err("the solver refuses it");
        };
        solver.solve();
        match solver.solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => Ok(Solution {
                cost: solver.solution.obj_val,
                values: solver.solution.x,
                multipliers: solver.solution.z,
                equation_count: self.equations.len(),
            }),
            SolverStatus::MaxTime => Err("it took too long"),
            _ => Err("the solver found no solution"),
        }
    }
}

/// The constraints as the entries of a sparse matrix, and a right side for each row.
#[derive(Default)]
struct Rows {
    row_indices: Vec<usize>,
    column_indices: Vec<usize>,
    factors: Vec<f64>,
    right_sides: Vec<f64>,
}

impl Rows {
    fn new<'a>(sums: impl Iterator<Item = &'a Sum>) -> Self {
        let mut rows = Self::default();
        for (row, sum) in sums.enumerate() {
            rows.right_sides.push(-sum.constant);
            for &(Variable(column), factor) in &sum.terms {
                rows.row_indices.push(row);
                rows.column_indices.push(column);
                rows.factors.push(factor);
            }
        }
        rows
    }

    fn are_finite(&self) -> bool {
        are_finite(&self.factors) && are_finite(&self.right_sides)
    }
}

fn are_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

fn diagonal_matrix(diagonal: &[f64]) -> CscMatrix<f64> {
    let size = diagonal.len();
    let column_starts = (0..=size).collect();
    let row_indices = (0..size).collect();
    CscMatrix::new(size, size, column_starts, row_indices, diagonal.to_vec())
}

fn solver_settings(time_limit: Duration) -> DefaultSettings<f64> {
    let tuning = &TUNING.day_plan.program;
    DefaultSettings {
        verbose: false,
        time_limit: time_limit.as_secs_f64(),
        tol_gap_rel: tuning.relative_gap,
        tol_gap_abs: tuning.absolute_gap,
        tol_feas: tuning.feasibility,
        iterative_refinement_enable: false,
        ..DefaultSettings::default()
    }
}

pub(super) struct Solution {
    pub cost: f64,
    values: Vec<f64>,
    /// Those of the equations, and then those of the inequalities.
    multipliers: Vec<f64>,
    equation_count: usize,
}

impl Solution {
    pub(super) fn value(&self, variable: Variable) -> f64 {
        self.values[variable.0]
    }

    pub(super) fn value_of_sum(&self, sum: &Sum) -> f64 {
        let terms = sum.terms.iter();
        let values = terms.map(|&(variable, factor)| factor * self.value(variable));
        sum.constant + values.sum::<f64>()
    }

    /// What one more unit of room in this inequality would save.
    pub(super) fn saving_by_relaxing(&self, inequality: Inequality) -> f64 {
        self.multipliers[self.equation_count + inequality.0]
    }

    /// What it would save if this equation's sum were one less.
    pub(super) fn saving_by_lowering(&self, equation: Equation) -> f64 {
        self.multipliers[equation.0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::assert_near;

    const TIME_LIMIT: Duration = Duration::from_secs(60);

    #[test]
    fn the_cheap_source_is_used_up_first_and_the_dear_one_sets_the_price() {
        // Ten units are needed. Four can be had at 1, and the rest cost 3.
        let mut program = Program::default();
        let cheap = program.costed_variable(1.0, 0.0);
        let dear = program.costed_variable(3.0, 0.0);
        let cap = program.require_at_most(cheap, 4.0);
        let need = program.require_zero(Sum::from(10.0).plus(-1.0, cheap).plus(-1.0, dear));

        let solution = program.solve(TIME_LIMIT).unwrap();
        assert_near(solution.value(dear), 6.0, 0.01);
        assert_near(solution.cost, 4.0 + 18.0, 0.01);
        assert_near(solution.saving_by_relaxing(cap), 2.0, 0.01);
        assert_near(solution.saving_by_lowering(need), 3.0, 0.01);
    }

    #[test]
    fn a_number_that_is_not_finite_never_reaches_the_solver() {
        let mut program = Program::default();
        program.costed_variable(f64::NAN, 0.0);
        let error = program.solve(TIME_LIMIT).err();
        assert_eq!(error, Some("its numbers are not finite"));
    }
}
