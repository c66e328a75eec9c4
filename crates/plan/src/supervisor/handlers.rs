//! Each air handler's supply temperature and least outdoor air.

use hushvent_site::calendar::local;

use super::{FLOW_DEADBAND, HandlerCommand, Supervisor};
use crate::{
    handler::{Need, drying_limits},
    horizon,
    throttle::WriteThrottle,
};

const SUPPLY_DEADBAND_K: f64 = 0.4;
/// The supply temperature moves at most this far at a time, since every box answers each move.
const SUPPLY_MOVE_K: f64 = 1.0;

impl Supervisor {
    /// `controlled` says for each zone whether the gateway commands it. A handler with no such zone gets `None`.
    pub fn command_handlers(&mut self, controlled: &[bool]) -> Vec<Option<HandlerCommand>> {
        let supplies = self.site.supplies().into_iter().filter_map(|(handler, zones)| Some((handler?, zones)));
        let commands = supplies.map(|(handler, zones)| {
            if !zones.iter().any(|&zone| controlled[zone]) {
                let state = &mut self.handlers[handler];
                state.supply = WriteThrottle::default();
                state.outdoor_air = WriteThrottle::default();
                return None;
            }
            let outdoor_air_kg_s = self.command_outdoor_air(handler, &zones);
            Some(HandlerCommand { outdoor_air_kg_s, supply_c: self.command_supply(handler, &zones, controlled) })
        });
        commands.collect()
    }

    fn command_outdoor_air(&mut self, handler: usize, zones: &[usize]) -> Option<f64> {
        let [least, most] = self.site.handlers[handler].outdoor_air_kg_s?;
        let state = &mut self.handlers[handler];
        let is_ventilated = |&zone: &usize| self.targets[zone].occupied || self.targets[zone].least_flow_kg_s > 0.0;
        let limits = if zones.iter().any(is_ventilated) { [least, most] } else { [0.0; 2] };
        let wanted = state.ventilation.outdoor_air_kg_s(&self.site.comfort, [least, most]);
        Some(state.outdoor_air.follow(wanted, FLOW_DEADBAND * most, limits, self.time_s))
    }

    fn command_supply(&mut self, handler: usize, zones: &[usize], controlled: &[bool]) -> Option<f64> {
        let limits = self.site.handlers[handler].supply_c?;
        let needs = zones.iter().map(|&index| {
            let (zone, target) = (&self.site.zones[index], self.targets[index]);
            // A zone on its own controller is served as if that kept the schedule's band.
            let own_band =
                Some(self.site.schedules[zone.schedule].band).filter(|_| target.occupied && !controlled[index]);
            let least_flow_kg_s = self.zones[index].least_flow.value().filter(|_| controlled[index]);
            self.need(index, own_band.unwrap_or(target.setpoints), least_flow_kg_s.unwrap_or(target.least_flow_kg_s))
        });
        let needs: Vec<Need> = needs.collect();
        let is_unseen = |&zone: &usize| !controlled[zone] && self.readings.zones[zone].temperature_c.is_none();
        let tariff = self.site.prices();
        let planned_price = self.current().map(|(trajectory, stage)| trajectory.stages[stage].marginal_price);
        let price = planned_price.unwrap_or(tariff.electricity_at(local(&self.site.time_zone, self.time_s)).max(1e-9));

        let best_c = match self.air(Some(handler), needs.iter().map(|need| need.least_flow_kg_s).sum()) {
            Some(air) if !zones.iter().any(is_unseen) => {
                let dry = drying_limits(limits, horizon::recent_range_c(&self.log, air.outdoor_c).0);
                air.best_supply_c(dry, &needs, &self.plant, tariff.gas / price)
            }
            // The coldest air can serve any zone, with reheat if need be.
            _ => limits[0],
        };
        let state = &mut self.handlers[handler].supply;
        let eased_c = state.value().map_or(best_c, |last| best_c.clamp(last - SUPPLY_MOVE_K, last + SUPPLY_MOVE_K));
        Some(state.follow(eased_c, SUPPLY_DEADBAND_K, limits, self.time_s))
    }
}
