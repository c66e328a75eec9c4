//! A site as it is described: its zones, air handlers, schedules and tariff. It has no I/O.

mod adjustment;
mod building;
pub mod calendar;
mod comfort;
mod commands;
mod equipment;
mod foresight;
mod fuel;
mod handler;
mod health;
mod ids;
mod image;
mod points;
mod readings;
mod reference;
mod site;
pub mod tariff;
mod terminal;
mod ventilation;
mod zone;

pub use adjustment::Adjustment;
pub use building::{Building, Construction, Space, Wall};
pub use comfort::Comfort;
pub use commands::{Commands, HandlerCommand, ZoneCommand};
pub use equipment::{Equipment, Parts};
pub use fuel::Fuel;
pub use handler::{
    AirHandler, FREEZING_AIR_C, HandlerPoints, HandlerReadings, Limits, MIN_MIXED_AIR_C,
};
pub use health::ZoneHealth;
pub use ids::{FormerNames, HandlerId, PerHandler, PerZone, ZoneId};
pub use image::{HandlerView, Intake, ProcessImage, STOPPED_FAN_PCT, ZoneView};
pub use points::{Inputs, ModeOutput};
pub use readings::{Meters, NO_FLOW, SiteReadings};
pub use reference::{Co2Reference, FlowDuties, FlowReference};
pub use site::{AirSystem, Goal, MeterPoints, Site, SitePoints};
pub use tariff::Tariff;
pub use terminal::{OutdoorAirControl, Season, Terminal, Unit, VavBox};
pub use ventilation::{SpaceUse, VentilationRates};
pub use zone::{HeatBalance, SetpointPair, Zone, ZonePoints, ZoneReadings};

pub const MAX_ZONES: usize = 512;
pub const MAX_HANDLERS: usize = 128;
/// This bounds the width of a thermal problem, and so the size of a request to the cloud.
pub const MAX_WALLS_PER_ZONE: usize = 16;
