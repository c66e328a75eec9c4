//! A convex quadratic program, written down a row at a time and solved by Clarabel.

use std::time::Duration;

use clarabel::{
    algebra::CscMatrix,
    solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT},
};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Variable(usize);

/// A constant plus multiples of variables.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sum {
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
    pub(crate) fn plus(mut self, factor: f64, other: impl Term) -> Self {
        other.add_to(&mut self, factor);
        self
    }
}

pub(crate) trait Term {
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
        sum.terms.extend(
            self.terms
                .iter()
                .map(|&(variable, own)| (variable, factor * own)),
        );
    }
}

#[derive(Default)]
pub(crate) struct Program {
    /// For each variable x, the cost is `linear x + square x² / 2`.
    linear: Vec<f64>,
    square: Vec<f64>,
    zero: Vec<Sum>,
    not_positive: Vec<Sum>,
}

pub(crate) struct Solution {
    pub cost: f64,
    values: Vec<f64>,
    multipliers: Vec<f64>,
    equalities: usize,
}

impl Program {
    pub(crate) fn free(&mut self) -> Variable {
        self.linear.push(0.0);
        self.square.push(0.0);
        Variable(self.linear.len() - 1)
    }

    pub(crate) fn not_negative(&mut self, linear: f64, square: f64) -> Variable {
        let variable = self.free();
        self.linear[variable.0] = linear;
        self.square[variable.0] = square;
        self.at_most(Sum::default().plus(-1.0, variable), 0.0);
        variable
    }

    /// Returns the equation's number, for its multiplier.
    pub(crate) fn is_zero(&mut self, sum: Sum) -> usize {
        self.zero.push(sum);
        self.zero.len() - 1
    }

    /// Returns the row's number, for its multiplier.
    pub(crate) fn at_most(&mut self, sum: impl Into<Sum>, limit: f64) -> usize {
        let mut sum = sum.into();
        sum.constant -= limit;
        self.not_positive.push(sum);
        self.not_positive.len() - 1
    }

    pub(crate) fn solve(self, patience: Duration) -> Result<Solution, &'static str> {
        let (count, equalities, inequalities) =
            (self.linear.len(), self.zero.len(), self.not_positive.len());
        let (mut rows, mut columns, mut entries, mut limits) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (row, sum) in self.zero.into_iter().chain(self.not_positive).enumerate() {
            limits.push(-sum.constant);
            for (Variable(column), factor) in sum.terms {
                rows.push(row);
                columns.push(column);
                entries.push(factor);
            }
        }
        if !entries
            .iter()
            .chain(&limits)
            .chain(&self.linear)
            .all(|value| value.is_finite())
        {
            return Err("its numbers are not finite");
        }

        let matrix = CscMatrix::new_from_triplets(limits.len(), count, rows, columns, entries);
        let squares = CscMatrix::new(
            count,
            count,
            (0..=count).collect(),
            (0..count).collect(),
            self.square,
        );
        let cones = [
            SupportedConeT::ZeroConeT(equalities),
            SupportedConeT::NonnegativeConeT(inequalities),
        ];
        // The model is far less exact than these.
        let settings = DefaultSettings {
            verbose: false,
            time_limit: patience.as_secs_f64(),
            tol_gap_rel: 1e-4,
            tol_gap_abs: 1e-3,
            tol_feas: 1e-5,
            iterative_refinement_enable: false,
            ..DefaultSettings::default()
        };
        let solver = DefaultSolver::new(&squares, &self.linear, &matrix, &limits, &cones, settings);
        let mut solver = solver.map_err(|_| "the solver refuses it")?;
        solver.solve();
        match solver.solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => Ok(Solution {
                cost: solver.solution.obj_val,
                multipliers: solver.solution.z,
                equalities,
                values: solver.solution.x,
            }),
            SolverStatus::MaxTime => Err("it took too long"),
            _ => Err("the solver found no solution"),
        }
    }
}

impl Solution {
    pub(crate) fn value(&self, variable: Variable) -> f64 {
        self.values[variable.0]
    }

    pub(crate) fn sum(&self, sum: &Sum) -> f64 {
        sum.constant
            + sum
                .terms
                .iter()
                .map(|&(variable, factor)| factor * self.value(variable))
                .sum::<f64>()
    }

    /// What one more unit of room in this row would save.
    pub(crate) fn multiplier(&self, row: usize) -> f64 {
        self.multipliers[self.equalities + row]
    }

    /// What it would save if this equation's sum were one less.
    pub(crate) fn equation_multiplier(&self, equation: usize) -> f64 {
        self.multipliers[equation]
    }
}
