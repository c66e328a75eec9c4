//! An air handler's minimum outdoor air, and whether that or the terminals answer CO2 first.

use hushvent_site::Limits;

use super::observed::ObservedHandler;
use crate::{
    air_side::AirSide,
    supervisor::estimate::airflow_kg_s,
    terminal::ZoneLoad,
    throttle::WriteThrottle,
    tuning::TUNING,
    ventilation::{Remedies, Ventilation},
};

#[derive(Debug, Clone, Default)]
pub(super) struct OutdoorAir {
    /// In kg/s, or for a damper in percent.
    setpoint: WriteThrottle,
}

impl OutdoorAir {
    /// The minimum outdoor airflow, for an air handler that takes one.
    pub(super) fn command_flow(
        &mut self,
        handler: &ObservedHandler,
        ventilation: &Ventilation,
    ) -> Option<f64> {
        let limits = handler.view.config.outdoor_air_kg_s?;
        let wanted_kg_s = called_for_by_co2(ventilation, limits);
        let deadband_kg_s = TUNING.supervision.airflow.deadband_share * limits.max;
        Some(self.follow(handler, wanted_kg_s, deadband_kg_s, limits))
    }

    /// The minimum damper position, for an air handler that takes one. It is below the design's
    /// only as far as CO2, or what the damper is known to deliver, shows that to be enough.
    pub(super) fn command_damper(
        &mut self,
        handler: &ObservedHandler,
        ventilation: &Ventilation,
    ) -> Option<f64> {
        let limits = handler.view.config.outdoor_damper_pct?;
        let rates = handler.view.config.ventilation;
        let wanted_pct = if ventilation.is_sensed() {
            let for_floor_pct = position_for_pct(handler, rates.empty_kg_s_m2);
            let for_co2_pct = called_for_by_co2(ventilation, limits);
            for_co2_pct.max(for_floor_pct.unwrap_or(limits.min))
        } else {
            position_for_pct(handler, rates.full_kg_s_m2).unwrap_or(limits.max)
        };
        let deadband_pct = TUNING.supervision.outdoor_air.damper_deadband_pct;
        Some(self.follow(handler, wanted_pct.ceil(), deadband_pct, limits))
    }

    /// The setpoint is zero while no zone is occupied or about to be.
    fn follow(
        &mut self,
        handler: &ObservedHandler,
        wanted: f64,
        deadband: f64,
        limits: Limits,
    ) -> f64 {
        let limits = if handler.is_ventilating() {
            limits
        } else {
            Limits { min: 0.0, max: 0.0 }
        };
        self.setpoint
            .follow(wanted, deadband, limits, handler.time_s())
    }
}

fn called_for_by_co2(ventilation: &Ventilation, limits: Limits) -> f64 {
    limits.min + ventilation.outdoor_air_need() * (limits.max - limits.min)
}

/// The damper position that gives each square metre this outdoor air, once the damper is learnt.
fn position_for_pct(handler: &ObservedHandler, outdoor_kg_s_m2: f64) -> Option<f64> {
    let share_per_pct = handler.own_conditions().learnt_share_per_pct?;
    let mut area_m2 = 0.0;
    let mut supply_kg_s = 0.0;
    for served in &handler.zones {
        let zone = served.zone.view;
        area_m2 += zone.config.space.floor_area_m2;
        supply_kg_s += airflow_kg_s(zone).unwrap_or(served.target.min_flow_kg_s);
    }
    let safety_factor = TUNING.supervision.outdoor_air.damper_safety_factor;
    let kg_s_per_pct = safety_factor * share_per_pct * supply_kg_s;
    // Without any airflow the position is only very large, and not a division by zero.
    Some(outdoor_kg_s_m2 * area_m2 / kg_s_per_pct.max(1e-9))
}

/// How much cheaper it is to freshen the stuffy zones by more airflow than by more outdoor air,
/// from -1 to 1. It is `None` while there is nothing to compare, or a reading is missing.
pub(super) fn preference_for_airflow(
    handler: &ObservedHandler,
    ventilation: &Ventilation,
) -> Option<f64> {
    let remedies = ventilation.remedies(handler.comfort(), &handler.own_conditions().zone_co2)?;
    let intake = handler.view.intake();
    let supply_c = handler.view.readings().supply_c?;
    let return_c = intake.return_c?;
    let cost_w = |air_side: AirSide, airflow_factor: f64| {
        let mut loads = loads_with_more_airflow(handler, &remedies, airflow_factor);
        air_side.raise_flows_against_frost(return_c, &mut loads);
        air_side.cost_w(supply_c, &loads, handler.plant, handler.prices)
    };

    let as_now = handler.air_side(intake.flow_kg_s?)?;
    let with_more_outdoor_air = AirSide {
        min_outdoor_kg_s: remedies.outdoor_air_factor * as_now.min_outdoor_kg_s,
        ..as_now
    };
    let as_now_w = cost_w(as_now, 1.0);
    let by_airflow_w = cost_w(as_now, remedies.airflow_factor) - as_now_w;
    let by_outdoor_air_w = cost_w(with_more_outdoor_air, 1.0) - as_now_w;
    let both_w = by_airflow_w.abs() + by_outdoor_air_w.abs();
    (both_w > 0.0).then(|| (by_outdoor_air_w - by_airflow_w) / both_w)
}

/// The zones' loads, if each stuffy zone's minimum were its present airflow times `factor`.
fn loads_with_more_airflow<'a>(
    handler: &ObservedHandler<'a>,
    remedies: &Remedies,
    factor: f64,
) -> Vec<ZoneLoad<'a>> {
    let mut loads = Vec::with_capacity(handler.zones.len());
    for (served, co2) in handler.zones.iter().zip(&handler.own_conditions().zone_co2) {
        let min_flow_kg_s = match remedies.stuffy_flow_kg_s(co2) {
            Some(flow_kg_s) => factor * flow_kg_s,
            None => served.target.min_flow_kg_s,
        };
        loads.push(served.zone.load(served.target.setpoints, min_flow_kg_s));
    }
    loads
}
