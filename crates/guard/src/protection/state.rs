//! What protection remembers of each zone and each air handler, and the measure that a zone needs.

use hushvent_site::{HandlerView, ZoneView};

use super::{
    danger::{AirDanger, CoilDanger, Period, ReheatTest, TemperatureDanger},
    measure::Measure,
};
use crate::tuning::TUNING;

/// The dangers that one zone is in.
#[derive(Debug, Clone, Default)]
pub struct ZoneProtection {
    temperature: TemperatureDanger,
    reheat_test: ReheatTest,
    air: AirDanger,
    /// How long its terminal has stayed shut in spite of a correction, while others had air.
    shut_s: f64,
    /// Whether protection can command it in the step that is under way.
    pub(super) is_commanded: bool,
}

/// The danger that one air handler's coil is in.
#[derive(Debug, Clone, Default)]
pub struct HandlerProtection {
    pub(super) coil: CoilDanger,
    /// Whether protection can command it in the step that is under way.
    pub(super) is_commanded: bool,
}

impl ZoneProtection {
    /// A reload may change the zone's outputs, so the step that spans it cannot show that a
    /// correction has failed. The dangers themselves are kept.
    pub fn note_reload(&mut self) {
        self.is_commanded = false;
    }

    /// `others_have_air` says whether any terminal on the same air handler is open.
    pub(super) fn watch(&mut self, zone: ZoneView, others_have_air: bool) {
        let period = Period {
            seconds: zone.image.step_s,
            was_commanded: self.is_commanded,
        };
        self.is_commanded = false;

        // This comes first, since it asks about the correction of the step that has just ended.
        self.watch_airflow(zone, others_have_air, period);
        self.temperature.watch(zone, self.air.is_stuffy(), period);
        self.reheat_test.watch(zone, period);
        self.air.watch(zone, period);
    }

    fn watch_airflow(&mut self, zone: ZoneView, others_have_air: bool, period: Period) {
        let was_in_danger = self.temperature.measure().is_some() || self.air.needs_correction();
        let was_corrected = was_in_danger && period.was_commanded;
        let is_shut = zone
            .airflow_share()
            .is_some_and(|share| share < TUNING.protection.shut_flow_share);
        if was_corrected && is_shut && others_have_air {
            self.shut_s += period.seconds;
        } else {
            self.shut_s = 0.0;
        }
    }

    /// The temperature comes before the CO2, since it can burst a pipe.
    pub(super) fn measure(&self, zone: ZoneView) -> Option<Measure> {
        if self.temperature.is_air_harmful() {
            return Some(Measure::ReleasedForTemperature);
        }
        if self.needs_less_air() && zone.config.takes_flow() {
            return Some(Measure::LimitingAirflow);
        }
        if let Some(measure) = self.temperature.measure() {
            return Some(measure);
        }
        let can_raise_flow =
            zone.config.takes_flow() || zone.config.points.min_flow_setpoint.is_some();
        if self.stays_stuffy(zone) && !can_raise_flow {
            return Some(Measure::ReleasedForAir);
        }
        self.air.needs_correction().then_some(Measure::Ventilating)
    }

    /// Whether its air may be what heats it. People who need that air still get it.
    pub(super) fn needs_less_air(&self) -> bool {
        self.reheat_test.is_running() && !self.air.needs_correction()
    }

    /// Whether its CO2 is far above the limit now.
    pub(super) fn is_stuffy(&self) -> bool {
        self.air.is_stuffy()
    }

    /// Whether ventilating has failed, so that a release is worth trying. Outside the schedule it
    /// never is, since the existing controls then give no air at all.
    pub(super) fn stays_stuffy(&self, zone: ZoneView) -> bool {
        self.air.has_resisted_correction() && zone.is_scheduled()
    }

    /// Whether its terminal is stuck shut, so that nothing its air handler does will reach it.
    pub(super) fn is_cut_off(&self) -> bool {
        self.shut_s > TUNING.protection.patience_s
    }
}

impl HandlerProtection {
    /// See [`ZoneProtection::note_reload`].
    pub fn note_reload(&mut self) {
        self.is_commanded = false;
    }

    pub(super) fn watch(&mut self, handler: HandlerView) {
        let period = Period {
            seconds: handler.image.step_s,
            was_commanded: self.is_commanded,
        };
        self.is_commanded = false;
        self.coil.watch(handler, period);
    }
}
