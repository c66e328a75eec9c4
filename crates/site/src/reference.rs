//! What a zone's air flow is to achieve. The day plan sets it, and flow control follows it.

use crate::{Comfort, Space, calendar::Band};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FlowReference {
    /// It may be another in the next step, as a schedule's is. Then a plan cannot wait for the next send.
    pub moves: bool,
    /// With none, the box runs its own temperature loop, and only its ventilation is planned.
    pub temperature_c: Option<f64>,
    /// The air that is counted on: the handler's, or the reheat coil's. With none, it is the air that is entering now.
    pub supply_c: Option<f64>,
    pub least_flow_kg_s: f64,
    pub most_tempering_kg_s: f64,
    pub co2: Co2Reference,
    pub senses_co2: bool,
    pub supply_ppm: f64,
    /// The band, if air is all that the gateway has to hold it with.
    pub air_alone: Option<Band>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Co2Reference {
    /// The least flow is all the ventilation.
    None,
    Ppm(f64),
    /// Closer to the limit when the zone is cold, since its fresh air also cools it.
    ByTemperature,
}

impl FlowReference {
    /// The target temperature at all hours, held with fresh air alone.
    pub fn constant(space: &Space, comfort: &Comfort) -> Self {
        Self {
            moves: false,
            temperature_c: Some(comfort.target_c),
            supply_c: None,
            least_flow_kg_s: space.min_flow_kg_s,
            most_tempering_kg_s: space.max_flow_kg_s,
            co2: Co2Reference::ByTemperature,
            senses_co2: true,
            supply_ppm: comfort.supply_ppm,
            air_alone: Some(comfort.band()),
        }
    }
}
