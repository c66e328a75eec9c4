//! A site as it is described: its zones, air handlers, schedules and tariff. It has no I/O.

mod adjustment;
mod building;
pub mod calendar;
mod comfort;
mod commands;
mod handler;
mod intake;
mod readings;
mod reference;
mod site;
pub mod tariff;
mod trust;
mod zone;

pub use adjustment::Adjustment;
pub use building::{Building, Construction, Space, Wall};
pub use comfort::Comfort;
pub use commands::{Commands, HandlerCommand, ModeOutput, ZoneCommand};
pub use handler::{
    FREEZING_AIR_C, Handler, HandlerPoints, HandlerReadings, LEAST_MIXED_C, OUTDOOR_AIR_KG_S_M2,
};
pub use intake::Intake;
pub use readings::{Inputs, Meters, NO_FLOW, SiteReadings};
pub use reference::{Co2Reference, FlowDuties, FlowReference};
pub use site::{Fuel, Goal, MeterPoints, Site, SitePoints};
pub use trust::Trust;

pub use tariff::Tariff;
pub use zone::{HEATING_AIR_C, HeatBalance, SetpointPair, Zone, ZonePoints, ZoneReadings};

pub const MAX_ZONES: usize = 512;
pub const MAX_HANDLERS: usize = 128;
/// It bounds the width of a problem.
pub const MAX_WALLS_PER_ZONE: usize = 16;
