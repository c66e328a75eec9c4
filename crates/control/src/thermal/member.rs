//! One zone of a thermal group: how its airflow and its heat convert into each other.

use hushvent_base::{AIR_J_KG_K, ramp};
use hushvent_site::{FlowReference, Space};

use super::detuning::Detuning;
use crate::{readings::Readings, settings::Settings, tuning::TUNING};

/// The air that enters a zone during a step.
#[derive(Debug, Clone, Copy)]
pub(super) struct SupplyAir {
    pub flow_kg_s: f64,
    /// Relative to the target.
    pub temperature_k: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Member {
    /// The zone's position in the building.
    pub zone: usize,
    pub reference: FlowReference,
    pub detuning: Detuning,
    /// The air that entered in the last step.
    pub supply: SupplyAir,
    /// Whether the filter has had a reading of the zone's temperature.
    pub is_seen: bool,
    space: Space,
    /// The gain before detuning.
    modelled_gain: f64,
    target_c: f64,
}

impl Member {
    pub(super) fn new(zone: usize, space: &Space, settings: &Settings) -> Self {
        Self {
            zone,
            reference: FlowReference::constant(space, &settings.comfort),
            detuning: Detuning::new(0.0),
            supply: SupplyAir {
                flow_kg_s: space.min_flow_kg_s,
                temperature_k: 0.0,
            },
            is_seen: false,
            space: space.clone(),
            modelled_gain: AIR_J_KG_K * settings.step_s / space.construction.air_j_k,
            target_c: settings.comfort.target_c,
        }
    }

    /// The kelvin that the zone's air gains in a step, for each kg/s of supply air and each kelvin
    /// by which that air is warmer.
    pub(super) fn gain(&self) -> f64 {
        self.modelled_gain * self.detuning.factor()
    }

    /// The problem's input: the heat that `supply` brings while the zone is at `air_k`, in kelvin
    /// of the zone's air per step.
    pub(super) fn input(&self, supply: SupplyAir, air_k: f64) -> f64 {
        self.gain() * supply.flow_kg_s * (supply.temperature_k - air_k)
    }

    /// The largest input that the problem has to represent.
    pub(super) fn input_range(&self) -> f64 {
        self.modelled_gain * self.space.max_flow_kg_s * TUNING.thermal.range_k
    }

    /// The minimum and the maximum input that the zone's range of flows allows.
    pub(super) fn input_bounds(&self, air_k: f64) -> (f64, f64) {
        let input_at = |flow_kg_s| self.input(self.planned_supply(flow_kg_s), air_k);
        let at_min_flow = input_at(self.reference.min_flow_kg_s);
        let at_max_flow = input_at(self.reference.max_tempering_kg_s);
        // With cold supply air, it is the maximum flow that gives the minimum input.
        (at_min_flow.min(at_max_flow), at_min_flow.max(at_max_flow))
    }

    pub(super) fn read_supply(&mut self, readings: &Readings) {
        if let Some(supply_c) = readings.supply_c {
            self.supply.temperature_k = supply_c - self.target_c;
        }
        self.supply.flow_kg_s = readings.flow_kg_s.unwrap_or(self.space.min_flow_kg_s);
    }

    pub(super) fn planned_supply(&self, flow_kg_s: f64) -> SupplyAir {
        SupplyAir {
            flow_kg_s,
            temperature_k: self.planned_supply_k(),
        }
    }

    /// The air that a plan counts on, which with reheat is not the air that is entering now.
    fn planned_supply_k(&self) -> f64 {
        match self.reference.supply_c {
            Some(supply_c) => supply_c - self.target_c,
            None => self.supply.temperature_k,
        }
    }

    /// The reference after this share of the replay, relative to the target.
    pub(super) fn reference_k(&self, share_of_replay: f64) -> f64 {
        match self.reference.temperature_after(share_of_replay) {
            Some(reference_c) => reference_c - self.target_c,
            None => 0.0,
        }
    }

    /// The flow that brings `input` while the zone is at `air_k`, before the flow limits.
    ///
    /// That is `input / (gain × gap)`, which has no limit as the gap to the supply air closes.
    /// Written as below, it is the same for a wide gap, and fades to zero for a useless one.
    pub(super) fn flow_for(&self, input: f64, air_k: f64) -> f64 {
        let gap_k = self.planned_supply_k() - air_k;
        let softened_gap_k = gap_k.abs().max(TUNING.thermal.useless_gap_k);
        input * gap_k / (self.gain() * softened_gap_k.powi(2))
    }

    /// The share of the planned flow that the zone should get. A plan moves its flows gently, and
    /// so would go on pushing a zone that has suddenly left its band.
    pub(super) fn useful_share(&self, air_k: f64) -> f64 {
        let tuning = &TUNING.thermal;
        let air_c = air_k + self.target_c;
        let is_cooling = self.planned_supply_k() < air_k;
        let beyond_edge_k = if is_cooling {
            self.reference.band.min_c - air_c
        } else {
            air_c - self.reference.band.max_c
        };
        ramp(
            beyond_edge_k,
            (-tuning.cut_from_inside_k, 1.0),
            (tuning.cut_fully_beyond_k, tuning.share_after_cut),
        )
    }

    /// The nearest flow with which the zone's temperature may be held.
    pub(super) fn limit_flow(&self, flow_kg_s: f64) -> f64 {
        flow_kg_s
            .max(self.reference.min_flow_kg_s)
            .min(self.reference.max_tempering_kg_s)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its air holds 400 kJ/K, so its gain is 1006 × 300 / 400,000 = 0.7545.
    fn member(supply_c: f64) -> Member {
        let space = Space::typical("a", 90.0, 270.0, 0.02, 0.6);
        let mut member = Member::new(0, &space, &Settings::default());
        member.reference.supply_c = Some(supply_c);
        member
    }

    #[test]
    fn heat_is_divided_back_into_flow_unless_the_supply_air_is_useless() {
        // 0.2 kg/s at 10 K below the zone bring 0.7545 × 0.2 × −10 = −1.509 K a step.
        assert!((member(13.5).flow_for(-1.509, 0.0) - 0.2).abs() < 1e-12);
        assert_eq!(member(23.5).flow_for(-1.509, 0.0), 0.0);
    }

    #[test]
    fn only_air_that_pushes_a_zone_further_out_of_its_band_is_cut() {
        // At 21.95 °C the zone is half-way from 22.2 to 21.7 °C, so half-way from 100% to 40%.
        let air_k = 21.95 - 23.5;
        assert!((member(13.5).useful_share(air_k) - 0.7).abs() < 1e-12);
        assert_eq!(member(33.0).useful_share(air_k), 1.0);
    }
}
