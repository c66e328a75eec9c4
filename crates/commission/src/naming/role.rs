//! From the senses of a name's words, and the unit, to a role.

use hushvent_base::Unit;

use super::{
    MUTE, Name,
    words::Sense::{self, *},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    ZoneTemperature,
    ZoneCo2,
    ZoneHumidity,
    Flow,
    /// Of use only for its value.
    MostFlow,
    Damper,
    /// What a damper is told, which stands in for its position.
    DamperDrive,
    Occupancy,
    DischargeTemperature,
    SupplyTemperature,
    MixedTemperature,
    OutdoorTemperature,
    OutdoorHumidity,
    ReturnHumidity,
    OutdoorAir,
    /// A fan's status.
    Running,
    /// A status that does not say what of.
    UnitStatus,
    SupplyCo2,
    ReturnCo2,
    Power,

    ReturnTemperature,
    /// It is the outdoor temperature only on an air handler or a rooftop unit.
    OutTemperature,
    DuctPressure,
    HeatingValve,
    CoolingValve,
    /// One that does not say whether it heats or cools.
    BareValve,
    /// The output of a control loop, in percent.
    HeatingDemand,
    CoolingDemand,
    OutdoorDamper,
    /// The outdoor and the return damper on one signal.
    MixingDamper,
    FanSpeed,
    FanCommand,
    HeatingCall,
    CoolingCall,
    /// It cools, and in a heat pump it also heats.
    Compressor,
    AuxiliaryHeat,
    HeatingMode,
    /// An electricity meter's count.
    Energy,
    /// A gas meter's count or rate.
    Gas,
    /// A Schedule object.
    Schedule,
    /// Setpoints that are only read.
    ActiveSupplySetpoint,
    ActiveDuctPressureSetpoint,

    FlowSetpoint,
    MinFlowSetpoint,
    HeatingMinFlowSetpoint,
    TemperatureSetpoint,
    HeatingSetpoint,
    CoolingSetpoint,
    SupplySetpoint,
    OutdoorAirSetpoint,
    OutdoorDamperSetpoint,
    DuctPressureSetpoint,
    OccupancyCommand,
    Heartbeat,
}

impl Role {
    pub fn is_output(self) -> bool {
        self >= Self::FlowSetpoint
    }

    /// Whether it is of a part, which may have a name of its own within its equipment's.
    pub fn is_secondary(self) -> bool {
        (Self::ReturnTemperature..Self::FlowSetpoint).contains(&self)
    }

    pub fn is_call(self) -> bool {
        use Role::*;
        matches!(self, HeatingCall | CoolingCall | Compressor | AuxiliaryHeat)
    }

    pub fn is_state(self) -> bool {
        use Role::*;
        let is_status = matches!(self, Running | UnitStatus | FanCommand | Heartbeat);
        let is_mode = matches!(self, Occupancy | OccupancyCommand | HeatingMode | Schedule);
        is_status || is_mode || self.is_call()
    }

    /// Whether it is what a controller tells a valve, a damper or a fan, in percent.
    pub fn is_control_signal(self) -> bool {
        (Self::HeatingValve..=Self::FanSpeed).contains(&self)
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
    Pressure,
    /// That of a binary or a multi-state object.
    State,
    Other,
}

impl Measure {
    pub fn of(unit: Option<&str>) -> Self {
        match unit {
            None => Self::Unknown,
            Some(text) if let Some(unit) = Unit::recognise(text) => unit.into(),
            Some(text)
                if text.to_lowercase().contains("humidity") || text.eq_ignore_ascii_case("%rh") =>
            {
                Self::Percent
            }
            Some(_) => Self::Other,
        }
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
            Unit::Pascal | Unit::InchOfWater => Self::Pressure,
            _ => Self::Other,
        }
    }
}

/// A role; the senses of which a name needs one from each list; and the further ones that it may have.
type Rule = (Role, &'static [&'static [Sense]], &'static [Sense]);

const SUPPLIED: &[Sense] = &[Supply, Discharge];
const SETTING: &[Sense] = &[Setpoint, Least];
const BOX_SETTING: &[Sense] = &[
    Flow, Room, Supply, Discharge, Setpoint, Command, Limit, Occupied,
];

/// Of each list, the first that fits is taken.
const PAIR: &[Rule] = &[
    (
        Role::HeatingSetpoint,
        &[&[Heating], &[Setpoint]],
        &[Temperature, Room, Occupied, Command],
    ),
    (
        Role::CoolingSetpoint,
        &[&[Cooling], &[Setpoint]],
        &[Temperature, Room, Occupied, Command],
    ),
];
const TEMPERATURES: &[Rule] = &[
    (Role::ZoneTemperature, &[&[Temperature, Room]], &[]),
    (
        Role::TemperatureSetpoint,
        &[&[Setpoint]],
        &[Temperature, Room, Occupied, Command],
    ),
    (Role::OutdoorTemperature, &[&[Outdoor]], &[Temperature]),
    (
        Role::DischargeTemperature,
        &[&[Discharge]],
        &[Temperature, Supply, Room],
    ),
    (Role::SupplyTemperature, &[&[Supply]], &[Temperature, Room]),
    (Role::MixedTemperature, &[&[Mixed]], &[Temperature]),
    (Role::ReturnTemperature, &[&[Return]], &[Temperature]),
    (Role::OutTemperature, &[&[Out]], &[Temperature]),
    (
        Role::SupplySetpoint,
        &[SUPPLIED, &[Setpoint]],
        &[Temperature, Command],
    ),
];
const CO2: &[Rule] = &[
    (Role::ZoneCo2, &[], &[Co2, Room]),
    (Role::SupplyCo2, &[SUPPLIED], &[Co2]),
    (Role::ReturnCo2, &[&[Return]], &[Co2]),
];
const FLOWS: &[Rule] = &[
    (Role::Flow, &[], &[Flow, Room, Supply, Discharge]),
    (Role::OutdoorAir, &[&[Outdoor]], &[Flow]),
    (
        Role::OutdoorAirSetpoint,
        &[&[Outdoor], SETTING],
        &[Flow, Limit, Occupied, Command],
    ),
    (
        Role::FlowSetpoint,
        &[&[Setpoint]],
        &[Flow, Room, Supply, Discharge, Command],
    ),
    (Role::MinFlowSetpoint, &[&[Least]], BOX_SETTING),
    (Role::MinFlowSetpoint, &[&[Least], &[Cooling]], BOX_SETTING),
    (
        Role::HeatingMinFlowSetpoint,
        &[&[Heating], &[Least, Occupied]],
        BOX_SETTING,
    ),
    (Role::MostFlow, &[&[Most]], BOX_SETTING),
    (Role::MostFlow, &[&[Most], &[Cooling]], BOX_SETTING),
];
const PERCENTAGES: &[Rule] = &[
    (
        Role::Damper,
        &[&[Damper]],
        &[Position, Room, Supply, Status],
    ),
    (
        Role::DamperDrive,
        &[&[Damper], &[Command, Coil]],
        &[Position, Room, Supply],
    ),
    (
        Role::OutdoorDamperSetpoint,
        &[&[Least], &[Damper, Position, Outdoor]],
        &[Setpoint, Limit, Command, Occupied],
    ),
    (Role::ZoneHumidity, &[&[Humidity], &[Room]], &[]),
    (Role::ReturnHumidity, &[&[Humidity], &[Return]], &[]),
    (Role::OutdoorHumidity, &[&[Humidity], &[Outdoor]], &[]),
];
const OF_A_VALVE: &[Sense] = &[Coil, Valve, Command, Position, Status, Water, Electric];
const OF_A_DAMPER: &[Sense] = &[Coil, Command, Position, Status, Demand];
const OF_A_FAN: &[Sense] = &[Supply, Speed, Coil, Command, Status];
const HEATS: &[Sense] = &[Heating, Preheat];
/// These names leave no doubt, even without a unit.
const ACTUATORS: &[Rule] = &[
    (Role::HeatingValve, &[HEATS, &[Valve]], OF_A_VALVE),
    (Role::CoolingValve, &[&[Cooling], &[Valve]], OF_A_VALVE),
    (Role::OutdoorDamper, &[&[Outdoor], &[Damper]], OF_A_DAMPER),
    (Role::MixingDamper, &[&[Mixed], &[Damper]], OF_A_DAMPER),
    (Role::FanSpeed, &[&[Fan], &[Speed]], OF_A_FAN),
];
/// These are control signals if they are in percent.
const SIGNALS: &[Rule] = &[
    (Role::HeatingValve, &[HEATS, &[Coil]], OF_A_VALVE),
    (Role::CoolingValve, &[&[Cooling], &[Coil]], OF_A_VALVE),
    (
        Role::BareValve,
        &[&[Valve]],
        &[Coil, Command, Position, Status],
    ),
    (
        Role::HeatingDemand,
        &[&[Heating], &[Demand, Command]],
        &[Status],
    ),
    (
        Role::CoolingDemand,
        &[&[Cooling], &[Demand, Command]],
        &[Status],
    ),
    (Role::OutdoorDamper, &[&[Outdoor], OF_A_DAMPER], &[]),
    (Role::FanSpeed, &[&[Fan]], OF_A_FAN),
];
/// A count of the stages that are on. Without `Active`, it may be how many the unit has.
const STAGE_COUNTS: &[Rule] = &[
    (
        Role::HeatingCall,
        &[&[Heating], &[Stage], &[Effective]],
        &[],
    ),
    (
        Role::CoolingCall,
        &[&[Cooling], &[Stage], &[Effective]],
        &[],
    ),
    (
        Role::AuxiliaryHeat,
        &[&[Auxiliary], &[Stage], &[Effective]],
        &[Heating],
    ),
];
/// Without a word for pressure, `SP` may be just that: static pressure.
const PRESSURES: &[Rule] = &[
    (
        Role::DuctPressureSetpoint,
        &[&[Pressure], &[Setpoint]],
        &[Supply, Discharge, Command],
    ),
    (Role::DuctPressure, &[SUPPLIED], &[Pressure]),
];
const SPELT_OUT_PRESSURE: &[Rule] = &[(
    Role::DuctPressureSetpoint,
    &[SUPPLIED, &[Setpoint]],
    &[Command],
)];
const SWITCHED: &[Sense] = &[Stage, Coil, Command, Demand];
const CALLS: &[Rule] = &[
    (
        Role::HeatingCall,
        &[&[Heating], SWITCHED],
        &[Status, Valve, Water, Electric],
    ),
    (
        Role::CoolingCall,
        &[&[Cooling], SWITCHED],
        &[Status, Valve, Water],
    ),
    (
        Role::Compressor,
        &[&[Compressor]],
        &[Stage, Coil, Command, Status, Cooling],
    ),
    (
        Role::AuxiliaryHeat,
        &[&[Auxiliary]],
        &[Heating, Stage, Coil, Command, Status, Electric],
    ),
    (
        Role::HeatingMode,
        &[&[Heating], &[Cooling]],
        &[Command, Mode, Status],
    ),
    (
        Role::HeatingMode,
        &[&[Heating], &[Mode]],
        &[Command, Status],
    ),
    (
        Role::FanCommand,
        &[&[Fan]],
        &[Supply, Command, Coil, Status],
    ),
];
const STATUSES: &[Rule] = &[
    (Role::Running, &[&[Fan], &[Status]], &[Supply]),
    (Role::UnitStatus, &[&[Status]], &[Supply]),
];
const STATES: &[Rule] = &[
    (Role::Heartbeat, &[&[Heartbeat]], &[Command]),
    (
        Role::OccupancyCommand,
        &[&[Occupied], &[Command, Unoccupied]],
        &[Room],
    ),
    // `TEMP-OCC` is a temporary one.
    (
        Role::Occupancy,
        &[&[Occupied], &[Sensor, Button, Status, Temperature]],
        &[Room],
    ),
    (Role::Occupancy, &[&[Unoccupied], &[Button]], &[Room]),
];

impl Name {
    /// What the name and the unit agree that it measures.
    fn measure(&self, of_unit: Measure) -> Option<Measure> {
        let of_unit = if of_unit == Measure::Unknown {
            self.unit.map_or(of_unit, Measure::from)
        } else {
            of_unit
        };
        let senses = [
            (Temperature, Measure::Temperature),
            (Co2, Measure::Co2),
            (Flow, Measure::Flow),
            (Power, Measure::Power),
            (Pressure, Measure::Pressure),
        ];
        let mut named = senses
            .into_iter()
            .filter(|&(sense, _)| self.senses.has(sense))
            .map(|(_, measure)| measure);
        match (named.next(), of_unit) {
            (_, Measure::State) => Some(Measure::State),
            _ if named.next().is_some() => None,
            (Some(Measure::Flow), Measure::Percent) => Some(Measure::Flow),
            (Some(named), _) => (of_unit == named || of_unit == Measure::Unknown).then_some(named),
            (None, _) => Some(of_unit),
        }
    }

    fn fits(&self, (role, needed, allowed): &Rule) -> bool {
        // `Fan Mode` and `Heat Mode` are settings, and do not say what runs.
        let harmless: &[Sense] = if role.is_secondary() {
            &[Effective]
        } else {
            &[Effective, Deck, Mode]
        };
        let all = [&needed.concat(), *allowed, MUTE, harmless].concat();
        needed.iter().all(|any| self.senses.has_any(any)) && self.senses.has_only(&all)
    }

    pub fn role(&self, of_unit: Measure) -> Option<Role> {
        const BARE: &[Rule] = &[(
            Role::TemperatureSetpoint,
            &[&[Room], &[Setpoint]],
            &[Occupied],
        )];
        let is_of_building = self.mentions("building bldg bld") && !self.senses.has_any(SUPPLIED);
        let rules: &[&[Rule]] = match self.measure(of_unit).filter(|_| !self.is_mute())? {
            Measure::Temperature => &[PAIR, TEMPERATURES],
            Measure::Co2 => &[CO2],
            Measure::Flow => &[FLOWS],
            Measure::Percent => &[PERCENTAGES, ACTUATORS, SIGNALS],
            Measure::Power => &[&[(Role::Power, &[], &[Power, Electric])]],
            Measure::Pressure if is_of_building => &[],
            Measure::Pressure if self.mentions("setpoint stpt") => &[PRESSURES, SPELT_OUT_PRESSURE],
            Measure::Pressure => &[PRESSURES],
            Measure::State => &[STATUSES, STATES, CALLS],
            Measure::Unknown => &[
                PAIR,
                BARE,
                STATUSES,
                &PERCENTAGES[..2],
                ACTUATORS,
                STAGE_COUNTS,
            ],
            Measure::Other => &[],
        };
        rules
            .iter()
            .copied()
            .flatten()
            .find(|rule| self.fits(rule))
            .map(|&(role, ..)| role)
    }

    /// Whether it says nothing of what the point is, like `AI 3`.
    pub fn is_mute(&self) -> bool {
        self.senses.has_only(MUTE)
    }

    /// Whether it is about some quantity or setting. A description may be just a remark, or a room's name.
    pub fn is_telling(&self) -> bool {
        self.senses.has_any(&[
            Temperature,
            Co2,
            Flow,
            Power,
            Humidity,
            Pressure,
            Damper,
            Fan,
            Coil,
            Stage,
            Compressor,
            Reversing,
            Setpoint,
            Least,
            Most,
            Occupied,
        ])
    }

    /// Whether it says that the value is the one in force, which a controller usually works out for itself.
    pub fn is_effective(&self) -> bool {
        self.senses.has(Effective)
    }

    pub fn is_for_occupied_hours(&self) -> bool {
        self.senses.has(Occupied)
    }

    /// Whether it says `occupied`, and no more.
    pub fn is_just_occupancy(&self) -> bool {
        self.fits(&(Role::Occupancy, &[&[Occupied]], &[]))
    }

    /// Whether it says that the value is where a part is, and not what it was told.
    pub fn is_feedback(&self) -> bool {
        self.senses.has_any(&[Position, Status]) && !self.senses.has(Command)
    }
}
