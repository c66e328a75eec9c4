//! Decides when equipment whose commands fail is released, and when it is tried again.

use hushvent_field::Fault;

use crate::tuning::TUNING;

#[derive(Debug, Clone, Default)]
pub(crate) struct BackOff {
    /// The steps in a row in which a command has failed, and in which none has.
    failed_steps: usize,
    good_steps: usize,
    last_rest_steps: usize,
    withdrawal: Option<Withdrawal>,
}

/// A rest, during which the equipment is left to the existing controls.
#[derive(Debug, Clone)]
struct Withdrawal {
    fault: Fault,
    steps_left: usize,
}

impl BackOff {
    /// Why the equipment is not to be commanded now.
    pub(crate) fn withdrawn_for(&self) -> Option<&Fault> {
        self.withdrawal.as_ref().map(|withdrawal| &withdrawal.fault)
    }

    pub(crate) fn is_withdrawn(&self) -> bool {
        self.withdrawal.is_some()
    }

    /// Ends a rest after one more step, because the equipment may have been repaired.
    pub(crate) fn try_again(&mut self) {
        if let Some(withdrawal) = &mut self.withdrawal {
            withdrawal.steps_left = 1;
        }
    }

    /// Equipment whose release has failed has had its chances, so one more failure withdraws it.
    pub(crate) fn put_on_notice(&mut self) {
        self.failed_steps = TUNING.step.back_off.failed_steps - 1;
    }

    /// Takes what came of a step: the fault of a command that was given, and whether any of the
    /// equipment's points is still held.
    pub(crate) fn observe(&mut self, fault: Option<&Fault>, is_held: bool) {
        if let Some(withdrawal) = &mut self.withdrawal {
            withdrawal.steps_left -= 1;
            // These faults are checked afresh before a point is taken, so it costs nothing to try.
            let is_checked = withdrawal.fault.is_outage() || withdrawal.fault.is_rivalry();
            if withdrawal.steps_left == 0 || (is_checked && !is_held) {
                self.withdrawal = None;
            }
        } else if is_held && let Some(fault) = fault {
            self.count_failure(fault);
        } else {
            self.failed_steps = 0;
            self.good_steps += 1;
        }
    }

    fn count_failure(&mut self, fault: &Fault) {
        let tuning = &TUNING.step.back_off;
        let is_relapse = self.good_steps <= tuning.max_rest_steps;
        if !is_relapse {
            self.last_rest_steps = 0;
        }
        self.good_steps = 0;
        self.failed_steps += 1;

        let has_other_writer = matches!(fault, Fault::Occupied { .. });
        if self.failed_steps >= tuning.failed_steps || has_other_writer {
            self.failed_steps = 0;
            self.last_rest_steps =
                (2 * self.last_rest_steps).clamp(tuning.first_rest_steps, tuning.max_rest_steps);
            self.withdrawal = Some(Withdrawal {
                fault: fault.clone(),
                steps_left: self.last_rest_steps,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lengths of the spells in which equipment that always fails in this way is commanded,
    /// and is not.
    fn spells(fault: Fault) -> Vec<usize> {
        let mut back_off = BackOff::default();
        let commanded = (0..200).map(|_| {
            let commanded = !back_off.is_withdrawn();
            back_off.observe(commanded.then_some(&fault), commanded);
            commanded
        });
        commanded
            .collect::<Vec<_>>()
            .chunk_by(|a, b| a == b)
            .map(<[bool]>::len)
            .take(6)
            .collect()
    }

    #[test]
    fn a_refusal_is_tried_ever_more_rarely_and_an_outage_at_once() {
        assert_eq!(spells(Fault::Refused("no".into())), [3, 12, 3, 24, 3, 48]);
        assert_eq!(spells(Fault::Timeout), [3, 1, 3, 1, 3, 1]);
    }
}
