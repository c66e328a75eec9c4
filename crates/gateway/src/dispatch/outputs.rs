//! What is known of the outputs, and the orders that are made for them.

use hushvent_field::Inspection;
use hushvent_site::ModeOutput;

use super::fitting;
use crate::{Custody, Order, OutputChecks, Record, Settings};

/// What the checks have found in each output, and what the gateway holds in it.
pub(crate) struct Outputs<'a, R> {
    pub settings: &'a Settings,
    pub checks: &'a OutputChecks,
    pub custody: &'a Custody<R>,
}

impl<'a, R: Record> Outputs<'a, R> {
    pub(crate) fn new(
        settings: &'a Settings,
        checks: &'a OutputChecks,
        custody: &'a Custody<R>,
    ) -> Self {
        Self {
            settings,
            checks,
            custody,
        }
    }

    pub(crate) fn may_write(&self, output: usize) -> bool {
        let is_held = self.custody.holds(output);
        self.checks.may_write(self.settings, output, is_held)
    }

    /// The existing controls' own value as it was last seen, unless the gateway holds the output.
    pub(crate) fn existing_value(&self, output: usize) -> Option<f64> {
        if self.custody.holds(output) {
            return None;
        }
        self.checks.found(output).value
    }

    /// What the gateway has written, or else what a checked output was last seen to hold.
    pub(crate) fn value_in_force(&self, output: usize) -> Option<f64> {
        if let Some(written) = self.custody.written(output) {
            return Some(written);
        }
        let seen = self.checks.found(output).value?;
        self.checks
            .has_passed(self.settings, output)
            .then_some(seen)
    }

    /// Why an output that the gateway does not hold may not be taken.
    pub(crate) fn why_unwritable(&self, output: usize) -> Option<String> {
        if self.custody.holds(output) {
            return None;
        }
        self.checks.why_unwritable(self.settings, output)
    }
}

/// Collects one piece of equipment's values, in the sequence in which they are to be written. A
/// value is left out if its point is not wired, or if it is not commanded.
pub(super) struct OrderBuilder<'a> {
    checks: &'a OutputChecks,
    order: Order,
}

impl<'a> OrderBuilder<'a> {
    pub(super) fn new(checks: &'a OutputChecks) -> Self {
        Self {
            checks,
            order: Order::new(),
        }
    }

    /// Adds a value that the device is already known to take.
    pub(super) fn add_exact(&mut self, output: usize, value: f64) {
        self.order.push((output, value));
    }

    /// Adds a setpoint, rounded to the nearest value that the device takes.
    pub(super) fn add_setpoint(&mut self, output: Option<usize>, value: Option<f64>) {
        self.add_fitted(output, value, fitting::nearest);
    }

    /// Adds a minimum, rounded up.
    pub(super) fn add_minimum(&mut self, output: Option<usize>, value: Option<f64>) {
        self.add_fitted(output, value, fitting::at_least);
    }

    pub(super) fn add_mode(&mut self, mode: Option<ModeOutput>, occupied: Option<bool>) {
        if let Some(mode) = mode
            && let Some(occupied) = occupied
        {
            self.add_exact(mode.output, mode.value(occupied));
        }
    }

    pub(super) fn finish(self) -> Order {
        self.order
    }

    fn add_fitted(
        &mut self,
        output: Option<usize>,
        value: Option<f64>,
        fit: fn(Inspection, f64) -> f64,
    ) {
        if let Some(output) = output
            && let Some(value) = value
        {
            self.add_exact(output, fit(self.checks.found(output), value));
        }
    }
}
