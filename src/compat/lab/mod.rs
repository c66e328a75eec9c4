//! Experiments and demonstrations.

pub mod demo;
pub mod load;
pub mod simulate;

pub use super::{chart, identify};

pub mod audit {
    pub use crate::laboratory::audit::{
        Accuracy, Samples, clock_features, co2_features, guess, read_co2_log, read_traffic_log,
        timing_features,
    };
}

pub mod bench {
    pub use crate::laboratory::bench::{Measured, measure};
}

pub mod broker {
    pub use crate::laboratory::broker::start;
}

pub mod experiments {
    pub use crate::laboratory::experiments::{Run, charts, run, train_policies};
}

pub mod report {
    use hushvent_site::Comfort;

    pub use crate::laboratory::report::write_trace;
    use crate::laboratory::{report::charts, simulate::Outcome};

    pub fn html(
        title: &str,
        names: &[String],
        comfort: Comfort,
        outcome: &Outcome,
    ) -> anyhow::Result<String> {
        hushvent_chart::page(
            title,
            &outcome.summary.rows(),
            &charts(names, comfort, outcome),
        )
    }
}

pub mod rig_config {
    pub use crate::laboratory::rig_config::{Connection, office_config, rig_config};
}

pub mod train {
    pub use crate::laboratory::train::{Options, Progress, train};
}
