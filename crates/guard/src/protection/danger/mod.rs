//! The dangers that protection watches for. Each outlasts its last sign, so that no correction
//! flickers.

mod air;
mod coil;
mod reheat;
mod temperature;
mod timers;

pub(super) use air::AirDanger;
pub(super) use coil::CoilDanger;
pub(super) use reheat::ReheatTest;
pub(super) use temperature::TemperatureDanger;
pub(super) use timers::Period;
