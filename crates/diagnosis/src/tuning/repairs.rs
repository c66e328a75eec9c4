//! How faults are grouped, charted, priced and logged.

use hushvent_base::HOUR_S;

pub(super) const REPAIRS: RepairsTuning = RepairsTuning {
    max_log_entries: 200,
    return_within_s: 30 * 24 * HOUR_S,
    chart: ChartTuning {
        interval_s: HOUR_S / 4,
        span_s: 24 * HOUR_S,
        renewal_s: HOUR_S,
        aftermath_s: 3 * HOUR_S,
        min_samples: 24,
    },
    plant: PlantTuning {
        many_coils: 8,
        working_k: 6.0,
        min_airless_zones: 3,
        airless_share: 0.6,
    },
    cost: CostTuning {
        memory_h: 500.0,
        boiler_efficiency: 0.8,
        cooling_cop: 3.3,
        heat_pump_cop: 2.5,
        fan_w_per_kg_s: 1600.0,
        fan_linear_share: 0.2,
        unit_fan_w_per_kg_s: 650.0,
        typical_design_kg_s: 5.0,
        typical_flow_share: 0.6,
        typical_outdoor_share: 0.2,
        shut_pct: 1.0,
        full_coil_k: 15.0,
        reset_k: 3.0,
        pressure_reset_share: 0.3,
    },
};

pub(crate) struct RepairsTuning {
    /// The log keeps this many cleared faults. Each has a chart of about 3 kB.
    pub max_log_entries: usize,
    /// A fault that is found again within this long of its repair is said to have returned.
    pub return_within_s: i64,
    pub chart: ChartTuning,
    pub plant: PlantTuning,
    pub cost: CostTuning,
}

pub(crate) struct ChartTuning {
    /// A chart has a sample this often, over this long.
    pub interval_s: i64,
    pub span_s: i64,
    /// While there is new evidence, the chart moves on this often.
    pub renewal_s: i64,
    /// It goes on for at least this long after its fault was raised.
    pub aftermath_s: i64,
    /// After a restart, this many samples are needed to replace a stored chart.
    pub min_samples: usize,
}

/// When one cause is blamed for many faults.
pub(crate) struct PlantTuning {
    /// So many coils do not fail together, however many others are not being asked for heat.
    pub many_coils: usize,
    /// A coil that changes its air by this much proves that its plant works.
    pub working_k: f64,
    /// An air handler is blamed when this many of its zones are starved, and this share of them.
    pub min_airless_zones: usize,
    pub airless_share: f64,
}

/// Typical plant. The fan and the efficiencies are those that the day-ahead plan starts from.
pub(crate) struct CostTuning {
    /// An estimate is a mean over about this many occupied hours, and as many empty ones.
    pub memory_h: f64,
    pub boiler_efficiency: f64,
    pub cooling_cop: f64,
    pub heat_pump_cop: f64,
    /// An air handler's fan at its design airflow.
    pub fan_w_per_kg_s: f64,
    /// This share of that falls in proportion to the airflow, and the rest by the cube law.
    pub fan_linear_share: f64,
    /// A unit's fan, which has little duct.
    pub unit_fan_w_per_kg_s: f64,
    /// These three stand in for a design airflow, a fan speed and a minimum of outdoor air that
    /// are not known.
    pub typical_design_kg_s: f64,
    pub typical_flow_share: f64,
    pub typical_outdoor_share: f64,
    /// A valve whose command is no more than this is shut.
    pub shut_pct: f64,
    /// The change of the air across a coil whose valve is wide open.
    pub full_coil_k: f64,
    /// What a modest reset gains: warmer supply air, and a share of the fan's power.
    pub reset_k: f64,
    pub pressure_reset_share: f64,
}
