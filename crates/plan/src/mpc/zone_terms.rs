//! One zone's linear terms in one slot: where the plan may take it, and where it ends if it only
//! keeps to its limits.

use hushvent_base::air_heat_w;
use hushvent_site::{Site, Zone, ZoneId, calendar::Band};

use super::{
    linear::{Outcome, TerminalTerms, ZoneTerms},
    problem::MpcProblem,
};
use crate::{
    learn::{Balance, ThermalState},
    tuning::TUNING,
};

/// One zone in one slot, whatever its terminal is.
pub(super) struct ZoneInSlot {
    pub id: ZoneId,
    pub start: ThermalState,
    pub hours: f64,
    pub balance: Balance,
    /// The temperatures between which the zone must end.
    pub limits: Band,
    pub follows_setpoints: bool,
}

impl ZoneInSlot {
    /// All the heat that the air must bring for the zone to end at `end_c`.
    pub(super) fn heat_w_m2(&self, end_c: f64) -> f64 {
        self.balance.heat_w_m2(self.start, end_c, self.hours)
    }

    pub(super) fn terms(&self, problem: &MpcProblem, terminal: TerminalTerms) -> ZoneTerms {
        let zone = &problem.site.zones[self.id];
        let unplanned = self.unplanned(&terminal);
        let electric_per_heat = if unplanned.heat_w_m2 > 0.0 {
            terminal.heating.electric
        } else if unplanned.heat_w_m2 < 0.0 {
            -terminal.cooling.electric
        } else {
            0.0
        };
        // At the slot's end, the zone is half of its rise above its mean.
        let conductance_w_m2_k = self.balance.conductance_w_m2_k + terminal.ventilation_w_m2_k;
        let surge_w_m2_k = electric_per_heat * conductance_w_m2_k / 2.0;

        let mut terms = ZoneTerms {
            balance: self.balance,
            terminal,
            bounds: self.reachable_bounds(problem.site, zone, unplanned.end_c),
            surge_w_m2_k,
            follows_setpoints: self.follows_setpoints,
            unplanned,
        };
        let has_no_say = problem.job.zones[self.id].importance == 0.0;
        if !self.follows_setpoints || has_no_say || zone.is_watched() {
            self.leave_unplanned(&mut terms);
        }
        terms
    }

    /// The heat that the terminal must add to a minimum airflow at `supply_c`, for the zone to end
    /// at `end_c`.
    pub(super) fn terminal_heat_w_m2(
        &self,
        ventilation_w_m2_k: f64,
        supply_c: f64,
        end_c: f64,
    ) -> f64 {
        let mean_c = self.start.air_c.midpoint(end_c);
        self.heat_w_m2(end_c) - ventilation_w_m2_k * (supply_c - mean_c)
    }

    /// The zone floats, unless that takes it past a limit. Then its terminal does what it can.
    fn unplanned(&self, terminal: &TerminalTerms) -> Outcome {
        // The terminal's heat is linear in the end temperature, so two points give the line.
        let heat_w_m2 =
            |end_c| self.terminal_heat_w_m2(terminal.ventilation_w_m2_k, terminal.supply_c, end_c);
        let at_zero_w_m2 = heat_w_m2(0.0);
        let slope_w_m2_k = heat_w_m2(1.0) - at_zero_w_m2;
        let floating_c = -at_zero_w_m2 / slope_w_m2_k;

        let end_c = floating_c
            .clamp(self.limits.min_c, self.limits.max_c)
            .min(floating_c + terminal.max_heating_w_m2 / slope_w_m2_k)
            .max(floating_c - terminal.max_cooling_w_m2 / slope_w_m2_k);
        Outcome {
            end_c,
            heat_w_m2: slope_w_m2_k * (end_c - floating_c),
        }
    }

    /// The part of the limits that the zone's setpoints can take it to. They can cool or heat it
    /// as far as the neutral band, and it may always drift a little from `unplanned_c`.
    fn reachable_bounds(&self, site: &Site, zone: &Zone, unplanned_c: f64) -> Band {
        let drift_k = TUNING.day_plan.first_pass.drift_k;
        let neutral = site.neutral(zone);
        let mut coolest_c = unplanned_c - drift_k;
        let mut warmest_c = unplanned_c + drift_k;
        if zone.takes_flow() || zone.takes_temperatures() {
            coolest_c = coolest_c.min(neutral.max_c);
        }
        if zone.takes_temperatures() {
            warmest_c = warmest_c.max(neutral.min_c);
        }
        Band {
            min_c: self.limits.min_c.max(coolest_c),
            max_c: self.limits.max_c.min(warmest_c),
        }
    }

    /// Lets the zone do what it would do anyway, so that nothing is spent on its behalf.
    fn leave_unplanned(&self, terms: &mut ZoneTerms) {
        let slack_k = TUNING.day_plan.program.slack_k;
        let Outcome { end_c, heat_w_m2 } = terms.unplanned;
        let terminal = &mut terms.terminal;
        terminal.max_heating_w_m2 = terminal.max_heating_w_m2.min(heat_w_m2.max(0.0));
        terminal.max_cooling_w_m2 = terminal.max_cooling_w_m2.min((-heat_w_m2).max(0.0));
        terms.bounds = Band {
            min_c: self.limits.min_c.min(end_c - slack_k),
            max_c: self.limits.max_c.max(end_c + slack_k),
        };
    }
}

/// See [`TerminalTerms::ventilation_w_m2_k`].
pub(super) fn ventilation_w_m2_k(zone: &Zone, min_flow_kg_s: f64) -> f64 {
    air_heat_w(min_flow_kg_s, 1.0, 0.0) / zone.space.floor_area_m2
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        fixtures::{assert_near, first_zone, site, zone},
        mpc::linear::EnergyRates,
    };

    /// A zone at 22 °C with no mass, which takes 10 W/m² for each kelvin of rise.
    fn in_slot(gain_w_m2: f64) -> ZoneInSlot {
        ZoneInSlot {
            id: first_zone(),
            start: ThermalState::at_rest(22.0),
            hours: 1.0,
            balance: Balance {
                capacity_w_m2_k: 10.0,
                conductance_w_m2_k: 0.0,
                masses_w_m2_k: [0.0; 2],
                offset_w_m2: gain_w_m2,
            },
            limits: site().schedules[0].band,
            follows_setpoints: true,
        }
    }

    #[test]
    fn an_unplanned_zone_floats_until_a_limit_and_is_then_held_as_far_as_possible() {
        let terminal = TerminalTerms {
            ventilation_w_m2_k: 0.0,
            supply_c: 18.0,
            max_heating_w_m2: 15.0,
            max_cooling_w_m2: 50.0,
            heating: EnergyRates::default(),
            cooling: EnergyRates::default(),
            backup: None,
            load_curvature: 0.0,
            prices_swings: true,
        };
        let assert_outcome = |gain_w_m2, end_c, heat_w_m2| {
            let outcome = in_slot(gain_w_m2).unplanned(&terminal);
            assert_near(outcome.end_c, end_c, 1e-9);
            assert_near(outcome.heat_w_m2, heat_w_m2, 1e-9);
        };
        assert_outcome(10.0, 23.0, 0.0);
        // It would float to 27 °C, which is 3 K too warm.
        assert_outcome(50.0, 24.0, -30.0);
        // It would float to 18 °C, and 15 W/m² raise it by only 1.5 K.
        assert_outcome(-40.0, 19.5, 15.0);
    }

    #[test]
    fn a_zone_without_setpoints_can_be_planned_only_half_a_kelvin_from_where_it_would_be() {
        let mut zone = zone("a");
        // The neutral band is 22 to 23 °C.
        assert_eq!(
            in_slot(0.0).reachable_bounds(&site(), &zone, 24.0).min_c,
            23.0
        );
        zone.points.temperature_setpoints = None;
        assert_eq!(
            in_slot(0.0).reachable_bounds(&site(), &zone, 24.0).min_c,
            23.5
        );
    }
}
