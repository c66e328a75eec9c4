//! Checks of a terminal's heating coil, from the air before and after it.

use super::active::ActiveTerminal;
use crate::{
    tuning::TUNING,
    watch::{Verdict, Watches},
};

/// Looks for a coil that stays cold while its zone needs heat.
pub(super) fn judge_no_heat(terminal: &ActiveTerminal, _: &Watches) -> Verdict {
    let Some(air) = CoilAir::of(terminal) else {
        return Verdict::Unknown;
    };
    let tuning = &TUNING.reheat;
    let needs_heat = terminal.zone_c < terminal.setpoints.min_c - tuning.cold_zone_k;
    if air.rises_more_than(tuning.heating_rise_k) {
        Verdict::Repaired
    } else if needs_heat && air.rises_less_than(tuning.no_heat_rise_k) {
        air.bad_verdict(terminal)
    } else {
        Verdict::Fine
    }
}

/// Looks for a coil that heats while its zone is warm.
pub(super) fn judge_stuck_on(terminal: &ActiveTerminal, _: &Watches) -> Verdict {
    let Some(air) = CoilAir::of(terminal) else {
        return Verdict::Unknown;
    };
    let tuning = &TUNING.reheat;
    // Unless it is wide open, a fan-powered terminal mixes in air from the ceiling. That warms the
    // discharge air too, but only to about the zone's temperature.
    let may_be_ceiling_air =
        !terminal.is_wide_open() && air.discharge_c <= terminal.zone_c + tuning.ceiling_air_k;
    let is_heating = air.rises_more_than(tuning.stuck_on_rise_k) && !may_be_ceiling_air;
    let is_zone_warm = terminal.zone_c > terminal.setpoints.min_c + tuning.warm_zone_k;
    if air.rises_less_than(tuning.off_rise_k) {
        Verdict::Repaired
    } else if is_heating && is_zone_warm {
        air.bad_verdict(terminal)
    } else {
        Verdict::Fine
    }
}

#[derive(Clone, Copy)]
struct CoilAir {
    supply_c: f64,
    /// The warmest that the air can be before the coil.
    inlet_c: f64,
    discharge_c: f64,
}

impl CoilAir {
    /// The air before and after the coil, if both are measured and air passes it.
    fn of(terminal: &ActiveTerminal) -> Option<Self> {
        if let Some(flow_share) = terminal.flow_share
            && flow_share <= TUNING.reheat.min_flow_share
        {
            return None;
        }
        let supply_c = terminal.zone.readings.supply_c?;
        // A box's own fan adds air from the ceiling, which is about as warm as the zone.
        let has_fan = terminal.zone.config().terminal.mixes_ceiling_air();
        let inlet_c = if has_fan && !terminal.is_wide_open() {
            supply_c.max(terminal.zone_c)
        } else {
            supply_c
        };
        Some(Self {
            supply_c,
            inlet_c,
            discharge_c: terminal.zone.readings.discharge_c?,
        })
    }

    fn rises_more_than(self, rise_k: f64) -> bool {
        self.discharge_c > self.inlet_c + rise_k
    }

    fn rises_less_than(self, rise_k: f64) -> bool {
        self.discharge_c < self.inlet_c + rise_k
    }

    fn bad_verdict(self, terminal: &ActiveTerminal) -> Verdict {
        let zone = terminal.zone;
        Verdict::Bad {
            level: self.discharge_c,
            evidence: format!(
                "Air enters the box at {} and leaves at {}, with the zone at {} and a heating \
                 setpoint of {}.",
                zone.degrees(self.supply_c),
                zone.degrees(self.discharge_c),
                zone.degrees(terminal.zone_c),
                zone.degrees(terminal.setpoints.min_c)
            ),
        }
    }
}
