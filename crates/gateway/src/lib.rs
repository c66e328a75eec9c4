//! The daemon on site. [`Cycle`] makes one step, from the poll to the writes, and [`Daemon`] gives
//! it a clock.

mod alarms;
pub mod backup;
pub mod calendar;
mod custody;
mod cycle;
mod daemon;
mod dispatch;
mod equipment;
mod event;
mod extremes;
mod file_stamp;
mod fleet;
mod forecasts;
mod front_end;
pub mod history;
mod holder;
mod memory;
mod meters;
mod output_checks;
pub mod overrides;
mod planner;
mod release;
mod repairs;
mod report;
mod settings;
mod shed;
pub mod status;
mod step_time;
mod tuning;

pub use alarms::queue_alarms;
pub use custody::{Custody, DAMAGED_FILE, Order, Record, Recovered, StateDir, StateError};
pub use cycle::{Cycle, Io};
pub use daemon::{Connect, Daemon, Gateway, StartError};
pub use event::Event;
pub use fleet::Membership;
pub use holder::Holder;
pub use output_checks::OutputChecks;
pub use planner::PLAN_THREAD;
pub use release::{Forced, release, release_by_force};
pub use repairs::{MarkRequest, fault_chart, fault_list, mark_fault};
pub use report::{
    HandlerReport, OutputReport, Report, SilentDevice, Stage, TerminalReport, ZoneReport,
};
pub use settings::{
    Clock, Cloud, ForecastSources, Mode, OnLinkLoss, OperatorSettings, Rule, Settings, Solver,
    Timing,
};
pub use step_time::StepTime;
