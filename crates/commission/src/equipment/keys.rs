//! The settings of each kind of equipment that name a point, with the roles that can fill each. The better role is first.

use super::Kind;
use crate::naming::Role::{self, *};

pub(crate) type Key = (&'static str, &'static [Role]);

const ROOM: &[Key] = &[
    ("temperature", &[ZoneTemperature]),
    ("co2", &[ZoneCo2]),
    ("humidity", &[ZoneHumidity]),
];
const DISCHARGE: Key = (
    "discharge_temperature",
    &[DischargeTemperature, SupplyTemperature],
);
const FAN: Key = ("running", &[Running, FanCommand]);
const SETPOINTS: &[Key] = &[
    ("heating_setpoint", &[HeatingSetpoint]),
    ("cooling_setpoint", &[CoolingSetpoint]),
    ("temperature_setpoint", &[TemperatureSetpoint]),
];
const OUTDOOR_AIR_SETPOINTS: &[Key] = &[
    ("outdoor_air_setpoint", &[OutdoorAirSetpoint]),
    ("outdoor_damper_setpoint", &[OutdoorDamperSetpoint]),
];
const VAV_INPUTS: &[Key] = &[
    ("flow", &[Flow]),
    ("damper", &[Damper, DamperDrive]),
    DISCHARGE,
    ("heating_valve", &[HeatingValve, BareValve]),
];
const VAV_OUTPUTS: &[Key] = &[
    ("min_flow_setpoint", &[MinFlowSetpoint]),
    ("heating_min_flow_setpoint", &[HeatingMinFlowSetpoint]),
    ("flow_setpoint", &[FlowSetpoint]),
];
const ROOFTOP_INPUTS: &[Key] = &[
    DISCHARGE,
    FAN,
    ("heating_valve", &[HeatingValve]),
    ("cooling_valve", &[CoolingValve]),
    ("heating_call", &[HeatingCall, HeatingDemand]),
    ("cooling_call", &[CoolingCall, Compressor, CoolingDemand]),
];
/// A heat pump's Y1 is on for heating too, and its W1 is the resistance heat. So the demands say more.
const HEAT_PUMP_INPUTS: &[Key] = &[
    DISCHARGE,
    FAN,
    ("heating_call", &[HeatingDemand, HeatingCall]),
    ("cooling_call", &[CoolingDemand, CoolingCall, Compressor]),
    ("auxiliary_heat", &[AuxiliaryHeat]),
];
const FAN_COIL_INPUTS: &[Key] = &[
    DISCHARGE,
    FAN,
    ("heating_valve", &[HeatingValve, HeatingDemand]),
    ("cooling_valve", &[CoolingValve, CoolingDemand]),
    ("heating_call", &[HeatingCall]),
    ("cooling_call", &[CoolingCall]),
];
const RADIATOR_INPUTS: &[Key] = &[
    ("heating_valve", &[HeatingValve, BareValve, HeatingDemand]),
    ("heating_call", &[HeatingCall]),
];
const RADIATOR_SETPOINT: &[Key] = &[(
    "temperature_setpoint",
    &[HeatingSetpoint, TemperatureSetpoint],
)];
const HANDLER_INPUTS: &[Key] = &[
    (
        "supply_temperature",
        &[DischargeTemperature, SupplyTemperature],
    ),
    ("mixed_temperature", &[MixedTemperature]),
    ("return_temperature", &[ReturnTemperature]),
    ("outdoor_air", &[OutdoorAir]),
    ("running", &[Running, UnitStatus]),
    ("supply_co2", &[SupplyCo2]),
    ("return_co2", &[ReturnCo2]),
    ("return_humidity", &[ReturnHumidity]),
    ("heating_valve", &[HeatingValve, HeatingDemand]),
    ("cooling_valve", &[CoolingValve, CoolingDemand]),
    (
        "outdoor_damper",
        &[OutdoorDamper, MixingDamper, DamperDrive, Damper],
    ),
    ("fan_speed", &[FanSpeed]),
    ("duct_pressure", &[DuctPressure]),
];
const HANDLER_OUTPUTS: &[Key] = &[
    ("supply_temperature_setpoint", &[SupplySetpoint]),
    ("duct_pressure_setpoint", &[DuctPressureSetpoint]),
];

impl super::Signs {
    /// The settings that equipment with these signs has, if it is of this kind.
    pub(crate) fn keys(&self, kind: Kind) -> Vec<Key> {
        let parts: &[&[Key]] = match kind {
            Kind::Vav | Kind::FanPowered => &[ROOM, VAV_INPUTS, SETPOINTS, VAV_OUTPUTS],
            Kind::Rooftop if self.is_heat_pump() => {
                &[ROOM, HEAT_PUMP_INPUTS, SETPOINTS, OUTDOOR_AIR_SETPOINTS]
            }
            Kind::Rooftop => &[ROOM, ROOFTOP_INPUTS, SETPOINTS, OUTDOOR_AIR_SETPOINTS],
            Kind::FanCoil => &[ROOM, FAN_COIL_INPUTS, SETPOINTS],
            Kind::Radiator if self.has_any(&[CoolingSetpoint]) => {
                &[ROOM, RADIATOR_INPUTS, SETPOINTS]
            }
            Kind::Radiator => &[ROOM, RADIATOR_INPUTS, RADIATOR_SETPOINT],
            Kind::Undescribed => &[ROOM, SETPOINTS],
            Kind::AirHandler => &[HANDLER_INPUTS, HANDLER_OUTPUTS, OUTDOOR_AIR_SETPOINTS],
        };
        parts.concat()
    }
}
