//! One step of a run, as it is recorded.

use hushvent_hil::{Simulation, ZoneState};

/// The building's true state at the start of a step, and what happened in the step.
#[derive(Debug, Clone, PartialEq)]
pub struct Moment {
    pub outdoor_c: f64,
    pub supply_c: f64,
    pub zones: Vec<ZoneState>,
    pub sensors: Vec<ZoneState>,
    pub people: Vec<f64>,
    pub sent: bool,
}

impl Moment {
    pub fn of(simulation: &Simulation, sent: bool) -> Self {
        let people = (0..simulation.truth.len())
            .map(|zone| simulation.people(zone))
            .collect();
        Self {
            outdoor_c: simulation.outdoor_c,
            supply_c: simulation.supply_c(),
            zones: simulation.truth.clone(),
            sensors: simulation.sensors.clone(),
            people,
            sent,
        }
    }

    pub fn is_occupied(&self) -> bool {
        self.people.iter().any(|&people| people > 0.0)
    }
}
