//! The building's points.

mod layout;
mod plant;
mod unit;

pub use hushvent_field::{
    Device, Fault, Held, Hold, Measurement, Occasion, Place, Reading, Snapshot, Standing, Target,
    Terms, modbus,
};
pub use layout::{Input, Layout, Output, Point, Quirks, Source};
pub(super) use plant::Adapter;
pub use plant::{Field, Plant};
pub use unit::{Quantity, Unit};

pub mod ede {
    pub use hushvent_commission::ede::{parse, read};
}

pub mod bacnet {
    use std::time::Duration;

    pub use hushvent_field::bacnet::{
        Address, Client, Device, Found, FoundObject, Network, PORT, Settings,
    };
    use hushvent_field::{Fault, bacnet::survey};

    /// Listens for `wait` after asking, and gives each request as long.
    pub async fn discover(
        network: Network,
        instances: Option<(u32, u32)>,
        wait: Duration,
    ) -> Result<Vec<Found>, Fault> {
        Ok(survey(network, instances, wait, false)
            .await?
            .into_iter()
            .map(|(found, _)| found)
            .collect())
    }
}
