//! The building's points.

pub use hushvent_base::Unit;
pub use hushvent_field::{
    Buses as Plant, Device, Fault, Field, Held, Hold, Input, Layout, Measurement, Occasion, Output, Place, Point,
    Quantity, Quirks, Reading, Snapshot, Source, Standing, Target, Terms, modbus,
};

pub mod ede {
    pub use hushvent_commission::ede::{parse, read};
}

pub mod bacnet {
    use std::time::Duration;

    pub use hushvent_field::bacnet::{Address, Client, Device, Found, FoundObject, Network, PORT, Settings};
    use hushvent_field::{Fault, bacnet::survey};

    /// Listens for `wait` after asking, and gives each request as long.
    pub async fn discover(
        network: Network,
        instances: Option<(u32, u32)>,
        wait: Duration,
    ) -> Result<Vec<Found>, Fault> {
        Ok(survey(network, instances, wait, false).await?.into_iter().map(|(found, _)| found).collect())
    }
}
