//! The numbers in flow control that are choices. A "step" is one control step, which is five
//! minutes by default.
//!
//! Those that are part of the library's interface, such as `COAST_STEPS`, are where they are
//! exported.

use crate::qp::Weights;

pub(crate) struct Tuning {
    pub filter: FilterTuning,
    pub thermal: ThermalTuning,
    pub detuning: DetuningTuning,
    pub co2: Co2Tuning,
    pub sensor_offset: SensorOffsetTuning,
    pub saturation: SaturationTuning,
    pub replay: ReplayTuning,
    pub trigger: TriggerTuning,
    pub training: TrainingTuning,
}

/// How the Kalman filters follow a sudden change, such as a crowd's arrival.
pub(crate) struct FilterTuning {
    /// A reading this many standard deviations from its prediction is taken for a jump in the
    /// disturbance. A lower value follows crowds sooner, and noise too.
    pub jump_sigmas: f64,
    /// The share of such a jump that is expected to recur in each later step.
    pub lasting_share: f64,
}

pub(crate) struct ThermalTuning {
    /// A higher weight on movement spares the dampers, and answers a disturbance more slowly.
    pub weights: Weights,
    /// The standard deviation of a temperature sensor's noise.
    pub sensor_noise_k: f64,
    /// How far the states may be from the filter's first guess.
    pub initial_doubt_k: ThermalDeviations,
    /// How far the states may stray from the model in a step. Higher values trust the sensor more.
    pub drift_k: ThermalDeviations,
    /// Temperatures further than this from the target saturate. A wider range leaves less of a
    /// cipher's precision for ordinary ones.
    pub range_k: f64,
    /// Supply air this close to a zone's temperature does little for it, so its flow is faded out.
    pub useless_gap_k: f64,
    /// Air that pushes a zone out of its band begins to be cut this far inside the edge.
    pub cut_from_inside_k: f64,
    /// The cut is at its deepest this far beyond the edge.
    pub cut_fully_beyond_k: f64,
    /// The share of the planned flow that the deepest cut leaves.
    pub share_after_cut: f64,
    /// A zone's air is taken to hold at most this multiple of the typical heat capacity. A fit can
    /// make it look far heavier, and a controller that believed that would overdrive the zone.
    pub max_air_capacity_ratio: f64,
}

/// A standard deviation for each kind of state in a thermal model.
pub(crate) struct ThermalDeviations {
    pub air: f64,
    pub wall: f64,
    pub unexplained_heat: f64,
}

/// When a zone is found to hunt, and how far its loop is then slowed.
pub(crate) struct DetuningTuning {
    /// A temperature must pass its reference by this much to count as a swing.
    pub swing_k: f64,
    /// A swing that takes more steps than this is the day's course, and not hunting.
    pub max_swing_steps: usize,
    /// So many quick swings in a row are hunting.
    pub swings: usize,
    /// Each such run of swings multiplies the detuning by this.
    pub rise: f64,
    /// The limit of the detuning, so that the zone is still controlled.
    pub max_factor: f64,
    /// Detuning fades over about so many steps, in case its cause has gone.
    pub fading_steps: f64,
    /// A sensor that is known to lag by this much doubles the detuning from the start.
    pub doubling_lag_s: f64,
    /// From this share of the way to its limit, CO2 may set the flow. Swings in temperature are
    /// then the crowd's doing, and are not counted.
    pub crowded_share: f64,
}

pub(crate) struct Co2Tuning {
    /// A higher weight on movement spares the dampers, and answers a crowd more slowly.
    pub weights: Weights,
    /// The standard deviation of a CO2 sensor's noise.
    pub sensor_noise_ppm: f64,
    /// How far the level may stray from the model in a step.
    pub level_drift_ppm: f64,
    /// How far the occupants' generation may change in a step without counting as a jump.
    pub generation_drift_ppm: f64,
    /// An excess over fresh air saturates here. A wider range costs precision under encryption.
    pub range_ppm: f64,
    /// No smaller excess is divided by, since that would turn noise into flow.
    pub min_excess_ppm: f64,
    /// The reference, as a share of the way from fresh air to the limit. A reference at the limit
    /// would be crossed half the time.
    pub aim: f64,
    /// The same in a cold zone, which is allowed closer to the limit since fresh air also cools.
    pub aim_when_cold: f64,
    /// The aim starts to rise at this share of the way from the target to the bottom of the band.
    pub cold_from: f64,
    /// At this share of the same way, the zone counts as fully cold.
    pub cold_to: f64,
}

/// How a CO2 sensor that reads low is found and corrected.
pub(crate) struct SensorOffsetTuning {
    /// A reading this far below fresh air is seldom noise.
    pub too_low_ppm: f64,
    /// What each such reading adds to the offset. It is small, so a few wild readings do little.
    pub rise_ppm: f64,
    /// What every other reading takes off, in case the sensor has been recalibrated.
    pub fall_ppm: f64,
    /// The limit of the offset. A sensor that is further out is left to the diagnosis.
    pub max_ppm: f64,
}

/// When a zone that air alone cannot hold is released, and when it is taken again.
pub(crate) struct SaturationTuning {
    /// Below the band. It is short, because a starved reheat coil shows at once.
    pub cold: Spell,
    /// Above the band. It is longer, because a warm room may be pulling down.
    pub hot: Spell,
    /// Inside the band, before a released zone is taken again.
    pub recovered: Spell,
    /// In a narrow band, the distance for recovery is at most the band's width divided by this.
    pub recovery_band_divisor: f64,
    /// A reading that has moved more than this in a step is no evidence until it has stayed there.
    pub jump_k: f64,
    /// The minimum stay with the existing controls. It doubles with each relapse, so that nothing
    /// flaps.
    pub first_stay_steps: usize,
    /// The limit of that doubling. A zone that is held for this long has not relapsed.
    pub max_stay_steps: usize,
    /// A zone needs its air if, without more, its CO2 would pass this share of the way to the
    /// limit.
    pub stuffy_share: f64,
    /// How far ahead that CO2 is predicted.
    pub stuffy_steps: usize,
    /// A zone that has needed air is kept for so many steps more, since that air is what cooled it.
    pub aired_steps: usize,
}

/// A distance from the edge of a zone's band, kept for some steps in a row.
pub(crate) struct Spell {
    pub kelvin: f64,
    pub steps: usize,
}

pub(crate) struct ReplayTuning {
    /// A reference this far from where a plan expected it makes the plan outdated. A lower value
    /// corrects more plans on site.
    pub unforeseen_k: f64,
}

pub(crate) struct TriggerTuning {
    /// The threshold rule counts this many ppm as one kelvin.
    pub ppm_per_k: f32,
    /// How many sends cover traffic can be ahead of its rate or behind it. More makes the schedule
    /// harder to predict, and a day's count less even.
    pub max_sends_ahead: f64,
    /// For so many steps after a send, requests do not move the next send. A fresh plan ends more
    /// requests than arise, which would bias the timing.
    pub settling_steps: usize,
}

/// Where the training of a policy starts.
pub(crate) struct TrainingTuning {
    /// The hidden layer's parameters are drawn within this of zero, so that its units differ.
    pub hidden_spread: f32,
    /// The same for the output's weights. It is small, so that no feature matters yet.
    pub output_spread: f32,
    /// The output's bias. At −4, each zone adds about 2% to the odds of sending.
    pub output_bias: f32,
}

pub(crate) const TUNING: Tuning = Tuning {
    filter: FilterTuning {
        jump_sigmas: 3.0,
        lasting_share: 0.9,
    },
    thermal: ThermalTuning {
        weights: Weights {
            effort: 1e-3,
            movement: 2.0,
        },
        sensor_noise_k: 0.06,
        initial_doubt_k: ThermalDeviations {
            air: 1.0,
            wall: 1.0,
            unexplained_heat: 0.2,
        },
        drift_k: ThermalDeviations {
            air: 0.03,
            wall: 0.01,
            unexplained_heat: 0.04,
        },
        range_k: 32.0,
        useless_gap_k: 1.0,
        cut_from_inside_k: 0.2,
        cut_fully_beyond_k: 0.3,
        share_after_cut: 0.4,
        max_air_capacity_ratio: 3.0,
    },
    detuning: DetuningTuning {
        swing_k: 0.25,
        max_swing_steps: 18,
        swings: 4,
        rise: 1.6,
        max_factor: 10.0,
        fading_steps: 4000.0,
        doubling_lag_s: 1200.0,
        crowded_share: 0.6,
    },
    co2: Co2Tuning {
        weights: Weights {
            effort: 1e-3,
            movement: 1.0,
        },
        sensor_noise_ppm: 10.0,
        level_drift_ppm: 1.0,
        generation_drift_ppm: 6.0,
        range_ppm: 2500.0,
        min_excess_ppm: 50.0,
        aim: 0.8,
        aim_when_cold: 0.98,
        cold_from: 0.2,
        cold_to: 0.825,
    },
    sensor_offset: SensorOffsetTuning {
        too_low_ppm: 25.0,
        rise_ppm: 2.0,
        fall_ppm: 0.02,
        max_ppm: 150.0,
    },
    saturation: SaturationTuning {
        cold: Spell {
            kelvin: 0.15,
            steps: 2,
        },
        hot: Spell {
            kelvin: 0.3,
            steps: 6,
        },
        recovered: Spell {
            kelvin: 0.5,
            steps: 6,
        },
        recovery_band_divisor: 3.0,
        jump_k: 1.5,
        first_stay_steps: 12,
        max_stay_steps: 48,
        stuffy_share: 0.9,
        stuffy_steps: 6,
        aired_steps: 6,
    },
    replay: ReplayTuning { unforeseen_k: 0.5 },
    trigger: TriggerTuning {
        ppm_per_k: 100.0,
        max_sends_ahead: 2.0,
        settling_steps: 3,
    },
    training: TrainingTuning {
        hidden_spread: 0.8,
        output_spread: 0.03,
        output_bias: -4.0,
    },
};
