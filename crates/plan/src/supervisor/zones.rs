//! Each zone's set-points, and the references for its flow.

use hushvent_site::{
    Adjustment, Co2Reference, FlowReference, HEATING_AIR_C, ZoneCommand,
    calendar::{Band, Demands},
};

use super::{FLOW_DEADBAND, Supervisor, TYPICAL_SUPPLY_C, ZoneTarget, fan_starts::sparing_the_fan};
use crate::{handler::Need, ventilation::Ventilation};

/// A set-point is held for ten minutes, so it is where the plan will be by then.
const LEAD_S: i64 = 600;
const SETPOINT_DEADBAND_K: f64 = 0.08;
/// The gateway holds a zone by its flow a step late, so it keeps this far inside the band.
const FLOW_MARGIN_K: f64 = 0.25;
/// A box that holds its zone with its own coil lets it fall this far below the set-point, whatever its flow.
const COIL_SWING_K: f64 = 0.5;
/// The heat that moves a zone by a kelvin in a quarter of an hour or so.
const STIFFNESS_W_M2_K: f64 = 10.0;

/// The flow for heating rises while a zone is this far below its set-point, and goes from least to most in this long.
const TOO_COLD_K: f64 = 0.3;
const HEATING_RISE_S: f64 = 1200.0;
const HEATING_FALL_S: f64 = 7200.0;

impl Supervisor {
    fn neutral(&self, index: usize) -> Band {
        self.adjustments[index].shifted(self.site.neutral(&self.site.zones[index]))
    }

    /// The plan moves a set-point only inwards from the schedule's limits, so no forecast or price can leave the band.
    /// `soon` is what the schedule demands at `time_s`, for which the set-points are meant.
    fn wanted_setpoints(&self, index: usize, demands: Demands, soon: Demands, time_s: i64) -> Band {
        let zone = &self.site.zones[index];
        let neutral = self.neutral(index);
        let adjustment = self.adjustments[index];
        let inner = |a: Band, b: Band| Band {
            min_c: a.min_c.max(b.min_c),
            max_c: a.max_c.min(b.max_c),
        };
        let wanted = match self.current() {
            _ if adjustment.widen_k > 0.0 || self.is_fan_cycling(index) && !demands.occupied => {
                inner(demands.limits, soon.limits)
            }
            Some(_) if self.trust[index].importance(zone) == 0.0 || adjustment.voids_plan() => {
                inner(demands.limits, soon.limits)
            }
            Some((trajectory, stage)) => {
                let segment = trajectory.segment(
                    trajectory.stage(time_s - LEAD_S).unwrap_or(stage),
                    index,
                    time_s,
                );
                let planned = Band {
                    min_c: if segment.heats {
                        segment.end_c
                    } else {
                        f64::NEG_INFINITY
                    },
                    max_c: if segment.cools {
                        segment.end_c
                    } else {
                        f64::INFINITY
                    },
                };
                inner(planned, inner(demands.limits, soon.limits))
            }
            None if demands.occupied && !self.plans() => neutral,
            None => inner(demands.plain, soon.plain),
        };
        Band {
            min_c: wanted.min_c.min(neutral.min_c),
            max_c: wanted.max_c.max(neutral.max_c),
        }
    }

    pub(super) fn need(&self, index: usize, setpoints: Band, least_flow_kg_s: f64) -> Need<'_> {
        let (zone, state) = (&self.site.zones[index], &self.zones[index]);
        let temperature_c = state.temperature_c.unwrap_or(setpoints.middle_c());
        let watts = |celsius: f64| {
            state.heat_w + STIFFNESS_W_M2_K * zone.space.floor_area_m2 * (celsius - temperature_c)
        };
        let readings = self.readings.zones[index];
        let importance = if readings.temperature_c.is_some() {
            self.trust[index].importance(zone)
        } else {
            0.0
        };
        let stuck_kg_s = readings.flow_kg_s.filter(|_| self.trust[index].is_stuck);
        let least_flow_kg_s =
            stuck_kg_s.unwrap_or(least_flow_kg_s.max(state.floor_kg_s.unwrap_or(0.0)));
        Need {
            zone,
            temperature_c,
            least_flow_kg_s,
            can_reheat: zone.reheat.is_some() && !self.trust[index].lacks_heat,
            least_w: watts(setpoints.min_c),
            most_w: watts(setpoints.max_c),
            importance,
            heat_value: self
                .current()
                .filter(|_| !self.adjustments[index].voids_plan())
                .map_or(0.0, |(trajectory, _)| {
                    trajectory.heat_value(index, self.time_s)
                }),
        }
    }

    /// `moves` are those of the set-points until the two times that a plan looks ahead to.
    fn flow_reference(
        &self,
        index: usize,
        demands: Demands,
        setpoints: Band,
        moves: [Band; 2],
        least_flow_kg_s: f64,
    ) -> FlowReference {
        let (site, zone) = (&*self.site, &self.site.zones[index]);
        if site.holds_target(zone) {
            let (adjustment, constant) = (
                self.adjustments[index],
                FlowReference::constant(&zone.space, &site.comfort),
            );
            return FlowReference {
                moves: adjustment.voids_plan(),
                temperature_c: Some(
                    site.comfort.target_c + adjustment.shift_k + adjustment.widen_k,
                ),
                band: adjustment.band(site.comfort.band()),
                air_alone: Some(adjustment.band(site.comfort.band())),
                ..constant
            };
        }
        let handler = zone
            .handler
            .map(|handler| (&site.handlers[handler], &self.handlers[handler]));
        let commanded_c = handler
            .and_then(|(_, state)| state.supply.value())
            .filter(|_| !self.is_running(index));
        let supply_c = commanded_c
            .or(self.zones[index].supply_c)
            .unwrap_or(TYPICAL_SUPPLY_C);
        let heats = self
            .need(index, setpoints, least_flow_kg_s)
            .is_for_heat(supply_c);
        let holds_target =
            demands.occupied && !self.plans() && self.adjustments[index].widen_k == 0.0;
        let reheats = heats && zone.reheat.is_some();
        let reference_at = |setpoints: Band| match (heats, holds_target) {
            _ if reheats => setpoints.min_c,
            (_, true) => setpoints.middle_c(),
            (true, false) => setpoints.min_c + FLOW_MARGIN_K,
            (false, false) => setpoints.max_c - FLOW_MARGIN_K,
        };
        let reference_c = reference_at(setpoints);
        let moved = |by: Band| Band {
            min_c: setpoints.min_c + by.min_c,
            max_c: setpoints.max_c + by.max_c,
        };
        let held = if holds_target {
            demands.limits
        } else {
            setpoints
        };
        let senses_co2 = self.trust[index].senses_co2(zone);
        let ventilation = handler
            .filter(|(handler, _)| handler.takes_outdoor_air())
            .map(|(_, state)| &state.ventilation);
        FlowReference {
            moves: true,
            temperature_c: zone.takes_flow().then_some(reference_c),
            rises_k: moves.map(|by| reference_at(moved(by)) - reference_c),
            band: Band {
                min_c: held
                    .min_c
                    .min(reference_c - if reheats { COIL_SWING_K } else { FLOW_MARGIN_K }),
                max_c: held.max_c.max(reference_c + FLOW_MARGIN_K),
            },
            supply_c: Some(if reheats { HEATING_AIR_C } else { supply_c }),
            least_flow_kg_s,
            most_tempering_kg_s: if reheats {
                zone.most_heating_flow_kg_s()
            } else {
                zone.space.max_flow_kg_s
            },
            co2: if senses_co2 && !self.trust[index].is_stuck && demands.occupied {
                Co2Reference::Ppm(Ventilation::box_aim_ppm(ventilation, &site.comfort))
            } else {
                Co2Reference::None
            },
            senses_co2,
            supply_ppm: self.supply_ppm(zone),
            air_alone: (zone.takes_flow() && zone.reheat.is_none() && !zone.takes_temperatures())
                .then_some(demands.limits),
        }
    }

    fn purpose(
        &self,
        index: usize,
        demands: Demands,
        setpoints: Band,
        is_found: bool,
    ) -> &'static str {
        const MOVED_K: f64 = 0.2;
        let (zone, is_planned) = (&self.site.zones[index], self.current().is_some());
        let warms = setpoints.min_c > demands.limits.min_c + MOVED_K;
        let cools = setpoints.max_c < demands.limits.max_c - MOVED_K;
        let adjustment = self.adjustments[index];
        match demands.occupied {
            _ if adjustment.widen_k > 0.0 => {
                "Load is being shed, or has just been, so its band is wider."
            }
            true if adjustment.shift_k != 0.0 => "An operator has moved its band.",
            true if is_found && adjustment.occupied == Some(true) => {
                "An operator has opened it, so it gets its air and its band."
            }
            false if adjustment.occupied == Some(false) => {
                "An operator has closed it, so it drifts within the setback."
            }
            _ if self.site.holds_target(zone) => "Air holds it at the target temperature.",
            _ if is_found => "People are in it outside its hours, so it gets its air and its band.",
            true if !self.plans() => "It is occupied, so it is held near the middle of its band.",
            _ if is_planned && warms => {
                "The day plan is warming it early, since heat will cost more or add to the peak later."
            }
            _ if is_planned && cools => {
                "The day plan is cooling it early, since cooling will cost more or add to the peak later."
            }
            true => "It is occupied, so it is heated or cooled just enough to stay in its band.",
            false
                if warms
                    || cools
                    || demands.limits != self.site.schedules[zone.schedule].when_empty() =>
            {
                "It is empty, and its set-points are closing in for the occupied hours."
            }
            false => "It is empty, so it drifts within the setback.",
        }
    }

    /// Each zone's targets for the step that begins now. `found` are those with people outside their hours. A plan
    /// of flows may have to serve for `replay_s`.
    pub fn guide(
        &mut self,
        found: &[bool],
        adjustments: &[Adjustment],
        replay_s: i64,
    ) -> &[ZoneTarget] {
        self.adjustments = adjustments.into();
        let (site, time_s) = (self.site.clone(), self.time_s);
        let at = |time_s| {
            site.schedules
                .iter()
                .map(|schedule| schedule.demands(&site.time_zone, time_s))
                .collect()
        };
        let (now, soon): (Vec<Demands>, Vec<Demands>) = (at(time_s), at(time_s + LEAD_S));
        let [_, later_s @ ..] =
            FlowReference::KNOTS.map(|share| time_s + LEAD_S + (share * replay_s as f64) as i64);
        let later: [Vec<Demands>; 2] = later_s.map(at);
        let targets = site.zones.iter().enumerate().map(|(index, zone)| {
            let schedule = &site.schedules[zone.schedule];
            let (neutral, adjustment) = (self.neutral(index), adjustments[index]);
            let is_fan_cycling = self.is_fan_cycling(index);
            let demanded = |scheduled: Demands, is_found: bool| {
                let demands = adjustment.demands(schedule, scheduled, is_found);
                if is_fan_cycling {
                    sparing_the_fan(schedule, demands)
                } else {
                    demands
                }
            };
            let demands = demanded(now[zone.schedule], found[index]);
            let soon = demanded(soon[zone.schedule], false);
            let wanted = self.wanted_setpoints(index, demands, soon, time_s + LEAD_S);
            // What is demanded now still binds, so that no zone is let go before its people have left.
            let moves = [0, 1].map(|knot| {
                let later = demanded(later[knot][zone.schedule], false);
                let Band { min_c, max_c } =
                    self.wanted_setpoints(index, demands, later, later_s[knot]);
                Band {
                    min_c: min_c - wanted.min_c,
                    max_c: max_c - wanted.max_c,
                }
            });
            let state = &mut self.zones[index];
            let setpoints = Band {
                min_c: state.heating.follow(
                    wanted.min_c,
                    SETPOINT_DEADBAND_K,
                    [demands.limits.min_c, neutral.min_c],
                    time_s,
                ),
                max_c: state.cooling.follow(
                    wanted.max_c,
                    SETPOINT_DEADBAND_K,
                    [neutral.max_c, demands.limits.max_c],
                    time_s,
                ),
            };
            // The air is on in the step before people come, so that a damper has time to open.
            let is_ventilated = demands.occupied || demands.limits == soon.limits && soon.occupied;
            let least_flow_kg_s = if is_ventilated {
                self.trust[index].least_flow_kg_s(zone)
            } else {
                0.0
            };
            ZoneTarget {
                occupied: demands.occupied,
                is_on: self.needs_handler(index, demands, setpoints, is_ventilated),
                band: if demands.occupied {
                    demands.limits
                } else {
                    schedule.setback
                },
                purpose: self.purpose(index, demands, setpoints, found[index]),
                setpoints,
                neutral,
                least_flow_kg_s,
                entering_c: self.entering_c(index).0,
                reference: self.flow_reference(index, demands, setpoints, moves, least_flow_kg_s),
            }
        });
        self.targets = targets.collect();
        self.share_starts();
        &self.targets
    }

    pub fn targets(&self) -> &[ZoneTarget] {
        &self.targets
    }

    /// `flow_kg_s` is flow control's: the zone's flow, or its ventilation if its box runs its own loop.
    pub(super) fn command_zone(&mut self, index: usize, flow_kg_s: f64) -> ZoneCommand {
        let (points, target) = (self.site.zones[index].points, self.targets[index]);
        let flow_kg_s = flow_kg_s.max(self.cycle_flow_kg_s(index));
        let ventilation_kg_s = if points.flow_setpoint.is_some() {
            target.least_flow_kg_s
        } else {
            flow_kg_s
        };
        ZoneCommand {
            flow_kg_s: points.flow_setpoint.map(|_| flow_kg_s),
            min_flow_kg_s: points
                .min_flow_setpoint
                .map(|_| self.minimum_flow_kg_s(index, ventilation_kg_s)),
            heating_flow_kg_s: points
                .heating_min_flow_setpoint
                .map(|_| self.heating_flow_kg_s(index)),
            setpoints: self.site.zones[index]
                .takes_temperatures()
                .then_some(target.setpoints),
            occupied: points.occupancy_command.map(|_| target.is_on),
        }
    }

    /// Many boxes heat at this flow and no other, so it is raised for as long as the zone falls short.
    fn heating_flow_kg_s(&mut self, index: usize) -> f64 {
        let (zone, target, state) = (
            &self.site.zones[index],
            self.targets[index],
            &mut self.zones[index],
        );
        let is_cold = target.is_on
            && state
                .temperature_c
                .is_some_and(|celsius| celsius < target.setpoints.min_c - TOO_COLD_K);
        let step = if is_cold {
            self.seconds / HEATING_RISE_S
        } else {
            -self.seconds / HEATING_FALL_S
        };
        state.heating_need = (state.heating_need + step).clamp(0.0, 1.0);
        let [least, most] = [zone.space.min_flow_kg_s, zone.most_heating_flow_kg_s()];
        let wanted = least + state.heating_need * (most - least);
        state.heating_flow.follow(
            wanted,
            2.0 * FLOW_DEADBAND * zone.space.max_flow_kg_s,
            [least, most],
            self.time_s,
        )
    }

    fn minimum_flow_kg_s(&mut self, index: usize, ventilation_kg_s: f64) -> f64 {
        let most = self.site.zones[index].space.max_flow_kg_s;
        let (least, deadband) = (self.targets[index].least_flow_kg_s, FLOW_DEADBAND * most);
        let wanted = if ventilation_kg_s < least + deadband / 2.0 {
            least
        } else {
            ventilation_kg_s
        };
        self.zones[index]
            .least_flow
            .follow(wanted, deadband, [least, most], self.time_s)
    }
}
