//! From the senses of a name's words, and the unit, to a role.

use hushvent_base::Unit;

use super::{Name, words::Sense};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    ZoneTemperature,
    ZoneCo2,
    Flow,
    DischargeTemperature,
    SupplyTemperature,
    OutdoorTemperature,
    OutdoorAir,
    Running,
    SupplyCo2,
    ReturnCo2,
    Power,

    FlowSetpoint,
    MinFlowSetpoint,
    HeatingSetpoint,
    CoolingSetpoint,
    SupplySetpoint,
    OutdoorAirSetpoint,
}

impl Role {
    pub fn is_output(self) -> bool {
        self >= Self::FlowSetpoint
    }
}

/// What a unit measures.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    Unknown,
    Temperature,
    Co2,
    Flow,
    Percent,
    Power,
    Other,
}

impl Measure {
    pub fn of(unit: Option<&str>) -> Self {
        unit.map_or(Self::Unknown, |text| Unit::recognise(text).map_or(Self::Other, Self::from))
    }
}

impl From<Unit> for Measure {
    fn from(unit: Unit) -> Self {
        match unit {
            Unit::Celsius | Unit::Fahrenheit | Unit::Kelvin => Self::Temperature,
            Unit::Ppm => Self::Co2,
            Unit::KgPerS | Unit::M3PerS | Unit::M3PerH | Unit::LPerS | Unit::Cfm => Self::Flow,
            Unit::Percent => Self::Percent,
            Unit::Watt | Unit::Kilowatt => Self::Power,
            Unit::WattHour | Unit::KilowattHour => Self::Other,
        }
    }
}

impl Name {
    /// What the name and the unit agree that it measures.
    fn measure(&self, of_unit: Measure) -> Option<Measure> {
        let of_unit = if of_unit == Measure::Unknown { self.unit.map_or(of_unit, Measure::from) } else { of_unit };
        let senses = [
            (Sense::Temperature, Measure::Temperature),
            (Sense::Co2, Measure::Co2),
            (Sense::Flow, Measure::Flow),
            (Sense::Power, Measure::Power),
        ];
        let mut named = senses.into_iter().filter(|&(sense, _)| self.senses.has(sense)).map(|(_, measure)| measure);
        match (named.next(), of_unit) {
            _ if named.next().is_some() => None,
            (Some(Measure::Flow), Measure::Percent) => Some(Measure::Flow),
            (Some(named), _) => (of_unit == named || of_unit == Measure::Unknown).then_some(named),
            (None, _) => Some(of_unit),
        }
    }

    pub fn role(&self, of_unit: Measure) -> Option<Role> {
        use Sense::*;
        let senses = self.senses;
        // Each role allows these words, and any of the harmless ones.
        let is = |allowed: &[Sense]| senses.has_only(&[allowed, &[Filler, Box, Handler, Effective]].concat());
        let has = |all: &[Sense]| all.iter().all(|&sense| senses.has(sense));
        let is_supplied = senses.has_any(&[Supply, Discharge]);
        let is_setting = senses.has_any(&[Setpoint, Least]);
        let role = match self.measure(of_unit)? {
            _ if self.is_mute() => return None,
            Measure::Temperature | Measure::Unknown
                if senses.has(Heating) != senses.has(Cooling)
                    && senses.has(Setpoint)
                    && is(&[Temperature, Room, Setpoint, Occupied, Heating, Cooling]) =>
            {
                if senses.has(Heating) {
                    Role::HeatingSetpoint
                } else {
                    Role::CoolingSetpoint
                }
            }
            Measure::Temperature if senses.has_any(&[Temperature, Room]) && is(&[Temperature, Room]) => {
                Role::ZoneTemperature
            }
            Measure::Temperature if has(&[Outdoor]) && is(&[Temperature, Outdoor]) => Role::OutdoorTemperature,
            Measure::Temperature if has(&[Discharge]) && is(&[Temperature, Discharge, Supply, Room]) => {
                Role::DischargeTemperature
            }
            Measure::Temperature if has(&[Supply]) && is(&[Temperature, Supply, Room]) => Role::SupplyTemperature,
            Measure::Temperature
                if is_supplied && has(&[Setpoint]) && is(&[Temperature, Supply, Discharge, Setpoint]) =>
            {
                Role::SupplySetpoint
            }
            Measure::Co2 if is(&[Co2, Room]) => Role::ZoneCo2,
            Measure::Co2 if is(&[Co2, Supply, Discharge]) => Role::SupplyCo2,
            Measure::Co2 if is(&[Co2, Return]) => Role::ReturnCo2,
            Measure::Flow if is(&[Flow, Room, Supply, Discharge]) => Role::Flow,
            Measure::Flow if is(&[Flow, Outdoor]) => Role::OutdoorAir,
            Measure::Flow
                if is_setting && has(&[Outdoor]) && is(&[Flow, Outdoor, Setpoint, Least, Limit, Occupied]) =>
            {
                Role::OutdoorAirSetpoint
            }
            Measure::Flow if is(&[Flow, Room, Supply, Discharge, Setpoint]) => Role::FlowSetpoint,
            Measure::Flow
                if has(&[Least]) && is(&[Flow, Room, Supply, Discharge, Setpoint, Least, Limit, Occupied, Cooling]) =>
            {
                Role::MinFlowSetpoint
            }
            Measure::Power if is(&[Power, Electric]) => Role::Power,
            Measure::Unknown if has(&[Status]) && is(&[Status, Fan, Supply]) => Role::Running,
            _ => return None,
        };
        Some(role)
    }

    /// Whether it says nothing of what the point is, like `AI 3`.
    pub fn is_mute(&self) -> bool {
        self.senses.has_only(&[Sense::Filler, Sense::Box, Sense::Handler])
    }

    /// Whether it says that the value is the one in force, which a controller usually works out for itself.
    pub fn is_effective(&self) -> bool {
        self.senses.has(Sense::Effective)
    }

    /// Whether it names a heating coil, and if so whether an electric one.
    pub fn heating_coil(&self) -> Option<bool> {
        let is_coil = self.senses.has(Sense::Coil) && self.senses.has_any(&[Sense::Heating, Sense::Water]);
        is_coil.then_some(self.senses.has(Sense::Electric))
    }
}
