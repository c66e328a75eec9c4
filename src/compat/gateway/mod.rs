//! The daemon on site.

mod custody;
mod cycle;
mod report;
mod settings;

pub use custody::{Custody, Record, Recovered, StateDir};
pub use cycle::Cycle;
pub use hushvent_base::Units;
pub use hushvent_control::machine::{
    COAST_STEPS, Command, GRACE_STEPS, Machine, ZoneInputs, ZoneStatus,
};
use hushvent_field::{Fault, Hold};
pub use hushvent_gateway::{
    DAMAGED_FILE, HandlerReport as HandlerDetails, OnLinkLoss, Rule, Stage, StartError, StateError,
    status::Room as ZoneDetails,
};
pub use hushvent_link::{Exchange, KeyMaker, Traffic};
pub use hushvent_trial::Arm;
pub use report::{Details, Report, ZoneReport};
pub use settings::{Clock, Equipment, Extras, Mode, Settings, Wiring, ZoneWiring};
use tokio::sync::mpsc;

use super::field::Layout;

pub struct Gateway(hushvent_gateway::Gateway);

impl Gateway {
    /// Needs neither the broker nor any device to be up.
    pub fn start(settings: Settings) -> Result<Self, StartError> {
        hushvent_gateway::Gateway::start((&settings).into()).map(Self)
    }

    /// Controls the building until `stop`, then hands it back. Returns the holds that could not be released.
    pub async fn run(
        self,
        stop: impl Future<Output = ()>,
        mut reloads: mpsc::Receiver<Settings>,
        mut on_step: impl FnMut(&Settings, &Report),
    ) -> Vec<(Hold, Fault)> {
        let reloads = futures_util::stream::poll_fn(|task| {
            reloads
                .poll_recv(task)
                .map(|new| new.map(|new| (&new).into()))
        });
        self.0
            .run(stop, reloads, |settings, report| {
                on_step(&Settings::of(settings), &Report::of(report))
            })
            .await
    }
}

/// Hands back all that is on record in `state_dir`, and returns what could not be.
pub async fn release(
    state_dir: &std::path::Path,
    layout: Layout,
) -> Result<Vec<(Hold, Fault)>, StateError> {
    hushvent_gateway::release(state_dir, layout.to_current()).await
}
