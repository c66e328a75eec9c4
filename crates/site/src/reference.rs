//! What a zone's airflow is to achieve. The supervisor sets it, and airflow control follows it.

use hushvent_base::ramp;

use crate::{Comfort, Space, calendar::Band};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FlowReference {
    /// Whether it can change from step to step, as it does under a schedule or a plan.
    pub moves: bool,
    /// The temperature to hold. It is `None` if the terminal runs its own temperature loop.
    pub temperature_c: Option<f64>,
    /// How much higher that temperature will be at the two later [`Self::KNOTS`].
    pub rises_k: [f64; 2],
    /// The band that the zone is to stay in. The temperature to hold lies strictly inside it.
    pub band: Band,
    /// The temperature of the air that is counted on: the air handler's or the reheat coil's.
    /// `None` stands for the air that is entering now.
    pub supply_c: Option<f64>,
    pub min_flow_kg_s: f64,
    /// The highest airflow that may be used for the temperature's sake.
    pub max_tempering_kg_s: f64,
    pub co2: Co2Reference,
    pub senses_co2: bool,
    pub supply_ppm: f64,
    /// The band, if air is all that the gateway has to hold it with.
    pub air_alone: Option<Band>,
}

/// What a zone's airflow can ever be asked to do. Only the configuration decides it, since the
/// cloud sees the size of each problem.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FlowDuties {
    pub tempers: bool,
    pub ventilates: bool,
    /// Its temperature follows a schedule or the day-ahead plan.
    pub looks_ahead: bool,
}

impl FlowDuties {
    /// Those of a zone whose reference is constant.
    pub const CONSTANT: Self = Self {
        tempers: true,
        ventilates: true,
        looks_ahead: false,
    };
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Co2Reference {
    /// The minimum airflow is all the ventilation.
    None,
    Ppm(f64),
    /// Closer to the limit when the zone is cold, since its fresh air also cools it.
    ByTemperature,
}

impl FlowReference {
    /// The times for which a reference that looks ahead is given. They are shares of the longest
    /// time that may pass until the next request to the cloud.
    pub const KNOTS: [f64; 3] = [0.0, 0.5, 1.0];

    /// The target temperature at all hours, held with fresh air alone.
    pub fn constant(space: &Space, comfort: &Comfort) -> Self {
        Self {
            moves: false,
            temperature_c: Some(comfort.target_c),
            rises_k: [0.0; 2],
            band: comfort.band(),
            supply_c: None,
            min_flow_kg_s: space.min_flow_kg_s,
            max_tempering_kg_s: space.max_flow_kg_s,
            co2: Co2Reference::ByTemperature,
            senses_co2: true,
            supply_ppm: comfort.supply_ppm,
            air_alone: Some(comfort.band()),
        }
    }

    /// Its temperature after this share of the time until the latest next send.
    pub fn temperature_after(&self, share: f64) -> Option<f64> {
        let [now, half_way, end] = Self::KNOTS;
        let [half_way_k, end_k] = self.rises_k;
        let rise_k = ramp(share, (now, 0.0), (half_way, half_way_k))
            + ramp(share, (half_way, 0.0), (end, end_k - half_way_k));
        Some(self.temperature_c? + rise_k)
    }
}
