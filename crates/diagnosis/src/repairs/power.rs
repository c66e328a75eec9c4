//! The electricity and gas that typical plant needs to heat, cool and move air.

use std::ops::{Add, Sub};

use hushvent_base::{MixingBox, air_heat_w};
use hushvent_site::{Fuel, HandlerView};

use super::Findings;
use crate::tuning::TUNING;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Power {
    pub electric_w: f64,
    pub gas_w: f64,
}

impl Power {
    pub(super) fn electric(electric_w: f64) -> Self {
        Self {
            electric_w,
            gas_w: 0.0,
        }
    }

    /// A coil whose fuel is not known is taken to get hot water from a boiler.
    pub(super) fn to_heat(heat_w: f64, fuel: Option<Fuel>) -> Self {
        let tuning = &TUNING.repairs.cost;
        match fuel {
            Some(Fuel::Electric) => Self::electric(heat_w),
            Some(Fuel::HeatPump) => Self::electric(heat_w / tuning.heat_pump_cop),
            Some(Fuel::Gas) | None => Self {
                electric_w: 0.0,
                gas_w: heat_w / tuning.boiler_efficiency,
            },
        }
    }

    pub(super) fn to_cool(cooling_w: f64) -> Self {
        Self::electric(cooling_w / TUNING.repairs.cost.cooling_cop)
    }
}

impl Add for Power {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            electric_w: self.electric_w + other.electric_w,
            gas_w: self.gas_w + other.gas_w,
        }
    }
}

impl Sub for Power {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            electric_w: self.electric_w - other.electric_w,
            gas_w: self.gas_w - other.gas_w,
        }
    }
}

/// One step of an air handler that runs.
#[derive(Clone, Copy)]
pub(super) struct AirSide {
    pub flow_kg_s: f64,
    pub supply_c: f64,
    pub heating: Option<Fuel>,
    /// Nothing tells its size, so it is taken to have a typical one.
    pub is_size_assumed: bool,
    design_kg_s: f64,
    min_outdoor_kg_s: f64,
    has_economizer: bool,
    /// These are known if both the outdoor and the return air are.
    streams: Option<MixingBox>,
}

impl AirSide {
    pub(super) fn of(handler: HandlerView, findings: Findings) -> Option<Self> {
        let tuning = &TUNING.repairs.cost;
        let intake = handler.intake();
        let readings = handler.readings();
        let zones_kg_s: f64 = handler
            .zones()
            .map(|zone| zone.config.space.max_flow_kg_s)
            .sum();
        let known_kg_s = findings
            .design_kg_s
            .or((zones_kg_s > 0.0).then_some(zones_kg_s));
        let design_kg_s = known_kg_s.unwrap_or(tuning.typical_design_kg_s);
        let speed = match readings.fan_speed_pct {
            Some(speed_pct) => speed_pct / 100.0,
            None => tuning.typical_flow_share,
        };
        let flow_kg_s = match intake.flow_kg_s {
            Some(flow_kg_s) if zones_kg_s > 0.0 && findings.design_kg_s.is_none() => flow_kg_s,
            _ => speed * design_kg_s,
        };

        let in_force = handler.in_force().unwrap_or_default();
        let min_share = match in_force.outdoor_damper_pct {
            Some(position_pct) => position_pct / 100.0,
            None => tuning.typical_outdoor_share,
        };
        let temperatures = intake.return_c.zip(handler.image.readings.outdoor_c);
        Some(Self {
            flow_kg_s,
            supply_c: readings.supply_c?,
            heating: handler.config.heating,
            is_size_assumed: known_kg_s.is_none(),
            design_kg_s,
            min_outdoor_kg_s: in_force.outdoor_air_kg_s.unwrap_or(min_share * flow_kg_s),
            has_economizer: handler.config.has_economizer,
            streams: temperatures.map(|(return_air, outdoor_air)| MixingBox {
                return_air,
                outdoor_air,
            }),
        })
    }

    pub(super) fn with_supply(self, supply_c: f64) -> Self {
        Self { supply_c, ..self }
    }

    /// The heat that changes its air by this much.
    pub(super) fn heat_w(self, change_k: f64) -> f64 {
        air_heat_w(self.flow_kg_s, change_k, 0.0)
    }

    pub(super) fn fan(self) -> Power {
        let tuning = &TUNING.repairs.cost;
        let share = (self.flow_kg_s / self.design_kg_s).clamp(0.0, 1.0);
        let cubic_share = 1.0 - tuning.fan_linear_share;
        let load = tuning.fan_linear_share * share + cubic_share * share.powi(3);
        Power::electric(tuning.fan_w_per_kg_s * self.design_kg_s * load)
    }

    /// What its coils need to make its supply air from this mixed air.
    pub(super) fn coils(self, mixed_c: f64) -> Power {
        let heat_w = self.heat_w(self.supply_c - mixed_c);
        if heat_w > 0.0 {
            Power::to_heat(heat_w, self.heating)
        } else {
            Power::to_cool(-heat_w)
        }
    }

    /// The mixed air that working dampers would give it.
    pub(super) fn ideal_mixed_c(self) -> Option<f64> {
        let streams = self.streams?;
        let mut share = self.min_outdoor_kg_s / self.flow_kg_s.max(f64::EPSILON);
        if self.has_economizer && streams.outdoor_air < streams.return_air {
            share = share.max(streams.outdoor_share(self.supply_c));
        }
        Some(streams.mixed(share.min(1.0)))
    }

    /// What its fan and coils need, if its dampers work.
    pub(super) fn total(self) -> Power {
        let mixed_c = self.ideal_mixed_c().unwrap_or(self.supply_c);
        self.fan() + self.coils(mixed_c)
    }

    /// The part of that which is due to so much of its airflow.
    pub(super) fn due_to(self, extra_kg_s: f64) -> Power {
        let without = Self {
            flow_kg_s: (self.flow_kg_s - extra_kg_s).max(0.0),
            ..self
        };
        self.total() - without.total()
    }
}
