//! The daemon on site. [`Cycle`] makes one step, from the poll to the writes, and [`Daemon`] gives it a clock.

mod back_off;
mod custody;
mod cycle;
mod daemon;
mod dispatch;
pub mod history;
mod memory;
mod planner;
mod private_file;
mod report;
mod settings;
pub mod status;
mod step_clock;

pub use custody::{Custody, DAMAGED_FILE, Order, Record, Recovered, StateDir, StateError};
pub use cycle::{Cycle, Io, StepTime};
pub use daemon::{Connect, Daemon, Gateway, StartError, release};
pub use report::{HandlerReport, Report, Stage, ZoneReport};
pub use settings::{Clock, Cloud, Mode, OnLinkLoss, Rule, Settings, Solver, Timing};
