//! The constants that trade one aim against another. Physical constants and size limits stay with
//! the code that uses them.

mod day_plan;
mod review;
mod supervision;
mod units;

use day_plan::DayPlanTuning;
use review::ReviewTuning;
use supervision::SupervisionTuning;
use units::UnitTuning;

pub(crate) struct Tuning {
    pub day_plan: DayPlanTuning,
    pub supervision: SupervisionTuning,
    pub review: ReviewTuning,
    pub units: UnitTuning,
}

pub(crate) const TUNING: Tuning = Tuning {
    day_plan: DayPlanTuning::DEFAULT,
    supervision: SupervisionTuning::DEFAULT,
    review: ReviewTuning::DEFAULT,
    units: UnitTuning::DEFAULT,
};
