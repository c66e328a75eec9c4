//! The thresholds of an air handler's checks.

use std::ops::Range;

use super::delays::{DAY_S, HOUR_S};

pub(super) const ERRORS: Errors = Errors {
    supply_k: 1.0,
    return_k: 1.0,
    mixed_k: 3.0,
    outdoor_k: 3.0,
    fan_heat_k: 1.0,
    airflow_share: 0.3,
    duct_pressure_pa: 25.0,
    plenum_k: 4.0,
};

/// How far a fault-free air handler's readings may be off. All but the last are Guideline 36's
/// defaults.
pub(crate) struct Errors {
    pub supply_k: f64,
    pub return_k: f64,
    /// Mixed air has layers, so no sensor shows it well.
    pub mixed_k: f64,
    /// This is for a sensor that is not at the air handler's own intake.
    pub outdoor_k: f64,
    pub fan_heat_k: f64,
    /// Of the share of outdoor air.
    pub airflow_share: f64,
    pub duct_pressure_pa: f64,
    /// Return air may differ from the zones by this much, since it passes lights and roofs.
    pub plenum_k: f64,
}

impl Errors {
    pub(crate) fn across_coils_k(&self) -> f64 {
        self.supply_k.hypot(self.mixed_k)
    }

    /// The error between two sensors in air that has no layers.
    pub(crate) fn between_ducts_k(&self) -> f64 {
        self.supply_k.hypot(self.return_k)
    }

    pub(crate) fn against_outdoor_k(&self) -> f64 {
        self.mixed_k.hypot(self.outdoor_k)
    }
}

pub(super) const OPERATION: OperationTuning = OperationTuning {
    mode_delay_s: 0.5 * HOUR_S,
    smoothing_s: 600.0,
    max_gap_s: 0.5 * HOUR_S,
    shut_pct: 1.0,
    open_pct: 5.0,
    wide_open_pct: 95.0,
    min_airflow_share: 0.1,
    slow_fan_pct: 30.0,
    settling_k: 0.3,
    cooled_down_s: HOUR_S,
    heat_soak_k: 8.0,
};

/// When an air handler is steady enough to be judged.
pub(crate) struct OperationTuning {
    /// Guideline 36's wait after a change of mode.
    pub mode_delay_s: f64,
    /// The time constant with which temperatures are smoothed.
    pub smoothing_s: f64,
    /// After a longer time without a step, the waits begin again.
    pub max_gap_s: f64,
    /// A command up to this is shut.
    pub shut_pct: f64,
    /// From this command up a valve passes water.
    pub open_pct: f64,
    /// This is Guideline 36's limit for a fan at full speed, and serves for valves and dampers too.
    pub wide_open_pct: f64,
    /// A running fan is taken to move at least this share of its air.
    pub min_airflow_share: f64,
    /// Below this speed, the heat that passes the casing shows in the supply air.
    pub slow_fan_pct: f64,
    /// Supply air that drifts towards the mixed air by more than this has not settled.
    pub settling_k: f64,
    /// A heating coil has no heat left after this long in moving air.
    pub cooled_down_s: f64,
    /// Neither a motor nor the sun warms a stopped air handler by this much within the mode delay.
    pub heat_soak_k: f64,
}

pub(super) const MIXING: MixingTuning = MixingTuning {
    min_contrast_k: 6.0,
    steady_pct: 10.0,
    leakage_share: 0.15,
    min_share: -0.05,
};

/// How the mixed air shows the outdoor damper.
pub(crate) struct MixingTuning {
    /// The return and the outdoor air must differ by this much, as in Guideline 36.
    pub min_contrast_k: f64,
    /// A command that is further than this from its recent mean is still moving.
    pub steady_pct: f64,
    /// Even a damper without seals lets in less than this share when it is shut.
    pub leakage_share: f64,
    /// A lower share of outdoor air shows a false sensor, and not a shut damper.
    pub min_share: f64,
}

pub(super) const LEARNING: LearningTuning = LearningTuning {
    min_observed_s: DAY_S,
    memory_s: 100.0 * HOUR_S,
    deviations: 3.0,
    min_rise_change_k: 2.0,
    min_share_change: 0.2,
};

/// How an air handler is compared with its own past. That only ever narrows a tolerance, so a
/// fault that was there from the start is not learnt as normal.
pub(crate) struct LearningTuning {
    /// A norm is used after this long in its operating state.
    pub min_observed_s: f64,
    /// It forgets over this long in that state, and so follows the seasons.
    pub memory_s: f64,
    /// A value within this many standard deviations is normal.
    pub deviations: f64,
    /// So is a smaller change than this in the rise across idle coils, however steady that was.
    pub min_rise_change_k: f64,
    /// The same for the share of outdoor air at one command.
    pub min_share_change: f64,
}

pub(super) const FROZEN: FrozenTuning = FrozenTuning {
    frozen_s: DAY_S,
    return_frozen_s: 3.0 * DAY_S,
    never_moved_s: 7.0 * DAY_S,
    doubtful_s: 3.0 * HOUR_S,
    leap_k: 5.0,
    lively_changes: 12,
    off_setpoint_k: 0.5,
    tempered_k: 2.0,
};

/// The check for a frozen temperature.
pub(crate) struct FrozenTuning {
    /// A reading is frozen when it has been the same for this long.
    pub frozen_s: f64,
    /// Return air is steady by nature, so it is given longer.
    pub return_frozen_s: f64,
    /// So is a sensor that has hardly been seen to move.
    pub never_moved_s: f64,
    /// After this long, nothing else is judged by the outdoor temperature.
    pub doubtful_s: f64,
    /// Nor is anything judged by one that has changed by more than this in a step, until it moves.
    pub leap_k: f64,
    /// A sensor has been seen to move after this many changes.
    pub lively_changes: u8,
    /// Supply air that is further than this from its setpoint is not held by its loop.
    pub off_setpoint_k: f64,
    /// Mixed air that is further than this from the supply air is not held by the economizer.
    pub tempered_k: f64,
}

pub(super) const WASTE: WasteTuning = WasteTuning {
    habit_share: 1.0 / 3.0,
    rare_share: 0.1,
    empty_window_s: 20.0 * HOUR_S,
    calling_k: 1.0,
    lived_in_ppm: 300.0,
    humid_margin_pct: 5.0,
    economizer_c: 5.0..15.0,
    economizing_pct: 70.0,
};

/// The checks for waste.
pub(crate) struct WasteTuning {
    /// What happens in more than this share of the hours is a fault.
    pub habit_share: f64,
    /// Below this share it has stopped.
    pub rare_share: f64,
    /// A fan is judged over this many empty hours, which are over two nights or one weekend day.
    pub empty_window_s: f64,
    /// A zone within this of a setpoint may be calling for the fan.
    pub calling_k: f64,
    /// A zone with this much more CO2 than outdoor air may have people in it.
    pub lived_in_ppm: f64,
    /// Within this of the humidity limit, an air handler may be drying its air.
    pub humid_margin_pct: f64,
    /// Any economizer should work at these outdoor temperatures. The top is a high limit of 18 °C
    /// less the sensor's error, and below the bottom many are locked out against frost.
    pub economizer_c: Range<f64>,
    /// An outdoor damper from this command up is economizing.
    pub economizing_pct: f64,
}

pub(super) const HUNTING: HuntingTuning = HuntingTuning {
    min_swing_pct: 20.0,
    max_half_period_s: 0.75 * HOUR_S,
    min_turns: 4,
    max_state_changes_per_h: 7.0,
    window_s: 30.0 * HOUR_S,
};

/// The check for a loop that hunts.
pub(crate) struct HuntingTuning {
    /// A command has turned when it has come back by this much.
    pub min_swing_pct: f64,
    /// Turns that are further apart follow the load.
    pub max_half_period_s: f64,
    /// So many turns in a row are hunting.
    pub min_turns: u32,
    /// This is Guideline 36's limit.
    pub max_state_changes_per_h: f64,
    /// Many loops swing at one light load, so hunting is judged over this much running time.
    pub window_s: f64,
}

pub(super) const RESET: ResetTuning = ResetTuning {
    served_s: 120.0 * HOUR_S,
    missed_s: 40.0 * HOUR_S,
    min_move_k: 0.5,
    min_move_pa: 12.0,
    cold_supply_c: 15.0,
    cool_outdoors_c: 16.0,
    part_load_pct: 80.0,
};

/// The check for a setpoint that is never reset.
pub(crate) struct ResetTuning {
    /// A setpoint must stay the same for these occupied hours, which are two office weeks.
    pub served_s: f64,
    /// A reset would have moved it in this many of them.
    pub missed_s: f64,
    /// A smaller change of a temperature or a pressure is no reset.
    pub min_move_k: f64,
    pub min_move_pa: f64,
    /// A supply air setpoint below this has room to rise.
    pub cold_supply_c: f64,
    /// Below this outdoor temperature, Guideline 36 allows the warmest supply air.
    pub cool_outdoors_c: f64,
    /// If the most open damper, or else the fan, is below this, the pressure could be lower.
    pub part_load_pct: f64,
}
