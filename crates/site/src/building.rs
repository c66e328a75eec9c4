//! The building's physics.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Building {
    pub zones: Vec<Space>,
    pub walls: Vec<Wall>,
}

impl Building {
    pub fn names(&self) -> Vec<String> {
        self.zones.iter().map(|zone| zone.name.clone()).collect()
    }
}

/// A zone's size, construction and range of flows.
#[derive(Debug, Clone, PartialEq)]
pub struct Space {
    pub name: String,
    pub floor_area_m2: f64,
    pub volume_m3: f64,
    pub min_flow_kg_s: f64,
    pub max_flow_kg_s: f64,
    /// The most that the flow may change in one step.
    pub max_change_kg_s: f64,
    /// A zone that some [`Wall`] names uses only the capacity of the air from this.
    pub construction: Construction,
}

impl Space {
    pub fn typical(
        name: &str,
        floor_area_m2: f64,
        volume_m3: f64,
        min_flow_kg_s: f64,
        max_flow_kg_s: f64,
    ) -> Self {
        let construction = Construction::typical(floor_area_m2, volume_m3);
        Self {
            name: name.into(),
            floor_area_m2,
            volume_m3,
            min_flow_kg_s,
            max_flow_kg_s,
            max_change_kg_s: max_flow_kg_s / 2.0,
            construction,
        }
    }

    /// The flow within the zone's limits. What is not a number becomes the least flow.
    pub fn limit(&self, flow_kg_s: f64) -> f64 {
        flow_kg_s.max(self.min_flow_kg_s).min(self.max_flow_kg_s)
    }
}

/// A zone as air, one envelope and one inner mass.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Construction {
    pub air_j_k: f64,
    pub envelope_j_k: f64,
    pub mass_j_k: f64,
    pub air_to_envelope_w_k: f64,
    pub envelope_to_outdoor_w_k: f64,
    pub air_to_mass_w_k: f64,
    pub air_to_outdoor_w_k: f64,
}

impl Construction {
    /// The parameters, in the order of the fields.
    pub fn values(&self) -> [f64; 7] {
        [
            self.air_j_k,
            self.envelope_j_k,
            self.mass_j_k,
            self.air_to_envelope_w_k,
            self.envelope_to_outdoor_w_k,
            self.air_to_mass_w_k,
            self.air_to_outdoor_w_k,
        ]
    }

    pub fn from_values(values: [f64; 7]) -> Self {
        let [
            air_j_k,
            envelope_j_k,
            mass_j_k,
            air_to_envelope_w_k,
            envelope_to_outdoor_w_k,
            air_to_mass_w_k,
            air_to_outdoor_w_k,
        ] = values;
        Self {
            air_j_k,
            envelope_j_k,
            mass_j_k,
            air_to_envelope_w_k,
            envelope_to_outdoor_w_k,
            air_to_mass_w_k,
            air_to_outdoor_w_k,
        }
    }

    /// The steady flow of heat to outdoors, for each kelvin.
    pub fn heat_loss_w_k(&self) -> f64 {
        self.air_to_outdoor_w_k
            + (self.air_to_envelope_w_k.recip() + self.envelope_to_outdoor_w_k.recip()).recip()
    }

    /// Insulated masonry on a concrete slab, scaled from a zone of 90 m² and 270 m³.
    pub fn typical(floor_area_m2: f64, volume_m3: f64) -> Self {
        let size = floor_area_m2 / 90.0;
        Self {
            air_j_k: 400e3 * volume_m3 / 270.0,
            envelope_j_k: 12.5e6 * size,
            mass_j_k: 21e6 * size,
            air_to_envelope_w_k: 210.0 * size,
            envelope_to_outdoor_w_k: 50.0 * size,
            air_to_mass_w_k: 310.0 * size,
            air_to_outdoor_w_k: 21.0 * size,
        }
    }
}

/// One node of the paper's RC network. Resistances and capacity are per square metre.
#[derive(Debug, Clone, PartialEq)]
pub struct Wall {
    pub zone: usize,
    /// The zone on the other side, or outdoors.
    pub beyond: Option<usize>,
    pub area_m2: f64,
    pub resistance_m2k_w: f64,
    pub capacity_j_m2k: f64,
    pub inside_film_m2k_w: f64,
    pub outside_film_m2k_w: f64,
}

impl Wall {
    pub fn zones(&self) -> impl Iterator<Item = usize> {
        [Some(self.zone), self.beyond].into_iter().flatten()
    }

    /// From the middle of the wall to the air on a side with this film.
    #[doc(hidden)]
    pub fn conductance_w_k(&self, film_m2k_w: f64) -> f64 {
        self.area_m2 / (film_m2k_w + self.resistance_m2k_w / 2.0)
    }
}
