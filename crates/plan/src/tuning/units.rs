//! The tuning for rooftop units, fan coils and radiators.

pub(crate) struct UnitTuning {
    /// The share of a heat pump's heating capacity that its compressor gives, at two outdoor
    /// temperatures. Resistance heat gives the rest.
    pub compressor_share_when_cold: (f64, f64),
    pub compressor_share_when_mild: (f64, f64),
    /// A unit is taken to be idle while its zone is this far inside its setpoints.
    pub idle_margin_k: f64,
    /// A thermostat calls for resistance heat when its zone is about 2 °F below the setpoint. So
    /// before opening, a heat pump's setpoint leads its zone by no more than this.
    pub max_heat_pump_lead_k: f64,
    /// This close to opening, comfort comes first and that limit ends.
    pub heat_pump_limit_ends_s: i64,
    /// With a plan, a unit with a fan may wait for a ramp that is this many times as steep as the
    /// schedule's. A steeper one saves fan hours, and leaves less time if the plan is wrong.
    pub heating_ramp_factor: f64,
    pub cooling_ramp_factor: f64,
    /// The first of the staggered units recovers this much earlier than the last.
    pub stagger_s: i64,
    /// Units are staggered if the power planned for their recovery is at least this share of the
    /// highest that is planned.
    pub near_peak_share: f64,
    /// A rooftop unit holds its zone's CO2 at this share of the way from fresh air to the limit.
    pub co2_aim: f64,
}

impl UnitTuning {
    pub(super) const DEFAULT: Self = Self {
        compressor_share_when_cold: (-15.0, 0.35),
        compressor_share_when_mild: (8.0, 0.8),
        idle_margin_k: 0.5,
        max_heat_pump_lead_k: 1.0,
        heat_pump_limit_ends_s: 45 * 60,
        heating_ramp_factor: 1.6,
        cooling_ramp_factor: 1.25,
        stagger_s: 40 * 60,
        near_peak_share: 0.8,
        co2_aim: 0.94,
    };
}
