//! Each air handler's mode, supply temperature and duct pressure.

use hushvent_base::ramp;
use hushvent_site::HandlerCommand;

use super::Supervisor;
use crate::{
    handler::{Need, dew_point_c, drying_limits, reset_supply_c},
    horizon,
    pressure::{PressureReset, Request},
    throttle::WriteThrottle,
};

const SUPPLY_DEADBAND_K: f64 = 0.4;
/// The supply temperature moves at most this far at a time, since every box answers each move.
const SUPPLY_MOVE_K: f64 = 1.0;

/// The warmest supply air comes down to the coldest between these many points below the limit of humidity. The return
/// air is a mean, and the coolest zone has more.
const DRYING_FROM_PCT: f64 = 10.0;
const DRYING_TO_PCT: f64 = 4.0;

impl Supervisor {
    /// `controlled` says for each zone whether the gateway commands it. A handler with no such zone gets `None`.
    pub(super) fn command_handlers(&mut self, controlled: &[bool]) -> Vec<Option<HandlerCommand>> {
        let commands = self.site.handlers_zones().map(|(handler, zones)| {
            if !zones.iter().any(|&zone| controlled[zone]) {
                let state = &mut self.handlers[handler];
                state.supply = WriteThrottle::default();
                state.outdoor_air = WriteThrottle::default();
                state.pressure = PressureReset::default();
                return None;
            }
            self.weigh_outdoor_air(handler, &zones);
            let occupied = self.site.handlers[handler]
                .points
                .occupancy_command
                .map(|_| zones.iter().any(|&zone| self.targets[zone].is_on));
            Some(HandlerCommand {
                outdoor_air_kg_s: self.command_outdoor_air(handler, &zones),
                outdoor_damper_pct: self.command_damper(handler, &zones),
                duct_pressure_pa: self.command_pressure(handler, &zones),
                occupied,
                supply_c: self.command_supply(handler, &zones, controlled),
            })
        });
        commands.collect()
    }

    /// A box that is broken, or that no air would put right, has no say.
    fn command_pressure(&mut self, handler: usize, zones: &[usize]) -> Option<f64> {
        let limits = self.site.handlers[handler].duct_pressure_pa?;
        let requests = zones
            .iter()
            .filter(|&&index| self.is_running(index))
            .map(|&index| {
                let (zone, state, target) = (
                    &self.site.zones[index],
                    &self.zones[index],
                    self.targets[index],
                );
                let told_kg_s = state
                    .told_flow_kg_s
                    .or(state.told_kg_s)
                    .filter(|_| target.occupied);
                match self.trust[index].importance(zone) > 0.0 {
                    true => Request::of(
                        zone,
                        self.readings.zones[index],
                        told_kg_s,
                        target.setpoints,
                    ),
                    false => Request::Ample,
                }
            });
        let requests: Vec<Request> = requests.collect();
        Some(
            self.handlers[handler]
                .pressure
                .follow(&requests, limits, self.time_s),
        )
    }

    /// Of a kWh of electricity, with what it adds to the peak, and of gas.
    pub(super) fn marginal_prices(&self) -> (f64, f64) {
        let planned = self
            .current()
            .map(|(trajectory, stage)| trajectory.stages[stage].marginal_price);
        (
            planned.unwrap_or_else(|| horizon::weight(&self.site, self.price().unwrap_or(1.0))),
            self.site.prices().gas,
        )
    }

    /// Those of its set-point, less the warmth that would leave the air too humid.
    pub(super) fn supply_limits_c(&self, handler: usize) -> Option<[f64; 2]> {
        let (limits @ [low, high], most_pct) = (
            self.site.handlers[handler].supply_c?,
            self.site.max_humidity_pct,
        );
        let outdoor_c = self.outdoor_c()?;
        Some(
            match (
                self.handlers[handler].humidity_pct,
                self.readings.outdoor_humidity_pct,
            ) {
                (Some(pct), _) => [
                    low,
                    ramp(
                        pct,
                        (most_pct - DRYING_FROM_PCT, high),
                        (most_pct - DRYING_TO_PCT, low),
                    ),
                ],
                (None, Some(pct)) => drying_limits(limits, dew_point_c(outdoor_c, pct)),
                // The dew point is seldom above the night's lowest temperature.
                (None, None) => {
                    drying_limits(limits, horizon::recent_range_c(&self.log, outdoor_c).0)
                }
            },
        )
    }

    fn command_supply(
        &mut self,
        handler: usize,
        zones: &[usize],
        controlled: &[bool],
    ) -> Option<f64> {
        let (limits, dry) = (
            self.site.handlers[handler].supply_c?,
            self.supply_limits_c(handler)?,
        );
        let needs = zones.iter().map(|&index| {
            let (zone, target) = (&self.site.zones[index], self.targets[index]);
            // A zone on its own controller is served as if that kept the schedule's band.
            let own_band = Some(self.site.schedules[zone.schedule].band)
                .filter(|_| target.occupied && !controlled[index]);
            let least_flow_kg_s = self.zones[index]
                .told_kg_s
                .or(self.zones[index].least_flow.value())
                .filter(|_| controlled[index]);
            self.need(
                index,
                own_band.unwrap_or(target.setpoints),
                least_flow_kg_s.unwrap_or(target.least_flow_kg_s),
            )
        });
        let needs: Vec<Need> = needs.collect();

        let air = self.air(
            Some(handler),
            needs.iter().map(|need| need.least_flow_kg_s).sum(),
        )?;
        let is_too_cold = |&index: &usize| {
            let zone_c = self.readings.zones[index].temperature_c;
            zone_c.is_some_and(|celsius| celsius < self.targets[index].setpoints.min_c)
        };
        let best_c = if needs.iter().any(|need| need.importance > 0.0) {
            air.best_supply_c(dry, &needs, &self.plant, self.marginal_prices())
        } else if zones.iter().all(is_too_cold) {
            dry[1]
        } else {
            reset_supply_c(dry, air.outdoor_c)
        };
        let state = &mut self.handlers[handler].supply;
        let eased_c = state.value().map_or(best_c, |last| {
            best_c.clamp(last - SUPPLY_MOVE_K, last + SUPPLY_MOVE_K)
        });
        Some(state.follow(eased_c, SUPPLY_DEADBAND_K, limits, self.time_s))
    }
}
