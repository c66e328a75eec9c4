//! The thresholds of the checks of rooftop units, fan coils and radiators.

pub(crate) struct UnitTuning {
    /// A valve that is commanded to this share of its stroke is asked for all that it can give.
    pub full_demand: f64,
    /// Discharge air that is less than this much warmer than the zone has not been heated.
    pub no_heat_k: f64,
    /// Discharge air that is less than this much colder than the zone has not been cooled. Cool
    /// outdoor air alone can give that much.
    pub no_cooling_k: f64,
    /// Discharge air this far from the zone's temperature shows a stage that works.
    pub working_k: f64,
    /// With the outdoors this much colder than the zone, a fault-free unit may fall short.
    pub hard_frost_k: f64,
    /// A compressor that is seen to start again within this time has short cycled.
    pub short_cycle_s: f64,
    /// It is at fault once it has done so this often within the window.
    pub short_cycles: usize,
    pub cycle_window_s: f64,
    /// Above this outdoor temperature, about 40 °F, a heat pump should need no resistance heat.
    pub mild_outdoor_c: f64,
    /// No thermostat's own setback is closer to the occupied band than these. A fan that runs for
    /// an empty zone within them is not serving a call.
    pub min_setback_k: f64,
    pub min_setup_k: f64,
}

impl UnitTuning {
    pub(super) const DEFAULT: Self = Self {
        full_demand: 0.95,
        no_heat_k: 1.0,
        no_cooling_k: 3.0,
        working_k: 5.0,
        hard_frost_k: 30.0,
        short_cycle_s: 600.0,
        short_cycles: 3,
        cycle_window_s: 4.0 * 3600.0,
        mild_outdoor_c: 5.0,
        min_setback_k: 2.0,
        min_setup_k: 1.5,
    };
}
