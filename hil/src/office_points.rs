//! The office's points, as both protocols show them. `docs/rig.md` has the map.

use hushvent_bacnet::{ObjectId, ObjectType};

use crate::{
    Office,
    office::{OWN_PRESSURE_PA, OWN_SETPOINT_C},
};

pub const REGISTERS_PER_ZONE: u16 = 10;
const HANDLER_REGISTERS: u16 = 8000;
const POWER_REGISTER: u16 = 9004;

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
}
use OfficeSignal::*;

/// A signal of the zone or the handler with this index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct OfficePoint(pub OfficeSignal, pub usize);

impl OfficeSignal {
    const OF_A_ZONE: [Self; 9] = [
        Discharge,
        Heating,
        Cooling,
        MinFlow,
        Button,
        ZoneSetpoint,
        HeatingMinFlow,
        Damper,
        Occupancy,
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
    const OF_THE_SITE: [Self; 5] = [Power, BuildingPower, OutdoorHumidity, Enable, Shed];

    fn is_in(self, office: &Office) -> bool {
        match self {
            Discharge | MinFlow | Supply | Running | SupplySetpoint => true,
            Heating | Cooling | OutdoorAir | OutdoorAirSetpoint | Power => !office.is_campus,
            Button => office.has_modes && !office.is_campus,
            Mixed | Mode | BuildingPower => office.has_modes,
            ZoneSetpoint | HeatingMinFlow | Damper | Occupancy | ReturnHumidity
            | DamperSetpoint | PressureSetpoint | OutdoorHumidity | Enable | Shed => {
                office.is_campus
            }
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
        )
    }

    pub fn is_temperature(self) -> bool {
        matches!(
            self,
            Discharge | Heating | Cooling | Supply | SupplySetpoint | Mixed | ZoneSetpoint
        )
    }

    pub fn is_state(self) -> bool {
        matches!(self, Running | Button | Mode | Occupancy | Enable | Shed)
    }

    pub fn is_percent(self) -> bool {
        matches!(
            self,
            Damper | DamperSetpoint | ReturnHumidity | OutdoorHumidity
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
    pub(crate) fn all(office: &Office) -> impl Iterator<Item = Self> {
        let zones = (0..office.terminals.len())
            .flat_map(|zone| OfficeSignal::OF_A_ZONE.map(|signal| Self(signal, zone)));
        let handlers = (0..office.handlers.len())
            .flat_map(|handler| OfficeSignal::OF_A_HANDLER.map(|signal| Self(signal, handler)));
        zones
            .chain(handlers)
            .chain(OfficeSignal::OF_THE_SITE.map(|signal| Self(signal, 0)))
            .filter(|point| point.0.is_in(office))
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
            .find(|&point| point.0.is_in(office) && belongs(point))
    }

    pub(crate) fn at_register(
        office: Option<&Office>,
        is_output: bool,
        address: u16,
    ) -> Option<Self> {
        let [zone, handler] = [address, address.wrapping_sub(HANDLER_REGISTERS)]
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
        }
    }

    /// What an input shows, or what an output is when nothing commands it.
    pub fn own_value(self, office: &Office) -> f64 {
        let Self(signal, index) = self;
        match signal {
            Discharge => office.terminals[index].discharge_c,
            Heating => office.terminals[index].own_c[0],
            Cooling => office.terminals[index].own_c[1],
            MinFlow => office.terminals[index].own_min_flow_kg_s(),
            Supply => office.handlers[index].supply_c,
            OutdoorAir => office.handlers[index].outdoor_air_kg_s,
            Running => office.handlers[index].running.into(),
            SupplySetpoint => office.handlers[index].own_setpoints()[0],
            OutdoorAirSetpoint => office.handlers[index].own_setpoints()[1],
            Power => office.electric_w + office.meter_error_w,
            Button | Occupancy => office.terminals[index].is_pressed.into(),
            ZoneSetpoint => OWN_SETPOINT_C,
            HeatingMinFlow => office.terminals[index].own_heating_flow_kg_s(),
            Damper => office.terminals[index].damper_pct,
            ReturnHumidity => office.handlers[index].return_humidity_pct,
            DamperSetpoint => office.handlers[index].own_damper_pct(),
            PressureSetpoint => OWN_PRESSURE_PA,
            OutdoorHumidity => office.outdoor_humidity_pct,
            Enable => office.enables.into(),
            Shed => office.sheds.into(),
            Mixed => office.handlers[index].mixed_c,
            Mode => {
                if office.handlers[index].own_mode {
                    1.0
                } else {
                    2.0
                }
            }
            BuildingPower => office.electric_w + office.lights_w + office.meter_error_w,
        }
    }

    pub fn command(self, office: &mut Office, value: Option<f64>) {
        let Self(signal, index) = self;
        match signal {
            Heating => office.terminals[index].heating_c = value,
            Cooling => office.terminals[index].cooling_c = value,
            MinFlow => office.terminals[index].min_flow_kg_s = value,
            SupplySetpoint => office.handlers[index].supply_setpoint_c = value,
            OutdoorAirSetpoint => office.handlers[index].outdoor_air_setpoint_kg_s = value,
            Mode => office.handlers[index].mode = value.map(|state| state == 1.0),
            ZoneSetpoint => office.terminals[index].setpoint_c = value,
            HeatingMinFlow => office.terminals[index].heating_flow_kg_s = value,
            DamperSetpoint => office.handlers[index].damper_setpoint_pct = value,
            PressureSetpoint => office.handlers[index].pressure_setpoint_pa = value,
            Enable => office.enables = value != Some(0.0),
            Shed => office.sheds = value == Some(1.0),
            Discharge | Supply | OutdoorAir | Running | Power | Button | Mixed | BuildingPower
            | Damper | Occupancy | ReturnHumidity | OutdoorHumidity => {}
        }
    }
}
