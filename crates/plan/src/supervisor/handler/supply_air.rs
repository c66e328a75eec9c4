//! An air handler's supply air temperature.

use hushvent_base::ramp;
use hushvent_site::{HandlerView, Limits};

use super::observed::{ObservedHandler, ServedZone};
use crate::{
    air_side::{SupplyProblem, dew_point_c, drying_limits},
    horizon,
    learn::{Log, Strategy},
    terminal::ZoneLoad,
    throttle::WriteThrottle,
    tuning::TUNING,
};

#[derive(Debug, Clone, Default)]
pub(super) struct SupplyAir {
    setpoint: WriteThrottle,
    /// The highest indoor relative humidity, smoothed, while it is measured.
    humidity_pct: Option<f64>,
    night: Night,
}

impl SupplyAir {
    pub(super) fn observe_humidity(&mut self, handler: HandlerView) {
        let step_s = handler.image.step_s;
        let smoothing_s = TUNING.supervision.supply_air.humidity_smoothing_s;
        self.humidity_pct = match (self.humidity_pct, handler.humidity_pct()) {
            (Some(last_pct), Some(measured_pct)) => {
                Some(last_pct + (measured_pct - last_pct) * step_s / (step_s + smoothing_s))
            }
            (_, measured_pct) => measured_pct,
        };
    }

    /// The setpoint's limits, without the warm end that would leave the air too humid.
    pub(super) fn dry_limits_c(
        &self,
        handler: HandlerView,
        outdoor_c: f64,
        log: &Log,
    ) -> Option<Limits> {
        let tuning = &TUNING.supervision.supply_air;
        let limits = handler.config.supply_c?;
        if let Some(humidity_pct) = self.humidity_pct {
            let limit_pct = handler.image.site.max_humidity_pct;
            let max = ramp(
                humidity_pct,
                (limit_pct - tuning.drying_from_pct, limits.max),
                (limit_pct - tuning.drying_to_pct, limits.min),
            );
            return Some(Limits { max, ..limits });
        }
        let outdoor_dew_point_c = match handler.image.readings.outdoor_humidity_pct {
            Some(humidity_pct) => dew_point_c(outdoor_c, humidity_pct),
            // The dew point is seldom above the night's lowest temperature.
            None => horizon::recent_range_c(log, outdoor_c).min_c,
        };
        Some(drying_limits(limits, outdoor_dew_point_c))
    }

    /// An air handler whose setpoint is not commanded keeps the temperature that it has.
    pub(super) fn problem<'a>(&self, handler: &ObservedHandler<'a>) -> Option<SupplyProblem<'a>> {
        let loads: Vec<ZoneLoad> = handler.zones.iter().map(ServedZone::load).collect();
        let min_supply_kg_s = loads.iter().map(|load| load.min_flow_kg_s).sum();
        let limits = match handler.conditions.supply_limits_c[handler.view.id] {
            Some(limits) if handler.has_controlled_zone() => limits,
            _ => {
                let measured_c = handler.view.readings().supply_c?;
                Limits {
                    min: measured_c,
                    max: measured_c,
                }
            }
        };
        let economizer_ventilation_kg_s = if handler.is_ventilating() {
            handler.own_conditions().economizer_ventilation_kg_s
        } else {
            0.0
        };
        let is_called_for = handler.zones.iter().any(|zone| zone.target.is_on);
        Some(SupplyProblem {
            air: handler.air_side(min_supply_kg_s)?,
            loads,
            limits,
            economizer_ventilation_kg_s,
            held_c: self.setpoint.value(),
            is_fan_on: is_called_for || handler.view.is_known_to_run(),
        })
    }

    /// The setpoint, for an air handler that takes one and has a use for it.
    pub(super) fn command(
        &mut self,
        handler: &ObservedHandler,
        problem: Option<&SupplyProblem>,
    ) -> Option<f64> {
        let tuning = &TUNING.supervision.supply_air;
        let configured = handler.view.config.supply_c?;
        let may_command = handler.conditions.supply_limits_c[handler.view.id].is_some();
        if !may_command || !self.is_needed(handler, configured) {
            self.setpoint = WriteThrottle::default();
            return None;
        }
        let problem = problem?;

        let mut wanted_c = best_supply_c(handler, problem);
        if let Some(last_c) = self.setpoint.value() {
            wanted_c = wanted_c.clamp(last_c - tuning.max_move_k, last_c + tuning.max_move_k);
        }
        // As the day warms, a held setpoint would soon start the chiller. It then moves at once.
        let margin_k = TUNING.day_plan.air_side.economizer_margin_k;
        let limits = Limits {
            min: configured.min.max(problem.limits.min - margin_k),
            max: configured.max,
        };
        wanted_c = wanted_c.max(problem.limits.min);
        let time_s = handler.time_s();
        let setpoint_c = self
            .setpoint
            .follow(wanted_c, tuning.deadband_k, limits, time_s);
        Some(setpoint_c)
    }

    /// In empty hours the existing controls may have a warm-up mode with far warmer air than our
    /// limits allow. So the setpoint is then released, unless the gateway has started the air
    /// handler itself, is cooling a zone, or sees cold zones being given cold air.
    fn is_needed(&mut self, handler: &ObservedHandler, limits: Limits) -> bool {
        let takes_mode = handler.view.config.points.occupancy_command.is_some();
        let is_started = takes_mode && handler.zones.iter().any(|zone| zone.target.is_on);
        if handler.is_ventilating() || is_started {
            self.night = Night::default();
            return true;
        }
        if !self.night.is_taken {
            self.night.observe(handler, limits);
        }
        self.night.is_taken
    }

    pub(super) fn setpoint_c(&self) -> Option<f64> {
        self.setpoint.value()
    }

    pub(super) fn release(&mut self) {
        self.setpoint = WriteThrottle::default();
        self.night = Night::default();
    }
}

/// What has been seen of an air handler's supply air since its zones were last occupied.
#[derive(Debug, Clone, Copy, Default)]
struct Night {
    /// For how long cold zones have been given cold air.
    chilling_s: f64,
    /// The gateway has taken the setpoint. It keeps it until morning, and not just for one cycle.
    is_taken: bool,
}

impl Night {
    fn observe(&mut self, handler: &ObservedHandler, limits: Limits) {
        let tuning = &TUNING.supervision.supply_air;
        if !handler.view.is_known_to_run() {
            self.chilling_s = 0.0;
            return;
        }
        let supply_c = handler.view.readings().supply_c;
        let is_air_cold = supply_c.is_some_and(|air_c| air_c < limits.max - tuning.chilling_k);
        if is_air_cold && handler.zones.iter().any(ServedZone::is_below_band) {
            self.chilling_s += handler.view.image.step_s;
        } else {
            self.chilling_s = 0.0;
        }
        let is_cooling = handler.zones.iter().any(ServedZone::is_being_cooled);
        let is_warming_up = supply_c.is_some_and(|air_c| air_c > limits.max + tuning.warm_up_k)
            && handler.zones.iter().any(ServedZone::is_below_band);
        self.is_taken = self.chilling_s >= tuning.chilling_s || (is_cooling && !is_warming_up);
    }
}

/// The temperature that serves the zones at the lowest cost. If no zone has a say, it is reset by
/// the outdoor temperature, unless all of them are cold.
fn best_supply_c(handler: &ObservedHandler, problem: &SupplyProblem) -> f64 {
    let has_any_say = problem.loads.iter().any(|load| load.importance > 0.0);
    if has_any_say && handler.strategy == Strategy::Planned {
        problem.best(handler.plant, handler.prices).supply_c
    } else if !has_any_say && handler.zones.iter().all(ServedZone::is_too_cold) {
        problem.limits.max
    } else {
        problem.by_rules(handler.prices)
    }
}
