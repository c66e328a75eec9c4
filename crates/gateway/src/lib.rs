//! The daemon on site. [`Cycle`] makes one step, from the poll to the writes, and [`Daemon`] gives it a clock.

mod back_off;
mod custody;
mod cycle;
mod daemon;
mod dispatch;
mod fitting;
mod forecasts;
mod front_end;
pub mod history;
mod memory;
mod meters;
pub mod overrides;
mod planner;
mod private_file;
mod proof;
mod report;
mod settings;
mod shed;
pub mod status;
mod step_clock;

pub use custody::{Custody, DAMAGED_FILE, Order, Record, Recovered, StateDir, StateError};
pub use cycle::{Cycle, Io, StepTime};
pub use daemon::{Connect, Daemon, Gateway, StartError, release};
pub use memory::stored_faults;
pub use planner::PLAN_THREAD;
pub use proof::Proofs;
pub use report::{Event, HandlerReport, OutputReport, Report, Stage, ZoneReport};
pub use settings::{Clock, Cloud, ForecastSources, Mode, OnLinkLoss, OperatorSettings, Rule, Settings, Solver, Timing};
