//! Decides when equipment whose commands do not land is handed back, and when it is tried again.

use hushvent_field::Fault;

/// Steps in a row with a command that did not land, after which the equipment is handed back.
pub(crate) const FAILED_STEPS: usize = 3;
/// Steps for which equipment that refuses is left alone. It doubles with each relapse, so that nothing flaps.
const FIRST_REST: usize = 12;
const LONGEST_REST: usize = 96;

#[derive(Debug, Clone, Default)]
pub(crate) struct BackOff {
    failed_steps: usize,
    good_steps: usize,
    last_rest: usize,
    withdrawal: Option<Withdrawal>,
}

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

    /// Ends a rest after one more step, because whatever made the equipment refuse may have been mended.
    pub(crate) fn try_again(&mut self) {
        if let Some(withdrawal) = &mut self.withdrawal {
            withdrawal.steps_left = 1;
        }
    }

    /// Equipment that could not be released has had its chances, so one more failed command hands it back.
    pub(crate) fn put_on_notice(&mut self) {
        self.failed_steps = FAILED_STEPS - 1;
    }

    /// Takes what came of a step: the fault of a command that was given, and whether any point is still held.
    pub(crate) fn note(&mut self, fault: Option<&Fault>, held: bool) {
        if let Some(withdrawal) = &mut self.withdrawal {
            withdrawal.steps_left -= 1;
            // These causes are looked at afresh before a point is taken, so it costs nothing to try.
            let is_checked = withdrawal.fault.is_outage() || withdrawal.fault.is_rivalry();
            if withdrawal.steps_left == 0 || is_checked && !held {
                self.withdrawal = None;
            }
            return;
        }
        let Some(fault) = fault.filter(|_| held) else {
            self.failed_steps = 0;
            self.good_steps += 1;
            return;
        };

        if std::mem::take(&mut self.good_steps) > LONGEST_REST {
            self.last_rest = 0;
        }
        self.failed_steps += 1;
        if self.failed_steps >= FAILED_STEPS || matches!(fault, Fault::Occupied { .. }) {
            self.failed_steps = 0;
            self.last_rest = (2 * self.last_rest).clamp(FIRST_REST, LONGEST_REST);
            self.withdrawal = Some(Withdrawal {
                fault: fault.clone(),
                steps_left: self.last_rest,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lengths of the spells in which equipment that always fails in this way is commanded, and is not.
    fn spells(fault: Fault) -> Vec<usize> {
        let mut back_off = BackOff::default();
        let commanded = (0..200).map(|_| {
            let commanded = !back_off.is_withdrawn();
            back_off.note(commanded.then_some(&fault), commanded);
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
