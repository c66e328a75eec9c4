//! The readings and setpoints that a fault's chart can show.

use hushvent_base::Measure;
use hushvent_site::{HandlerView, ZoneView};
use serde::{Deserialize, Serialize};

/// This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Signal {
    Zone,
    HeatingSetpoint,
    CoolingSetpoint,
    Supply,
    SupplySetpoint,
    Discharge,
    Mixed,
    Return,
    Outdoor,
    Airflow,
    AirflowSetpoint,
    OutdoorAirflow,
    OutdoorAirflowSetpoint,
    Co2,
    HeatingValve,
    CoolingValve,
    OutdoorDamper,
    Fan,
    DuctPressure,
    DuctPressureSetpoint,
    Electricity,
    Gas,
}

impl Signal {
    pub(super) const ALL: [Self; 22] = [
        Self::Zone,
        Self::HeatingSetpoint,
        Self::CoolingSetpoint,
        Self::Supply,
        Self::SupplySetpoint,
        Self::Discharge,
        Self::Mixed,
        Self::Return,
        Self::Outdoor,
        Self::Airflow,
        Self::AirflowSetpoint,
        Self::OutdoorAirflow,
        Self::OutdoorAirflowSetpoint,
        Self::Co2,
        Self::HeatingValve,
        Self::CoolingValve,
        Self::OutdoorDamper,
        Self::Fan,
        Self::DuctPressure,
        Self::DuctPressureSetpoint,
        Self::Electricity,
        Self::Gas,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Zone => "Zone",
            Self::HeatingSetpoint => "Heating setpoint",
            Self::CoolingSetpoint => "Cooling setpoint",
            Self::Supply => "Supply air",
            Self::SupplySetpoint => "Supply air setpoint",
            Self::Discharge => "Discharge air",
            Self::Mixed => "Mixed air",
            Self::Return => "Return air",
            Self::Outdoor => "Outdoor air",
            Self::Airflow => "Airflow",
            Self::AirflowSetpoint => "Airflow setpoint or minimum",
            Self::OutdoorAirflow => "Outdoor airflow",
            Self::OutdoorAirflowSetpoint => "Minimum outdoor airflow",
            Self::Co2 => "CO2",
            Self::HeatingValve => "Heating",
            Self::CoolingValve => "Cooling",
            Self::OutdoorDamper => "Outdoor damper",
            Self::Fan => "Fan",
            Self::DuctPressure => "Duct static pressure",
            Self::DuctPressureSetpoint => "Its setpoint",
            Self::Electricity => "Electricity",
            Self::Gas => "Gas",
        }
    }

    pub(super) fn measure(self) -> Measure {
        match self {
            Self::Zone
            | Self::HeatingSetpoint
            | Self::CoolingSetpoint
            | Self::Supply
            | Self::SupplySetpoint
            | Self::Discharge
            | Self::Mixed
            | Self::Return
            | Self::Outdoor => Measure::Temperature,
            Self::Airflow
            | Self::AirflowSetpoint
            | Self::OutdoorAirflow
            | Self::OutdoorAirflowSetpoint => Measure::Airflow,
            Self::Co2 => Measure::Co2,
            Self::HeatingValve | Self::CoolingValve | Self::OutdoorDamper | Self::Fan => {
                Measure::Percent
            }
            Self::DuctPressure | Self::DuctPressureSetpoint => Measure::Pressure,
            Self::Electricity | Self::Gas => Measure::Power,
        }
    }

    pub(super) fn of_zone(self, zone: ZoneView) -> Option<f64> {
        let readings = &zone.image.readings.zones[zone.id];
        match self {
            Self::Zone => readings.temperature_c,
            Self::HeatingSetpoint => Some(zone.in_force()?.setpoints?.min_c),
            Self::CoolingSetpoint => Some(zone.in_force()?.setpoints?.max_c),
            Self::Supply => readings.supply_c,
            Self::Discharge => readings.discharge_c,
            Self::Outdoor => zone.image.readings.outdoor_c,
            Self::Airflow => readings.flow_kg_s,
            Self::AirflowSetpoint => {
                let in_force = zone.in_force()?;
                in_force.flow_kg_s.or(in_force.min_flow_kg_s)
            }
            Self::Co2 => readings.co2_ppm,
            Self::HeatingValve => readings
                .heating_valve_pct
                .or(percent(readings.heating_call)),
            Self::CoolingValve => readings
                .cooling_valve_pct
                .or(percent(readings.cooling_call)),
            Self::Fan => percent(readings.running),
            _ => None,
        }
    }

    pub(super) fn of_handler(self, handler: HandlerView) -> Option<f64> {
        let readings = &handler.image.readings.handlers[handler.id];
        match self {
            Self::Zone => {
                let zones_c = handler.zones().filter_map(|zone| Self::Zone.of_zone(zone));
                let count = zones_c.clone().count();
                (count > 0).then(|| zones_c.sum::<f64>() / count as f64)
            }
            Self::Supply => readings.supply_c,
            Self::SupplySetpoint => handler.supply_setpoint_c(),
            Self::Mixed => readings.mixed_c,
            Self::Return => handler.intake().return_c,
            Self::Outdoor => handler.image.readings.outdoor_c,
            Self::Airflow => {
                let flows_kg_s = handler.zones().map(|zone| Self::Airflow.of_zone(zone));
                flows_kg_s.flatten().reduce(|sum, kg_s| sum + kg_s)
            }
            Self::OutdoorAirflow => readings.outdoor_air_kg_s,
            Self::OutdoorAirflowSetpoint => handler.in_force()?.outdoor_air_kg_s,
            Self::HeatingValve => readings.heating_valve_pct,
            Self::CoolingValve => readings.cooling_valve_pct,
            Self::OutdoorDamper => readings.outdoor_damper_pct,
            Self::Fan => readings.fan_speed_pct.or(percent(readings.running)),
            Self::DuctPressure => readings.duct_pressure_pa,
            Self::DuctPressureSetpoint => handler.duct_pressure_setpoint_pa(),
            _ => None,
        }
    }
}

fn percent(is_on: Option<bool>) -> Option<f64> {
    is_on.map(|is_on| if is_on { 100.0 } else { 0.0 })
}
