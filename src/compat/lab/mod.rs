//! Experiments and demonstrations.

pub mod demo;
pub mod load;
pub mod simulate;

pub use super::{chart, identify};

pub mod audit {
    pub use hushvent_laboratory::audit::{
        Accuracy, Samples, clock_features, co2_features, guess, read_co2_log, read_traffic_log,
        timing_features,
    };
}

pub mod bench {
    pub use hushvent_laboratory::bench::{Measured, measure};
}

pub mod broker {
    pub use hushvent_laboratory::broker::start;
}

pub mod experiments {
    pub use hushvent_laboratory::experiments::{Run, charts, run, train_policies};
}

pub mod report {
    use hushvent_site::Comfort;

    pub use hushvent_laboratory::report::write_trace;
    use hushvent_laboratory::{report::charts, simulate::Outcome};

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
    pub use hushvent_laboratory::rig_config::{Connection, office_config, rig_config};
}

pub mod train {
    pub use hushvent_laboratory::train::{Options, Progress, train};
}
