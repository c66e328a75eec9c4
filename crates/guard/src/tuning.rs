//! The numbers of this crate that are choices.

use hushvent_base::HOUR_S;

/// Protection counts elapsed steps and not clock time, so its durations are `f64`.
const HOUR: f64 = HOUR_S as f64;

pub(crate) const TUNING: Tuning = Tuning {
    presence: Presence {
        rise_ppm: 100.0,
        rise_window_s: HOUR_S,
        rise_min_share: 0.5,
        creep_ppm: 50.0,
        decay_share: 0.85,
        decay_window_s: HOUR_S / 2,
        served_s: HOUR_S,
        sample_s: 240,
    },
    warmth: Warmth {
        tolerated_k: 0.5,
        flow_share_per_k: 0.03,
    },
    fan_cycling: FanCycling { min_mode_s: 1800 },
    humidity: Humidity { band_pct: 3.0 },
    economizer: Economizer {
        from_share: 0.6,
        full_share: 1.0,
        steps_per_k: 2.0,
    },
    overheating: Overheating {
        from_k: 1.5,
        full_k: 3.5,
        steps: 10.0,
    },
    pressure: Pressure {
        short_flow_share: 0.7,
        open_damper_pct: 85.0,
        trim_share: 0.05,
        margin_share: 0.2,
    },
    frost: Frost {
        flow_step_share: 0.02,
        settling_s: 1200,
        counted_flow_share: 0.9,
        max_excess_factor: 1.5,
        max_uncommanded_share: 0.6,
        min_return_margin_k: 1.0,
        unmeasured_damper_gain: 1.25,
        min_measured_share: 0.01,
    },
    steadiness: Steadiness {
        swing_share: 0.3,
        max_drops: 2,
        window_s: 2 * HOUR_S,
        slow_fall_share: 0.02,
    },
    protection: Protection {
        patience_s: 0.5 * HOUR,
        release_s: 6.0 * HOUR,
        shut_flow_share: 0.08,
        coil_correction_s: 2.0 * HOUR,
        temperature: TemperatureProtection {
            corrected_from_k: 1.5,
            spike_k: 2.0,
            harmful_air_k: 1.0,
            unit_patience_s: 600.0,
            sound_cooling_k_s: 3.0 / HOUR,
            useful_air_k: 3.0,
            unread_s: 0.5 * HOUR,
            near_frost_c: 6.0,
            frost_c: 3.0,
        },
        reheat_test: ReheatTest {
            above_band_k: 2.5,
            apparent_cooling_k: 13.0,
            flow_share: 0.3,
            telling_k: 0.5,
            answer_s: 0.5 * HOUR,
        },
        air: AirProtection {
            stuffy_ppm: 200.0,
            full_flow_ppm: 500.0,
            very_stuffy_ppm: 600.0,
            rise_ppm: 50.0,
            rise_counts_s: 2.0 * HOUR,
            correction_s: HOUR,
            patience_s: 0.75 * HOUR,
            nearly_fresh_ppm: 150.0,
            max_offset_ppm: 400.0,
        },
    },
};

pub(crate) struct Tuning {
    pub presence: Presence,
    pub warmth: Warmth,
    pub fan_cycling: FanCycling,
    pub humidity: Humidity,
    pub economizer: Economizer,
    pub overheating: Overheating,
    pub pressure: Pressure,
    pub frost: Frost,
    pub steadiness: Steadiness,
    pub protection: Protection,
}

/// How CO2 shows people outside the schedule. Finding them sooner starts more fans for nobody.
pub(crate) struct Presence {
    /// A rise that only people explain. It is ten times a sensor's noise.
    pub rise_ppm: f64,
    /// The time within which that rise must come.
    pub rise_window_s: i64,
    /// The rise must reach this share of the way from fresh air to the limit.
    pub rise_min_share: f64,
    /// Above the limit, this rise since the zone was last served is enough, however slow it was.
    pub creep_ppm: f64,
    /// In an empty zone that gets air, the excess over the supply air falls at least to this share.
    pub decay_share: f64,
    /// The time that it takes for that fall.
    pub decay_window_s: i64,
    /// People are served for this long after the last sign of them.
    pub served_s: i64,
    /// The minimum time between two readings that are kept. It bounds the work of a short step.
    pub sample_s: i64,
}

pub(crate) struct Warmth {
    /// A zone may be this far below its band or setback before its airflow is raised.
    pub tolerated_k: f64,
    /// For each kelvin beyond that, the airflow rises by this share of its maximum in a step. It
    /// falls back at the same rate. A higher rate warms sooner, and overshoots more.
    pub flow_share_per_k: f64,
}

pub(crate) struct FanCycling {
    /// A fan runs or rests for at least this long. Longer spares its motor, and wastes energy.
    pub min_mode_s: i64,
}

pub(crate) struct Humidity {
    /// Over this many points below the humidity limit, the supply air comes down to its minimum.
    pub band_pct: f64,
}

pub(crate) struct Economizer {
    /// The supply air starts to come down at this share of the way from fresh air to the CO2 limit.
    pub from_share: f64,
    /// It reaches its minimum at this share.
    pub full_share: f64,
    /// It moves in this many steps a kelvin, so that a sensor's noise is not written.
    pub steps_per_k: f64,
}

pub(crate) struct Overheating {
    /// A rogue zone starts to get colder air and more pressure at this far above its band.
    pub from_k: f64,
    /// It gets all of both at this far above.
    pub full_k: f64,
    /// They move in this many steps, so that a sensor's noise is not written.
    pub steps: f64,
}

pub(crate) struct Pressure {
    /// A terminal with less than this share of its minimum airflow is short of air.
    pub short_flow_share: f64,
    /// The duct is to blame for that only if the terminal's damper is open further than this.
    pub open_damper_pct: f64,
    /// The share of its range by which the pressure comes down again in a step.
    pub trim_share: f64,
    /// The share of its range by which it then stays above a pressure that was too low.
    pub margin_share: f64,
}

pub(crate) struct Frost {
    /// Airflows rise in steps of this share of their maximum, so that they are seldom rewritten.
    pub flow_step_share: f64,
    /// Airflows come down, and the outdoor damper opens again, only after this long.
    pub settling_s: i64,
    /// An airflow that a terminal chooses itself may fall before the next step, so only this share
    /// of it is counted on.
    pub counted_flow_share: f64,
    /// Outdoor air beyond this many times the maximum setpoint comes through a fixed opening, and
    /// more airflow would only bring more of it.
    pub max_excess_factor: f64,
    /// The same may be true where outdoor air is not commanded, so airflows are there raised only
    /// to this share of their maximum.
    pub max_uncommanded_share: f64,
    /// Return air is taken to be at least this much warmer than the mixed air must be. Otherwise no
    /// amount of it would be enough.
    pub min_return_margin_k: f64,
    /// An outdoor damper whose air nothing measures is taken to let in this many times its
    /// position. A higher gain is safer for the coil, and gives less fresh air in frost.
    pub unmeasured_damper_gain: f64,
    /// A measured share of outdoor air is taken to be at least this, since it is divided by.
    pub min_measured_share: f64,
}

pub(crate) struct Steadiness {
    /// A change of this share of the maximum airflow counts as a swing.
    pub swing_share: f64,
    /// An airflow hunts if it swings down more often than this.
    pub max_drops: usize,
    /// The time over which those drops are counted.
    pub window_s: i64,
    /// The share of its maximum by which a hunting airflow may fall in a step.
    pub slow_fall_share: f64,
}

pub(crate) struct Protection {
    /// A correction that has not worked after this long is not going to.
    pub patience_s: f64,
    /// Equipment that is released for that reason is left alone for this long.
    pub release_s: f64,
    /// A terminal that passes less than this share of its maximum airflow is shut.
    pub shut_flow_share: f64,
    /// A coil is kept warm for this long after its air was last near freezing.
    pub coil_correction_s: f64,
    pub temperature: TemperatureProtection,
    pub reheat_test: ReheatTest,
    pub air: AirProtection,
}

pub(crate) struct TemperatureProtection {
    /// A zone is corrected from this far outside its setback, which is half way to the alarm.
    pub corrected_from_k: f64,
    /// A reading that is further than this from the last one waits a step to be confirmed.
    pub spike_k: f64,
    /// Air that is this far on the wrong side of a zone's temperature makes that worse.
    pub harmful_air_k: f64,
    /// A unit's stage answers within minutes, so its harmful air is borne only for this long.
    pub unit_patience_s: f64,
    /// A sound unit cools a hot, empty zone at least this fast.
    pub sound_cooling_k_s: f64,
    /// Supply air that is this far on the right side is worth the zone's maximum airflow.
    pub useful_air_k: f64,
    /// A zone stays in its danger while its sensor gives no reading for this long.
    pub unread_s: f64,
    /// A zone that has fallen this far gets no heat from its coil, and the supply air alone must
    /// keep it from freezing.
    pub near_frost_c: f64,
    /// At this temperature it gets all the warm supply air that it can take.
    pub frost_c: f64,
}

/// The test for a reheat coil that is stuck on where no discharge sensor would show that.
pub(crate) struct ReheatTest {
    /// Only a zone that is this far above its band is tested.
    pub above_band_k: f64,
    /// It must also be this far above its supply air, counted at its maximum airflow. Terminals
    /// are sized for about 11 K.
    pub apparent_cooling_k: f64,
    /// During the test its airflow is limited to this share of its maximum.
    pub flow_share: f64,
    /// The air was cooling the zone after all if it gets this much warmer, or fails to get this
    /// much cooler.
    pub telling_k: f64,
    /// The time that it has to get cooler.
    pub answer_s: f64,
}

pub(crate) struct AirProtection {
    /// CO2 is corrected from this far above the limit.
    pub stuffy_ppm: f64,
    /// A zone gets its maximum airflow from this far above the limit.
    pub full_flow_ppm: f64,
    /// From this far above the limit, a zone is ventilated even without a sign of people.
    pub very_stuffy_ppm: f64,
    /// A closed room keeps its CO2 for hours, so outside the schedule only a rise of this much is
    /// a sign of people.
    pub rise_ppm: f64,
    /// Such a rise counts for this long.
    pub rise_counts_s: f64,
    /// The correction goes on for this long after the zone was last stuffy.
    pub correction_s: f64,
    /// It has failed after this long. CO2 answers more slowly than a temperature does.
    pub patience_s: f64,
    /// A sensor that has not come within this much of outdoor air for a whole day may read high.
    pub nearly_fresh_ppm: f64,
    /// No sensor is taken to read high by more than this, which bounds the harm of a wrong guess.
    pub max_offset_ppm: f64,
}
