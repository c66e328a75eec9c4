//! What an air handler and its terminals use, and the supply air temperature that costs least.

mod chiller;
mod supply;

pub(crate) use chiller::{Chiller, chiller_by_rules, choose_chiller, observed_chiller};
use hushvent_base::{MixingBox, air_heat_w, ramp};
use hushvent_site::{AirHandler, Fuel, Limits, MIN_MIXED_AIR_C};
pub(crate) use supply::SupplyProblem;

use crate::{
    learn::{Duty, PlantModel},
    terminal::{ZoneAirflow, ZoneLoad},
    tuning::TUNING,
};

/// The prices of a kWh.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EnergyPrices {
    pub electricity: f64,
    pub gas: f64,
}

/// The fan, mixing box and coils of one air handler. Without an air handler, it is one zone's own
/// supply, which is all outdoor air.
#[derive(Clone, Copy)]
pub(crate) struct AirSide<'a> {
    pub handler: Option<&'a AirHandler>,
    pub outdoor_c: f64,
    pub min_outdoor_kg_s: f64,
}

/// Sums over the zones of one air handler.
#[derive(Default)]
struct ZoneTotals {
    flow_kg_s: f64,
    max_flow_kg_s: f64,
    flow_times_temperature: f64,
    reheat: Duty,
}

impl ZoneTotals {
    fn add(&mut self, airflow: ZoneAirflow, outdoor_c: f64) {
        self.flow_kg_s += airflow.flow_kg_s;
        self.max_flow_kg_s += airflow.zone.space.max_flow_kg_s;
        self.flow_times_temperature += airflow.flow_kg_s * airflow.temperature_c;
        if let Some(fuel) = airflow.zone.terminal.heating_fuel() {
            self.reheat.add_heat(fuel, airflow.reheat_w, outdoor_c);
        }
    }

    fn is_stopped(&self) -> bool {
        self.flow_kg_s < TUNING.day_plan.air_side.stopped_flow_share * self.max_flow_kg_s
    }

    fn return_c(&self) -> f64 {
        self.flow_times_temperature / self.flow_kg_s
    }
}

impl AirSide<'_> {
    /// What the plant does to supply these zones.
    pub(crate) fn duty<'z>(
        &self,
        supply_c: f64,
        zones: impl IntoIterator<Item = ZoneAirflow<'z>>,
    ) -> Duty {
        let mut totals = ZoneTotals::default();
        for airflow in zones {
            totals.add(airflow, self.outdoor_c);
        }
        self.duty_of_totals(supply_c, &totals)
    }

    fn duty_of_totals(&self, supply_c: f64, totals: &ZoneTotals) -> Duty {
        let mut duty = totals.reheat;
        let flow_kg_s = totals.flow_kg_s;
        if totals.is_stopped() {
            return duty;
        }

        let mixing = MixingBox {
            return_air: totals.return_c(),
            outdoor_air: self.outdoor_c,
        };
        let outdoor_share = self.outdoor_share(mixing, supply_c, flow_kg_s);
        let coil_w = air_heat_w(flow_kg_s, supply_c, mixing.mixed(outdoor_share));
        let heating_w = coil_w.max(0.0);
        let cooling_w = (-coil_w).max(0.0);

        duty.add_heat(self.heating_fuel(), heating_w, self.outdoor_c);
        duty.add_fan(flow_kg_s, totals.max_flow_kg_s);
        duty.add_cooling(cooling_w, outdoor_share * flow_kg_s, self.outdoor_c);
        if self.needs_cooling(supply_c, mixing.return_air, flow_kg_s) {
            duty.start_chiller();
        }
        duty
    }

    /// An economizer takes in as much cool outdoor air as brings the mixed air nearest to the
    /// supply temperature.
    fn outdoor_share(&self, mixing: MixingBox, supply_c: f64, flow_kg_s: f64) -> f64 {
        let Some(handler) = self.handler else {
            return 1.0;
        };
        let min_share = (self.min_outdoor_kg_s / flow_kg_s).min(1.0);
        let economizer_share = if handler.has_economizer && mixing.outdoor_air < mixing.return_air {
            mixing.outdoor_share(supply_c).min(1.0)
        } else {
            0.0
        };
        economizer_share.max(min_share)
    }

    /// Without a coil of its own, the heat is left to others, and is priced as gas.
    fn heating_fuel(&self) -> Fuel {
        let configured = self.handler.and_then(|handler| handler.heating);
        configured.unwrap_or(Fuel::Gas)
    }

    /// Raises the minimum airflows as freeze protection will, so that enough return air dilutes
    /// the outdoor air.
    pub(crate) fn raise_flows_against_frost(&self, return_c: f64, loads: &mut [ZoneLoad]) {
        let Some(handler) = self.handler else {
            return;
        };
        if handler.outdoor_air_kg_s.is_none() {
            return;
        }
        let return_c = return_c.max(MIN_MIXED_AIR_C + TUNING.day_plan.air_side.min_return_lift_k);
        let mixing = MixingBox {
            return_air: return_c,
            outdoor_air: self.outdoor_c,
        };
        let needed_kg_s = self.min_outdoor_kg_s / mixing.outdoor_share(MIN_MIXED_AIR_C);
        let min_flow_kg_s: f64 = loads.iter().map(|load| load.min_flow_kg_s).sum();
        let lacking_kg_s = needed_kg_s - min_flow_kg_s;
        if lacking_kg_s > 0.0 {
            let lacking_share = lacking_kg_s / total_max_flow_kg_s(loads);
            for load in loads {
                let space = &load.zone.space;
                let raised_kg_s = load.min_flow_kg_s + lacking_share * space.max_flow_kg_s;
                load.min_flow_kg_s = space.limit(raised_kg_s);
            }
        }
    }

    /// What it costs to meet these loads, in watts of electricity.
    pub(crate) fn cost_w(
        &self,
        supply_c: f64,
        loads: &[ZoneLoad],
        plant: &PlantModel,
        prices: EnergyPrices,
    ) -> f64 {
        let airflows = loads.iter().map(|load| {
            let response = load.response(supply_c);
            load.airflow(response.flow_kg_s, response.reheat_w)
        });
        energy_cost_w(&self.duty(supply_c, airflows), plant, prices)
    }

    /// Whether the cooling coil must work to make this supply air.
    fn needs_cooling(&self, supply_c: f64, return_c: f64, flow_kg_s: f64) -> bool {
        let mixing = MixingBox {
            return_air: return_c,
            outdoor_air: self.outdoor_c,
        };
        // An economizer that could open further will do so before the coil is used.
        let coldest_share = self.outdoor_share(mixing, f64::NEG_INFINITY, flow_kg_s);
        mixing.mixed(coldest_share) + TUNING.day_plan.air_side.fan_heat_k > supply_c
    }
}

pub(crate) fn total_max_flow_kg_s(loads: &[ZoneLoad]) -> f64 {
    loads.iter().map(|load| load.zone.space.max_flow_kg_s).sum()
}

/// Gas counts as the electricity that would cost the same.
fn energy_cost_w(duty: &Duty, plant: &PlantModel, prices: EnergyPrices) -> f64 {
    plant.electric_w(duty) + prices.gas / prices.electricity * plant.gas_w(duty)
}

/// Lowers the maximum supply air temperature in humid weather, since colder air is drier. This is
/// for an air handler whose humidity is not measured.
pub(crate) fn drying_limits(limits: Limits, dew_point_c: f64) -> Limits {
    let tuning = &TUNING.day_plan.air_side;
    let drying_c = ramp(
        dew_point_c,
        (tuning.dry_dew_point_c, limits.max),
        (tuning.humid_dew_point_c, tuning.drying_supply_c),
    );
    Limits {
        min: limits.min,
        max: drying_c.min(limits.max).max(limits.min),
    }
}

/// The dew point by the Magnus formula.
pub(crate) fn dew_point_c(celsius: f64, humidity_pct: f64) -> f64 {
    const MAGNUS_B: f64 = 17.62;
    const MAGNUS_C: f64 = 243.12;
    let humidity = humidity_pct.max(1.0) / 100.0;
    let gamma = humidity.ln() + MAGNUS_B * celsius / (MAGNUS_C + celsius);
    MAGNUS_C * gamma / (MAGNUS_B - gamma)
}

/// Guideline 36's reset by the outdoor temperature, for when no zone's load is known.
pub(crate) fn reset_supply_c(limits: Limits, outdoor_c: f64) -> f64 {
    let tuning = &TUNING.day_plan.air_side;
    ramp(
        outdoor_c,
        (tuning.reset_from_outdoor_c, limits.max),
        (tuning.reset_to_outdoor_c, limits.min),
    )
}

#[cfg(test)]
mod tests;
