//! The building's points.

mod layout;
mod plant;

pub use hushvent_base::Unit;
pub use hushvent_field::{
    Device, Fault, Held, Hold, Measurement, Occasion, Place, Point, Quantity, Reading, Snapshot, Source, Standing,
    Target, Terms, modbus,
};
pub use layout::{Input, Layout, Output, Quirks};
pub(super) use plant::Adapter;
pub use plant::{Field, Plant};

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
