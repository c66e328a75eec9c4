//! A VAV box with an electric coil, its wall sensor, and its own dual-maximum control.

use super::AirHandler;
use crate::{Fault, Room};

const SENSOR_LAG_S: f64 = 300.0;
const OWN_MINIMUM: f64 = 0.3;
/// The first half of the heating loop warms the air to this, and the second half raises the flow to this share.
const HOTTEST_C: f64 = 35.0;
const HEATING_MAXIMUM: f64 = 0.6;
/// A box with one set-point: its own, its dead band on each side, and its own flow for heating, which is fixed.
pub(crate) const OWN_SETPOINT_C: f64 = 22.5;
const HALF_GAP_K: f64 = 1.0;
const OWN_HEATING_MINIMUM: f64 = 0.45;
const GAIN_PER_K: f64 = 0.4;
const INTEGRAL_S: f64 = 1200.0;
/// Outside its hours, the handler starts for a zone that is this far from its set-point.
const CALL_K: f64 = 0.5;
const FALSE_K: f64 = 4.0;
const DRIFT_K_S: f64 = 0.5 / 86_400.0;

#[derive(Debug, Clone)]
pub struct Terminal {
    pub handler: usize,
    pub room: Room,
    /// What it has been told. Without a command it follows its own schedule.
    pub min_flow_kg_s: Option<f64>,
    pub heating_c: Option<f64>,
    pub cooling_c: Option<f64>,
    pub setpoint_c: Option<f64>,
    pub heating_flow_kg_s: Option<f64>,
    /// The duct's pressure that gives it its most flow. Such a box has one set-point.
    pub(super) needed_pa: Option<f64>,
    pub damper_pct: f64,
    /// What its loops ask for, which a low pressure may deny it.
    pub wanted_kg_s: f64,
    pub sensed_c: f64,
    pub discharge_c: f64,
    /// Its own heating and cooling set-points at present.
    pub own_c: [f64; 2],
    /// Its override button.
    pub is_pressed: bool,
    pub co2_error_ppm: f64,
    /// How far its thermometer is out of calibration.
    pub offset_k: f64,
    /// People who are in its zone whatever the hour, beside the usual ones.
    pub visitors: f64,
    /// Whether it uses what it has been told.
    obeys: bool,
    broken: Broken,
    integrals: [f64; 2],
}

#[derive(Debug, Clone, Copy, Default)]
struct Broken {
    error_k: f64,
    /// Where its damper and its coil are stuck, as shares of their most.
    damper: Option<f64>,
    coil: Option<f64>,
    stays_unoccupied: bool,
}

impl Terminal {
    pub(super) fn new(room: Room, handler: usize) -> Self {
        Self {
            handler,
            room,
            min_flow_kg_s: None,
            heating_c: None,
            cooling_c: None,
            setpoint_c: None,
            heating_flow_kg_s: None,
            needed_pa: None,
            damper_pct: 0.0,
            wanted_kg_s: 0.0,
            sensed_c: 22.0,
            discharge_c: 22.0,
            own_c: super::SETBACK_C,
            is_pressed: false,
            co2_error_ppm: 0.0,
            offset_k: 0.0,
            visitors: 0.0,
            obeys: true,
            broken: Broken::default(),
            integrals: [0.0; 2],
        }
    }

    pub fn own_min_flow_kg_s(&self) -> f64 {
        OWN_MINIMUM * self.room.max_flow_kg_s
    }

    pub fn own_heating_flow_kg_s(&self) -> f64 {
        OWN_HEATING_MINIMUM * self.room.max_flow_kg_s
    }

    /// Heating and cooling, as they are in force.
    pub fn setpoints_c(&self) -> [f64; 2] {
        match () {
            () if self.broken.stays_unoccupied => super::SETBACK_C,
            () if self.obeys && self.needed_pa.is_some() => [-HALF_GAP_K, HALF_GAP_K]
                .map(|by_k| self.setpoint_c.unwrap_or(OWN_SETPOINT_C) + by_k),
            () if self.obeys => [
                self.heating_c.unwrap_or(self.own_c[0]),
                self.cooling_c.unwrap_or(self.own_c[1]),
            ],
            () => self.own_c,
        }
    }

    /// What its thermometer shows.
    pub fn reading_c(&self) -> f64 {
        self.sensed_c + self.broken.error_k + self.offset_k
    }

    /// Takes the faults that name `zone`.
    pub(super) fn suffer(&mut self, zone: usize, faults: &[Fault], seconds: f64) {
        let when =
            |fault: fn(usize) -> Fault, value: f64| faults.contains(&fault(zone)).then_some(value);
        let drifted_k = (self.broken.error_k + DRIFT_K_S * seconds).min(FALSE_K);
        self.broken = Broken {
            error_k: when(Fault::ReadsWarm, FALSE_K)
                .or(when(Fault::Drifts, drifted_k))
                .unwrap_or(0.0),
            damper: when(Fault::DamperShut, 0.0).or(when(Fault::DamperOpen, 0.9)),
            coil: when(Fault::NoReheat, 0.0).or(when(Fault::ReheatStuckOn, 1.0)),
            stays_unoccupied: faults.contains(&Fault::StaysUnoccupied(zone)),
        };
        self.co2_error_ppm = when(Fault::Co2High, 600.0)
            .or(when(Fault::Co2Low, -100.0))
            .unwrap_or(0.0);
        self.is_pressed = faults.contains(&Fault::Button(zone));
    }

    pub(super) fn lose_heat(&mut self) {
        self.broken.coil = Some(0.0);
    }

    pub(super) fn sense(&mut self, air_c: f64, own_c: [f64; 2], obeys: bool, seconds: f64) {
        self.obeys = obeys;
        self.sensed_c += (air_c - self.sensed_c) * seconds / (SENSOR_LAG_S + seconds);
        self.own_c = own_c;
    }

    /// How much too cold it is, and how much too warm.
    fn errors_k(&self) -> [f64; 2] {
        let [heating_c, cooling_c] = self.setpoints_c();
        [heating_c - self.reading_c(), self.reading_c() - cooling_c]
    }

    pub(super) fn calls(&self) -> bool {
        self.errors_k().iter().any(|&error| error > CALL_K)
    }

    /// Sets the discharge temperature, and gives the flow. A `commanded` flow leaves only the coil to the loops.
    pub(super) fn act(
        &mut self,
        handler: &AirHandler,
        commanded: Option<f64>,
        seconds: f64,
    ) -> f64 {
        self.discharge_c = handler.supply_c;
        if !handler.running {
            self.wanted_kg_s = 0.0;
            return 0.0;
        }
        let errors = self.errors_k();
        let [heating, cooling] = [0, 1].map(|side| {
            let integral = &mut self.integrals[side];
            *integral =
                (*integral + GAIN_PER_K * errors[side] * seconds / INTEGRAL_S).clamp(0.0, 1.0);
            (*integral + GAIN_PER_K * errors[side]).clamp(0.0, 1.0)
        });
        self.discharge_c += self.broken.coil.unwrap_or((2.0 * heating).min(1.0))
            * (HOTTEST_C - handler.supply_c).max(0.0);

        let (least, most) = (
            if self.obeys {
                self.min_flow_kg_s.unwrap_or(self.own_min_flow_kg_s())
            } else {
                0.0
            },
            self.room.max_flow_kg_s,
        );
        let raised = |share: f64, top: f64| least + share.max(0.0) * (top - least).max(0.0);
        let for_heating = match self.needed_pa {
            Some(_) if heating > 0.0 => self
                .heating_flow_kg_s
                .filter(|_| self.obeys)
                .unwrap_or(self.own_heating_flow_kg_s()),
            _ => raised(2.0 * heating - 1.0, HEATING_MAXIMUM * most),
        };
        let by_loops = if heating > 0.0 && self.needed_pa.is_some() {
            for_heating
        } else {
            raised(cooling, most).max(for_heating)
        };
        self.wanted_kg_s = commanded.filter(|_| self.obeys).unwrap_or(by_loops);
        let Some(needed_pa) = self.needed_pa else {
            return self
                .broken
                .damper
                .map_or(self.wanted_kg_s, |share| share * most);
        };

        // The position that it shows is its actuator's, which goes on trying when the blade is stuck.
        let wide_open_kg_s = most * (handler.pressure_pa() / needed_pa).sqrt();
        let flow_kg_s = self
            .broken
            .damper
            .map_or(self.wanted_kg_s.min(wide_open_kg_s), |share| {
                share * most.min(wide_open_kg_s)
            });
        self.damper_pct = if flow_kg_s < self.wanted_kg_s {
            100.0
        } else {
            100.0 * self.wanted_kg_s / wide_open_kg_s
        };
        flow_kg_s
    }
}
