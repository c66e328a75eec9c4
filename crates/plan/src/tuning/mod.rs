//! The constants that trade one aim against another. Physical constants and size limits stay with
//! the code that uses them.

mod day_plan;
mod supervision;

use day_plan::DayPlanTuning;
use supervision::SupervisionTuning;

pub(crate) struct Tuning {
    pub day_plan: DayPlanTuning,
    pub supervision: SupervisionTuning,
}

pub(crate) const TUNING: Tuning = Tuning {
    day_plan: DayPlanTuning::DEFAULT,
    supervision: SupervisionTuning::DEFAULT,
};
