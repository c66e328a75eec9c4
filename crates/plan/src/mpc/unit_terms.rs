//! What a rooftop unit, a fan coil or a radiator can do in one slot, and what that takes.

use hushvent_site::{Fuel, Unit, Zone};

use super::{
    linear::{BackupHeat, EnergyRates, TerminalTerms},
    problem::MpcProblem,
    zone_terms::{ZoneInSlot, ventilation_w_m2_k},
};
use crate::{
    horizon::Slot,
    job::ZoneStart,
    learn::{Duty, PlantModel},
    tuning::TUNING,
    unit::{UnitOutput, compressor_heat_w},
};

pub(super) struct UnitInSlot<'a> {
    unit: Unit,
    zone: &'a Zone,
    start: &'a ZoneStart,
    plant: &'a PlantModel,
    seen_heat_w_m2: f64,
    outdoor_c: f64,
    outdoor_kg_s: f64,
    /// The share of the slot for which its fan runs even if it neither heats nor cools.
    fan_share: f64,
}

impl<'a> UnitInSlot<'a> {
    pub(super) fn new(
        problem: &'a MpcProblem,
        slot: &Slot,
        in_slot: &ZoneInSlot,
        unit: Unit,
    ) -> Self {
        let zone = &problem.site.zones[in_slot.id];
        let start = &problem.job.zones[in_slot.id];
        let occupied_share = slot.schedule_of(zone).conditions.occupied_share;
        let is_started = in_slot.follows_setpoints && problem.site.commands_mode(zone);
        Self {
            unit,
            zone,
            start,
            plant: &problem.models.plant,
            seen_heat_w_m2: problem.models.zones[in_slot.id].max_seen_heat_w_m2,
            outdoor_c: slot.outdoor_c,
            outdoor_kg_s: occupied_share * start.min_flow_kg_s,
            fan_share: if is_started { 1.0 } else { occupied_share },
        }
    }

    /// The electricity that its fan takes, whatever is planned.
    pub(super) fn fan_w(&self) -> f64 {
        let running = UnitOutput {
            fan_share: self.fan_share,
            ..UnitOutput::default()
        };
        self.plant
            .electric_w(&running.duty(self.unit, self.outdoor_c))
    }

    pub(super) fn terms(&self) -> TerminalTerms {
        let usable_share = TUNING.day_plan.first_pass.usable_capacity_share;
        let area_m2 = self.zone.space.floor_area_m2;
        let mut terms = TerminalTerms {
            ventilation_w_m2_k: ventilation_w_m2_k(self.zone, self.outdoor_kg_s),
            supply_c: self.outdoor_c,
            max_heating_w_m2: 0.0,
            max_cooling_w_m2: 0.0,
            heating: EnergyRates::default(),
            cooling: EnergyRates::default(),
            backup: None,
            load_curvature: TUNING.day_plan.program.unit_load_curvature,
            prices_swings: false,
        };
        if self.start.can_heat {
            let rated_w_m2 = usable_share * self.unit.heating_w / area_m2;
            let compressor_w = compressor_heat_w(self.unit, self.outdoor_c);
            terms.max_heating_w_m2 = rated_w_m2.max(self.seen_heat_w_m2);
            terms.heating = self.rates_at(compressor_w.unwrap_or(self.unit.heating_w));
            terms.backup = compressor_w.map(|heat_w| self.backup(heat_w, terms.heating));
        }
        if self.start.can_cool {
            terms.max_cooling_w_m2 = usable_share * self.unit.cooling_w / area_m2;
            terms.cooling = self.rates_at(-self.unit.cooling_w);
        }
        terms
    }

    /// What each watt takes while a stage gives `coil_w`. A fan that would otherwise be stopped
    /// runs for as long as the stage does.
    fn rates_at(&self, coil_w: f64) -> EnergyRates {
        let output = UnitOutput {
            fan_share: 1.0 - self.fan_share,
            outdoor_kg_s: self.outdoor_kg_s,
            coil_w,
            has_auxiliary_heat: Some(false),
        };
        let duty = output.duty(self.unit, self.outdoor_c);
        EnergyRates::of(self.plant, &duty, coil_w.abs())
    }

    fn backup(&self, compressor_w: f64, compressor: EnergyRates) -> BackupHeat {
        let mut resistance = Duty::default();
        resistance.add_heat(Fuel::Electric, 1.0, self.outdoor_c);
        BackupHeat {
            above_w_m2: compressor_w / self.zone.space.floor_area_m2,
            extra_electric: (self.plant.electric_w(&resistance) - compressor.electric).max(0.0),
        }
    }
}
