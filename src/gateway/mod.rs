//! The daemon on site, and the state machine that it drives.

mod conduct;
mod custody;
mod cycle;
mod daemon;
mod describe;
mod details;
mod equipment;

mod memory;
mod pace;
mod planner;
mod private_file;

mod record;
mod report;
mod rounds;
#[cfg(test)]
mod schedules;
mod settings;
mod trust;

pub use custody::Custody;
pub use cycle::Cycle;
pub use daemon::{Gateway, StartError, release};
pub use details::{Details, HandlerDetails, Stage, ZoneDetails};
pub use equipment::Equipment;
pub(crate) use equipment::{HandlerPoints, ZonePoints};
pub use hushvent_base::Units;
pub use hushvent_control::machine::{COAST_STEPS, Command, GRACE_STEPS, Machine, ZoneInputs, ZoneStatus};
pub use hushvent_link::{Exchange, KeyMaker, Traffic};
pub use hushvent_trial::Arm;

pub use record::{DAMAGED_FILE, Record, Recovered, StateDir, StateError};
pub use report::{Report, ZoneReport};
pub use settings::{Clock, Extras, Mode, OnLinkLoss, Rule, Settings, Wiring, ZoneWiring};
