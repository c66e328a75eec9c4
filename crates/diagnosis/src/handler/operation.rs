//! What an air handler has been doing for the last hours. Its air is judged only once the fan and
//! the command in question have been steady for Guideline 36's mode delay.

use hushvent_site::HandlerView;

use super::hunting::Loops;
use crate::tuning::TUNING;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Air {
    pub supply_c: Option<f64>,
    pub mixed_c: Option<f64>,
    pub return_c: Option<f64>,
    pub outdoor_c: Option<f64>,
}

/// This is not stored, so every delay begins again after a restart.
#[derive(Debug, Clone, Default)]
pub(crate) struct Operation {
    last_time_s: i64,
    running_s: f64,
    pub(super) stopped_s: f64,
    /// The warmest air inside it when its fan last ran steadily.
    pub(super) before_stop_c: Option<f64>,
    /// These are smoothed, and are known only while the fan runs.
    pub(super) air: Air,
    pub(super) damper_pct: Option<f64>,
    /// The supply air, smoothed over a longer time.
    earlier_supply_c: Option<f64>,
    pub(super) heating: Actuator,
    pub(super) cooling: Actuator,
    pub(super) damper: Actuator,
    pub(super) loops: Loops,
}

/// For how long a valve or a damper has been commanded to where it is.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Actuator {
    pub shut_s: f64,
    open_s: f64,
    wide_open_s: f64,
    /// The time at full airflow that its coil still needs to give up the water's heat or cold.
    holdover_s: f64,
}

impl Operation {
    pub(super) fn follow(&mut self, handler: HandlerView, air: Air) {
        let tuning = &TUNING.operation;
        let step_s = handler.image.step_s;
        let gap_s = (handler.image.time_s - self.last_time_s) as f64;
        if !(0.0..=tuning.max_gap_s.max(2.0 * step_s)).contains(&gap_s) {
            *self = Self::default();
        }
        self.last_time_s = handler.image.time_s;

        let readings = handler.readings();
        let is_running = handler.is_running();
        let airflow_share = match readings.fan_speed_pct {
            _ if !is_running => 0.0,
            Some(speed_pct) => (speed_pct / 100.0).clamp(tuning.min_airflow_share, 1.0),
            None => 1.0,
        };
        let (heating, cooling) = (readings.heating_valve_pct, readings.cooling_valve_pct);
        self.heating.follow(heating, airflow_share, step_s);
        self.cooling.follow(cooling, airflow_share, step_s);
        let damper_pct = readings.outdoor_damper_pct;
        self.damper.follow(damper_pct, airflow_share, step_s);

        if is_running {
            self.run(air, damper_pct, step_s);
            self.loops.follow(readings, step_s);
        } else {
            self.stop(step_s);
        }
    }

    fn run(&mut self, air: Air, damper_pct: Option<f64>, step_s: f64) {
        let tuning = &TUNING.operation;
        self.running_s += step_s;
        self.stopped_s = 0.0;
        let weight = weight(step_s, tuning.smoothing_s);
        smooth(&mut self.air.supply_c, air.supply_c, weight);
        smooth(&mut self.air.mixed_c, air.mixed_c, weight);
        smooth(&mut self.air.return_c, air.return_c, weight);
        smooth(&mut self.air.outdoor_c, air.outdoor_c, weight);
        smooth(&mut self.damper_pct, damper_pct, weight);
        let slow_weight = self::weight(step_s, tuning.mode_delay_s);
        smooth(&mut self.earlier_supply_c, air.supply_c, slow_weight);
        self.before_stop_c = air.warmest_inside_c().filter(|_| self.is_settled());
    }

    fn stop(&mut self, step_s: f64) {
        self.running_s = 0.0;
        self.stopped_s += step_s;
        self.air = Air::default();
        self.damper_pct = None;
        self.earlier_supply_c = None;
        self.loops = Loops::default();
    }

    /// Whether the fan has run for long enough that the sensors show its air.
    pub(super) fn is_settled(&self) -> bool {
        self.running_s > TUNING.operation.mode_delay_s
    }

    /// By about how much the supply air has warmed in the last twenty minutes.
    pub(super) fn supply_drift_k(&self) -> f64 {
        match (self.air.supply_c, self.earlier_supply_c) {
            (Some(supply_c), Some(earlier_c)) => supply_c - earlier_c,
            _ => 0.0,
        }
    }
}

impl Air {
    pub(super) fn warmest_inside_c(self) -> Option<f64> {
        let inside_c = [self.supply_c, self.mixed_c];
        inside_c.into_iter().flatten().reduce(f64::max)
    }
}

impl Actuator {
    fn follow(&mut self, command_pct: Option<f64>, airflow_share: f64, step_s: f64) {
        let tuning = &TUNING.operation;
        let time_if = |is_so: fn(f64) -> bool, so_far_s: f64| {
            if command_pct.is_some_and(is_so) {
                so_far_s + step_s
            } else {
                0.0
            }
        };
        self.shut_s = time_if(is_shut, self.shut_s);
        self.open_s = time_if(is_open, self.open_s);
        self.wide_open_s = time_if(is_wide_open, self.wide_open_s);
        self.holdover_s = if self.open_s > 0.0 {
            tuning.mode_delay_s
        } else {
            (self.holdover_s - airflow_share * step_s).max(0.0)
        };
    }

    pub(super) fn stays_shut(self) -> bool {
        self.shut_s > TUNING.operation.mode_delay_s
    }

    pub(super) fn stays_open(self) -> bool {
        self.open_s > TUNING.operation.mode_delay_s
    }

    pub(super) fn stays_wide_open(self) -> bool {
        self.wide_open_s > TUNING.operation.mode_delay_s
    }

    /// Whether its coil should do nothing. At a low airflow, that takes hours after it shuts.
    pub(super) fn is_idle(self) -> bool {
        self.stays_shut() && self.holdover_s == 0.0
    }
}

fn is_shut(command_pct: f64) -> bool {
    command_pct <= TUNING.operation.shut_pct
}

pub(super) fn is_open(command_pct: f64) -> bool {
    command_pct >= TUNING.operation.open_pct
}

pub(super) fn is_wide_open(command_pct: f64) -> bool {
    command_pct >= TUNING.operation.wide_open_pct
}

/// The weight of one step in a mean with this time constant.
fn weight(step_s: f64, time_constant_s: f64) -> f64 {
    -(-step_s / time_constant_s).exp_m1()
}

fn smooth(mean: &mut Option<f64>, reading: Option<f64>, weight: f64) {
    *mean = reading.map(|value| match *mean {
        Some(mean) => mean + weight * (value - mean),
        None => value,
    });
}
