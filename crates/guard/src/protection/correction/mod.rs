//! The commands that correct each danger. They replace what the other stages want, unless that goes
//! further.

mod handler;
mod setpoint;
mod zone;

pub(super) use handler::{Needs, correct_handler};
pub(super) use zone::correct_zone;
