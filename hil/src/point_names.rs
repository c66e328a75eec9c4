//! The points' names, in the manner of several vendors.

use crate::{
    Naming, OfficePoint, OfficeSignal, Rig, Terminal, UnitKind, ZONES_PER_HANDLER, bacnet::Signal,
};

impl Rig {
    fn terminal(&self, zone: usize) -> Option<&Terminal> {
        Some(&self.simulation.office.as_ref()?.terminals[zone])
    }

    fn handler_number(&self, zone: usize) -> usize {
        self.terminal(zone).and_then(Terminal::handler).unwrap_or(0) + 1
    }

    /// What the drawings call the zone's unit, if it has one.
    fn unit_tag(&self, zone: usize) -> Option<&'static str> {
        Some(match self.terminal(zone)?.unit()?.design.kind {
            UnitKind::Rooftop => "RTU",
            UnitKind::FanCoil => "FCU",
            UnitKind::Radiator => "RAD",
        })
    }

    /// `labels` has one for each naming.
    fn zone_point(&self, zone: usize, labels: [&str; 4]) -> String {
        let (label, handler) = (labels[self.naming as usize], self.handler_number(zone));
        let number = zone + 1;
        match self.naming {
            Naming::Plain => format!("{} {label}", self.names[zone]),
            Naming::Metasys if let Some(tag) = self.unit_tag(zone) => {
                format!("{tag}-{number}.{label}")
            }
            Naming::Apogee if let Some(tag) = self.unit_tag(zone) => {
                format!("B1.{tag}{number:02}:{label}")
            }
            Naming::Niagara if let Some(tag) = self.unit_tag(zone) => {
                format!("{tag}_{number}/{label}")
            }
            Naming::Metasys => format!("VAV-{handler}-{:02}.{label}", zone % ZONES_PER_HANDLER + 1),
            Naming::Apogee => format!("B1.RM{}:{label}", zone + 101),
            Naming::Niagara => format!("AHU_{handler}/VAV_{number}/{label}"),
        }
    }

    fn handler_point(&self, handler: usize, labels: [&str; 4]) -> String {
        let (label, number) = (labels[self.naming as usize], handler + 1);
        match self.naming {
            Naming::Plain => format!("AHU-{number} {label}"),
            Naming::Metasys => format!("AHU-{number}.{label}"),
            Naming::Apogee => format!("B1.AH{number:02}.{label}"),
            Naming::Niagara => format!("AHU_{number}/{label}"),
        }
    }

    pub(crate) fn point_name(&self, signal: Signal, zone: usize) -> String {
        let shared = |labels: [&str; 4]| labels[self.naming as usize].to_owned();
        match signal {
            Signal::Temperature => {
                self.zone_point(zone, ["temperature", "ZN-T", "ROOM TEMP", "SpaceTemp"])
            }
            Signal::Co2 => self.zone_point(zone, ["CO2", "ZN-Q", "RM CO2", "SpaceCO2"]),
            Signal::Flow => self.zone_point(zone, ["flow", "SA-F", "AIR VOLUME", "BoxFlow"]),
            Signal::Setpoint => self.zone_point(
                zone,
                [
                    "flow set-point",
                    "SAFLOW-SP",
                    "FLOW STPT",
                    "AirflowSetpoint",
                ],
            ),
            Signal::Fan => self.zone_point(zone, ["fan", "SF-S", "FAN", "FanStatus"]),
            Signal::Outdoor => shared(["outdoor temperature", "OA-T", "B1.OAT", "OutsideAirTemp"]),
            Signal::Supply => shared(["supply temperature", "SA-T", "B1.SAT", "SupplyAirTemp"]),
            Signal::Tick => "tick".into(),
            Signal::Done => "done".into(),
            Signal::Heartbeat => "heartbeat".into(),
        }
    }

    /// Where a zone's name does not say which handler it is on, its temperature's description does.
    pub(crate) fn description(&self, signal: Signal, zone: usize) -> Option<String> {
        let is_needed = self.terminal(zone).and_then(Terminal::handler).is_some()
            && matches!(self.naming, Naming::Plain | Naming::Apogee);
        (is_needed && signal == Signal::Temperature)
            .then(|| format!("Served by AHU {}", self.handler_number(zone)))
    }

    pub(crate) fn office_point_name(&self, OfficePoint(signal, index): OfficePoint) -> String {
        let (of_zone, of_handler) = (
            |labels| self.zone_point(index, labels),
            |labels| self.handler_point(index, labels),
        );
        let of_site = |labels: [&str; 4]| labels[self.naming as usize].to_owned();
        match signal {
            OfficeSignal::Discharge => of_zone([
                "discharge temperature",
                "DA-T",
                "AUX TEMP",
                "DischargeAirTemp",
            ]),
            OfficeSignal::Heating => of_zone([
                "heating set-point",
                "HTGOCC-SP",
                "DAY HTG STPT",
                "OccHeatSetpoint",
            ]),
            OfficeSignal::Cooling => of_zone([
                "cooling set-point",
                "CLGOCC-SP",
                "DAY CLG STPT",
                "OccCoolSetpoint",
            ]),
            OfficeSignal::MinFlow => of_zone([
                "minimum flow set-point",
                "CLG-MINFLOW",
                "CLG FLOW MIN",
                "MinAirflowSp",
            ]),
            OfficeSignal::Supply => {
                of_handler(["supply temperature", "DA1-T", "SAT", "SupplyAirTemp"])
            }
            OfficeSignal::OutdoorAir => {
                of_handler(["outdoor air flow", "OA-F", "OAVOL", "OutdoorAirflow"])
            }
            OfficeSignal::Running => of_handler(["running", "SF-S", "SFPROOF", "SupplyFanStatus"]),
            OfficeSignal::SupplySetpoint => of_handler([
                "supply temperature set-point",
                "DAT-SP",
                "SATSP",
                "SupplyTempSp",
            ]),
            OfficeSignal::OutdoorAirSetpoint => of_handler([
                "outdoor air set-point",
                "MINOAFLOW-SP",
                "OAMIN",
                "MinOutdoorAirSp",
            ]),
            OfficeSignal::Button => {
                of_zone(["override button", "TEMP-OCC", "NGT OVRD", "OccOverride"])
            }
            OfficeSignal::Mixed => {
                of_handler(["mixed air temperature", "MA-T", "MAT", "MixedAirTemp"])
            }
            OfficeSignal::Mode => {
                of_handler(["occupancy command", "OCC-SCHEDULE", "DAY.NGT", "OccCmd"])
            }
            OfficeSignal::ZoneSetpoint => {
                of_zone(["temperature set-point", "ZNT-SP", "RM STPT", "SpaceTempSp"])
            }
            OfficeSignal::HeatingMinFlow => of_zone([
                "heating minimum flow",
                "HTG-MINFLOW",
                "HTG FLOW MIN",
                "HeatMinAirflowSp",
            ]),
            OfficeSignal::Damper => {
                of_zone(["damper position", "DPR-POS", "DMPR POS", "DamperPosition"])
            }
            OfficeSignal::Occupancy => {
                of_zone(["occupancy sensor", "OCC-S", "OCC SWITCH", "OccSensor"])
            }
            OfficeSignal::ReturnHumidity => {
                of_handler(["return humidity", "RA-H", "RARH", "ReturnAirHumidity"])
            }
            OfficeSignal::DamperSetpoint => of_handler([
                "outdoor damper minimum position",
                "OAD-MINPOS",
                "MIN.OAD",
                "MinOaDamperSp",
            ]),
            OfficeSignal::PressureSetpoint => of_handler([
                "duct pressure set-point",
                "DAP-SP",
                "SDSP.STPT",
                "DuctStaticSp",
            ]),
            OfficeSignal::OutdoorHumidity => {
                of_site(["outdoor humidity", "OA-H", "B1.OARH", "OutsideAirHumidity"])
            }
            OfficeSignal::Enable => of_site([
                "supervisor enable",
                "SUPERVISOR-EN",
                "B1.SUPERVISOR.ENA",
                "SupervisorEnable",
            ]),
            OfficeSignal::Shed => of_site(["shed load", "SHED", "B1.SHED", "LoadShed"]),
            OfficeSignal::BuildingPower => {
                of_site(["building power", "MAIN-KW", "B1.MAIN.KW", "MainMeterPower"])
            }
            OfficeSignal::UnitRunning => of_zone(["fan status", "SF-S", "FAN", "FanStatus"]),
            OfficeSignal::UnitMode => {
                of_zone(["occupancy command", "OCC-SCHEDULE", "DAY.NGT", "OccCmd"])
            }
            OfficeSignal::UnitOutdoorAirSetpoint => of_zone([
                "outdoor air set-point",
                "MINOAFLOW-SP",
                "OAMIN",
                "MinOutdoorAirSp",
            ]),
            OfficeSignal::UnitDamperSetpoint => of_zone([
                "outdoor damper minimum position",
                "OAD-MINPOS",
                "MIN.OAD",
                "MinOaDamperSp",
            ]),
            OfficeSignal::HeatingCall => {
                of_zone(["heating stage 1", "HTG1-C", "HTG STG 1", "HeatStage1"])
            }
            OfficeSignal::CoolingCall => {
                of_zone(["cooling stage 1", "CLG1-C", "CLG STG 1", "CoolStage1"])
            }
            OfficeSignal::AuxiliaryHeat => {
                of_zone(["auxiliary heat", "SUPHTG1-C", "ELEC HEAT 1", "AuxHeat"])
            }
            OfficeSignal::HeatingMode => {
                of_zone(["heating mode", "SUMWIN-S", "HEAT.COOL", "HeatMode"])
            }
            OfficeSignal::HeatingValve => {
                of_zone(["heating valve", "HTG-O", "HTG VLV COMD", "HeatValve"])
            }
            OfficeSignal::CoolingValve => {
                of_zone(["cooling valve", "CLG-O", "CLG VLV COMD", "CoolValve"])
            }
            OfficeSignal::HeatingLockout => of_site([
                "boiler lockout",
                "BLR-LOCKOUT",
                "B1.BLR.LOCKOUT",
                "BoilerLockout",
            ]),
            OfficeSignal::CoolingLockout => of_site([
                "chiller lockout",
                "CH-LOCKOUT",
                "B1.CH.LOCKOUT",
                "ChillerLockout",
            ]),
            OfficeSignal::Power => of_site(["HVAC power", "HVAC-KW", "B1.HVAC.KW", "HvacPower"]),
        }
    }
}
