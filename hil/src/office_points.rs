//! The office's points, as both protocols show them. `docs/rig.md` has the map.

use hushvent_bacnet::{ObjectId, ObjectType};

use crate::{
    Equipment, Office, Setpoints, Terminal, Unit, UnitKind, VavBox, office::OWN_PRESSURE_PA,
};

pub const REGISTERS_PER_ZONE: u16 = 10;
const HANDLER_REGISTERS: u16 = 8000;
const POWER_REGISTER: u16 = 9004;
/// A zone with a unit has ten more registers, from here on.
const UNIT_REGISTERS: u16 = 10_000;

/// A point of a zone, a handler or the site. Which of them an office has depends on its kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OfficeSignal {
    Discharge,
    Heating,
    Cooling,
    MinFlow,
    Supply,
    OutdoorAir,
    Running,
    SupplySetpoint,
    OutdoorAirSetpoint,
    Power,
    Button,
    Mixed,
    /// 1 is occupied, and 2 unoccupied.
    Mode,
    BuildingPower,
    ZoneSetpoint,
    HeatingMinFlow,
    Damper,
    Occupancy,
    ReturnHumidity,
    DamperSetpoint,
    PressureSetpoint,
    OutdoorHumidity,
    Enable,
    Shed,
    HeatingLockout,
    CoolingLockout,
    UnitRunning,
    /// As `Mode`.
    UnitMode,
    UnitOutdoorAirSetpoint,
    UnitDamperSetpoint,
    HeatingCall,
    CoolingCall,
    AuxiliaryHeat,
    HeatingMode,
    HeatingValve,
    CoolingValve,
}
use OfficeSignal::*;

/// A signal of the zone or the handler with this index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct OfficePoint(pub OfficeSignal, pub usize);

impl OfficeSignal {
    const OF_A_ZONE: [Self; 19] = [
        Discharge,
        Heating,
        Cooling,
        MinFlow,
        Button,
        ZoneSetpoint,
        HeatingMinFlow,
        Damper,
        Occupancy,
        UnitRunning,
        UnitMode,
        UnitOutdoorAirSetpoint,
        UnitDamperSetpoint,
        HeatingCall,
        CoolingCall,
        AuxiliaryHeat,
        HeatingMode,
        HeatingValve,
        CoolingValve,
    ];
    const OF_A_HANDLER: [Self; 10] = [
        Supply,
        OutdoorAir,
        Running,
        SupplySetpoint,
        OutdoorAirSetpoint,
        Mixed,
        Mode,
        ReturnHumidity,
        DamperSetpoint,
        PressureSetpoint,
    ];
    const OF_THE_SITE: [Self; 7] = [
        Power,
        BuildingPower,
        OutdoorHumidity,
        Enable,
        Shed,
        HeatingLockout,
        CoolingLockout,
    ];

    /// Whether a zone with this terminal has it.
    fn is_at(self, terminal: &Terminal, office: &Office) -> bool {
        match (self, terminal.unit()) {
            (Heating | Cooling, _) => terminal.setpoints == Setpoints::Pair,
            (ZoneSetpoint, _) => terminal.setpoints != Setpoints::Pair,
            (Discharge | MinFlow, None) => true,
            (Button, None) => office.has_modes && !office.is_campus,
            (HeatingMinFlow | Damper | Occupancy, None) => office.is_campus,
            (_, None) => false,
            (_, Some(unit)) => self.is_at_unit(unit),
        }
    }

    fn is_at_unit(self, unit: &Unit) -> bool {
        let design = unit.design;
        let is_rooftop = design.kind == UnitKind::Rooftop;
        match self {
            Button => true,
            Discharge | UnitRunning => design.has_fan(),
            UnitMode => design.has_modes,
            UnitOutdoorAirSetpoint | UnitDamperSetpoint | HeatingCall | CoolingCall => is_rooftop,
            AuxiliaryHeat => design.is_heat_pump(),
            HeatingMode => design.has_fan() && design.setpoints == Setpoints::Seasonal,
            HeatingValve => !is_rooftop,
            CoolingValve => design.kind == UnitKind::FanCoil,
            _ => false,
        }
    }

    /// Whether it can be written.
    pub fn is_output(self) -> bool {
        matches!(
            self,
            Heating
                | Cooling
                | MinFlow
                | SupplySetpoint
                | OutdoorAirSetpoint
                | Mode
                | ZoneSetpoint
                | HeatingMinFlow
                | DamperSetpoint
                | PressureSetpoint
                | Enable
                | Shed
                | UnitMode
                | UnitOutdoorAirSetpoint
                | UnitDamperSetpoint
        )
    }

    pub fn is_temperature(self) -> bool {
        matches!(
            self,
            Discharge | Heating | Cooling | Supply | SupplySetpoint | Mixed | ZoneSetpoint
        )
    }

    pub fn is_state(self) -> bool {
        matches!(
            self,
            Running
                | Button
                | Mode
                | Occupancy
                | Enable
                | Shed
                | HeatingLockout
                | CoolingLockout
                | UnitRunning
                | UnitMode
                | HeatingCall
                | CoolingCall
                | AuxiliaryHeat
                | HeatingMode
        )
    }

    pub fn is_percent(self) -> bool {
        matches!(
            self,
            Damper
                | DamperSetpoint
                | ReturnHumidity
                | OutdoorHumidity
                | UnitDamperSetpoint
                | HeatingValve
                | CoolingValve
        )
    }

    /// What one count of its Modbus register is, in °C, kg/s, W, Pa or percent.
    pub fn scale(self) -> f64 {
        match self {
            _ if self.is_temperature() => 0.01,
            _ if self.is_state() => 1.0,
            _ if self.is_percent() => 0.1,
            PressureSetpoint => 0.1,
            Power | BuildingPower => 100.0,
            _ => 0.001,
        }
    }
}

impl OfficePoint {
    /// Whether the office has it. Its zone or its handler must exist.
    pub fn is_in(self, office: &Office) -> bool {
        let Self(signal, index) = self;
        if OfficeSignal::OF_A_ZONE.contains(&signal) {
            return signal.is_at(&office.terminals[index], office);
        }
        match signal {
            Supply | Running | SupplySetpoint => true,
            OutdoorAir | OutdoorAirSetpoint | Power => !office.is_campus,
            Mixed | Mode => office.has_modes,
            BuildingPower => office.has_modes || office.has_units(),
            HeatingLockout | CoolingLockout => office
                .units()
                .any(|unit| unit.design.kind != UnitKind::Rooftop),
            _ => office.is_campus,
        }
    }

    pub(crate) fn all(office: &Office) -> impl Iterator<Item = Self> {
        let zones = (0..office.terminals.len())
            .flat_map(|zone| OfficeSignal::OF_A_ZONE.map(|signal| Self(signal, zone)));
        let handlers = (0..office.handlers.len())
            .flat_map(|handler| OfficeSignal::OF_A_HANDLER.map(|signal| Self(signal, handler)));
        zones
            .chain(handlers)
            .chain(OfficeSignal::OF_THE_SITE.map(|signal| Self(signal, 0)))
            .filter(|point| point.is_in(office))
    }

    /// The points that `belongs` picks among those of the zone and the handler with these indices.
    pub(crate) fn find(
        office: Option<&Office>,
        zone: usize,
        handler: usize,
        belongs: impl Fn(Self) -> bool,
    ) -> Option<Self> {
        let office = office?;
        let zones = OfficeSignal::OF_A_ZONE
            .map(|signal| Self(signal, zone))
            .into_iter()
            .filter(|_| zone < office.terminals.len());
        let handlers = OfficeSignal::OF_A_HANDLER.map(|signal| Self(signal, handler));
        let handlers = handlers
            .into_iter()
            .filter(|_| handler < office.handlers.len());
        zones
            .chain(handlers)
            .chain(OfficeSignal::OF_THE_SITE.map(|signal| Self(signal, 0)))
            .find(|&point| belongs(point) && point.is_in(office))
    }

    pub(crate) fn at_register(
        office: Option<&Office>,
        is_output: bool,
        address: u16,
    ) -> Option<Self> {
        let [zone, handler] = [
            address % UNIT_REGISTERS,
            address.wrapping_sub(HANDLER_REGISTERS),
        ]
        .map(|own| usize::from(own / REGISTERS_PER_ZONE));
        Self::find(office, zone, handler, |point| {
            point.0.is_output() == is_output && point.register() == address
        })
    }

    pub fn object(self) -> ObjectId {
        let (zone, handler) = (
            (self.1 / 8 * 1000 + self.1 % 8 + 1) as u32,
            1000 * self.1 as u32,
        );
        let (kind, instance) = match self.0 {
            Discharge => (ObjectType::AnalogInput, zone + 30),
            Heating => (ObjectType::AnalogValue, zone + 10),
            Cooling => (ObjectType::AnalogValue, zone + 20),
            MinFlow => (ObjectType::AnalogValue, zone + 30),
            Supply => (ObjectType::AnalogInput, handler + 101),
            OutdoorAir => (ObjectType::AnalogInput, handler + 102),
            Running => (ObjectType::BinaryInput, handler + 100),
            SupplySetpoint => (ObjectType::AnalogValue, handler + 101),
            OutdoorAirSetpoint => (ObjectType::AnalogValue, handler + 102),
            Power => (ObjectType::AnalogInput, 110),
            Button => (ObjectType::BinaryInput, zone + 10),
            Mixed => (ObjectType::AnalogInput, handler + 105),
            Mode => (ObjectType::MultiStateValue, handler + 101),
            BuildingPower => (ObjectType::AnalogInput, 111),
            ZoneSetpoint => (ObjectType::AnalogValue, zone + 40),
            HeatingMinFlow => (ObjectType::AnalogValue, zone + 50),
            Damper => (ObjectType::AnalogInput, zone + 40),
            Occupancy => (ObjectType::BinaryInput, zone),
            ReturnHumidity => (ObjectType::AnalogInput, handler + 106),
            DamperSetpoint => (ObjectType::AnalogValue, handler + 103),
            PressureSetpoint => (ObjectType::AnalogValue, handler + 104),
            OutdoorHumidity => (ObjectType::AnalogInput, 104),
            Enable => (ObjectType::BinaryValue, 1),
            Shed => (ObjectType::BinaryValue, 2),
            HeatingLockout => (ObjectType::BinaryInput, 110),
            CoolingLockout => (ObjectType::BinaryInput, 111),
            UnitRunning => (ObjectType::BinaryInput, zone),
            UnitMode => (ObjectType::MultiStateValue, zone),
            UnitOutdoorAirSetpoint => (ObjectType::AnalogValue, zone + 70),
            UnitDamperSetpoint => (ObjectType::AnalogValue, zone + 60),
            HeatingCall => (ObjectType::BinaryInput, zone + 20),
            CoolingCall => (ObjectType::BinaryInput, zone + 30),
            AuxiliaryHeat => (ObjectType::BinaryInput, zone + 40),
            HeatingMode => (ObjectType::BinaryInput, zone + 50),
            HeatingValve => (ObjectType::AnalogInput, zone + 50),
            CoolingValve => (ObjectType::AnalogInput, zone + 60),
        };
        ObjectId::new(kind, instance)
    }

    /// Among the holding registers for an output, and else among the input registers.
    pub fn register(self) -> u16 {
        let first = self.1 as u16 * REGISTERS_PER_ZONE;
        match self.0 {
            Discharge => first + 6,
            MinFlow => first + 1,
            Heating => first + 2,
            Cooling => first + 3,
            Supply | SupplySetpoint => HANDLER_REGISTERS + first,
            OutdoorAir | OutdoorAirSetpoint => HANDLER_REGISTERS + first + 1,
            Button | Occupancy => first + 8,
            ZoneSetpoint => first + 4,
            HeatingMinFlow => first + 5,
            Damper => first + 9,
            Running | Mode => HANDLER_REGISTERS + first + 2,
            Mixed | DamperSetpoint => HANDLER_REGISTERS + first + 3,
            ReturnHumidity | PressureSetpoint => HANDLER_REGISTERS + first + 4,
            OutdoorHumidity => POWER_REGISTER + 2,
            Enable => POWER_REGISTER + 3,
            Shed => POWER_REGISTER + 4,
            BuildingPower => POWER_REGISTER + 1,
            Power => POWER_REGISTER,
            HeatingLockout => POWER_REGISTER + 5,
            CoolingLockout => POWER_REGISTER + 6,
            UnitRunning | UnitMode => UNIT_REGISTERS + first,
            HeatingCall | UnitDamperSetpoint => UNIT_REGISTERS + first + 1,
            CoolingCall | UnitOutdoorAirSetpoint => UNIT_REGISTERS + first + 2,
            AuxiliaryHeat => UNIT_REGISTERS + first + 3,
            HeatingMode => UNIT_REGISTERS + first + 4,
            HeatingValve => UNIT_REGISTERS + first + 5,
            CoolingValve => UNIT_REGISTERS + first + 6,
        }
    }

    /// What an input shows, or what an output is when nothing commands it. A point that the zone's
    /// equipment lacks shows 0.
    pub fn own_value(self, office: &Office) -> f64 {
        let Self(signal, index) = self;
        let terminal = || &office.terminals[index];
        let handler = || &office.handlers[index];
        let of_box = |value: fn(&VavBox) -> f64| terminal().vav_box().map_or(0.0, value);
        let of_unit = |value: fn(&Unit) -> f64| terminal().unit().map_or(0.0, value);
        match signal {
            Discharge => terminal().discharge_c(),
            Heating => terminal().own_c()[0],
            Cooling => terminal().own_c()[1],
            ZoneSetpoint => terminal().own_setpoint_c(),
            Button | Occupancy => terminal().is_pressed.into(),
            HeatingMode => terminal().is_in_heating_mode.into(),

            MinFlow => of_box(VavBox::own_min_flow_kg_s),
            HeatingMinFlow => of_box(VavBox::own_heating_flow_kg_s),
            Damper => of_box(|vav_box| vav_box.damper_pct),

            UnitRunning => of_unit(|unit| unit.running.into()),
            UnitMode => of_unit(|unit| mode_state(unit.own_mode)),
            UnitOutdoorAirSetpoint => of_unit(|unit| unit.own_outdoor_air_kg_s),
            UnitDamperSetpoint => {
                of_unit(|unit| unit.design.damper_pct_for(unit.own_outdoor_air_kg_s))
            }
            HeatingCall => of_unit(|unit| (unit.demands()[0] > 0.0).into()),
            CoolingCall => of_unit(|unit| (unit.demands()[1] > 0.0).into()),
            AuxiliaryHeat => of_unit(|unit| unit.uses_resistance_heat().into()),
            HeatingValve => of_unit(|unit| 100.0 * unit.demands()[0]),
            CoolingValve => of_unit(|unit| 100.0 * unit.demands()[1]),

            Supply => handler().supply_c,
            OutdoorAir => handler().outdoor_air_kg_s,
            Running => handler().running.into(),
            SupplySetpoint => handler().own_setpoints()[0],
            OutdoorAirSetpoint => handler().own_setpoints()[1],
            ReturnHumidity => handler().return_humidity_pct,
            DamperSetpoint => handler().own_damper_pct(),
            PressureSetpoint => OWN_PRESSURE_PA,
            Mixed => handler().mixed_c,
            Mode => mode_state(handler().own_mode),

            Power => office.electric_w + office.meter_error_w,
            BuildingPower => office.electric_w + office.lights_w + office.meter_error_w,
            OutdoorHumidity => office.outdoor_humidity_pct,
            Enable => office.enables.into(),
            Shed => office.sheds.into(),
            HeatingLockout => office.boiler_is_locked_out.into(),
            CoolingLockout => office.chiller_is_locked_out.into(),
        }
    }

    /// An input takes no notice.
    pub fn command(self, office: &mut Office, value: Option<f64>) {
        let Self(signal, index) = self;
        match signal {
            SupplySetpoint => office.handlers[index].supply_setpoint_c = value,
            OutdoorAirSetpoint => office.handlers[index].outdoor_air_setpoint_kg_s = value,
            Mode => office.handlers[index].mode = value.map(is_occupied_state),
            DamperSetpoint => office.handlers[index].damper_setpoint_pct = value,
            PressureSetpoint => office.handlers[index].pressure_setpoint_pa = value,
            Enable => office.enables = value != Some(0.0),
            Shed => office.sheds = value == Some(1.0),
            _ if OfficeSignal::OF_A_ZONE.contains(&signal) => {
                command_terminal(&mut office.terminals[index], signal, value)
            }
            _ => {}
        }
    }
}

fn command_terminal(terminal: &mut Terminal, signal: OfficeSignal, value: Option<f64>) {
    match (signal, &mut terminal.equipment) {
        (Heating, _) => terminal.heating_c = value,
        (Cooling, _) => terminal.cooling_c = value,
        (ZoneSetpoint, _) => terminal.setpoint_c = value,
        (MinFlow, Equipment::Vav(vav_box)) => vav_box.min_flow_kg_s = value,
        (HeatingMinFlow, Equipment::Vav(vav_box)) => vav_box.heating_flow_kg_s = value,
        (UnitMode, Equipment::Unit(unit)) => unit.mode = value.map(is_occupied_state),
        (UnitOutdoorAirSetpoint, Equipment::Unit(unit)) => unit.outdoor_air_setpoint_kg_s = value,
        (UnitDamperSetpoint, Equipment::Unit(unit)) => unit.damper_setpoint_pct = value,
        _ => {}
    }
}

/// The value of a point for a mode.
pub fn mode_state(is_occupied: bool) -> f64 {
    if is_occupied { 1.0 } else { 2.0 }
}

fn is_occupied_state(state: f64) -> bool {
    state == mode_state(true)
}
