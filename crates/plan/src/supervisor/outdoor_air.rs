//! Each handler's least outdoor air, as a flow or as a damper's position, and whether it or the boxes answer CO2 first.

use std::sync::Arc;

use hushvent_site::OUTDOOR_AIR_KG_S_M2;

use super::{FLOW_DEADBAND, Supervisor};
use crate::handler::{Air, Need};

const DAMPER_DEADBAND_PCT: f64 = 2.0;
/// Until it has been learnt, a damper is counted on for half of its position.
const UNSEEN_SHARE_PER_PCT: f64 = 0.005;
/// Of what has been learnt.
const COUNTED_ON: f64 = 0.85;
/// An economiser rests while the outdoor air is this much warmer than the return, or the mixture colder than the supply.
const ECONOMISER_K: f64 = 2.0;

impl Supervisor {
    fn is_ventilated(&self, zones: &[usize]) -> bool {
        zones
            .iter()
            .any(|&zone| self.targets[zone].occupied || self.targets[zone].least_flow_kg_s > 0.0)
    }

    fn share_per_pct(&self, handler: usize) -> Option<f64> {
        self.log
            .dampers
            .share_per_pct(&self.site.handlers[handler].name)
    }

    /// What its command gives while its boxes draw `flow_kg_s`.
    pub(super) fn least_outdoor_kg_s(&self, handler: usize, flow_kg_s: f64) -> Option<f64> {
        let state = &self.handlers[handler];
        if self.site.handlers[handler].outdoor_damper_pct.is_none() {
            return state.held_outdoor_kg_s;
        }
        Some(
            (state.damper_pct? * self.share_per_pct(handler).unwrap_or(UNSEEN_SHARE_PER_PCT))
                .min(1.0)
                * flow_kg_s,
        )
    }

    /// A damper shows what a position gives only while no economiser has opened it further.
    pub(super) fn learn_damper(&mut self, handler: usize, zones: &[usize]) {
        let Some(pct) = self.handlers[handler]
            .damper_pct
            .filter(|&pct| pct >= DAMPER_DEADBAND_PCT)
        else {
            return;
        };
        let (intake, readings) = (
            self.readings.intake(handler, zones),
            self.readings.handlers[handler],
        );
        let Some(share) = intake.outdoor_share(self.site.comfort.supply_ppm) else {
            return;
        };
        let is_above = |high: Option<f64>, low: Option<f64>| {
            high.zip(low)
                .is_some_and(|(high, low)| high > low + ECONOMISER_K)
        };
        let is_at_least = is_above(self.readings.outdoor_c, intake.return_c)
            || is_above(readings.supply_c, intake.mixed_c(Some(share)));
        if is_at_least && readings.running != Some(false) {
            Arc::make_mut(&mut self.log).dampers.note(
                &self.site.handlers[handler].name,
                share,
                pct,
                self.seconds,
            );
        }
    }

    pub(super) fn command_outdoor_air(&mut self, handler: usize, zones: &[usize]) -> Option<f64> {
        let [least, most] = self.site.handlers[handler].outdoor_air_kg_s?;
        let limits = if self.is_ventilated(zones) {
            [least, most]
        } else {
            [0.0; 2]
        };
        let state = &mut self.handlers[handler];
        let wanted =
            least + state.ventilation.outdoor_air_need(&self.site.comfort) * (most - least);
        Some(
            state
                .outdoor_air
                .follow(wanted, FLOW_DEADBAND * most, limits, self.time_s),
        )
    }

    /// It is below the design's position only as far as CO2, or what it is known to deliver, shows that to be enough.
    pub(super) fn command_damper(&mut self, handler: usize, zones: &[usize]) -> Option<f64> {
        let [least, most] = self.site.handlers[handler].outdoor_damper_pct?;
        let limits = if self.is_ventilated(zones) {
            [least, most]
        } else {
            [0.0; 2]
        };
        let area_m2: f64 = zones
            .iter()
            .map(|&zone| self.site.zones[zone].space.floor_area_m2)
            .sum();
        let flow_kg_s: f64 = zones
            .iter()
            .map(|&zone| {
                self.flow_kg_s(zone)
                    .unwrap_or(self.targets[zone].least_flow_kg_s)
            })
            .sum();
        let [for_floor, for_people] = OUTDOOR_AIR_KG_S_M2.map(|each| {
            Some(each * area_m2 / (COUNTED_ON * self.share_per_pct(handler)? * flow_kg_s).max(1e-9))
        });
        let state = &mut self.handlers[handler];
        let wanted = if state.ventilation.is_sensed() {
            (least + state.ventilation.outdoor_air_need(&self.site.comfort) * (most - least))
                .max(for_floor.unwrap_or(least))
        } else {
            for_people.unwrap_or(most)
        };
        Some(
            state
                .outdoor_air
                .follow(wanted.ceil(), DAMPER_DEADBAND_PCT, limits, self.time_s),
        )
    }

    /// Leans towards whichever freshens the stuffy zones for less: more outdoor air, or more flow in their boxes.
    pub(super) fn weigh_outdoor_air(&mut self, handler: usize, zones: &[usize]) {
        let to_boxes = self
            .costs_of_remedies_w(handler, zones)
            .is_some_and(|[by_flow, by_outdoor_air]| by_flow < by_outdoor_air);
        self.handlers[handler]
            .ventilation
            .lean(to_boxes, self.seconds);
    }

    fn costs_of_remedies_w(&self, handler: usize, zones: &[usize]) -> Option<[f64; 2]> {
        let remedies = self.handlers[handler].ventilation.remedies(
            &self.site.comfort,
            zones,
            &self.readings.zones,
        )?;
        let intake = self.readings.intake(handler, zones);
        let (supply_c, return_c) = (self.readings.handlers[handler].supply_c?, intake.return_c?);
        let air = self.air(Some(handler), intake.flow_kg_s?)?;
        let cost_w = |more_flow: f64, more_outdoor_air: f64| {
            let needs = zones.iter().map(|&index| {
                let stuffy = remedies.stuffy.iter().find(|(zone, _)| *zone == index);
                let target = self.targets[index];
                self.need(
                    index,
                    target.setpoints,
                    stuffy.map_or(target.least_flow_kg_s, |(_, kg_s)| more_flow * kg_s),
                )
            });
            let mut needs: Vec<Need> = needs.collect();
            let air = Air {
                least_outdoor_kg_s: more_outdoor_air * air.least_outdoor_kg_s,
                ..air
            };
            air.ward_off_frost(return_c, needs.iter_mut());
            air.cost_w(supply_c, &needs, &self.plant, self.marginal_prices())
        };
        Some([
            cost_w(remedies.more_flow, 1.0),
            cost_w(1.0, remedies.more_outdoor_air),
        ])
    }
}
