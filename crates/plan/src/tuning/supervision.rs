//! The tuning of the setpoints that each step derives from the schedules and the plan.

use hushvent_base::HOUR_S;

pub(crate) struct SupervisionTuning {
    pub planning: PlanningTuning,
    pub estimates: EstimateTuning,
    pub setpoints: SetpointTuning,
    pub airflow: AirflowTuning,
    pub modes: ModeTuning,
    pub fan: FanTuning,
    pub recovery: RecoveryTuning,
    pub peak: PeakTuning,
    pub supply_air: SupplyAirTuning,
    pub outdoor_air: OutdoorAirTuning,
    pub co2: Co2Tuning,
    pub pressure: PressureTuning,
    /// Controllers store a setpoint in flash memory, and one vendor allows a write this often.
    pub min_write_interval_s: i64,
}

/// When plans are made, and what they may go by.
pub(crate) struct PlanningTuning {
    /// The models are fitted anew after this long. Fitting takes longer than planning.
    pub refit_s: i64,
    /// A plan that could not be renewed for this long gives way to the plain schedule.
    pub plan_lifetime_s: i64,
    /// A clock that has been behind the log for this long is taken to be right after all.
    pub clock_patience_s: f64,
    /// A forecast this far from the outdoor sensor is in another unit, or for another place.
    pub forecast_doubted_k: f64,
    /// A doubted forecast is used again once it is closer to the sensor than this.
    pub forecast_believed_k: f64,
}

/// What is estimated of a zone where no sensor tells it.
pub(crate) struct EstimateTuning {
    /// The supply air temperature that is assumed until a zone has had air.
    pub typical_supply_c: f64,
    /// The heat that a zone gets is smoothed over this long, so that one step's noise does not
    /// move the supply air temperature.
    pub heat_smoothing_s: f64,
    /// The heat that moves a zone by a kelvin in about a quarter of an hour.
    pub stiffness_w_m2_k: f64,
    /// A reheat coil is taken to be fully on in a zone this far below its heating setpoint.
    pub coil_full_k: f64,
    /// A reheat coil is taken to be off in a zone this far above its heating setpoint.
    pub coil_off_k: f64,
    /// How fast a terminal's own minimum airflow is forgotten, as a share of its maximum.
    pub own_minimum_rise_per_s: f64,
    /// An airflow above this share of the maximum is a response to load, and not a minimum.
    pub max_own_minimum_share: f64,
}

pub(crate) struct SetpointTuning {
    /// A setpoint is held for this long, so it is set to where the plan will be by then.
    pub lead_s: i64,
    /// A smaller change of a heating or cooling setpoint is not worth a write.
    pub deadband_k: f64,
    /// The gateway corrects a zone's airflow a step late, so it aims this far inside the band.
    pub flow_margin_k: f64,
    /// A terminal that holds its zone with its own coil lets it fall this far below the setpoint,
    /// whatever its airflow.
    pub coil_swing_k: f64,
    /// A setpoint this far inside the schedule's limit is explained as early heating or cooling.
    pub noticeable_k: f64,
}

pub(crate) struct AirflowTuning {
    /// A change of a minimum airflow by less than this share of the maximum is not worth a write.
    pub deadband_share: f64,
    /// The same for the heating airflow, which need not be as exact.
    pub heating_deadband_share: f64,
    /// The heating airflow rises while a zone is this far below its heating setpoint.
    pub too_cold_k: f64,
    /// The heating airflow rises through its whole range in this long.
    pub heating_rise_s: f64,
    /// It falls back more slowly, so that it does not hunt.
    pub heating_fall_s: f64,
}

/// When an empty zone starts its air handler.
pub(crate) struct ModeTuning {
    /// A zone must be this far behind the schedule's ramp, so that sensor noise starts nothing.
    pub call_k: f64,
    /// A zone this far outside its setback is not being kept by the existing controls.
    pub neglected_k: f64,
    /// Such a zone is then served for this long, so that the fan does not cycle.
    pub protected_s: i64,
}

/// Air handlers whose mode is not commanded, and which the existing controls start.
pub(crate) struct FanTuning {
    /// Once a fan cycles, its zones' setpoints are only this far inside the setback.
    pub setback_margin_k: f64,
    /// A warm zone gets up to this share of its maximum airflow in each cycle.
    pub cycle_flow_share: f64,
    /// It gets all of that when it is this far above its band.
    pub warm_k: f64,
    /// A zone this far beyond its setpoint should certainly start the fan.
    pub ignored_k: f64,
    /// A fan that stays off for this long despite such a zone is locked out at that hour.
    pub ignored_s: f64,
    /// A fan that has run for this long with no such zone is not locked out at that hour.
    pub available_s: f64,
}

/// Existing controls that stay in their night mode after the gateway has heated early.
pub(crate) struct RecoveryTuning {
    /// A damper is shut if it gives less than this share of what the empty floor needs.
    pub shut_share: f64,
    /// It is also shut if it is commanded to less than this position.
    pub shut_pct: f64,
    /// An ordinary warm-up is over within this long after opening.
    pub stuck_s: f64,
    /// Where only CO2 can show a shut damper, it must do so within this long after opening.
    pub co2_window_s: f64,
}

/// How early heating and cooling yield to the demand peak. Excesses are shares of the planned peak.
pub(crate) struct PeakTuning {
    /// This much excess stops them altogether within `response_s`.
    pub full_excess: f64,
    pub response_s: f64,
    /// They return over this long, so that the return sets no peak of its own.
    pub return_s: f64,
}

pub(crate) struct SupplyAirTuning {
    /// In empty hours, air that is this far above the warmest setpoint shows a warm-up mode.
    pub warm_up_k: f64,
    /// Air that is this far below the warmest setpoint chills cold zones.
    pub chilling_k: f64,
    /// It must do so for this long, since a coil takes a while to warm up.
    pub chilling_s: f64,
    /// A smaller change of the supply air temperature is not worth a write.
    pub deadband_k: f64,
    /// The setpoint moves at most this far at a time, since every terminal answers each move.
    pub max_move_k: f64,
    /// The measured humidity is smoothed over this long.
    pub humidity_smoothing_s: f64,
    /// The maximum supply air temperature starts to fall this many points below the humidity
    /// limit, since colder air removes more moisture.
    pub drying_from_pct: f64,
    /// It reaches the minimum this many points below the limit. The return air is a mean, and the
    /// coolest zone is more humid than that.
    pub drying_to_pct: f64,
}

pub(crate) struct OutdoorAirTuning {
    /// Where the minimum outdoor air is not commanded, the energy model takes it to be one part in
    /// this many of the supply air. A higher number makes the coils seem to do less in hot or cold
    /// weather.
    pub assumed_dilution_for_energy: f64,
    /// Where outdoor air is neither measured nor commanded, the CO2 estimate takes it to be this
    /// share of the supply air. Too high a share makes the supply air seem fresher than it is.
    pub assumed_share_for_co2: f64,
    /// Until a damper has been learnt, it is taken to give this share for each percent of its
    /// position. That is half of the position, since dampers differ by a factor of three.
    pub assumed_share_per_pct: f64,
    /// Only this much of what a damper has been seen to deliver is counted on for ventilation.
    pub damper_safety_factor: f64,
    /// A smaller move of a damper is not worth a write, and a smaller opening teaches nothing.
    pub damper_deadband_pct: f64,
    /// An economizer rests while the outdoor air is this much warmer than the return air, or the
    /// mixed air this much colder than the supply air.
    pub economizer_rest_k: f64,
    /// Outdoor air beyond this many times an economizer's need is the existing controls' minimum.
    pub beyond_economizer_factor: f64,
}

/// Demand-controlled ventilation. Each level is a share of the way from fresh air to the CO2 limit.
pub(crate) struct Co2Tuning {
    /// The CO2 that people generate is smoothed over this long.
    pub generation_smoothing_s: f64,
    /// The return air is a mean. The worst zone is taken to be this much further from fresh air.
    pub worst_over_mean: f64,
    /// The outdoor air starts to rise when the worst zone is at this level.
    pub outdoor_air_from: f64,
    /// The outdoor air is at its maximum when the worst zone is at this level.
    pub outdoor_air_to: f64,
    /// The outdoor air rises and falls with these lags. A longer rise lets CO2 overshoot when people
    /// come, and a shorter fall makes it hunt.
    pub outdoor_air_rise_s: f64,
    pub outdoor_air_fall_s: f64,
    /// A rise within one step counts only beyond this, which a sensor's noise could explain.
    pub noise_ppm: f64,
    /// The outdoor air answers the level that such a rise would reach in this long.
    pub look_ahead_s: f64,
    /// A terminal holds its zone at this level when outdoor air answers CO2 first.
    pub terminal_aim_last: f64,
    /// It holds this level when the terminals answer first, because that is cheaper.
    pub terminal_aim_first: f64,
    /// It holds this level when the outdoor air is not commanded.
    pub terminal_aim_alone: f64,
    /// The order of the two turns round over this long, so that it does not flip at every step.
    pub turning_s: f64,
    /// The two are compared by what it costs to lower the stuffy zones by this much.
    pub compared_ppm: f64,
}

/// Trim and respond. Its steps are shares of the duct static pressure's range.
pub(crate) struct PressureTuning {
    /// A damper beyond this position requests more pressure.
    pub open_pct: f64,
    /// While a damper is beyond this position, the pressure is not trimmed.
    pub nearly_open_pct: f64,
    /// While no damper is beyond this position, the pressure is trimmed faster.
    pub half_shut_pct: f64,
    /// An airflow below each of these shares of its setpoint counts as one more request.
    pub shortfall_shares: [f64; 3],
    /// A flow sensor cannot resolve this share of the maximum airflow.
    pub flow_error_share: f64,
    /// This share of the maximum airflow is as good as all of it.
    pub full_flow_share: f64,
    /// A zone this far above its cooling setpoint is taken to be short of air.
    pub too_warm_k: f64,
    /// The step down while every terminal has enough.
    pub trim: f64,
    /// The step down while every damper is half shut.
    pub fast_trim: f64,
    /// The step up for each request.
    pub response: f64,
    /// The largest step up, however many requests there are.
    pub max_response: f64,
    /// The terminals get this long to settle after a trim.
    pub trim_interval_s: i64,
    /// Airflows show a lack of pressure only once it is there, so after a response the pressure is
    /// not trimmed for this long.
    pub rest_after_response_s: i64,
    /// A start needs more pressure than the evening before did, so it is lowered this far at most.
    pub max_lowered_at_start: f64,
}

impl SupervisionTuning {
    pub(super) const DEFAULT: Self = Self {
        planning: PlanningTuning {
            refit_s: 6 * HOUR_S,
            plan_lifetime_s: 12 * HOUR_S,
            clock_patience_s: 48.0 * HOUR_S as f64,
            forecast_doubted_k: 15.0,
            forecast_believed_k: 8.0,
        },
        estimates: EstimateTuning {
            typical_supply_c: 14.0,
            heat_smoothing_s: 400.0,
            stiffness_w_m2_k: 10.0,
            coil_full_k: 0.1,
            coil_off_k: 0.3,
            own_minimum_rise_per_s: 0.05 / 86_400.0,
            max_own_minimum_share: 0.5,
        },
        setpoints: SetpointTuning {
            lead_s: 600,
            deadband_k: 0.08,
            flow_margin_k: 0.25,
            coil_swing_k: 0.5,
            noticeable_k: 0.2,
        },
        airflow: AirflowTuning {
            deadband_share: 0.03,
            heating_deadband_share: 0.06,
            too_cold_k: 0.3,
            heating_rise_s: 1200.0,
            heating_fall_s: 7200.0,
        },
        modes: ModeTuning {
            call_k: 0.15,
            neglected_k: 0.5,
            protected_s: 8 * HOUR_S,
        },
        fan: FanTuning {
            setback_margin_k: 0.5,
            cycle_flow_share: 0.3,
            warm_k: 2.0,
            ignored_k: 1.0,
            ignored_s: 900.0,
            available_s: HOUR_S as f64,
        },
        recovery: RecoveryTuning {
            shut_share: 0.3,
            shut_pct: 2.0,
            stuck_s: HOUR_S as f64,
            co2_window_s: 4.0 * HOUR_S as f64,
        },
        peak: PeakTuning {
            full_excess: 0.08,
            response_s: 300.0,
            return_s: HOUR_S as f64,
        },
        supply_air: SupplyAirTuning {
            warm_up_k: 1.0,
            chilling_k: 1.0,
            chilling_s: 600.0,
            deadband_k: 0.4,
            max_move_k: 1.0,
            humidity_smoothing_s: 900.0,
            drying_from_pct: 6.0,
            drying_to_pct: 2.0,
        },
        outdoor_air: OutdoorAirTuning {
            assumed_dilution_for_energy: 3.0,
            assumed_share_for_co2: 0.3,
            assumed_share_per_pct: 0.005,
            damper_safety_factor: 0.85,
            damper_deadband_pct: 2.0,
            economizer_rest_k: 2.0,
            beyond_economizer_factor: 1.15,
        },
        co2: Co2Tuning {
            generation_smoothing_s: 1200.0,
            worst_over_mean: 1.3,
            outdoor_air_from: 0.84,
            outdoor_air_to: 0.99,
            outdoor_air_rise_s: 150.0,
            noise_ppm: 35.0,
            look_ahead_s: 600.0,
            outdoor_air_fall_s: 900.0,
            terminal_aim_last: 0.97,
            terminal_aim_first: 0.8,
            terminal_aim_alone: 0.88,
            turning_s: 7200.0,
            compared_ppm: 20.0,
        },
        pressure: PressureTuning {
            open_pct: 95.0,
            nearly_open_pct: 82.0,
            half_shut_pct: 60.0,
            shortfall_shares: [0.9, 0.7, 0.5],
            flow_error_share: 0.03,
            full_flow_share: 0.9,
            too_warm_k: 0.4,
            trim: 0.04,
            fast_trim: 0.12,
            response: 0.08,
            max_response: 0.3,
            trim_interval_s: 600,
            rest_after_response_s: 1800,
            max_lowered_at_start: 0.5,
        },
        min_write_interval_s: 600,
    };
}
