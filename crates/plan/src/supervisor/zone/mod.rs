//! The supervision of one zone.

mod airflow;
mod demands;
mod mode;
mod purpose;
mod reference;
mod setpoints;

use airflow::{HeatingFlow, MinimumFlow, cycle_flow_kg_s};
pub(crate) use demands::ComingDemands;
use hushvent_site::{ZoneCommand, ZoneHealth, ZoneView};
use mode::Mode;
use purpose::purpose;
use reference::flow_reference;
use setpoints::{Setpoints, WantedSetpoints};

use super::{
    conditions::ZoneConditions,
    estimate::{EnteringAir, ZoneEstimate},
    handler::{HandlerSupervisor, Recovery},
    observed_zone::ObservedZone,
    target::ZoneTarget,
};
use crate::ventilation::{Ventilation, ZoneCo2};

/// What the supervisor remembers of one zone between steps.
#[derive(Debug, Clone, Default)]
pub struct ZoneSupervisor {
    estimate: ZoneEstimate,
    /// As measured, or else as estimated. Only a zone with an air handler has one.
    co2_ppm: Option<f64>,
    mode: Mode,
    setpoints: Setpoints,
    minimum_flow: MinimumFlow,
    heating_flow: HeatingFlow,
    last_target: Option<ZoneTarget>,
}

impl ZoneSupervisor {
    /// Forgets what depends on the zone's schedule and air handler, which may have changed.
    pub(crate) fn reload(&mut self) {
        self.co2_ppm = None;
        self.last_target = None;
    }

    /// `ventilation` is its air handler's, as it was during the step that has just ended.
    pub(crate) fn observe_co2(
        &mut self,
        zone: ZoneView,
        health: ZoneHealth,
        ventilation: &Ventilation,
    ) -> ZoneCo2 {
        let co2 = ventilation.zone_co2(zone, health, self.co2_ppm);
        self.co2_ppm = Some(co2.level_ppm);
        co2
    }

    pub(crate) fn observe(
        &mut self,
        zone: ZoneView,
        health: ZoneHealth,
        supply_ppm: f64,
        is_fan_cycling: bool,
        recovery: Recovery,
    ) -> ZoneConditions {
        let last_setpoints = self.last_target().map(|target| target.setpoints);
        let entering = EnteringAir::of(zone, last_setpoints);
        self.estimate.observe(zone, entering.temperature_c);
        ZoneConditions {
            entering_c: entering.temperature_c,
            supply_ppm,
            is_entering_known: entering.is_known,
            health,
            estimate: self.estimate,
            is_fan_cycling,
            recovery,
            is_started: self.is_started(),
        }
    }

    pub(crate) fn set_target(
        &mut self,
        zone: ObservedZone,
        demands: &ComingDemands,
        handler: Option<&HandlerSupervisor>,
    ) -> ZoneTarget {
        let now = demands.now;
        let wanted = WantedSetpoints::of(zone, demands);
        let setpoints = self.setpoints.follow(zone, wanted.now, now.limits);
        self.mode.follow(zone, now, setpoints);
        let setpoints = self.setpoints.spare_resistance_heat(zone, now, setpoints);

        let is_ventilated = demands.needs_ventilation();
        let min_flow_kg_s = if is_ventilated {
            zone.health().min_flow_kg_s(zone.view.config)
        } else {
            0.0
        };
        let band = if now.occupied {
            now.limits
        } else {
            zone.view.schedule().setback
        };
        let target = ZoneTarget {
            occupied: now.occupied,
            is_on: is_ventilated || self.mode.needs_handler(),
            band,
            purpose: purpose(zone, demands, setpoints),
            setpoints,
            are_setpoints_released: zone.are_setpoints_released(now.occupied),
            min_flow_kg_s,
            reference: flow_reference(zone, now, setpoints, &wanted, min_flow_kg_s, handler),
        };
        self.last_target = Some(target);
        target
    }

    /// `flow_kg_s` is flow control's result: the zone's airflow, or only its ventilation if its
    /// terminal runs its own temperature loop.
    pub(crate) fn command(
        &mut self,
        zone: ObservedZone,
        target: &ZoneTarget,
        flow_kg_s: f64,
    ) -> ZoneCommand {
        let config = zone.view.config;
        let flow_kg_s = flow_kg_s.max(cycle_flow_kg_s(zone));
        let mut command = ZoneCommand::default();
        if config.takes_flow() {
            command.flow_kg_s = Some(flow_kg_s);
        }
        if config.points.min_flow_setpoint.is_some() {
            command.min_flow_kg_s = Some(self.minimum_flow.follow(zone, target, flow_kg_s));
        }
        if config.points.heating_min_flow_setpoint.is_some() {
            command.heating_flow_kg_s = Some(self.heating_flow.follow(zone, target));
        }
        if config.takes_temperatures() && !zone.are_setpoints_released(target.occupied) {
            command.setpoints = Some(target.setpoints);
        }
        if config.points.occupancy_command.is_some() {
            command.occupied = Some(target.is_on);
        }
        command
    }

    pub(crate) fn last_target(&self) -> Option<&ZoneTarget> {
        self.last_target.as_ref()
    }

    pub(crate) fn min_flow_setpoint_kg_s(&self) -> Option<f64> {
        self.minimum_flow.setpoint_kg_s()
    }

    /// Whether its air handler has been started for the coming occupied hours.
    pub(crate) fn is_started(&self) -> bool {
        self.mode.is_started
    }

    /// Another zone has started the air handler for the same occupied hours.
    pub(crate) fn join_start(&mut self) {
        self.mode.is_started = true;
    }
}
