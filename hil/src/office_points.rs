//! The office's points, as both protocols show them. `docs/rig.md` has the map.

use hushvent_bacnet::{ObjectId, ObjectType};

use crate::{Office, Rig, modbus::REGISTERS_PER_ZONE};

const HANDLER_REGISTERS: u16 = 8000;
const POWER_REGISTER: u16 = 9004;

/// The first four belong to a zone, the next five to a handler. Only an office with modes has the last four.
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
}
use OfficeSignal::*;

/// A signal of the zone or the handler with this index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct OfficePoint(pub OfficeSignal, pub usize);

impl OfficeSignal {
    const OF_A_ZONE: [Self; 5] = [Discharge, Heating, Cooling, MinFlow, Button];
    const OF_A_HANDLER: [Self; 7] = [Supply, OutdoorAir, Running, SupplySetpoint, OutdoorAirSetpoint, Mixed, Mode];
    const METERS: [OfficePoint; 2] = [OfficePoint(Power, 0), OfficePoint(BuildingPower, 0)];

    fn is_in(self, office: &Office) -> bool {
        office.has_modes || !matches!(self, Button | Mixed | Mode | BuildingPower)
    }

    pub fn is_output(self) -> bool {
        matches!(self, Heating | Cooling | MinFlow | SupplySetpoint | OutdoorAirSetpoint | Mode)
    }

    pub fn is_temperature(self) -> bool {
        matches!(self, Discharge | Heating | Cooling | Supply | SupplySetpoint | Mixed)
    }

    /// What one count of its Modbus register is, in °C, kg/s or W.
    pub fn scale(self) -> f64 {
        match self {
            _ if self.is_temperature() => 0.01,
            Running | Button | Mode => 1.0,
            Power | BuildingPower => 100.0,
            _ => 0.001,
        }
    }
}

impl OfficePoint {
    pub(crate) fn all(office: &Office) -> impl Iterator<Item = Self> {
        let zones =
            (0..office.terminals.len()).flat_map(|zone| OfficeSignal::OF_A_ZONE.map(|signal| Self(signal, zone)));
        let handlers = (0..office.handlers.len())
            .flat_map(|handler| OfficeSignal::OF_A_HANDLER.map(|signal| Self(signal, handler)));
        zones.chain(handlers).chain(OfficeSignal::METERS).filter(|point| point.0.is_in(office))
    }

    /// The points that `belongs` picks among those of the zone and the handler with these indices.
    pub(crate) fn find(rig: &Rig, zone: usize, handler: usize, belongs: impl Fn(Self) -> bool) -> Option<Self> {
        let office = rig.simulation.office.as_ref()?;
        let zones = OfficeSignal::OF_A_ZONE
            .map(|signal| Self(signal, zone))
            .into_iter()
            .filter(|_| zone < office.terminals.len());
        let handlers = OfficeSignal::OF_A_HANDLER.map(|signal| Self(signal, handler));
        let handlers = handlers.into_iter().filter(|_| handler < office.handlers.len());
        zones.chain(handlers).chain(OfficeSignal::METERS).find(|&point| point.0.is_in(office) && belongs(point))
    }

    pub(crate) fn at_register(rig: &Rig, is_output: bool, address: u16) -> Option<Self> {
        let [zone, handler] =
            [address, address.wrapping_sub(HANDLER_REGISTERS)].map(|own| usize::from(own / REGISTERS_PER_ZONE));
        Self::find(rig, zone, handler, |point| point.0.is_output() == is_output && point.register() == address)
    }

    pub fn object(self) -> ObjectId {
        let (zone, handler) = ((self.1 / 8 * 1000 + self.1 % 8 + 1) as u32, 1000 * self.1 as u32);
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
            Button => first + 8,
            Running | Mode => HANDLER_REGISTERS + first + 2,
            Mixed => HANDLER_REGISTERS + first + 3,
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
            Button => office.terminals[index].is_pressed.into(),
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
            Discharge | Supply | OutdoorAir | Running | Power | Button | Mixed | BuildingPower => {}
        }
    }
}
