//! When an empty zone needs its air handler, or its own unit, to run.

use hushvent_site::calendar::{Band, Demands};

use crate::{supervisor::observed_zone::ObservedZone, tuning::TUNING};

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mode {
    /// The air handler or the unit has been started for the coming occupied hours, and runs until
    /// they begin.
    pub is_started: bool,
    /// When the zone was found outside its setback, if it is still being served for that.
    protected_since_s: Option<i64>,
}

impl Mode {
    pub(super) fn needs_handler(self) -> bool {
        self.is_started || self.protected_since_s.is_some()
    }

    pub(super) fn follow(&mut self, zone: ObservedZone, demands: Demands, setpoints: Band) {
        self.follow_start(zone, demands, setpoints);
        self.follow_setback(zone, demands);

        // A unit that has lost its heat would go on blowing outdoor air into a cold zone.
        let zone_c = zone.view.readings().temperature_c;
        let is_cold = zone_c.is_some_and(|zone_c| zone_c < zone.view.schedule().band.min_c);
        if is_cold && !can_be_heated(zone) {
            *self = Self::default();
        }
    }

    fn follow_start(&mut self, zone: ObservedZone, demands: Demands, setpoints: Band) {
        let is_closed = zone.view.adjustment().occupied == Some(false);
        let plan = if is_closed { None } else { zone.plan };
        let is_start_planned =
            plan.is_some_and(|plan| plan.present_stage().zones[zone.view.id].follows_setpoints);
        let may_start = !demands.occupied && (demands.opens_in_s.is_some() || is_start_planned);

        // Whatever is planned, a zone that falls behind the schedule's own ramp calls for a start.
        let ramp = match plan {
            Some(_) => latest_ramp(zone, demands.limits),
            None => demands.plain,
        };
        let ramp = closing_in(ramp, zone.view.schedule().when_empty());
        let is_behind_ramp = is_outside(zone, ramp, TUNING.supervision.modes.call_k);
        let is_behind_plan = is_start_planned && is_outside(zone, setpoints, 0.0);

        self.is_started = may_start && (self.is_started || is_behind_ramp || is_behind_plan);
    }

    fn follow_setback(&mut self, zone: ObservedZone, demands: Demands) {
        let time_s = zone.time_s();
        let protected_s = TUNING.supervision.modes.protected_s;
        if let Some(since_s) = self.protected_since_s
            && !demands.occupied
            && (0..protected_s).contains(&(time_s - since_s))
        {
            return;
        }
        self.protected_since_s = is_neglected(zone).then_some(time_s);
    }
}

/// The ramp behind which a zone is started even against the plan. A unit's fan costs the same in
/// every hour and its stages are strong, so its ramp is steeper than the schedule's `limits`. A heat
/// pump would need its resistance heat for that.
fn latest_ramp(zone: ObservedZone, limits: Band) -> Band {
    let mut ramp = limits;
    let Some(unit) = zone.view.config.terminal.unit() else {
        return ramp;
    };
    if !unit.has_fan() {
        return ramp;
    }
    let band = zone.view.occupied_band();
    if !unit.is_heat_pump() {
        ramp.min_c = band.min_c - TUNING.units.heating_ramp_factor * (band.min_c - limits.min_c);
    }
    ramp.max_c = band.max_c + TUNING.units.cooling_ramp_factor * (limits.max_c - band.max_c);
    ramp
}

/// The ends of `ramp` that have begun to close in from the limits of the `empty` hours.
fn closing_in(ramp: Band, empty: Band) -> Band {
    let mut band = ramp;
    if ramp.min_c <= empty.min_c {
        band.min_c = f64::NEG_INFINITY;
    }
    if ramp.max_c >= empty.max_c {
        band.max_c = f64::INFINITY;
    }
    band
}

/// Whether the existing controls have let a zone out of its setback.
fn is_neglected(zone: ObservedZone) -> bool {
    let neglected_k = TUNING.supervision.modes.neglected_k;
    let setback = zone.view.schedule().setback;
    // A zone with a fault gives up its early start, but never its setback against the cold.
    let zone_c = zone.view.readings().temperature_c;
    let is_chilled = zone_c.is_some_and(|zone_c| zone_c < setback.min_c - neglected_k);
    (is_chilled && can_be_heated(zone)) || is_outside(zone, setback, neglected_k)
}

/// A zone without a reading, or without a say, is never taken to be outside a band.
fn is_outside(zone: ObservedZone, band: Band, by_k: f64) -> bool {
    let Some(zone_c) = zone.view.readings().temperature_c else {
        return false;
    };
    let is_cold = zone_c < band.min_c - by_k && can_be_heated(zone);
    let is_warm = zone_c > band.max_c + by_k && can_be_cooled(zone);
    zone.has_say() && (is_cold || is_warm)
}

/// An air handler's air may help any zone. A unit that cannot heat would only run its fan.
fn can_be_heated(zone: ObservedZone) -> bool {
    let has_unit = zone.view.config.terminal.unit().is_some();
    !has_unit || (zone.view.can_heat_now() && !zone.health().lacks_heat)
}

fn can_be_cooled(zone: ObservedZone) -> bool {
    let has_unit = zone.view.config.terminal.unit().is_some();
    !has_unit || zone.view.can_cool_now()
}
