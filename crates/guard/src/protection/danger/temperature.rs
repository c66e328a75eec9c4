//! Whether a zone is far too cold or too hot, and whether its air is making that worse.

use hushvent_site::{Unit, ZoneView, calendar::DANGER_MARGIN_K};

use super::timers::{OffDelay, Patience, Period};
use crate::{protection::measure::Measure, tuning::TUNING};

#[derive(Debug, Clone, Default)]
pub(crate) struct TemperatureDanger {
    is_cold: bool,
    is_hot: bool,
    /// It runs out if the zone's air keeps making its temperature worse.
    patience: Patience,
    /// It runs out if a unit whose air is not measured fails to cool its empty zone.
    unseen_patience: Patience,
    recently_read: OffDelay,
    last_reading_c: Option<f64>,
}

impl TemperatureDanger {
    /// `is_stuffy` says whether people need the zone's air, whatever its temperature.
    pub(crate) fn watch(&mut self, zone: ZoneView, is_stuffy: bool, period: Period) {
        let tuning = &TUNING.protection;
        let reading_c = zone.readings().temperature_c;
        self.recently_read
            .update(reading_c.is_some(), tuning.temperature.unread_s, period);
        let Some(zone_c) = reading_c else {
            if !self.recently_read.is_on() {
                *self = Self::default();
            }
            return;
        };

        // One wild reading neither begins a danger nor ends one. The next must confirm it.
        let last_c = self.last_reading_c.replace(zone_c);
        let is_confirmed =
            last_c.is_some_and(|last_c| (zone_c - last_c).abs() <= tuning.temperature.spike_k);
        if is_confirmed {
            self.judge(zone, zone_c);
        }

        let is_harmed = self.gets_harmful_air(zone, zone_c);
        let patience_s = match zone.config.terminal.unit() {
            Some(_) => tuning.temperature.unit_patience_s,
            None => tuning.patience_s,
        };
        self.patience.update(is_harmed, patience_s, period);

        let fall_k_s = (last_c.unwrap_or(zone_c) - zone_c) / period.seconds;
        let is_futile = !is_stuffy && is_cooled_in_vain(zone, zone_c, fall_k_s);
        self.unseen_patience
            .update(is_futile, tuning.patience_s, period);
    }

    fn judge(&mut self, zone: ZoneView, zone_c: f64) {
        // The alarm limits lie a margin outside the setback, and exist even without a setback.
        let alarm_limits = zone.schedule().danger_limits();
        let below_setback_k = alarm_limits.min_c + DANGER_MARGIN_K - zone_c;
        let above_setback_k = zone_c - (alarm_limits.max_c - DANGER_MARGIN_K);
        self.is_cold = is_in_danger(below_setback_k, self.is_cold);
        self.is_hot = is_in_danger(above_setback_k, self.is_hot);
    }

    fn gets_harmful_air(&self, zone: ZoneView, zone_c: f64) -> bool {
        // Behind a heating coil, only a discharge sensor can tell what enters the zone.
        let entering_c = if zone.config.terminal.can_heat() {
            zone.readings().discharge_c
        } else {
            zone.readings().supply_c
        };
        let Some(entering_c) = entering_c else {
            return false;
        };
        let harmful_k = TUNING.protection.temperature.harmful_air_k;
        let is_chilled = self.is_cold && entering_c < zone_c - harmful_k;
        let is_heated = self.is_hot && entering_c > zone_c + harmful_k;
        let has_airflow = match zone.airflow_share() {
            Some(share) => share > 0.0,
            // A unit's fan runs whenever protection has put it into occupied mode.
            None => zone.config.terminal.unit().is_some_and(Unit::has_fan),
        };
        has_airflow && (is_chilled || is_heated)
    }

    pub(crate) fn measure(&self) -> Option<Measure> {
        if self.is_cold {
            Some(Measure::Heating)
        } else if self.is_hot {
            Some(Measure::Cooling)
        } else {
            None
        }
    }

    pub(crate) fn is_air_harmful(&self) -> bool {
        let is_unseen_harm = self.unseen_patience.has_run_out() && self.is_hot;
        is_unseen_harm || self.patience.has_run_out() && self.measure().is_some()
    }
}

/// A sound unit soon brings an empty zone down from its alarm limit. One that does not may have its
/// heat stuck on, which only its fan brings into the zone.
fn is_cooled_in_vain(zone: ZoneView, zone_c: f64, fall_k_s: f64) -> bool {
    let has_fan = zone.config.terminal.unit().is_some_and(Unit::has_fan);
    let is_unseen = zone.readings().discharge_c.is_none();
    let is_at_alarm = zone_c > zone.schedule().danger_limits().max_c;
    let is_cooling = fall_k_s > TUNING.protection.temperature.sound_cooling_k_s;
    has_fan && is_unseen && is_at_alarm && !is_cooling && !zone.is_scheduled()
}

/// A danger begins well outside the setback, and lasts until the zone is back inside.
fn is_in_danger(outside_setback_k: f64, was_in_danger: bool) -> bool {
    if was_in_danger {
        outside_setback_k > 0.0
    } else {
        outside_setback_k > TUNING.protection.temperature.corrected_from_k
    }
}
