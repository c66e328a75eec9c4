//! What came of a step's writes.

use hushvent_field::Fault;

/// Each list has an entry for each output.
pub(crate) struct WriteResults {
    /// Whether the poll had found that the output no longer held what the gateway wrote.
    pub had_lost_our_value: Vec<bool>,
    /// Whether this step has tried to command the output.
    pub was_ordered: Vec<bool>,
    /// Why the output could not be taken, written or released.
    pub faults: Vec<Option<Fault>>,
}

impl WriteResults {
    /// Why a command to the output has failed. A failed release does not count.
    pub(super) fn command_fault(&self, output: usize) -> Option<&Fault> {
        if !self.was_ordered[output] {
            return None;
        }
        self.faults[output].as_ref()
    }
}
