//! A bounded local history of readings, commands, events and each day's totals, in SQLite. It
//! reveals occupancy, so only the gateway's own user may read it.
//!
//! Each step's report becomes a [`Step`], which the [`Recorder`] writes on a thread of its own.
//! A [`History`] reads the steps back, or exports them as CSV.

mod database;
mod export;
mod log;
mod milestone;
mod read;
mod recorder;
mod schema;
mod step;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use database::FILE;
pub use database::History;
pub use log::{LogFilter, Logged};
pub(crate) use milestone::Milestone;
pub use read::Selection;
pub use recorder::Recorder;
pub use schema::{COLUMNS, Days, HANDLER_COLUMNS, MORE_COLUMNS, UNIT_COLUMNS};
pub use step::{HandlerRow, Step, ZoneRow};
