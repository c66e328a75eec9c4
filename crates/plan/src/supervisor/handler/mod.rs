//! The supervision of one air handler.

mod damper;
mod duct_pressure;
mod economizer;
mod fan;
mod observed;
mod outdoor_air;
mod recovery;
mod supply_air;

use economizer::EconomizerVentilation;
use fan::{FanStarts, LockoutWatch};
use hushvent_site::{HandlerCommand, HandlerView, Limits};
pub(crate) use observed::{ObservedHandler, ServedZone};
use outdoor_air::{OutdoorAir, preference_for_airflow};
pub(crate) use recovery::Recovery;
use recovery::RecoveryWatch;
use supply_air::SupplyAir;

use super::{conditions::HandlerConditions, learning::Learning, target::ZoneTarget};
use crate::{
    air_side::SupplyProblem,
    learn::{Log, Strategy},
    pressure::PressureReset,
    ventilation::{Ventilation, ZoneCo2},
};

/// What the supervisor remembers of one air handler between steps.
#[derive(Debug, Clone, Default)]
pub struct HandlerSupervisor {
    supply_air: SupplyAir,
    outdoor_air: OutdoorAir,
    pressure: PressureReset,
    ventilation: Ventilation,
    fan_starts: FanStarts,
    lockout: LockoutWatch,
    recovery: RecoveryWatch,
    economizer: EconomizerVentilation,
}

impl HandlerSupervisor {
    /// The CO2 in its supply air, as measured or estimated in the last observed step.
    pub fn supply_ppm(&self) -> Option<f64> {
        self.ventilation.supply_ppm()
    }

    /// Forgets its estimates of CO2, since its zones may have changed.
    pub(crate) fn reload(&mut self) {
        self.ventilation = Ventilation::default();
    }

    /// Watches how the existing controls run it outside the occupied hours.
    /// `last_targets` are those of its zones, in their order, for the step that has just ended.
    pub(crate) fn watch_modes(
        &mut self,
        handler: HandlerView,
        last_targets: &[&ZoneTarget],
        learning: &mut Learning,
    ) {
        self.fan_starts.observe(handler, last_targets);
        self.recovery.observe(handler, last_targets, learning);
        if learning.logs_hours(&handler.image.site)
            && let Some(is_locked_out) = self.lockout.observe(handler, last_targets)
        {
            learning.record_lockout(handler, is_locked_out);
        }
    }

    /// Follows its outdoor air, its CO2 and its humidity.
    pub(crate) fn observe_air(
        &mut self,
        handler: HandlerView,
        zone_co2: Vec<ZoneCo2>,
        learning: &mut Learning,
    ) -> HandlerConditions {
        damper::learn(handler, learning);
        duct_pressure::learn(handler, learning);
        let learnt_share_per_pct = learning.log().dampers.share_per_pct(&handler.config.name);
        let min_outdoor_air = damper::min_outdoor_air(handler, learnt_share_per_pct);

        let commanded_kg_s = min_outdoor_air.kg_s(damper::known_supply_kg_s(handler));
        self.ventilation.observe(handler, &zone_co2, commanded_kg_s);
        self.supply_air.observe_humidity(handler);
        HandlerConditions {
            min_outdoor_air,
            learnt_share_per_pct,
            zone_co2,
            economizer_ventilation_kg_s: self.economizer.observe(handler, &self.ventilation),
            recovery: self.recovery.state(handler, learning.log()),
        }
    }

    /// What the choice of its supply air temperature depends on, if the weather is known.
    pub(crate) fn supply_problem<'a>(
        &self,
        handler: &ObservedHandler<'a>,
    ) -> Option<SupplyProblem<'a>> {
        self.supply_air.problem(handler)
    }

    /// It is `None` while the gateway controls none of the air handler's zones.
    pub(crate) fn command(
        &mut self,
        handler: &ObservedHandler,
        supply: Option<&SupplyProblem>,
    ) -> Option<HandlerCommand> {
        if !handler.has_controlled_zone() {
            self.release();
            return None;
        }
        let preference = preference_for_airflow(handler, &self.ventilation).unwrap_or(-1.0);
        self.ventilation.lean(preference, handler.view.image.step_s);

        let takes_mode = handler.view.config.points.occupancy_command.is_some();
        let is_needed = handler.zones.iter().any(|zone| zone.target.is_on);
        Some(HandlerCommand {
            outdoor_air_kg_s: self.outdoor_air.command_flow(handler, &self.ventilation),
            outdoor_damper_pct: self.outdoor_air.command_damper(handler, &self.ventilation),
            duct_pressure_pa: self.command_pressure(handler),
            occupied: takes_mode.then_some(is_needed),
            supply_c: self.supply_air.command(handler, supply),
        })
    }

    /// The setpoints start afresh when the gateway next takes the air handler.
    fn release(&mut self) {
        self.supply_air.release();
        self.outdoor_air = OutdoorAir::default();
        self.pressure = PressureReset::default();
    }

    fn command_pressure(&mut self, handler: &ObservedHandler) -> Option<f64> {
        let limits_pa = handler.view.config.duct_pressure_pa?;
        if handler.strategy == Strategy::ZonesOnly || handler.is_pressure_released {
            self.pressure = PressureReset::default();
            return None;
        }
        let zones = handler.zones.iter();
        let requests: Vec<_> = zones.filter_map(ServedZone::pressure_request).collect();
        Some(self.pressure.follow(&requests, limits_pa, handler.time_s()))
    }

    /// The supply air temperatures that dry the air enough, if it takes that setpoint.
    pub(crate) fn supply_limits_c(
        &self,
        handler: HandlerView,
        outdoor_c: Option<f64>,
        log: &Log,
    ) -> Option<Limits> {
        self.supply_air.dry_limits_c(handler, outdoor_c?, log)
    }

    pub(crate) fn supply_setpoint_c(&self) -> Option<f64> {
        self.supply_air.setpoint_c()
    }

    pub(crate) fn ventilation(&self) -> &Ventilation {
        &self.ventilation
    }

    pub(crate) fn is_fan_cycling(&self) -> bool {
        self.fan_starts == FanStarts::Cycling
    }
}
