//! The tuning of learning and of the day-ahead plan.

use std::time::Duration;

use hushvent_base::HOUR_S;

use crate::regression::Prior;

pub(crate) struct DayPlanTuning {
    pub terminal: TerminalTuning,
    pub air_side: AirSideTuning,
    pub log: LogTuning,
    pub zone_model: ZoneModelTuning,
    pub zone_priors: ZonePriors,
    pub plant_model: PlantModelTuning,
    pub plant_priors: PlantPriors,
    pub horizon: HorizonTuning,
    pub demand: DemandTuning,
    pub first_pass: FirstPassTuning,
    pub program: ProgramTuning,
    pub choice: ChoiceTuning,
}

/// How a terminal is expected to answer its zone's load.
pub(crate) struct TerminalTuning {
    /// The share of its maximum airflow that it is counted on for. The rest lets its own loop act.
    pub usable_flow_share: f64,
    /// Heating air counts as at least this much warmer than the zone, which bounds the airflow.
    pub min_heating_lift_k: f64,
    /// Cooling air counts as at least this much colder than the zone, for the same reason.
    pub min_cooling_drop_k: f64,
}

/// How an air handler is modelled, and how its supply air temperature is chosen.
pub(crate) struct AirSideTuning {
    /// Below this share of the maximum airflow, the fan counts as stopped.
    pub stopped_flow_share: f64,
    /// In frost, return air counts as at least this much warmer than the coldest mixed air.
    pub min_return_lift_k: f64,
    /// The distance between the supply temperatures that are tried. A finer search takes longer.
    pub supply_step_k: f64,
    /// The cost of a watt that a zone goes without, in watts of electricity.
    pub unmet_weight: f64,
    /// Stored heat is worth at most this many times the electricity. A higher value is the price
    /// of discomfort, which the zone's own terminal answers.
    pub max_heat_value: f64,
    /// The cost of moving the supply air temperature, in watts of electricity. A higher value keeps
    /// the setpoint stiller, and further from its best.
    pub moving_cost_w_m2_k: f64,
    /// The supply fan warms its air by about this much.
    pub fan_heat_k: f64,
    /// To spare the chiller, the supply air stays this much warmer than an economizer can make it.
    pub economizer_margin_k: f64,
    /// The chiller is started or stopped only for a gain of this share of its running power.
    pub chiller_hysteresis: f64,
    /// Air that leaves the coil this cold keeps a zone below 65% relative humidity.
    pub drying_supply_c: f64,
    /// Outdoor air with a lower dew point needs no drying.
    pub dry_dew_point_c: f64,
    /// Outdoor air with a higher dew point needs all the drying.
    pub humid_dew_point_c: f64,
    /// Guideline 36's reset gives the warmest supply air below this outdoor temperature.
    pub reset_from_outdoor_c: f64,
    /// It gives the coldest supply air above this one.
    pub reset_to_outdoor_c: f64,
}

/// What the log takes in, and how fast it forgets.
pub(crate) struct LogTuning {
    /// The share of an hour that must have been measured for its mean to count.
    pub min_coverage: f64,
    /// An hour counts half after this long. A shorter time follows the season, with more noise.
    pub half_life_h: f64,
    /// At most this many hours that lie in the future are blamed on a clock that ran ahead.
    pub max_stray_hours: usize,
    /// Those hours must follow a gap that is longer than this.
    pub stray_gap_s: i64,
    /// With no hours before them to go by, only this many are dropped.
    pub max_lone_stray_hours: usize,
    /// The existing time clock may be changed, so a locked-out hour is tried again after this.
    pub lockout_lifetime_s: i64,
    /// What a damper delivers changes with its position and the airflow, so it is averaged over
    /// only about this long.
    pub damper_memory_s: f64,
    /// A damper must have been watched for this long before the result is used.
    pub damper_min_seen_s: f64,
    /// The range of believable shares of outdoor air for each percent of a damper's position.
    pub damper_min_share_per_pct: f64,
    pub damper_max_share_per_pct: f64,
}

pub(crate) struct ZoneModelTuning {
    /// The time that outer walls take to follow the weather.
    pub wall_lag_h: f64,
    /// The time for which sunshine lingers in a zone.
    pub sun_lag_h: f64,
    /// The temperature that the rest of the building is taken to have.
    pub indoors_c: f64,
    /// What the model is expected to miss in an hour. A higher value trusts the priors for longer.
    pub error_w_m2: f64,
    /// A longer sensor lag is believed only if it leaves less than this share of the error.
    pub lag_evidence: f64,
    /// The model's present bias is its mean error over about this long.
    pub bias_memory_h: f64,
    /// Older hours do not enter that bias at all.
    pub bias_window_h: f64,
    /// The share of a full day's hourly gain that applies even while the zone is empty.
    pub empty_gain_share: f64,
}

/// What is believed of a zone before anything is logged, for each m² of floor.
pub(crate) struct ZonePriors {
    /// In multiples of the heat capacity of the construction's air, to allow for furnishings.
    pub capacity: Prior,
    /// The conductances to the two masses, as shares of that to all the construction's surfaces.
    pub light_mass: Prior,
    pub heavy_mass: Prior,
    /// How far the losses by leaks and through walls may be from the construction's, in W/K.
    pub loss_deviation: f64,
    /// The further loss while the fans do not pressurise the building, in W/K.
    pub loss_when_empty: Prior,
    /// The loss to the rest of the building, in W/K.
    pub loss_indoors: Prior,
    /// The internal gains in W: at all times, further while occupied, and further on short days.
    pub gain: Prior,
    pub gain_when_occupied: Prior,
    pub gain_on_short_days: Prior,
    /// The share of the sunshine that becomes heat in the zone.
    pub sun: Prior,
    /// Each hour's own gain in W: on every day or on short days, and on full days.
    pub hourly_gain: Prior,
    pub hourly_gain_on_full_days: Prior,
}

pub(crate) struct PlantModelTuning {
    /// What the model is expected to miss in an hour, for each m² of floor.
    pub error_w_m2: f64,
    /// The same for the gas meter.
    pub gas_error_w_m2: f64,
    /// The plant's meter is taken to have the lights on it too, if that leaves less than this
    /// share of the error.
    pub other_loads_evidence: f64,
    /// The model's relative error is taken over this many of the latest hourly meter readings.
    pub recent_readings: usize,
    /// The relative error that is assumed without a meter.
    pub unmetered_error: f64,
    /// The cap on the relative error, so that a plan with a clear gain is still followed.
    pub max_relative_error: f64,
}

/// What is believed of the plant before anything is logged: a fan of 1.6 kW for each kg/s at full
/// airflow, and cooling with a coefficient of performance of 3.3.
pub(crate) struct PlantPriors {
    /// A fan's W for each kg/s: of its size, of its airflow, and by the cube law.
    pub fan_running: Prior,
    pub fan_linear: Prior,
    pub fan_cubic: Prior,
    /// The W for each W of cooling: as rated, further for each 10 K of heat outdoors, and further
    /// for moist air.
    pub cooling: Prior,
    pub cooling_when_hot: Prior,
    pub cooling_when_moist: Prior,
    /// The W of electricity for each W of electric heat. A heat pump needs less than one.
    pub electric_heat: Prior,
    /// The W that a unit's fan takes for each kg/s.
    pub unit_fan: Prior,
    /// The W for each W that a heat pump's compressor gives: as rated, and further for each 10 K
    /// of cold outdoors.
    pub heat_pump: Prior,
    pub heat_pump_when_cold: Prior,
    /// The W of gas for each W of heat, which is one over the boiler's efficiency.
    pub gas_heat: Prior,
    /// What mechanical cooling takes whenever it runs, in W/m². It is next to nothing for direct
    /// expansion, and about 3 for a chiller with constant-speed pumps.
    pub chiller: Prior,
    /// The electricity and the gas that are always used, in W/m².
    pub standing: Prior,
    pub standing_gas: Prior,
    /// Lights and plugs in W/m²: at all times, and further while occupied.
    pub other_loads: Prior,
    pub other_loads_when_occupied: Prior,
    /// The same for each W/m² of sunshine. Solar panels make it negative.
    pub other_loads_by_sun: Prior,
    /// Each hour's own load in W/m²: on every day, and further on full or on short days.
    pub hourly_load: Prior,
    pub hourly_load_on_open_days: Prior,
}

pub(crate) struct HorizonTuning {
    /// How far the plan looks ahead. It must see the next day's morning, and its cost grows with
    /// it.
    pub planned_hours: i64,
    /// A first slot that would be no longer than this is joined to the next hour.
    pub min_first_slot_s: i64,
    /// A forecast that ends sooner than this is stale.
    pub min_forecast_hours: i64,
    /// The forecast's present error is expected to fade over this long.
    pub forecast_error_fade_h: f64,
    /// A forecast is believed within this of the last day's temperatures.
    pub max_weather_change_k: f64,
    /// Without a forecast, the weather is that of the same hour within this many logged hours.
    pub look_back_hours: usize,
    /// The occupied band applies to a slot that ends within this many quarters of an hour of the
    /// occupied hours.
    pub band_margin_quarters: i64,
    /// The plan counts a price as at least this many times the usual one. At a negative price it
    /// would heat and cool at once.
    pub min_price_factor: f64,
    /// It counts a price as at most this many times the usual one, so that comfort still wins.
    pub max_price_factor: f64,
}

pub(crate) struct DemandTuning {
    /// An hour's mean power is about this share of its highest quarter's.
    pub hour_to_quarter: f64,
    /// The share of a demand charge that a day bears above the recent days' median peak.
    pub share_above_median: f64,
    /// The share that it bears above their highest peak.
    pub share_above_highest: f64,
    /// A peak of this many times their highest is a record, which will probably stand for the month.
    pub record_factor: f64,
    pub share_above_record: f64,
    /// The number of recent full days that are compared.
    pub compared_days: usize,
}

pub(crate) struct FirstPassTuning {
    /// A zone model's present bias is expected to fade over this long.
    pub bias_fade_h: f64,
    /// The share of a terminal's capacity that the plan counts on. The rest covers model errors.
    pub usable_capacity_share: f64,
    /// Where that cannot hold the band, the plan counts on this many times the cooling that would.
    pub holding_reserve: f64,
    /// The zone temperature at which a terminal's heating capacity is rated.
    pub rating_zone_c: f64,
    /// The plan may move a zone this far from where it would be anyway, even without a setpoint
    /// that could do so.
    pub drift_k: f64,
    /// The share of outdoor air in the minimum airflow, where the gateway does not command it.
    pub assumed_outdoor_share: f64,
    /// Cooling is priced over this share of the maximum airflow, around the airflow that is needed.
    pub priced_flow_share: f64,
    /// The share of a ventilated zone's heating that needs air beyond the minimum airflow.
    pub heating_air_share: f64,
}

pub(crate) struct ProgramTuning {
    /// The zones in one program. More share the peak better, and take much longer to solve.
    pub max_zones: usize,
    /// The solver's time for a whole plan.
    pub time_limit: Duration,
    /// The solver's time for each start time that is tried.
    pub trial_time_limit: Duration,
    /// The cost of a kelvin-hour outside the band. It outweighs any price and any peak.
    pub discomfort_cost: f64,
    /// The rise of a watt's cost for each W/m² of heating or cooling. It stands for losses that
    /// grow with the load, and smooths the plan.
    pub load_curvature: f64,
    /// The same for a unit. Its stages are on or off, so its losses hardly grow with the load.
    pub unit_load_curvature: f64,
    /// The plan may change a zone's course by this many K/h at no cost.
    pub free_swing_k_h: f64,
    /// The cost of the square of each further K/h. A higher value gives gentler setpoints.
    pub swing_cost: f64,
    /// Less heating or cooling than this is the solver's rounding.
    pub negligible_w_m2: f64,
    /// The solver needs a little room inside each pair of bounds, on heat and on temperature.
    pub slack_w_m2: f64,
    pub slack_k: f64,
    /// The solver's tolerances. They are loose, since the model is far less exact.
    pub relative_gap: f64,
    pub absolute_gap: f64,
    pub feasibility: f64,
}

/// How the start time is chosen, and whether a plan is followed.
pub(crate) struct ChoiceTuning {
    /// The start times that are tried, in hours before opening. Each costs one solve.
    pub leads_h: [i64; 7],
    /// The lead until one has been chosen.
    pub first_lead_s: i64,
    /// An earlier start must save this share of the plant's energy bill, since the model is not
    /// exact and the plant wears.
    pub min_start_saving: f64,
    /// The start is chosen on a sample of at most this many zones.
    pub sampled_zones: usize,
    /// A plan that keeps a zone this much nearer to its band is followed whatever it costs.
    pub comfort_gain_k: f64,
}

impl DayPlanTuning {
    pub(super) const DEFAULT: Self = Self {
        terminal: TerminalTuning {
            usable_flow_share: 0.9,
            min_heating_lift_k: 5.0,
            min_cooling_drop_k: 1.0,
        },
        air_side: AirSideTuning {
            stopped_flow_share: 0.01,
            min_return_lift_k: 1.0,
            supply_step_k: 0.25,
            unmet_weight: 20.0,
            max_heat_value: 1.0,
            moving_cost_w_m2_k: 0.02,
            fan_heat_k: 0.5,
            economizer_margin_k: 0.8,
            chiller_hysteresis: 0.3,
            drying_supply_c: 13.0,
            dry_dew_point_c: 12.0,
            humid_dew_point_c: 17.0,
            reset_from_outdoor_c: 16.0,
            reset_to_outdoor_c: 21.0,
        },
        log: LogTuning {
            min_coverage: 0.7,
            half_life_h: 14.0 * 24.0,
            max_stray_hours: 24,
            stray_gap_s: 24 * HOUR_S,
            max_lone_stray_hours: 2,
            lockout_lifetime_s: 28 * 24 * HOUR_S,
            damper_memory_s: 4.0 * HOUR_S as f64,
            damper_min_seen_s: HOUR_S as f64,
            damper_min_share_per_pct: 1e-4,
            damper_max_share_per_pct: 0.1,
        },
        zone_model: ZoneModelTuning {
            wall_lag_h: 6.0,
            sun_lag_h: 3.0,
            indoors_c: 22.0,
            error_w_m2: 2.5,
            lag_evidence: 0.8,
            bias_memory_h: 3.0,
            bias_window_h: 12.0,
            empty_gain_share: 0.3,
        },
        zone_priors: ZonePriors {
            capacity: Prior::positive(2.0, 2.0).at_least(1.0),
            light_mass: Prior::positive(0.5, 0.5),
            heavy_mass: Prior::positive(0.5, 0.5).at_least(0.05),
            loss_deviation: 0.4,
            loss_when_empty: Prior::positive(0.0, 0.3),
            loss_indoors: Prior::positive(0.1, 0.3),
            gain: Prior::any(3.0, 8.0),
            gain_when_occupied: Prior::positive(10.0, 8.0),
            gain_on_short_days: Prior::any(0.0, 6.0),
            sun: Prior::positive(0.005, 0.03),
            hourly_gain: Prior::any(0.0, 1.5),
            hourly_gain_on_full_days: Prior::any(0.0, 2.5),
        },
        plant_model: PlantModelTuning {
            error_w_m2: 1.5,
            gas_error_w_m2: 3.0,
            other_loads_evidence: 0.4,
            recent_readings: 72,
            unmetered_error: 0.1,
            max_relative_error: 0.5,
        },
        plant_priors: PlantPriors {
            fan_running: Prior::positive(50.0, 50.0),
            fan_linear: Prior::positive(250.0, 200.0).at_least(100.0),
            fan_cubic: Prior::positive(1300.0, 400.0).at_least(400.0),
            cooling: Prior::positive(0.3, 0.1).at_least(0.1),
            cooling_when_hot: Prior::positive(0.07, 0.05),
            cooling_when_moist: Prior::positive(0.1, 0.15),
            electric_heat: Prior::positive(1.0, 0.1).at_least(0.25),
            unit_fan: Prior::positive(600.0, 300.0).at_least(100.0),
            heat_pump: Prior::positive(0.3, 0.08).at_least(0.15),
            heat_pump_when_cold: Prior::positive(0.1, 0.08),
            gas_heat: Prior::positive(1.0 / 0.8, 0.3).at_least(0.5),
            chiller: Prior::positive(0.5, 1.5),
            standing: Prior::positive(0.0, 1.0),
            standing_gas: Prior::positive(0.0, 5.0),
            other_loads: Prior::any(4.0, 10.0),
            other_loads_when_occupied: Prior::any(8.0, 10.0),
            other_loads_by_sun: Prior::any(0.0, 0.003),
            hourly_load: Prior::any(0.0, 2.0),
            hourly_load_on_open_days: Prior::any(0.0, 5.0),
        },
        horizon: HorizonTuning {
            planned_hours: 30,
            min_first_slot_s: HOUR_S / 4,
            min_forecast_hours: 12,
            forecast_error_fade_h: 8.0,
            max_weather_change_k: 20.0,
            look_back_hours: 72,
            band_margin_quarters: 3,
            min_price_factor: 0.05,
            max_price_factor: 20.0,
        },
        demand: DemandTuning {
            hour_to_quarter: 0.95,
            share_above_median: 0.25,
            share_above_highest: 0.5,
            record_factor: 1.02,
            share_above_record: 0.9,
            compared_days: 10,
        },
        first_pass: FirstPassTuning {
            bias_fade_h: 5.0,
            usable_capacity_share: 0.85,
            holding_reserve: 1.1,
            rating_zone_c: 21.0,
            drift_k: 0.5,
            assumed_outdoor_share: 0.5,
            priced_flow_share: 0.15,
            heating_air_share: 0.5,
        },
        program: ProgramTuning {
            max_zones: 64,
            time_limit: Duration::from_secs(120),
            trial_time_limit: Duration::from_secs(15),
            discomfort_cost: 4000.0,
            load_curvature: 0.003,
            unit_load_curvature: 0.0003,
            free_swing_k_h: 1.0,
            swing_cost: 20.0,
            negligible_w_m2: 0.3,
            slack_w_m2: 0.01,
            slack_k: 0.01,
            relative_gap: 1e-4,
            absolute_gap: 1e-3,
            feasibility: 1e-5,
        },
        choice: ChoiceTuning {
            leads_h: [1, 2, 3, 4, 6, 9, 13],
            first_lead_s: 2 * HOUR_S,
            min_start_saving: 0.003,
            sampled_zones: 32,
            comfort_gain_k: 0.2,
        },
    };
}
