//! The thresholds of the checks. How long each check waits is in `delays`.

mod delays;
mod handler;
mod repairs;
mod units;

pub(crate) use delays::Delays;
use delays::{DAY_S, HOUR_S};
use hushvent_site::NO_FLOW;
use units::UnitTuning;

pub(crate) const TUNING: Tuning = Tuning {
    repairs: repairs::REPAIRS,
    damper: DamperTuning {
        starved_share: 0.7,
        flow_error: 0.04,
        recovery_share: 0.4,
        at_rest: 0.06,
        moved: 0.15,
        wide_open: 0.85,
        flat_out: 0.95,
        min_cooling_flow: 0.7,
        warm_k: 0.7,
        below_setpoint_k: 0.5,
        full_pressure_share: 0.9,
    },
    reheat: ReheatTuning {
        min_flow_share: 2.0 * NO_FLOW,
        no_heat_rise_k: 3.0,
        heating_rise_k: 6.0,
        cold_zone_k: 1.0,
        stuck_on_rise_k: 8.0,
        off_rise_k: 4.0,
        warm_zone_k: 1.5,
        ceiling_air_k: 3.0,
    },
    tracking: TrackingTuning {
        astray_k: 1.5,
        following_k: 0.5,
        progress_k: 0.5,
        slow_progress_k: 0.25,
        cold_air_k: 4.0,
        hot_air_k: 8.0,
        outside_band_k: 0.3,
        effort_window_s: 40.0 * HOUR_S,
        rogue_share: 0.7,
        recovered_share: 0.4,
    },
    units: UnitTuning::DEFAULT,
    jump: JumpTuning {
        min_k: 1.8,
        beyond_any_terminal_k: 3.6,
        calm_share: 0.25,
        max_rebound_share: 0.6,
        max_step_s: 900.0,
        explaining_w_m2: 2.0,
        unsettled_w_m2: 20.0,
        reference_c: 22.0,
        heating_margin_k: 0.5,
        shared_share: 0.5,
        min_return_k: 0.9,
        return_ratio: 3.0,
        lifetime_s: 30.0 * DAY_S,
        agreement_after_s: 24.0 * HOUR_S,
    },
    offset: OffsetTuning {
        still_s: 6.0 * HOUR_S,
        settled_s: 12.0 * HOUR_S,
        mild_k: 8.0,
        agreement_k: 1.0,
        min_agreeing_zones: 3,
        zones_per_outlier: 7,
        max_offset_k: 2.5,
    },
    co2: Co2Tuning {
        smoothing_s: 1800.0,
        suspect_ppm: 250.0,
        fault_free_ppm: 180.0,
        empty_ppm: 150.0,
        above_peers_ppm: 150.0,
        median_quantile: 0.49,
        min_ppm: 350.0,
        below_outdoor_ppm: 50.0,
    },
    handler: HandlerTuning {
        supply_astray_k: 3.0,
        supply_delivered_k: 1.5,
        short_share: 0.7,
        delivered_share: 0.85,
        excess_ratio: 1.5,
        modest_ratio: 1.2,
        warmed_k: 3.0,
        recirculating_share: 0.7,
        shut_yield: 0.2,
        open_yield: 0.35,
    },
    errors: handler::ERRORS,
    operation: handler::OPERATION,
    mixing: handler::MIXING,
    learning: handler::LEARNING,
    frozen: handler::FROZEN,
    waste: handler::WASTE,
    hunting: handler::HUNTING,
    reset: handler::RESET,
    meter: MeterTuning {
        telling_load_share: 0.25,
        heated_k: 6.0,
    },
    danger: DangerTuning {
        safe_k: 1.0,
        near_frost_c: 4.0,
    },
    health: HealthTuning {
        min_cold_coils: 2,
        min_cold_coil_share: 0.5,
        starved_flow_share: 0.5,
    },
};

pub(crate) struct Tuning {
    pub repairs: repairs::RepairsTuning,
    pub damper: DamperTuning,
    pub reheat: ReheatTuning,
    pub tracking: TrackingTuning,
    pub units: UnitTuning,
    pub jump: JumpTuning,
    pub offset: OffsetTuning,
    pub co2: Co2Tuning,
    pub handler: HandlerTuning,
    pub errors: handler::Errors,
    pub operation: handler::OperationTuning,
    pub mixing: handler::MixingTuning,
    pub learning: handler::LearningTuning,
    pub frozen: handler::FrozenTuning,
    pub waste: handler::WasteTuning,
    pub hunting: handler::HuntingTuning,
    pub reset: handler::ResetTuning,
    pub meter: MeterTuning,
    pub danger: DangerTuning,
    pub health: HealthTuning,
}

/// The checks of a terminal's damper. Airflows are shares of the terminal's maximum.
pub(crate) struct DamperTuning {
    /// A terminal with less than this share of its airflow setpoint is starved, as in Guideline 36.
    pub starved_share: f64,
    /// A flow sensor cannot resolve a difference smaller than this.
    pub flow_error: f64,
    /// A starved terminal is repaired when its airflow has risen by this share of what it was.
    pub recovery_share: f64,
    /// An airflow that changes by no more than this is at rest.
    pub at_rest: f64,
    /// An airflow that changes by more than this has a damper that moves. The same margin above the
    /// expected airflow is too much air.
    pub moved: f64,
    /// From this airflow up, a terminal has nothing more to give.
    pub wide_open: f64,
    /// Above this airflow, a terminal in a cold zone is taken to heat with all that it has.
    pub flat_out: f64,
    /// A terminal that cools a warm zone should have at least this airflow.
    pub min_cooling_flow: f64,
    /// A zone that is this far above its cooling setpoint should get that airflow.
    pub warm_k: f64,
    /// A zone that is this far below its cooling setpoint needs no cooling, and one that is this
    /// far below its heating setpoint is cold.
    pub below_setpoint_k: f64,
    /// Below this share of the maximum duct static pressure, a lack of air may be the fan's doing.
    pub full_pressure_share: f64,
}

/// The checks of a terminal's heating coil. A rise is the warming of the air across the coil.
pub(crate) struct ReheatTuning {
    /// With no more than this share of the maximum airflow, the rise says nothing of the coil.
    pub min_flow_share: f64,
    /// A coil with a smaller rise gives no heat.
    pub no_heat_rise_k: f64,
    /// A coil with a larger rise is proved to heat.
    pub heating_rise_k: f64,
    /// A zone that is this far below its heating setpoint should get heat.
    pub cold_zone_k: f64,
    /// A coil with a larger rise is on.
    pub stuck_on_rise_k: f64,
    /// A coil with a smaller rise is proved to turn off.
    pub off_rise_k: f64,
    /// A zone that is this far above its heating setpoint should get no heat.
    pub warm_zone_k: f64,
    /// Air from the ceiling may be this much warmer than the zone.
    pub ceiling_air_k: f64,
}

/// The checks that a zone follows its setpoints.
pub(crate) struct TrackingTuning {
    /// A zone that is further than this beyond a setpoint is not following it.
    pub astray_k: f64,
    /// A zone that is less than this beyond its setpoints follows them.
    pub following_k: f64,
    /// A zone that has come this much nearer than it was at its worst is recovering.
    pub progress_k: f64,
    /// This much is enough for a terminal that has raised its airflow to heat, and so is trying.
    pub slow_progress_k: f64,
    /// Supply air that is this much colder than a zone can cool it.
    pub cold_air_k: f64,
    /// Discharge air that is this much warmer than a zone shows that its terminal heats.
    pub hot_air_k: f64,
    /// A zone that is further than this outside its band is not kept in it.
    pub outside_band_k: f64,
    /// A terminal's effort is judged over this much running time, as in Guideline 36.
    pub effort_window_s: f64,
    /// A terminal that is at its limit in vain for this share of that time cannot keep up.
    pub rogue_share: f64,
    /// Below this share it keeps up again. The gap stops the fault from coming and going.
    pub recovered_share: f64,
}

/// The check for a temperature sensor that jumps.
pub(crate) struct JumpTuning {
    /// No room changes by this much in one step, between two steps in which it hardly changes.
    pub min_k: f64,
    /// No terminal could make a change this large, so it counts even if the air's heat is unknown.
    pub beyond_any_terminal_k: f64,
    /// The steps before and after a jump change by less than this share of it.
    pub calm_share: f64,
    /// The terminal may answer a jump by taking back this share of it in the next step.
    pub max_rebound_share: f64,
    /// Readings that are further apart leave a room time for such a change.
    pub max_step_s: f64,
    /// A change of the air's heat by this much, in the direction of a jump, explains the jump.
    pub explaining_w_m2: f64,
    /// So does a change by this much in either direction just before it, as when a fan starts.
    pub unsettled_w_m2: f64,
    /// The air's heat is taken against this temperature, so that the suspect reading has no part in
    /// it.
    pub reference_c: f64,
    /// A terminal may be heating until its zone is this far above the heating setpoint.
    pub heating_margin_k: f64,
    /// Another zone shares a jump if it changes by more than this share of it.
    pub shared_share: f64,
    /// A change must be larger than this to be a jump back.
    pub min_return_k: f64,
    /// A jump back must also make the sensor's error this many times smaller.
    pub return_ratio: f64,
    /// A jump is forgotten after this long. It may have been a calibration, which nothing would
    /// undo.
    pub lifetime_s: f64,
    /// A jump is also forgotten if the sensor agrees with the others after this long without air.
    pub agreement_after_s: f64,
}

/// The check for a temperature sensor that stands apart from the other zones' sensors.
pub(crate) struct OffsetTuning {
    /// Zones are compared after this long without air, when their temperatures have evened out.
    pub still_s: f64,
    /// Agreement proves a repair only after this long without air. Before that, a zone that was
    /// held at a false reading has not drifted back to the others.
    pub settled_s: f64,
    /// Zones are compared only if the outdoor air is within this of them. In harder weather they
    /// drift apart by themselves.
    pub mild_k: f64,
    /// Sensors within this of the median agree.
    pub agreement_k: f64,
    /// At least this many zones must agree.
    pub min_agreeing_zones: usize,
    /// One zone in this many may disagree, and one always may.
    pub zones_per_outlier: usize,
    /// A sensor that is further than this from the median is offset.
    pub max_offset_k: f64,
}

/// The checks of a zone's CO2 sensor.
pub(crate) struct Co2Tuning {
    /// The time constant with which readings are smoothed. A zone must also have had air for this
    /// long to be judged.
    pub smoothing_s: f64,
    /// A sensor that never comes within this of outdoor air is suspect.
    pub suspect_ppm: f64,
    /// A sensor that comes within this of outdoor air does not read high.
    pub fault_free_ppm: f64,
    /// A zone whose CO2 generation would hold it less than this above its supply air is all but
    /// empty.
    pub empty_ppm: f64,
    /// Supply air that is this far above the median zone is mostly the highest zones' own air.
    pub above_peers_ppm: f64,
    /// This is just below a half, so that the median of two sensors is the lower one.
    pub median_quantile: f64,
    /// Outdoor air has had more than this since the 1990s.
    pub min_ppm: f64,
    /// A sensor that reads low must also be this far below the site's own outdoor level.
    pub below_outdoor_ppm: f64,
}

/// The checks of an air handler against its setpoints.
pub(crate) struct HandlerTuning {
    /// Supply air that is further than this from its setpoint is not delivered.
    pub supply_astray_k: f64,
    /// Supply air within this of its setpoint proves a repair.
    pub supply_delivered_k: f64,
    /// Less than this share of an outdoor airflow or duct static pressure setpoint is too little.
    pub short_share: f64,
    /// This share of the outdoor airflow setpoint proves a repair.
    pub delivered_share: f64,
    /// More than this many times the outdoor airflow setpoint is too much, if it is also above the
    /// design airflow.
    pub excess_ratio: f64,
    /// Less than this many times the setpoint is no excess.
    pub modest_ratio: f64,
    /// Supply air that is this much warmer than the mixed air has been heated.
    pub warmed_k: f64,
    /// An outdoor damper is proved to close when less than this share of the air comes through it.
    pub recirculating_share: f64,
    /// A damper's yield is the share of outdoor air, divided by its position. Below this it is
    /// shut.
    pub shut_yield: f64,
    /// From this yield up, the damper is proved to open.
    pub open_yield: f64,
}

/// The check for a frozen meter.
pub(crate) struct MeterTuning {
    /// A change of the plant's load by this share of its maximum shows on any meter.
    pub telling_load_share: f64,
    /// Air that has been warmed by more than this has passed a coil that is on.
    pub heated_k: f64,
}

/// The checks of what puts people or plant in danger.
pub(crate) struct DangerTuning {
    /// A danger is over when the temperature is this far on the safe side of its limit.
    pub safe_k: f64,
    /// Pipes in the walls of a room at this temperature may freeze, whatever its setback allows.
    pub near_frost_c: f64,
}

/// How open faults become a zone's health.
pub(crate) struct HealthTuning {
    /// So many cold coils behind one air handler point to the heating plant.
    pub min_cold_coils: usize,
    /// The cold coils must also be this share of all its terminals' coils.
    pub min_cold_coil_share: f64,
    /// A damper that is stuck below this share of the maximum airflow starves its zone.
    pub starved_flow_share: f64,
}
