//! The building in linear form: what the first pass finds, and the convex program is made from.

use hushvent_site::{PerZone, calendar::Band};

use crate::learn::{Balance, Duty, PlantModel};

/// The whole site in one slot.
pub(super) struct LinearSlot {
    pub zones: PerZone<ZoneTerms>,
    /// The plant's electricity that does not depend on the zones' heating and cooling.
    pub plant_w: f64,
    /// The lights, plugs and solar panels on the billed meter.
    pub other_loads_w: f64,
}

/// One zone in one slot. Heating and cooling are what its terminal adds to the minimum airflow.
#[derive(Clone, Copy)]
pub(super) struct ZoneTerms {
    pub balance: Balance,
    pub terminal: TerminalTerms,
    /// The temperatures between which the plan may leave the zone at the slot's end.
    pub bounds: Band,
    /// How much more electricity the zone takes at the slot's end than on average, for each kelvin
    /// that it rises.
    pub surge_w_m2_k: f64,
    /// Whether the zone is in occupied mode, or may be put into it.
    pub follows_setpoints: bool,
    /// What happens if the zone only keeps to its limits.
    pub unplanned: Outcome,
}

/// What a zone's terminal can do in one slot, and what that takes.
#[derive(Clone, Copy)]
pub(super) struct TerminalTerms {
    /// The heat that the minimum airflow brings for each kelvin that it is warmer than the zone.
    pub ventilation_w_m2_k: f64,
    pub supply_c: f64,
    pub max_heating_w_m2: f64,
    pub max_cooling_w_m2: f64,
    pub heating: EnergyRates,
    pub cooling: EnergyRates,
    pub backup: Option<BackupHeat>,
    /// The rise of a watt's cost for each W/m² of heating or cooling.
    pub load_curvature: f64,
    /// Whether quick swings of the zone's temperature have a cost. A unit's do not, since its fan
    /// makes a short, steep recovery the cheapest.
    pub prices_swings: bool,
}

/// A heat pump's resistance heat, which gives what its compressor cannot.
#[derive(Clone, Copy)]
pub(super) struct BackupHeat {
    pub above_w_m2: f64,
    /// The watts of electricity that each watt of it takes, beyond what the compressor would.
    pub extra_electric: f64,
}

impl BackupHeat {
    /// The further electricity that so much heating takes.
    pub(super) fn extra_w_m2(self, heating_w_m2: f64) -> f64 {
        self.extra_electric * (heating_w_m2 - self.above_w_m2).max(0.0)
    }
}

/// Where a zone ends, and the heat that its terminal adds for that.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub end_c: f64,
    pub heat_w_m2: f64,
}

/// The watts of electricity and of gas that a watt of heating or cooling takes.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct EnergyRates {
    pub electric: f64,
    pub gas: f64,
}

impl EnergyRates {
    /// The rates of a duty that delivers `delivered_w` to the zones.
    pub(super) fn of(plant: &PlantModel, duty: &Duty, delivered_w: f64) -> Self {
        Self {
            electric: plant.electric_w(duty).max(0.0) / delivered_w,
            gas: plant.gas_w(duty).max(0.0) / delivered_w,
        }
    }
}
