//! A VAV box with an electric coil and its own dual-maximum control.

use super::{
    AirHandler,
    pi_loop::{PiLoop, USUAL_INTEGRAL_S},
};
use crate::Fault;

const OWN_MINIMUM: f64 = 0.3;
/// The first half of the heating loop warms the air to this, and the second half raises the flow to this share.
const HOTTEST_C: f64 = 35.0;
const HEATING_MAXIMUM: f64 = 0.6;
/// A box with one setpoint has a fixed flow for heating.
const OWN_HEATING_MINIMUM: f64 = 0.45;

#[derive(Debug, Clone)]
pub struct VavBox {
    pub handler: usize,
    /// What it has been told.
    pub min_flow_kg_s: Option<f64>,
    pub heating_flow_kg_s: Option<f64>,
    pub damper_pct: f64,
    /// What its loops ask for, which a low pressure may deny it.
    pub wanted_kg_s: f64,
    pub discharge_c: f64,
    /// The duct's pressure that gives it its most flow. Such a box has one setpoint.
    pub(super) needed_pa: Option<f64>,
    max_flow_kg_s: f64,
    /// Where its damper and its coil are stuck, as shares of their most.
    stuck_damper: Option<f64>,
    stuck_coil: Option<f64>,
    loops: [PiLoop; 2],
}

impl VavBox {
    pub(super) fn new(handler: usize, max_flow_kg_s: f64) -> Self {
        Self {
            handler,
            min_flow_kg_s: None,
            heating_flow_kg_s: None,
            damper_pct: 0.0,
            wanted_kg_s: 0.0,
            discharge_c: 22.0,
            needed_pa: None,
            max_flow_kg_s,
            stuck_damper: None,
            stuck_coil: None,
            loops: Default::default(),
        }
    }

    pub fn own_min_flow_kg_s(&self) -> f64 {
        OWN_MINIMUM * self.max_flow_kg_s
    }

    pub fn own_heating_flow_kg_s(&self) -> f64 {
        OWN_HEATING_MINIMUM * self.max_flow_kg_s
    }

    /// Takes the faults that name `zone`.
    pub(super) fn suffer(&mut self, zone: usize, faults: &[Fault]) {
        let when = |fault: Fault, value: f64| faults.contains(&fault).then_some(value);
        self.stuck_damper =
            when(Fault::DamperShut(zone), 0.0).or(when(Fault::DamperOpen(zone), 0.9));
        self.stuck_coil = when(Fault::BoilerLockedOut, 0.0)
            .or(when(Fault::NoReheat(zone), 0.0))
            .or(when(Fault::ReheatStuckOn(zone), 1.0));
    }

    /// Sets the discharge temperature, and gives the flow. A `commanded` flow leaves only the coil to the loops.
    pub(super) fn act(
        &mut self,
        handler: &AirHandler,
        errors_k: [f64; 2],
        obeys: bool,
        commanded: Option<f64>,
        seconds: f64,
    ) -> f64 {
        self.discharge_c = handler.supply_c;
        if !handler.running {
            self.wanted_kg_s = 0.0;
            return 0.0;
        }
        let [heating, cooling] =
            [0, 1].map(|side| self.loops[side].follow(errors_k[side], USUAL_INTEGRAL_S, seconds));
        self.discharge_c += self.stuck_coil.unwrap_or((2.0 * heating).min(1.0))
            * (HOTTEST_C - handler.supply_c).max(0.0);

        let most = self.max_flow_kg_s;
        let least = if obeys {
            self.min_flow_kg_s.unwrap_or(self.own_min_flow_kg_s())
        } else {
            0.0
        };
        let raised = |share: f64, top: f64| least + share.max(0.0) * (top - least).max(0.0);
        let by_loops = if heating > 0.0 && self.needed_pa.is_some() {
            match self.heating_flow_kg_s {
                Some(flow_kg_s) if obeys => flow_kg_s,
                _ => self.own_heating_flow_kg_s(),
            }
        } else {
            raised(cooling, most).max(raised(2.0 * heating - 1.0, HEATING_MAXIMUM * most))
        };
        self.wanted_kg_s = match commanded {
            Some(flow_kg_s) if obeys => flow_kg_s,
            _ => by_loops,
        };
        let Some(needed_pa) = self.needed_pa else {
            return self
                .stuck_damper
                .map_or(self.wanted_kg_s, |share| share * most);
        };

        // The position that it shows is its actuator's, which goes on trying when the blade is stuck.
        let wide_open_kg_s = most * (handler.pressure_pa() / needed_pa).sqrt();
        let flow_kg_s = self
            .stuck_damper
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
