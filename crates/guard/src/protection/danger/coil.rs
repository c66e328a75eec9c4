//! Whether an air handler's coil is near freezing.

use hushvent_site::{FREEZING_AIR_C, HandlerView};

use super::timers::{OffDelay, Patience, Period};
use crate::tuning::TUNING;

#[derive(Debug, Clone, Default)]
pub(crate) struct CoilDanger {
    correction: OffDelay,
    patience: Patience,
}

impl CoilDanger {
    pub(crate) fn watch(&mut self, handler: HandlerView, period: Period) {
        let tuning = &TUNING.protection;
        let is_freezing = handler
            .coil_air_c()
            .is_some_and(|air_c| air_c < FREEZING_AIR_C);
        self.correction
            .update(is_freezing, tuning.coil_correction_s, period);
        self.patience.update(is_freezing, tuning.patience_s, period);
    }

    pub(crate) fn needs_correction(&self) -> bool {
        self.correction.is_on()
    }

    pub(crate) fn has_resisted_correction(&self) -> bool {
        self.patience.has_run_out()
    }
}
