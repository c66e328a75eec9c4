//! The rig's physics as a field, without any protocol.

use std::{cell::RefCell, time::Duration};

use hushvent_field::{
    Claim, Device, Fault, Field, Held, Hold, Inspection, Layout, Measurement, Occasion, Place,
    Snapshot, Standing, Target,
};
use hushvent_gateway::Settings;
use hushvent_hil::{OfficePoint, OfficeSignal, Simulation, mode_state};
use hushvent_site::{ModeOutput, OutdoorAirControl, Site, Unit, ZonePoints};

/// Where one of the layout's points is in the rig.
#[derive(Clone, Copy)]
enum Wire {
    /// Of no effect.
    Loose,
    Enable,
    Outdoor,
    Temperature(usize),
    Co2(usize),
    Flow(usize),
    /// Of a handler.
    Supply(usize),
    SupplyCo2(usize),
    Office(OfficePoint),
    /// With the value that the configuration has for occupied.
    Mode {
        point: OfficePoint,
        occupied: f64,
    },
}

pub(crate) struct RigField {
    pub simulation: RefCell<Simulation>,
    /// What the zones' enable points show.
    pub is_on: bool,
    /// Each zone's flow setpoint.
    pub flows: RefCell<Vec<Option<f64>>>,
    layout: Layout,
    inputs: Vec<Wire>,
    outputs: Vec<Wire>,
}

/// Each zone's handler in the rig. VAV boxes without one share one more, and units ignore theirs.
pub(crate) fn served_by(site: &Site) -> Vec<usize> {
    site.zones
        .iter()
        .map(|zone| zone.handler.map_or(site.handlers.len(), usize::from))
        .collect()
}

fn connect(wires: &mut [Wire], point: impl Into<Option<usize>>, to: Wire) {
    if let Some(point) = point.into() {
        wires[point] = to;
    }
}

fn connect_mode(outputs: &mut [Wire], mode: Option<ModeOutput>, point: OfficePoint) {
    if let Some(ModeOutput {
        output, occupied, ..
    }) = mode
    {
        outputs[output] = Wire::Mode { point, occupied };
    }
}

/// Connects the points that only a unit has, or that mean something else to it than to a VAV box.
fn connect_unit(
    inputs: &mut [Wire],
    outputs: &mut [Wire],
    zone: usize,
    points: ZonePoints,
    unit: Unit,
) {
    use OfficeSignal::*;
    let of = |signal| Wire::Office(OfficePoint(signal, zone));
    connect(inputs, points.running, of(UnitRunning));
    connect(inputs, points.heating_call, of(HeatingCall));
    connect(inputs, points.cooling_call, of(CoolingCall));
    connect(inputs, points.auxiliary_heat, of(AuxiliaryHeat));
    connect(inputs, points.heating_mode, of(HeatingMode));
    connect(inputs, points.heating_valve, of(HeatingValve));
    connect(inputs, points.cooling_valve, of(CoolingValve));
    // The rig has a humidity only for an air handler's return air.
    connect(inputs, points.humidity, Wire::Loose);
    let outdoor_air = match unit.outdoor_air {
        Some(OutdoorAirControl::Damper { .. }) => UnitDamperSetpoint,
        Some(OutdoorAirControl::Flow) | None => UnitOutdoorAirSetpoint,
    };
    connect(outputs, points.min_flow_setpoint, of(outdoor_air));
    connect_mode(
        outputs,
        points.occupancy_command,
        OfficePoint(UnitMode, zone),
    );
}

impl RigField {
    pub(crate) fn new(settings: &Settings, simulation: Simulation) -> Self {
        use OfficeSignal::*;
        let (site, layout) = (&settings.site, settings.layout.clone());
        let served_by = served_by(site);
        let mut inputs = vec![Wire::Loose; layout.inputs.len()];
        let mut outputs = vec![Wire::Loose; layout.outputs.len()];
        let of = |signal, index| Wire::Office(OfficePoint(signal, index));
        connect(&mut inputs, site.points.outdoor_temperature, Wire::Outdoor);
        connect(
            &mut inputs,
            site.points.outdoor_humidity,
            of(OutdoorHumidity, 0),
        );
        connect(&mut inputs, site.points.enable, of(Enable, 0));
        connect(&mut inputs, site.points.shed, of(Shed, 0));
        connect(
            &mut inputs,
            site.points.heating_lockout,
            of(HeatingLockout, 0),
        );
        connect(
            &mut inputs,
            site.points.cooling_lockout,
            of(CoolingLockout, 0),
        );
        connect(&mut inputs, site.points.meters.plant, of(Power, 0));
        connect(
            &mut inputs,
            site.points.meters.building,
            of(BuildingPower, 0),
        );
        for (index, zone) in site.zones.iter().map(|zone| zone.points).enumerate() {
            connect(&mut inputs, zone.temperature, Wire::Temperature(index));
            connect(
                &mut inputs,
                zone.supply_temperature,
                Wire::Supply(served_by[index]),
            );
            connect(&mut inputs, zone.co2, Wire::Co2(index));
            connect(&mut inputs, zone.flow, Wire::Flow(index));
            connect(&mut inputs, zone.enable, Wire::Enable);
            connect(
                &mut inputs,
                zone.discharge_temperature,
                of(Discharge, index),
            );
            connect(&mut inputs, zone.occupancy, of(Button, index));
            connect(&mut inputs, zone.damper, of(Damper, index));
            connect(
                &mut inputs,
                zone.humidity,
                of(ReturnHumidity, served_by[index]),
            );
            connect(
                &mut outputs,
                zone.temperature_setpoint,
                of(ZoneSetpoint, index),
            );
            connect(
                &mut outputs,
                zone.heating_min_flow_setpoint,
                of(HeatingMinFlow, index),
            );
            connect(&mut outputs, zone.flow_setpoint, Wire::Flow(index));
            connect(&mut outputs, zone.min_flow_setpoint, of(MinFlow, index));
            connect(
                &mut outputs,
                zone.temperature_setpoints.map(|pair| pair.heating),
                of(Heating, index),
            );
            connect(
                &mut outputs,
                zone.temperature_setpoints.map(|pair| pair.cooling),
                of(Cooling, index),
            );
            if let Some(unit) = site.zones.raw[index].terminal.unit() {
                connect_unit(&mut inputs, &mut outputs, index, zone, unit);
            }
        }
        for (index, handler) in site
            .handlers
            .iter()
            .map(|handler| handler.points)
            .enumerate()
        {
            // The first of its zones stands for its return air.
            let first_zone = served_by
                .iter()
                .position(|&own| own == index)
                .unwrap_or_default();
            connect(&mut inputs, handler.supply_temperature, Wire::Supply(index));
            connect(&mut inputs, handler.outdoor_air, of(OutdoorAir, index));
            connect(&mut inputs, handler.running, of(Running, index));
            connect(&mut inputs, handler.supply_co2, Wire::SupplyCo2(index));
            connect(&mut inputs, handler.return_co2, Wire::Co2(first_zone));
            connect(&mut inputs, handler.mixed_temperature, of(Mixed, index));
            connect(&mut inputs, handler.occupancy, of(Button, first_zone));
            connect(
                &mut inputs,
                handler.return_humidity,
                of(ReturnHumidity, index),
            );
            connect(
                &mut outputs,
                handler.outdoor_damper_setpoint,
                of(DamperSetpoint, index),
            );
            connect(
                &mut outputs,
                handler.duct_pressure_setpoint,
                of(PressureSetpoint, index),
            );
            connect_mode(
                &mut outputs,
                handler.occupancy_command,
                OfficePoint(Mode, index),
            );
            connect(
                &mut outputs,
                handler.supply_temperature_setpoint,
                of(SupplySetpoint, index),
            );
            connect(
                &mut outputs,
                handler.outdoor_air_setpoint,
                of(OutdoorAirSetpoint, index),
            );
        }
        Self {
            simulation: simulation.into(),
            is_on: true,
            flows: vec![None; site.zones.len()].into(),
            layout,
            inputs,
            outputs,
        }
    }

    /// Lets a step pass under the commands that are in force.
    pub(crate) fn advance(&mut self) {
        self.simulation.get_mut().step(self.flows.get_mut());
    }

    fn get(&self, wire: Wire) -> Option<f64> {
        let simulation = self.simulation.borrow();
        let office = simulation.office.as_ref();
        Some(match wire {
            Wire::Loose | Wire::Mode { .. } => return None,
            Wire::Enable => self.is_on.into(),
            Wire::Outdoor => simulation.sensed_outdoor_c(),
            Wire::Temperature(zone)
                if simulation
                    .faults
                    .contains(&hushvent_hil::Fault::NotANumber(zone)) =>
            {
                return None;
            }
            Wire::Temperature(zone) => simulation.sensors[zone].temperature_c,
            Wire::Co2(zone) => simulation.sensors[zone].co2_ppm,
            Wire::Flow(zone) => simulation.sensors[zone].flow_kg_s,
            Wire::Supply(handler) => office.map_or(simulation.supply_c(), |office| {
                office.handlers[handler].supply_c
            }),
            Wire::SupplyCo2(handler) => office?.handlers[handler].supply_ppm,
            Wire::Office(point) => point.own_value(office?),
        })
    }

    /// What one of the layout's inputs shows.
    pub(crate) fn input(&self, input: usize) -> Option<f64> {
        self.get(self.inputs[input])
    }

    pub(crate) fn set(&self, output: usize, value: Option<f64>) {
        match (
            self.outputs[output],
            &mut self.simulation.borrow_mut().office,
        ) {
            (Wire::Flow(zone), _) => self.flows.borrow_mut()[zone] = value,
            (Wire::Office(point), Some(office)) => point.command(office, value),
            (Wire::Mode { point, occupied }, Some(office)) => {
                point.command(office, value.map(|value| mode_state(value == occupied)))
            }
            _ => {}
        }
    }
}

/// The hold of an output, without asking its device.
pub fn imagined_hold(layout: &Layout, output: usize) -> Result<Hold, Fault> {
    let output = &layout.outputs[output];
    let target = match (
        layout.devices[&output.point.device].clone(),
        &output.point.place,
    ) {
        (Device::Bacnet(device), Place::Bacnet { object, .. }) => Target::Bacnet {
            device,
            object: object.0,
            release_value: None,
        },
        (Device::Modbus(device), Place::Modbus(register)) => {
            let words = vec![0; register.kind.words().into()];
            Target::Modbus {
                device,
                table: register.table,
                address: register.address,
                words,
            }
        }
        _ => return Err(Fault::NotReleasable),
    };
    Ok(Hold {
        name: output.name.clone(),
        target,
    })
}

impl Field for RigField {
    async fn poll(&mut self, _: Duration) -> Snapshot {
        let measure = |&wire| Measurement {
            reading: self.get(wire).ok_or(Fault::NoValue),
            latency: Duration::ZERO,
        };
        Snapshot {
            inputs: self.inputs.iter().map(measure).collect(),
            outputs: vec![Standing::default(); self.outputs.len()],
        }
    }

    async fn inspect(&self, output: usize) -> Result<Inspection, Fault> {
        let value = if let wire @ Wire::Office(_) = self.outputs[output] {
            self.get(wire)
        } else {
            None
        };
        Ok(Inspection {
            value,
            ..Inspection::default()
        })
    }

    async fn claim(&self, output: usize, _: Claim) -> Result<Hold, Fault> {
        imagined_hold(&self.layout, output)
    }

    async fn write(&self, output: usize, value: f64) -> Result<(), Fault> {
        self.set(output, Some(value));
        Ok(())
    }

    async fn hand_back(&self, all: &[Held], _: Occasion) -> Vec<Result<(), Fault>> {
        let release = |held: &Held| {
            let output = self
                .layout
                .outputs
                .iter()
                .position(|output| output.name == held.hold.name);
            output
                .map(|output| self.set(output, None))
                .ok_or(Fault::StillHeld)
        };
        all.iter().map(release).collect()
    }
}
