//! The office's points, as both protocols show them. `docs/rig.md` has the map.

use hushvent_bacnet::{ObjectId, ObjectType};

use crate::{Office, Rig, modbus::REGISTERS_PER_ZONE};

const HANDLER_REGISTERS: u16 = 8000;
const POWER_REGISTER: u16 = 9004;

/// The first four belong to a zone, the next five to a handler.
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
}

use OfficeSignal::*;

/// A signal of the zone or the handler with this index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct OfficePoint(pub OfficeSignal, pub usize);

impl OfficeSignal {
    const OF_A_ZONE: [Self; 4] = [Discharge, Heating, Cooling, MinFlow];
    const OF_A_HANDLER: [Self; 5] = [Supply, OutdoorAir, Running, SupplySetpoint, OutdoorAirSetpoint];

    pub fn is_output(self) -> bool {
        matches!(self, Heating | Cooling | MinFlow | SupplySetpoint | OutdoorAirSetpoint)
    }

    pub fn is_temperature(self) -> bool {
        matches!(self, Discharge | Heating | Cooling | Supply | SupplySetpoint)
    }

    /// What one count of its Modbus register is, in °C, kg/s or W.
    pub fn scale(self) -> f64 {
        match self {
            _ if self.is_temperature() => 0.01,
            Running => 1.0,
            Power => 100.0,
            _ => 0.001,
        }
    }
}

impl OfficePoint {
    pub(crate) fn all(office: &Office) -> impl Iterator<Item = Self> + use<> {
        let zones =
            (0..office.terminals.len()).flat_map(|zone| OfficeSignal::OF_A_ZONE.map(|signal| Self(signal, zone)));
        let handlers = (0..office.handlers.len())
            .flat_map(|handler| OfficeSignal::OF_A_HANDLER.map(|signal| Self(signal, handler)));
        zones.chain(handlers).chain([Self(Power, 0)])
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
        zones.chain(handlers).chain([Self(Power, 0)]).find(|&point| belongs(point))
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
            Running => HANDLER_REGISTERS + first + 2,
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
            Power => office.electric_w,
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
            Discharge | Supply | OutdoorAir | Running | Power => {}
        }
    }
}
