//! What an air handler and its boxes use, and the supply temperature at which that costs least.

use hushvent_base::{AIR_J_KG_K, air_heat_w, ramp};
use hushvent_site::{Fuel, HEATING_AIR_C, Handler, LEAST_MIXED_C, Zone};

use super::learn::{Duty, PlantModel};

const SUPPLY_STEP_K: f64 = 0.25;
/// A box is left this much of its flow, so that its own loop can still act.
const USABLE_FLOW: f64 = 0.9;
/// A watt of cooling that a zone goes without, against a watt of electricity.
const UNMET_WEIGHT: f64 = 20.0;
/// Heat that a zone stores is worth at most so many times the electricity. More is the price of discomfort, which the
/// zone's own box answers.
const MOST_HEAT_VALUE: f64 = 1.0;
/// Air that leaves the coil this cold keeps a zone below 65% relative humidity.
const DRYING_C: f64 = 13.0;
/// Outdoor air needs no drying below the first dew point, and all of it above the second.
const DRY_DEW_POINT_C: f64 = 12.0;
const MUGGY_DEW_POINT_C: f64 = 17.0;

/// What a zone needs of its air to stay between its set-points.
#[derive(Clone, Copy)]
pub(crate) struct Need<'a> {
    pub zone: &'a Zone,
    pub temperature_c: f64,
    pub least_flow_kg_s: f64,
    /// It has a coil, and that has heat.
    pub can_reheat: bool,
    /// The heat that holds it at its heating set-point, and at its cooling set-point.
    pub least_w: f64,
    pub most_w: f64,
    /// With none, its air stays at the least, and what it goes without does not count.
    pub importance: f64,
    /// What a kWh of heat that it gets now saves later, by the day plan.
    pub heat_value: f64,
}

/// What a box does to meet a need.
#[derive(Clone, Copy)]
pub(crate) struct Served {
    pub flow_kg_s: f64,
    pub reheat_w: f64,
    unmet_w: f64,
}

impl Need<'_> {
    pub(crate) fn is_for_heat(&self, supply_c: f64) -> bool {
        self.least_w > air_heat_w(self.least_flow_kg_s, supply_c, self.temperature_c)
    }

    /// The heat that it takes from its air and its reheat.
    fn heat_w(&self, supply_c: f64) -> f64 {
        let served = self.serve(supply_c);
        air_heat_w(served.flow_kg_s, supply_c, self.temperature_c) + served.reheat_w
    }

    pub(crate) fn serve(&self, supply_c: f64) -> Served {
        if self.importance == 0.0 && !self.is_for_heat(supply_c) {
            return Served {
                flow_kg_s: self.least_flow_kg_s,
                reheat_w: 0.0,
                unmet_w: 0.0,
            };
        }
        let flow_for = |watts: f64, air_c: f64| watts / air_heat_w(1.0, air_c, self.temperature_c);
        if self.is_for_heat(supply_c) {
            let lacking_w =
                |flow_kg_s| self.least_w - air_heat_w(flow_kg_s, supply_c, self.temperature_c);
            if !self.can_reheat {
                return Served {
                    flow_kg_s: self.least_flow_kg_s,
                    reheat_w: 0.0,
                    unmet_w: lacking_w(self.least_flow_kg_s),
                };
            }
            let flow_kg_s = flow_for(self.least_w, HEATING_AIR_C.max(self.temperature_c + 5.0));
            let flow_kg_s = flow_kg_s
                .min(self.zone.most_heating_flow_kg_s())
                .max(self.least_flow_kg_s);
            let most_w = air_heat_w(flow_kg_s, HEATING_AIR_C, supply_c);
            return Served {
                flow_kg_s,
                reheat_w: lacking_w(flow_kg_s).min(most_w).max(0.0),
                unmet_w: 0.0,
            };
        }
        let flow_kg_s = flow_for(self.most_w, supply_c.min(self.temperature_c - 1.0));
        let flow_kg_s = flow_kg_s
            .min(USABLE_FLOW * self.zone.space.max_flow_kg_s)
            .max(self.least_flow_kg_s);
        let unmet_w = (air_heat_w(flow_kg_s, supply_c, self.temperature_c) - self.most_w).max(0.0);
        Served {
            flow_kg_s,
            reheat_w: 0.0,
            unmet_w,
        }
    }
}

/// The air of one handler. Without one, it is a zone's own supply of fresh air.
#[derive(Clone, Copy)]
pub(crate) struct Air<'a> {
    pub handler: Option<&'a Handler>,
    pub outdoor_c: f64,
    pub least_outdoor_kg_s: f64,
}

impl Air<'_> {
    /// What the plant does for these zones, each with its temperature and what its box does.
    pub(crate) fn duty<'a>(
        &self,
        supply_c: f64,
        zones: impl Iterator<Item = (&'a Zone, f64, f64, f64)>,
    ) -> Duty {
        let mut duty = Duty::default();
        let (mut flow, mut most_flow, mut return_flow_c) = (0.0, 0.0, 0.0);
        for (zone, temperature_c, flow_kg_s, reheat_w) in zones {
            flow += flow_kg_s;
            most_flow += zone.space.max_flow_kg_s;
            return_flow_c += flow_kg_s * temperature_c;
            duty.add_heat(zone.reheat, reheat_w);
        }
        if flow < 0.01 * most_flow {
            return duty;
        }

        // An economiser mixes in as much outdoor air as brings the mixture nearest to the supply temperature.
        let return_c = return_flow_c / flow;
        let least_share = if self.handler.is_some() {
            (self.least_outdoor_kg_s / flow).min(1.0)
        } else {
            1.0
        };
        let wanted_share = if self.outdoor_c < return_c {
            (return_c - supply_c) / (return_c - self.outdoor_c)
        } else {
            0.0
        };
        let share = wanted_share.min(1.0).max(least_share);
        let coil_w =
            AIR_J_KG_K * flow * (supply_c - (return_c + share * (self.outdoor_c - return_c)));
        duty.add_heat(
            self.handler
                .and_then(|handler| handler.heating)
                .or(Some(Fuel::Gas)),
            coil_w.max(0.0),
        );
        duty.add_air(flow, most_flow);
        duty.add_cooling((-coil_w).max(0.0), share * flow, self.outdoor_c);
        duty
    }

    /// In frost, raises the least flows as the guard will, to dilute the outdoor air with air of `return_c`.
    pub(crate) fn ward_off_frost<'a, 'b: 'a>(
        &self,
        return_c: f64,
        needs: impl Iterator<Item = &'a mut Need<'b>>,
    ) {
        let mut needs: Vec<&mut Need> = needs.collect();
        let return_c = return_c.max(LEAST_MIXED_C + 1.0);
        let lacking_kg_s = self.least_outdoor_kg_s * (return_c - self.outdoor_c)
            / (return_c - LEAST_MIXED_C)
            - needs.iter().map(|need| need.least_flow_kg_s).sum::<f64>();
        if lacking_kg_s > 0.0
            && self
                .handler
                .is_some_and(|handler| handler.outdoor_air_kg_s.is_some())
        {
            let share = lacking_kg_s
                / needs
                    .iter()
                    .map(|need| need.zone.space.max_flow_kg_s)
                    .sum::<f64>();
            for need in &mut needs {
                need.least_flow_kg_s = need
                    .zone
                    .space
                    .limit(need.least_flow_kg_s + share * need.zone.space.max_flow_kg_s);
            }
        }
    }

    /// In watts of electricity. The prices are for a kWh.
    pub(crate) fn cost_w(
        &self,
        supply_c: f64,
        needs: &[Need],
        plant: &PlantModel,
        (electricity, gas): (f64, f64),
    ) -> f64 {
        let duty = self.duty_for(supply_c, needs);
        plant.electric_w(&duty) + gas / electricity * plant.gas_w(&duty)
    }

    fn duty_for(&self, supply_c: f64, needs: &[Need]) -> Duty {
        let zones = needs.iter().map(|need| {
            let served = need.serve(supply_c);
            (
                need.zone,
                need.temperature_c,
                served.flow_kg_s,
                served.reheat_w,
            )
        });
        self.duty(supply_c, zones)
    }

    /// The prices are for a kWh. Of two that cost the same, the warmer is taken.
    pub(crate) fn best_supply_c(
        &self,
        [low, high]: [f64; 2],
        needs: &[Need],
        plant: &PlantModel,
        (electricity, gas): (f64, f64),
    ) -> f64 {
        let cost = |supply_c: f64| {
            let unmet_w: f64 = needs
                .iter()
                .map(|need| need.importance * need.serve(supply_c).unmet_w)
                .sum();
            let stored = |need: &Need| {
                let value =
                    (need.heat_value / electricity).clamp(-MOST_HEAT_VALUE, MOST_HEAT_VALUE);
                need.importance.min(1.0) * value * need.heat_w(supply_c)
            };
            self.cost_w(supply_c, needs, plant, (electricity, gas)) + UNMET_WEIGHT * unmet_w
                - needs.iter().map(stored).sum::<f64>()
        };
        let steps = ((high - low) / SUPPLY_STEP_K).ceil().max(1.0) as u32;
        let candidates =
            (0..=steps).map(|step| high + (low - high) * f64::from(step) / f64::from(steps));
        let costed = candidates.map(|supply_c| (supply_c, cost(supply_c)));
        costed
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(low, |(supply_c, _)| supply_c)
    }
}

/// Warm supply air dries less. This is for a handler whose humidity is not measured.
pub(crate) fn drying_limits([low, high]: [f64; 2], dew_point_c: f64) -> [f64; 2] {
    [
        low,
        ramp(
            dew_point_c,
            (DRY_DEW_POINT_C, high),
            (MUGGY_DEW_POINT_C, DRYING_C),
        )
        .min(high)
        .max(low),
    ]
}

/// By Magnus's formula.
pub(crate) fn dew_point_c(celsius: f64, humidity_pct: f64) -> f64 {
    let exponent = (humidity_pct.max(1.0) / 100.0).ln() + 17.62 * celsius / (243.12 + celsius);
    243.12 * exponent / (17.62 - exponent)
}

/// Guideline 36's reset, for when no zone can be asked.
pub(crate) fn reset_supply_c([low, high]: [f64; 2], outdoor_c: f64) -> f64 {
    ramp(outdoor_c, (16.0, high), (21.0, low))
}
