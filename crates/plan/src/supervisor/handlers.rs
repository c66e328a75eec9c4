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
    /// `controlled` says for each room whether the gateway commands it. A handler with no such room gets `None`.
    pub fn command_handlers(&mut self, controlled: &[bool]) -> Vec<Option<HandlerCommand>> {
        let supplies = self.office.supplies().into_iter().filter_map(|(handler, rooms)| Some((handler?, rooms)));
        let commands = supplies.map(|(handler, rooms)| {
            if !rooms.iter().any(|&room| controlled[room]) {
                let state = &mut self.handlers[handler];
                state.supply = WriteThrottle::default();
                state.outdoor_air = WriteThrottle::default();
                return None;
            }
            let outdoor_air_kg_s = self.command_outdoor_air(handler, &rooms);
            Some(HandlerCommand { outdoor_air_kg_s, supply_c: self.command_supply(handler, &rooms, controlled) })
        });
        commands.collect()
    }

    fn command_outdoor_air(&mut self, handler: usize, rooms: &[usize]) -> Option<f64> {
        let [least, most] = self.office.handlers[handler].outdoor_air_kg_s?;
        let state = &mut self.handlers[handler];
        let is_ventilated = |&room: &usize| self.targets[room].occupied || self.targets[room].least_flow_kg_s > 0.0;
        let limits = if rooms.iter().any(is_ventilated) { [least, most] } else { [0.0; 2] };
        let wanted = state.ventilation.outdoor_air_kg_s(&self.office.comfort, [least, most]);
        Some(state.outdoor_air.follow(wanted, FLOW_DEADBAND * most, limits, self.time_s))
    }

    fn command_supply(&mut self, handler: usize, rooms: &[usize], controlled: &[bool]) -> Option<f64> {
        let limits = self.office.handlers[handler].supply_c?;
        let needs = rooms.iter().map(|&index| {
            let (room, target) = (&self.office.rooms[index], self.targets[index]);
            // A room on its own controller is served as if that kept the schedule's band.
            let own_band =
                Some(self.office.schedules[room.schedule].band).filter(|_| target.occupied && !controlled[index]);
            let least_flow_kg_s = self.rooms[index].least_flow.value().filter(|_| controlled[index]);
            self.need(index, own_band.unwrap_or(target.setpoints), least_flow_kg_s.unwrap_or(target.least_flow_kg_s))
        });
        let needs: Vec<Need> = needs.collect();
        let is_unseen = |&room: &usize| !controlled[room] && self.readings.rooms[room].temperature_c.is_none();
        let tariff = self.office.prices();
        let planned_price = self.current().map(|(trajectory, stage)| trajectory.stages[stage].marginal_price);
        let price =
            planned_price.unwrap_or(tariff.electricity_at(local(&self.office.time_zone, self.time_s)).max(1e-9));

        let best_c = match self.air(Some(handler), needs.iter().map(|need| need.least_flow_kg_s).sum()) {
            Some(air) if !rooms.iter().any(is_unseen) => {
                let dry = drying_limits(limits, horizon::recent_range_c(&self.log, air.outdoor_c).0);
                air.best_supply_c(dry, &needs, &self.plant, tariff.gas / price)
            }
            // The coldest air can serve any room, with reheat if need be.
            _ => limits[0],
        };
        let state = &mut self.handlers[handler].supply;
        let eased_c = state.value().map_or(best_c, |last| best_c.clamp(last - SUPPLY_MOVE_K, last + SUPPLY_MOVE_K));
        Some(state.follow(eased_c, SUPPLY_DEADBAND_K, limits, self.time_s))
    }
}
