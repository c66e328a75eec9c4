//! What the user says of a log's columns.

use hushvent_base::Unit;
use hushvent_tables::series::{self, Clock, Options};
use jiff::tz::TimeZone;

use super::signal::Signal;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
    /// Year, month, day
    Ymd,
}

/// Each is a heading or a constant. One that is left out is looked for.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Columns {
    /// The heading of the zone's temperature; in each heading, {zone} stands for the zone's name
    #[arg(long, value_name = "HEADING")]
    temperature: Option<String>,
    /// The heading of the zone's CO2, or "none"
    #[arg(long, value_name = "HEADING")]
    co2: Option<String>,
    /// The heading of the zone's airflow
    #[arg(long, value_name = "HEADING")]
    flow: Option<String>,
    /// The heading of the temperature of the air that enters the zone, or a constant
    #[arg(long, value_name = "HEADING")]
    supply_temperature: Option<String>,
    /// The heading of the outdoor temperature
    #[arg(long, value_name = "HEADING")]
    outdoor_temperature: Option<String>,
    #[command(flatten)]
    pub(super) format: Format,
}

/// How a log's times and numbers are read.
#[derive(Debug, Clone, Default, clap::Args)]
pub(crate) struct Format {
    /// The heading of the time stamps
    #[arg(long, value_name = "HEADING")]
    time: Option<String>,
    /// degC, degF or K, for columns that give no unit
    #[arg(long, value_name = "UNIT", value_parser = unit)]
    pub temperature_unit: Option<Unit>,
    /// kg/s, m3/s, m3/h, L/s, cfm or percent, if the column gives no unit [default: kg/s]
    #[arg(long, value_name = "UNIT", value_parser = unit)]
    pub flow_unit: Option<Unit>,
    /// How to read a date like 01/02/2026
    #[arg(long)]
    date_order: Option<DateOrder>,
    /// The zone of times that have no offset, like Europe/Berlin
    #[arg(long, value_name = "NAME", value_parser = TimeZone::get)]
    time_zone: Option<TimeZone>,
}

fn unit(text: &str) -> Result<Unit, &'static str> {
    Unit::recognise(text).ok_or("no such unit")
}

impl Format {
    pub(crate) fn options(&self) -> Options {
        let date_order = self.date_order.map(|order| match order {
            DateOrder::Dmy => series::DateOrder::Dmy,
            DateOrder::Mdy => series::DateOrder::Mdy,
            DateOrder::Ymd => series::DateOrder::Ymd,
        });
        let clock = self.time_zone.clone().map_or(Clock::Unknown, Clock::In);
        Options {
            time_heading: self.time.clone(),
            date_order,
            clock,
            ..Options::default()
        }
    }
}

impl Columns {
    pub(super) fn heading(&self, signal: Signal) -> Option<&str> {
        match signal {
            Signal::Temperature => self.temperature.as_deref(),
            Signal::Co2 => self.co2.as_deref(),
            Signal::Flow => self.flow.as_deref(),
            Signal::Supply => self.supply_temperature.as_deref(),
            Signal::Outdoor => self.outdoor_temperature.as_deref(),
        }
    }

    pub(super) fn unit(&self, signal: Signal) -> Option<Unit> {
        match signal {
            Signal::Temperature | Signal::Supply | Signal::Outdoor => self.format.temperature_unit,
            Signal::Co2 => None,
            Signal::Flow => self.format.flow_unit,
        }
    }
}
