//! The constants that trade one aim against another. Physical constants and size limits stay with
//! the code that uses them.

mod outputs;
mod records;
mod step;

use outputs::OutputsTuning;
use records::RecordsTuning;
use step::StepTuning;

pub(crate) struct Tuning {
    pub step: StepTuning,
    pub outputs: OutputsTuning,
    pub records: RecordsTuning,
}

pub(crate) const TUNING: Tuning = Tuning {
    step: StepTuning::DEFAULT,
    outputs: OutputsTuning::DEFAULT,
    records: RecordsTuning::DEFAULT,
};
