//! The units and quantities that were released. A point with a later one shows as a plain number.

use hushvent_bacnet::Units;
use hushvent_base as base;
use hushvent_field::{self as field, Conversion, Fault};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Celsius,
    Fahrenheit,
    Kelvin,
    Ppm,
    KgPerS,
    M3PerS,
    M3PerH,
    LPerS,
    Cfm,
    /// Of the zone's maximum flow.
    Percent,
    Watt,
    Kilowatt,
}

const UNITS: [(Unit, base::Unit); 12] = [
    (Unit::Celsius, base::Unit::Celsius),
    (Unit::Fahrenheit, base::Unit::Fahrenheit),
    (Unit::Kelvin, base::Unit::Kelvin),
    (Unit::Ppm, base::Unit::Ppm),
    (Unit::KgPerS, base::Unit::KgPerS),
    (Unit::M3PerS, base::Unit::M3PerS),
    (Unit::M3PerH, base::Unit::M3PerH),
    (Unit::LPerS, base::Unit::LPerS),
    (Unit::Cfm, base::Unit::Cfm),
    (Unit::Percent, base::Unit::Percent),
    (Unit::Watt, base::Unit::Watt),
    (Unit::Kilowatt, base::Unit::Kilowatt),
];

impl Unit {
    pub(super) fn of(unit: base::Unit) -> Option<Self> {
        UNITS
            .iter()
            .find(|(_, current)| *current == unit)
            .map(|&(released, _)| released)
    }

    pub(super) fn to_current(self) -> base::Unit {
        UNITS[self as usize].1
    }

    pub fn name(self) -> &'static str {
        self.to_current().name()
    }

    /// By its name here, BACnet's name for it, or its symbol, in any letter case.
    pub fn parse(text: &str) -> Option<Self> {
        Self::of(base::Unit::parse(text)?)
    }

    pub fn from_bacnet(units: Units) -> Option<Self> {
        Self::of(field::unit_from_bacnet(units)?)
    }

    /// Our name for a BACnet unit if we convert it, else BACnet's.
    pub fn describe(units: Units) -> Option<String> {
        field::describe_bacnet_units(units)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Temperature,
    Co2,
    Flow {
        max_kg_s: f64,
    },
    /// A state or a count, which has no unit.
    Number,
    Power,
}

impl Quantity {
    pub(super) fn of(quantity: field::Quantity) -> Self {
        match quantity {
            field::Quantity::Temperature => Self::Temperature,
            field::Quantity::Co2 => Self::Co2,
            field::Quantity::Flow { max_kg_s } => Self::Flow { max_kg_s },
            field::Quantity::Power | field::Quantity::GasPower { .. } => Self::Power,
            _ => Self::Number,
        }
    }

    pub(super) fn to_current(self) -> field::Quantity {
        match self {
            Self::Temperature => field::Quantity::Temperature,
            Self::Co2 => field::Quantity::Co2,
            Self::Flow { max_kg_s } => field::Quantity::Flow { max_kg_s },
            Self::Number => field::Quantity::Number,
            Self::Power => field::Quantity::Power,
        }
    }

    pub fn units(self) -> impl Iterator<Item = Unit> {
        self.to_current().units().filter_map(Unit::of)
    }

    pub fn symbol(self) -> &'static str {
        self.to_current().symbol()
    }

    /// `None` if the unit measures something else. Volumes are of standard air.
    pub fn conversion(self, unit: Unit) -> Option<Conversion> {
        self.to_current().conversion(unit.to_current())
    }

    /// Settles a point's unit between the configuration and the device, which must not disagree.
    pub fn resolve(
        self,
        configured: Option<Unit>,
        on_device: Option<Units>,
    ) -> Result<Conversion, Fault> {
        self.to_current()
            .resolve(configured.map(Unit::to_current), on_device)
    }
}
