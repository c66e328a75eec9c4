//! A zone's equipment, with the thermostat that every kind has: its wall sensor and its setpoints.

use super::{Unit, UnitDesign, VavBox};
use crate::{Fault, Room};

const OCCUPIED_C: [f64; 2] = [21.0, 24.0];
const SETBACK_C: [f64; 2] = [15.5, 28.0];
const SENSOR_LAG_S: f64 = 300.0;
/// A thermostat that switches stages anticipates the room, which makes it seem faster.
const UNIT_SENSOR_LAG_S: f64 = 120.0;
/// A thermostat with one setpoint: its own, and its deadband on each side.
const OWN_SETPOINT_C: f64 = 22.5;
const HALF_GAP_K: f64 = 1.0;
/// Outside its hours, the handler starts for a zone that is this far from its setpoint.
const CALL_K: f64 = 0.5;
const FALSE_K: f64 = 4.0;
const DRIFT_K_S: f64 = 0.5 / 86_400.0;

/// What heats and cools a zone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Service {
    /// A VAV box on the air handler with this index.
    Handler(usize),
    Unit(UnitDesign),
}

/// The setpoints that a thermostat takes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Setpoints {
    Pair,
    /// One, with a deadband around it.
    Single,
    /// One, to which it only heats or only cools.
    Seasonal,
}

#[derive(Debug, Clone)]
pub enum Equipment {
    Vav(VavBox),
    Unit(Unit),
}

#[derive(Debug, Clone)]
pub struct Terminal {
    pub room: Room,
    pub equipment: Equipment,
    pub setpoints: Setpoints,
    /// What it has been told. Without a command it follows its own schedule.
    pub heating_c: Option<f64>,
    pub cooling_c: Option<f64>,
    pub setpoint_c: Option<f64>,
    /// What it does with a seasonal setpoint.
    pub is_in_heating_mode: bool,
    /// Its override button.
    pub is_pressed: bool,
    pub co2_error_ppm: f64,
    /// How far its thermometer is out of calibration.
    pub offset_k: f64,
    /// People who are in its zone whatever the hour, beside the usual ones.
    pub visitors: f64,
    /// Whether it uses what it has been told.
    pub(super) obeys: bool,
    is_in_occupied_mode: bool,
    sensed_c: f64,
    fault_error_k: f64,
    stays_unoccupied: bool,
}

impl Terminal {
    pub(super) fn new(room: Room, service: Service) -> Self {
        let (equipment, setpoints) = match service {
            Service::Handler(handler) => (
                Equipment::Vav(VavBox::new(handler, room.max_flow_kg_s)),
                Setpoints::Pair,
            ),
            Service::Unit(design) => (Equipment::Unit(Unit::new(design)), design.setpoints),
        };
        Self {
            room,
            equipment,
            setpoints,
            heating_c: None,
            cooling_c: None,
            setpoint_c: None,
            is_in_heating_mode: false,
            is_pressed: false,
            co2_error_ppm: 0.0,
            offset_k: 0.0,
            visitors: 0.0,
            obeys: true,
            is_in_occupied_mode: false,
            sensed_c: 22.0,
            fault_error_k: 0.0,
            stays_unoccupied: false,
        }
    }

    pub fn vav_box(&self) -> Option<&VavBox> {
        match &self.equipment {
            Equipment::Vav(vav_box) => Some(vav_box),
            Equipment::Unit(_) => None,
        }
    }

    pub fn unit(&self) -> Option<&Unit> {
        match &self.equipment {
            Equipment::Vav(_) => None,
            Equipment::Unit(unit) => Some(unit),
        }
    }

    pub fn handler(&self) -> Option<usize> {
        self.vav_box().map(|vav_box| vav_box.handler)
    }

    pub fn discharge_c(&self) -> f64 {
        match &self.equipment {
            Equipment::Vav(vav_box) => vav_box.discharge_c,
            Equipment::Unit(unit) => unit.discharge_c,
        }
    }

    /// Its own heating and cooling setpoints at present.
    pub fn own_c(&self) -> [f64; 2] {
        if self.is_in_occupied_mode {
            OCCUPIED_C
        } else {
            SETBACK_C
        }
    }

    /// The same for a thermostat with one setpoint.
    pub fn own_setpoint_c(&self) -> f64 {
        match self.setpoints {
            Setpoints::Seasonal => self.own_c()[usize::from(!self.is_in_heating_mode)],
            Setpoints::Pair | Setpoints::Single => OWN_SETPOINT_C,
        }
    }

    /// Heating and cooling, as they are in force. What is out of season is infinitely far away.
    pub fn setpoints_c(&self) -> [f64; 2] {
        let [heating_c, cooling_c] = if self.stays_unoccupied {
            SETBACK_C
        } else if self.obeys {
            self.commanded_c()
        } else {
            self.own_c()
        };
        match self.setpoints {
            Setpoints::Seasonal if self.is_in_heating_mode => [heating_c, f64::INFINITY],
            Setpoints::Seasonal => [f64::NEG_INFINITY, cooling_c],
            Setpoints::Pair | Setpoints::Single => [heating_c, cooling_c],
        }
    }

    fn commanded_c(&self) -> [f64; 2] {
        let around = |celsius: f64| [celsius - HALF_GAP_K, celsius + HALF_GAP_K];
        let [own_heating_c, own_cooling_c] = self.own_c();
        match (self.setpoints, self.setpoint_c) {
            (Setpoints::Pair, _) => [
                self.heating_c.unwrap_or(own_heating_c),
                self.cooling_c.unwrap_or(own_cooling_c),
            ],
            (Setpoints::Single, Some(celsius)) => around(celsius),
            (Setpoints::Single, None) if self.is_in_occupied_mode => around(OWN_SETPOINT_C),
            (Setpoints::Seasonal, Some(celsius)) => [celsius; 2],
            (_, None) => self.own_c(),
        }
    }

    /// What its thermometer shows.
    pub fn reading_c(&self) -> f64 {
        self.sensed_c + self.fault_error_k + self.offset_k
    }

    /// Takes the faults that name `zone`.
    pub(super) fn suffer(&mut self, zone: usize, faults: &[Fault], seconds: f64) {
        let when =
            |fault: fn(usize) -> Fault, value: f64| faults.contains(&fault(zone)).then_some(value);
        let drifted_k = (self.fault_error_k + DRIFT_K_S * seconds).min(FALSE_K);
        self.fault_error_k = when(Fault::ReadsWarm, FALSE_K)
            .or(when(Fault::Drifts, drifted_k))
            .unwrap_or(0.0);
        self.stays_unoccupied = faults.contains(&Fault::StaysUnoccupied(zone));
        self.co2_error_ppm = when(Fault::Co2High, 600.0)
            .or(when(Fault::Co2Low, -100.0))
            .unwrap_or(0.0);
        self.is_pressed = faults.contains(&Fault::Button(zone));
        if let Equipment::Vav(vav_box) = &mut self.equipment {
            vav_box.suffer(zone, faults);
        }
    }

    /// With `has_modes`, it ignores what it has been told while it is in unoccupied mode.
    pub(super) fn sense(
        &mut self,
        air_c: f64,
        is_in_occupied_mode: bool,
        has_modes: bool,
        seconds: f64,
    ) {
        let lag_s = match self.equipment {
            Equipment::Vav(_) => SENSOR_LAG_S,
            Equipment::Unit(_) => UNIT_SENSOR_LAG_S,
        };
        self.obeys = is_in_occupied_mode || !has_modes;
        self.is_in_occupied_mode = is_in_occupied_mode;
        self.sensed_c += (air_c - self.sensed_c) * seconds / (lag_s + seconds);
    }

    /// How much too cold it is, and how much too warm.
    pub(super) fn errors_k(&self) -> [f64; 2] {
        let [heating_c, cooling_c] = self.setpoints_c();
        [heating_c - self.reading_c(), self.reading_c() - cooling_c]
    }

    pub(super) fn calls(&self) -> bool {
        self.errors_k().iter().any(|&error| error > CALL_K)
    }
}
