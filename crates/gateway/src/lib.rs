//! The daemon on site. [`Cycle`] makes one step, from the poll to the writes, and [`Daemon`] gives it a clock.

mod alarms;
mod back_off;
pub mod backup;
mod custody;
mod cycle;
mod daemon;
mod dispatch;
mod extremes;
mod fitting;
mod forecasts;
mod front_end;
pub mod history;
mod holder;
mod memory;
mod meters;
pub mod overrides;
mod planner;
mod proof;
mod release;
mod report;
mod settings;
mod shed;
pub mod status;
mod step_clock;

pub use alarms::queue_alarms;
pub use custody::{Custody, DAMAGED_FILE, Order, Record, Recovered, StateDir, StateError};
pub use cycle::{Cycle, Io, StepTime};
pub use daemon::{Connect, Daemon, Gateway, StartError};
pub use holder::Holder;
pub use memory::stored_faults;
pub use planner::PLAN_THREAD;
pub use proof::Proofs;
pub use release::{Forced, release, release_by_force};
pub use report::{Event, HandlerReport, OutputReport, Report, Stage, ZoneReport};
pub use settings::{
    Clock, Cloud, ForecastSources, Mode, OnLinkLoss, OperatorSettings, Rule, Settings, Solver,
    Timing,
};
