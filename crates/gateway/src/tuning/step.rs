//! The tuning of a step: which readings are believed, and how equipment that resists is treated.

use std::{ops::RangeInclusive, time::Duration};

use hushvent_base::HOUR_S;

pub(crate) struct StepTuning {
    pub thermometer: ThermometerTuning,
    pub meter: MeterTuning,
    pub shedding: SheddingTuning,
    pub cloud: CloudTuning,
    pub dispatch: DispatchTuning,
    pub season: SeasonTuning,
    pub back_off: BackOffTuning,
    pub saving: SavingTuning,
    pub wording: WordingTuning,
    /// How often a forecast is downloaded. Weather models are not run more often than this.
    pub forecast_refresh: Duration,
}

/// When a temperature outside its plausible range is a real danger, and not a broken sensor.
pub(crate) struct ThermometerTuning {
    /// No room is ever outside this range. Open and shorted sensors mostly read beyond it.
    pub possible_c: RangeInclusive<f64>,
    /// A reading that is this close to the last one has got there gradually.
    pub gradual_k: f64,
    /// A doubted reading is believed once it has drifted this far. A broken sensor does not drift.
    pub telling_drift_k: f64,
    /// Above this outdoor temperature, a room that is too cold must be warming up.
    pub mild_outdoor_c: f64,
    /// A low reading that has not drifted in this much mild weather is taken to be stuck.
    pub stuck_s: f64,
    /// Air in a duct can be as cold as the outdoor air, and its sensor may read this much lower.
    pub duct_error_k: f64,
}

/// Which meter readings are spikes. One spike that is believed would spoil the month's peak.
pub(crate) struct MeterTuning {
    /// Every meter is assumed to have shown this much for each m² of floor.
    pub modest_w_m2: f64,
    /// A reading beyond this many times the highest so far needs a second one to confirm it.
    pub sudden_factor: f64,
    /// A reading is absurd if it is beyond both this many times the highest so far, and this much
    /// for each m² of floor.
    pub absurd_factor: f64,
    pub absurd_w_m2: f64,
    /// The floor area of a site that has no zones to give one.
    pub assumed_area_m2: f64,
    /// Absurd readings are believed after this many in a row, unless they are identical.
    pub absurd_readings: u32,
    /// Some counters move only once an hour. One that stands still for this long shows no use.
    pub slowest_count_s: i64,
    /// A count that is older than this says nothing of the present power.
    pub max_count_age_s: i64,
}

/// How the bands narrow again after load shedding. A faster return risks a new peak.
pub(crate) struct SheddingTuning {
    /// The bands return to normal over this long.
    pub return_s: f64,
    /// The return waits while the meter is above this share of the month's peak.
    pub near_peak_share: f64,
    /// After the return has waited this long in all, comfort goes first.
    pub max_wait_s: f64,
}

pub(crate) struct CloudTuning {
    /// After this many unanswered sends in a row, the connection is suspected and made anew.
    pub sends_before_reset: usize,
    /// Of the time until a send, one part in this many is kept for the stages after the poll and
    /// for encrypting the request.
    pub reserve_divisor: u32,
    /// Of the time between two rounds, one part in this many is kept for encrypting the next one.
    pub round_reserve_divisor: u32,
}

pub(crate) struct DispatchTuning {
    /// An airflow that misses its setpoint by this share of the maximum is not following it.
    pub ignored_flow_share: f64,
    /// An airflow that has not followed for this many steps in a row is reported.
    pub ignored_steps: usize,
    /// The gaps that thermostats enforce between heating and cooling, 3 to 5 °F. They are tried in
    /// turn on a thermostat that will not keep its setpoints.
    pub usual_gaps_k: [f64; 3],
    /// The next gap is tried when a thermostat has resisted in this many steps in a row.
    pub resisted_steps: usize,
    /// The share of its maximum airflow that an electric coil gets, if the VAV box's own heating
    /// minimum is not known.
    pub electric_coil_flow_share: f64,
    /// A single setpoint stays put until its zone is at least this far away, which saves writes.
    pub min_setpoint_move_k: f64,
}

/// How the season of a unit with one setpoint is found, where no input tells it.
pub(crate) struct SeasonTuning {
    /// Plants are changed over by the day's weather, so the outdoor temperature is smoothed.
    pub smoothing_s: f64,
    pub heating_below_c: f64,
    pub cooling_above_c: f64,
    /// Discharge air this far from the zone's temperature shows the season.
    pub telling_k: f64,
    /// What the unit was seen to do is believed for this long.
    pub memory_s: f64,
}

pub(crate) struct BackOffTuning {
    /// Equipment is released after its commands have failed in this many steps in a row.
    pub failed_steps: usize,
    /// Equipment that refuses is left alone for this many steps. The rest doubles with each
    /// relapse, up to the maximum, so that control does not flap.
    pub first_rest_steps: usize,
    pub max_rest_steps: usize,
}

/// How often the state is saved. Shorter intervals lose less in a crash, and wear the disk more.
pub(crate) struct SavingTuning {
    /// For the estimates and the learnt log, by the wall clock.
    pub learning_interval: Duration,
    /// For the evidence of faults while none opens or clears, by the building's time.
    pub evidence_interval: Duration,
    /// For the state of load shedding while the bands are wider, by the building's time.
    pub shedding_interval_s: i64,
}

/// When the report names CO2 as a reason for a zone's airflow.
pub(crate) struct WordingTuning {
    /// The CO2 is at least this share of the way to its limit.
    pub stuffy_share: f64,
    /// The airflow is at least this many times the zone's minimum.
    pub raised_flow_factor: f64,
}

impl StepTuning {
    pub(super) const DEFAULT: Self = Self {
        thermometer: ThermometerTuning {
            possible_c: -35.0..=60.0,
            gradual_k: 2.0,
            telling_drift_k: 0.25,
            mild_outdoor_c: 15.0,
            stuck_s: 3.0 * HOUR_S as f64,
            duct_error_k: 5.0,
        },
        meter: MeterTuning {
            modest_w_m2: 50.0,
            sudden_factor: 2.0,
            absurd_factor: 4.0,
            absurd_w_m2: 300.0,
            assumed_area_m2: 5000.0,
            absurd_readings: 12,
            slowest_count_s: HOUR_S + 300,
            max_count_age_s: 2 * HOUR_S,
        },
        shedding: SheddingTuning {
            return_s: 1.5 * HOUR_S as f64,
            near_peak_share: 0.92,
            max_wait_s: 2.0 * HOUR_S as f64,
        },
        cloud: CloudTuning {
            sends_before_reset: 3,
            reserve_divisor: 5,
            round_reserve_divisor: 4,
        },
        dispatch: DispatchTuning {
            ignored_flow_share: 0.2,
            ignored_steps: 3,
            usual_gaps_k: [1.7, 2.25, 2.8],
            resisted_steps: 2,
            electric_coil_flow_share: 0.3,
            min_setpoint_move_k: 0.25,
        },
        season: SeasonTuning {
            smoothing_s: 86_400.0,
            heating_below_c: 10.0,
            cooling_above_c: 20.0,
            telling_k: 5.0,
            memory_s: 86_400.0,
        },
        back_off: BackOffTuning {
            failed_steps: 3,
            first_rest_steps: 12,
            max_rest_steps: 96,
        },
        saving: SavingTuning {
            learning_interval: Duration::from_secs(60),
            evidence_interval: Duration::from_secs(3600),
            shedding_interval_s: 60,
        },
        wording: WordingTuning {
            stuffy_share: 0.75,
            raised_flow_factor: 1.1,
        },
        forecast_refresh: Duration::from_secs(3600),
    };
}
